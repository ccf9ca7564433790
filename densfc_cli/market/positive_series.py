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
from densfc_cli.io.timestamps.clock import SECOND, Clock, midnights
from densfc_cli.io.timestamps.periods import months_apart
from densfc_cli.io.vocabulary import VARIANCES, VOLUMES, plain
from densfc_cli.market.calendars import detection
from densfc_cli.market.calendars.hours import Calendar
from densfc_cli.market.days.daily import daily_dates
from densfc_cli.market.days.realized import MEASURES, measures_of
from densfc_cli.market.days.trading_days import unpadded_values
from densfc_cli.market.options import AUTO, DURATIONS, InputOptions
from densfc_cli.market.rows.cleaning import refuse_negative, refuse_range_without_dates, some_in_range
from densfc_cli.market.rows.ordering import (
    in_time_order,
    in_zone,
    timestamp_zone,
    without_duplicates,
    without_unfinished,
)
from densfc_cli.market.series import Series
from densfc_cli.market.trades.durations import TICK_COLUMNS

COMPUTED_TARGETS = (DURATIONS, "rv", "volume", "trades", "mean-duration", *MEASURES)  # from market data
_DURATION_COLUMNS = ("duration", DURATIONS)
_LONG_GAP = 14  # days, between values that are not monthly or slower
_LONG_GAP_PER_MONTH = 46  # days: half as much again as a period


def column_roles(source: Source, options: InputOptions) -> Roles | None:
    """The roles by which to read the target straight from a column; None if it must be made from market data."""
    target = options.target
    assert target is not None
    roles = usual_roles(source, options.roles)
    column = column_named(source, target)
    has_market_data = "price" in roles or "return" in roles
    if not has_market_data and column is None and target in (AUTO, *COMPUTED_TARGETS):
        has_market_data = _has_prices_by_values(source, options, needs_bars=target == AUTO)
    if target == AUTO and column is None:
        target = next((role for role in ("rv", "volume") if role in roles), AUTO)
        if has_market_data and (target != "volume" or source.kind):
            return None
    if target in ("rv", "volume"):
        column = roles[target][0] if target in roles else None
        # Prices settle the unit of a variance, and the trading hours over which volume is summed.
        if has_market_data and (column is None or target == "rv" or not _has_daily_rows(source, roles, options)):
            return None
    elif target in COMPUTED_TARGETS and target != DURATIONS and source.kind == DURATIONS:
        return None

    if column is None:
        if has_market_data and target in COMPUTED_TARGETS:
            return None
        raise _no_such_column(source, roles, target, has_market_data)
    chosen: Roles = {role: roles[role] for role in ("time", "symbol") if role in roles}
    chosen["value"] = [column]
    if source.kind == "daily" and "complete" in source.names:
        chosen["complete"] = ["complete"]
    return chosen


def _has_prices_by_values(source: Source, options: InputOptions, needs_bars: bool) -> bool:
    """Under unknown names. Without a target, a lone column may be the series that is meant, and only bars count."""
    if source.kind or not source.has_header:
        return False
    try:
        roles = find_roles(source, options.roles, needs_time=True)
    except InputError:
        return False
    return "open" in roles or not needs_bars


def column_named(source: Source, target: str) -> str | None:
    """The column of the target's name, in its exact case if there is one."""
    columns = {name.lower(): name for name in source.names} | {name: name for name in source.names}
    spellings = _DURATION_COLUMNS if target in (AUTO, DURATIONS) else (target, target.lower())
    return next((columns[name] for name in (*spellings, target.replace("-", "_")) if name in columns), None)


def _no_such_column(source: Source, roles: Roles, target: str, has_market_data: bool) -> InputError:
    keys = (*roles.get("time", ()), *roles.get("symbol", ()))
    choices = [name for name in source.names if name not in keys] or source.names
    if target == AUTO:
        return InputError(f"{source.path}: say which column to model with --target. It has {listing(choices)}.")
    if has_market_data:
        choices = [*choices, *COMPUTED_TARGETS]
    return InputError(f"{source.path} has no column '{target}' for --target. {suggest(target, choices)}")


def target_roles(source: Source, options: InputOptions, needs_time: bool) -> Roles:
    """The roles by which to read a file for the target: its column's, or those of market data."""
    roles = column_roles(source, options)
    if roles is None:
        return find_roles(source, options.roles, needs_time=True, wants_traded_close=bool(options.actions))
    if needs_time and "time" not in roles:
        raise InputError(f"{source.path} has no time column among {listing(source.names)}. Pass --column time=NAME.")
    return roles


def column_series(rows: Observations, options: InputOptions, calendar: Calendar | None) -> Series:
    """The rows of a column, as a series that has a target and no returns."""
    column = rows.roles["value"][0]
    are_durations = column.lower() in _DURATION_COLUMNS
    if are_durations and options.event not in (None, "trade"):
        raise InputError(f"{rows.name} holds durations already, so --event cannot apply. Pass the ticks instead.")
    rows = without_unfinished(rows, options)
    refuse_range_without_dates(rows, options)
    times: dict[str, Array] = {}
    if rows.clock is not None:
        rows, times = _in_order_and_range(rows, options, are_durations)
    refuse_negative(rows, "value")

    kind = DURATIONS if are_durations else str(options.target)
    if kind == AUTO:
        kind = _kind_of_column(rows, options)
    if times.keys() == {"date"}:
        is_day = unpadded_values(times["date"], rows.values["value"], kind == "volume", calendar, rows.remarks)
        rows = rows[is_day]
        times = {"date": times["date"][is_day]}
    if kind == "rv":
        rows.remarks.notes.append(f"'{column}' keeps the file's unit; with --column return=NAME it is percent squared")
    zone = timestamp_zone(rows.stamps) if "timestamp" in times else None
    target = _only_positive(Table(kind, times | {"value": rows.values["value"]}, zone), rows.name, rows.remarks)
    dates = {"date": target["date"]} if times else {}
    daily = Table.of("daily", dates | {"return": np.full(len(target), np.nan)})
    return Series(rows.symbol, rows.name, daily, None, calendar, rows.remarks, target=target)


