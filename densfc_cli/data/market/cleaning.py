"""Order, duplicates, impossible values and units. Whatever is changed is counted."""

from dataclasses import replace

import numpy as np

from densfc_cli.base.arrays import Array, BoolArray, DateArray, FloatArray, IntArray, Windows, edges_of, run_edges
from densfc_cli.base.errors import InputError, counted
from densfc_cli.data.clock import Clock
from densfc_cli.data.gathering.condensing import NeedsEveryRow, checked_tallies
from densfc_cli.data.gathering.observations import ROW_BITS, Observations
from densfc_cli.data.options import InputOptions
from densfc_cli.data.reading.roles import says_percent

# Bounds on the daily standard deviation of returns, as numbers in the file.
_SURELY_FRACTION, _SURELY_PERCENT = 0.06, 0.2
_UNITS_FROM_DAYS = 20
_FEWEST_REPEATS = 10


def in_range(dates: DateArray, options: InputOptions) -> BoolArray:
    first, last = (np.datetime64(options.date_from or "1700-01-01"), np.datetime64(options.date_to or "2200-01-01"))
    return (dates >= first) & (dates <= last)


def nothing_in_range(name: str, dates: DateArray) -> InputError:
    return InputError(
        f"{name} runs from {dates.min()} to {dates.max()}, with no data between --from and --to. Widen them."
    )


def in_zone(rows: Observations, zone: str | None, options: InputOptions) -> Observations:
    """On that zone's clock. Stamps without a zone must not have been sorted yet."""
    clock = rows.stamps
    if zone is None or zone == clock.zone:
        return rows
    if clock.aware:
        return replace(rows, clock=Clock.at(clock.time, zone))
    if rows.steps_back and clock.is_ever_unclear(zone):
        raise NeedsEveryRow
    moved = clock.localized(zone, rows.place, options.repeated_hour)
    since = {"since": rows.values["since"] + moved.time - clock.time} if "since" in rows.values else {}
    return replace(rows, clock=moved, values=rows.values | since)


def in_time_order(rows: Observations) -> Observations:
    steps = np.diff(rows.stamps.time)
    # Files may be named in any order.
    within = np.diff(rows.origins >> ROW_BITS) == 0
    back = np.flatnonzero((steps < 0) & within)
    if len(back) and not (rows.steps_back or ((steps > 0) & within).any()):
        rows.remarks.found(
            "newest_first", None, "sorted", "reversed the rows, which ran newest first", False, len(rows)
        )
        rows = rows[np.arange(len(rows))[::-1]]
    elif count := len(back) + rows.steps_back:
        where = f", first at {rows.place(back[0] + 1)}" if len(back) else ""
        detail = f"sorted the rows, which went back in time {counted(count, 'time')}{where}"
        rows.remarks.found(
            "unsorted_rows", None if rows.steps_back else rows.dates(back + 1), "sorted", detail, count=count
        )
    if (rows.stamps.time[1:] < rows.stamps.time[:-1]).any():
        rows = rows[np.argsort(rows.stamps.time, kind="stable")]
    return checked_tallies(rows)


def without_unfinished(rows: Observations, options: InputOptions) -> Observations:
    """One column of densfc's daily table, without the day that was still trading."""
    if options.closed or "complete" not in rows.values or rows.values["complete"].all() or len(rows) == 1:
        return rows
    date = rows.dates(~rows.values["complete"])[0]
    rows.remarks.warnings.append(f"left out {date}, which was unfinished when it was ingested; or pass --closed")
    return rows[rows.values["complete"]]


