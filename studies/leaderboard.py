"""Every model of returns on the development panel, against a baseline that arch computes."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.models.registry import MODELS, model_class
from studies.common import bars, densfc, markdown, publish, scratch

CHOSEN_ON, HELD_OUT = ["eurusd", "spy", "petr4", "shanghai"], ["usdjpy", "sp500_2x", "vale3", "abev3"]
BASELINE, DAILY = "arch GJR-t", "auto, daily prices"
FIRST, LONGEST, EVERY = 250, 1000, 20


def write_baseline(daily: pd.DataFrame, path: Path) -> None:
    returns, dates, parts = daily["return"].to_numpy()[1:], daily["date"].to_numpy()[1:], []
    for stop in range(FIRST, len(returns), EVERY):
        start, end = max(stop - LONGEST, 0), min(stop + EVERY, len(returns))
        model = arch_model(returns[start : end - 1], mean="AR", lags=1, o=1, dist="t", rescale=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = model.fit(last_obs=stop - start, disp="off", show_warning=False)
        ahead, nu = fit.forecast(start=stop - start - 1), fit.params["nu"]
        mean, sd = ahead.mean.to_numpy(), np.sqrt(ahead.variance.to_numpy())
        law, observed = stats.t(nu, mean, sd * np.sqrt((nu - 2) / nu)), returns[stop:end, None]
        columns = {
            "mean": mean,
            "sd": sd,
            "observed": observed,
            "pit": law.cdf(observed),
            "log_score": law.logpdf(observed),
        }
        for name, rate in (("95", 0.05), ("975", 0.025), ("99", 0.01)):
            t = stats.t.ppf(rate, nu)
            columns[f"var_{name}"] = -law.ppf(rate)
            columns[f"es_{name}"] = (
                sd * np.sqrt((nu - 2) / nu) * stats.t.pdf(t, nu) * (nu + t * t) / (nu - 1) / rate - mean
            )
        part = pd.DataFrame({name: values[:, 0] for name, values in columns.items()})
        parts.append(
            part.assign(origin=dates[stop - 1 : end - 1], date=dates[stop:end], quantiles=list(law.ppf(LEVELS)))
        )
    key = {"symbol": daily["symbol"][0], "target": "return", "model": BASELINE, "horizon": 1, "status": "ok"}
    pd.concat(parts).assign(**key).to_parquet(path, index=False)


def standings(symbol: str) -> pd.DataFrame:
    models = [f"-m{name}" for name in MODELS if model_class(name).target is TargetKind.RETURN]
    with scratch() as folder:
        files = [folder / f"{name}.parquet" for name in ("baseline", "models", "daily_only")]
        densfc("ingest", bars(symbol), "--label", "end", "--daily", folder / "daily.parquet")
        daily = pd.read_parquet(folder / "daily.parquet")
        daily[["symbol", "date", "close"]].to_parquet(folder / "prices.parquet")
        write_baseline(daily, files[0])
        densfc("forecast", bars(symbol), "--label", "end", *models, "--refit-every", 5, "-o", files[1])
        densfc("forecast", folder / "prices.parquet", "-m", "auto:as=daily", "--refit-every", 5, "-o", files[2])
        densfc("evaluate", *files, "-o", folder)
        scores, risk, sets = (
            pd.read_csv(folder / f"{name}.csv").set_index("model") for name in ("scores", "risk", "mcs")
        )
    found = {
        "crps": 100 * (scores["crps"] / scores.loc[BASELINE, "crps"] - 1),
        "log_score": scores["log_score"] - scores.loc[BASELINE, "log_score"],
        **{
            level: 100 * risk.query(f"test == 'breaches' and level == {level}")["statistic"] / scores["n"]
            for level in (0.99, 0.975)
        },
        "included": sets.query("score == 'crps'").groupby("model")["included"].all(),
        "by_log_score": sets.query("score == 'log_score'").groupby("model")["included"].all(),
        "fallbacks": 100 * scores["fallbacks"] / scores["n"],
    }
    print(symbol, "done", flush=True)
    return pd.DataFrame(found).rename(index={"daily": DAILY}).astype(float)


def cells(row: pd.Series) -> list[str]:
    return [f"{row['crps']:+.2f}%", f"{row['log_score']:+.3f}", f"{row[0.99]:.2f}%", f"{row[0.975]:.2f}%"]


def main() -> None:
    results = pd.concat({symbol: standings(symbol) for symbol in CHOSEN_ON + HELD_OUT}, names=["symbol", "model"])
    means, held = results.groupby("model").mean().sort_values("crps"), results.loc[HELD_OUT].groupby("model").mean()
    figures = ["CRPS", "log score", "99% VaR breached", "97.5%"]
    rows = [
        [
            model,
            *cells(row),
            f"{8 * row['included']:.0f}",
            f"{row['fallbacks']:.2f}%",
            ", ".join(cells(held.loc[model])[:2]),
        ]
        for model, row in means.iterrows()
    ]
    publish(
        "auto.md",
        "leaderboard",
        markdown(["model", *figures, "in the set", "fallbacks", "held out: CRPS, log score"], rows),
    )
    rows = [
        [
            symbol,
            "held out" if symbol in HELD_OUT else "chosen on",
            *cells(row),
            *("yes" if row[name] else "no" for name in ("included", "by_log_score")),
        ]
        for symbol, row in results.xs("auto", level="model").iterrows()
    ]
    publish("auto.md", "by series", markdown(["series", "", *figures, "in the set", "by log score"], rows))


if __name__ == "__main__":
    main()
