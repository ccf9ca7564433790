"""The 55 forecasts of the Dow Jones cross-section, beside the same methods written plainly."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np
from scipy import integrate, special, stats
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.stattools import kpss

from benchmarks.timing import Race, in_turns
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.density import DensityTarget
from densfc_cli.core.threads import JOBS
from densfc_cli.distributions.periods import Smoothing
from densfc_cli.market.options import InputOptions
from densfc_cli.market.panels.cross_sections import read_cross_section
from densfc_cli.models.registry import parse_model
from studies.kokoszka import PLAN, dow_jones

TIMED = (110, 137, 164)  # windows, of the 55 from 110 to 164 months
LEVELS = np.arange(1, 3000) / 3000


def densities(window):
    x = np.linspace(window.min(), window.max(), 5001)
    f = np.array([stats.gaussian_kde(month, 1.06 * len(month) ** -0.2)(x) for month in window])
    return x, f / np.trapezoid(f, x)[:, None]


def by_components(curves, forecast):
    mean = curves.mean(axis=0)
    u, s, v = np.linalg.svd(curves - mean, full_matrices=False)
    count = int((np.cumsum(s**2) < 0.85 * np.sum(s**2)).sum()) + 1
    return mean + sum(forecast(u[:, k] * s[k]) * v[k] for k in range(count))


def ets(y):
    forms = ((None, False), ("add", False), ("add", True))
    fits = (ETSModel(y, trend=trend, damped_trend=damped).fit(disp=False) for trend, damped in forms)
    return min(fits, key=lambda fit: fit.aicc).forecast(1)[0]


def arima(y):
    d = int(kpss(y, nlags=int(3 * len(y) ** 0.5 / 13))[0] > 0.463)
    fits = (ARIMA(y, order=(p, d, q)).fit() for p, q in itertools.product(range(3), repeat=2))
    return min(fits, key=lambda fit: fit.aicc).forecast(1)[0]


def coda(window):
    x, f = densities(window)
    logs = np.log(np.maximum(f, 1e-8 / np.ptp(x)))
    curve = np.exp(by_components(logs - logs.mean(axis=1, keepdims=True), ets))
    return curve / np.trapezoid(curve, x)


def lqd(window):
    x, f = densities(window)
    below = integrate.cumulative_trapezoid(f, x, initial=0)
    curves = np.array([np.interp(LEVELS, b, -np.log(density + 1e-300)) for b, density in zip(below, f, strict=True)])
    curve = by_components(curves, arima)
    level = special.expit(arima(special.logit(below[:, np.abs(x).argmin()])))
    quantiles = integrate.cumulative_trapezoid(np.exp(curve), LEVELS, initial=0)
    return np.interp(x, quantiles - np.interp(level, LEVELS, quantiles), np.exp(-curve), 0, 0)


def races() -> Iterator[Race]:
    samples = read_cross_section([dow_jones()], InputOptions())
    months = samples.returns.reshape(-1, 30)
    for plain in (coda, lqd):

        def ours(name=plain.__name__) -> None:
            token = JOBS.set(1)
            models = [parse_model(name)]
            backtest(DensityTarget.of(samples, models, PLAN, Smoothing(grid=5001)), models)
            JOBS.reset(token)

        def theirs(plain=plain) -> None:
            with warnings.catch_warnings(action="ignore"):
                for stop in TIMED:
                    plain(months[:stop])

        mine, peer = in_turns(ours, theirs)
        work = f"`{plain.__name__}`, 55 Dow Jones cross-sections on 5,001 points, one core"
        yield Race(work, f"gaussian_kde, SVD and statsmodels ({len(TIMED)} timed)", mine, peer * 55 / len(TIMED), 20)
