"""`forecast --keep-published` for one symbol: make what the record lacks, and bring its outcomes up to date."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, cast

import numpy as np

from densfc_cli.backtest.record import stamps
from densfc_cli.backtest.record.changes import corrected_outcomes, report_corrections
from densfc_cli.backtest.record.keys import ABSENT, FORECAST_KEY, find_rows
from densfc_cli.backtest.record.listings import within_reach
from densfc_cli.backtest.record.publishing import appended, rescored, scores_from_quantiles, with_current_outcomes
from densfc_cli.backtest.record.rounding import Rounding
from densfc_cli.backtest.record.settled import SplitRecord
from densfc_cli.backtest.record.side_tables import REFIT_KEY, densities_to_add, params_to_add, with_dates_of
from densfc_cli.backtest.record.timing import DayStarts
from densfc_cli.backtest.targets.base import Columns, ForecastTarget
from densfc_cli.core.arrays import DateArray, IntArray
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import LOST_PARAMS, UNFILLED
from densfc_cli.core.tables import LATE, UNKNOWN_TIMING, Table, stack
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.models.registry import LabelledModel

if TYPE_CHECKING:
    from densfc_cli.backtest.targets.density import DensityTarget

Backtest = Callable[[list[LabelledModel], IntArray], dict[str, Table]]  # from models and stops, the tables by name


def published(
    target: ForecastTarget,
    models: list[LabelledModel],
    wanted: IntArray,
    split: SplitRecord,
    backtest: Backtest,
    rounding: Rounding,
    day_starts: DayStarts,
) -> dict[str, Table]:
    """The symbol's tables, by name, but for the carried blocks. Those that no file holds have no stamps."""
    stored = split.to_read
    old = {name: stamps.published_rows(rows) for name, rows in stored.items() if rows}
    record = stored["forecasts"]
    before = old.get("forecasts")
    after = before and with_current_outcomes(before, _outcomes(target, before), day_starts)
    # The forecasts that get an outcome are made again too, for their exact scores.
    to_score = None
    if record and before and after:
        is_filled = np.isnan(before["observed"]) & ~np.isnan(after["observed"])
        to_score = after.take(is_filled | corrected_outcomes(before, after, rounding))
        report_corrections(target.remarks, before, after, rounding, record.name)
        _warn_of_short_history(target, before, record.name)

    first_wanted = int(wanted[0])
    starts = {entry.label: _first_to_make(target, entry.label, first_wanted, split, old, to_score) for entry in models}
    made = from_each_start(target, models, within_reach(target, models, starts), backtest)
    stamped = partial(stamps.stamped, day_starts=day_starts, made_at=stamps.now())
    remade = made["forecasts"]
    if before and after:
        is_density = target.plan.kind is TargetKind.DENSITY
        scorer = partial(_on_stored_grids, target) if is_density else scores_from_quantiles
        after = rescored(before, after, remade, scorer)
    added = stamped(remade.take(find_rows(remade, after, FORECAST_KEY) == ABSENT) if after else remade)
    forecasts = appended(after, added, FORECAST_KEY)
    _note_additions(target, added, len(forecasts) + split.carried_forecasts)

    tables = made | {"forecasts": forecasts}
    if "densities" in stored:
        unsettled = forecasts.take(~split.are_settled(target, forecasts))
        grids, interpolated = densities_to_add(old.get("densities"), made["densities"], unsettled, remade)
        tables["densities"] = with_dates_of(forecasts, appended(old.get("densities"), stamped(grids), FORECAST_KEY))
        if interpolated:
            target.remarks.notes.append(
                f"--densities lacked {counted(interpolated, 'forecast')} that cannot be made again, "
                "so they are interpolated from the published quantiles"
            )
    if "params" in stored:
        estimates, unused = params_to_add(old.get("params"), made["params"], forecasts, remade)
        tables["params"] = appended(old.get("params"), stamped(estimates), REFIT_KEY)
        _warn_of_lost_params(target, unused, stored["params"])
    return tables


def from_each_start(
    target: ForecastTarget, models: list[LabelledModel], starts: dict[str, int], backtest: Backtest
) -> dict[str, Table]:
    """Each model's rows from its own first stop, by label, to the end. Those that start together run together."""
    runs = []
    for start in dict.fromkeys(starts.values()):
        together = [entry for entry in models if starts.get(entry.label) == start]
        runs.append(backtest(together, np.arange(start, len(target) + 1)))
    return {name: stack([tables[name] for tables in runs]) for name in runs[0]}


