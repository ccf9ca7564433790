"""`forecast --update`: keep the stored forecasts that still hold, and make the rest.

A forecast has the same bits whatever it is computed with, so the result is that of a full run.
"""

from collections import defaultdict

import numpy as np

from densfc_cli import __version__
from densfc_cli.backtest.fingerprint import Fingerprint
from densfc_cli.backtest.record.changes import corrected_outcomes, report_restatements
from densfc_cli.backtest.record.keys import ABSENT, FORECAST_KEY, find_rows
from densfc_cli.backtest.record.listings import within_reach
from densfc_cli.backtest.record.rounding import Rounding
from densfc_cli.backtest.record.series_record import Backtest, from_each_start
from densfc_cli.backtest.record.settled import SplitRecord, StoredRows
from densfc_cli.backtest.targets.base import ForecastTarget
from densfc_cli.core.arrays import BoolArray, IntArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError, counted, listing
from densfc_cli.core.remarks import DROPPED
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.models.registry import LabelledModel

_LONG_WEEKEND = 3 * ONE_DAY  # by which padding may bring a first return forward


def updated(
    target: ForecastTarget,
    models: list[LabelledModel],
    wanted: IntArray,
    split: SplitRecord,
    backtest: Backtest,
    rounding: Rounding,
) -> dict[str, Table]:
    """The symbol's tables, by name, but for the carried blocks. A warning tells of whatever has changed in them."""
    stored = split.to_read
    record = stored["forecasts"]
    assert record
    old = {name: rows.table() for name, rows in stored.items() if rows}
    old = _without_unreachable(target, old, record)
    old_stops = _stops_of(target, old["forecasts"], record.name)
    still_holds = _still_hold(target, stored, old["forecasts"], old_stops)
    starts = {
        entry.label: _first_to_make(
            target, entry.label, old, old_stops, still_holds, int(wanted[0]), split.settled_stops.get(entry.label, 0)
        )
        for entry in models
    }
    starts = within_reach(target, models, starts)
    new = from_each_start(target, models, starts, backtest)
    if still_holds.any() or split.carried_forecasts:
        _refuse_lost_columns(old, new, stored)
    parts: dict[str, list[Table]] = defaultdict(list)
    for label, start in starts.items():
        for name, table in new.items():
            parts[name] += _joined(old.get(name), table, label, target.dates[start - 1])
    merged = {name: stack(tables) for name, tables in parts.items()}
    added = counted(len(merged["forecasts"]) - len(old["forecasts"]), "forecast")
    carried = split.carried_forecasts
    target.remarks.notes.append(f"added {added} to the {len(old['forecasts']) + carried:,} in {record.name}")
    cause = _cause_of_changes(target, record, rounding)
    report_restatements(target.remarks, old["forecasts"], merged["forecasts"], rounding, record.name, cause, carried)
    return merged


def mark_known_faults(target: ForecastTarget, record: StoredSymbol, rounding: Rounding, forecasts: Table) -> None:
    """Faults in the days that the earlier run had, and whose values are as they were, are no news.

    The digests tell the year of a revision, unless all was rescaled or made by another version. Outcomes tell its day.
    """
    if not record.last_day:
        return
    known = np.datetime64(record.last_day, "D")
    fingerprint = None if rounding.is_rescaled else Fingerprint.from_json(record.metadata)
    year = fingerprint.compare_values(target.history)[1] if fingerprint else None
    if year or not fingerprint:
        old = record.table()
        rows = find_rows(old, forecasts, FORECAST_KEY)
        old = old.take(rows != ABSENT)
        new = forecasts.take(rows[rows != ABSENT])
        corrected = old["date"][corrected_outcomes(old, new, rounding)]
        known = np.append(corrected - ONE_DAY, known).min()
        if year and np.datetime64(year) not in corrected.astype("M8[Y]"):
            known = min(known, np.datetime64(year, "D") - ONE_DAY)
    target.remarks.known_until(known)


def _cause_of_changes(target: ForecastTarget, record: StoredSymbol, rounding: Rounding) -> str:
    fingerprint = Fingerprint.from_json(record.metadata)
    if fingerprint is None:
        maker = "edition of the model" if record.version == __version__ else "version of densfc"
        return f"another {maker} made them ({record.version or 'unnamed'})"
    if rounding.is_rescaled:
        return "the history was rescaled, and has changed by more than its rounding explains"
    if year := fingerprint.compare_values(target.history)[1]:
        return f"the history of {year} was revised"
    _, year = fingerprint.compare(target.history)
    if year:
        return f"a volume, a range or another input of {year} was revised, or its --events"
    return "the dates or the --events that lay ahead have changed"


