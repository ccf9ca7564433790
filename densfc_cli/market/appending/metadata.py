"""What `ingest` stores about each symbol, for `--append` to read the next rows alike."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from densfc_cli.market.calendars.hours import Exchange
from densfc_cli.market.ingest_state import stamp_format_in
from densfc_cli.market.series import Series


def metadata_of(series: Series) -> dict[str, Any]:
    """The series' IngestState as JSON. An exchange's days near the end spare later runs the import of its calendar."""
    near_end = None
    if isinstance(series.calendar, Exchange):
        near_end = tuple(str(day) for day in series.calendar.days_near(series.daily["date"][-1]))
    return replace(series.state, near_end=near_end).to_json()


def stamp_format_of(metadata: Iterable[dict[str, Any]]) -> str | None:
    """How the stamps of the first stored symbol were spelled."""
    return stamp_format_in(next(iter(metadata), None))
