"""The tables of one ACD fit."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table
from densfc_cli.models.positive.acd.fit import AcdFit
from densfc_cli.smoothing.lag_window import autocovariances

_NO_DATE = np.datetime64("NaT", "D")
_LAGS_DRAWN = 50


def fit_tables(symbol: str, label: str, target: Table, fit: AcdFit) -> dict[str, Table]:
    key = {"symbol": symbol, "target": target.kind, "model": label}
    tests = fit.diagnostics()
    statistic, p_value = np.array(list(tests.values())).T
    n = len(target)
    lags = np.arange(1, min(_LAGS_DRAWN, n // 4) + 1)
    before, after = (gamma[lags] / gamma[0] for gamma in map(autocovariances, (fit.adjusted, fit.residuals)))
    tables = {
        "parameters": _parameters(fit, n),
        "fitted": _fitted(target, fit),
        "diagnostics": {"test": list(tests), "statistic": statistic, "p_value": p_value},
        "trends": _trends(target, fit),
        "correlations": {"lag": lags, "adjusted": before, "residual": after},
    }
    return {kind: Table.of(kind, key | columns, target.zone) for kind, columns in tables.items()}


def persistence(fit: AcdFit) -> float:
    """The sum of the alphas and the betas."""
    return float(fit.estimates.columns(fit.likelihood.recursion.names[1:]).sum())


def _parameters(fit: AcdFit, n: int) -> dict[str, object]:
    model = fit.likelihood
    estimates = fit.estimates
    assert estimates.std_errors is not None
    errors = estimates.std_errors(np.zeros(1, np.int64))[0, : len(model.names)]
    values = {name: estimates[name][0] for name in model.names} | {
        "persistence": persistence(fit),
        "loglik": fit.loglik,
        "bic": fit.bic,
        "n": n,
        "p": model.p,
        "q": model.q,
        "coverage_90": fit.coverage.inside,
    }
    if fit.pieces:
        values["loglik_adjusted"] = estimates["loglik"][0]
    if bandwidths := [piece.trend.bandwidth for piece in fit.pieces if piece.trend.bandwidth > 0]:
        values["bandwidth"] = np.median(bandwidths)
        values["bandwidth_converged"] = np.mean([piece.trend.converged for piece in fit.pieces if piece.band])
    std_error = np.append(errors, np.full(len(values) - len(errors), np.nan))
    return {"name": list(values), "value": np.array(list(values.values()), float), "std_error": std_error}


def _fitted(target: Table, fit: AcdFit) -> dict[str, object]:
    n = len(target)
    dates = target.columns.get("date", np.full(n, _NO_DATE))
    position, half_width = np.full((2, n), np.nan)
    for piece in fit.pieces:
        position[piece.rows] = piece.position
        half_width[piece.rows] = piece.band.half_width if piece.band else np.nan
    local_bandwidths = _local_bandwidths(fit)
    return {
        "date": dates,
        "timestamp": target.columns.get("timestamp", dates.astype("M8[ns]")),
        "observed": fit.observed,
        "trend": fit.trend,
        "conditional_mean": fit.conditional_mean,
        "residual": fit.residuals,
        "adjusted": fit.adjusted,
        "pit": fit.pit,
        "trend_low": fit.trend * np.exp(-half_width),
        "trend_high": fit.trend * np.exp(half_width),
        "position": position,
    } | ({} if np.isnan(local_bandwidths).all() else {"local_bandwidth": local_bandwidths})


def _local_bandwidths(fit: AcdFit) -> FloatArray:
    """NaN where no local factor varies the bandwidth."""
    bandwidths = np.full(len(fit.observed), np.nan)
    for piece in fit.pieces:
        if piece.trend.local_bandwidths is not None:
            bandwidths[piece.rows] = piece.trend.local_bandwidths
    return bandwidths


def _trends(target: Table, fit: AcdFit) -> dict[str, object]:
    """A row for each day's pattern, or one for the whole series."""
    dates = target.columns.get("date", np.full(len(target), _NO_DATE))
    pieces = fit.pieces
    first = np.array([piece.rows.start for piece in pieces], np.int64)
    stop = np.array([piece.rows.stop for piece in pieces], np.int64)
    kinds = {"bandwidth": float, "variance_factor": float, "iterations": np.int64, "converged": bool}
    columns: dict[str, object] = {"first": dates[first], "last": dates[stop - 1], "n": stop - first}
    columns |= {name: np.array([getattr(piece.trend, name) for piece in pieces], kinds[name]) for name in kinds}
    tests = ("outside", "statistic", "p_value")
    return columns | {name: np.array([getattr(piece.band, name, np.nan) for piece in pieces]) for name in tests}
