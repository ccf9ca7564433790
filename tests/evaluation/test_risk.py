import itertools

import numpy as np
import pytest
import scoringrules
from forecast_tables import assert_size, figures, market, rejections
from scipy import stats

from densfc_cli.evaluation import breaches
from densfc_cli.evaluation.risk import _without_overlap
from densfc_cli.evaluation.scores import fz0, quantile_loss
from densfc_cli.evaluation.shortfall import shortfall_tests

SCALE = market(750)[1]


def var_p_values(hits, rate):
    tests = (breaches.kupiec(hits, rate), breaches.independence(hits), breaches.conditional_coverage(hits, rate))
    return [test.p_value for test in (*tests, breaches.dynamic_quantile(hits, SCALE, rate, 0))]


def es_tests(observed, forecast):
    return shortfall_tests(observed, *(forecast[name] for name in ("quantiles", "var_975", "es_975", "sd")), 0.025, 0)


def test_the_ratios_equal_scipys_g_tests():
    hits = np.random.default_rng(0).random(750) < 0.08
    coverage = stats.power_divergence([hits.sum(), (~hits).sum()], [37.5, 712.5], lambda_=0).statistic
    markov = stats.chi2_contingency(stats.contingency.crosstab(hits[:-1], hits[1:]).count, False, 0).statistic
    assert breaches.kupiec(hits, 0.05).statistic == pytest.approx(coverage)
    assert breaches.independence(hits).statistic == pytest.approx(markov)
    assert breaches.conditional_coverage(hits, 0.05).statistic == pytest.approx(coverage + markov)


def test_exact_p_values_equal_a_count_of_every_sequence():
    every = np.array(list(itertools.product([False, True], repeat=9)))[1:-1]
    counts = every.sum(axis=1)
    chances = 0.2**counts * 0.8 ** (9 - counts)
    ratios, p_values = np.array([breaches.independence(hits)[:2] for hits in every]).T
    expected = [np.mean(ratios[counts == count] >= ratio - 1e-9) for ratio, count in zip(ratios, counts, strict=True)]
    np.testing.assert_allclose(p_values, expected)
    for test in (breaches.kupiec, breaches.conditional_coverage):
        ratios, p_values = np.array([test(hits, 0.2)[:2] for hits in (*every, np.zeros(9, bool), np.ones(9, bool))]).T
        weights = np.append(chances, [0.8**9, 0.2**9])
        np.testing.assert_allclose(p_values, [weights[ratios >= ratio - 1e-9].sum() for ratio in ratios])


@pytest.mark.parametrize(("share", "var"), [(0.06, SCALE), (0.06, np.full(750, 2.0)), (0.0, SCALE), (1.0, SCALE)])
def test_dq_equals_its_regression(share, var):
    hits = np.random.default_rng(1).random(750) < share
    design = np.column_stack([np.ones(746), var[4:], *(hits[4 - lag : -lag] for lag in range(1, 5))])
    fitted = design @ np.linalg.lstsq(design, hits[4:] - 0.05)[0]
    assert breaches.dynamic_quantile(hits, var, 0.05, 0).statistic == pytest.approx(fitted @ fitted / (0.05 * 0.95))


def test_the_zones_are_basels_on_the_last_250_days():
    def light(count):
        return breaches.traffic_light(np.r_[np.ones(100, bool), np.arange(250) < count], 0.01)

    assert [light(count).note for count in range(12)] == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    # The Basel Committee's (1996) Table 2: 89.22% of right models have at most 4 breaches.
    assert light(5)[:2] == pytest.approx((5, 1 - 0.8922), abs=1e-4)
    assert light(0).p_value == 1


def test_var_tests_have_their_size():
    draws = np.random.default_rng(2).random((400, 750))
    assert_size([var_p_values(row < 0.05, 0.05) for row in draws], least=0.015)
    assert_size([var_p_values(row < 0.01, 0.01) for row in draws], least=0.01)


def test_var_tests_have_power():
    draws = np.random.default_rng(3).random((50, 750))
    assert rejections([var_p_values(row < 0.1, 0.05) for row in draws])[[0, 2, 3]].min() > 0.9
    clustered = np.repeat(draws[:, :375] < 0.05, 2, axis=1)
    assert rejections([var_p_values(row, 0.05) for row in clustered])[1:].min() > 0.9


def test_es_statistics_equal_their_plain_versions():
    observed, _ = market(750, 4)
    forecast = figures(observed, SCALE)
    hit = observed < -forecast["var_975"]
    loss = -observed[hit]
    es = forecast["es_975"][hit]
    t = stats.ttest_1samp((loss - es) / forecast["sd"][hit], 0).statistic
    expected = [t, 1 - np.mean(loss / es), 1 - np.sum(loss / es) / (750 * 0.025)]
    np.testing.assert_allclose([result.statistic for result in es_tests(observed, forecast)], expected)


def test_es_tests_have_their_size_and_power():
    right = figures(SCALE, SCALE)
    assert_size([[test.p_value for test in es_tests(market(750, seed)[0], right)] for seed in range(400)])
    normal = figures(SCALE, SCALE * np.sqrt(2), nu=1000)
    outcomes = [market(750, seed, nu=4)[0] for seed in range(50)]
    assert (rejections([[test.p_value for test in es_tests(y, normal)] for y in outcomes]) > [0.7, 0.7, 0.2]).all()
    narrow = figures(SCALE, 0.75 * SCALE)
    assert rejections([es_tests(market(750, seed)[0], narrow)[2].p_value for seed in range(50)]) > 0.9


def test_tail_losses_are_least_at_the_true_var_and_es():
    outcomes = stats.norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    var = stats.norm.isf(0.025)
    es = stats.norm.pdf(var) / 0.025
    expected = scoringrules.quantile_score(outcomes, -var, 0.025, backend="numpy")
    np.testing.assert_allclose(quantile_loss(var, outcomes, 0.025), expected)
    losses = {(a, b): fz0(var * a, es * b, outcomes, 0.025).mean() for a in (0.98, 1, 1.02) for b in (0.98, 1, 1.02)}
    assert min(losses, key=losses.get) == (1, 1) and losses[1, 1] == pytest.approx(np.log(es), abs=1e-4)


def test_tests_of_overlapping_sums_keep_their_size_and_have_power():
    sums = np.random.default_rng(0).standard_normal((300, 2005)).cumsum(axis=1)
    sums = (sums[:, 5:] - sums[:, :-5]) / np.sqrt(5)

    def rejected(var):
        def p_value(hits):
            return _without_overlap(lambda days: [breaches.kupiec(hits[days], 0.05)], 1, 2000, 5)[0].p_value

        return np.mean([p_value(row < -var) <= 0.05 for row in sums])

    assert rejected(1.645) < 0.06 and rejected(1.2) > 0.95
