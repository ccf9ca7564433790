"""The task of `evaluate`: a few symbols, read and scored one after the other.

It logs nothing, so that another process may run it.
"""

import logging
import os
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from densfc_cli.commands.evaluate.forecast_files import SymbolReader
from densfc_cli.commands.evaluate.messages import Message, alignment_messages
from densfc_cli.commands.evaluate.request import Request
from densfc_cli.commands.evaluate.riskless import without_riskless
from densfc_cli.core.errors import writing_to
from densfc_cli.core.tables import Table, stack
from densfc_cli.evaluation.alignment import AlignedForecasts, align
from densfc_cli.evaluation.density_results import scored_densities
from densfc_cli.evaluation.interpolation import completed
from densfc_cli.evaluation.panel.entries import Entry, entry_of
from densfc_cli.evaluation.records import days_lacking
from densfc_cli.evaluation.results import TABLES, evaluate
from densfc_cli.io.forecasts.density_columns import holds_densities
from densfc_cli.io.forecasts.risk_columns import extra_levels
from densfc_cli.io.output.paths import PAGE_SUFFIXES
from densfc_cli.io.output.pieces import Piece
from densfc_cli.report.standings import Standings


@dataclass(frozen=True)
class Plan:
    """What every task must know of the whole run."""

    request: Request
    models_by_target: dict[str, list[str]]  # in order of appearance
    large_targets: frozenset[str] = frozenset()  # whose symbols are too many to be shown one by one
    scratch: Path | None = None  # where the tables wait, if not in memory


@dataclass
class Scored:
    standings: list[Standings] = field(default_factory=list)  # abridged for a large target, if a report needs them
    entries: list[Entry] = field(default_factory=list)
    pieces: dict[tuple[str, bool], Piece] = field(default_factory=dict)  # by table, and whether it is of densities
    messages: list[Message] = field(default_factory=list)
    has_scores: bool = False
    is_complete: bool = True  # whether every model got into the scores


def score_symbols(plan: Plan, readers: Sequence[SymbolReader]) -> Scored:
    scored = Scored()
    tables: dict[bool, list[dict[str, Table]]] = {False: [], True: []}
    for reader in readers:
        for of_symbol in reader.read():
            for aligned in _aligned(of_symbol, plan.request, scored):
                of_aligned = _score(aligned, plan, scored)
                if plan.request.tables:
                    tables[aligned.scoring.is_density].append(of_aligned)
    for is_density, of_symbols in tables.items():
        for name in TABLES if of_symbols else ():
            piece = Piece.of(stack([each[name] for each in of_symbols]))
            scored.pieces[name, is_density] = _on_disk(piece, plan.scratch) if plan.scratch else piece
    return scored


def _aligned(tables: list[Table], request: Request, scored: Scored) -> Iterator[AlignedForecasts]:
    """One symbol's targets and horizons that have common days."""
    tables, messages = without_riskless(request.in_period(tables))
    scored.messages += messages
    for forecasts in _ready_to_align(tables, request.seed):
        for aligned in align(forecasts):
            scored.messages += alignment_messages(aligned)
            if aligned.absent or not aligned.days:
                scored.is_complete = False
            if aligned.days:
                yield aligned


def _ready_to_align(tables: list[Table], seed: int) -> list[Table]:
    """A table of all the forecasts of single numbers, and one of all those of densities, where there are any."""
    ready = []
    if of_numbers := [table for table in tables if not holds_densities(table)]:
        extra_suffixes = extra_levels(name for table in of_numbers for name in table.columns)
        ready.append(stack([completed(table, seed, extra_suffixes) for table in of_numbers]))
    if of_densities := [table for table in tables if holds_densities(table)]:
        ready.append(scored_densities(of_densities))
    return ready


def _score(aligned: AlignedForecasts, plan: Plan, scored: Scored) -> dict[str, Table]:
    """Add to `scored` what the run shows of these forecasts, and give their tables if it needs any."""
    request = plan.request
    baseline, warnings = _choose_baseline(aligned, request.baseline, plan.models_by_target[aligned.target])
    scored.messages += warnings
    scored.has_scores = True
    is_large = aligned.target in plan.large_targets
    if is_large or request.tables:
        scored.entries.append(entry_of(aligned, every_score=bool(request.tables or request.report_suffix)))
    is_shown = not is_large or bool(request.report_suffix or request.plot)
    if not (is_shown or request.tables):
        return {}

    in_full = request.tables or bool(request.report_suffix and not is_large)
    tables = evaluate(aligned, baseline, request.seed, request.risk_free, in_full)
    if is_shown:
        # The forecasts are large, so they leave the task only if they are to be drawn.
        is_drawn = request.report_suffix in PAGE_SUFFIXES or (request.plot and aligned.scoring.is_density)
        skipped = {model: len(days_lacking(record)) for model, record in aligned.records.items()}
        forecasts = aligned.by_model if is_drawn else {}
        standings = Standings(aligned.kind, tables, baseline, aligned.left_out, forecasts, skipped)
        scored.standings.append(standings.abridged() if is_large else standings)
    return tables


def _choose_baseline(aligned: AlignedForecasts, requested: str | None, models: list[str]) -> tuple[str, list[Message]]:
    """The requested model, or else the first of the target's models that this symbol has."""
    preferred = requested or models[0]
    baseline = next(model for model in (preferred, *models) if model in aligned.by_model)
    if baseline == preferred or (aligned.scoring.is_density and not requested):
        return baseline, []
    warning = f"{aligned.symbol}: has no forecasts of {preferred}, so its baseline is {baseline}"
    return baseline, [(logging.WARNING, warning)]


def _on_disk(piece: Piece, scratch: Path) -> Piece:
    path = scratch / f"{secrets.token_hex(8)}.arrow"
    with (
        writing_to(scratch),
        pa.OSFile(os.fsencode(path), "wb") as sink,
        pa.ipc.new_stream(sink, piece.schema) as writer,
    ):
        writer.write_table(piece.arrow())
    return Piece.deferred(piece.kind, piece.rows, piece.schema, partial(_read_back, path))


def _read_back(path: Path) -> Any:
    with pa.OSFile(os.fsencode(path)) as file:
        return pa.ipc.open_stream(file).read_all()
