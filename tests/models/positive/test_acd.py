import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.positive import Scaled
from densfc_cli.distributions.positive_laws import POSITIVE_LAWS
from densfc_cli.models.positive.acd.fit import fit_acd
from densfc_cli.models.positive.acd.keys import AcdKeys, LogAcdKeys
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood, _Posed

# Each law's shapes, and SciPy's law of the same form.
LAWS = {
    "exponential": ([], lambda: stats.expon),
    "weibull": ([1.7], stats.weibull_min),
    "burr": ([2.0, 0.4], lambda kappa, sigma2: stats.burr12(kappa, 1 / sigma2)),
    "gengamma": ([3.0, 0.7], stats.gengamma),
    "lognormal": ([0.6], stats.lognorm),
}


def peer(name, shape, level=1.0):
    law = LAWS[name][1](*shape)
    return getattr(law, "dist", law)(*getattr(law, "args", ()), scale=level / law.mean())


def conditional_means(x, log, omega, alpha, beta):
    z, first = (np.log(x), np.log(x.mean())) if log else (x, x.mean())
    s = [first] * max(len(alpha), len(beta))
    for t in range(len(s), len(x) + 1):
        s.append(omega + sum(a * z[t - 1 - j] for j, a in enumerate(alpha)) + np.dot(beta, s[: -len(beta) - 1 : -1]))
    return np.exp(s) if log else np.array(s)


def simulated(n, name="exponential", log=False, alpha=(0.15,), beta=0.7, seed=0):
    errors, z, s = peer(name, LAWS[name][0]).rvs(n, random_state=seed), [1.0] * 3, 1.0
    for error in errors:
        s = 0.15 + sum(a * z[-1 - j] for j, a in enumerate(alpha)) + beta * s
        z.append(s + np.log(error) if log else s * error)
    return 40 * (np.exp(z[3:]) if log else np.array(z[3:]))


@pytest.mark.parametrize("name", LAWS)
def test_each_law_is_scipys_with_a_mean_of_one(name):
    ours, theirs = Scaled(POSITIVE_LAWS[name], np.array([3.0]), np.array([LAWS[name][0]])), peer(name, LAWS[name][0], 3)
    x, levels = np.array([-1, 0.01, 1, 3, 20.0]), np.array([1e-7, 0.1, 0.5, 1 - 1e-7])
    assert ours.logpdf(x[None])[0] == pytest.approx(theirs.logpdf(x))
    assert ours.cdf(x[None])[0] == pytest.approx(theirs.cdf(x))
    assert ours.ppf(levels[None])[0] == pytest.approx(theirs.ppf(levels))
    assert ours.sd()[0] == pytest.approx(theirs.std())
    assert ours.partial_mean(x[None, 2:])[0] == pytest.approx([theirs.expect(lb=0, ub=end) for end in x[2:]])


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize(("p", "q", "name"), [*((1, 1, name) for name in LAWS), (2, 3, "weibull"), (3, 0, "burr")])
def test_the_likelihood_and_its_gradient_are_the_plain_ones(log, p, q, name):
    x, model, rows = simulated(300), AcdLikelihood(log, p, q, POSITIVE_LAWS[name]), np.zeros(1, np.int64)
    posed = _Posed(model, x, Windows.whole(300))
    point = posed.candidates()[:, 2, 0] + 0.02
    values = posed.parameters(rows, point)[0]
    psi = conditional_means(x, log, values[0], values[1 : 1 + p], values[1 + p : 1 + p + q])[:-1]
    expected = np.sum(peer(name, values[1 + p + q :]).logpdf(x / psi) - np.log(psi))
    assert posed.logliks(rows, point)[0, 0] == pytest.approx(expected)
    assert posed.terms(rows, point).sum() - np.log(x).sum() == pytest.approx(expected)
    steps = 1e-6 * np.eye(point.size)
    slopes = [(posed.loss(rows, point + step)[0] - posed.loss(rows, point - step)[0])[0] / 2e-6 for step in steps]
    assert posed.loss(rows, point)[1][0] == pytest.approx(slopes, abs=1e-6)


@pytest.mark.parametrize("family", [AcdKeys, LogAcdKeys])
@pytest.mark.parametrize("name", LAWS)
def test_the_parameters_are_recovered_and_the_filter_is_the_plain_one(family, name):
    x = simulated(6000, name, family.log)
    fit = fit_acd(family(dist=name), x)
    found, errors = fit.estimates.values[0, :-2], fit.estimates.std_errors(np.array([0]))[0, :-2]
    assert (np.abs(found[1:] - [0.15, 0.7, *LAWS[name][0]]) < 3.5 * errors[1:]).all() and errors[1] < 0.02
    expected = conditional_means(x, family.log, found[0], found[1:2], found[2:3])
    assert np.append(fit.conditional_mean, fit.following) == pytest.approx(expected)


def test_the_fits_are_acdms(reference):
    x = pd.read_csv(reference / "reference/acdm_adjDurData.csv")["adjDur"].to_numpy(copy=True)
    fits = json.loads((reference / "reference/acdm_fits.json").read_text())["fits"]
    fits = [fit for fit in fits if "1e-15" in fit["optimiser"] and fit["model"] != "LACD2"]
    assert len(fits) == 4
    for theirs in fits:
        ours = fit_acd((AcdKeys if theirs["model"] == "ACD" else LogAcdKeys)(dist=theirs["dist"]), x)
        found = ours.estimates.values[0, :-2].copy()
        found[2] += found[1] * (theirs["model"] == "LACD1")
        assert ours.loglik == pytest.approx(theirs["loglik"], abs=0.01)
        assert found == pytest.approx(list(theirs["params"].values()), abs=1e-5)


def test_robust_errors_match_the_spread_of_estimates_under_the_wrong_law():
    x, windows = simulated(150_000, "lognormal"), Windows.between(np.arange(76) * 2000)
    fits = AcdLikelihood(False, 1, 1, POSITIVE_LAWS["exponential"]).fit(x, windows)
    assert np.median(fits.std_errors(np.arange(75))[:, 1]) == pytest.approx(fits["alpha1"].std(), rel=0.2)


@pytest.mark.parametrize("log", [False, True])
def test_a_fit_depends_on_neither_its_batch_nor_its_unit(log):
    x, model = simulated(900, "weibull", log), AcdLikelihood(log, 1, 1, POSITIVE_LAWS["weibull"])
    windows = Windows(np.array([0, 100, 300]), np.array([500, 700, 900]))
    together = model.predict(x, windows, model.fit(x, windows))
    alone = model.predict(1e7 * x[:700], windows[1:2], model.fit(1e7 * x[:700], windows[1:2]))
    assert alone.ppf(np.array([[0.1, 0.9]]))[0] == pytest.approx(1e7 * together.ppf(np.array([[0.1, 0.9]]))[1], 1e-5)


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
    assert all(np.mean([tests[name][1] < 0.05 for tests in nulls]) < 0.12 for name in list(nulls[0])[1:])
