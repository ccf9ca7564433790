import json

import numpy as np
import pytest
import scoringrules
import statsmodels.api as sm
from scipy import integrate, stats

from densfc_cli.distributions.kde import KernelDensities, KernelMixture
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.evaluation.comparison import gneiting_ranjan, hac_lags
from densfc_cli.evaluation.scores import WEIGHTS, crps

RNG = np.random.default_rng(5)


def assert_close(ours, theirs):
    """To 1e-3 for each forecast and 1e-4 on average, both as a share and in percentage points."""
    for unit in (theirs, np.ones_like(theirs)):
        assert np.abs((ours - theirs) / unit).max() < 1e-3
        assert abs((ours.mean() - theirs.mean()) / unit.mean()) < 1e-4


def test_crps_is_the_normals_closed_form_also_beyond_the_stored_quantiles():
    y = np.append(2 * RNG.standard_normal(500), [-30, 30, 0.1])
    ours = crps(np.tile(stats.norm.ppf(LEVELS, 0.1, 2), (len(y), 1)), y)["crps"]
    assert_close(ours, scoringrules.crps_normal(y, 0.1, 2.0, backend="numpy"))


@pytest.mark.parametrize("nu", [2.05, 2.5, 4.0, 30.0])
def test_crps_is_the_ts_closed_form(nu):
    y = 1.3 * RNG.standard_t(nu, 500)
    ours = crps(np.tile(stats.t.ppf(LEVELS, nu, 0.1, 1.3), (len(y), 1)), y)["crps"]
    assert_close(ours, scoringrules.crps_t(y, nu, 0.1, 1.3, backend="numpy"))


def test_crps_is_the_mixtures_closed_form():
    points = RNG.standard_t(4, (200, 120))
    y = RNG.standard_t(4, 200)
    widths = 1.06 * points.std(axis=1) * 120**-0.2
    densities = KernelDensities(points.ravel(), np.full(200, 120), widths)
    mixture = KernelMixture(densities, np.arange(200)[:, None], np.ones((200, 1)), np.ones(200))
    theirs = scoringrules.crps_mixnorm(y, points, np.tile(widths[:, None], 120), backend="numpy")
    assert_close(crps(mixture.ppf(LEVELS[None]), y)["crps"], theirs)


def test_crps_is_the_stored_scoringrules_value(reference):
    stored = json.loads((reference / "reference/scoringrules_crps.json").read_text())
    y = np.array(stored["y"])
    mix = stored["mixnorm"]
    densities = KernelDensities(np.ravel(mix["m"]), np.ones(40, np.int64), np.ravel(mix["s"]))
    mixture = KernelMixture(densities, np.arange(40).reshape(5, 8), np.array(mix["w"]), np.ones(5))
    assert_close(crps(mixture.ppf(LEVELS[None]), y)["crps"], np.array(mix["crps"]))


@pytest.mark.parametrize("name", WEIGHTS)
def test_each_weighting_equals_quadrature(name):
    weight = {
        "crps": lambda a: 1,
        "crps_centre": lambda a: a - a * a,
        "crps_left": lambda a: (1 - a) ** 2,
        "crps_right": lambda a: a * a,
        "crps_tails": lambda a: (2 * a - 1) ** 2,
    }[name]
    for y in (-2.31, 0.43):
        integrand = lambda a: 2 * ((y <= stats.t.ppf(a, 5)) - a) * (stats.t.ppf(a, 5) - y) * weight(a)  # noqa: B023, E731
        expected = integrate.quad(integrand, 0, 1, points=[stats.t.cdf(y, 5)])[0]
        assert crps(stats.t.ppf(LEVELS, 5)[None], np.array([y]))[name][0] == pytest.approx(expected, rel=1e-4)


def test_the_statistic_is_statsmodels_hac_t_value():
    difference = np.convolve(RNG.standard_normal(752), [1, 0.5, 0.2], "valid") - 0.1
    fit = sm.OLS(difference, np.ones(750)).fit(cov_type="HAC", cov_kwds={"maxlags": hac_lags(750)})
    result = gneiting_ranjan(5 + difference, np.full(750, 5.0))
    np.testing.assert_allclose([result.statistic, result.p_value], [fit.tvalues[0], fit.pvalues[0]])


def test_the_test_has_its_size_and_its_power():
    rng = np.random.default_rng(0)
    y = rng.standard_normal((1000, 500))

    def results(a, b):
        first, second = (scoringrules.crps_normal(y, *forecast, backend="numpy") for forecast in (a, b))
        return np.array([gneiting_ranjan(x, z)[:2] for x, z in zip(first, second, strict=True)])

    assert 0.035 < np.mean(results((0.3, 1.0), (-0.3, 1.0))[:, 1] < 0.05) < 0.07
    assert np.mean(results((0.0, 1.0), (0.0, 1.6))[:, 0] < -1.96) > 0.99


def test_no_statistic_comes_with_its_reason():
    losses = RNG.random(100)
    assert gneiting_ranjan(losses, losses).note == "the scores do not differ"
    assert np.isnan(gneiting_ranjan(losses[:5], losses[5:10]).statistic)
