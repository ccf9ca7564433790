"""The forecasters of scores, against statsmodels 0.14."""

import numpy as np
import pytest
from statsmodels.tsa.api import VAR
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.arima_process import arma_generate_sample
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.stattools import kpss as their_kpss

from densfc_cli.models.density.hz import select_dimension
from densfc_cli.timeseries.arima import ORDERS, fit_arima, fit_orders, kpss
from densfc_cli.timeseries.ets import fit_ets, fit_forms
from densfc_cli.timeseries.var import fit_best_var

pytestmark = pytest.mark.filterwarnings("ignore")


def arma(ar, ma, seed, n=150):
    return 7 * arma_generate_sample([1, *ar], [1, *ma], n, distrvs=np.random.default_rng(seed).standard_normal)


@pytest.mark.parametrize(("slope", "seed"), [(0.0, 0), (3.0, 1)])
def test_each_smoothing_form_is_as_likely_as_statsmodels_and_the_same_is_chosen(slope, seed):
    y = 40 + slope * np.arange(150) + arma([-1], [-0.6], seed)
    ((forms,), (criteria,)) = fit_forms([y])
    options = ((None, False), ("add", False), ("add", True))
    theirs = [ETSModel(y, trend=trend, damped_trend=damped).fit(disp=False) for trend, damped in options]
    for ours, fit in zip(forms, theirs, strict=True):
        assert ours.filter(y).loss[0] < np.log(fit.mse) / 2 + 1e-5
    best = int(np.argmin([fit.aicc for fit in theirs]))
    assert criteria.argmin() == best == (slope > 0)
    assert criteria[1] - criteria[0] == pytest.approx(theirs[1].aicc - theirs[0].aicc, abs=0.05)
    np.testing.assert_allclose([forms[best].ahead(y, k) for k in (1, 2, 3)], theirs[best].forecast(3), atol=0.02)


@pytest.mark.parametrize("n", [12, 150])
def test_the_arima_likelihood_and_forecasts_are_the_kalman_filters(n):
    y = 20 + arma([-0.3, 0.2], [0.7, 0.3], 2, n)
    for fit in fit_orders([y])[0][0]:
        p, d, q = fit.order
        coefficients = [*fit.coefficients[:p], *fit.coefficients[2 : 2 + q]]
        theirs = ARIMA(y - fit.mean, order=fit.order, trend="n", concentrate_scale=True).filter(coefficients)
        assert d == 0
        loss, _, _ = fit.filter(y - fit.mean)
        assert -n * (loss + (1 + np.log(2 * np.pi)) / 2) == pytest.approx(theirs.llf, abs=1e-5)
        np.testing.assert_allclose([fit.ahead(y, k) for k in (1, 2, 3)], fit.mean + theirs.forecast(3), atol=1e-5)


@pytest.mark.parametrize(("ar", "ma", "d"), [([-0.5, 0.4], [], 0), ([-1], [-0.5], 1)])
def test_the_arima_search_ends_where_statsmodels_does(ar, ma, d):
    y = arma(ar, ma, 3)
    assert kpss(y) == pytest.approx(their_kpss(y, nlags=2)[0])
    (ours,) = fit_arima([y])
    fits = [ARIMA(y - ours.mean, order=(p, d, q), trend="n").fit() for p, q in ORDERS]
    best = min(fits, key=lambda fit: fit.aicc)
    assert ours.order == best.model.order
    np.testing.assert_allclose([ours.ahead(y, k) for k in (1, 4)], ours.mean + best.forecast(4)[[0, 3]], atol=0.01)


def test_the_var_has_statsmodels_order_and_forecasts():
    y = np.column_stack([arma([-0.5, 0.7], [], 4), arma([-0.3], [], 5), arma([], [], 6)]) + np.array([5, -3, 100])
    y[1:, 2] += 0.5 * y[:-1, 0]
    ours = fit_best_var(y, 6)
    theirs = VAR(y).fit(6, ic="aic")
    assert ours.order == theirs.k_ar == 2
    np.testing.assert_allclose(ours.path(y, 3), theirs.forecast(y, 3), rtol=1e-8)


@pytest.mark.parametrize("fit", [fit_ets, fit_arima])
def test_a_constant_series_is_forecast_by_its_value(fit):
    y = np.full(30, 2.5)
    assert fit([y])[0].ahead(y, 2) == pytest.approx(2.5)


@pytest.mark.parametrize("dynamic", [1, 3])
def test_the_permutation_tests_mostly_find_the_number_of_autocorrelated_scores(dynamic):
    dimensions = []
    for seed in range(20):
        columns = [arma([-0.8] * (k < dynamic), [], 10 * seed + k, 200) for k in range(6)]
        dimensions.append(select_dimension(np.column_stack(columns), 5, np.random.default_rng(seed)))
    assert min(dimensions) == dynamic and dimensions.count(dynamic) >= 15
