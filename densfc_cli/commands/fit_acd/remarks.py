"""What the user should be told about an ACD fit."""

import math

import numpy as np

from densfc_cli.commands.fit_acd.tables import persistence
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.market.options import DURATIONS
from densfc_cli.models.positive.acd.fit import AcdFit
from densfc_cli.models.positive.acd.trends import FEWEST_FOR_PATTERN
from densfc_cli.smoothing.plug_in import MOST_ITERATIONS

_WIDE_LOG_RANGE = math.log(30)  # of a daily pattern
_TOLERATED_BIAS = 0.1  # of the residuals' mean, unless three standard errors are more
_NEAR_UNIT_ROOT = 0.9995


def remark_on(fit: AcdFit, label: str, target: Table, remarks: Remarks) -> None:
    remarks.warnings += [f"{label}: {text}" for text in (*_trend_warnings(fit, target), *_mean_warnings(fit))]
    if fit.breached_limit:
        remarks.warnings.append(f"{label}: {fit.breached_limit}; try dist=lognormal, or more data")
    lifted = sum(piece.trend.lifted for piece in fit.pieces)
    if lifted:
        remarks.notes.append(f"{label}: raised the pattern at {counted(lifted, 'duration')} to keep it positive")


def _trend_warnings(fit: AcdFit, target: Table) -> list[str]:
    def where(applies: list[bool]) -> str:
        if len(fit.pieces) == 1:
            return ""
        first = fit.pieces[applies.index(True)]
        return f" on {counted(sum(applies), 'day')}, first {target['date'][first.rows.start]}"

    warnings = []
    unconverged = [not piece.trend.converged for piece in fit.pieces]
    if any(unconverged):
        warnings.append(
            f"the bandwidth did not converge in {MOST_ITERATIONS} iterations{where(unconverged)}, and the last one "
            "was used; try another start, inflation or factor, or give a bandwidth"
        )
    flat = [piece.band is None for piece in fit.pieces]
    if any(flat):
        warnings.append(
            f"the pattern is flat{where(flat)}, since it needs {FEWEST_FOR_PATTERN} durations that differ; "
            "pattern=pooled shares one among the days"
        )
    if target.kind == DURATIONS:
        wide = [np.ptp(np.log(piece.trend.values)) > _WIDE_LOG_RANGE for piece in fit.pieces]
        if any(wide):
            warnings.append(
                f"the pattern varies over thirtyfold{where(wide)}, which one bandwidth follows poorly; "
                "if the day includes extended hours, keep the main session with --calendar"
            )
    return warnings


def _mean_warnings(fit: AcdFit) -> list[str]:
    warnings = []
    mean = fit.residuals.mean()
    std_error = fit.residuals.std() / math.sqrt(len(fit.residuals))
    if abs(mean - 1) > max(_TOLERATED_BIAS, 3 * std_error):
        warnings.append(
            f"the residuals have a mean of {mean:.2f}, not 1, so the conditional mean is off; "
            "dist=exponential estimates it under any law"
        )
    alphas = fit.estimates.columns(fit.likelihood.names[1 : fit.likelihood.p + 1])
    if fit.likelihood.q and not alphas.any():
        warnings.append("alpha is zero, so the past does not move the mean, and beta means nothing")
    elif persistence(fit) > _NEAR_UNIT_ROOT:
        warnings.append(
            "the persistence is all but 1, as with a trend or a long memory, so omega says little of the mean"
        )
    return warnings
