"""Orders above (1, 1) under a smooth scale: Forstinger's equations 6.2 and 6.4."""

import numpy as np
import pytest
from histories import estimates, run

from densfc_cli.core.arrays import Windows
from densfc_cli.core.errors import OptionError
from densfc_cli.distributions.laws import LAWS
from densfc_cli.models.registry import parse_model
from densfc_cli.models.returns.garch.log_garch import LogGarchVariance
from densfc_cli.simulation.paths import PATHS, Day
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.likelihood import Likelihood, WindowLikelihood

DAYS = 6000
TRUTH = {"alpha": 0.04, "alpha2": 0.14, "beta": 0.6}
LAGS = {"garch": (np.square, float, float), "log-garch": (lambda e: np.log(e * e + 0.01), np.log, np.exp)}


def simulated(model):
    of_shock, of_variance, to_variance = LAGS[model]
    returns = np.random.default_rng(0).standard_normal(DAYS)
    h = 1.0
    for t in range(2, DAYS):
        shocks = TRUTH["alpha"] * of_shock(returns[t - 1]) + TRUTH["alpha2"] * of_shock(returns[t - 2])
        h = to_variance(0.2 + shocks + TRUTH["beta"] * of_variance(h))
        returns[t] *= np.sqrt(h)
    return returns


@pytest.mark.parametrize("model", LAGS)
def test_a_second_lag_is_recovered_under_a_changing_scale(model):
    returns = 2 * np.exp(0.8 * np.sin(np.linspace(0, 7, DAYS))) * simulated(model)
    fitted = estimates(run(f"semi-garch:model={model},dist=normal,p=2", returns[:, None], window=DAYS))
    assert (fitted["alpha"], fitted["alpha2"]) == pytest.approx((TRUTH["alpha"], TRUTH["alpha2"]), abs=0.04)
    assert fitted["beta"] == pytest.approx(TRUTH["beta"], abs=0.1)


def test_the_log_garch_follows_its_plain_recursion_for_two_days():
    returns = 3 * simulated("log-garch")
    model = Likelihood(Arma(0, 0, False), LogGarchVariance(3, 2), LAWS["normal"])
    whole = Windows.whole(DAYS)
    fit = model.fit(returns, whole)
    omega, *slopes = fit.columns(["omega", "alpha", "alpha2", "alpha3", "beta", "beta2"])[0]
    offset = 0.01 * returns.var()
    log_squares = np.log(returns**2 + offset)
    log_h = [np.log(returns.var())] * 3
    for t in range(3, DAYS + 1):
        log_h.append(omega + np.dot(slopes, [*log_squares[t - 3 : t][::-1], log_h[-1], log_h[-2]]))
    assert model.predict(returns, whole, fit).scale[0] ** 2 == pytest.approx(np.exp(log_h[-1]), rel=1e-3)

    shock = 2.5
    walk = model.walk(returns, whole, fit, np.ones(1))
    _, second_day = walk(slice(None), iter([Day(np.full((1, PATHS), z), np.zeros(PATHS)) for z in (shock, 1.0)]))
    lags = [np.log(np.exp(log_h[-1]) * shock**2 + offset), *log_squares[:-3:-1], log_h[-1], log_h[-2]]
    assert second_day[0, 0] ** 2 == pytest.approx(np.exp(omega + np.dot(slopes, lags)), rel=1e-3)


@pytest.mark.parametrize(("p", "q"), [(3, 1), (2, 3)])
def test_the_log_garchs_gradient_equals_finite_differences(p, q):
    model = Likelihood(Arma(0, 0), LogGarchVariance(p, q), LAWS["normal"])
    windows = Windows.between(np.array([0, 90, 200]))
    likelihood = WindowLikelihood(model, 3 * simulated("log-garch"), windows, np.full(2, 3.0))
    rows = np.arange(2)
    x = np.tile([0.1, 0.02, *[0.1] * p, *[0.4] * q], (2, 1))
    steps = 1e-6 * np.eye(x.shape[1])
    differences = [(likelihood.loss(rows, x + step)[0] - likelihood.loss(rows, x - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(likelihood.loss(rows, x)[1], np.transpose(differences), rtol=1e-5, atol=1e-8)


def test_a_model_without_orders_refuses_them():
    with pytest.raises(OptionError, match="model=egarch is of order"):
        parse_model("semi-garch:model=egarch,p=2")
