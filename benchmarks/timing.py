"""Timing on a noisy machine."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.positive import PositiveTarget
from densfc_cli.backtest.targets.returns import ReturnTarget
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.core.threads import JOBS
from densfc_cli.market.series import Series
from densfc_cli.models.registry import parse_model

ROUNDS, LONG_ENOUGH = 3, 20.0  # a race ends early once it has taken so many seconds


@dataclass(frozen=True)
class Race:
    work: str
    peer: str
    ours: float
    theirs: float
    target: float  # the least ratio of theirs to ours
    at_most: bool = False  # or else the greatest ratio of ours to theirs
    unit: str = "s"

    def row(self) -> list[str]:
        ratio = self.ours / self.theirs if self.at_most else self.theirs / self.ours
        is_met = ratio <= self.target if self.at_most else ratio >= self.target
        verdict = f"{'at most' if self.at_most else 'at least'} {self.target:.3g}" + ("" if is_met else ", missed")
        ours, theirs = (f"{float(f'{value:.3g}'):g} {self.unit}" for value in (self.ours, self.theirs))
        return [self.work, ours, self.peer, theirs, f"{ratio:.3g}", verdict]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(ours: Callable[[], object], theirs: Callable[[], object]) -> tuple[float, float]:
    """The median time of each, taking turns so that both meet the same noise, after ours has warmed its caches."""
    ours()
    rounds: list[tuple[float, float]] = []
    while len(rounds) < ROUNDS and sum(map(sum, rounds)) < LONG_ENOUGH:
        rounds.append((seconds(ours), seconds(theirs)))
    mine, peer = zip(*rounds, strict=True)
    return statistics.median(mine), statistics.median(peer)


def process(*arguments: object) -> None:
    subprocess.run([sys.executable, *map(str, arguments)], check=True, stdout=subprocess.DEVNULL)


def peak_megabytes(*arguments: object) -> float:
    """Through a small process, since a child's peak counts the memory of the parent that it was forked from."""
    launch = (
        "import resource as r, subprocess, sys; subprocess.check_call(sys.argv[1:]); print(r.getrusage(-1).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", launch, sys.executable, *map(str, arguments)])
    return int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def backtest_of(series: Series, model: str, plan: Plan) -> None:
    models = [parse_model(model)]
    family = ReturnTarget if plan.kind is TargetKind.RETURN else PositiveTarget
    backtest(family.of(series, models, plan), models)


def backtest_on_one_core(series: Series, model: str, plan: Plan) -> None:
    token = JOBS.set(1)
    backtest_of(series, model, plan)
    JOBS.reset(token)
