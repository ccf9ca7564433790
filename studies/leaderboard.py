"""The tables of docs/auto.md and its full leaderboards. python -m studies.leaderboard [daily] [bars]"""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.models.registry import MODELS, model_class
from studies.baseline import BASELINE, REFIT_EVERY, against, baseline_forecasts, daily_scores, scaled_baseline
from studies.common import FULL_LEADERBOARDS, densfc, markdown, publish, reference, scratch

START = "2016-01-01"  # the first day that the weights have not seen
EDITION_1 = "auto:edition=1"
FIGURES = ["CRPS", "log score", "1% quantile loss", "99% VaR breached", "ahead in CRPS"]
CLASSES = {
    "us_stocks": "US stocks",
    "france_stocks": "French stocks",
    "etfs": "funds",
    "indices": "indices",
    "futures": "futures",
    "fx_metals": "currencies",
    "crypto": "bitcoin",
}
OHLCV = "open, high, low, close, volume"
EARNINGS = "open, high, low, close, volume, earnings dates"
CLOSES = "closes"
_READS_DAYS_ONLY = "daily returns"
_YOUNG_DAYS = (20, 60)

Key = tuple[str, str]  # a model, and the data that it had
Scores = dict[Key, dict[str, pd.DataFrame]]  # then by symbol


def forecast(source: Path, data: str, models: Iterable[str], *options: object, horizon: int = 1) -> Scores:
    options = (*options, *(f"-m{model}" for model in models), "--refit-every", REFIT_EVERY, "--horizon", horizon)
    with scratch() as folder:
        densfc("forecast", source, *options, "-o", folder / "forecasts.parquet")
        table = pd.read_parquet(folder / "forecasts.parquet", filters=[("horizon", "==", horizon)])
    return {
        (model, data): {symbol: daily_scores(rows) for symbol, rows in of_model.groupby("symbol")}
        for model, of_model in table.groupby("model", sort=False)
    }


