"""What a forecast file records of each symbol's history, so that `--update` can tell what to make again.

The digests hang on last bits, as the forecasts do. Whether anything changed that matters is for `record/changes.py`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from densfc_cli import __version__
from densfc_cli.backtest.digests import DIGEST_LETTERS, yearly_digests
from densfc_cli.models.history import History

_IN_EVERY_HISTORY = ("dates", "values", "bar_returns", "bar_edges")
_INPUTS = "inputs."  # what most names begin with, and a file leaves out


@dataclass(frozen=True)
class Fingerprint:
    last_day: str
    inputs: tuple[str, ...]  # names in `History.arrays`, beyond those of every history
    first_year: int
    value_digests: str  # one for each year from the first: of its dates and its values
    digests: str  # and of its bars and its `inputs` too

    @classmethod
    def of(cls, history: History) -> "Fingerprint":
        inputs = tuple(name for name in history.arrays() if name not in _IN_EVERY_HISTORY)
        return cls(last_day_of(history), inputs, *history.derived(yearly_digests, len(history), inputs))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Fingerprint | None":
        """None if another version made the forecasts, so that none of them can be kept."""
        if stored.get("version") != __version__ or not isinstance(stored.get("digests"), list):
            return None
        inputs = tuple(_INPUTS + name[1:] if name.startswith(".") else name for name in stored["inputs"])
        return cls(stored["last_day"], inputs, *stored["digests"])

    def as_json(self) -> dict[str, Any]:
        """It is short, since a file's footer may hold thousands."""
        return {
            "version": __version__,
            "last_day": self.last_day,
            "digests": [self.first_year, self.value_digests, self.digests],
            "inputs": ["." + name.removeprefix(_INPUTS) if name.startswith(_INPUTS) else name for name in self.inputs],
        }

    def compare(self, history: History) -> tuple[int, str | None]:
        """How many of the history's first steps are as they were, and the first year that was revised, if any."""
        if any(f"known_ahead.{name}" not in self.inputs for name in history.known_ahead):
            return 0, str(history.dates[0].astype("M8[Y]"))
        first_year, _, digests = self._digests_of(history)
        return self._until(history, self._first_difference(self.digests, first_year, digests))

    def compare_values(self, history: History) -> tuple[int, str | None]:
        """As `compare`, of the days and their values alone. A revised volume, or another event, changes neither."""
        first_year, digests, _ = self._digests_of(history)
        return self._until(history, self._first_difference(self.value_digests, first_year, digests))

    def _digests_of(self, history: History) -> tuple[int, str, str]:
        # A model that joins the run may bring new inputs, which the stored forecasts did not use.
        return history.derived(yearly_digests, self._steps_in(history), self.inputs)

    def _first_difference(self, old: str, first_year: int, new: str) -> int | None:
        if not new:
            return self.first_year
        if first_year != self.first_year:
            return min(first_year, self.first_year)
        if old == new:
            return None
        same_letters = next(place for place, (a, b) in enumerate(zip(old + "<", new + ">", strict=False)) if a != b)
        return first_year + same_letters // DIGEST_LETTERS

    def _until(self, history: History, revised_year: int | None) -> tuple[int, str | None]:
        if revised_year is None:
            return self._steps_in(history), None
        year = f"{revised_year:04}"
        return int(np.searchsorted(history.dates[: len(history)], np.datetime64(year, "D"))), year

    def _steps_in(self, history: History) -> int:
        return int(history.dates[: len(history)].searchsorted(np.datetime64(self.last_day), side="right"))


def last_day_of(history: History) -> str:
    return str(history.dates[len(history) - 1])
