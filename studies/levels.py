"""The methods of Forstinger's (2018) chapter 4 from many origins, and her Table A5.1."""

import itertools

import numpy as np

from densfc_cli.backtest.driver import run_model
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.status import OK
from densfc_cli.backtest.targets.positive import PositiveTarget
from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table, stack
from densfc_cli.evaluation.accuracy import with_accuracy
from densfc_cli.evaluation.scores import crps
from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions
from densfc_cli.models.history import History
from densfc_cli.models.registry import parse_model
from studies.common import joined, markdown, publish, reference

PAGE = "replication/forstinger.md"
SERIES = (("dax", "volume"), ("shanghai", "volume"), ("sp500_rv", "rv5"), ("spy_realized", "RV5"))
WINDOW, STEPS, ORIGINS = 2100, 100, 10
# Forstinger's mean MASE at k = 50 and 100, of its volumes and of its variances.
METHODS = {
    "semi-acd": ((0.76, 0.70), (0.32, 0.29)),
    "semi-log-acd": ((0.75, 0.70), (0.22, 0.22)),
    "semi-log-acd:method=kalman": ((0.69, 0.64), (0.21, 0.22)),
    "acd": ((1.05, 1.03), (1.10, 1.42)),
    "log-acd": ((0.81, 0.79), (0.49, 0.67)),
    "log-acd:method=kalman": ((0.80, 0.77), (0.39, 0.46)),
}
PROPOSALS = (
    "semi-log-acd:method=block",
    "semi-log-acd:method=kalman,transform=sas",
    "semi-log-acd:method=kalman,extend=flat",
)
COUNTRIES = ("BRA", "IND", "MEX", "CHN", "ZAF", "NGA", "USA", "GBR")
SINGLES = ("llr", "rcs", "rsl", "rll")
MEAN_MASE = (0.780, 0.787, 0.640, 1.048, 0.657, 0.564, 0.560, 0.483, 0.456, 0.694, 0.469, 0.346, 0.495, 0.383, 0.346)


def main() -> None:
    volumes_and_variances()
    growth()


def read(name: str, target: str) -> Table:
    (load,) = find_series([reference() / "data" / "daily" / f"{name}.csv"], InputOptions(target=target))
    table = load().target
    assert table is not None
    return table


def losses(text: str, values: FloatArray, stops: IntArray, steps: int, window: int | None) -> Table:
    """A row for each origin and step."""
    plan = Plan(horizon=steps)
    history = History(values, np.arange(len(values) + steps).astype("M8[D]"))
    target = PositiveTarget("", "", Remarks(), plan, history, "step")
    schedule = plan.schedule(stops, window)
    runs = run_model(parse_model(text).model, target, schedule)
    scales = target.extra_columns(runs, schedule.windows)[0]
    tables = []
    for step, run in enumerate(runs, 1):
        observed = target.outcomes(stops, step)
        scaled = crps(run.summary["quantiles"], observed)["crps"] / scales["train_mae"]
        more = {"stop": stops, "step": step, "observed": observed, "crps": scaled, "failed": run.status != OK}
        tables.append(Table.of("losses", run.summary | scales | more))
    return with_accuracy({text: stack(tables)})[text]


def volumes_and_variances() -> None:
    series = [read(*pair)["value"] for pair in SERIES]
    rolling = []
    for method in (*METHODS, *PROPOSALS):
        text = f"{method}{',' if ':' in method else ':'}p=bic,q=bic"
        found = [losses(text, x, len(x) - STEPS * np.arange(ORIGINS, 0, -1), STEPS, WINDOW) for x in series]
        every = stack(found)
        medians = [joined([t["mase"].mean() for t in part]) for part in (found[:2], found[2:])]
        rolling.append([f"`{method}`", *medians, *_record(every, (10, STEPS))])
    header = ["model", "MASE, volumes", "MASE, variances", "CRPS", "in 90%", "fallbacks"]
    publish(PAGE, "levels-rolling", markdown(header, rolling))


def growth() -> None:
    series = [read("real_gdp", country) for country in COUNTRIES]
    sets = [members for size in (2, 3) for members in itertools.combinations(SINGLES, size)]
    names = [*SINGLES, *(f"average:members={'+'.join(members)}" for members in sets), "c4", "nnar", "nnar:trend=true"]
    rows = []
    for name, thesis in itertools.zip_longest(names, MEAN_MASE):
        text, of_2009, found = f"{name}{',' if ':' in name else ':'}log=false", [], []
        for table in series:
            years = table["date"].astype("M8[Y]").astype(int) + 1970
            stops = np.flatnonzero((years >= 1979) & (years <= 2014)) + 1
            found.append(losses(text, np.log(table["value"]), stops, 5, None))
            of_2009.append(found[-1]["mase"][years[found[-1]["stop"] - 1] == 2009].mean())
        every, label = stack(found), name.removeprefix("average:members=")
        cells = [f"{value:.3f}" for value in (*of_2009, np.mean(of_2009))] + [f"{thesis:.3f}" if thesis else ""]
        rows.append([f"`{label}`", *cells, f"{every['mase'].mean():.3f}", *_record(every, (1, 5))])
    header = ["model", *COUNTRIES, "mean", "Forstinger", "all: MASE", "CRPS", "in 90%", "fallbacks"]
    publish(PAGE, "growth", markdown(header, rows))


def _record(table: Table, horizons: tuple[int, int]) -> list[str]:
    """CRPS on MASE's scale and coverage, up to each of two horizons, and the share of fallbacks."""
    parts = [table.take(table["step"] <= horizon) for horizon in horizons]
    inside = ", ".join(f"{1 - part['outside'].mean():.0%}" for part in parts)
    return [joined([part["crps"].mean() for part in parts]), inside, f"{table['failed'].mean():.1%}"]
