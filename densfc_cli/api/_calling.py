"""One call: the command's own function, run on the caller's values, with its tables and messages handed back."""

import contextvars
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from densfc_cli.api import _errors as public
from densfc_cli.api._host import Listener, settings_of_a_command
from densfc_cli.api._inputs import TABLES_TO_READ, Inputs, is_path
from densfc_cli.api._keywords import as_typed, checked_arguments
from densfc_cli.api._provenance import as_frame
from densfc_cli.api._wording import SIDE_TABLES, Wording
from densfc_cli.api._workers import GuestEngine
from densfc_cli.cli.main import cli
from densfc_cli.commands.outputs import PendingOutputs
from densfc_cli.commands.result import CommandResult
from densfc_cli.core.errors import InputError, OptionError, WriteError, under_strict
from densfc_cli.execution.engines import EngineError, use_threads
from densfc_cli.execution.runtime import Runtime, engine_for
from densfc_cli.io.formats.input import Input

_NO_FILE = "\0"  # begins the name of an output that is only returned; no path can hold it
_MAIN_TABLES = {"ingest": "series", "hurst": "hurst", "test-unifractal": "tests"}  # of the others it is "forecasts"
_DATA_KEYWORDS = ("data", "forecasts")
_WRITE_FOLDERS = ("fit-acd", "evaluate")
_INCOMPLETE = "The result is incomplete: a symbol, a model or a figure is missing"


def call(command: str, parameters: dict[str, Any]) -> tuple[Any, list[public.DensfcWarning]]:
    """The command's table or a dict of its tables, and its warnings."""
    keywords = dict(parameters)
    data_keyword = next(name for name in _DATA_KEYWORDS if name in keywords)
    data = keywords.pop(data_keyword)
    run = _Run(command, keywords)
    try:
        tables = contextvars.copy_context().run(run.tables, data, data_keyword)
    except (InputError, OptionError) as error:
        failure = _public_kind(error)(run.wording(str(error)))
        for warning in run.warnings():
            failure.add_note(f"Warning: {warning}")
        raise failure from None
    if command in _WRITE_FOLDERS or len(tables) > 1:
        return tables, run.warnings()
    return next(iter(tables.values())), run.warnings()


class _Outputs(PendingOutputs):
    """Those of a command that is told of every wanted table, though only some have files."""

    def claim(
        self,
        tables: Mapping[str, str | None],
        plot: str | None,
        inputs: Sequence[Input] = (),
        report: str | None = None,
    ) -> None:
        wanted = {table: file for table, file in tables.items() if file}
        super().claim(_with_files(wanted), plot, inputs, report)
        self.tables = wanted


