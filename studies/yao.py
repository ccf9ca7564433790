"""Tables 2 to 9 of Yao, Huang and Cai (2023), as far as the data reaches: daily closes, and bars from 2015."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from densfc_cli.distributions.levels import MEDIAN, Z_GRID
from studies.common import ROOT, bars, densfc, markdown, publish, reference, scratch

PAGE = "replication/yao.md"
CONFIG = ROOT / "configs" / "yao-huang-cai.toml"
DAILY, REALIZED = ("egarch", "np"), ("egarch-x", "realgarch", "realnp")

# Under densfc's names. Yao et al.'s μ is a mean, and so not `const`; its σu² is rugarch's standard deviation.
ESTIMATES = {
    "egarch": "ar1 -0.8648 ma1 0.8782 omega 0.0022 alpha -0.0090 gamma 0.1199 beta 0.9946 nu 4.5900 skew 0.9454 "
    "loglik -2970.82",
    "np": "decay 0.9809 bandwidth 0.5002 loglik -2984.39",
    "egarch-x": "ar1 -0.8563 ma1 0.8735 omega 0.0630 alpha -0.0254 gamma 0.1564 beta 0.8541 phi 0.1435 nu 4.6200 "
    "skew 0.9473",
    "realgarch": "ar1 0.1618 ma1 -0.1788 omega 0.1421 alpha1 0.2950 beta1 0.6882 xi -0.4571 phi 0.9914 eta1 -0.1057 "
    "sigma_u 0.5231 nu 4.4978 skew 0.9372",
    "realnp": "decay 0.9751 bandwidth 0.2563 mixing 0.6592",
}
LATER_ESTIMATES = {
    "egarch": "ar1 -0.9085 ma1 0.9221 omega 0.0034 alpha -0.0111 gamma 0.1334 beta 0.9910 nu 4.4634 skew 0.9531 "
    "loglik -4248.20",
    "np": "decay 0.9827 bandwidth 0.5214 loglik -4308.36",
    "egarch-x": "ar1 -0.9061 ma1 0.9226 omega 0.1399 alpha -0.0317 gamma 0.1122 beta 0.6943 phi 0.2788 nu 4.5712 "
    "skew 0.9556",
    "realgarch": "ar1 -0.9170 ma1 0.9235 omega 0.1551 alpha1 0.3103 beta1 0.6684 xi -0.4707 phi 0.9793 eta1 -0.1005 "
    "eta2 0.1237 sigma_u 0.5295 nu 4.6276 skew 0.9438",
    "realnp": "decay 0.9766 bandwidth 0.2701 mixing 0.6506",
}
# Section 5, the robustness test, in place of the config's dates. Its window is the whole of the first sample.
LATER = ("--to", "2021-06-30", "--start", "2018-01-02", "--window", 1940)
FROZEN = "np-frozen"
POOLS = ("EW", "SW", "CW")

# For each table: its columns as (heading, figure, decimals), and Yao et al.'s rows.
Columns = Sequence[tuple[str, str, int]]
MOMENTS = [(f"M({i},{j})", f"hong_li_m{i}{j}", 2) for i, j in ("11", "22", "33", "44", "12", "21")]
SHARES = (("right", "direction"), ("long-short", "long_short_share"), ("long only", "long_only_share"))
SCORES = [("days won", "days_won_log_score", 0), ("log score", "log_score", 4), ("CRPS", "crps", 4)]
PROFITS = [(f"{point}: {title}", f"{test}_{point}", 2) for point in ("mean", "median") for title, test in SHARES]
TABLES: dict[int, tuple[Columns, dict[str, str]]] = {
    3: (
        [*MOMENTS, ("W", "hong_li_w", 2)],
        {
            "egarch": "-0.89 1.06 2.12 2.66 -1.46 2.98 12.36",
            "egarch-x": "-1.32 -0.44 -0.10 -0.04 -1.57 0.88 11.81",
            "realgarch": "-2.00 -1.44 -0.89 -0.62 -2.16 -0.30 5.80",
            "np": "-0.24 13.58 28.61 36.48 5.87 2.57 75.90",
            "realnp": "1.10 21.05 41.49 52.25 9.86 4.84 70.97",
        },
    ),
    4: (
        SCORES,
        {
            "egarch": "145 -1.9809 0.8952",
            "egarch-x": "98 -2.3626 1.0008",
            "realgarch": "125 -1.5063 0.7582",
            "np": "81 -1.8498 0.8697",
            "realnp": "91 -1.8205 0.8609",
        },
    ),
    5: (
        [("50% width", "width 0.5", 4), ("90% width", "width 0.9", 4)],
        {
            "egarch": "2.1610 4.9199",
            "egarch-x": "2.6525 5.3761",
            "realgarch": "1.5810 4.3737",
            "np": "1.6778 5.0320",
            "realnp": "1.6380 4.8993",
        },
    ),
    6: (
        PROFITS,
        {
            "egarch": "49.32 4.60 4.88 52.05 5.64 5.92",
            "egarch-x": "49.04 -1.70 -1.56 51.64 2.18 2.46",
            "realgarch": "48.63 -1.76 -1.46 51.78 0.99 1.28",
            "np": "56.56 0.29 0.58 56.56 0.29 0.58",
            "realnp": "56.56 0.29 0.58 56.56 0.29 0.58",
            "EW": "54.92 -1.40 -1.11 56.14 1.20 1.49",
            "SW": "59.42 19.91 20.14 56.97 6.64 6.92",
            "CW": "58.20 7.71 7.98 56.42 2.03 2.32",
        },
    ),
}
# Those of the models that need no bars. Yao et al. print the log score of egarch without its sign.
LATER_TABLES: dict[int, tuple[Columns, dict[str, str]]] = {
    8: (SCORES, {"egarch": "130 -1.5071 0.6256", "np": "163 -1.7317 0.6450"}),
    9: (PROFITS, {"egarch": "50.83 5.05 6.12 51.30 1.89 3.00", "np": "48.35 -1.14 0.21 51.56 1.20 2.26"}),
}


def daily_closes() -> Path:
    return reference() / "data" / "daily" / "shanghai.csv"


def forecast(folder: Path, models: Sequence[str], *options: object) -> Path:
    """From the daily closes if the models need no more, and else from the bars. No models means the config's."""
    source = daily_closes() if models == DAILY else bars("shanghai")
    named = (f"-m{model}" for model in models)
    output = folder / f"{len(models)}.parquet"
    densfc("forecast", source, "--config", CONFIG, "--label", "end", *named, *options, "-o", output)
    return output


