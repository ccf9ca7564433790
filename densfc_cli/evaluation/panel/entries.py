"""What one symbol contributes to the verdict on its target and horizon."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray
from densfc_cli.core.tables import LATE
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.evaluation.alignment import AlignedForecasts
from densfc_cli.evaluation.panel.failures import VarRecord, var_record
from densfc_cli.evaluation.records import days_lacking
from densfc_cli.evaluation.significance import FEWEST_DAYS
from densfc_cli.io.forecasts.risk_columns import risk_levels

# These are logarithms, so a change of units adds the same to every model's. All others grow with the outcome's size.
_LOGARITHMIC_SCORES = ("log_score", "fz0_")
_ROUNDING = 1e-6  # outcomes that differ by a smaller share of their size are equal


class Losses(NamedTuple):
    models: tuple[str, ...]  # those that have the score on every day, in order of name
    values: FloatArray  # [day, model], without units


class Exceptions(NamedTuple):
    """One model's breaches of one VaR, and its days without that VaR."""

    dates: DateArray
    is_exception: BoolArray
    record: VarRecord


@dataclass(frozen=True, eq=False)
class Entry:
    symbol: str
    target: str
    horizon: int
    kind: TargetKind
    models: list[str]
    dates: DateArray  # the common days
    losses: dict[str, Losses]  # by score
    is_constant: bool  # and then it has no losses
    exceptions: dict[tuple[str, float], Exceptions]  # by model and confidence
    approximate: set[tuple[str, bool]]  # the models with interpolated figures, and whether those use the density
    counts: Counter[tuple[str, str]]  # each model's fallbacks, skipped and late forecasts, by those words and the model
    left_out: int  # days that only some models forecast


def entry_of(aligned: AlignedForecasts, every_score: bool) -> Entry:
    """Unless `every_score`, it has the one that ranks the models."""
    scores = aligned.scoring.compared if every_score else (aligned.scoring.leading,)
    models = list(aligned.by_model)
    is_constant = _is_constant(aligned)
    return Entry(
        aligned.symbol,
        aligned.target,
        aligned.horizon,
        aligned.kind,
        models,
        dates=aligned.by_model[models[0]]["date"].copy(),
        losses={} if is_constant else _losses_by_score(aligned, scores),
        is_constant=is_constant,
        exceptions=_exceptions(aligned) if aligned.scoring.is_return else {},
        approximate={
            (model, uses) for model in models for uses in (False, True) if aligned.is_approximate(model, uses)
        },
        counts=_counts(aligned),
        left_out=aligned.left_out,
    )


def is_logarithmic(score: str) -> bool:
    return score.startswith(_LOGARITHMIC_SCORES)


def _is_constant(aligned: AlignedForecasts) -> bool:
    """Whether the outcome never varies. Scores then have no scale: 1e-6 against 1e-3 would count as a rout."""
    if aligned.scoring.is_density or aligned.days < FEWEST_DAYS:
        return False
    observed = next(iter(aligned.by_model.values()))["observed"]
    return bool(np.ptp(observed) <= _ROUNDING * abs(observed[0]))


def _losses_by_score(aligned: AlignedForecasts, scores: tuple[str, ...]) -> dict[str, Losses]:
    return {score: losses for score in scores if (losses := _comparable_losses(aligned, score))}


def _comparable_losses(aligned: AlignedForecasts, score: str) -> Losses | None:
    """The losses over their mean, which is taken over all models and days.

    No model is singled out, so the ranking does not depend on the baseline; and one absurd forecast can cost its
    model no more than the number of models, on one symbol.
    """
    by_model = aligned.complete_losses(score)
    if not by_model:
        return None
    models = tuple(sorted(by_model))
    values = np.column_stack([by_model[model] for model in models])
    if not is_logarithmic(score):
        mean = values.mean()
        # Forecasts that are all perfect tie.
        values = values / mean if mean > 0 else np.ones_like(values)
    return Losses(models, values)


def _exceptions(aligned: AlignedForecasts) -> dict[tuple[str, float], Exceptions]:
    """From the models' whole records, so that no gap hides a bad day."""
    found = {}
    for model, record in aligned.records.items():
        for suffix, confidence in risk_levels(record.columns).items():
            var = record[f"var_{suffix}"]
            if np.isnan(var).all():
                continue
            is_exception = np.isnan(var) | (record["observed"] < -var)
            tested = var_record(aligned.symbol, is_exception, record["observed"], var, confidence, aligned.horizon)
            found[model, confidence] = Exceptions(record["date"], is_exception, tested)
    return found


def _counts(aligned: AlignedForecasts) -> Counter[tuple[str, str]]:
    counts: Counter[tuple[str, str]] = Counter()
    for model, forecasts in aligned.by_model.items():
        counts["fallbacks", model] = int((forecasts["status"] != "ok").sum())
        counts["skipped", model] = len(days_lacking(aligned.records[model]))
        if "timing" in forecasts.columns:
            counts["late", model] = int((forecasts["timing"] == LATE).sum())
    return counts
