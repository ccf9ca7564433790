"""The law of errors to offer where a fit's own 90% interval does not hold."""

from dataclasses import replace
from typing import NamedTuple

from densfc_cli.models.positive.acd.coverage import Coverage
from densfc_cli.models.positive.acd.diagnostics import evenly_spaced
from densfc_cli.models.positive.acd.fit import AcdFit, fit_acd, fit_given_trend
from densfc_cli.models.positive.acd.keys import AcdKeys, LogAcdKeys, PositiveDist

_LAWS_WITH_SHAPES: tuple[PositiveDist, ...] = ("weibull", "burr", "gengamma", "lognormal")
_MOST_SCREENED = 5000  # residuals, which give a tail's share to 0.3 points


class Offer(NamedTuple):
    dist: PositiveDist
    coverage: Coverage  # of the same model, fitted with this law


def better_law(keys: AcdKeys, fit: AcdFit) -> Offer | None:
    """The law of lowest BIC whose interval holds, or else the empirical one; None if that does not hold either.

    The laws are screened on a sample of the residuals. As a law moves ψ too, one that passes is then fitted in full.
    """
    sample = evenly_spaced(fit.residuals, _MOST_SCREENED)
    # The residuals are all but independent, so the least of recursions will do.
    screened = {dist: fit_acd(LogAcdKeys(q="0", dist=dist), sample) for dist in _LAWS_WITH_SHAPES if dist != fit.dist}
    promising = [dist for dist, trial in screened.items() if _holds(trial)]
    promising.sort(key=lambda dist: screened[dist].bic)
    candidates: list[PositiveDist] = [*promising, "empirical"]
    for dist in candidates:
        trial = _with_law(keys, fit, dist)
        if _holds(trial):
            return Offer(dist, trial.coverage)
    return None


def _with_law(keys: AcdKeys, fit: AcdFit, dist: PositiveDist) -> AcdFit:
    if dist == "empirical" and fit.dist in ("exponential", "empirical"):
        return replace(fit, dist=dist)
    family = LogAcdKeys if keys.log else AcdKeys
    return fit_given_trend(family(keys.p, keys.q, dist), fit.observed, fit.pieces)


def _holds(fit: AcdFit) -> bool:
    return not (fit.failure or fit.breached_limit) and fit.coverage.holds