def returns_of(source: Path, *options: object) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The dates and the returns of each symbol, as densfc reads them."""
    with scratch() as folder:
        densfc("ingest", source, *options, "--daily", folder / "daily.parquet")
        daily = pd.read_parquet(folder / "daily.parquet")
    daily = daily[daily["complete"]] if "complete" in daily else daily
    return {
        symbol: (rows["date"].to_numpy().astype("M8[D]")[1:], rows["return"].to_numpy()[1:])
        for symbol, rows in daily.groupby("symbol")
    }


def standings(scores: Scores, symbols: Iterable[str] | None = None, since: str = "1900") -> dict[Key, pd.DataFrame]:
    """Of each model, a row for each symbol."""
    baseline = next(by_symbol for (model, _), by_symbol in scores.items() if model.startswith(BASELINE))
    symbols = list(baseline if symbols is None else symbols)
    return {
        key: pd.DataFrame({name: against(by_symbol[name], baseline[name].loc[since:]) for name in symbols}).T
        for key, by_symbol in scores.items()
        if set(symbols) <= set(by_symbol)
    }


def cells(by_symbol: pd.DataFrame) -> list[str]:
    means = by_symbol.mean(skipna=False)
    return [
        f"{means['crps']:+.2f}%",
        f"{means['log_score']:+.3f}",
        f"{means['tail_loss']:+.1f}%",
        f"{means['breaches']:.2f}%",
        f"{(by_symbol['crps'] < 0).sum()} of {len(by_symbol)}",
    ]


def publish_ranking(name: str, results: dict[Key, pd.DataFrame], page: str = "auto.md") -> None:
    ranked = sorted(results, key=lambda key: results[key]["crps"].mean())
    rows = [
        [f"`{model}`".replace(f"`{BASELINE}`", BASELINE), data, *cells(results[model, data])] for model, data in ranked
    ]
    publish(page, name, markdown(["model", "its data", *FIGURES], rows))


def daily_tables() -> None:
    data = reference() / "data"
    scored = pd.read_csv(data / "scored.csv")
    symbols = {group: list(rows["symbol"]) for group, rows in scored.groupby("group")}
    panel = pd.concat(
        pd.read_parquet(data / "panel" / f"{group}.parquet", filters=[("symbol", "in", names)])
        for group, names in symbols.items()
    )
    events = ("--events", data / "earnings.csv")
    with scratch() as folder:
        prices = folder / "prices.parquet"
        closes = folder / "closes.parquet"
        panel.to_parquet(prices, index=False)
        panel[["symbol", "date", "close"]].to_parquet(closes, index=False)
        returns = returns_of(prices)
        baselines = {symbol: baseline_forecasts(*series, START) for symbol, series in returns.items()}
        one_day = {(BASELINE, CLOSES): {symbol: daily_scores(table) for symbol, table in baselines.items()}}
        one_day |= forecast(prices, OHLCV, ["auto"], "--start", START)
        one_day |= forecast(prices, EARNINGS, ["auto"], "--start", START, *events)
        one_day |= forecast(closes, CLOSES, ["auto", EDITION_1, "gjr", "ewma"], "--start", START)
        scaled = {symbol: scaled_baseline(baselines[symbol], *returns[symbol], 10) for symbol in returns}
        ten_days = {(BASELINE, "closes, scaled by √10"): {name: daily_scores(table) for name, table in scaled.items()}}
        ten_days |= forecast(prices, OHLCV, ["auto"], "--start", START, horizon=10)
        ten_days |= forecast(prices, EARNINGS, ["auto"], "--start", START, *events, horizon=10)
        ten_days |= forecast(closes, CLOSES, ["auto", EDITION_1], "--start", START, horizon=10)
        young = [
            forecast(prices, OHLCV, ["auto"], "--from", first, "--to", first + pd.Timedelta(days=100), "--start", first)
            for first in pd.date_range(START, periods=15, freq="QS").date
        ]
    publish_ranking("daily", standings(one_day))
    publish_ranking("ten days", standings(ten_days))
    by_class = {CLASSES[group]: standings(one_day, symbols[group]) for group in CLASSES}
    rows = [
        [name, *cells(results["auto", OHLCV]), cells(results[EDITION_1, CLOSES])[0]]
        for name, results in by_class.items()
    ]
    with_earnings = by_class["US stocks"]
    rows.insert(1, ["US stocks, with earnings dates", *cells(with_earnings["auto", EARNINGS]), rows[0][-1]])
    publish(FULL_LEADERBOARDS, "by class", markdown(["class", *FIGURES, "edition 1: CRPS"], rows))
    publish_calibration(one_day, symbols["us_stocks"], young)


def publish_calibration(scores: Scores, stocks: list[str], young: list[Scores]) -> None:
    earnings = pd.read_csv(reference() / "data" / "earnings.csv", parse_dates=["date"])

    def on_reports(key: Key, days_after: int) -> pd.DataFrame:
        parts = []
        for symbol in stocks:
            days = scores[key][symbol]
            is_report = pd.Series(days.index.isin(earnings.loc[earnings["symbol"] == symbol, "date"]))
            parts.append(days[is_report.shift(days_after, fill_value=False).to_numpy()])
        return pd.concat(parts)

    young_days = [days[: _YOUNG_DAYS[1] - _YOUNG_DAYS[0]] for run in young for days in run["auto", OHLCV].values()]
    samples = {
        "every day": pd.concat(scores["auto", OHLCV].values()),
        "the day of a report, with `--events`": on_reports(("auto", EARNINGS), 0),
        "the day after": on_reports(("auto", EARNINGS), 1),
        "both days, without `--events`": pd.concat(on_reports(("auto", OHLCV), after) for after in (0, 1)),
        "after {} to {} days of history".format(*_YOUNG_DAYS): pd.concat(young_days),
    }
    rows = []
    for name, days in samples.items():
        pit = days["pit"]
        shares = [pit.between(0.25, 0.75), pit.between(0.05, 0.95), pit < 0.05, pit < 0.01, pit > 0.99]
        rows.append([name, f"{len(days):,}", *(f"{100 * share.mean():.1f}%" for share in shares)])
    header = ["forecasts for", "days", "in the 50% interval", "in the 90%", "below 5%", "below 1%", "above 99%"]
    publish("auto.md", "calibration", markdown(header, rows))


def bar_scores(file: Path, models: list[str]) -> Scores:
    [(symbol, (dates, returns))] = returns_of(file, "--label", "end").items()
    scores = {(BASELINE, CLOSES): {symbol: daily_scores(baseline_forecasts(dates, returns))}}
    for (model, _), by_symbol in forecast(file, "bars", models, "--label", "end").items():
        family = model_class(model.partition(":")[0])
        reads_bars = family.needs != _READS_DAYS_ONLY or model in ("auto", EDITION_1, "pool")
        scores[model, "bars" if reads_bars else CLOSES] = by_symbol
    with scratch() as folder:
        densfc("ingest", file, "--label", "end", "--daily", folder / "daily.parquet")
        daily = pd.read_parquet(folder / "daily.parquet")
        daily[["symbol", "date", "close"]].to_parquet(folder / "closes.parquet")
        scores |= forecast(folder / "closes.parquet", CLOSES, ["auto"])
    print(symbol, "done", flush=True)
    return scores


def bar_tables() -> None:
    data = reference() / "data"
    every_model = [*(name for name in MODELS if model_class(name).target is TargetKind.RETURN), EDITION_1]
    leaders = ["auto", EDITION_1, "real-egarch", "har", "gjr"]
    eight = sorted((data / "bars").glob("*.parquet"))
    scores: Scores = {}
    for file in [*eight, *sorted((data / "more_bars").glob("*.parquet"))]:
        for key, by_symbol in bar_scores(file, every_model if file in eight else leaders).items():
            scores.setdefault(key, {}).update(by_symbol)
    publish_ranking("bars", standings(scores, [file.stem for file in eight]), FULL_LEADERBOARDS)
    unseen = [symbol for symbol, days in scores[BASELINE, CLOSES].items() if len(days.loc[START:])]
    publish_ranking("later bars", standings(scores, unseen, START))


def main() -> None:
    for name, tables in {"daily": daily_tables, "bars": bar_tables}.items():
        if name in (sys.argv[1:] or [name]):
            tables()


if __name__ == "__main__":
    main()
