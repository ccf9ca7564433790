"""Daily prices or returns as the daily table."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, DateArray, FloatArray, IntArray, Windows, run_edges
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, Clock, dates_of, weekdays
from densfc_cli.market.calendars.hours import SATURDAY
from densfc_cli.market.days.ranges import with_ranges
from densfc_cli.market.days.realized import MEASURES
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import check_values, checked_variances, is_price, last_price, some_in_range
from densfc_cli.market.rows.ordering import without_duplicates
from densfc_cli.market.rows.units import percent_factor, variances_in_percent
from densfc_cli.market.series import log_returns

EDITED = "the returns no longer match the prices, as after an edit, and were worked out again from the prices"
RETURN_TOLERANCE = 1e-8  # percent: returns that differ by less differ by rounding

_MOST_STAMPS_A_DAY = 2  # of daily rows, where a vendor has sent a day again
_MOST_ON_WEEKEND = 0.05  # the share of rows on one day of the weekend, above which the dates seem shifted


def daily_table(
    all_rows: Observations, options: InputOptions, state: IngestState, previous_close: float = np.nan
) -> Table:
    """The table of the sorted rows from --from to --to. `previous_close` is the one before all rows, if known."""
    all_dates = daily_dates(all_rows, options)
    wanted = some_in_range(all_rows.name, all_dates, options)
    rows = all_rows[wanted]
    _refuse_intraday(rows, all_dates[wanted])
    rows = without_duplicates(rows, all_dates[wanted])
    dates = daily_dates(rows, options)
    _report_shifted(rows, dates)

    values = rows.values
    unknown = np.full(len(rows), np.nan)
    if rows.are_stored_days and np.isnan(values["price"]).all():
        check_values(replace(rows, values={"return": values["return"]}))
        close = unknown
        returns = values["return"]
        overnight = values["overnight"]
    elif "price" in values:
        check_values(rows)
        close = values["price"]
        previous_close = last_price(all_rows.values["price"][: np.argmax(wanted)], previous_close)
        returns = log_returns(close, previous_close)
        overnight = values.get("overnight", _overnight(returns, close, values.get("open", unknown)))
        if rows.are_stored_days:
            returns = _stored_unless_edited(rows, returns)
    else:
        check_values(rows)
        close = unknown
        returns = values["return"] * percent_factor(rows, dates, options, state)
        overnight = unknown

    if "rv" not in values:
        rv = unknown
    elif rows.are_stored_days:
        rv = checked_variances(rows)
    else:
        rv = variances_in_percent(rows, returns, state)
    if not rows.are_stored_days:
        zone = _zone_to_date_in(all_rows, options) or rows.stamps.zone
        rows.remarks.notes.append(f"daily rows, dated in {zone}" if zone else "daily rows")

    columns = {
        "symbol": rows.symbol,
        "date": dates,
        "close": close,
        "return": returns,
        "overnight": overnight,
        "rv": rv,
        "bars": _as_counts(values.get("bars", unknown)),
        "volume": values.get("volume", unknown),
        "filled": _as_counts(values.get("filled", unknown)),
    }
    return with_ranges(Table.of("daily", columns | _optional_columns(rows)), rows)


def returns_agree(from_prices: FloatArray, stored: FloatArray) -> bool:
    """Whether a table's returns still match its prices, as they do until someone edits it."""
    return bool(np.allclose(from_prices[1:], stored[1:], rtol=0, atol=RETURN_TOLERANCE)) and not np.isinf(stored[0])


def daily_dates(rows: Observations, options: InputOptions) -> DateArray:
    """The rows' dates in the market's zone. A stamp at midnight is a date, in whatever zone."""
    clock = rows.stamps
    zone = _zone_to_date_in(rows, options)
    if zone is None:
        return dates_of(clock.wall)
    return dates_of(np.where(_has_time_of_day(clock), Clock.at(clock.time, zone).wall, clock.wall))


def _zone_to_date_in(rows: Observations, options: InputOptions) -> str | None:
    """The zone that the options give, if any stamp can be moved to it."""
    zone = options.zone
    if zone is None and options.hours:
        zone = options.hours.zone
    return zone if zone and rows.stamps.aware and _has_time_of_day(rows.stamps).any() else None


def _has_time_of_day(clock: Clock) -> Array:
    return np.asarray(clock.wall % DAY != 0)


def _stored_unless_edited(rows: Observations, from_prices: FloatArray) -> FloatArray:
    """The returns of densfc's daily table. They keep their last bits, and the first has no price before it."""
    stored = rows.values["return"]
    if returns_agree(from_prices, stored):
        return np.where(np.isnan(stored), from_prices, stored)
    rows.remarks.warnings.append(EDITED)
    return from_prices


def _optional_columns(rows: Observations) -> dict[str, Array]:
    """Those that densfc's daily table may have besides."""
    values = rows.values
    columns = {}
    if "complete" in values:
        columns["complete"] = values["complete"]
    columns |= {name: checked_variances(rows, name) for name in MEASURES if name in values}
    if "trades" in values:
        columns["trades"] = _as_counts(values["trades"])
    if "mean_duration" in values:
        columns["mean_duration"] = values["mean_duration"]
    return columns


def _refuse_intraday(rows: Observations, dates: DateArray) -> None:
    """Refuse a history that turns from daily rows to bars. One such day may be today's quotes, and is let pass."""
    time = rows.stamps.time
    days = Windows.between(run_edges(dates))
    is_new_stamp = np.diff(time, prepend=time[0] - 1) != 0
    intraday_starts = days.start[days.total(is_new_stamp.astype(np.int64)) > _MOST_STAMPS_A_DAY]
    if len(intraday_starts) > 1:
        first = dates[intraday_starts[0]]
        raise InputError(
            f"{rows.place(intraday_starts[0])}: the rows are daily before {first}, and intraday from there.\n"
            f"Pass --from {first} for the intraday part, or --to {first - 1} for the daily one."
        )


def _report_shifted(rows: Observations, dates: DateArray) -> None:
    """Midnight in Tokyo is the day before in UTC, which shows as trading on Sundays and never on Saturdays."""
    by_weekday = np.bincount(weekdays(dates[_has_time_of_day(rows.stamps)]), minlength=7)
    weekend_shares = by_weekday[SATURDAY:] / len(dates)
    if weekend_shares.max() > _MOST_ON_WEEKEND and weekend_shares.min() == 0:
        day = ("Saturday", "Sunday")[weekend_shares.argmax()]
        rows.remarks.warnings.append(
            f"{weekend_shares.max():.0%} of the rows fall on a {day}, "
            "so the dates may be a day off; pass the market's zone with --tz"
        )


def _overnight(returns: FloatArray, close: FloatArray, open_: FloatArray) -> FloatArray:
    """The return from the close before to the open, in percent; NaN where the open is no price."""
    open_to_close = 100 * np.log(close / np.where(is_price(open_), open_, np.nan))
    return np.asarray(returns - open_to_close)


def _as_counts(values: FloatArray) -> IntArray:
    return np.nan_to_num(values).astype(np.int64)
