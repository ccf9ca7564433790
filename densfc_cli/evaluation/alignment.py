"""Forecasts lined up for comparison: the models of one symbol, target and horizon, on their common days."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import DateArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import PNL, RETURN, TargetKind
from densfc_cli.evaluation.accuracy import shared_training_scales, with_accuracy
from densfc_cli.evaluation.density_results import comparable_densities
from densfc_cli.evaluation.grouping import group_rows, groups, rows_of
from densfc_cli.evaluation.interpolation import EXACT, LATE_OUTCOME, QUANTILES_ONLY
from densfc_cli.evaluation.kinds import SCORING, Scoring
from densfc_cli.evaluation.outcomes import outcomes_agree
from densfc_cli.evaluation.records import days_lacking, records
from densfc_cli.evaluation.scores import CONFIDENCES, as_loss, crps, fz0, quantile_loss, tail_scores
from densfc_cli.io.forecasts.density_columns import holds_densities
from densfc_cli.io.forecasts.risk_columns import extra_levels, risk_columns, risk_levels

_COPY_TOLERANCE = 1e-4  # in standard deviations, between a forecast and a copy of it that was interpolated


@dataclass(frozen=True, eq=False)
class AlignedForecasts:
    symbol: str
    target: str
    horizon: int
    kind: TargetKind
    by_model: dict[str, Table]  # each model's forecasts with their scores, row for row on the same days
    left_out: int  # days with an outcome that only some models forecast
    absent: list[str]  # models without a single forecast that has an outcome
    records: dict[str, Table]  # each model's VaR on all the days of the common period: see records.py
    unshared_levels: list[float]  # the confidences of VaRs that only some forecasts have

    @property
    def scoring(self) -> Scoring:
        return SCORING[self.kind]

    @property
    def days(self) -> int:
        """The number of common days."""
        return len(next(iter(self.by_model.values()))) if self.by_model else 0

    @property
    def averaged(self) -> tuple[str, ...]:
        """The scores of each forecast, with the tail losses at any extra levels."""
        first = next(iter(self.by_model.values()))
        return (*self.scoring.averaged, *tail_scores(extra_levels(first.columns)))

    @property
    def has_gaps(self) -> bool:
        """Whether some model lacks a forecast, a VaR or an outcome within the common period."""
        return any(len(record) > self.days or len(days_lacking(record)) for record in self.records.values())

    def loss(self, model: str, score: str) -> FloatArray:
        """Each day's score, in the form whose mean ranks the models: lower is better."""
        values = self.by_model[model][score]
        return values**2 if score == "rmsse" else as_loss(score, values)

    def complete_losses(self, score: str) -> dict[str, FloatArray]:
        """The losses of the models that have this score on every day."""
        losses = {model: self.loss(model, score) for model in self.by_model}
        return {model: loss for model, loss in losses.items() if not np.isnan(loss).any()}

    def is_approximate(self, model: str, uses_density: bool = False) -> bool:
        """Whether a figure of this model rests on interpolation. `uses_density` if it needs the log score or PIT."""
        first_inexact = LATE_OUTCOME if uses_density else QUANTILES_ONLY
        return bool((self.by_model[model]["basis"] >= first_inexact).any())


def align(forecasts: Table) -> Iterator[AlignedForecasts]:
    """Rows are matched on the day forecast, since other tools' files need not give the origin."""
    for (symbol, target, horizon), rows in groups(forecasts, "symbol", "target", "horizon"):
        yield _aligned(symbol, target, horizon, rows)


def _aligned(symbol: str, target: str, horizon: int, all_rows: Table) -> AlignedForecasts:
    rows_by_model = {model: rows for (model,), rows in group_rows(all_rows, "model").items()}
    _check_outcomes(symbol, target, all_rows, _scorable_in_order(all_rows, np.arange(len(all_rows))))
    present = {}
    for model, rows in rows_by_model.items():
        if len(scorable := _scorable_in_order(all_rows, rows)):
            present[model] = _without_copies(symbol, model, rows_of(all_rows, scorable))
    absent = [model for model in rows_by_model if model not in present]

    no_dates: DateArray = np.empty(0, "M8[D]")
    every_date = np.concatenate([no_dates, *(table["date"] for table in present.values())])
    all_dates, model_counts = np.unique(every_date, return_counts=True)
    common_dates = all_dates[model_counts == len(present)]
    by_model = {model: rows_of(table, np.searchsorted(table["date"], common_dates)) for model, table in present.items()}

    kind = _kind_of(target, by_model)
    by_model, unshared_levels = _with_shared_levels(by_model, extra_levels(all_rows.columns))
    suffixes = list(risk_levels(name for table in by_model.values() for name in table.columns))
    all_records = records(all_rows, list(by_model), suffixes)
    left_out = len(all_dates) - len(common_dates)
    scored = _scored(kind, by_model)
    return AlignedForecasts(symbol, target, horizon, kind, scored, left_out, absent, all_records, unshared_levels)


