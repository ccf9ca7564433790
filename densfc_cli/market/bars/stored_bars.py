"""densfc's own bars as input: used as they stand, or sampled again."""

from dataclasses import replace
from typing import Any

import numpy as np

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.calendars.hours import AllDay, calendar_of
from densfc_cli.market.days.daily import EDITED, agree
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import in_range, is_price, nothing_in_range
from densfc_cli.market.series import log_returns


def stored_facts(rows: Observations) -> dict[str, Any]:
    """What the metadata of densfc's own Parquet file says of this symbol."""
    return dict(rows.sources[-1].about.get("symbols", {}).get(rows.symbol, {}))


def is_as_written(rows: Observations, options: InputOptions) -> bool:
    """Whether densfc's own bars can be used as they are: not edited since, and not asked to be other bars."""
    written = rows.sources[0].about.get("options", {})
    prices = rows.values["price"]
    if not (is_price(prices).all() and agree(log_returns(prices, np.nan), rows.values["return"])):
        rows.remarks.warnings.append(EDITED)
        return False
    return bool(
        all(written.get(name) == value for name, value in options.gridding().items())
        and (np.diff(rows.stamps.time) > 0).all()
        and (np.diff(rows.values["date"]).astype(np.int64) >= 0).all()
        and not rows.values["filled"].all()
    )


def as_raw(rows: Observations, options: InputOptions) -> tuple[Observations, InputOptions, float]:
    """densfc's own bars, to be sampled again: those with data, the options to read them by, and the close before."""
    if rows.values["filled"].all():
        raise InputError(f"{rows.name}: every bar is marked as filled. Ingest the raw data again.")
    first_return = rows.values["return"][0]
    previous = rows.values["price"][0] / np.exp(first_return / 100) if abs(first_return) < 1e4 else np.nan
    options = replace(options, label="end")
    # Another --interval must not move the days.
    if options.hours is None and (stored := calendar_of(stored_facts(rows))):
        if isinstance(stored, AllDay):
            options = replace(options, calendar=stored.name, day_end=options.day_end or stored.spelled_end())
        elif options.day_end is None:
            options = replace(options, calendar=stored.name)
    return rows[~rows.values["filled"]], options, previous


def stored_bars(rows: Observations, options: InputOptions) -> Table:
    chosen = in_range(rows.values["date"], options)
    if not chosen.any():
        raise nothing_in_range(rows.name, rows.values["date"])
    rows = rows[chosen]
    names = ("price", "return", "volume", "open", "filled")
    columns = {"symbol": rows.symbol, "date": rows.values["date"], "timestamp": rows.stamps.time.view("M8[ns]")}
    zone = (rows.stamps.zone or "UTC") if rows.stamps.aware else None
    return Table.of("bars", columns | {name: rows.values.get(name, np.nan) for name in names}, zone)
