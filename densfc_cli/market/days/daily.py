"""Daily prices or returns as the daily table."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, DateArray, FloatArray, Windows, run_edges
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import DAY, Clock, dates_of, weekdays
from densfc_cli.market.days.realized import MEASURES
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import (
    check_values,
    checked_variances,
    in_range,
    is_price,
    nothing_in_range,
    percent_factor,
    variances_in_percent,
)
from densfc_cli.market.rows.ordering import without_duplicates
from densfc_cli.market.series import log_returns

EDITED = "the returns no longer match the prices, as after an edit, and were worked out again from the prices"


def daily_table(everything: Observations, options: InputOptions, previous: float = np.nan) -> Table:
    """`previous` is the close before the rows, if known."""
    all_dates, zone = daily_dates(everything, options)
    chosen = in_range(all_dates, options)
    if not chosen.any():
        raise nothing_in_range(everything.name, all_dates)
    _refuse_intraday(everything[chosen], all_dates[chosen])
    rows = without_duplicates(everything[chosen], all_dates[chosen])
    dates = daily_dates(rows, options)[0]
    _report_shifted(rows, dates)
    values = rows.values
    unknown = np.full(len(rows), np.nan)
    is_own = "bars" in values
    if is_own and np.isnan(values["price"]).all():
        check_values(replace(rows, values={"return": values["return"]}))
        close, returns, overnight = unknown, values["return"], values["overnight"]
    elif "price" in values:
        check_values(rows)
        close = values["price"]
        earlier = everything.values["price"][: np.argmax(chosen)]
        earlier = earlier[is_price(earlier)]
        returns = log_returns(close, earlier[-1] if len(earlier) else previous)
        overnight = values.get("overnight", _overnight(returns, close, values.get("open", unknown)))
        if is_own and agree(returns, values["return"]):
            returns = np.where(np.isnan(values["return"]), returns, values["return"])
        elif is_own:
            rows.remarks.warnings.append(EDITED)
    else:
        check_values(rows)
        close, returns, overnight = unknown, values["return"] * percent_factor(rows, dates, options), unknown
    rv = unknown
    if "rv" in values:
        rv = checked_variances(rows) if is_own else variances_in_percent(rows, returns)
    if not is_own:
        rows.remarks.notes.append("daily rows" + (f", dated in {zone}" if zone else ""))
    return Table.of(
        "daily",
        {
            "symbol": rows.symbol,
            "date": dates,
            "close": close,
            "return": returns,
            "overnight": overnight,
            "rv": rv,
            "bars": _count(values.get("bars", unknown)),
            "volume": values.get("volume", unknown),
            "filled": _count(values.get("filled", unknown)),
            **({"complete": values["complete"]} if "complete" in values else {}),
            **{name: checked_variances(rows, name) for name in MEASURES if name in values},
            **({"trades": _count(values["trades"])} if "trades" in values else {}),
            **({"mean_duration": values["mean_duration"]} if "mean_duration" in values else {}),
        },
    )


def agree(from_prices: FloatArray, stored: FloatArray) -> bool:
    """Whether a table's returns still match its prices, as they do until someone edits it."""
    return bool(np.allclose(from_prices[1:], stored[1:], rtol=0, atol=1e-8)) and not np.isinf(stored[0])


def daily_dates(rows: Observations, options: InputOptions) -> tuple[DateArray, str | None]:
    """The rows' dates, and the zone in which they were read. A stamp at midnight is a date, in whatever zone."""
    clock = rows.stamps
    zone = options.zone or (options.hours.zone if options.hours else None)
    timed = clock.wall % DAY != 0
    if not (zone and clock.aware and timed.any()):
        return dates_of(clock.wall), clock.zone
    return dates_of(np.where(timed, Clock.at(clock.time, zone).wall, clock.wall)), zone


def _refuse_intraday(rows: Observations, dates: DateArray) -> None:
    """Refuse a history that turns from daily rows to bars. One such day may be today's quotes, and is let pass."""
    days = Windows.between(run_edges(dates))
    stamps = days.total((np.diff(rows.stamps.time, prepend=rows.stamps.time[0] - 1) != 0).astype(np.int64))
    if len(busy := days.start[stamps > 2]) > 1:
        first = dates[busy[0]]
        raise InputError(
            f"{rows.place(busy[0])}: the rows are daily before {first}, and intraday from there.\n"
            f"Pass --from {first} for the intraday part, or --to {first - 1} for the daily one."
        )


def _report_shifted(rows: Observations, dates: DateArray) -> None:
    """Midnight in Tokyo is the day before in UTC, which shows as trading on Sundays and never on Saturdays."""
    share = np.bincount(weekdays(dates[rows.stamps.wall % DAY != 0]), minlength=7)[5:] / len(dates)
    if share.max() > 0.05 and share.min() == 0:
        rows.remarks.warnings.append(
            f"{share.max():.0%} of the rows fall on a {('Saturday', 'Sunday')[share.argmax()]}, "
            "so the dates may be a day off; pass the market's zone with --tz"
        )


def _overnight(returns: FloatArray, close: FloatArray, open_: FloatArray) -> FloatArray:
    return np.asarray(returns - 100 * np.log(close / np.where(is_price(open_), open_, np.nan)))


def _count(values: FloatArray) -> Array:
    return np.nan_to_num(values).astype(np.int64)
