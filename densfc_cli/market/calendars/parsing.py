"""The calendar that --calendar and --day-end name."""

import re
from functools import lru_cache

from densfc_cli.core.errors import OptionError, suggest
from densfc_cli.io.timestamps.clock import DAY, parse_time_of_day, parse_zone
from densfc_cli.market.calendars.hours import Calendar, Exchange, FixedHours, all_day, parse_day_end

_HOURS = r"(?P<sessions>[\d:]+-[\d:]+(?:, ?[\d:]+-[\d:]+)*)(?: +(?P<zone>\S+))?"


def parse_calendar(text: str, day_end: str | None) -> Calendar | None:
    """None for `auto`."""
    if day_end is not None:
        parse_day_end(day_end)  # to refuse a bad one, whatever the calendar
    if text.lower() == "auto":
        return None
    if text.lower() in ("fx", "24h"):
        return all_day(text.lower(), day_end)
    if day_end is not None:
        raise OptionError(f"--day-end goes with --calendar fx or 24h. The days of {text} end at their close.")
    if re.match(r"\d\d?:", text):
        return _fixed_hours(text)
    return _exchange(text)


def _fixed_hours(text: str) -> FixedHours:
    match = re.fullmatch(_HOURS, text.strip())
    if not match:
        raise OptionError("--calendar: write hours like 09:30-16:00 or '09:30-11:30,13:00-15:00 Asia/Shanghai'.")
    edges: list[int] = []
    for session in re.split(r", ?", match["sessions"]):
        open_, close = (parse_time_of_day(time, "--calendar") for time in session.split("-"))
        # A session may open as the one before it closes, but one that closes as it opens lasts a day.
        while edges and open_ < edges[-1]:
            open_ += DAY
        while close <= open_:
            close += DAY
        edges += [open_, close]
    if edges[-1] - edges[0] > DAY:
        raise OptionError(f"--calendar {text} spans more than a day. List the sessions in order, without overlap.")
    zone = parse_zone(match["zone"], "--calendar") if match["zone"] else None
    return FixedHours(text, tuple(edges), zone)


@lru_cache
def _exchange(text: str) -> Exchange:
    import exchange_calendars

    codes = {code.upper(): code for code in exchange_calendars.get_calendar_names(include_aliases=True)}
    if text.upper() not in codes:
        hint = suggest(text, ["auto", "fx", "24h", "09:30-16:00", *codes.values()])
        raise OptionError(f"--calendar: '{text}' is no calendar or exchange code. {hint}")
    return Exchange(exchange_calendars.resolve_alias(codes[text.upper()]))
