from collections.abc import Iterator

import numpy as np
import scoringrules

from benchmarks.peers import eurusd
from benchmarks.timing import Race, in_turns, process
from studies.common import FX_CONFIG, bars, scratch

TIMED = 25


def races() -> Iterator[Race]:
    series = eurusd()
    assert series.bars is not None
    days = series.bars["return"].reshape(-1, 288) * 288**0.52
    widths = np.repeat(1.06 * days.std(axis=1, ddof=1)[:, None] * 288**-0.2, 288, axis=1)
    members = np.arange(250, 250 + TIMED)[:, None] - np.arange(1, 6)
    mixtures = days[members].reshape(TIMED, -1), widths[members].reshape(TIMED, -1)
    outcomes, scored = series.daily["return"][250 : 250 + TIMED], len(days) - 250

    with scratch() as folder:

        def ours() -> None:
            forecast = ("forecast", bars("eurusd"), "--config", FX_CONFIG, "-m", "ufnp", "-qo", folder / "f.parquet")
            process("-m", "densfc_cli", *forecast)
            process("-m", "densfc_cli", "evaluate", folder / "f.parquet")

        # scoringrules picks its own back end, which is Numba here. The first call compiles it.
        scoringrules.crps_mixnorm(outcomes[:1], mixtures[0][:1], mixtures[1][:1])
        mine, theirs = in_turns(ours, lambda: scoringrules.crps_mixnorm(outcomes, *mixtures))
    work = f"`forecast -m ufnp` and `evaluate`, {scored} days, as processes"
    yield Race(work, f"scoringrules, the CRPS alone ({TIMED} timed)", mine, theirs * scored / TIMED, 50)
