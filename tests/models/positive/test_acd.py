"""The ACD's laws, likelihood, fits and diagnostics against SciPy, statsmodels, ACDm and plain recursions."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.positive_laws import POSITIVE_LAWS
from densfc_cli.models.positive.acd.diagnostics import ljung_box
from densfc_cli.models.positive.acd.fit import fit_acd
from densfc_cli.models.positive.acd.keys import AcdKeys, LogAcdKeys
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood
from densfc_cli.models.positive.acd.objective import AcdObjective

# Each law's shapes, and SciPy's law of the same form.
LAWS = {
    "exponential": ([], lambda: stats.expon),
    "weibull": ([1.7], stats.weibull_min),
    "burr": ([2.0, 0.4], lambda kappa, sigma2: stats.burr12(kappa, 1 / sigma2)),
    "gengamma": ([3.0, 0.7], stats.gengamma),
    "lognormal": ([0.6], stats.lognorm),
}


def scipy_law(name, shape):
    """Scaled to a mean of one."""
    law = LAWS[name][1](*shape)
    return getattr(law, "dist", law)(*getattr(law, "args", ()), scale=1 / law.mean())


def conditional_means(x, log, omega, alpha, beta):
    z = np.log(x) if log else x
    first = np.log(x.mean()) if log else x.mean()
    s = [first] * max(len(alpha), len(beta))
    for t in range(len(s), len(x) + 1):
        s.append(omega + sum(a * z[t - 1 - j] for j, a in enumerate(alpha)) + np.dot(beta, s[: -len(beta) - 1 : -1]))
    return np.exp(s) if log else np.array(s)


def simulated(n, name="exponential", log=False, alpha=(0.15,), beta=0.7, seed=0):
    errors = scipy_law(name, LAWS[name][0]).rvs(n, random_state=seed)
    z = [1.0] * 3
    s = 1.0
    for error in errors:
        s = 0.15 + sum(a * z[-1 - j] for j, a in enumerate(alpha)) + beta * s
        z.append(s + np.log(error) if log else s * error)
    return 40 * (np.exp(z[3:]) if log else np.array(z[3:]))


@pytest.mark.parametrize("name", LAWS)
def test_each_law_is_scipys_with_a_mean_of_one(name):
    law = POSITIVE_LAWS[name]
    shape = np.array([LAWS[name][0]])
    theirs = scipy_law(name, LAWS[name][0])
    x = np.array([0.01, 1, 3, 20.0]) / 3
    levels = np.array([1e-7, 0.1, 0.5, 1 - 1e-7])
    assert law.log_density_of_log(np.log(x)[None], shape)[0] - np.log(x) == pytest.approx(theirs.logpdf(x))
    assert law.cdf_of_log(np.log(x)[None], shape)[0] == pytest.approx(theirs.cdf(x))
    assert law.ppf(levels[None], shape)[0] == pytest.approx(theirs.ppf(levels))

    def moment(order, up_to=1e12):
        def integrand(log):
            return np.exp(order * log + law.log_density_of_log(np.array([[log]]), shape).item())

        return integrate.quad(integrand, -30, np.log(up_to), points=[-2])[0]

    assert moment(1) == pytest.approx(1)
    assert np.sqrt(moment(2) - 1) == pytest.approx(theirs.std())
    assert [moment(1, end) for end in x[1:]] == pytest.approx([theirs.expect(lb=0, ub=end) for end in x[1:]])


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(("p", "q", "name"), [*((1, 1, name) for name in LAWS), (2, 3, "weibull"), (3, 0, "burr")])
def test_the_likelihood_and_its_gradient_are_the_plain_ones(log, p, q, name):
    x = simulated(300)
    model = AcdLikelihood(log, p, q, POSITIVE_LAWS[name])
    rows = np.zeros(1, np.int64)
    objective = AcdObjective(model.recursion, model.law, x, Windows.whole(300))
    point = objective.candidates()[:, 2, 0] + 0.02
    (omega,), alpha, beta, shape = np.split(objective.parameters(rows, point)[0], [1, 1 + p, 1 + p + q])
    psi = conditional_means(x, log, omega, alpha, beta)[:-1]
    expected = np.sum(scipy_law(name, shape).logpdf(x / psi) - np.log(psi))
    assert objective.logliks(rows, point)[0, 0] == pytest.approx(expected)
    assert objective.terms(rows, point).sum() - np.log(x).sum() == pytest.approx(expected)
    steps = 1e-6 * np.eye(point.size)
    changes = [objective.loss(rows, point + step)[0] - objective.loss(rows, point - step)[0] for step in steps]
    slopes = np.ravel(changes) / 2e-6
    assert objective.loss(rows, point)[1][0] == pytest.approx(slopes, abs=1e-6)


@pytest.mark.parametrize("family", [AcdKeys, LogAcdKeys])
@pytest.mark.parametrize("name", LAWS)
def test_the_parameters_are_recovered_and_the_filter_is_the_plain_one(family, name):
    x = simulated(6000, name, family.log)
    fit = fit_acd(family(dist=name), x)
    estimated = fit.estimates.values[0, :-2]
    errors = fit.estimates.std_errors(np.array([0]))[0, :-2]
    assert (np.abs(estimated[1:] - [0.15, 0.7, *LAWS[name][0]]) < 3.5 * errors[1:]).all() and errors[1] < 0.02
    expected = conditional_means(x, family.log, estimated[0], estimated[1:2], estimated[2:3])
    assert np.append(fit.conditional_mean, fit.next_conditional_mean) == pytest.approx(expected)


def test_the_fits_are_acdms(reference):
    x = pd.read_csv(reference / "reference/acdm_adjDurData.csv")["adjDur"].to_numpy(copy=True)
    fits = json.loads((reference / "reference/acdm_fits.json").read_text())["fits"]
    fits = [fit for fit in fits if "1e-15" in fit["optimiser"] and fit["model"] != "LACD2"]
    assert len(fits) == 4
    for theirs in fits:
        ours = fit_acd((AcdKeys if theirs["model"] == "ACD" else LogAcdKeys)(dist=theirs["dist"]), x)
        estimated = ours.estimates.values[0, :-2].copy()
        if theirs["model"] == "LACD1":  # ACDm's beta is our alpha + beta
            estimated[2] += estimated[1]
        assert ours.loglik == pytest.approx(theirs["loglik"], abs=0.01)
        assert estimated == pytest.approx(list(theirs["params"].values()), abs=1e-5)


def test_robust_errors_match_the_spread_of_estimates_under_the_wrong_law():
    x = simulated(150_000, "lognormal")
    windows = Windows.between(np.arange(76) * 2000)
    fits = AcdLikelihood(False, 1, 1, POSITIVE_LAWS["exponential"]).fit(x, windows)
    assert np.median(fits.std_errors(np.arange(75))[:, 1]) == pytest.approx(fits["alpha1"].std(), rel=0.2)


@pytest.mark.parametrize("log", [False, True])
def test_a_fit_depends_on_neither_its_batch_nor_its_unit(log):
    x = simulated(900, "weibull", log)
    model = AcdLikelihood(log, 1, 1, POSITIVE_LAWS["weibull"])
    windows = Windows(np.array([0, 100, 300]), np.array([500, 700, 900]))

    def next_deciles(series, windows):
        estimates = model.fit(series, windows)
        _, next_psi = model.filter(series, windows, estimates)
        return next_psi[:, None] * model.law.ppf(np.array([[0.1, 0.9]]), estimates.columns(model.law.shape_names))

    together = next_deciles(x, windows)
    alone = next_deciles(1e7 * x[:700], windows[1:2])
    assert alone[0] == pytest.approx(1e7 * together[1], 1e-5)


@pytest.mark.parametrize(("alpha", "beta", "orders"), [((0.15,), 0.7, (1, 1)), ((0.15, 0.4), 0.0, (2, 0))])
def test_bic_finds_the_orders(alpha, beta, orders):
    model = fit_acd(AcdKeys(p="bic", q="bic"), simulated(5000, alpha=alpha, beta=beta)).likelihood
    assert (model.p, model.q) == orders


def test_the_diagnostics_are_the_textbooks_and_have_size_and_power():
    fit = fit_acd(AcdKeys(), simulated(2000, "weibull"))
    tests = fit.diagnostics()
    assert tests["ljung_box"] == pytest.approx(tuple(acorr_ljungbox(fit.residuals, [20], model_df=2).iloc[0]))
    assert tests["kolmogorov"] == pytest.approx(tuple(stats.kstest(fit.residuals, "expon", method="asymp")), abs=1e-9)
    assert max(tests[name][1] for name in ("ljung_box_adjusted", "kolmogorov", "dispersion")) < 0.001
    nulls = [fit_acd(AcdKeys(), x).diagnostics() for x in simulated(200_000).reshape(100, -1)]
    assert np.std([tests["dispersion"][0] for tests in nulls]) == pytest.approx(1, abs=0.2)
    assert np.std(special.ndtri([tests["ljung_box"][1] for tests in nulls])) == pytest.approx(1, abs=0.2)
    of_residuals = ("ljung_box", "ljung_box_squared", "kolmogorov", "dispersion")
    assert all(np.mean([tests[name][1] < 0.05 for tests in nulls]) < 0.12 for name in of_residuals)


def test_ljung_box_takes_a_million_values_and_gives_nan_for_a_constant():
    _, p_value = ljung_box(np.random.default_rng(0).standard_exponential(1_000_000), 20)
    assert 0.001 < p_value < 0.999
    with np.errstate(invalid="ignore"):
        assert np.isnan(ljung_box(np.ones(30), 7)).all()
