"""Daily prices or returns as the daily table."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray, Windows, run_edges, text_array
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError
from densfc_cli.core.regressors import is_regressor_key
from densfc_cli.core.screens import all_of, any_of, has_numbers, marked_rows
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import days_between
from densfc_cli.market.days.dating import candle_label, daily_dates, is_live, report_dating
from densfc_cli.market.days.ranges import with_ranges
from densfc_cli.market.days.realized import MEASURES
from densfc_cli.market.days.trading_days import fit_of_input, trading_rows
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import check_values, checked_variances, last_price, some_in_range
from densfc_cli.market.rows.extremes import prices_or_nan
from densfc_cli.market.rows.ordering import without_duplicates
from densfc_cli.market.rows.stored_variances import stored_variances
from densfc_cli.market.rows.units import log_percent, no_days, percent_factor
from densfc_cli.market.rows.variances import variances_in_percent
from densfc_cli.market.series import log_returns

__all__ = ["EDITED", "RETURN_TOLERANCE", "daily_dates", "daily_table", "returns_agree", "returns_of_days"]

EDITED = "the returns no longer match the prices, as after an edit, and were worked out again from the prices"
RETURN_TOLERANCE = 1e-8  # percent: returns that differ by less differ by rounding

_MOST_STAMPS_A_DAY = 2  # of daily rows, where a vendor has sent a day again


def daily_table(
    all_rows: Observations, options: InputOptions, state: IngestState, previous_close: float = np.nan
) -> Table:
    """The table of the sorted rows from --from to --to. `previous_close` is the one before all rows, if known.

    Rows that continue a stored table keep their padding, which is judged once they are joined to it.
    """
    if not state.is_continued or options.label:
        state.label = candle_label(all_rows, options) or state.label
    all_dates = daily_dates(all_rows, options, state)
    wanted = some_in_range(all_rows.name, all_dates, options)
    rows = all_rows
    dates = all_dates
    if not all_of(wanted):
        rows = all_rows[wanted]
        dates = all_dates[wanted]
    ends_live = is_live(rows, options, state)
    if any_of(days_between(dates) == 0):
        _refuse_intraday(rows, dates)
        rows = without_duplicates(rows, dates)
    if len(rows) < len(all_rows):
        dates = daily_dates(rows, options, state)
    report_dating(rows, dates, options, state)
    if ends_live:
        rows = replace(rows, values=rows.values | {"complete": dates < dates[-1]})

    if "price" in rows.values and not wanted[0]:
        previous_close = last_price(all_rows.values["price"][: np.argmax(wanted)], previous_close)
    close, returns = _closes_and_returns(rows, dates, options, state, previous_close)
    if not state.is_continued:
        fit = fit_of_input(all_rows, all_dates, dates, options)
        is_day = trading_rows(dates, rows.values | {"close": close, "return": returns}, fit, state, rows.remarks)
        if not any_of(is_day):
            raise no_days(rows)
        if not all_of(is_day):
            returns = returns_of_days(returns, is_day)
            rows = rows[is_day]
            dates = dates[is_day]
            close = close[is_day]

    values = rows.values
    unknown = np.full(len(rows), np.nan)
    if "overnight" in values:
        overnight = values["overnight"]
    else:
        overnight = _overnight(returns, close, values["open"]) if "open" in values else unknown
    if "rv" not in values:
        rv = unknown
    elif rows.are_stored_days:
        rv = stored_variances(rows, all_rows[: marked_rows(wanted)[-1] + 1], state)
    else:
        rv = variances_in_percent(rows, dates, returns, state)

    columns = {
        "symbol": text_array(len(rows), rows.symbol),
        "date": dates,
        "close": close,
        "return": returns,
        "overnight": overnight,
        "rv": rv,
        "bars": _counts(rows, "bars"),
        "volume": values.get("volume", unknown),
        "filled": _counts(rows, "filled"),
    }
    return with_ranges(Table("daily", columns | _optional_columns(rows)), rows)


def returns_agree(from_prices: FloatArray, stored: FloatArray) -> bool:
    """Whether a table's returns still match its prices, as they do until someone edits it."""
    if np.isinf(stored[0]):
        return False
    are_equal = all_of(from_prices[1:] == stored[1:])
    return are_equal or bool(np.allclose(from_prices[1:], stored[1:], rtol=0, atol=RETURN_TOLERANCE))


def returns_of_days(returns: FloatArray, is_day: BoolArray) -> FloatArray:
    """Where a file begins with padding, its first day has no return, as in the file without it."""
    kept = returns[is_day]
    if np.isnan(returns[0]):
        kept[0] = np.nan
    return kept


def _closes_and_returns(
    rows: Observations, dates: DateArray, options: InputOptions, state: IngestState, previous_close: float
) -> tuple[FloatArray, FloatArray]:
    values = rows.values
    if rows.are_stored_days and not has_numbers(values["price"]):
        check_values(replace(rows, values={"return": values["return"]}))
        return np.full(len(rows), np.nan), values["return"]
    check_values(rows)
    if "price" not in values:
        return np.full(len(rows), np.nan), log_percent(rows, percent_factor(rows, dates, options, state), options)
    returns = log_returns(values["price"], previous_close)
    return values["price"], _stored_unless_edited(rows, returns) if rows.are_stored_days else returns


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
        columns["trades"] = _counts(rows, "trades")
    if "mean_duration" in values:
        columns["mean_duration"] = values["mean_duration"]
    return columns | {key: column for key, column in values.items() if is_regressor_key(key)}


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
            f"Pass --from {first} for the intraday part, or --to {first - ONE_DAY} for the daily one."
        )


def _overnight(returns: FloatArray, close: FloatArray, open_: FloatArray) -> FloatArray:
    """The return from the close before to the open, in percent; NaN where the open is no price."""
    open_to_close = 100 * np.log(close / prices_or_nan(open_))
    return np.asarray(returns - open_to_close)


def _counts(rows: Observations, name: str) -> IntArray:
    """Zero where they are unknown."""
    if name not in rows.values:
        return np.zeros(len(rows), np.int64)
    counts = rows.values[name]
    return np.asarray(counts if all_of(np.isfinite(counts)) else np.nan_to_num(counts), np.int64)
