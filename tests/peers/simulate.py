"""The simulated series that the peers fit. Nothing here uses densfc, and no series has a standard deviation of 1."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from peers.stored import DATA

BURN_IN = 300


def business_days(count):
    return pd.bdate_range("2001-01-02", periods=count).strftime("%Y-%m-%d")


def arma(rng, count, ar=(), ma=(), sd=1.0):
    shocks = sd * rng.standard_normal(BURN_IN + count)
    return lfilter([1, *ma], [1, *np.negative(ar)], shocks)[BURN_IN:]


def returns(rng, days=1500):
    """Percent returns from an AR(1) with GJR-GARCH(1,1) errors, whose law is a t(7) stretched to the left"""
    draws = rng.standard_t(7, BURN_IN + days)
    draws = np.where(draws < 0, 1.15 * draws, draws / 1.15)
    innovations = (draws - draws.mean()) / draws.std()
    errors = np.empty(len(innovations))
    variance = 4.0
    for t, innovation in enumerate(innovations):
        errors[t] = np.sqrt(variance) * innovation
        weight = 0.16 if errors[t] < 0 else 0.05
        variance = 0.25 + weight * errors[t] ** 2 + 0.83 * variance
    values = lfilter([1], [1, -0.15], 0.08 + errors)[BURN_IN:]
    return pd.DataFrame({"date": business_days(days), "return": values})


def positive(rng, days=1000):
    """An ACD(1,1) with Weibull errors, one with two lags of the series, and a log-normal Log-ACD(1,1) with and
    without a trend"""

    def acd(omega, alpha1, alpha2, beta):
        errors = rng.weibull(1.4, BURN_IN + days)
        errors /= errors.mean()
        values = [omega / (1 - alpha1 - alpha2 - beta)] * 2
        mean = values[0]
        for error in errors:
            mean = omega + alpha1 * values[-1] + alpha2 * values[-2] + beta * mean
            values.append(mean * error)
        return values[-days:]

    columns = {"date": business_days(days), "acd11": acd(0.6, 0.15, 0, 0.75), "acd21": acd(0.9, 0.1, 0.2, 0.55)}
    logs = 2 + arma(rng, days, [0.85], [-0.5], sd=0.4)
    columns["log_acd"] = np.exp(logs)
    columns["trending"] = np.exp(logs + np.sin(np.linspace(0, 5, days)))
    return pd.DataFrame(columns)


def scores(rng, count=200):
    """ARMA and integrated series, and a local level, a local trend and a damped trend with noise"""

    def smoothed(alpha, beta, phi, trend):
        level = 20.0
        values = []
        for error in 2.5 * rng.standard_normal(count):
            expected = level + phi * trend
            values.append(expected + error)
            level = expected + alpha * error
            trend = phi * trend + beta * error
        return values

    columns = {
        "ar1": 5 + arma(rng, count, [0.5], sd=2.5),
        "ar2": 5 + arma(rng, count, [0.9, -0.5], sd=2.5),
        "ma2": -3 + arma(rng, count, ma=[0.3, -0.5], sd=0.3),
        "arma11": 8 + arma(rng, count, [-0.6], [-0.5], sd=4),
        "integrated": np.cumsum(arma(rng, count, [0.5], [0.4], sd=2.5)),
        "level": smoothed(0.7, 0, 0, 0),
        "trend": smoothed(0.5, 0.1, 1, 3),
        "damped": smoothed(0.6, 0.4, 0.85, 6),
    }
    return pd.DataFrame(columns)


def samples(rng, count=150):
    """Independent samples: normal, t(3), skewed, and with two modes"""
    columns = {
        "normal": 0.4 * rng.standard_normal(count),
        "heavy": 2 * rng.standard_t(3, count),
        "skewed": 1.5 * rng.gamma(2, size=count) - 3,
        "bimodal": rng.choice([-3, 2], count) + 0.8 * rng.standard_normal(count),
    }
    return pd.DataFrame(columns)


def forecasts(rng, days=400):
    """Outcomes that are `mean` + `scale` times a t(5) variable, and the scale of a rival's normal forecast"""
    mean = arma(rng, days, [0.6], sd=0.3)
    scale = 1.7 * np.exp(arma(rng, days, [0.95], sd=0.15))
    observed = mean + scale * rng.standard_t(5, days)
    rival_scale = 3.4 * np.exp(0.1 * rng.standard_normal(days))
    columns = {"observed": observed, "mean": mean, "scale": scale, "rival_scale": rival_scale}
    return pd.DataFrame({"date": business_days(days)} | columns)


def write_all():
    for seed, simulate in enumerate((returns, positive, scores, samples, forecasts), start=1):
        table = simulate(np.random.default_rng(seed))
        description = " ".join(simulate.__doc__.split())
        heading = f"# Simulated with seed {seed}. {description}.\n"
        rows = table.to_csv(index=False, float_format="%.5g", lineterminator="\n")
        (DATA / f"{simulate.__name__}.csv").write_text(heading + rows)