def estimates(folder: Path, last_day: str) -> pd.DataFrame:
    """Of all five models on their whole samples, by model and name."""
    tables = []
    for models, first_year in ((DAILY, 2010), (REALIZED, 2015)):
        forecast(folder, models, "--to", last_day, "--window", "expanding", "--latest", "--params", folder / "p.csv")
        table = pd.read_csv(folder / "p.csv")
        tables.append(table.assign(sample=f"{first_year}-{table['origin'].max()[:4]}"))
    return pd.concat(tables).set_index(["model", "name"])


def publish_estimates(number: int, ours: pd.DataFrame, published: dict[str, str]) -> None:
    rows = []
    for model, text in published.items():
        words = text.split()
        for name, theirs in zip(words[::2], words[1::2], strict=True):
            sample, value, error = ours.loc[(model, name), ["sample", "value", "std_error"]]
            shown = f"{value:.2f}" if name == "loglik" else f"{value:.4f}"
            rows.append([f"`{model}`", sample, name, shown, "" if pd.isna(error) else f"{error:.4f}", theirs])
    header = ["model", "our sample", "parameter", "densfc", "standard error", "Yao"]
    publish(PAGE, f"yao {number}", markdown(header, rows))


def frozen_np(rolling: pd.DataFrame, fitted: pd.Series) -> pd.DataFrame:
    """The density of `np` at the first origin (equations 13 and 15), given again on every later day.

    It has the columns that Yao et al.'s tables read, and keeps the others of the rolling forecasts.
    """
    closes = pd.read_csv(daily_closes(), index_col="date")["close"]
    returns = 100 * np.diff(np.log(closes["2010-01-04" : str(rolling["origin"].min())]))
    weights = fitted["decay"] ** np.arange(len(returns))[::-1]
    weights /= weights.sum()
    kernels = stats.norm(returns, fitted["bandwidth"])
    x = np.linspace(-15, 15, 3001)
    quantiles = np.interp(stats.norm.cdf(Z_GRID), kernels.cdf(x[:, None]) @ weights, x)
    outcomes = rolling[["observed"]].to_numpy()
    return rolling.assign(
        model=FROZEN,
        mean=returns @ weights,
        median=quantiles[MEDIAN],
        quantiles=[quantiles] * len(rolling),
        pit=kernels.cdf(outcomes) @ weights,
        log_score=np.log(kernels.pdf(outcomes) @ weights),
    )