def _with_shared_levels(by_model: dict[str, Table], extra: dict[str, float]) -> tuple[dict[str, Table], list[float]]:
    """Without the VaR and ES of those extra levels that some forecast lacks; and such levels, if any other has them."""
    dropped = []
    unshared_levels = []
    for suffix, confidence in extra.items():
        is_null = np.array([np.isnan(table[f"var_{suffix}"]) for table in by_model.values()])
        if is_null.any():
            dropped += risk_columns([suffix])
            if not is_null.all():
                unshared_levels.append(confidence)
    kept = {
        model: Table(table.kind, {name: values for name, values in table.columns.items() if name not in dropped})
        for model, table in by_model.items()
    }
    return kept, unshared_levels


def _kind_of(target: str, by_model: dict[str, Table]) -> TargetKind:
    """The name alone does not tell, since another tool may call its target anything."""
    if any(holds_densities(table) for table in by_model.values()):
        return TargetKind.DENSITY
    has_scales = shared_training_scales(by_model) is not None
    if target in (RETURN, PNL):
        return TargetKind.SCALED_RETURN if has_scales else TargetKind.RETURN
    return TargetKind.POSITIVE if has_scales else TargetKind.OTHER


def _scored(kind: TargetKind, by_model: dict[str, Table]) -> dict[str, Table]:
    scoring = SCORING[kind]
    if scoring.is_density:
        # These were scored before their grids were padded to one length.
        return comparable_densities(by_model)
    scored = {model: _with_quantile_scores(table) for model, table in by_model.items()}
    return with_accuracy(scored) if scoring.has_accuracy else scored


def _with_quantile_scores(table: Table) -> Table:
    observed = table["observed"]
    scores = crps(table["quantiles"], observed)
    for name, confidence in risk_levels(table.columns).items():
        var = table[f"var_{name}"]
        es = table[f"es_{name}"]
        scores[f"quantile_loss_{name}"] = quantile_loss(var, observed, 1 - confidence)
        scores[f"fz0_{name}"] = fz0(var, es, observed, 1 - confidence)
    return Table(table.kind, table.columns | scores)


def _scorable_in_order(table: Table, rows: IntArray) -> IntArray:
    """Those of the rows that have a forecast and an outcome, by date, and within a date the most exact first."""
    rows = rows[table["has_forecast"][rows] & ~np.isnan(table["observed"][rows])]
    return np.asarray(rows[np.lexsort((table["basis"][rows], table["date"][rows].view(np.int64)))])


def _without_copies(symbol: str, model: str, table: Table) -> Table:
    """Keep the first forecast of each day, which is the most exact, and refuse copies that differ from it."""
    copies = np.flatnonzero(table["date"][1:] == table["date"][:-1]) + 1
    if len(copies):
        figures = np.column_stack([table["quantiles"], *(table[f"var_{name}"] for name in CONFIDENCES)])
        tolerance = np.where(table["basis"][copies] == EXACT, 0, _COPY_TOLERANCE * table["sd"][copies])
        gaps = np.abs(figures[copies] - figures[copies - 1])
        differs = (gaps > np.nan_to_num(tolerance)[:, None]).any(axis=1)
        if differs.any():
            raise InputError(
                f"{symbol} has two different forecasts of '{model}' for {table['date'][copies[differs][0]]}.\n"
                "Pass one of the files, or give each run a label of its own with -m MODEL:as=LABEL."
            )
    return rows_of(table, np.delete(np.arange(len(table)), copies))


def _check_outcomes(symbol: str, target: str, table: Table, by_date: IntArray) -> None:
    """Refuse models that give different outcomes for one day, among these rows."""
    rows = {name: table[name][by_date] for name in ("model", "date", "observed", "basis")}
    observed = rows["observed"]
    first_of_day = np.searchsorted(rows["date"], rows["date"])
    agrees = outcomes_agree(observed, observed[first_of_day], is_foreign=rows["basis"] == QUANTILES_ONLY)
    if agrees.all():
        return
    row = np.flatnonzero(~agrees)[0]
    first = first_of_day[row]
    units = "as log returns in percent" if target == RETURN else "in the same units"
    raise InputError(
        f"{symbol}: the outcome of {rows['date'][row]} is {observed[first]:.6g} for '{rows['model'][first]}' "
        f"and {observed[row]:.6g} for '{rows['model'][row]}'.\n"
        f"Forecast both from the same data, with the same calendar, {units}."
    )
