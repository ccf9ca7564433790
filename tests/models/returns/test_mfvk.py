import numpy as np
import pytest
from histories import BARS, bar_returns, run
from scipy import stats
from statsmodels.tsa.api import VAR, AutoReg

RETURNS = bar_returns(120)


def log_moments(bars):
    scales = np.unique(np.rint(np.geomspace(1, BARS, 20)).astype(int))
    sums = [bars[len(bars) % s :].reshape(-1, s).sum(axis=1) for s in scales]
    fits = (np.polyfit(np.log(scales), [np.log(np.mean(x**q)) for x in sums], 1) for q in (2, 4))
    second, fourth = (np.polyval(fit, np.log(BARS)) for fit in fits)
    return second, fourth - 2 * second


@pytest.mark.parametrize("dynamics", ["ar", "var"])
def test_mfvk_is_the_theses_formula(dynamics):
    series = np.array([log_moments(RETURNS[day - 10 : day].ravel()) for day in range(10, 121)])
    by_ar = [AutoReg(column, 5).fit().forecast(1)[0] for column in series.T]
    variance, kurtosis = np.exp(by_ar if dynamics == "ar" else VAR(series).fit(5).forecast(series[-5:], 1)[0])
    nu = (4 * kurtosis - 6) / (kurtosis - 3) if kurtosis > 3 else 500
    expected = -stats.t.ppf(0.01, nu, 0, np.sqrt(variance * (nu - 2) / nu))
    assert run(f"mfvk:dynamics={dynamics}", RETURNS)["forecasts"]["var_99"][0] == pytest.approx(expected)


def test_shuffles_depend_on_the_seed_and_on_nothing_later():
    returns = bar_returns(300)
    model = "mfvk:shuffles=150"
    whole = run(model, returns)["forecasts"]["quantiles"]
    np.testing.assert_array_equal(run(model, returns[:200], latest=True)["forecasts"]["quantiles"][0], whole[80])
    np.testing.assert_allclose(run(model, returns / 100)["forecasts"]["quantiles"] * 100, whole, rtol=1e-4, atol=1e-9)


def test_the_seed_matters_less_as_the_root_of_the_shuffles():
    def noise(shuffles):
        first, second = (
            run(f"mfvk:shuffles={shuffles}", bar_returns(200), seed=seed)["forecasts"]["sd"] for seed in (0, 1)
        )
        return np.log(first / second).std()

    assert 5 < noise(20) / noise(2000) < 20
