"""The models of densities on series that `har-density` was not designed on. Those were SPY, EUR/USD and Petrobras."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.density import DensityTarget
from densfc_cli.distributions.periods import Smoothing
from densfc_cli.evaluation.density_results import scored_densities
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.tasks import find_symbols
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.market.options import InputOptions
from densfc_cli.market.panels.cross_sections import Samples, intraday_samples, read_cross_section
from densfc_cli.models.registry import parse_models
from studies.common import bars, markdown, publish, reference

DEFAULT = "har-density"
MODELS = (
    DEFAULT,
    "har-density:centroid=0",
    "har-density:centroid=1",
    "lqd:tails=exponential",
    "lqd",
    "coda",
    "hz",
    "skewt-var",
    "skewt-var:form=text",
    "last-density",
    "mean-density",
)
SERIES = ("usdjpy", "sp500_2x", "shanghai", "vale3", "abev3")
PANELS = ("daily/dji_cross_section.csv", "panel/us_stocks.parquet", "panel/france_stocks.parquet", "panel/etfs.parquet")
SCORES = ("kld", "jsd", "l1", "l2")
MOST_SCORED = 400  # periods, the last of each series


def bars_as_samples(symbol: str) -> Samples:
    with Runtime() as runtime:
        (load,) = find_symbols(find_inputs((str(bars(symbol)),)), InputOptions(label="end"), runtime)
        return intraday_samples(load().whole_days())


def panel_as_samples(file: str) -> Samples:
    return read_cross_section(find_inputs((str(reference() / "data" / file),)), InputOptions())


def scores_of(samples: Samples, target: str) -> pd.DataFrame:
    """For each model: its mean scores, the share of returns beyond its 99% VaR, and its share of fallbacks."""
    models = parse_models(MODELS)
    plan = Plan(target=target, start=samples.dates[-MOST_SCORED:][0].item())
    density_target = DensityTarget.of(samples, models, plan, Smoothing())
    periods = density_target.history.periods
    forecasts = backtest(density_target, models)["forecasts"]
    forecasts = forecasts.take(~np.isnan(forecasts["observed"]))
    by_model = {}
    for (model,), rows in forecasts.groups("model"):
        scores = scored_densities([rows])
        scored = periods.samples[np.arange(len(periods) - len(rows), len(periods))]
        is_breach = periods.points[scored.positions()] < -scored.spread(rows["var_99"])
        shares = {"breaches": is_breach.mean(), "fallbacks": np.mean(rows["status"] != "ok")}
        by_model[model] = {name: scores[name].mean() for name in SCORES} | shares
    return pd.DataFrame(by_model).T


def leaderboard(series: Iterable[Samples], target: str) -> str:
    """Each score is a geometric mean over the series of its ratio to the default's. KLD is also given by series."""
    results = {samples.symbol: scores_of(samples, target) for samples in series}
    log_ratios = sum(np.log(result[list(SCORES)] / result.loc[DEFAULT, list(SCORES)]) for result in results.values())
    ratios = np.exp(log_ratios / len(results)).sort_values("kld")
    means = sum(results.values()) / len(results)
    rows = [
        [
            f"`{model}`",
            *(f"{ratio:.3f}" for ratio in row),
            f"{means['breaches'][model]:.2%}",
            f"{means['fallbacks'][model]:.1%}",
            *(f"{result['kld'][model]:.3f}" for result in results.values()),
        ]
        for model, row in ratios.iterrows()
    ]
    return markdown(["model", *SCORES, "beyond 99% VaR", "fallbacks", *results], rows)


def main() -> None:
    publish("densities.md", "cross-section leaderboard", leaderboard(map(panel_as_samples, PANELS), "cross-section"))
    publish("densities.md", "intraday leaderboard", leaderboard(map(bars_as_samples, SERIES), "intraday"))
