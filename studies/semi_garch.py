"""Forstinger's Tables 6.1 and 6.2: the smooth scale of a GARCH, in a simulation with a scale of our own."""

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.models.history import History
from densfc_cli.models.returns.garch.garch import Garch
from densfc_cli.models.trend_keys import TrendKeys
from studies.common import joined, markdown, publish

PAGE = "replication/forstinger.md"
REPS = 100
DAYS = 5365
TRUTH = {"omega": 0.1, "alpha": 0.13, "beta": 0.77}
SCALE = np.exp(0.8 * np.sin(np.linspace(0, 7, DAYS)))
LINEAR = TrendKeys(inflation="naive", enlarge=True, start=0.075)
CUBIC = TrendKeys(degree="3", inflation="naive", enlarge=True, start=0.15)
# The smoother, the offset c in ln(z² + c) / 2, and Forstinger's RSE and efficiencies.
VARIANTS = {
    "`semi-garch`": (LINEAR, 0.0, "96.9", "71, 102, 92"),
    "`semi-garch:degree=3`": (CUBIC, 0.0, "97.2", "74, 102, 93"),
    "local linear, of ln(z² + 0.01) / 2": (LINEAR, 0.01, "", ""),
}


def garch_paths() -> FloatArray:
    """[replication, day]."""
    returns = np.random.default_rng(0).standard_normal((REPS, DAYS))
    variance = np.ones(REPS)
    for day in range(DAYS):
        returns[:, day] *= np.sqrt(variance)
        variance = TRUTH["omega"] + TRUTH["alpha"] * returns[:, day] ** 2 + TRUTH["beta"] * variance
    return returns


def parameter_errors(paths: FloatArray) -> FloatArray:
    """The mean squared errors of a GARCH's estimates, on paths that are brought to a variance of one."""
    values = (paths / paths.std(axis=1, keepdims=True)).ravel()
    history = History(values, np.arange(len(values) + 1).astype("M8[D]"))
    fits = Garch(dist="normal", ar=0, ma=0, const=False).fit(history, Windows.between(DAYS * np.arange(REPS + 1)))
    return np.asarray(np.nanmean((fits.columns(list(TRUTH)) - list(TRUTH.values())) ** 2, axis=0))


def main() -> None:
    stationary = garch_paths()
    returns = SCALE * stationary
    centred = returns - returns.mean(axis=1, keepdims=True)
    least_errors = parameter_errors(stationary)
    calm, wild = np.quantile(SCALE, [0.2, 0.8])
    rows = []
    for name, (keys, offset, thesis_rse, thesis_efficiencies) in VARIANTS.items():
        trends = [keys.trend(np.log(path**2 / path.var() + offset) / 2) for path in centred]
        scales = np.exp([trend.values for trend in trends])
        scales *= np.sqrt(np.mean((centred / scales) ** 2, axis=1, keepdims=True))
        bandwidths = np.array([trend.bandwidth for trend in trends])
        bias = scales.mean(axis=0) / SCALE - 1
        biases = [f"{bias[days].mean():+.1%}" for days in (calm > SCALE, wild < SCALE)]
        rse = 100 * (1 - np.mean((scales - SCALE) ** 2) / SCALE.var())
        efficiencies = joined(100 * least_errors / parameter_errors(centred / scales), 0)
        of_bandwidths = joined((bandwidths.mean(), bandwidths.std()), 3)
        rows.append([name, of_bandwidths, *biases, f"{rse:.1f}", thesis_rse, efficiencies, thesis_efficiencies])
    rows.append(["`garch`", *[""] * 5, joined(100 * least_errors / parameter_errors(centred), 0), "3, 33, 5"])
    published = "Forstinger"
    header = ["scale", "b: mean, sd", "bias, calm", "bias, wild", "RSE", published, "efficiency of ω, α, β", published]
    publish(PAGE, "semi-garch", markdown(header, rows))