def _kind_of_column(rows: Observations, options: InputOptions) -> str:
    """What a column holds that no --target named."""
    (column,) = rows.roles["value"]
    if "rv" in options.roles or plain(column) in VARIANCES:
        return "rv"
    is_of_wide_table = column.strip() == rows.symbol and plain(column) not in VOLUMES
    return "value" if is_of_wide_table else "volume"


def with_target(series: Series, rows: Observations, name: str, begins: FloatArray | None) -> Series:
    """Market data with the target of that name, which is made from it. `begins` goes with its durations."""
    if name == AUTO:
        name = _default_target(series)
    if name == DURATIONS:
        durations = series.durations
        assert durations is not None and begins is not None
        times = {"date": durations["date"], "timestamp": durations["timestamp"], "begins": begins}
        return replace(series, target=Table(name, times | {"value": durations["duration"]}, durations.zone))

    daily = series.daily
    if name == "volume" and name in rows.values:
        dates = rows.dates()
        refuse_negative(rows[(dates >= daily["date"][0]) & (dates <= daily["date"][-1])], name)
    column = name.replace("-", "_")
    values = measures_of(daily, series.bars, [name])[name] if name in MEASURES else daily.columns.get(column)
    if values is None or np.isnan(values).all():
        fix = "Pass ticks, or a daily table made from them" if column in TICK_COLUMNS else "Name a column instead"
        raise InputError(f"{series.name} gives no {name} for --target. {fix}.")
    target = Table(name, {"date": daily["date"], "value": values.astype(float)})
    return replace(series, target=_only_positive(target, series.name, series.remarks))


def _default_target(series: Series) -> str:
    if series.durations is not None:
        return DURATIONS
    for name in ("rv", "volume"):
        if np.nansum(series.daily[name]) > 0:
            return name
    raise InputError(f"{series.name} has no ticks, realized variance or volume. Name a column with --target.")


def _has_daily_rows(source: Source, roles: Roles, options: InputOptions) -> bool:
    if source.kind:
        return source.kind == "daily"
    return "time" not in roles or _are_daily(read_stamps(source, roles["time"], options.date_format))


def _are_daily(clock: Clock) -> bool:
    in_order = clock[np.argsort(clock.time, kind="stable")]
    return detection.is_daily(detection.first_weeks(in_order))


def _in_order_and_range(
    rows: Observations, options: InputOptions, are_durations: bool
) -> tuple[Observations, dict[str, Array]]:
    """The rows from --from to --to, and their columns of times."""
    if not are_durations and _are_daily(rows.stamps):
        rows = in_time_order(rows)
        dates = daily_dates(rows, options)
        wanted = some_in_range(rows.name, dates, options)
        rows = without_duplicates(rows[wanted], dates[wanted])
        return rows, {"date": daily_dates(rows, options)}

    rows = in_time_order(in_zone(rows, options.zone, options))
    dates = rows.values.get("date", rows.dates())
    wanted = some_in_range(rows.name, dates, options)
    rows = rows[wanted]
    dates = dates[wanted]
    times = {"date": dates, "timestamp": rows.stamps.time.view("M8[ns]")}
    if are_durations:
        ends = (rows.stamps.wall - midnights(dates)) / SECOND
        times["begins"] = ends - rows.values["value"]
    else:
        rows.remarks.notes.append("several rows a day, each taken as one step")
    return rows, times


def _only_positive(target: Table, name: str, remarks: Remarks) -> Table:
    """Without its zeros and missing values, which are counted."""
    is_positive = target["value"] > 0
    if not is_positive.any():
        raise InputError(f"{name}: '{target.kind}' has no positive value. Pick another --target, or another period.")
    leading = int(np.argmax(is_positive))
    if leading:
        remarks.notes.append(f"dropped {counted(leading, 'leading zero')} of {target.kind} as missing data")
    later = leading + np.flatnonzero(~is_positive[leading:])
    if len(later):
        noun = "value" if len(later) == 1 else "values"
        where = f", first on {target['date'][later[0]]}" if "date" in target.columns else ""
        detail = (
            f"dropped {len(later):,} later zero or missing {noun} of {target.kind}{where}; "
            f"{leading + len(later):,} dropped in all"
        )
        dates = target["date"][later] if "date" in target.columns else None
        remarks.add_finding("missing_values", dates, "dropped", detail, count=len(later))
    target = target.take(is_positive)
    if "date" in target.columns:
        _review_dates(target, remarks)
    return target


def _review_dates(target: Table, remarks: Remarks) -> None:
    dates = target["date"]
    remarks.notes.append(f"{counted(len(target), 'value')} of {target.kind} from {dates[0]} to {dates[-1]}")
    if "timestamp" in target.columns:
        return
    gaps = np.diff(dates).astype(np.int64)
    months = months_apart(dates)
    longest_usual = _LONG_GAP_PER_MONTH * months if months else _LONG_GAP
    if long_gaps := int((gaps > longest_usual).sum()):
        detail = (
            f"{counted(long_gaps, 'gap')} in {target.kind}, the longest of {gaps.max():,} days before "
            f"{dates[gaps.argmax() + 1]}; each counts as one step, and --from can leave them out"
        )
        remarks.add_finding("target_gaps", dates[1:][gaps > longest_usual], "kept", detail)
