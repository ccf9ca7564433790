"""What `ingest` stores about each symbol, for `--append` to read the next rows alike."""

from collections.abc import Iterable
from typing import Any

from densfc_cli.market.calendars.hours import Exchange
from densfc_cli.market.series import Series


def metadata_of(series: Series) -> dict[str, Any]:
    facts = {name: value for name, value in series.remarks.settled.items() if name != "near_end"}
    if isinstance(series.calendar, Exchange):
        facts["near_end"] = [str(day) for day in series.calendar.days_near(series.daily["date"][-1])]
    return facts


def stamp_format_of(metadata: Iterable[dict[str, Any]]) -> str | None:
    """How the stamps of the first stored symbol were spelled."""
    return next((facts.get("stamps") for facts in metadata), None)
