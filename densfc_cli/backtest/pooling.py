"""Running the models of one series, pools among them, so that each is fitted once."""

from collections.abc import Iterator

import numpy as np

from densfc_cli.backtest import status
from densfc_cli.backtest.driver import run_model
from densfc_cli.backtest.model_run import MISSING, ModelRun
from densfc_cli.backtest.summary import blank_summary, summarise
from densfc_cli.backtest.targets.base import ForecastTarget
from densfc_cli.core.arrays import IntArray, Windows
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.evaluation.scores import crps
from densfc_cli.models.base import Combination, Specification
from densfc_cli.models.registry import LabelledModel


def run_models(models: list[LabelledModel], target: ForecastTarget, stops: IntArray) -> Iterator[list[ModelRun]]:
    """For each model, its run at each horizon after `stops`, which have no gap."""

    def run_from(model: Specification, first_stop: int) -> list[ModelRun]:
        return run_model(model, target, target.plan.schedule(np.arange(first_stop, stops[-1] + 1), model.window))

    first = int(stops[0])
    member_starts = _member_starts(models, target, first)
    member_runs = {model: run_from(model, start) for model, start in member_starts.items()}
    for entry in models:
        if isinstance(entry.model, Combination):
            start = max(member_starts[member.model] for member in entry.members)
            by_horizon = [
                {member.label: member_runs[member.model][step].since(start) for member in entry.members}
                for step in range(target.plan.horizon)
            ]
            weights = _weigh(entry.model, by_horizon[0], target, stops)
            yield [_run_pool(members, weights, target, stops, steps) for steps, members in enumerate(by_horizon, 1)]
        else:
            runs = member_runs.get(entry.model) or run_from(entry.model, first)
            yield [run.since(first) for run in runs]


def _member_starts(models: list[LabelledModel], target: ForecastTarget, first_stop: int) -> dict[Specification, int]:
    """A pool learns its weights from its members' past forecasts, so those start earlier."""
    starts: dict[Specification, int] = {}
    for entry in models:
        if isinstance(entry.model, Combination):
            start = max(first_stop - _memory(entry.model, target), target.plan.first_stop)
            for member in entry.members:
                starts[member.model] = min(start, starts.get(member.model, start))
    return starts


def _memory(pool: Combination, target: ForecastTarget) -> int:
    return pool.memory(target.plan.longest_window(pool.window) or len(target))


def _weigh(pool: Combination, members: dict[str, ModelRun], target: ForecastTarget, stops: IntArray) -> Estimates:
    """From the members' one-step runs, which start together."""
    members_stops = next(iter(members.values())).stops
    outcomes = target.outcomes(members_stops, 1)
    log_scores = np.column_stack([run.summary["log_score"] for run in members.values()])
    losses = np.column_stack([crps(run.summary["quantiles"], outcomes)["crps"] for run in members.values()])
    # Row r's outcome is the last day of row r + 1's window, so a forecast may learn from the rows before it.
    rows = stops - members_stops[0]
    past = Windows(np.maximum(rows - _memory(pool, target), 0), rows)
    weights, converged = pool.weigh(log_scores, losses, past)
    columns = {f"weight_{label}": column for label, column in zip(members, weights.T, strict=True)}
    return Estimates.of(len(stops), columns, {"the weights did not converge": ~converged})


def _run_pool(
    members: dict[str, ModelRun], weights: Estimates, target: ForecastTarget, stops: IntArray, steps: int
) -> ModelRun:
    from densfc_cli.distributions.mixture import Mixture  # and so SciPy, which the kernel densities do without

    members = {label: run.since(int(stops[0])) for label, run in members.items()}

    def predict(rows: IntArray) -> Mixture:
        return Mixture(tuple(run.predict(rows) for run in members.values()), weights.values[rows])

    # Each combination of the members' sources is a source of the pool.
    sources = np.column_stack([run.source for run in members.values()])
    source = np.unique(sources, axis=0, return_inverse=True)[1].ravel()
    source[(sources == MISSING).any(axis=1)] = MISSING
    statuses = status.of_pool({label: run.status for label, run in members.items()}, weights.failures)
    summary = blank_summary(len(stops), target.more_levels)
    pool = ModelRun(stops, summary, statuses, source, predict, weights, stops)
    outcomes = target.outcomes(stops, steps)
    with np.errstate(all="ignore"):
        for rows, mixture in pool.distributions(np.arange(len(stops))):
            for name, values in summarise(mixture, outcomes[rows], target.risk_levels).items():
                pool.summary[name][rows] = values
    return pool
