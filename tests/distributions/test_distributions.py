import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from densfc_cli.distributions.kde import KernelDensities, KernelMixture
from densfc_cli.distributions.laws import LAWS, LocationScale, nu_from_kurtosis
from densfc_cli.distributions.levels import LEVELS
from densfc_cli.distributions.mixture import Mixture
from densfc_cli.distributions.score_spline import ScoreSpline
from densfc_cli.distributions.skew_t import SkewT
from densfc_cli.distributions.spline_pieces import KNOTS

RNG = np.random.default_rng(3)
SAMPLES = [RNG.standard_t(3, 78), np.append(0.2 * RNG.standard_normal(40), -9.0), 1 + 3 * RNG.standard_normal(5)]
WIDTHS = np.array([0.4, 0.15, 2.0])
WEIGHTS = np.array([0.5, 0.3, 0.2])
SCALE = 1.7
DENSITIES = KernelDensities(np.concatenate(SAMPLES), np.array([len(s) for s in SAMPLES]), WIDTHS)
MIXTURE = KernelMixture(DENSITIES, np.array([[0, 1, 2]]), WEIGHTS[None], np.array([SCALE]))
WEIGHTED = KernelDensities(SAMPLES[0], np.array([78]), WIDTHS[:1], 0.9 ** np.arange(78), 1.0 + np.arange(78) % 5)


def law(name, *shape):
    return LocationScale(
        SkewT() if name == "skewt" else LAWS[name], np.array([0.3]), np.array([2.5]), np.array([shape], float)
    )


ALL = {
    "normal": law("normal"),
    "t4.5": law("t", 4.5),
    "t300": law("t", 300),
    "ged1.1": law("ged", 1.1),
    "ged3": law("ged", 3),
    "skewt left": law("skewt", 5, 0.7),
    "skewt right": law("skewt", 9, 2.5),
    "mixture": MIXTURE,
    "weighted": KernelMixture(WEIGHTED, np.array([[0]]), np.ones((1, 1)), np.ones(1)),
    "pool": Mixture((MIXTURE, law("skewt", 5, 0.7), law("normal")), np.array([[0.7, 0.3, 0.0]])),
}
every = pytest.mark.parametrize("distribution", ALL.values(), ids=ALL)


def integral(distribution, function, upper=np.inf):
    edges = [-np.inf, *(edge for edge in np.arange(-29.7, 30, 1.0) if edge < upper), upper]
    pieces = zip(edges, edges[1:], strict=False)  # noqa: RUF007
    return sum(
        integrate.quad(lambda x: function(x) * distribution.pdf(np.array([[x]]))[0, 0], a, b)[0] for a, b in pieces
    )


@every
def test_mass_mean_and_sd_equal_quadrature(distribution):
    mean = distribution.mean()[0]
    assert integral(distribution, lambda x: 1) == pytest.approx(1, abs=1e-8)
    assert integral(distribution, lambda x: x) == pytest.approx(mean, abs=1e-7)
    assert integral(distribution, lambda x: (x - mean) ** 2) == pytest.approx(distribution.sd()[0] ** 2, rel=1e-6)


@every
@pytest.mark.parametrize("levels", [LEVELS, np.array([0.9, 0.01, 0.5, 0.3])])
def test_ppf_inverts_cdf(distribution, levels):
    back = distribution.cdf(distribution.ppf(levels[None]))[0]
    np.testing.assert_allclose(special.ndtri(back), special.ndtri(levels), atol=1e-6)


@every
@pytest.mark.parametrize("confidence", [0.3, 0.95, 0.99])
def test_expected_shortfall_equals_quadrature(distribution, confidence):
    risk = distribution.value_at_risk(np.array([[confidence]]))[0, 0]
    assert integral(distribution, lambda x: 1, -risk) == pytest.approx(1 - confidence, rel=1e-7)
    expected = -integral(distribution, lambda x: x, -risk) / (1 - confidence)
    assert distribution.expected_shortfall(np.array([[confidence]]))[0, 0] == pytest.approx(expected, rel=1e-6)


def test_the_laws_are_scipys():
    x = np.linspace(-12, 12, 25)[None]
    np.testing.assert_allclose(law("t", 5).logpdf(x), stats.t.logpdf(x, 5, 0.3, 2.5 * np.sqrt(3 / 5)))
    np.testing.assert_allclose(law("ged", 1.3).cdf(x), stats.gennorm.cdf(x, 1.3, 0.3, 2.5 / stats.gennorm.std(1.3)))