def _outcomes(target: ForecastTarget, forecasts: Table) -> Table:
    """Of the stored origins and horizons that the history spans. An origin that it has lost has a null outcome."""
    dates = target.dates[: len(target)]
    origins = np.unique(forecasts["origin"])
    origins = origins[origins >= dates[0]]
    all_stops = np.searchsorted(dates, origins, side="right")
    parts = []
    for horizon in range(1, target.plan.horizon + 1):
        is_spanned = all_stops + horizon <= len(target)
        stops = all_stops[is_spanned]
        steps = stops + horizon - 1
        if target.plan.kind is TargetKind.DENSITY:
            history = cast("DensityTarget", target).history
            figures = {"observed": history.values[steps], "observed_bandwidth": history.periods.bandwidth[steps]}
        else:
            figures = {"observed": target.outcomes(stops, horizon) if len(stops) else np.empty(0)}
        is_lost = dates[stops - 1] != origins[is_spanned]
        figures = {name: np.where(is_lost, np.nan, values) for name, values in figures.items()}
        key = {"origin": origins[is_spanned], "horizon": horizon, "date": dates[steps]}
        parts.append(Table.of("outcomes", key | figures))
    return stack(parts)


def _on_stored_grids(target: ForecastTarget, forecasts: Table) -> Columns:
    """What the outcome of a density target adds."""
    steps = np.searchsorted(target.dates[: len(target)], forecasts["date"])
    observed = cast("DensityTarget", target).observed_on(forecasts["grid"], steps)
    return {name: observed[name] for name in ("observed_density", "observed_beyond")}


def _first_to_make(
    target: ForecastTarget, label: str, wanted: int, split: SplitRecord, old: dict[str, Table], to_score: Table | None
) -> int:
    """The first stop at which some table lacks this model's rows, or a forecast its scores; or else the last."""
    stored = split.to_read

    def origins_in(table: Table | None) -> DateArray:
        return table["origin"][table["model"] == label] if table else target.dates[:0]

    origins = origins_in(old.get("forecasts"))
    first = min(wanted, int(np.searchsorted(target.dates, origins.min())) + 1) if len(origins) else wanted
    first = max(first, target.earliest_stop, split.settled_stops.get(label, 0) + 1)
    dates = target.dates[first - 1 : len(target)]
    is_done = np.isin(dates, origins) & ~np.isin(dates, origins_in(to_score))
    if "densities" in stored and len(origins):
        missing = old["forecasts"].take(np.isnan(old["forecasts"]["mean"]))
        is_done &= np.isin(dates, origins_in(old.get("densities"))) | np.isin(dates, origins_in(missing))
    if "params" in stored:
        is_done &= dates <= _last_day(stored["params"])
    is_done[-1] = False
    return first + int(np.argmin(is_done))


def _last_day(stored: StoredSymbol | None) -> np.datetime64:
    """NaT if it is unknown."""
    return np.datetime64(stored.last_day if stored else "", "D")


def _warn_of_short_history(target: ForecastTarget, forecasts: Table, name: str) -> None:
    dates = target.dates[: len(target)]
    last_origin = forecasts["origin"].max()
    if last_origin > dates[-1]:
        target.remarks.warnings.append(
            f"the history ends on {dates[-1]}, and {name} has forecasts up to the origin {last_origin}, which are kept"
        )
    elif 1 < target.earliest_stop <= len(dates) and last_origin < dates[target.earliest_stop - 2]:
        detail = (
            f"{name} has no forecasts between the origins {last_origin} and {dates[target.earliest_stop - 1]}; "
            "to fill them in, pass a longer history once"
        )
        target.remarks.add_finding(UNFILLED, np.array([last_origin]), "kept", detail)


def _note_additions(target: ForecastTarget, added: Table, total: int) -> None:
    note = f"added {counted(len(added), 'forecast')} to the {total - len(added):,} that were published"
    if late := int((added["timing"] == LATE).sum()):
        note += f"; {late:,} of them late"
    if (added["timing"] == UNKNOWN_TIMING).any():
        note += "; to have it known whether their day had begun, pass a --calendar with a zone"
    target.remarks.notes.append(note)


def _warn_of_lost_params(target: ForecastTarget, unused: Table, stored: StoredSymbol | None) -> None:
    """Once: the file's last day then moves past them."""
    origins = np.unique(unused["origin"][~(unused["origin"] <= _last_day(stored))])
    if len(origins):
        detail = (
            f"--params lacks {counted(len(origins), 'refit')}, first from {origins[0]}: "
            "the history or the version has changed, so the published forecasts' estimates cannot be made again"
        )
        target.remarks.add_finding(LOST_PARAMS, origins, "dropped", detail)
