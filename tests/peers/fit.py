"""Runs the peers in Python on the simulated series, and stores their results. Nothing here uses densfc."""

import json
from importlib.metadata import version

import numpy as np
from scipy import stats

from peers.stored import RESULTS, series

TAILS = {"95": 0.05, "975": 0.025, "99": 0.01}
START_UP_ROUNDS = 4  # of refits, each of which brings the first variance closer to its target


def run(call, **names):
    """Evaluate a call that is given as text, so that the stored call is the one that ran."""
    return eval(call, {"np": np, "stats": stats} | names)


def rounded(value):
    """Plain JSON types, with ten significant digits."""
    if isinstance(value, np.ndarray | np.generic):
        return rounded(value.tolist())
    if isinstance(value, dict):
        return {key: rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [rounded(item) for item in value]
    return float(f"{value:.10g}") if isinstance(value, float) else value


def store(name, packages, inputs, cases):
    content = {"versions": {package: version(package) for package in packages}, "input": inputs, "cases": cases}
    (RESULTS / f"{name}.json").write_text(json.dumps(rounded(content), indent=1, allow_nan=False) + "\n")


def arch_fit(model, y, backcast=None):
    """The text of the call, and its result."""
    from arch import arch_model

    call = f"arch_model(y, {model}, rescale=False).fit(disp='off', tol=1e-12, backcast={backcast})"
    fit = run(call, arch_model=arch_model, y=y)
    assert fit.convergence_flag == 0, call
    return call, fit


def arch_fit_starting_at(model, y, first_variance):
    """A fit whose `backcast` is chosen so that the first conditional variance is the given one."""
    backcast = float(first_variance)
    for _ in range(START_UP_ROUNDS):
        call, fit = arch_fit(model, y, round(backcast, 8))
        variances = fit.conditional_volatility**2
        backcast *= float(first_variance / variances[np.isfinite(variances)][0])
    return call, fit


def next_variance(fit):
    return fit.forecast(horizon=1).residual_variance.iloc[-1, 0]


def arch_case(call, fit):
    law = fit.model.distribution
    shape = fit.params.to_numpy()[len(fit.params) - law.num_params :]
    mean = fit.forecast(horizon=1).mean.iloc[-1, 0]
    sd = np.sqrt(next_variance(fit))
    case = {
        "call": call,
        "parameters": fit.params.to_dict(),
        "std_errors": fit.std_err.to_dict(),
        "loglik": fit.loglikelihood,
        "mean_absolute_error": -2 * law.partial_moment(1, 0.0, shape),
        "forecast": {"mean": mean, "sd": sd},
    }
    for name, tail in TAILS.items():
        quantile = law.ppf(tail, shape)
        case["forecast"][f"var_{name}"] = -(mean + sd * quantile)
        case["forecast"][f"es_{name}"] = -(mean + sd * law.partial_moment(1, quantile, shape) / tail)
    return case


def garch():
    from statsmodels.tsa.ar_model import AutoReg

    y = series("returns")["return"].to_numpy()
    mean_squared_residual = AutoReg(y, 1).fit().sigma2
    cases = {}
    for law in ("normal", "t", "ged"):
        shared = f"mean='AR', lags=1, dist='{law}'"
        cases[f"garch {law}"] = arch_case(*arch_fit(shared, y))
        cases[f"gjr {law}"] = arch_case(*arch_fit(f"{shared}, o=1", y))
        egarch = arch_fit_starting_at(f"{shared}, vol='EGARCH', o=1", y, mean_squared_residual)
        cases[f"egarch {law}"] = arch_case(*egarch)
    inputs = "y is returns.csv's return. EGARCH's backcast makes the first variance the mean squared residual"
    store("arch_garch", ["arch"], inputs, cases)


def acd():
    """An exponential ACD is a zero-mean Gaussian GARCH of the roots of the series (Engle and Russell 1998)."""
    from statsmodels.stats.diagnostic import acorr_ljungbox

    cases = {}
    for column, p in (("acd11", 1), ("acd21", 2)):
        x = series("positive")[column].to_numpy()
        call, fit = arch_fit_starting_at(f"mean='Zero', p={p}, q=1", np.sqrt(x), x.mean())
        diagnostics = {
            "ljung_box_adjusted": "acorr_ljungbox(x, [20]).iloc[0]",
            "ljung_box": f"acorr_ljungbox(residuals, [20], model_df={p + 1}).iloc[0]",
            "ljung_box_squared": "acorr_ljungbox(residuals**2, [20]).iloc[0]",
            "kolmogorov": "stats.kstest(residuals, 'expon', method='asymp')",
        }
        names = {"acorr_ljungbox": acorr_ljungbox, "x": x, "residuals": fit.std_resid**2}
        cases[column] = {
            "call": call,
            "parameters": fit.params.to_dict(),
            "std_errors": fit.std_err.to_dict(),
            "loglik": fit.loglikelihood,
            "next_mean": next_variance(fit),
            "diagnostics": {test: tested(text, **names) for test, text in diagnostics.items()},
        }
    inputs = (
        "x is the column of positive.csv that names the case, y its root, and residuals the squared std_resid. "
        "The backcast makes the first variance the mean of x"
    )
    store("arch_acd", ["arch", "statsmodels", "scipy"], inputs, cases)


def tested(call, **names):
    """The result of a call that gives a statistic and then a p-value."""
    statistic, p_value, *_ = run(call, **names)
    return {"call": call, "statistic": statistic, "p_value": p_value}


def ets():
    from statsmodels.tsa.exponential_smoothing.ets import ETSModel

    forms = "[{}, {'trend': 'add'}, {'trend': 'add', 'damped_trend': True}]"
    call = f"min([ETSModel(y, **form).fit(disp=False) for form in {forms}], key=lambda fit: fit.aicc)"
    names = {"smoothing_level": "alpha", "smoothing_trend": "beta", "damping_trend": "phi"}
    cases = {}
    for column in ("level", "trend", "damped"):
        fit = run(call, ETSModel=ETSModel, y=series("scores")[column].to_numpy())
        estimates = zip(fit.param_names, fit.params, strict=True)
        parameters = {names.get(name, name): value for name, value in estimates}
        cases[column] = {"call": call, "parameters": parameters, "mean": fit.forecast(5)}
    store("statsmodels_ets", ["statsmodels"], "y is the column of scores.csv that names the case", cases)


def scaling_input():
    """The returns, and 20 log-spaced scales from 6 to 150."""
    scales = np.unique(np.rint(np.geomspace(6, 150, 20)).astype(np.int64))
    return {"y": series("returns")["return"].to_numpy(), "scales": scales}


def mfdfa():
    from MFDFA import MFDFA

    names = scaling_input()
    q = [-3.0, -1.0, 0.5, 2.0, 4.0]
    cases = {}
    for order in (1, 2, 3):
        call = f"np.polyfit(np.log(scales), np.log(MFDFA(y, scales, order={order}, q=np.array({q}))[1]), 1)"
        slopes, intercepts = run(call, MFDFA=MFDFA, **names)
        cases[f"order {order}"] = {"call": call, "order": order, "q": q, "hurst": slopes, "intercept": intercepts}
    store("mfdfa", ["MFDFA"], f"y is returns.csv's return, and scales is {names['scales'].tolist()}", cases)


def fathon():
    """Unlike MFDFA, fathon has q = 0 and segments from one end."""
    import fathon
    from fathon.fathonUtils import toAggregated

    names = scaling_input()
    q = [-2.0, 0.0, 2.0, 3.0]
    cases = {}
    for segments in ("one", "both"):
        analysis = fathon.MFDFA(toAggregated(names["y"]))
        both_ends = segments == "both"
        call = f"analysis.computeFlucVec(scales, {q}, polOrd=1, revSeg={both_ends}), analysis.fitFlucVec()"
        _, (slopes, _) = run(call, analysis=analysis, **names)
        cases[segments] = {"call": call, "q": q, "hurst": slopes, "tau": analysis.computeMassExponents()}
    inputs = f"analysis is MFDFA(toAggregated(returns.csv's return)), and scales is {names['scales'].tolist()}"
    store("fathon", ["fathon"], inputs, cases)


def forecast_input():
    """The columns of forecasts.csv, and the two forecasts that they describe."""
    names = {name: column.to_numpy() for name, column in series("forecasts").items()}
    names["right"] = stats.t(5, names["mean"], names["scale"])
    names["rival"] = stats.norm(0, names["rival_scale"])
    return names


FORECAST_INPUT = "the columns of forecasts.csv; right is stats.t(5, mean, scale), and rival stats.norm(0, rival_scale)"


def scores():
    import scoringrules
    from statsmodels.api import OLS

    calls = {
        "crps": {
            "right": "scoringrules.crps_t(observed, 5.0, mean, scale)",
            "rival": "scoringrules.crps_normal(observed, 0.0, rival_scale)",
        },
        "log_score": {
            "right": "-scoringrules.logs_t(observed, 5.0, mean, scale)",
            "rival": "-scoringrules.logs_normal(observed, 0.0, rival_scale)",
        },
    }
    for name, tail in TAILS.items():
        calls[f"quantile_loss_{name}"] = {
            model: f"scoringrules.quantile_score(observed, {model}.ppf({tail}), {tail})" for model in ("right", "rival")
        }
    names = forecast_input()
    cases = {}
    for score, by_model in calls.items():
        values = {model: run(call, scoringrules=scoringrules, **names) for model, call in by_model.items()}
        cases[score] = {
            model: {"call": call, "mean": values[model].mean(), "first_days": values[model][:20]}
            for model, call in by_model.items()
        }
        call = "OLS(difference, np.ones(400)).fit(cov_type='HAC', cov_kwds={'maxlags': 5, 'use_correction': False})"
        fit = run(call, OLS=OLS, difference=values["rival"] - values["right"])
        cases[score]["comparison"] = {"call": call, "statistic": fit.tvalues[0], "p_value": fit.pvalues[0]}
    inputs = f"{FORECAST_INPUT}; difference is rival's score less right's"
    store("scores", ["scoringrules", "statsmodels"], inputs, cases)


def calibration():
    """No peer has Berkowitz's, Christoffersen's or the DQ test whole, so each is a peer's general test or fit."""
    from statsmodels.api import OLS
    from statsmodels.stats.diagnostic import pesaran_timmermann
    from statsmodels.tsa.api import AutoReg
    from statsmodels.tsa.tsatools import lagmat

    names = forecast_input() | {"AutoReg": AutoReg, "OLS": OLS, "lagmat": lagmat}
    observed = names["observed"]
    cases = {}
    for model in ("right", "rival"):
        pit = names[model].cdf(observed)
        call = "2 * (AutoReg(z, 1).fit().llf - stats.norm.logpdf(z[1:]).sum())"
        ratio = run(call, z=stats.norm.ppf(pit), **names)
        case = {"berkowitz": {"call": call, "statistic": ratio, "p_value": stats.chi2.sf(ratio, 3)}}
        for level in (0.5, 0.9):
            call = f"stats.binomtest(int((abs(pit - 0.5) <= {level / 2}).sum()), len(pit), {level})"
            test = run(call, pit=pit)
            case[f"coverage {level}"] = {"call": call, "statistic": test.statistic}
            # SciPy ranks the counts by their probability, and densfc by Kupiec's ratio. At 0.5 the ranks are the same.
            if level == 0.5:
                case[f"coverage {level}"]["p_value"] = test.pvalue
        for tail in TAILS.values():
            var = -names[model].ppf(tail)
            hits = (observed < -var).astype(int)
            for test, call in breach_calls(tail).items():
                case[f"{test} {1 - tail}"] = {"call": call, "statistic": run(call, hits=hits, var=var, **names)}
        cases[model] = case
    call = "pesaran_timmermann(observed, mean, alternative='larger')"
    cases["direction"] = tested(call, pesaran_timmermann=pesaran_timmermann, **names)
    inputs = f"{FORECAST_INPUT}; z is the normal quantile of the PIT, and hits is 1 where observed < -var"
    store("calibration", ["statsmodels", "scipy"], inputs, cases)


def breach_calls(tail):
    expected_counts = f"len(hits) * np.array([{1 - tail}, {tail}])"
    transitions = "stats.contingency.crosstab(hits[:-1], hits[1:]).count"
    regressors = "np.column_stack([np.ones(len(hits)), lagmat(hits, 4), var])[4:]"
    return {
        "kupiec": f"stats.power_divergence(np.bincount(hits), {expected_counts}, lambda_=0)[0]",
        "christoffersen_independence": f"stats.chi2_contingency({transitions}, correction=False, lambda_=0)[0]",
        "dynamic_quantile": (
            f"(OLS(hits[4:] - {tail}, {regressors}).fit().fittedvalues ** 2).sum() / ({tail} * {1 - tail})"
        ),
    }


STEPS = {step.__name__: step for step in (garch, acd, ets, mfdfa, fathon, scores, calibration)}
