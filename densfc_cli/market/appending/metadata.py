"""What `ingest` stores about each symbol, for `--append` to read the next rows alike."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from densfc_cli.market.calendars.hours import Exchange
from densfc_cli.market.days.trading_days import CalendarFit
from densfc_cli.market.ingest_state import stamp_format_in
from densfc_cli.market.series import Series


def metadata_of(series: Series) -> dict[str, Any]:
    """The series' IngestState as JSON. What it says of an exchange's days spares later runs a slow import."""
    state = replace(series.state, near_end=None, misfits=None, day_count=None)
    if isinstance(series.calendar, Exchange):
        dates = series.daily["date"]
        state.near_end = tuple(str(day) for day in series.calendar.days_near(dates[-1]))
        state.misfits = tuple(str(day) for day in CalendarFit.of(dates, series.calendar).misfits)
        state.day_count = len(dates)
    return state.to_json()


def stamp_format_of(metadata: Iterable[dict[str, Any]]) -> str | None:
    """How the stamps of the first stored symbol were spelled."""
    return stamp_format_in(next(iter(metadata), None))
