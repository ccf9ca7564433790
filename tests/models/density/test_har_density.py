"""`har-density`, the anchors of `lqd` and the two forms of `skewt-var`, against known truths."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.density import DensityTarget
from densfc_cli.core.errors import OptionError
from densfc_cli.core.remarks import Remarks
from densfc_cli.distributions.periods import Periods, Smoothing
from densfc_cli.market.calendars.frequency import DAILY
from densfc_cli.market.panels.cross_sections import Samples
from densfc_cli.models.density.har_density import jeffreys_centroid
from densfc_cli.models.density.har_scale import ScaleHar, measure_scales
from densfc_cli.models.density.reduction import GriddedPeriods
from densfc_cli.models.density.skewt_var import SkewtVar, unit_moments
from densfc_cli.models.registry import parse_models


def forecasts(returns, *models, **plan):
    dates = np.busday_offset("2020-01-06", np.arange(len(returns)))
    counts = np.full(len(returns), returns.shape[1])
    samples = Samples("X", "x.csv", dates, counts, returns.flatten(), DAILY, DAILY.after, Remarks())
    parsed = parse_models(models)
    plan = Plan(**{"target": "intraday", "window": len(returns)} | plan)
    return backtest(DensityTarget.of(samples, parsed, plan, Smoothing()), parsed)["forecasts"]


def periods_of(returns, bandwidth):
    days, bars = returns.shape
    return Periods(returns.flatten(), np.full(days, bars), np.full(days, bandwidth), Smoothing())


def stochastic_volatility(days, bars):
    """Normal returns whose log standard deviation is an AR(1) with coefficient 0.9 and shocks of 0.25."""
    rng = np.random.default_rng(5)
    log_sd = np.zeros(days)
    for day in range(1, days):
        log_sd[day] = 0.9 * log_sd[day - 1] + 0.25 * rng.standard_normal()
    return log_sd, 0.3 * np.exp(log_sd)[:, None] * rng.standard_normal((days, bars))


def test_the_centroid_has_the_least_mean_divergence():
    masses = np.random.default_rng(1).dirichlet(np.full(6, 0.3), size=20)

    def divergence(logits):
        q = special.softmax(logits)
        return ((masses - q) * np.log(masses / q)).sum(axis=1).mean()

    best = special.softmax(optimize.minimize(divergence, np.zeros(6)).x)
    np.testing.assert_allclose(jeffreys_centroid(masses.mean(axis=0), np.log(masses).mean(axis=0)), best, atol=1e-5)


@pytest.mark.parametrize("horizon", [1, 5])
def test_the_regression_finds_the_true_forecast_of_the_scale(horizon):
    log_sd, returns = stochastic_volatility(3000, 200)
    scales = measure_scales(periods_of(returns, 0.01))
    truth = np.log(0.3 * np.sqrt(2 / np.pi)) + 0.9**horizon * log_sd
    errors = ScaleHar.fit(scales, horizon, is_intraday=True).forecasts(scales) - truth
    assert np.sqrt(np.mean(errors**2)) < 0.15 * np.std(truth) * horizon**0.25


def test_without_the_centroid_the_quantiles_are_those_of_the_true_mixture():
    log_sd, returns = stochastic_volatility(900, 300)
    table = forecasts(returns, "har-density:centroid=0", window=860)
    # The outcome is a kernel density, which is wider than its returns.
    sd = 0.3 * np.exp(0.9 * log_sd[859:]) * np.hypot(1, 1.06 * 300**-0.2)
    shocks = 0.25 * stats.norm.ppf((np.arange(200) + 0.5) / 200)
    for column, level in (("var_95", 0.05), ("var_99", 0.01)):
        beyond = stats.norm.cdf(-table[column][:, None] / (sd[:, None] * np.exp(shocks))).mean()
        assert beyond == pytest.approx(level, rel=0.15)


def test_a_stuck_feed_does_not_take_the_next_forecast_to_zero():
    returns = np.random.default_rng(2).normal(0, 0.3, (100, 78))
    returns[-1] = 0
    table = forecasts(returns, "har-density")
    assert table["status"][0] == "ok" and table["sd"][0] > 0.6 * 0.3


@pytest.mark.parametrize("days_since", [0, 1, 10])
def test_a_feed_that_is_stuck_for_a_month_leaves_the_var_as_it_was(days_since):
    returns = np.random.default_rng(2).normal(0, 0.3, (120 + days_since, 78))
    sound = forecasts(returns, "har-density")
    returns[100:120] = 0
    stuck = forecasts(returns, "har-density")
    assert stuck["status"][0] == "ok"
    assert stuck["var_99"][0] == pytest.approx(sound["var_99"][0], rel=0.15)


def test_far_ahead_the_regression_does_not_take_overlapping_errors_for_independent_ones():
    """After 30 days the truth has forgotten where it was. The first horizon's ridge errs 42% more than the mean."""
    _, returns = stochastic_volatility(3000, 50)
    scales = measure_scales(periods_of(returns, 0.01))
    errors = []
    for stop in range(60, 2970, 10):
        window = scales.take(slice(stop - 60, stop))
        forecast = ScaleHar.fit(window, 30, is_intraday=True).forecasts(window)[-1]
        errors.append(scales.log_scale[stop + 29] - np.array([forecast, window.log_scale.mean()]))
    of_regression, of_mean = np.sqrt(np.mean(np.square(errors), axis=0))
    assert of_regression < 1.35 * of_mean


