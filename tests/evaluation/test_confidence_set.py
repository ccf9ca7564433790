import numpy as np
import pytest
from arch.bootstrap import MCS
from forecast_tables import assert_size, rejections

from densfc_cli.evaluation.comparison import gneiting_ranjan, hac_lags, long_run_variance
from densfc_cli.evaluation.confidence_set import METHODS, Bootstrap, set_p_values


def p_values(losses, seed=0):
    bootstrap = Bootstrap.of(losses, 1, seed)
    return {method: set_p_values(losses, bootstrap, method) for method in METHODS}


@pytest.mark.parametrize(("method", "theirs"), [("T_max", "max"), ("T_R", "R")])
def test_the_p_values_are_archs_within_monte_carlo_error(method, theirs):
    noise = np.random.default_rng(0).standard_normal((513, 7))
    losses = noise[1:] + 0.5 * noise[:-1] + [0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.6]
    peer = MCS(losses, 0.1, reps=4000, block_size=8, method=theirs, seed=0)
    peer.compute()
    expected = peer.pvalues.sort_index()["Pvalue"].to_numpy()
    ours = p_values(losses)[method]
    assert (np.abs(ours - expected) <= 3 * np.sqrt(expected * (1 - expected) * (1 / 2000 + 1 / 4000)) + 1e-3).all()
    assert 1 < len(peer.included) < 7


def test_size_and_power():
    random = np.random.default_rng(1)
    samples = random.standard_normal((400, 100, 4))
    assert_size([[p.min() for p in p_values(losses, seed).values()] for seed, losses in enumerate(samples)], 0.1)
    for losses in samples[:10]:
        assert all(p[3] < 0.1 for p in p_values(losses + np.array([0, 0, 0, 0.9])).values())


def test_twins_share_their_fate_and_a_constant_handicap_is_found():
    losses = np.random.default_rng(2).random((100, 2))
    for method, p in p_values(losses[:, [0, 1, 0, 1]]).items():
        np.testing.assert_array_equal(p, np.tile(p_values(losses)[method], 2))
    for p in p_values(losses[:, [0, 0]] + [0, 0.1]).values():
        assert p[0] == 1 and p[1] < 0.001


def test_a_comparison_allows_for_overlapping_outcomes():
    noise = np.random.default_rng(3).standard_normal((1000, 2004))
    overlapping = sum(noise[:, lag : lag + 2000] for lag in range(5))
    assert_size([gneiting_ranjan(20 + row, np.full(2000, 20.0), horizon=5).p_value for row in overlapping])


@pytest.mark.parametrize(("horizon", "days"), [(2, 40), (5, 100), (10, 200)])
def test_a_comparison_of_the_shortest_overlapping_records_keeps_near_its_size(horizon, days):
    """Sums of `horizon` independent days. By the normal law, 11% to 12% of these samples reject."""
    walks = np.random.default_rng(4).standard_normal((2000, days + horizon)).cumsum(axis=1)
    sums = walks[:, horizon:] - walks[:, :-horizon]
    assert 0.04 < rejections([gneiting_ranjan(20 + row, np.full(days, 20.0), horizon).p_value for row in sums]) < 0.08


def test_the_critical_value_of_a_wide_window_is_kiefer_and_vogelsangs():
    """Their (2005) cubic in the window's share b of the record, for Bartlett's kernel at 97.5%."""
    noise = np.random.default_rng(5).standard_normal(100)
    noise = noise - noise.mean()
    b = (hac_lags(100, 5) + 1) / 100
    critical = 1.96 + 2.9694 * b + 0.416 * b**2 - 0.5324 * b**3
    shift = critical * np.sqrt(long_run_variance(noise, hac_lags(100, 5)) / 100)
    assert gneiting_ranjan(noise + shift, np.zeros(100), 5)[:2] == pytest.approx((critical, 0.05), abs=2e-3)