def test_the_skew_t_is_rugarchs(reference):
    stored = pd.read_csv(reference / "reference/rugarch_sstd.csv")
    shape, x, levels = (stored[names].to_numpy(float) for names in (["shape", "skew"], ["x"], ["p"]))
    ours = np.hstack((np.exp(SkewT().logpdf(x, shape)), SkewT().cdf(x, shape), SkewT().ppf(levels, shape)))
    np.testing.assert_allclose(ours, stored[["pdf", "cdf", "quantile_p"]], rtol=1e-9, atol=1e-12)


def test_the_mixture_is_the_plain_sum_even_far_into_the_tails():
    x = np.concatenate((np.linspace(-40, 40, 641), [-500, 500]))
    parts = list(zip(SAMPLES, WIDTHS, WEIGHTS, strict=True))
    logs = [stats.norm.logpdf(x[:, None], SCALE * s, SCALE * h) + np.log(w / len(s)) for s, h, w in parts]
    cdf = sum(w * stats.norm.cdf(x[:, None], SCALE * s, SCALE * h).mean(axis=1) for s, h, w in parts)
    np.testing.assert_allclose(MIXTURE.logpdf(x[None])[0], special.logsumexp(np.hstack(logs), axis=1), atol=1e-6)
    np.testing.assert_allclose(MIXTURE.cdf(x[None])[0], cdf, rtol=1e-7)


def test_mean_distances_equal_the_folded_normals():
    for a, b in [(0, 0), (0, 1), (2, 1)]:
        sd = np.hypot(WIDTHS[a], WIDTHS[b])
        expected = stats.foldnorm.mean(np.abs(SAMPLES[a][:, None] - SAMPLES[b]) / sd, scale=sd).mean()
        assert DENSITIES.mean_distance(np.array([a]), np.array([b]))[0] == pytest.approx(expected, rel=1e-7)


def spline(log_slopes):
    return ScoreSpline(np.array([0.3]), log_slopes[None])


def test_a_score_spline_of_constant_slope_is_normal_and_of_growing_slope_lognormal():
    levels = LEVELS[None, 25:-25]
    np.testing.assert_allclose(spline(np.log(2.5) + 0 * KNOTS).ppf(levels), law("normal").ppf(levels), atol=2e-3)
    lognormal = stats.lognorm(0.4, 0.3 - np.exp(0.08))
    ours = spline(np.log(0.4) + 0.4 * KNOTS)
    np.testing.assert_allclose(ours.ppf(levels), lognormal.ppf(levels), atol=1e-5)
    np.testing.assert_allclose(ours.logpdf(ours.ppf(levels)), lognormal.logpdf(ours.ppf(levels)), atol=1e-3)
    assert ours.sd()[0] == pytest.approx(lognormal.std(), rel=1e-5)


# The second has growths beyond one, whose moments are not summed as a series.
@pytest.mark.parametrize("log_slopes", [0.5 - 0.06 * KNOTS + 0.07 * KNOTS**2, np.sin(1.5 * KNOTS) + 0.03 * KNOTS**2])
def test_a_score_splines_closed_forms_equal_quadrature(log_slopes):
    ours = spline(log_slopes)

    def expectation(function, upper=12.0):
        def integrand(z):
            return function(ours.at_scores(np.array([[z]]))[0, 0]) * stats.norm.pdf(z)

        return integrate.quad(integrand, -12, upper, points=KNOTS[upper > KNOTS], limit=200)[0]

    assert expectation(lambda x: x) == pytest.approx(0.3, abs=1e-8)
    assert expectation(lambda x: (x - 0.3) ** 2) == pytest.approx(ours.sd()[0] ** 2, rel=1e-8)
    for level in (1e-6, 0.01, 0.6, 1 - 1e-6):
        shortfall = -expectation(lambda x: x, special.ndtri(level)) / level
        assert ours.expected_shortfall(np.array([[1 - level]]))[0, 0] == pytest.approx(shortfall, rel=1e-6)
    x = ours.ppf(LEVELS[None])
    np.testing.assert_allclose(ours.stored_quantiles(), x, atol=1e-8)
    np.testing.assert_allclose(ours.cdf(x)[0], LEVELS, rtol=1e-9)
    np.testing.assert_allclose(
        ours.pdf(x[:, :150]), ((ours.cdf(x + 1e-6) - ours.cdf(x - 1e-6)) / 2e-6)[:, :150], rtol=1e-5
    )


def test_nu_gives_back_its_kurtosis():
    nu = nu_from_kurtosis(np.array([3.5, 9.0, 40.0, 2.0]))
    np.testing.assert_allclose(stats.t.stats(nu[:3], moments="k") + 3, [3.5, 9.0, 40.0])
    assert nu[3] == pytest.approx(500)