def without_duplicates(rows: Observations, keys: Array) -> Observations:
    """The last row of each key. Many rows that disagree are not one series, and are refused."""
    repeated = keys[1:] == keys[:-1]
    if not repeated.any():
        return rows
    if rows.condensed_step is not None:
        raise NeedsEveryRow
    values = next(rows.values[role] for role in ("price", "return", "value") if role in rows.values)
    conflicts = np.flatnonzero(repeated & (values[1:] != values[:-1]))
    if len(conflicts) > max(3, 0.02 * len(rows)):
        raise InputError(
            f"{rows.place(conflicts[0] + 1)} is one of {counted(len(conflicts), 'row')} "
            "with the time of another and a different value.\n"
            "Name the column of symbols with --column symbol=NAME, or a finer time with --column time=NAME."
        )
    if len(conflicts):
        detail = (
            f"{counted(len(conflicts), 'row')} had the time of another and a different value, "
            f"first at {rows.place(conflicts[0] + 1)}; kept the later row"
        )
        rows.remarks.found("conflicting_duplicates", rows.dates(conflicts), "dropped", detail)
    if len(exact := np.flatnonzero(repeated & (values[1:] == values[:-1]))):
        detail = f"dropped {counted(len(exact), 'duplicate row')}, first at {rows.place(exact[0] + 1)}"
        rows.remarks.found("exact_duplicates", rows.dates(exact), "dropped", detail)
    return rows[run_edges(keys)[1:] - 1]


def without_repeats(rows: Observations) -> Observations:
    """Sorted ticks, without those that came twice because two files or exports overlap.

    Like trades often share a stamp, so a tick is dropped only where most of an overlap stands twice.
    """
    steps = np.diff(rows.origins)
    if (steps > 0).all() or (steps < 0).all():
        return rows
    time, in_files = rows.stamps.time, np.argsort(rows.origins, kind="stable")
    moves = np.diff(time[in_files])
    turns = moves < 0 if (moves > 0).sum() >= (moves < 0).sum() else moves > 0
    stretches = Windows.between(run_edges(edges_of(turns | (np.diff(rows.origins[in_files] >> ROW_BITS) != 0))))
    ends = np.sort([time[in_files[stretches.start]], time[in_files[stretches.stop - 1]]], axis=0)
    depth = np.searchsorted(np.sort(ends[0]), time, "right") - np.searchsorted(np.sort(ends[1]), time)
    shared, stretch = np.flatnonzero(depth > 1), np.empty(len(rows), np.int64)
    stretch[in_files] = stretches.spread(np.arange(len(stretches)))
    keys = [
        time[shared],
        *(np.nan_to_num(rows.values[r][shared]) for r in ("price", "return", "volume") if r in rows.values),
    ]
    # The second like tick of one stretch repeats the second of another, and not the first.
    rank = _places_among_equals([*keys, stretch[shared]])
    repeats = shared[_places_among_equals([*keys, rank]) > 0]
    if len(repeats) < max(_FEWEST_REPEATS, len(shared) / 4):
        return rows
    if rows.condensed_step is not None:
        raise NeedsEveryRow
    detail = f"dropped {counted(len(repeats), 'tick')} that came twice, first at {rows.place(repeats[0])}"
    rows.remarks.found("exact_duplicates", rows.dates(repeats), "dropped", detail)
    return rows[np.setdiff1d(np.arange(len(rows)), repeats, assume_unique=True)]


def _places_among_equals(keys: list[Array]) -> IntArray:
    """For each row, how many before it have the same keys."""
    order, places = np.lexsort(keys[::-1]), np.empty(len(keys[0]), np.int64)
    groups = Windows.between(
        run_edges(edges_of(np.any([np.diff(key[order]) != 0 for key in keys], axis=0))[: len(order)])
    )
    places[order] = np.arange(len(order)) - groups.spread(groups.start)
    return places


def is_price(values: FloatArray) -> BoolArray:
    return np.isfinite(values) & (values > 0)


def check_values(rows: Observations) -> None:
    """Refuse what cannot be a price or a return."""
    if "price" in rows.values:
        values, wrong = rows.values["price"], ~is_price(rows.values["price"])
        fix = "Mend or remove such rows, skip them with --from and --to, or for returns pass --column return=NAME."
        what = "price {:g} has no logarithm, as prices must be positive"
    else:
        values, wrong = rows.values["return"], np.isinf(rows.values["return"])
        what, fix = "return {:g} is not finite", "Mend or remove such rows."
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{rows.place(row)}: the {what.format(values[row])} ({counted(int(wrong.sum()), 'such row')}).\n{fix}"
        )


