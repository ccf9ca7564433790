"""From a command's result to files, each of which appears whole or not at all."""

import contextlib
import datetime
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from densfc_cli import __version__
from densfc_cli.commands.result import CommandResult
from densfc_cli.core.errors import InputError, OptionError, counted, writing_to
from densfc_cli.core.log import log
from densfc_cli.execution.checkpoints import Checkpoints, file_state
from densfc_cli.execution.engines import EngineError
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.encoding import write_csv, write_parquet
from densfc_cli.io.output.existing import refuse_to_replace_records
from densfc_cli.io.output.paths import STDOUT, check_outputs, is_parquet
from densfc_cli.io.output.writing import Claim, Writer

_FILE_OPTIONS = (
    "actions",
    "events",
    "holdings",
    "scenarios",
    "accept",
    "symbols",
    "exclude",
)  # which may name files to read


@dataclass
class PendingOutputs:
    """The files of one run. They are claimed before any work is done, and none changes before `write`."""

    runtime: Runtime
    arguments: dict[str, Any]  # all that the run was given, which a checkpoint must match
    tables: dict[str, str] = field(default_factory=dict)  # the file of each table, by the table's name
    plot: str | None = None
    report: str | None = None
    _descriptions: dict[str, str] = field(default_factory=dict)  # the text of each, by file
    _claims: dict[str, Claim] = field(default_factory=dict)

    def claim(
        self,
        tables: Mapping[str, str | None],
        plot: str | None,
        inputs: Sequence[Input] = (),
        report: str | None = None,
    ) -> None:
        """Check the files' names, and wait for any other run that writes them. None stands for no file."""
        self.tables = {table: file for table, file in tables.items() if file}
        self.plot = plot
        self.report = report
        named_by_options = [Path(name) for option in _FILE_OPTIONS if (name := self.arguments.get(option))]
        inputs = [*inputs, *(Input(path) for path in named_by_options if os.path.isfile(path))]  # noqa: PTH113
        check_outputs(self.tables.values(), plot, inputs, report)
        self._lock(file for file in (*self.tables.values(), plot, report) if file)
        if not (self.arguments.get("update") or self.arguments.get("keep_published")):
            refuse_to_replace_records(self.tables.values())
        if not self._claims:
            self.runtime.spills = self.uses_stdout
            return
        states = [file_state(claim.path) for claim in self._claims.values()]
        # Whether data is stale depends on the day too.
        today = str(datetime.date.today()) if self.arguments.get("max_age") else None
        first = next(iter(self._claims.values()))
        self.runtime.scratch = first.scratch
        self.runtime.checkpoints = Checkpoints(first.parts, [__version__, self.arguments, states, today])

    def add_description(self, file: str, text: str) -> None:
        """A text to write beside the tables."""
        self._descriptions[file] = text

    @property
    def uses_stdout(self) -> bool:
        return STDOUT in self.tables.values()

    def write(self, result: CommandResult) -> None:
        """Every file is written in full before the first is renamed into place."""
        if self.runtime.reports:
            result.pieces["quality"] = self.runtime.reports
        self._write(self._writers(result))

    def write_quality_report(self) -> None:
        """For a run that has failed --strict: the report tells why, and no other output changes."""
        if "quality" in self.tables and self.runtime.reports:
            file = self.tables["quality"]
            self._write({file: _table_writer(CommandResult(pieces={"quality": self.runtime.reports}), "quality", file)})

    def _write(self, writers: dict[str, tuple[Writer, str]]) -> None:
        to_stdout, _ = writers.pop(STDOUT, (None, ""))
        self._lock(writers)
        for file, (writer, _) in writers.items():
            self._claims[file].stage(writer)
        for file in writers:
            self._claims[file].commit()
        for file in writers:
            self._claims[file].sync()
        for file, (_, contents) in writers.items():
            log.info("Wrote %s (%s)", file, contents)
        if to_stdout:
            with writing_to("stdout"), contextlib.suppress(BrokenPipeError):
                to_stdout(sys.stdout.buffer)
                sys.stdout.buffer.flush()

    def _writers(self, result: CommandResult) -> dict[str, tuple[Writer, str]]:
        """By file: the function that writes it, and a few words on what it holds."""
        writers = {file: _table_writer(result, table, file) for table, file in self.tables.items()}
        for file, text in self._descriptions.items():
            writers[file] = _text_writer(text), "description"
        if self.plot and result.figure:
            from densfc_cli.report.plots.figures import plot_writer

            writers[self.plot] = plot_writer(self.plot, result.figure), "plot"
        if self.report and result.report:
            writers[self.report] = _text_writer(result.report()), "report"
        return writers

    def _lock(self, files: Iterable[str]) -> None:
        new = {file: Claim(file) for file in files if file != STDOUT and file not in self._claims}
        self._claims |= new
        # In one order, so that two runs cannot each wait for the other.
        for claim in sorted(new.values(), key=lambda claim: claim.path):
            self.runtime.exits.push(partial(_release, claim))
            claim.acquire(partial(log.info, "Waiting for another run that writes %s", claim.name))


def _table_writer(result: CommandResult, table: str, file: str) -> tuple[Writer, str]:
    pieces = result.pieces[table]
    contents = f"{pieces[0].kind}, {counted(sum(piece.rows for piece in pieces), 'row')}"
    if not is_parquet(file):
        return partial(write_csv, pieces), contents
    symbols = result.symbol_metadata.get(table, {})
    return partial(write_parquet, pieces, options=result.options, symbols=symbols), contents


def _text_writer(text: str) -> Writer:
    return lambda sink: sink.write(text.encode(errors="replace"))


def _release(claim: Claim, kind: object, error: BaseException | None, traceback: object) -> None:
    """Checkpoints are kept for a run that may be resumed: not after success, nor after bad input."""
    is_interrupted = isinstance(error, EngineError) or not isinstance(error, InputError | OptionError | None)
    claim.release(keep_parts=is_interrupted)
