"""The optimiser, on problems whose minima are known."""

import numpy as np
from scipy import optimize

from densfc_cli.estimation.optimiser import minimise, minimise_on_simplex


def rosenbrock(rows, x):
    return optimize.rosen(x.T) / 100, np.array([optimize.rosen_der(point) for point in x]) / 100


def test_it_finds_rosenbrocks_minimum_and_the_one_at_a_bound():
    starts = np.array([[[-1.2, 1.0]], [[0.0, -1.0]]])
    lower = np.full(2, -2.0)
    free, bounded = (minimise(rosenbrock, starts, lower, np.array([top, 2.0])) for top in (2.0, 0.5))
    assert free.converged.all() and bounded.converged.all()
    np.testing.assert_allclose(free.x, 1, atol=1e-4)
    np.testing.assert_allclose(bounded.x, [[0.5, 0.25]] * 2, atol=1e-6)


def test_the_best_start_wins():
    def two_wells(rows, x):
        return ((x**2 - 1) ** 2 + 0.3 * x)[:, 0], 4 * x * (x**2 - 1) + 0.3

    assert minimise(two_wells, np.array([[[0.9], [-0.9]]]), np.array([-3.0]), np.array([3.0])).x[0, 0] < -1


def test_a_problem_without_a_value_fails_alone():
    def objective(rows, x):
        return np.where(rows == 0, np.nan, (x**2).sum(axis=1)), 2 * x

    optimum = minimise(objective, np.ones((2, 1, 2)), np.full(2, -5.0), np.full(2, 5.0))
    assert optimum.converged.tolist() == [False, True]


def test_the_simplex_search_projects_a_point():
    target = np.array([0.9, 0.5, -0.4])
    optimum = minimise_on_simplex(lambda rows, w: (((w - target) ** 2).sum(axis=1), 2 * (w - target)), 1, 3)
    np.testing.assert_allclose(optimum.x, [[0.7, 0.3, 0.0]], atol=1e-6)
