"""np and realnp, against equations 13 to 18 of Yao, Huang and Cai (2023) written out."""

import numpy as np
import pandas as pd
import pytest
from histories import bar_returns, estimates, run
from scipy import optimize, special, stats

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.models.returns.kernel.decaying_likelihood import PredictiveLikelihood

RETURNS = bar_returns(200)
RETURNS[130, 3] = -150.0  # far beyond every earlier kernel
Y = RETURNS.sum(axis=1)
VARIANCES = RETURNS.shape[1] * RETURNS.var(axis=1, ddof=1)


def components(days, decay, bandwidth, mixing=None):
    """The weights, means and standard deviations of the forecast after these days."""
    weights = decay ** np.arange(len(days))[::-1]
    weights /= weights.sum()
    if mixing is None:
        return weights, Y[days], bandwidth
    sd = np.append(np.full(len(days), bandwidth), np.sqrt(VARIANCES[days]))
    return np.append(mixing * weights, (1 - mixing) * weights), np.tile(Y[days], 2), sd


def logpdf(x, weights, mean, sd):
    return np.logaddexp.reduce(np.log(weights / (sd * np.sqrt(2 * np.pi))) - ((x - mean) / sd) ** 2 / 2)


def loglik(stop, *parameters):
    return sum(logpdf(Y[t], *components(np.arange(t), *parameters)) for t in range(50, stop))


@pytest.mark.parametrize("x", [[-3.5, -2.9], [-6.9, -1.0], [-1.7, 0.5], [-3.0, -2.5, 0.6], [-1.7, -0.5, 0.01]])
def test_the_likelihood_and_its_gradient_are_the_double_sums(x):
    x = np.array(x)
    unit = np.array([Y.std()])
    likelihood = PredictiveLikelihood(Y, VARIANCES if len(x) == 3 else None, Windows.whole(200), unit)
    points = np.vstack((x, x + 1e-6 * np.eye(len(x)), x - 1e-6 * np.eye(len(x))))
    rows = np.zeros(len(points), int)
    value, gradient = likelihood.loss(rows, points)
    assert likelihood.logliks(rows, points)[0, 0] == pytest.approx(
        loglik(200, *likelihood.parameters(rows, points)[0]), abs=1e-7
    )
    np.testing.assert_allclose(gradient[0], (value[1 : len(x) + 1] - value[len(x) + 1 :]) / 2e-6, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("model", ["np", "realnp"])
def test_the_forecast_is_the_plain_mixture_and_no_nearby_estimates_are_better(model):
    results = run(model, RETURNS[:140], window=120)
    table = results["forecasts"]
    for row in (0, 10, 11):  # before the crash, its own day, and the day after
        parameters = list(estimates(results, row).values())[:-2]
        weights, mean, sd = components(np.arange(row, 120 + row), *parameters)
        levels = stats.norm.cdf(table["quantiles"][row][:, None], mean, sd) @ weights
        np.testing.assert_allclose(special.ndtri(levels), special.ndtri(LEVELS), atol=1e-5)
        assert table["log_score"][row] == pytest.approx(logpdf(Y[120 + row], weights, mean, sd), abs=1e-7)
        assert table["sd"][row] ** 2 == pytest.approx(weights @ (mean**2 + sd**2) - (weights @ mean) ** 2)
    *start, best, _ = estimates(results, 0).values()
    bounds = [(0.8, 1), (0.05 * Y[:120].std(), None), (0.001, 0.999)][: len(start)]
    optimum = optimize.minimize(lambda p: -loglik(120, *p), start, bounds=bounds)
    assert best == pytest.approx(-optimum.fun, abs=1e-5)


def test_np_gives_the_papers_estimates_on_the_shanghai_composite(densfc, reference):
    period = ("--from", "2010-01-01", "--to", "2017-12-31", "--window", "expanding", "--latest")
    densfc("forecast", reference / "data/daily/shanghai.csv", *period, "-m", "np", "--params", "p.csv")
    ours = pd.read_csv("p.csv").set_index("name")["value"]
    # An independent NumPy script on the same file; Yao et al.'s Table 2 has 0.9809 and 0.5002.
    assert (ours["decay"], ours["bandwidth"]) == pytest.approx((0.9810, 0.5008), abs=2e-4)
