"""What a forecast file records of each symbol's history, so that `--update` can tell what to make again.

The digests hang on last bits, as the forecasts do. Whether anything changed that matters is for `record/changes.py`.
"""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from densfc_cli import __version__
from densfc_cli.core.arrays import runs
from densfc_cli.models.history import History

_NAN_CODE = -1e300  # NaN has many bit patterns
_VALUES = ["values"]


@dataclass(frozen=True)
class Fingerprint:
    """Its fields are the keys of the JSON that the file holds."""

    version: str  # of densfc
    last_day: str
    digests: dict[str, str]  # by year: of its dates, and of its part of each array in `inputs`
    inputs: list[str]  # names in `History.arrays`
    value_digests: dict[str, str]  # as `digests`, of the dates and the values alone

    @classmethod
    def of(cls, history: History) -> "Fingerprint":
        inputs = [name for name in history.arrays() if name != "dates"]
        last_day = str(history.dates[len(history) - 1])
        value_digests = _digests(history, _VALUES, len(history))
        return cls(__version__, last_day, _digests(history, inputs, len(history)), inputs, value_digests)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Fingerprint | None":
        """None if another version made the forecasts, so that none of them can be kept."""
        if stored.get("version") != __version__ or "digests" not in stored:
            return None
        value_digests = stored.get("value_digests", {})
        return cls(stored["version"], stored["last_day"], stored["digests"], stored["inputs"], value_digests)

    def compare(self, history: History) -> tuple[int, str | None]:
        """How many of the history's first steps are as they were, and the first year that was revised, if any."""
        dates = history.dates[: len(history)]
        if any(name.startswith("known_ahead.") and name not in self.inputs for name in history.arrays()):
            return 0, str(dates[0].astype("M8[Y]"))
        steps = self._steps_in(history)
        # A model that joins the run may bring new inputs, which the stored forecasts did not use.
        year = _first_difference(self.digests, _digests(history, self.inputs, steps))
        return (int(np.searchsorted(dates, np.datetime64(year, "D"))), year) if year else (steps, None)

    def year_of_revised_values(self, history: History) -> str | None:
        """The first whose days or values have changed. A revised volume, or another event, changes neither."""
        if not self.value_digests:
            return self.compare(history)[1]
        return _first_difference(self.value_digests, _digests(history, _VALUES, self._steps_in(history)))

    def _steps_in(self, history: History) -> int:
        return int(np.searchsorted(history.dates[: len(history)], np.datetime64(self.last_day), side="right"))


def _first_difference(old: dict[str, str], new: dict[str, str]) -> str | None:
    return min((year for year in old.keys() | new.keys() if old.get(year) != new.get(year)), default=None)


def _digests(history: History, inputs: list[str], steps: int) -> dict[str, str]:
    """One for each year of the first steps."""
    years = history.dates[:steps].astype("M8[Y]")
    digests = {}
    for rows in runs(years):
        arrays = history.between(rows.start, rows.stop).arrays()
        digest = hashlib.blake2b(arrays["dates"].view(np.int64).tobytes(), digest_size=8)
        for name in inputs:
            if name in arrays:
                digest.update(np.nan_to_num(arrays[name].astype(float), nan=_NAN_CODE).tobytes())
        digests[str(years[rows.start])] = digest.hexdigest()
    return digests
