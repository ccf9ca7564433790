"""The tables of docs/portfolio-model.md. python -m studies.books [kinds] [markets] [nights]

The peer is multiarch, of the extra `bench`. Set DENSFC_STUDY_CACHE to a folder to keep the baselines between runs.
"""

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from densfc_cli.distributions.levels import LEVELS
from densfc_cli.portfolio.exposures import exposures_at
from densfc_cli.portfolio.joint.forecast import AssetForecasts, forecast_book
from densfc_cli.portfolio.market import Market
from studies.baseline import BASELINE, LONGEST, against, baseline_forecasts, daily_scores
from studies.common import densfc, markdown, publish, reference, scratch
from studies.drawn_books import Universe, read_panels

PAGE = "portfolio-model.md"
START = "2016-01-01"  # the first day that no weight or coefficient has seen
FIGURES = ["CRPS", "log score", "1% quantile loss", "99% VaR breached", "ahead in CRPS"]
DCC_KINDS = ("broad", "narrow", "hedged", "pair")
DCC_REFIT_EVERY = 504  # days: two fits of each book
TWO_MARKET_BOOKS = 4  # of each kind
TWO_MARKET_STOCKS = 10  # of each market
NIGHTS = 200

Scores = dict[str, pd.DataFrame]  # by book


def forecast(panel: pd.DataFrame, books: pd.DataFrame, *options: object) -> pd.DataFrame:
    with scratch() as folder:
        panel[panel["symbol"].isin(books["symbol"])].to_parquet(folder / "prices.parquet", index=False)
        books.to_csv(folder / "books.csv", index=False)
        output = folder / "forecasts.parquet"
        holdings = ("--holdings", folder / "books.csv")
        densfc("portfolio", folder / "prices.parquet", *holdings, "--start", START, *options, "-o", output)
        return pd.read_parquet(output)


def scores_of(forecasts: pd.DataFrame) -> Scores:
    return {book: daily_scores(rows) for book, rows in forecasts.groupby("symbol")}


def cached(name: str, compute: Callable[..., pd.DataFrame], *arguments: object) -> pd.DataFrame:
    if "DENSFC_STUDY_CACHE" not in os.environ:
        return compute(*arguments)
    file = Path(os.environ["DENSFC_STUDY_CACHE"], f"{name}.parquet")
    if not file.exists():
        compute(*arguments).to_parquet(file)
    return pd.read_parquet(file)


def gjr_scores(returns: pd.DataFrame, weights: np.ndarray) -> pd.DataFrame:
    dates = returns.index.to_numpy().astype("M8[D]")
    return daily_scores(baseline_forecasts(dates, returns.to_numpy() @ weights, START))


def dcc_scores(returns: pd.DataFrame, weights: np.ndarray) -> pd.DataFrame:
    """Of GJR-t margins under a multivariate t, by which a book's profit is a t too."""
    import multiarch

    returns = returns.iloc[returns.index.searchsorted(START) - LONGEST :]
    rolled = multiarch.rolling_forecast(returns, LONGEST, DCC_REFIT_EVERY, vol="gjr", dist="t")
    scale = np.sqrt(rolled.portfolio_variance(weights).to_numpy() * (rolled.nu - 2) / rolled.nu)
    law = stats.t(rolled.nu, rolled.mean @ weights, scale)
    observed = returns.to_numpy()[LONGEST:] @ weights
    columns = {
        "date": rolled.index,
        "observed": observed,
        "pit": law.cdf(observed),
        "log_score": law.logpdf(observed),
        "var_99": -law.ppf(0.01),
        "quantiles": list(law.ppf(LEVELS[:, None]).T),
        "status": "ok",
    }
    return daily_scores(pd.DataFrame(columns))


def rows_by_kind(scores: Scores, baselines: Scores) -> list[list[str]]:
    results = pd.DataFrame({book: against(scores[book], baseline) for book, baseline in baselines.items()}).T
    groups = dict(list(results.groupby(results.index.str.rstrip("0123456789"), sort=False))) | {"all": results}
    return [[kind, *cells(books)] for kind, books in groups.items()]


def cells(results: pd.DataFrame) -> list[str]:
    means = results.mean(skipna=False)
    changes = [f"{means['crps']:+.2f}%", f"{means['log_score']:+.3f}", f"{means['tail_loss']:+.1f}%"]
    return [*changes, f"{means['breaches']:.2f}%", f"{(results['crps'] < 0).sum()} of {len(results)}"]


