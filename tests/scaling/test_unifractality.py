import tracemalloc

import numpy as np
import pytest

from densfc_cli.core.threads import JOBS
from densfc_cli.scaling.multifractal import MultifractalEstimator
from densfc_cli.scaling.resampling import shuffler
from densfc_cli.scaling.scales import ScaleRange, parse_q
from densfc_cli.scaling.unifractality import UnifractalityTest, statistics
from densfc_cli.simulation.fractal import Fgn, Mrw, Msm

Q = parse_q("0:2.5:0.1")


def make_test(length, null="fgn", reps=199, method="mfdfa", seed=0):
    return UnifractalityTest(MultifractalEstimator(method, ScaleRange(5, length // 15), Q), length, null, reps, seed)


def rejections(test, samples, groups=None):
    groups = np.zeros(len(samples[0]), np.int64) if groups is None else groups
    return np.mean([test.run(sample, groups).p_values <= 0.05 for sample in samples], axis=0)


def paths(process, length, count):
    rng = np.random.default_rng(7)
    return [process.draw(length, rng) for _ in range(count)]


def test_the_statistics_are_the_derivatives_of_a_known_spectrum():
    # The walk has H(q) = 1/2 + λ² (2 - q) / 2, so H' = -λ²/2 and τ'' = -λ².
    np.testing.assert_allclose(statistics((0.5 + 0.02 * (2 - Q))[None], Q), [[-0.02, 0.02, -0.04, 0.04]])


@pytest.mark.parametrize("method", ["mfdfa", "mfcma"])
def test_size_and_power_at_1000_returns(method):
    """Table 4.1 has a power near 0.67, and independent NumPy scripts 0.61."""
    test = make_test(1000, method=method)
    size = rejections(test, paths(Fgn(), 1000, 600))
    assert (size > 0.025).all() and (size < 0.08).all()
    assert (rejections(test, paths(Mrw(), 1000, 300)) > 0.55).all()
    assert (rejections(test, paths(Msm(), 1000, 100)) > 0.7).all()


@pytest.mark.parametrize("pattern", [False, True])
def test_shuffling_keeps_its_size_on_fat_tails_where_the_gaussian_null_does_not(pattern):
    slots = np.tile(np.arange(26), 30)
    samples = np.random.default_rng(0).standard_t(4, (400, 780))
    if pattern:
        samples *= 1 + 8 * (slots / 25 - 0.5) ** 2
    assert (rejections(make_test(780, "shuffle", 39), samples, slots if pattern else None) <= 0.08).all()
    assert (rejections(make_test(780, reps=39), samples[:100]) > 0.5).all()


def test_shuffling_has_power_against_the_walk():
    assert (rejections(make_test(5000, "shuffle", 39), paths(Mrw(), 5000, 60)) > 0.2).all()


def test_a_shuffle_is_uniform_within_each_group_and_never_leaves_it():
    series = shuffler(np.arange(6.0), np.array([7, 2, 7, 2, 7, 9]))(np.random.default_rng(0), 12_000)
    orders, counts = np.unique(series, axis=0, return_counts=True)
    assert len(orders) == 12 and counts.min() > 900
    assert set(series[:, 1]) == {1, 3} and set(series[:, 5]) == {5}


def test_stale_prices_are_counted_and_cause_no_rejection():
    test = make_test(16_384, reps=99)
    groups = np.zeros(16_384, np.int64)
    for sample in paths(Fgn(), 16_384, 5):
        stale = np.concatenate((sample[:8000], np.zeros(32), sample[8032:]))
        clean = test.run(sample, groups)
        result = test.run(stale, groups)
        assert clean.flat == 0 < result.flat
        # They move no statistic by a tenth of its critical value.
        assert (np.abs(result.values - clean.values) < 0.1 * np.abs(clean.critical[1])).all()


@pytest.mark.parametrize("null", ["fgn", "shuffle"])
def test_p_values_and_critical_values_agree_for_any_number_of_jobs(null):
    groups = np.zeros(2000, np.int64)
    results = []
    for jobs in (1, 3):
        token = JOBS.set(jobs)
        test = make_test(2000, null)
        results.append([test.run(sample, groups) for sample in paths(Mrw(lambda2=0.01), 2000, 8)])
        JOBS.reset(token)
    for one, three in zip(*results, strict=True):
        np.testing.assert_array_equal(one.critical, three.critical)
        beyond = (one.values - one.critical) * [-1, 1, -1, 1] > 0
        np.testing.assert_array_equal(beyond, one.p_values <= np.array([[0.1], [0.05], [0.01]]))


def test_memory_does_not_grow_with_the_replications():
    (sample,) = paths(Fgn(), 2000, 1)
    peaks = []
    token = JOBS.set(1)
    for reps in (100, 100, 2000):
        tracemalloc.start()
        make_test(2000, reps=reps).run(sample, np.zeros(2000, np.int64))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    JOBS.reset(token)
    assert peaks[2] < 1.1 * peaks[1]