def test_the_order_of_a_cross_sections_assets_changes_nothing():
    _, returns = stochastic_volatility(60, 30)
    given = forecasts(returns, "har-density", target="cross-section")
    backwards = forecasts(returns[:, ::-1], "har-density", target="cross-section")
    np.testing.assert_allclose(backwards["density"], given["density"], atol=1e-6)


def test_a_horizon_longer_than_the_window_has_a_forecast_that_owes_nothing_to_the_others():
    _, returns = stochastic_volatility(20, 30)
    far = forecasts(returns, "har-density", horizon=30)
    assert set(far["status"]) == {"ok"}
    np.testing.assert_array_equal(far["density"][:2], forecasts(returns, "har-density", horizon=2)["density"])


def test_lqd_moves_with_returns_and_anchor_alike():
    _, returns = stochastic_volatility(60, 78)
    at_zero = forecasts(returns, "lqd")
    shifted = forecasts(returns + 0.2, "lqd:anchor=0.2", "lqd")
    assert shifted["median"][0] - 0.2 == pytest.approx(at_zero["median"][0], abs=1e-3)
    assert shifted["median"][1] - 0.2 != pytest.approx(at_zero["median"][0], abs=1e-3)


def test_lqd_keeps_the_quantile_that_it_is_anchored_by():
    """Every period is one sample, stretched about its density's lower quartile, which lies at -1."""
    sample = stats.norm.ppf((np.arange(100) + 0.5) / 100)
    bandwidth = 1.06 * sample.std(ddof=1) * 100**-0.2
    quartile = optimize.brentq(lambda x: stats.norm.cdf(x, sample, bandwidth).mean() - 0.25, -3, 0)
    log_sd, _ = stochastic_volatility(60, 1)
    table = forecasts(np.exp(log_sd)[:, None] * (sample - quartile) - 1, "lqd:level=0.25,tails=exponential")
    cdf = integrate.cumulative_trapezoid(table["density"][0], table["grid"][0], initial=0)
    assert np.interp(-1, table["grid"][0], cdf) == pytest.approx(0.25, abs=2e-3)


def test_lqd_takes_one_anchor():
    with pytest.raises(OptionError, match="one anchor"):
        parse_models(("lqd:anchor=-1,level=0.5",))


def equation_10(u, mode, scale, nu, asymmetry):
    """Of Kokoszka et al. (2019), with the mode and the scale in their places."""
    ratio = np.where(u <= mode, (1 + asymmetry) / (1 - asymmetry), (1 - asymmetry) / (1 + asymmetry))
    return np.sqrt(1 - asymmetry**2) * stats.t.pdf((u - mode) / scale * np.sqrt(ratio), nu) / scale


def test_the_moments_of_the_unit_law_are_those_of_equation_10():
    first, second = (
        integrate.quad(lambda u, power: u**power * equation_10(u, 0, 1, 6, 0.6), -np.inf, np.inf, args=(power,))[0]
        for power in (1, 2)
    )
    assert unit_moments(np.array(6.0), np.array(2.0)) == pytest.approx((first, second - first**2))


def test_the_texts_parameters_are_those_of_equation_10_and_step_2():
    x = np.linspace(-12, 12, 4001)
    truth = equation_10(x, 0.4, 0.7, 6, -0.3)
    levels = (np.arange(4000) + 0.5) / 4000
    sample = np.interp(levels, integrate.cumulative_trapezoid(truth, x, initial=0), x)
    # The fit owes nothing to the kernel, however wide.
    gridded = GriddedPeriods(periods_of(sample[None], bandwidth=5.0), slice(0, 1), x)
    reduction = SkewtVar(form="text").reduce(gridded, slice(0, 1))
    scores = np.array([0.4, np.log(0.7**2), stats.t.logcdf(2, 6), -0.3])
    np.testing.assert_allclose(reduction.scores(slice(0, 1))[0], scores, atol=5e-3)
    np.testing.assert_allclose(reduction.density(scores), truth, atol=1e-4)