def kind_tables() -> None:
    data = reference() / "data"
    books = pd.read_csv(data / "books.csv")
    panel = pd.concat(read_panels("us_stocks", "etfs").values())
    closes = panel.assign(date=pd.to_datetime(panel["date"])).pivot(index="date", columns="symbol", values="close")
    pasts = {
        book: (100 * closes[rows["symbol"]].dropna().pct_change().iloc[1:], rows["weight"].to_numpy())
        for book, rows in books.groupby("book", sort=False)
    }
    baselines = {book: cached(f"gjr {book}", gjr_scores, *past) for book, past in pasts.items()}
    scores = scores_of(forecast(panel, books))
    with_earnings = scores_of(forecast(panel, books, "--events", data / "earnings.csv"))
    from_closes = scores_of(forecast(panel[["symbol", "date", "close"]], books))
    rows = rows_by_kind(scores, baselines)
    rows.append(["all, with earnings dates", *rows_by_kind(with_earnings, baselines)[-1][1:]])
    rows.append(["all, from closes alone", *rows_by_kind(from_closes, baselines)[-1][1:]])
    publish(PAGE, "kinds", markdown([f"books, against {BASELINE}", *FIGURES], rows))
    if find_spec("multiarch") is None:
        print("Skipped the table of DCC: pip install '.[bench]'")
        return
    peers = {book: cached(f"dcc {book}", dcc_scores, *pasts[book]) for book in pasts if book.startswith(DCC_KINDS)}
    publish(PAGE, "dcc", markdown(["books, against DCC-GJR-t", *FIGURES], rows_by_kind(scores, peers)))


def market_table() -> None:
    rng = np.random.default_rng(2)
    panels = read_panels("us_stocks", "france_stocks")
    weight = 1 / (2 * TWO_MARKET_STOCKS)
    kinds = {"long": (weight, weight), "US against French": (weight, -weight), "French against US": (-weight, weight)}
    holdings = []
    for index in range(TWO_MARKET_BOOKS):
        drawn = [rng.choice(panel["symbol"].unique(), TWO_MARKET_STOCKS, replace=False) for panel in panels.values()]
        for kind, weights in kinds.items():
            for symbols, size in zip(drawn, weights, strict=True):
                holdings += [(f"{kind}{index}", symbol, size) for symbol in symbols]
    books = pd.DataFrame(holdings, columns=["book", "symbol", "weight"])
    forecasts = forecast(pd.concat(panels.values()), books, "--horizon", 10).dropna(subset="observed")
    forecasts = forecasts[forecasts["horizon"].isin([1, 10])]
    rows = []
    for (kind, horizon), days in forecasts.groupby([forecasts["symbol"].str.rstrip("0123456789"), "horizon"]):
        pit = days["pit"]
        shares = [pit.between(0.25, 0.75), pit.between(0.05, 0.95), pit < 0.05, pit < 0.01]
        errors = (days["observed"] - days["mean"]) / days["sd"]
        rows.append([kind, horizon, *(f"{100 * share.mean():.1f}%" for share in shares), f"{errors.std():.2f}"])
    header = ["books", "days ahead", "in the 50% interval", "in the 90%", "below 5%", "below 1%", "sd of error / sd"]
    publish(PAGE, "two markets", markdown(header, rows))


def a_night_late(asset: AssetForecasts) -> AssetForecasts:
    by_day = {name: np.roll(getattr(asset, name), 1, axis=1) for name in ("means", "sds", "ordinary_sds", "shapes")}
    return replace(asset, levels=np.roll(asset.levels, 1, axis=0), **by_day)


def shares_of_var(market: Market, assets: dict[str, AssetForecasts]) -> np.ndarray:
    """[night, position]"""
    joint = forecast_book(market, assets, exposures_at(market, market.origins[-NIGHTS:]), 1)
    parts = joint.contributions(slice(None), 1, np.array([0.99])).var
    return parts.contribution[:, :, 0] / parts.total


def night_table() -> None:
    """Each night is forecast twice: as it is, and with the assets' own forecasts of the night before."""
    panel = read_panels("us_stocks")["us_stocks"]
    stocks = np.random.default_rng(3).choice(panel["symbol"].unique(), 30, replace=False)
    no_earnings = pd.DataFrame(columns=["symbol", "date"])
    universe = Universe.of(panel[panel["symbol"].isin(stocks)], "2019-01-01", 1, no_earnings)
    late = {symbol: a_night_late(asset) for symbol, asset in universe.forecasts.items()}
    kinds = {"30 long": [1.0] * 30, "5 long": [1.0] * 5, "15 long, 15 short": [1.0, -1.0] * 15, "a pair": [1.0, -1.0]}
    rows = []
    for kind, weights in kinds.items():
        market = universe.market(dict(zip(stocks, weights, strict=False)))
        shares = shares_of_var(market, universe.forecasts)
        held_back = shares_of_var(market, late)
        changes = [shares[1:] - shares[:-1], shares[1:] - held_back[1:], held_back[1:] - shares[:-1]]
        rows.append([kind, *(f"{np.abs(change).mean() / np.abs(shares).mean():.1%}" for change in changes)])
    header = ["book", "nightly change", "from the assets' own forecasts", "from all else"]
    publish(PAGE, "nights", markdown(header, rows))


def main() -> None:
    for name, tables in {"kinds": kind_tables, "markets": market_table, "nights": night_table}.items():
        if name in (sys.argv[1:] or [name]):
            tables()


if __name__ == "__main__":
    main()
