"""The tables of `fit-acd`, and what the user should be told about a fit."""

import math

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.market.options import DURATIONS
from densfc_cli.models.positive.acd.fit import AcdFit
from densfc_cli.models.positive.acd.trends import FEWEST_FOR_PATTERN
from densfc_cli.smoothing.lag_window import autocovariances
from densfc_cli.smoothing.plug_in import MOST_ITERATIONS

_NO_DATE, _NO_TIME = np.datetime64("NaT", "D"), np.datetime64("NaT", "ns")
_LAGS_DRAWN, _WIDE = 50, math.log(30)


def fit_tables(symbol: str, label: str, target: Table, fit: AcdFit) -> dict[str, Table]:
    key = {"symbol": symbol, "target": target.kind, "model": label}
    tests = fit.diagnostics()
    statistic, p_value = np.array(list(tests.values())).T
    n, lags = len(target), np.arange(1, min(_LAGS_DRAWN, len(target) // 4) + 1)
    before, after = (gamma[lags] / gamma[0] for gamma in map(autocovariances, (fit.adjusted, fit.residuals)))
    columns = {
        "parameters": _parameters(fit, n),
        "fitted": _fitted(target, fit),
        "diagnostics": {"test": list(tests), "statistic": statistic, "p_value": p_value},
        "trends": _trends(target, fit),
        "correlations": {"lag": lags, "adjusted": before, "residual": after},
    }
    return {kind: Table.of(kind, key | own, target.zone) for kind, own in columns.items()}


def remark_on(fit: AcdFit, label: str, target: Table, remarks: Remarks) -> None:
    def where(flags: list[bool]) -> str:
        if len(fit.pieces) == 1:
            return ""
        return f" on {counted(sum(flags), 'day')}, first {target['date'][fit.pieces[flags.index(True)].rows.start]}"

    if any(flags := [not piece.trend.converged for piece in fit.pieces]):
        remarks.warnings.append(
            f"{label}: the bandwidth did not converge in {MOST_ITERATIONS} iterations{where(flags)}, and the last one "
            "was used; try another start, inflation or factor, or give a bandwidth"
        )
    if any(flags := [piece.band is None for piece in fit.pieces]):
        remarks.warnings.append(
            f"{label}: the pattern is flat{where(flags)}, since it needs {FEWEST_FOR_PATTERN} durations that differ; "
            "pattern=pooled shares one among the days"
        )
    if lifted := sum(piece.trend.lifted for piece in fit.pieces):
        remarks.notes.append(f"{label}: raised the pattern at {counted(lifted, 'duration')} to keep it positive")
    if target.kind == DURATIONS and any(flags := [np.ptp(np.log(p.trend.values)) > _WIDE for p in fit.pieces]):
        remarks.warnings.append(
            f"{label}: the pattern varies over thirtyfold{where(flags)}, which one bandwidth follows poorly; "
            "if the day includes extended hours, keep the main session with --calendar"
        )
    if abs((mean := fit.residuals.mean()) - 1) > max(0.1, 3 * fit.residuals.std() / math.sqrt(len(target))):
        remarks.warnings.append(
            f"{label}: the residuals have a mean of {mean:.2f}, not 1, so the conditional mean is off; "
            "dist=exponential estimates it under any law"
        )
    if fit.likelihood.q and not fit.estimates.columns(fit.likelihood.names[1 : fit.likelihood.p + 1]).any():
        remarks.warnings.append(f"{label}: alpha is zero, so the past does not move the mean, and beta means nothing")
    elif _persistence(fit) > 0.9995:
        remarks.warnings.append(
            f"{label}: the persistence is all but 1, as with a trend or a long memory, so omega says little of the mean"
        )


def _persistence(fit: AcdFit) -> float:
    return float(fit.estimates.columns(fit.likelihood.recursion.names[1:]).sum())


def _parameters(fit: AcdFit, n: int) -> dict[str, object]:
    model, estimates = fit.likelihood, fit.estimates
    assert estimates.std_errors is not None
    errors = estimates.std_errors(np.zeros(1, np.int64))[0, : len(model.names)]
    values = {name: estimates[name][0] for name in model.names} | {
        "persistence": _persistence(fit),
        "loglik": fit.loglik,
        "bic": len(model.names) * math.log(n) - 2 * fit.loglik,
        "n": n,
        "p": model.p,
        "q": model.q,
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
    return {
        "date": dates,
        "timestamp": target.columns.get("timestamp", dates.astype(_NO_TIME.dtype)),
        "observed": fit.observed,
        "trend": fit.trend,
        "conditional_mean": fit.conditional_mean,
        "residual": fit.residuals,
        "adjusted": fit.adjusted,
        "pit": fit.pit,
        "trend_low": fit.trend * np.exp(-half_width),
        "trend_high": fit.trend * np.exp(half_width),
        "position": position,
    }


def _trends(target: Table, fit: AcdFit) -> dict[str, object]:
    """A row for each day's pattern, or one for the whole series."""
    dates, pieces = target.columns.get("date", np.full(len(target), _NO_DATE)), fit.pieces
    first, stop = (np.array([getattr(piece.rows, end) for piece in pieces], np.int64) for end in ("start", "stop"))
    kinds = {"bandwidth": float, "variance_factor": float, "iterations": np.int64, "converged": bool}
    columns: dict[str, object] = {"first": dates[first], "last": dates[stop - 1], "n": stop - first}
    columns |= {name: np.array([getattr(piece.trend, name) for piece in pieces], kinds[name]) for name in kinds}
    tests = ("outside", "statistic", "p_value")
    return columns | {name: np.array([getattr(piece.band, name, np.nan) for piece in pieces]) for name in tests}
