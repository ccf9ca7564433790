"""`forecast --update`: keep the stored forecasts that still hold, and make the rest.

A forecast has the same bits whatever it is computed with, so the result is that of a full run.
"""

import hashlib
from typing import Any

import numpy as np

from densfc_cli import __version__
from densfc_cli.backtest.results import Extras, Results
from densfc_cli.backtest.subjects import Subject
from densfc_cli.core.arrays import IntArray, runs
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.models.registry import LabelledModel

Stored = dict[str, StoredSymbol | None]  # a symbol in each output, by the name of its table in `Results`


def facts_of(subject: Subject) -> dict[str, Any]:
    """What the next update needs to tell whether these forecasts still hold."""
    return {"version": __version__, "last_day": str(subject.dates[len(subject) - 1]), "digests": _digests(subject)}


def updated(subject: Subject, models: list[LabelledModel], extras: Extras, stored: Stored) -> Results:
    wanted, held = subject.stops(), stored["forecasts"]
    if held is None:
        return subject.forecast(models, wanted, extras)
    old = {name: own.table() for name, own in stored.items() if own}
    stops = _stops_of(subject, old["forecasts"], held)
    # Each file has its own record: a run may have been killed between two renames, or have left one out.
    unchanged = {name: _unchanged_steps(subject, own, name == "forecasts") for name, own in stored.items()}
    valid = min(unchanged.values())
    if unchanged["forecasts"]:
        subject.remarks.known_until(subject.dates[unchanged["forecasts"] - 1])
    holds = (stops + subject.plan.horizon <= valid) & (subject.dates[stops - 1] == old["forecasts"]["origin"])
    starts: dict[int, list[LabelledModel]] = {}
    for named in models:
        own = old["forecasts"]["model"] == named.label
        whole = np.bincount(stops[own & holds], minlength=len(subject) + 1) == subject.plan.horizon
        if "densities" in old:
            gridded = old["densities"]["origin"][old["densities"]["model"] == named.label]
            whole[1:] &= np.isin(subject.dates[: len(subject)], gridded)
        first = min(int(wanted[0]), int(stops[own].min(initial=len(subject))))
        starts.setdefault(first + int(np.argmin(whole[first:])), []).append(named)
    made: dict[str, tuple[Results, np.datetime64]] = {}
    for start, group in starts.items():
        results = subject.forecast(group, np.arange(start, len(subject) + 1), extras)
        made |= {named.label: (results, subject.dates[start - 1]) for named in group}
    merged = {}
    for name in ("forecasts", "params", "densities"):
        parts = [_joined(old.get(name), getattr(made[m.label][0], name), m.label, made[m.label][1]) for m in models]
        merged[name] = stack(tables) if (tables := [table for part in parts for table in part]) else None
    assert merged["forecasts"] is not None and merged["params"] is not None
    added = counted(len(merged["forecasts"]) - len(old["forecasts"]), "forecast")
    subject.remarks.notes.append(f"added {added} to the {len(old['forecasts']):,} in {held.name}")
    return Results(merged["forecasts"], merged["params"], merged["densities"])


def _stops_of(subject: Subject, forecasts: Table, held: StoredSymbol) -> IntArray:
    """The number of steps up to each stored origin. All must lie within reach, or forecasts would be lost."""
    origins, dates, fewest = forecasts["origin"], subject.dates[: len(subject)], subject.plan.first_stop
    unfinished = [finding.first for finding in subject.remarks.findings if finding.check == "unfinished_day"]
    if origins.max() in unfinished:
        raise InputError(
            f"{held.name} has a forecast from {origins.max()}, and that day looks unfinished in {subject.name}.\n"
            "Pass --closed if it has ended, or else all of that day's rows."
        )
    if origins.min() < dates[fewest - 1] or origins.max() > dates[-1]:
        raise InputError(
            f"{subject.name} allows forecasts from the origins {dates[fewest - 1]} to {dates[-1]}, "
            f"and {held.name} has them from {origins.min()} to {origins.max()}.\n"
            "Pass the whole history, which `ingest --append` can keep, or drop --update to replace the file."
        )
    return np.searchsorted(dates, origins) + 1


def _unchanged_steps(subject: Subject, held: StoredSymbol | None, tells: bool) -> int:
    """How many of the first steps are as they were when the file was written."""
    if held is None:
        return 0
    if held.metadata.get("version") != __version__:
        subject.remarks.notes += [f"{held.name} is from another version of densfc, and is made again"] * tells
        return 0
    dates = subject.dates[: len(subject)]
    steps = int(np.searchsorted(dates, np.datetime64(held.metadata["last_day"]), side="right"))
    then, now = held.metadata["digests"], _digests(subject, steps)
    year = next((year for year in sorted(then.keys() | now.keys()) if then.get(year) != now.get(year)), None)
    if year is None:
        return steps
    if tells:
        subject.remarks.warnings.append(
            f"the history of {year} was revised since {held.name} was written; made its forecasts again from that year"
        )
    return int(np.searchsorted(dates, np.datetime64(year, "D")))


def _digests(subject: Subject, steps: int | None = None) -> dict[str, str]:
    """One for each year of the first steps."""
    dates, digests = subject.dates[: len(subject)][:steps], {}
    for rows in runs(dates.astype("M8[Y]")):
        digest = hashlib.blake2b(dates[rows].view(np.int64).tobytes(), digest_size=8)
        for values in subject.contents(rows):
            # NaN has many bit patterns.
            digest.update(np.nan_to_num(values.astype(float), nan=-1e300).tobytes())
        digests[str(dates[rows.start].astype("M8[Y]"))] = digest.hexdigest()
    return digests


def _joined(old: Table | None, new: Table | None, label: str, first: np.datetime64) -> list[Table]:
    """One model's rows. The new ones begin at the origin `first`, or its parameters at the refit before that."""
    if new is None:
        return []
    new = new.take(new["model"] == label)
    first = np.append(new["origin"], first).min()
    return [old.take((old["model"] == label) & (old["origin"] < first)), new] if old else [new]
