from collections.abc import Iterator

import numpy as np
from MFDFA import MFDFA

from benchmarks.timing import Race, in_turns
from densfc_cli.scaling.multifractal import MultifractalEstimator, default_span
from densfc_cli.scaling.scales import ScaleRange, parse_q
from densfc_cli.scaling.unifractality import UnifractalityTest

REPS, TIMED = 1000, 100
RETURNS = np.random.default_rng(0).standard_normal(50_000)


def estimator(length: int) -> MultifractalEstimator:
    return MultifractalEstimator("mfdfa", ScaleRange(*default_span("mfdfa", length)), parse_q("0:2.5:0.1"))


def run_test(length: int) -> None:
    UnifractalityTest(estimator(length), length, "fgn", REPS, 0).run(RETURNS[:length], np.zeros(length, np.int64))


def races() -> Iterator[Race]:
    like = estimator(5000)
    ours, theirs = in_turns(
        lambda: run_test(5000), lambda: [MFDFA(RETURNS[:5000], like.scales, q=like.q) for _ in range(TIMED)]
    )
    yield Race(
        "the test of unifractality, N = 5,000, 1,000 replications",
        f"MFDFA ({TIMED} calls timed)",
        ours,
        theirs * REPS / TIMED,
        100,
    )
    long, short = in_turns(lambda: run_test(50_000), lambda: run_test(5000))
    yield Race("the same at N = 50,000", "15 times our own at N = 5,000", long, 15 * short, 1)
