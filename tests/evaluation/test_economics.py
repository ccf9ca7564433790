import numpy as np
import pytest
from forecast_tables import assert_size, figures, market, rejections
from scipy import integrate, optimize, stats

from densfc_cli.core.dates import ONE_DAY, ONE_WEEK
from densfc_cli.core.tables import Table
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.allocation import best_weights, certainty_equivalent
from densfc_cli.evaluation.direction import anatolyev_gerko, pesaran_timmermann
from densfc_cli.evaluation.economics import economics
from densfc_cli.evaluation.steps import steps_a_year


def worth(observed, scale, mean, risk_free=0.0):
    dates = np.busday_offset("2020-01-01", np.arange(len(scale)))
    return economics(
        Table.of("forecasts", figures(observed, scale, mean=mean) | {"origin": dates - ONE_DAY, "date": dates}),
        1,
        risk_free,
    )


def test_the_statistics_are_the_papers_formulas():
    random = np.random.default_rng(0)
    y = random.standard_normal(400) + 0.2
    s = np.sign(0.2 * y + random.standard_normal(400) + 0.5)
    px = np.mean(s > 0)
    py = np.mean(y > 0)
    n = len(y)
    chance = px * py + (1 - px) * (1 - py)
    variance_of_chance = ((2 * py - 1) ** 2 * px * (1 - px) + (2 * px - 1) ** 2 * py * (1 - py)) / n
    variance = chance * (1 - chance) / n - variance_of_chance - 4 * px * py * (1 - px) * (1 - py) / n**2
    assert pesaran_timmermann(s, y).statistic == pytest.approx((np.mean(s * y > 0) - chance) / np.sqrt(variance))
    variance = 4 / n**2 * px * (1 - px) * np.sum((y - y.mean()) ** 2)
    assert anatolyev_gerko(s, y).statistic == pytest.approx((np.mean(s * y) - s.mean() * y.mean()) / np.sqrt(variance))


def test_size_and_power_when_the_rare_call_comes_on_volatile_days():
    def p_values(seed, skill):
        y, scale = market(750, seed)
        signs = np.sign(1.9 - scale + skill * y / scale)
        return [test(signs, y).p_value for test in (pesaran_timmermann, anatolyev_gerko)]

    assert_size([p_values(seed, 0) for seed in range(1000)])
    assert rejections([p_values(seed, 0.15) for seed in range(50)]).min() > 0.9


def test_the_strategies_by_hand():
    results = worth(np.array([2.0, -1, -3, 4, 0, 6]), np.ones(6), np.array([1.0, 1, -1, -1, 1, 0]))
    expected = {"direction": 2 / 4, "long_short_return": 0, "long_only_return": 1 / 6, "long_only_share": 1 / 12}
    for name, value in expected.items():
        assert (
            results[f"{name}_mean", None].statistic == results[f"{name}_median", None].statistic == pytest.approx(value)
        )


def test_a_forecast_without_drift_makes_no_call():
    results = worth(*market(100), 1e-15)
    assert all(results[f"{test}_median", None].note for test in ("direction", "pesaran_timmermann", "anatolyev_gerko"))


@pytest.mark.parametrize("aversion", [1.0, 2.5, 10.0])
@pytest.mark.parametrize(("nu", "scale"), [(1e6, 0.02), (3.0, 0.012), (2.05, 0.03)])
def test_the_weight_maximises_expected_utility_by_quadrature(aversion, nu, scale):
    law = stats.t(nu, 0.0002, scale)
    cash = 0.0001
    z = np.linspace(-7, 7, 14001)
    returns = law.ppf(stats.norm.cdf(np.clip(z, -3.7, 3.7)))

    def disutility(weight):
        wealth = weight * np.exp(returns) + (1 - weight) * np.exp(cash)
        utility = np.log(wealth) if aversion == 1 else wealth ** (1 - aversion) / (1 - aversion)
        return -integrate.simpson(utility * stats.norm.pdf(z), x=z)

    best = optimize.minimize_scalar(disutility, bounds=(0, 1), options={"xatol": 1e-7}).x
    assert best_weights(law.ppf(LEVELS)[None], cash, aversion)[0] == pytest.approx(best, abs=1e-3)


def test_the_weight_stays_between_nothing_and_all():
    quantiles = np.array([[-0.01], [0.01]]) + 0.01 * stats.norm.ppf(LEVELS)
    assert best_weights(quantiles, 0.0, 5.0).tolist() == [0, 1]
    assert 0 < best_weights(1e3 * stats.t.ppf(LEVELS, 2.1)[None], 0.0, 10.0)[0] < 1


def test_the_certainty_equivalent_is_the_thesis_formula():
    random = np.random.default_rng(1)
    weights = random.random(200)
    returns = 0.02 * random.standard_normal(200)
    wealth = 1 + weights * np.expm1(returns) + (1 - weights) * np.expm1(1e-4)
    assert np.expm1(certainty_equivalent(weights, returns, 1e-4, 5.0)) == pytest.approx(
        np.mean(wealth**-4) ** -0.25 - 1
    )
    assert certainty_equivalent(weights, returns, 1e-4, 1.0) == pytest.approx(np.log(wealth).mean())


def test_an_investor_who_stays_in_cash_earns_the_risk_free_rate():
    results = worth(*market(100), -1.0, risk_free=3.5)
    assert results["weight", 5.0].statistic == 0 and results["certainty_equivalent", 5.0].statistic == pytest.approx(
        3.5
    )


def test_the_year_follows_the_dates():
    days = np.datetime64("2020-01-01") + np.arange(700) * ONE_DAY
    for dates, steps in ((days[np.is_busday(days)], 252), (days, 365), (days[::7], 52)):
        assert round(steps_a_year(np.full(len(dates), "NaT", "M8[D]"), dates, 1)) == steps
    assert steps_a_year(days[::7] - ONE_WEEK, days[::7], 5) == steps_a_year(days[::7] - ONE_DAY, days[::7], 1) == 252


def test_weekly_forecasts_of_five_days_without_origins_make_fifty_periods_a_year():
    fridays = np.datetime64("2020-01-03") + np.arange(100) * ONE_WEEK
    assert steps_a_year(np.full(100, "NaT", "M8[D]"), fridays, 5) / 5 == 50.4
