"""A positive series to model: any column of a file, or what is made from ticks and bars.

Set `InputOptions.target`, and each `Series` has a table `target`, named by its `kind`. Its columns are `value`; `date`
if the file has times; `timestamp` if they are finer than days; and for durations `begins`, in seconds after midnight.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray
from densfc_cli.core.errors import InputError, counted, listing, suggest
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.io.columns.roles import Roles, find_roles, usual_roles
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.streaming.parsing import read_stamps
from densfc_cli.io.timestamps.clock import SECOND, Clock, dates_of, midnights
from densfc_cli.io.timestamps.periods import months_apart
from densfc_cli.market.calendars import detection
from densfc_cli.market.calendars.hours import Calendar
from densfc_cli.market.days.daily import daily_dates
from densfc_cli.market.days.realized import MEASURES, measures_of
from densfc_cli.market.options import AUTO, DURATIONS, InputOptions
from densfc_cli.market.rows.cleaning import in_range, nothing_in_range
from densfc_cli.market.rows.ordering import in_time_order, in_zone, without_duplicates, without_unfinished
from densfc_cli.market.series import Series
from densfc_cli.market.trades.durations import TICK_COLUMNS, refuse_negative

_MADE = (DURATIONS, "rv", "volume", "trades", "mean-duration", *MEASURES)


def column_roles(source: Source, options: InputOptions) -> Roles | None:
    """The roles by which to read the target straight from a column; None if it must be made from market data."""
    target, roles = options.target, usual_roles(source, options.roles)
    assert target is not None
    folded = {name.lower(): name for name in source.names} | {name: name for name in source.names}
    spellings = ["duration", DURATIONS] if target in (AUTO, DURATIONS) else [target, target.lower()]
    column = next((folded[name] for name in (*spellings, target.replace("-", "_")) if name in folded), None)
    is_market = bool({"price", "return"} & roles.keys())
    if target == AUTO and column is None:
        target = next((role for role in ("rv", "volume") if role in roles), AUTO)
        if is_market and (target != "volume" or source.kind):
            return None
    if target in ("rv", "volume"):
        column = roles.get(target, [None])[0]
        # Prices settle the unit of a variance, and the trading hours over which volume is summed.
        if is_market and (column is None or target == "rv" or not _is_daily(source, roles, options)):
            return None
    elif target in _MADE and target != DURATIONS and source.kind == DURATIONS:
        return None
    if column is not None:
        whole = {"complete": ["complete"]} if source.kind == "daily" and "complete" in source.names else {}
        return {role: roles[role] for role in ("time", "symbol") if role in roles} | {"value": [column]} | whole
    if is_market and target in _MADE:
        return None
    others = [name for name in source.names if name not in (*roles.get("time", ()), *roles.get("symbol", ()))]
    others = others or source.names
    if target == AUTO:
        raise InputError(f"{source.path}: say which column to model with --target. It has {listing(others)}.")
    made = _MADE if is_market else ()
    raise InputError(f"{source.path} has no column '{target}' for --target. {suggest(target, [*others, *made])}")


def target_roles(source: Source, options: InputOptions, needs_time: bool) -> Roles:
    roles = column_roles(source, options)
    if roles is None:
        return find_roles(source, options.roles, True)
    if needs_time and "time" not in roles:
        raise InputError(f"{source.path} has no time column among {listing(source.names)}. Pass --column time=NAME.")
    return roles


def column_series(rows: Observations, options: InputOptions, calendar: Calendar | None) -> Series:
    """The rows of a column, as a series that has a target and no returns."""
    column = rows.roles["value"][0]
    are_durations = column.lower() in ("duration", DURATIONS)
    if are_durations and options.event not in (None, "trade"):
        raise InputError(f"{rows.name} holds durations already, so --event cannot apply. Pass the ticks instead.")
    times: dict[str, Array] = {}
    rows = without_unfinished(rows, options)
    if rows.clock is not None:
        rows, times = _in_order_and_range(rows, options, are_durations)
    elif options.date_from or options.date_to:
        raise InputError(f"{rows.name} has no dates for --from and --to. Name them with --column time=NAME.")
    refuse_negative(rows, "value")
    zone = (rows.stamps.zone or "UTC") if "timestamp" in times and rows.stamps.aware else None
    kind = DURATIONS if are_durations else str(options.target)
    if kind == AUTO:
        kind = "rv" if usual_roles(rows.sources[0], options.roles).get("rv") == [column] else "volume"
    if kind == "rv":
        rows.remarks.notes.append(f"'{column}' keeps the file's unit; with --column return=NAME it is percent squared")
    target = _positive(Table(kind, times | {"value": rows.values["value"]}, zone), rows.name, rows.remarks)
    days = {"date": target["date"]} if times else {}
    daily = Table.of("daily", days | {"return": np.full(len(target), np.nan)})
    return Series(rows.symbol, rows.name, daily, None, calendar, rows.remarks, target=target)


def with_target(series: Series, rows: Observations, name: str, begins: FloatArray | None) -> Series:
    """Market data with the target that is made from it. `begins` goes with its durations."""
    daily = series.daily
    if name == AUTO:
        found = (name for name in ("rv", "volume") if np.nansum(daily[name]) > 0)
        if not (name := DURATIONS if series.durations is not None else next(found, "")):
            raise InputError(f"{series.name} has no ticks, realized variance or volume. Name a column with --target.")
    if name == DURATIONS:
        assert series.durations is not None and begins is not None
        table = series.durations
        columns = {"date": table["date"], "timestamp": table["timestamp"], "begins": begins}
        return replace(series, target=Table(name, columns | {"value": table["duration"]}, table.zone))
    if name == "volume" and name in rows.values:
        refuse_negative(rows[in_range(dates_of(rows.stamps.wall), _period(daily))], name)
    column = name.replace("-", "_")
    values = (measures_of(daily, series.bars, [name]) if name in MEASURES else daily.columns).get(column)
    if values is None or np.isnan(values).all():
        fix = "Pass ticks, or a daily table made from them" if column in TICK_COLUMNS else "Name a column instead"
        raise InputError(f"{series.name} gives no {name} for --target. {fix}.")
    target = Table(name, {"date": daily["date"], "value": values.astype(float)})
    return replace(series, target=_positive(target, series.name, series.remarks))


def _period(daily: Table) -> InputOptions:
    return InputOptions(date_from=daily["date"][0].item(), date_to=daily["date"][-1].item())


def _is_daily(source: Source, roles: Roles, options: InputOptions) -> bool:
    if source.kind or "time" not in roles:
        return source.kind in (None, "daily")
    return _are_daily(read_stamps(source, roles["time"], options.date_format))


def _are_daily(clock: Clock) -> bool:
    return detection.is_daily(detection.first_weeks(clock[np.argsort(clock.time, kind="stable")]))


def _in_order_and_range(
    rows: Observations, options: InputOptions, are_durations: bool
) -> tuple[Observations, dict[str, Array]]:
    """The rows from --from to --to, and their columns of times."""
    is_daily = not are_durations and _are_daily(rows.stamps)
    rows = in_time_order(rows if is_daily else in_zone(rows, options.zone, options))
    dates = daily_dates(rows, options)[0] if is_daily else rows.values.get("date", dates_of(rows.stamps.wall))
    chosen = in_range(dates, options)
    if not chosen.any():
        raise nothing_in_range(rows.name, dates)
    rows, dates = rows[chosen], dates[chosen]
    if is_daily:
        rows = without_duplicates(rows, dates)
        return rows, {"date": daily_dates(rows, options)[0]}
    times = {"date": dates, "timestamp": rows.stamps.time.view("M8[ns]")}
    if are_durations:
        times["begins"] = (rows.stamps.wall - midnights(dates)) / SECOND - rows.values["value"]
    else:
        rows.remarks.notes.append("several rows a day, each taken as one step")
    return rows, times


def _positive(target: Table, name: str, remarks: Remarks) -> Table:
    """Without its zeros and missing values, which are counted."""
    kept = target["value"] > 0
    if not kept.any():
        raise InputError(f"{name}: '{target.kind}' has no positive value. Pick another --target, or another period.")
    leading = int(np.argmax(kept))
    if leading:
        remarks.notes.append(f"dropped {counted(leading, 'leading zero')} of {target.kind} as missing data")
    if later := int((~kept[leading:]).sum()):
        first = f", first on {target['date'][leading + np.argmin(kept[leading:])]}" if "date" in target.columns else ""
        remarks.warnings.append(
            f"dropped {later:,} later zero or missing {'value' if later == 1 else 'values'} of {target.kind}{first}; "
            f"{leading + later:,} dropped in all"
        )
    target = target.take(kept)
    if "date" in target.columns:
        _review_dates(target, remarks)
    return target


def _review_dates(target: Table, remarks: Remarks) -> None:
    dates = target["date"]
    remarks.notes.append(f"{counted(len(target), 'value')} of {target.kind} from {dates[0]} to {dates[-1]}")
    gaps = np.diff(dates).astype(np.int64)
    longest = 46 * months_apart(dates) or 14
    if "timestamp" not in target.columns and (long := np.flatnonzero(gaps > longest)).size:
        remarks.warnings.append(
            f"{counted(len(long), 'gap')} in {target.kind}, the longest of {gaps.max():,} days before "
            f"{dates[gaps.argmax() + 1]}; each counts as one step, and --from can leave them out"
        )
