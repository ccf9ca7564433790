"""From which origin a run must forecast, given what its files hold. It reads their metadata alone."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from densfc_cli import __version__
from densfc_cli.backtest.plan import Plan
from densfc_cli.core.arrays import DateArray
from densfc_cli.io.output.existing import StoredSymbol

Digests = Callable[[DateArray], dict[str, list[str]]]  # `digests_at`, for one book

_NO_DAY = np.datetime64("0001-01-01")


@dataclass(frozen=True)
class Coverage:
    first: np.datetime64  # no origin before it is forecast
    cause: str  # why a stored forecast may differ from its new one
    since: dict[str, dict[str, str]]  # by table and model: the day from which it will lack no forecast


def coverage_of(
    days: DateArray,
    plan: Plan,
    labels: Sequence[str],
    stored: Mapping[str, StoredSymbol | None],
    digests: Digests | None,
) -> Coverage:
    """`stored` has each table with rows for every origin. A published record has no `digests`: all its rows hold."""
    wanted = _first_wanted(days, plan)
    first = days[-1]
    causes = {}
    since: dict[str, dict[str, str]] = {}
    for table, rows in stored.items():
        known = rows.metadata.get("since", {}).get(table, {}) if rows else {}
        starts = {label: np.datetime64(known.get(label, "NaT"), "D") for label in labels}
        since[table] = {label: str(np.fmin(start, wanted)) for label, start in starts.items()}
        if not all(start <= wanted for start in starts.values()):
            first = min(first, wanted)
        if rows and known:
            holds_until: np.datetime64 = np.datetime64(rows.last_day, "D")
            if digests:
                holds_until, causes[table] = _unchanged_until(rows.metadata, digests)
            # The forecasts that lack an outcome are made again too.
            resumed = days[max(int(np.searchsorted(days, holds_until, "right")) - plan.horizon, 0)]
            first = min(first, max(resumed, np.datetime64(min(known.values()), "D")))
    return Coverage(first, causes.get("forecasts", ""), since)


def _first_wanted(days: DateArray, plan: Plan) -> np.datetime64:
    """No later than the plan's first origin."""
    stop = int(np.searchsorted(days, np.datetime64(plan.start))) if plan.start else plan.first_stop
    first: np.datetime64 = days[-1 if plan.latest else np.clip(stop - 1, 0, len(days) - 1)]
    return first


def _unchanged_until(metadata: dict[str, Any], digests: Digests) -> tuple[np.datetime64, str]:
    """The last recorded date up to which nothing has changed, and what has changed after it."""
    stored = metadata.get("digests")
    if metadata.get("version") != __version__ or not stored:
        return _NO_DAY, f"another version of densfc made them ({metadata.get('version', 'unnamed')})"
    current = digests(np.array(list(stored), "M8[D]"))
    unchanged = _NO_DAY
    for date, (holdings, prices) in stored.items():
        if holdings != current[date][0]:
            return unchanged, "the holdings or --capital have changed, and the earlier origins were given the new ones"
        if prices != current[date][1]:
            return unchanged, f"the prices or the --events up to {date} were revised"
        unchanged = np.datetime64(date, "D")
    return unchanged, "the dates or the --events that lay ahead have changed"
