"""The blocks of a symbol's record that tonight's run cannot change, and so carries over without decoding them.

Every run leaves its tables whole and their outcomes current, up to its last day. That still holds as far as the history
is as it was, which the fingerprints tell. In any doubt nothing is settled, and all the rows are read.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from densfc_cli.backtest.fingerprint import Fingerprint
from densfc_cli.backtest.record.blocks import Block, Blocks, stored_blocks
from densfc_cli.backtest.targets.base import ForecastTarget
from densfc_cli.core.arrays import BoolArray
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.io.output.existing import StoredSymbol

StoredRows = dict[str, StoredSymbol | None]  # one symbol in each existing output, by table


@dataclass(frozen=True, eq=False)
class SplitRecord:
    """One symbol in the existing outputs."""

    to_read: StoredRows  # without the carried blocks
    carried: Blocks = field(default_factory=dict)
    settled_stops: dict[str, int] = field(default_factory=dict)  # by model: up to which no table lacks anything

    @classmethod
    def of(cls, target: ForecastTarget, stored: StoredRows, first_wanted: int, keeps_published: bool) -> Self:
        files = {name: rows for name, rows in stored.items() if rows and rows.is_published == keeps_published}
        blocks = {name: found for name, rows in files.items() if (found := stored_blocks(rows)) is not None}
        if len(blocks) < len(stored) or not _only_goes_on(target, blocks, first_wanted, keeps_published):
            return cls(stored)
        # A published forecast stays whatever its inputs become, and only the outcome of a density needs more of them.
        of_values = keeps_published and target.plan.kind is not TargetKind.DENSITY
        stop = min(_unchanged_steps(target, rows, of_values) for rows in files.values()) - target.plan.horizon
        if stop < target.earliest_stop:
            return cls(stored)
        to_read: StoredRows = {}
        carried: Blocks = {}
        for name, rows in files.items():
            is_carried = _are_before(blocks[name], _first_origin_to_make(target, name, stop + 1))
            carried[name] = [block for block, stays in zip(blocks[name], is_carried, strict=True) if stays]
            for block in carried[name]:
                block.piece.verify()
            places = tuple(place for place, stays in zip(rows.places, is_carried, strict=True) if not stays)
            to_read[name] = replace(rows, places=places)
        return cls(to_read, carried, {block.model: stop for block in blocks["forecasts"]})

    @property
    def carried_forecasts(self) -> int:
        return sum(block.piece.rows for block in self.carried.get("forecasts", ()))

    @property
    def carried_missing(self) -> int:
        return sum(block.missing for block in self.carried.get("forecasts", ()))

    def are_settled(self, target: ForecastTarget, table: Table) -> BoolArray:
        """Of rows that were read all the same, since they share a block with later ones."""
        is_settled = np.zeros(len(table), bool)
        for model, stop in self.settled_stops.items():
            is_settled |= (table["model"] == model) & (table["origin"] <= target.dates[stop - 1])
        return is_settled


def _only_goes_on(target: ForecastTarget, blocks: Blocks, first_wanted: int, keeps_published: bool) -> bool:
    """Whether the run asks nothing of the stored models but their next forecasts."""
    forecasts = blocks.get("forecasts")
    if not forecasts:
        return False
    firsts = _first_origins(forecasts)
    if max(firsts.values()) > target.dates[first_wanted - 1]:
        return False
    if "densities" in blocks and _first_origins(blocks["densities"]) != firsts:
        return False
    # Missing forecasts do not show how long their lists are.
    if all(tail.missing == tail.piece.rows for tail in {block.model: block for block in forecasts}.values()):
        return False
    has_missing = any(block.missing for block in forecasts)
    last_origin = max(block.last for block in forecasts)
    last_day = target.dates[len(target) - 1]
    if keeps_published:
        # A night that adds nothing ends as the last one that did, by the rows which that one made.
        return bool(last_origin < last_day or not has_missing)
    is_within_reach = target.dates[target.earliest_stop - 1] <= min(firsts.values()) and last_origin <= last_day
    # A forecast without a density is tried again.
    return bool(is_within_reach and not (has_missing and "densities" in blocks))


def _first_origins(blocks: list[Block]) -> dict[str, np.datetime64]:
    return {block.model: block.first for block in reversed(blocks)}


def _unchanged_steps(target: ForecastTarget, stored: StoredSymbol, of_values: bool) -> int:
    fingerprint = Fingerprint.from_json(stored.metadata)
    if fingerprint is None:
        return 0
    steps, _ = (fingerprint.compare_values if of_values else fingerprint.compare)(target.history)
    return steps


def _first_origin_to_make(target: ForecastTarget, table: str, stop: int) -> np.datetime64:
    """Of a run that begins at this stop. Its parameters begin with the refit before that."""
    if table == "params":
        stop = int(target.plan.schedule(np.array([stop]), None).fits.stop[0])
    return np.datetime64(target.dates[stop - 1])


def _are_before(blocks: list[Block], origin: np.datetime64) -> list[bool]:
    """No tail counts, so that the rows that are read show every model, in its place."""
    tails = {block.model: block for block in blocks}
    return [bool(block.last < origin) and block is not tails[block.model] for block in blocks]
