"""Bars that densfc wrote, as input: used as they stand, or sampled again."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.calendars.hours import AllDay, Calendar
from densfc_cli.market.days.daily import EDITED, returns_agree
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import is_price, some_in_range
from densfc_cli.market.rows.extremes import stored_extremes
from densfc_cli.market.rows.ordering import timestamp_zone
from densfc_cli.market.series import log_returns

_LARGEST_RETURN = 1e4  # percent: beyond it a return is no real one, and its exponential may overflow


def is_as_written(rows: Observations, options: InputOptions) -> bool:
    """Whether the bars can be used as they are: not edited since, and not asked to be other bars."""
    prices = rows.values["price"]
    if not (is_price(prices).all() and returns_agree(log_returns(prices, np.nan), rows.values["return"])):
        rows.remarks.warnings.append(EDITED)
        return False
    written_with = rows.sources[0].about.get("options", {})
    return bool(
        all(written_with.get(name) == value for name, value in options.bar_options().items())
        and (np.diff(rows.stamps.time) > 0).all()
        and (np.diff(rows.values["date"]).astype(np.int64) >= 0).all()
        and not rows.values["filled"].all()
    )


def as_raw(
    rows: Observations, options: InputOptions, calendar: Calendar | None
) -> tuple[Observations, InputOptions, float]:
    """To be sampled again: the bars with data, the options to read them by, and the close before them.

    `calendar` is the one that they were written with, unless the options give another.
    """
    if rows.values["filled"].all():
        raise InputError(f"{rows.name}: every bar is marked as filled. Ingest the raw data again.")
    first_return = rows.values["return"][0]
    previous_close = np.nan
    if abs(first_return) < _LARGEST_RETURN:
        previous_close = rows.values["price"][0] / np.exp(first_return / 100)
    options = replace(options, label="end")
    # Another --interval must not move the days.
    if options.hours is None and calendar is not None:
        if isinstance(calendar, AllDay):
            options = replace(options, calendar=calendar.name, day_end=options.day_end or calendar.spelled_end())
        elif options.day_end is None:
            options = replace(options, calendar=calendar.name)
    return rows[~rows.values["filled"]], options, previous_close


def stored_bars(rows: Observations, options: InputOptions) -> Table:
    """The table of the bars from --from to --to, as they stand."""
    rows = rows[some_in_range(rows.name, rows.values["date"], options)]
    keys = {"symbol": rows.symbol, "date": rows.values["date"], "timestamp": rows.stamps.time.view("M8[ns]")}
    values = {name: rows.values.get(name, np.nan) for name in ("price", "return", "volume", "open", "filled")}
    values["high"], values["low"] = stored_extremes(rows.values)
    return Table.of("bars", keys | values, timestamp_zone(rows.stamps))
