"""The likelihood of GARCH and GJR in lanes, against the one that is composed of a mean, a variance and a law."""

import numba
import numpy as np
import pytest

from densfc_cli.core import kernels
from densfc_cli.core.arrays import Windows
from densfc_cli.core.lanes import WIDTH
from densfc_cli.models.returns.garch import gjr_lanes
from densfc_cli.models.returns.garch.base import DISTS
from densfc_cli.models.returns.garch.garch import GarchVariance, GjrVariance
from densfc_cli.timeseries.arma import Arma
from densfc_cli.timeseries.likelihood import Likelihood, WindowLikelihood

RETURNS = 0.1 + 2.3 * np.random.default_rng(0).standard_t(4, 1500)
WINDOWS = Windows(np.array([0, 3, 700, 1, 1460, 20, 500]), np.array([1500, 36, 1013, 257, 1500, 1020, 564]))
ROWS = np.arange(len(WINDOWS))
LAWS = ["normal", "t", "skewt"]


def likelihood_and_points(dist, variance=GjrVariance, ar=1, returns=RETURNS):
    model = Likelihood(Arma(ar, 0), variance(), DISTS[dist])
    likelihood = WindowLikelihood(model, returns, WINDOWS, np.full(len(WINDOWS), 3.0))
    start = likelihood.candidates()[:, 0, -1]
    return likelihood, start * np.random.default_rng(1).uniform(0.7, 1.0, start.shape)


@pytest.mark.parametrize("dist", LAWS)
@pytest.mark.parametrize(("variance", "ar"), [(GjrVariance, 1), (GjrVariance, 0), (GarchVariance, 1)])
def test_the_loss_and_its_gradient_are_the_composed_ones(dist, variance, ar, monkeypatch):
    likelihood, x = likelihood_and_points(dist, variance, ar)
    assert gjr_lanes.applies_to(likelihood.model.mean, likelihood.model.law)
    ours = (*likelihood.loss(ROWS, x), likelihood.logliks(ROWS, x))
    monkeypatch.setattr(gjr_lanes, "applies_to", lambda *_: False)
    for value, composed in zip(ours, (*likelihood.loss(ROWS, x), likelihood.logliks(ROWS, x)), strict=True):
        np.testing.assert_allclose(value, composed, rtol=1e-11, atol=1e-13)


@pytest.mark.parametrize("dist", LAWS)
def test_the_corners_of_the_search_do_not_overflow_the_products(dist, monkeypatch):
    likelihood, x = likelihood_and_points(dist)
    rows = np.repeat(ROWS, 30)
    is_low = np.random.default_rng(2).random((len(rows), x.shape[1])) < 0.6
    corners = np.where(is_low, likelihood.lower, likelihood.upper)
    ours, _ = likelihood.loss(rows, corners)
    monkeypatch.setattr(gjr_lanes, "applies_to", lambda *_: False)
    np.testing.assert_allclose(ours, likelihood.loss(rows, corners)[0], rtol=1e-9)


@pytest.mark.parametrize("dist", LAWS)
def test_a_window_has_the_same_bits_in_any_lane_beside_any_other(dist):
    likelihood, x = likelihood_and_points(dist)
    rows = np.random.default_rng(3).integers(len(WINDOWS), size=101)
    alone = [np.column_stack(likelihood.loss(ROWS[[row]], x[[row]])) for row in ROWS]
    np.testing.assert_array_equal(np.column_stack(likelihood.loss(rows, x[rows])), np.vstack(alone)[rows])


@pytest.mark.parametrize("dist", LAWS)
@pytest.mark.parametrize("ar", [0, 1])
def test_a_missing_return_spoils_the_windows_that_hold_it_and_no_other(dist, ar):
    likelihood, x = likelihood_and_points(dist, ar=ar, returns=RETURNS.copy())
    whole, _ = likelihood.loss(ROWS, x)
    likelihood.series[[36, 699]] = np.nan
    holds_it = np.array([True, False, False, True, False, True, False])
    np.testing.assert_array_equal(likelihood.loss(ROWS, x)[0], np.where(holds_it, np.nan, whole))


def test_the_lanes_are_vectors_in_the_compiled_code():
    table = np.ones((1, 1))
    signature = tuple(map(numba.typeof, (np.ones(1), np.arange(1), table, False, table, table)))
    fresh = numba.njit(**kernels._OPTIONS)(gjr_lanes._side_by_side.py_func)
    fresh.compile(signature)
    divisions = [line for line in fresh.inspect_llvm(signature).splitlines() if "= fdiv" in line]
    assert divisions and all(f"<{WIDTH} x double>" in line for line in divisions)


def test_the_kernel_gives_the_same_without_the_compiler(monkeypatch):
    likelihood, x = likelihood_and_points("skewt")
    rows = np.array([1, 4, 6])
    compiled = np.column_stack(likelihood.loss(rows, x[rows]))
    monkeypatch.setattr(gjr_lanes, "_side_by_side", gjr_lanes._side_by_side.py_func)
    np.testing.assert_allclose(np.column_stack(likelihood.loss(rows, x[rows])), compiled, rtol=1e-11, atol=1e-13)
