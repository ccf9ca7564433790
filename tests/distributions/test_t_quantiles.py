"""The polynomial for the t's quantiles, against closed forms and the distribution function."""

import numpy as np
import pytest
from scipy import special, stats

from densfc_cli.distributions.laws import LocationScale
from densfc_cli.distributions.levels import LEVELS, MEDIAN
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.distributions.t_quantiles import t_quantiles

LOWER = LEVELS[None, :MEDIAN]


def test_two_and_four_degrees_of_freedom_have_their_closed_forms():
    """Shaw (2006)."""
    a = 4 * LOWER * (1 - LOWER)
    of_two = (2 * LOWER - 1) * np.sqrt(2 / a)
    of_four = -2 * np.sqrt(np.cos(np.arccos(np.sqrt(a)) / 3) / np.sqrt(a) - 1)
    np.testing.assert_allclose(t_quantiles(np.array([[2.0], [4.0]]), LOWER), np.vstack((of_two, of_four)), rtol=1e-11)


def test_the_relative_error_is_below_1e_11_throughout():
    random = np.random.default_rng(0)
    nu = 1 / random.uniform(1e-4, 0.5, (500, 1))
    levels = special.ndtr(-random.uniform(0.02, 6, (500, 40)))
    t = t_quantiles(nu, levels)
    error = (special.stdtr(nu, t) - levels) / stats.t.pdf(t, nu)
    assert np.abs(error / t).max() < 1e-11


def test_levels_and_degrees_of_freedom_beyond_the_polynomial_are_scipys():
    nu = np.array([[0.7], [1.9], [5.0], [1e6], [np.inf], [np.nan]])
    levels = np.array([[0, 1e-300, 1e-12, 1e-9, 0.01, 0.1, 0.3, 0.5, 0.7, 0.99, 1 - 1e-12, 1, np.nan]])
    np.testing.assert_allclose(t_quantiles(nu, levels), special.stdtrit(nu, levels), rtol=1e-7, atol=1e-15)


@pytest.mark.parametrize("row", [0, 17, 130])
def test_a_row_has_the_same_bits_alone(row):
    random = np.random.default_rng(1)
    shape = np.column_stack((random.uniform(2.05, 30, 131), random.uniform(0.5, 2, 131)))
    skewed = LocationScale(SkewT(), np.zeros(131), np.ones(131), shape)
    symmetric = LocationScale.student_t(np.zeros(131), np.ones(131), shape[:, 0])
    for law in (skewed, symmetric):
        np.testing.assert_array_equal(law[row : row + 1].ppf(LEVELS[None])[0], law.ppf(LEVELS[None])[row])