@dataclass
class _Run:
    command: str
    keywords: dict[str, Any]
    wording: Wording = field(default_factory=Wording)
    is_complete: bool = True
    breaches: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.listener = Listener(self._reworded)

    def tables(self, data: Any, data_keyword: str) -> dict[str, pd.DataFrame]:
        with settings_of_a_command(uses_dask=bool(self.keywords["scheduler"])), self.listener.listening():
            arguments = self._arguments(data, data_keyword)
            jobs = arguments.pop("jobs")
            scheduler = arguments.pop("scheduler")
            strict = arguments.pop("strict")
            del arguments["quiet"]
            with Runtime(engine_for(jobs, scheduler) if scheduler else GuestEngine(jobs), strict) as runtime:
                use_threads(runtime.engine.jobs)
                outputs = _Outputs(runtime, arguments | {"command": self.command, "strict": strict})
                result = self._result(outputs, arguments)
                # Before the files are replaced, since an update's rows are partly read from them.
                tables = self._returned(result, outputs)
                outputs.tables = _with_files(outputs.tables)
                outputs.write(result)
        self.is_complete = result.complete
        self.breaches = result.breaches
        return tables

    def warnings(self) -> list[public.DensfcWarning]:
        """What the command prints as an error and goes on from is something left out."""
        found = [
            (public.DensfcWarning if record.levelno == logging.WARNING else public.IncompleteWarning)(
                self._reworded(record)
            )
            for record in self.listener.records
        ]
        if not self.is_complete and not any(isinstance(warning, public.IncompleteWarning) for warning in found):
            found.append(public.IncompleteWarning(_INCOMPLETE + (", as the warnings before say" if found else "")))
        return [*found, *(public.LimitWarning(breach) for breach in self.breaches)]

    def _arguments(self, data: Any, data_keyword: str) -> dict[str, Any]:
        """Frames and tables that have no file are put in after click has checked the rest."""
        command = cli.commands[self.command]
        given = {
            keyword: value
            for keyword, value in self.keywords.items()
            if value is not None and not (keyword in SIDE_TABLES and _is_flag(value))
        }
        frames = {keyword: given[keyword] for keyword in TABLES_TO_READ if not is_path(given.get(keyword, ""))}
        typed = as_typed(command, given | {keyword: keyword for keyword in frames})
        self.wording.typed = typed
        self.wording.keep(text for texts in typed.values() for text in texts)
        arguments = checked_arguments(command, typed)

        # A quality report needs every symbol read, so with one the first warning does not end a strict run.
        self.listener.raises = arguments["strict"] and not arguments.get("quality")
        inputs = Inputs(self.keywords)
        arguments["inputs"] = inputs.data(data, data_keyword)
        arguments |= {keyword: inputs.side_table(frame, keyword) for keyword, frame in frames.items()}
        self.wording.keep(inputs.names)
        arguments |= dict.fromkeys(self._side_tables(), _NO_FILE)
        if not (arguments["output"] or self._appends_to_daily_alone()):
            arguments["output"] = _NO_FILE
        return arguments

    def _result(self, outputs: PendingOutputs, arguments: dict[str, Any]) -> CommandResult:
        # This is the command's function without the console around it.
        function = cli.commands[self.command].callback.__wrapped__  # type: ignore[union-attr]
        try:
            result: CommandResult = function(outputs=outputs, **arguments)
            held = [record for record in self.listener.records if record.levelno == logging.WARNING]
            if outputs.runtime.strict and held:
                raise under_strict(held[0].getMessage())
        except InputError as error:
            if outputs.runtime.strict and not isinstance(error, WriteError):
                outputs.tables = _with_files(outputs.tables)
                outputs.write_quality_report()
            raise
        if outputs.runtime.reports:
            result.pieces["quality"] = outputs.runtime.reports
        return result

    def _returned(self, result: CommandResult, outputs: PendingOutputs) -> dict[str, pd.DataFrame]:
        if self.command in _WRITE_FOLDERS:
            names = [name for name in outputs.tables if name not in SIDE_TABLES or name not in self.keywords]
        else:
            names = ["daily" if self._appends_to_daily_alone() else _MAIN_TABLES.get(self.command, "forecasts")]
        tables = {}
        for name in (*names, *self._side_tables()):
            if name in result.pieces:
                tables[name] = as_frame(result.arrow(name))
            else:
                # An empty export has added nothing to the stored table.
                file = self.keywords["output" if name == "series" else name]
                tables[name] = as_frame(pq.read_table(file)) if is_path(file) else pd.DataFrame()
        return tables

    def _side_tables(self) -> list[str]:
        """Those that are to be returned."""
        return [name for name in SIDE_TABLES if _is_flag(self.keywords.get(name)) and self.keywords[name]]

    def _appends_to_daily_alone(self) -> bool:
        return bool(self.keywords.get("append") and not self.keywords["output"] and is_path(self.keywords["daily"]))

    def _reworded(self, record: logging.LogRecord) -> str:
        self.wording.keep([getattr(record, "symbol", None) or ""])
        return self.wording(record.getMessage())


def _is_flag(value: Any) -> bool:
    return pd.api.types.is_bool(value)


def _with_files(tables: Mapping[str, str]) -> dict[str, str]:
    return {table: file for table, file in tables.items() if not file.startswith(_NO_FILE)}


def _public_kind(error: Exception) -> type[public.DensfcError]:
    if isinstance(error, WriteError | EngineError):
        return public.DensfcError
    return public.OptionError if isinstance(error, OptionError) else public.InputError
