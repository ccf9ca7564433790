"""Bandwidths, kernel densities on a grid, the log quantile density transform, and the distances."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import spatial, stats

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.bandwidths import bandwidths
from densfc_cli.distributions.grid import GridDensity, cell_edges, stretched_grids
from densfc_cli.distributions.periods import Periods, Smoothing
from densfc_cli.evaluation.density_scores import density_scores
from densfc_cli.models.density.lqd import from_lqd, to_lqd


def one_period(sample, smoothing):
    return Periods(sample, np.array([len(sample)]), smoothing.bandwidths(sample, Windows.whole(len(sample))), smoothing)


@pytest.mark.parametrize(("rule", "theirs"), [("sj", "SJ_dpi_fine"), ("dpi", "dpik_normal_fine")])
def test_plug_in_bandwidths_are_those_of_r(reference, rule, theirs):
    """R 4.2.2's bw.SJ and KernSmooth 2.23.20's dpik, on fine grids."""
    results = json.loads((reference / "reference" / "bandwidths.json").read_text())["results"]
    for name, rows in pd.read_csv(reference / "reference" / "bandwidth_samples.csv").groupby("sample"):
        sample = rows["x"].to_numpy()
        whole = Windows.whole(len(rows))
        by_r = results[name]
        gaussian, epanechnikov = (bandwidths(sample, whole, kernel, rule)[0] for kernel in ("gaussian", "epanechnikov"))
        assert gaussian == pytest.approx(by_r[theirs], rel=1e-3)
        assert epanechnikov / gaussian == pytest.approx(by_r["dpik_epanech"] / by_r["dpik_normal"], rel=1e-6)


def test_the_gaussian_density_is_scipys_far_into_both_tails():
    sample = 3 * np.random.default_rng(0).standard_t(5, 40)
    x = np.linspace(-22, 22, 8001)
    density, beyond = one_period(sample, Smoothing()).on_grid(np.array([0]), x)
    theirs = stats.gaussian_kde(sample, 1.06 * 40**-0.2)(x)
    np.testing.assert_allclose(density[0, 1:-1], theirs[1:-1], rtol=2e-3, atol=1e-15)
    assert beyond[0] < 1e-9


def test_the_epanechnikov_density_is_the_papers_formula():
    sample = 3 * np.random.default_rng(0).standard_t(5, 40)
    x = np.linspace(-4, 22, 8001)
    width = 2.34 * sample.std(ddof=1) * 40**-0.2
    plain = 0.75 * np.maximum(1 - ((x[:, None] - sample) / width) ** 2, 0).mean(axis=1) / width
    density, beyond = one_period(sample, Smoothing("epanechnikov")).on_grid(np.array([0]), x)
    np.testing.assert_allclose(density[0], plain, atol=5e-5)
    assert beyond[0] == pytest.approx(1 - np.trapezoid(plain, x), abs=1e-6) and beyond[0] > 0.05


@pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
def test_no_mass_slips_through_a_grid_coarser_than_the_bandwidth(kernel):
    x = np.linspace(-50, 50, 11)
    density, _ = one_period(np.array([3.0, 3.01, 3.03]), Smoothing(kernel)).on_grid(np.array([0]), x)
    assert np.trapezoid(density[0], x) == pytest.approx(1, abs=1e-9)


def test_a_density_on_a_grid_is_the_triangular_law():
    law = stats.triang(0.25, -2, 8)
    levels = np.array([[0.001, 0.2, 0.25, 0.9]])
    x = np.array([[-3.0, -2, -1.5, 0, 1, 6, 7]])
    ours = GridDensity.of(x, law.pdf(x))
    quantiles = law.ppf(levels)
    np.testing.assert_allclose(ours.ppf(levels), quantiles)
    np.testing.assert_allclose(ours.cdf(np.array([[-9, *quantiles[0], 9]])), [[0, *levels[0], 1]])
    np.testing.assert_allclose(ours.pdf(quantiles), law.pdf(quantiles))
    np.testing.assert_allclose([ours.mean()[0], ours.sd()[0]], [law.mean(), law.std()])
    np.testing.assert_allclose(ours.partial_mean(quantiles)[0], [law.expect(ub=q) for q in quantiles[0]], atol=1e-7)


@pytest.mark.parametrize("law", [stats.norm(1, 4), stats.t(4, -0.5, 2), stats.skewnorm(4, -3, 5), stats.norm(-30, 2)])
@pytest.mark.parametrize("tails", ["cut", "exponential"])
def test_the_log_quantile_density_and_its_inverse_return_the_density(law, tails):
    nodes = law.median() + stretched_grids(np.array([-90.0]), np.array([90.0]), np.array([5.0]), 1024)[0]
    x = np.linspace(-120, 120, 24001)
    back = from_lqd(to_lqd(nodes, law.cdf(nodes)), 0.3, law.ppf(0.3), x, tails)
    assert np.trapezoid(np.abs(back - law.pdf(x)), x) < 1e-3


def test_the_distances_between_two_normal_densities_have_their_closed_forms():
    x = stretched_grids(np.array([-25.0]), np.array([25.0]), np.array([3.0]), 2001)
    f = stats.norm(0, 2).pdf(x)
    g = stats.norm(1, 2).pdf(x)
    scores = {name: values[0] for name, values in density_scores(x, f, g, np.zeros(1)).items()}
    widths = np.diff(cell_edges(x))[0]
    expected = {
        "kld": 1 / 4,
        "jsd": spatial.distance.jensenshannon(f[0] * widths, g[0] * widths),
        "jsd_geometric": (1 / 32) ** 0.5,
        "l1": 4 * stats.norm.cdf(1 / 4) - 2,
        "l2": ((1 - np.exp(-1 / 16)) / (2 * np.sqrt(np.pi))) ** 0.5,
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_an_outcome_wholly_beyond_the_grid_gets_the_worst_scores():
    x = np.linspace(-10, 10, 201)[None]
    scores = density_scores(x, stats.norm.pdf(x), np.zeros_like(x), np.ones(1))
    assert scores["l1"][0] == pytest.approx(2) and scores["jsd"][0] == pytest.approx(np.log(2) ** 0.5)
    assert 50 < scores["kld"][0] < np.inf
