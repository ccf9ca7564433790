"""The smooth scale, and the Log-GARCH's likelihood."""

import numpy as np
import pytest
from histories import estimates, run
from scipy import stats

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.laws import LAWS
from densfc_cli.models.returns.garch.log_garch import LogGarchVariance
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.likelihood import Likelihood, WindowLikelihood


def simulated(n, step, seed=0):
    shocks = np.random.default_rng(seed).standard_normal(n)
    returns = np.empty(n)
    h = 1.0
    for t in range(n):
        returns[t] = np.sqrt(h) * shocks[t]
        h = step(h, returns[t])
    return returns, h


def test_the_scale_takes_up_what_a_plain_garch_mistakes_for_persistence():
    """The GARCH of Forstinger's simulation, section 6.1.2."""
    returns, h = simulated(5000, lambda h, r: 0.1 + 0.13 * r * r + 0.77 * h)
    scale = 2 * np.exp(0.8 * np.sin(np.linspace(0, 7, 5000)))
    models = ("semi-garch:dist=normal", "garch:dist=normal")
    semi, plain = (run(model, (scale * returns)[:, None], window=5000, horizon=2) for model in models)
    semi_fit = estimates(semi)
    plain_fit = estimates(plain)
    assert (semi_fit["alpha"], semi_fit["beta"]) == pytest.approx((0.13, 0.77), abs=0.05)
    assert plain_fit["alpha"] + plain_fit["beta"] > 0.98
    np.testing.assert_allclose(semi["forecasts"]["sd"], scale[-1] * np.sqrt([h, 0.1 + 1.9 * h]), rtol=0.15)


def test_the_log_garch_has_the_plain_recursions_likelihood_and_its_gradient():
    returns = 3 * simulated(3000, lambda h, r: np.exp(0.1 + 0.08 * np.log(r * r + 0.01) + 0.85 * np.log(h)))[0]
    model = Likelihood(Arma(0, 0), LogGarchVariance(), LAWS["normal"])
    whole = Windows.whole(3000)
    fit = model.fit(returns, whole)
    const, omega, alpha, beta = fit.values[0, :4]
    assert (alpha, beta) == pytest.approx((0.08, 0.85), abs=0.04)
    h = returns.var()
    total = 0.0
    for error in returns - const:
        total += -np.log(2 * np.pi * h) / 2 - error**2 / (2 * h)
        h = np.exp(omega + alpha * np.log(error**2 + 0.01 * returns.var()) + beta * np.log(h))
    assert fit["loglik"][0] == pytest.approx(total)
    assert model.predict(returns, whole, fit).ppf(np.array([[0.01]])) == pytest.approx(
        stats.norm.ppf(0.01, const, h**0.5)
    )
    likelihood = WindowLikelihood(model, returns, Windows.between(np.array([0, 90, 200])), np.full(2, 3.0))
    rows = np.arange(2)
    x = np.tile([0.1, 0.02, 0.1, 0.8], (2, 1))
    numeric = [(likelihood.loss(rows, x + d)[0] - likelihood.loss(rows, x - d)[0]) / 2e-6 for d in 1e-6 * np.eye(4)]
    np.testing.assert_allclose(likelihood.loss(rows, x)[1], np.transpose(numeric), rtol=1e-5)


@pytest.mark.parametrize("degree", ["1", "3"])
def test_the_scale_has_no_bias_at_a_calm_end_or_a_wild_one(degree):
    """A scale that is log-linear leaves the smoother no bias. An offset in the logarithm would lift the calm end."""
    rng = np.random.default_rng(0)
    for slope in (-3, 3):
        scale = 2 * np.exp(slope * np.linspace(0, 1, 4000))
        model = f"semi-garch:dist=normal,bandwidth=0.4,degree={degree}"
        fits = [run(model, (scale * rng.standard_normal(4000))[:, None], window=4000) for _ in range(12)]
        assert np.mean([estimates(fit)["scale"] for fit in fits]) == pytest.approx(scale[-1], rel=0.08)


def test_the_local_cubic_scale_is_a_weighted_cubic_of_the_log_absolute_returns():
    rng = np.random.default_rng(1)
    # None is so small that its day counts as still.
    returns = rng.choice([-1, 1], 300) * rng.uniform(2, 4, 300) * np.exp(np.sin(np.arange(300) / 60) / 2)
    centred = returns - returns.mean()
    scale = np.empty(300)
    for day in range(300):
        days = np.clip(day - 90, 0, 119) + np.arange(181)
        u = (days - day) / (np.abs(days - day).max() + 1)
        scale[day] = np.exp(np.polyfit(u, np.log(np.abs(centred[days])), 3, w=1 - u * u)[-1])
    fit = estimates(run("semi-garch:degree=3,bandwidth=0.3", returns[:, None], window=300))
    assert fit["scale"] == pytest.approx(scale[-1] * np.sqrt(np.mean((centred / scale) ** 2)))


def test_a_return_that_equals_the_mean_leaves_the_scale_finite():
    returns = np.random.default_rng(2).integers(1, 6, 150) * np.resize([1.0, -1.0], 150)
    returns = 7 + np.concatenate((returns, -returns, [0.0]))
    assert estimates(run("semi-garch", returns[:, None], window=301))["scale"] == pytest.approx(returns.std(), rel=0.4)
