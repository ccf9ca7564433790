import numpy as np
import pytest

from densfc_cli.simulation.fractal import Mrw, Msm, embedding_lags, fractional_noise


def draws(process, length, paths):
    rng = np.random.default_rng(0)
    return np.array([process.draw(length, rng) for _ in range(paths)])


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("method", ["draw", "draw_in_pairs"])
def test_fractional_noise_has_its_covariance_matrix(hurst, method):
    paths = getattr(fractional_noise(11, hurst), method)(np.random.default_rng(0), 200_001)
    k = np.abs(np.arange(11)[:, None] - np.arange(11))
    expected = (np.abs(k - 1) ** (2 * hurst) - 2 * k ** (2 * hurst) + (k + 1) ** (2 * hurst)) / 2
    assert paths.shape == (200_001, 11)
    np.testing.assert_allclose(paths.T @ paths / len(paths), expected, atol=0.015)


def test_the_embedding_is_a_quick_size_and_long_enough():
    assert [len(embedding_lags(n)) - 1 for n in (2, 7, 1000, 4999, 5001)] == [2, 8, 1000, 5000, 5120]


def test_the_walks_log_volatility_has_its_covariances_and_unit_variance():
    paths = draws(Mrw(lambda2=0.1, integral_scale=50), 100, 6000)
    logs = np.log(np.abs(paths)) - np.log(np.abs(paths)).mean()
    covariances = [np.mean(logs[:, lag:] * logs[:, :-lag]) for lag in (1, 9, 60)]
    np.testing.assert_allclose(covariances, [0.1 * np.log(25), 0.1 * np.log(5), 0], atol=0.015)
    assert paths.var() == pytest.approx(1, abs=0.03)


def test_the_walk_can_carry_fractional_noise():
    signs = np.sign(draws(Mrw(hurst=0.7), 200, 500))
    assert np.mean(signs[:, 1:] * signs[:, :-1]) == pytest.approx(2 / np.pi * np.arcsin(2**0.4 - 1), abs=0.015)


def test_the_markov_switching_moments_are_calvet_and_fishers():
    squares = draws(Msm(components=3, m0=1.5, growth=3.0, switching=0.6), 100, 8000) ** 2
    staying = 0.4 ** (3.0 ** -np.arange(3))
    assert squares.mean() == pytest.approx(1, abs=0.02)
    assert np.mean(squares**2) == pytest.approx(3 * 1.25**3, rel=0.04)
    assert np.mean(squares[:, 4:] * squares[:, :-4]) == pytest.approx(np.prod(1 + 0.25 * staying**4), rel=0.03)