def refuse_levels(rows: Observations) -> None:
    """Refuse prices or gross returns in the place of log returns."""
    name, returns = rows.roles["return"][0], rows.values["return"]
    if len(returns) >= 10 and (returns > 0).all():
        raise InputError(
            f"{rows.name}: every value of '{name}' is positive, like prices or gross returns.\n"
            f"Pass --column 'price={name}', or convert them to log returns."
        )


def percent_factor(rows: Observations, dates: DateArray, options: InputOptions) -> float:
    """What turns the file's returns into percent: 1 or 100."""
    name = rows.roles["return"][0]
    returns = rows.values["return"]
    refuse_levels(rows)
    # A history may begin with days of zeros, which tell nothing of the unit.
    moves = returns != 0
    edges = run_edges(dates[moves])[: _UNITS_FROM_DAYS + 1]
    with np.errstate(over="ignore"):
        sd = float(np.sqrt(np.sum(returns[moves][: edges[-1]] ** 2) / max(len(edges) - 1, 1)))
    evident = "percent" if sd > _SURELY_PERCENT else "fraction" if 0 < sd < _SURELY_FRACTION else None
    if known := rows.remarks.settled.get("units"):
        # A few appended days are no evidence against the unit of those before them, unless they are absurd in it.
        if evident not in (known, None) and not options.input_units and (len(edges) > 5 or sd > 2 * _SURELY_PERCENT):
            raise InputError(
                f"{rows.name}: '{name}' moves {sd:.3g} a day, and the stored rows' unit was {known}.\n"
                "Give the new rows the same unit, or ingest the whole history again."
            )
        evident = known
    units = options.input_units or ("percent" if says_percent(name) else evident or (None if sd else "percent"))
    if units is None:
        raise InputError(
            f"{rows.name}: '{name}' moves {sd:.3g} a day, which may be percent or a fraction.\n"
            "Pass --input-units percent or --input-units fraction."
        )
    rows.remarks.settled["units"] = units
    factor = 1.0 if units == "percent" else 100.0
    spelled = "in percent" if units == "percent" else "as fractions"
    remarks = rows.remarks.notes if evident in (units, None) else rows.remarks.warnings
    remarks.append(f"took '{name}' for log returns {spelled}, which move {sd * factor:.3g}% a day (--input-units)")
    return factor


def checked_variances(rows: Observations, measure: str = "rv") -> FloatArray:
    rv, name = rows.values[measure], rows.roles.get(measure, [measure])[0]
    if (wrong := (rv < 0) | np.isinf(rv)).any():
        raise InputError(
            f"{rows.place(int(np.argmax(wrong)))}: '{name}' is no variance. Mend that cell or leave it empty."
        )
    return rv


def variances_in_percent(rows: Observations, returns: FloatArray) -> FloatArray:
    """The file's realized variances in percent squared. Their size beside the squared returns tells the unit."""
    rv, name = checked_variances(rows), rows.roles["rv"][0]
    if known := rows.remarks.settled.get("rv_factor"):
        return rv * float(known)
    both = np.flatnonzero(np.isfinite(rv + returns) & (rv > 0))[: 3 * _UNITS_FROM_DAYS]
    if len(both) < 5 or not returns[both].any():
        rows.remarks.warnings.append(f"ignored '{name}': too few days have it and a return to tell its unit")
        return np.full(len(rv), np.nan)
    ratio = np.mean(np.sqrt(rv[both])) ** 2 / (np.pi / 2 * np.mean(np.abs(returns[both])) ** 2)
    for factor, spelled in ((1.0, "percent squared"), (1e4, "squared fractions")):
        if 0.1 < ratio * factor < 10:
            rows.remarks.notes.append(f"took '{name}' for realized variance in {spelled}")
            rows.remarks.settled["rv_factor"] = factor
            return rv * factor
    rows.remarks.warnings.append(
        f"ignored '{name}', which is {ratio:.2g} times the variance of the returns: "
        "give a daily variance, not a volatility or an annual figure"
    )
    return np.full(len(rv), np.nan)