def _without_unreachable(target: ForecastTarget, old: dict[str, Table], record: StoredSymbol) -> dict[str, Table]:
    """Another version may have counted rows that this one drops, such as padding, and so have begun earlier.

    Those forecasts cannot be made again. A history that is merely cut short is left for `_stops_of` to refuse.
    """
    first_stop = target.earliest_stop
    first_origin = target.dates[first_stop - 1]
    origins = old["forecasts"]["origin"]
    could_have_begun = origins.min() >= target.dates[0] - _LONG_WEEKEND + (first_stop - 1) * ONE_DAY
    is_unreachable = origins < first_origin
    if Fingerprint.from_json(record.metadata) or not could_have_begun or not 0 < is_unreachable.sum() < len(origins):
        return old
    detail = (
        f"dropped {counted(int(is_unreachable.sum()), 'forecast')} of {record.name} from before {first_origin}: "
        f"another version made them, and the history has fewer than {first_stop} days up to them"
    )
    target.remarks.add_finding(DROPPED, old["forecasts"]["date"][is_unreachable], "dropped", detail)
    return {name: table.take(table["origin"] >= first_origin) for name, table in old.items()}


def _refuse_lost_columns(old: dict[str, Table], new: dict[str, Table], stored: StoredRows) -> None:
    """This version wrote the rows, so another tool has dropped such a column. It would stay empty in all of them."""
    for name, rows in stored.items():
        if rows and (lost := [column for column in new[name].columns if column not in old[name].columns]):
            raise InputError(
                f"{rows.name} has been rewritten without {listing(lost)}, so --update cannot add to it.\n"
                "Restore the file that densfc wrote, or drop --update to replace it."
            )


def _stops_of(target: ForecastTarget, forecasts: Table, file: str) -> IntArray:
    """The number of steps up to each stored origin. All must lie within reach, or forecasts would be lost."""
    origins = forecasts["origin"]
    dates = target.dates[: len(target)]
    first_origin = dates[target.earliest_stop - 1]
    unfinished = [finding.first for finding in target.remarks.findings if finding.check == "unfinished_day"]
    if origins.max() in unfinished:
        raise InputError(
            f"{file} has a forecast from {origins.max()}, and that day looks unfinished in {target.name}.\n"
            "Pass --closed if it has ended, or else all of that day's rows."
        )
    if origins.min() < first_origin or origins.max() > dates[-1]:
        raise InputError(
            f"{target.name} allows forecasts from the origins {first_origin} to {dates[-1]}, "
            f"and {file} has them from {origins.min()} to {origins.max()}.\n"
            "Pass the whole history, which `ingest --append` can keep; or --keep-published; "
            "or drop --update to replace the file."
        )
    return np.searchsorted(dates, origins) + 1


def _still_hold(target: ForecastTarget, stored: StoredRows, forecasts: Table, stops: IntArray) -> BoolArray:
    """The stored forecasts whose data and outcomes, at every horizon, are as they were."""
    # Each file has a fingerprint: a run may have been killed between two renames, or have left one out.
    unchanged = {name: _unchanged_steps(target, rows, name == "forecasts") for name, rows in stored.items()}
    is_unrevised = stops + target.plan.horizon <= min(unchanged.values())
    return np.asarray(is_unrevised & (target.dates[stops - 1] == forecasts["origin"]))


def _unchanged_steps(target: ForecastTarget, stored: StoredSymbol | None, tells_user: bool) -> int:
    """How many of the first steps are as they were when the file was written."""
    if stored is None:
        return 0
    fingerprint = Fingerprint.from_json(stored.metadata)
    if fingerprint is None:
        if tells_user:
            target.remarks.notes.append(f"{stored.name} is from another version of densfc, and is made again")
        return 0
    steps, year = fingerprint.compare(target.history)
    if year and tells_user:
        target.remarks.notes.append(f"the data of {year} is not to the last bit as it was, so it is forecast again")
    return steps


def _first_to_make(
    target: ForecastTarget,
    label: str,
    old: dict[str, Table],
    old_stops: IntArray,
    still_holds: BoolArray,
    first_wanted: int,
    settled_stop: int,
) -> int:
    """The first stop, among those stored or wanted, at which this model lacks a row that holds."""
    is_models = old["forecasts"]["model"] == label
    rows_at_stop = np.bincount(old_stops[is_models & still_holds], minlength=len(target) + 1)
    is_done = rows_at_stop == target.plan.horizon
    if "densities" in old:
        gridded_origins = old["densities"]["origin"][old["densities"]["model"] == label]
        is_done[1:] &= np.isin(target.dates[: len(target)], gridded_origins)
    first = min(first_wanted, int(old_stops[is_models].min(initial=len(target))))
    first = max(first, settled_stop + 1)
    return first + int(np.argmin(is_done[first:]))


def _joined(old: Table | None, new: Table, label: str, first_origin: np.datetime64) -> list[Table]:
    """One model's rows. The new ones begin at `first_origin`, or its parameters at the refit before that."""
    new = new.take(new["model"] == label)
    if not old:
        return [new]
    first_origin = np.append(new["origin"], first_origin).min()
    return [old.take((old["model"] == label) & (old["origin"] < first_origin)), new]