def figures(forecasts: pd.DataFrame, folder: Path) -> pd.DataFrame:
    """A row for each model and a column for each figure. Days are won among the single models, as in Yao et al."""
    tables = folder / "tables"
    forecasts.to_parquet(folder / "scored.parquet")
    densfc("evaluate", folder / "scored.parquet", "-o", tables)
    economics = pd.read_csv(tables / "economics.csv").query("level.isna()")
    if forecasts["model"].isin(POOLS).any():
        forecasts[~forecasts["model"].isin(POOLS)].to_parquet(folder / "scored.parquet")
        densfc("evaluate", folder / "scored.parquet", "-o", tables)
    calibration = pd.read_csv(tables / "calibration.csv")
    calibration["test"] += calibration["level"].map(" {:g}".format).where(calibration["level"].notna(), "")
    wide = [part.pivot(index="model", columns="test", values="statistic") for part in (calibration, economics)]
    return pd.concat([pd.read_csv(tables / "scores.csv").set_index("model"), wide[0], 100 * wide[1]], axis=1)


def daily_runs(folder: Path, whole_sample: pd.DataFrame, *options: object) -> dict[str, pd.DataFrame]:
    """The figures of `egarch` and `np`, and those of `np` frozen, with the estimates of the whole sample."""
    forecasts = pd.read_parquet(forecast(folder, DAILY, *options))
    frozen = frozen_np(forecasts[forecasts["model"] == "np"], whole_sample.loc["np", "value"])
    with_frozen = pd.concat([forecasts[forecasts["model"] != "np"], frozen])
    return {
        "daily": figures(forecasts, folder),
        "frozen": figures(with_frozen, folder).loc[[FROZEN]].rename({FROZEN: "np"}),
    }


def publish_tables(tables: dict[int, tuple[Columns, dict[str, str]]], runs: dict[str, pd.DataFrame]) -> None:
    for number, (columns, published) in tables.items():
        rows = []
        for model, theirs in published.items():
            rows.append([f"`{model}`", "Yao", *theirs.split()])
            for name, run in runs.items():
                if model in run.index:
                    rows.append(["", name, *(f"{run.loc[model, figure]:.{places}f}" for _, figure, places in columns)])
        publish(PAGE, f"yao {number}", markdown(["model", "from", *(c[0] for c in columns)], rows))


def main() -> None:
    with scratch() as folder:
        fitted = estimates(folder, "2017-12-29")
        publish_estimates(2, fitted, ESTIMATES)
        from_bars = figures(pd.read_parquet(forecast(folder, (), "--window", "expanding")), folder)
        publish_tables(TABLES, daily_runs(folder, fitted) | {"bars": from_bars})

        fitted = estimates(folder, "2021-06-30")
        publish_estimates(7, fitted, LATER_ESTIMATES)
        publish_tables(LATER_TABLES, daily_runs(folder, fitted, *LATER))
