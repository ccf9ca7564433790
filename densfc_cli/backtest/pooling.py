"""Running the models of one series, pools among them, so that each is fitted once."""

from collections.abc import Iterator

import numpy as np

from densfc_cli.backtest.driver import MISSING, OK, Run, run_model
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.summary import blank, summarise
from densfc_cli.backtest.targets import Target, target_of
from densfc_cli.core.arrays import Array, IntArray, Windows, text_array
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.evaluation.scores import crps
from densfc_cli.models.base import Combination, Model, Specification
from densfc_cli.models.history import History
from densfc_cli.models.registry import LabelledModel


def run_models(models: list[LabelledModel], history: History, plan: Plan, stops: IntArray) -> Iterator[list[Run]]:
    """Each model's forecasts at each horizon after `stops`, which have no gap. A pool's members may start earlier."""
    firsts: dict[Specification, int] = {}
    for named in models:
        for member in named.members:
            first = max(int(stops[0]) - _memory(named.model, plan, len(history)), plan.first_stop)
            firsts[member.model] = min(first, firsts.get(member.model, first))

    def run(model: Specification, first: int) -> list[Run]:
        assert isinstance(model, Model)
        return run_model(model, history, plan.schedule(np.arange(first, stops[-1] + 1), model.window), plan.horizon)

    shared = {model: run(model, first) for model, first in firsts.items()}
    for named in models:
        if isinstance(named.model, Combination):
            first = max(firsts[member.model] for member in named.members)
            members = [
                {m.label: shared[m.model][step].since(first) for m in named.members} for step in range(plan.horizon)
            ]
            estimates = _weigh(named.model, members[0], history, stops, _memory(named.model, plan, len(history)))
            target = target_of(history, plan.schedule(stops, named.model.window).windows)
            yield [_run_pool(own, estimates, target, steps) for steps, own in enumerate(members, 1)]
        else:
            yield [own.since(int(stops[0])) for own in shared.get(named.model) or run(named.model, int(stops[0]))]


def _memory(pool: Specification, plan: Plan, days: int) -> int:
    assert isinstance(pool, Combination)
    return pool.memory(plan.longest(pool.window) or days)


def _weigh(pool: Combination, members: dict[str, Run], history: History, stops: IntArray, memory: int) -> Estimates:
    """From the members' one-day runs, which start together: `memory` origins before the pool's, or at the first."""
    known = next(iter(members.values())).stops
    outcomes = target_of(history, Windows(0 * known, known)).outcomes(1)
    # Row r's outcome is the last day of row r + 1's window, so a forecast may learn from the rows before its own.
    own = stops - known[0]
    log_scores = np.column_stack([run.summary["log_score"] for run in members.values()])
    losses = np.column_stack([crps(run.summary["quantiles"], outcomes)["crps"] for run in members.values()])
    weights, converged = pool.weigh(log_scores, losses, Windows(np.maximum(own - memory, 0), own))
    columns = {f"weight_{label}": column for label, column in zip(members, weights.T, strict=True)}
    return Estimates.of(len(stops), columns, {"the weights did not converge": ~converged})


def _run_pool(members: dict[str, Run], estimates: Estimates, target: Target, steps: int) -> Run:
    from densfc_cli.distributions.mixture import Mixture  # and so SciPy, which the kernel densities do without

    stops, outcomes = target.windows.stop, target.outcomes(steps)
    members = {label: run.since(int(stops[0])) for label, run in members.items()}

    def predict(rows: IntArray) -> Mixture:
        return Mixture(tuple(run.predict(rows) for run in members.values()), estimates.values[rows])

    sources = np.column_stack([run.source for run in members.values()])
    source = np.where(
        (sources == MISSING).any(axis=1), MISSING, np.unique(sources, axis=0, return_inverse=True)[1].ravel()
    )
    run = Run(stops, blank(len(stops)), _status(members, estimates.failures), source, predict, estimates, stops)
    with np.errstate(all="ignore"):
        for rows, mixture in run.distributions(np.arange(len(stops))):
            for name, values in summarise(mixture, outcomes[rows], target.has_losses).items():
                run.summary[name][rows] = values
    return run


def _status(members: dict[str, Run], failures: Array) -> Array:
    """What went wrong, in the form of a single model's status, with the member's name. A missing member comes first."""
    status = text_array(len(failures), OK)
    troubled = np.any([failures != "", *(run.status != OK for run in members.values())], axis=0)
    for row in np.flatnonzero(troubled):
        own = [(label, run.status[row]) for label, run in members.items() if run.status[row] != OK]
        parts = [text.replace(": ", f": in {label}, ", 1) for label, text in own]
        parts += [f"fallback to equal weights: {failures[row]}"] if failures[row] else []
        status[row] = next((part for part in parts if part.startswith("missing")), "; ".join(parts))
    return status
