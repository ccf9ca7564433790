"""What a scan of files is told about market data."""

import math
from functools import partial

from densfc_cli.core.tables import ACTION_COLUMNS
from densfc_cli.io.streaming.options import ScanOptions
from densfc_cli.io.timestamps.clock import MINUTE
from densfc_cli.market.calendars.hours import AllDay, parse_day_end
from densfc_cli.market.days.realized import MEASURES
from densfc_cli.market.duration_events import Event
from densfc_cli.market.options import AUTO, DEFAULT_INTERVAL, DURATIONS, InputOptions
from densfc_cli.market.rows.condensing import TickCondenser
from densfc_cli.market.trades.durations import TICK_COLUMNS


def scan_options(options: InputOptions, stamp_format: str | None = None) -> ScanOptions:
    """`stamp_format` is how an earlier run read the stamps."""
    may_need_durations = options.event or options.target in (AUTO, DURATIONS)
    needs_every_row = may_need_durations or options.closing_auction
    return ScanOptions(
        given_roles=options.roles,
        symbol=options.symbol,
        date_format=options.date_format,
        stamp_format=stamp_format,
        daily_columns=("overnight", "bars", "filled", *MEASURES, *TICK_COLUMNS, *ACTION_COLUMNS),
        bar_columns=ACTION_COLUMNS,
        missing_codes=options.missing_codes,
        abs_prices=bool(options.abs_prices),
        wanted_dates=options.date_range(),
        refuses_negative_volume=Event.parse(options.event or "trade").kind == "volume",
        zone=options.zone,
        calendar_zone=options.hours.zone if options.hours else None,
        repeated_hour=options.repeated_hour,
        wants_traded_close=bool(options.actions),
        new_condenser=None if needs_every_row else partial(TickCondenser, _cell_length(options)),
        regressors=options.regressors,
    )


def _cell_length(options: InputOptions) -> int:
    """A length, in nanoseconds, that every edge of a bar or a session is a multiple of."""
    # An exchange may have opened or closed on any minute.
    has_sessions = options.hours is not None and not isinstance(options.hours, AllDay)
    session_grid = MINUTE if has_sessions else DEFAULT_INTERVAL
    day_end = parse_day_end(options.day_end)[0] if options.day_end else 0
    return math.gcd(session_grid, options.bar_length or 0, day_end)
