from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.signal import lfilter

from benchmarks.timing import Race, in_turns
from densfc_cli.core.arrays import Windows
from densfc_cli.models.positive.acd.keys import AcdKeys
from studies.common import reference

FITS = 10


def with_scipy(x: np.ndarray) -> float:
    """L-BFGS-B with numerical gradients, from the start that densfc takes on these data."""
    mean = x.mean()

    def loss(parameters: np.ndarray) -> float:
        omega, alpha, beta = parameters
        psi = np.append(mean, lfilter([1], [1, -beta], omega + alpha * x[:-1], zi=[beta * mean])[0])
        return np.sum(np.log(psi) + x / psi)

    return -minimize(loss, [0.03, 0.06, 0.91], method="L-BFGS-B", bounds=[(1e-8, 10), (0, 1), (0, 1)]).fun


def races() -> Iterator[Race]:
    x = pd.read_csv(reference() / "reference" / "acdm_adjDurData.csv")["adjDur"].to_numpy(copy=True)
    (model,) = AcdKeys().likelihoods()

    def ours() -> float:
        return model.fit(x, Windows.whole(len(x)))["loglik"][0]

    assert abs(ours() - with_scipy(x)) < 0.01
    times = in_turns(lambda: [ours() for _ in range(FITS)], lambda: [with_scipy(x) for _ in range(FITS)])
    yield Race(f"an EACD(1, 1) fit on {len(x):,} durations", "scipy.optimize, lfilter", *(t / FITS for t in times), 5)
