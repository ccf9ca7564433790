"""Everything that the user sees: summaries on stdout; notes, warnings, errors and progress on stderr."""

import contextlib
import datetime
import io
import json
import logging
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING, Any

from densfc_cli.core.errors import under_strict, writing_to
from densfc_cli.core.log import log

if TYPE_CHECKING:
    from densfc_cli.report.cells import Panel

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_WIDEST = 120  # columns of a summary that goes to a file or a pipe
_MANY_ROWS = 50
_GAP = "  "  # between the columns of a table
FORMAT: ContextVar[str] = ContextVar("log_format", default="text")
_PREFIXES = {"warning": "Warning: ", "error": "Error: "}


class _Handler(logging.Handler):
    def __init__(self, spinner: Any, strict: bool, held: list[str] | None) -> None:
        super().__init__()
        self.spinner = spinner
        self.strict = strict
        self.held = held

    def emit(self, record: logging.LogRecord) -> None:
        if self.strict and record.levelno == logging.WARNING:
            if self.held is None:
                raise under_strict(record.getMessage())
            self.held.append(record.getMessage())
        elif record.levelno > logging.DEBUG:
            _to_stderr(record.levelname.lower(), record.getMessage(), getattr(record, "symbol", None))
        elif self.spinner:
            from rich.text import Text

            self.spinner.update(Text(_printable(record.getMessage())))


@contextlib.contextmanager
def reporting(quiet: bool, strict: bool, held: list[str] | None = None) -> Iterator[None]:
    """Send the log to stderr: warnings always, notes unless `quiet`, and progress only to a terminal.

    Under `strict` a warning is raised, or if there is a list `held`, put into that for the caller to raise.
    """
    log.setLevel(logging.WARNING if quiet else logging.DEBUG)
    log.propagate = False
    with contextlib.ExitStack() as stack:
        spinner = None
        if not quiet and FORMAT.get() == "text" and sys.stderr and sys.stderr.isatty():
            from rich.console import Console
            from rich.live import Live
            from rich.spinner import Spinner

            spinner = Spinner("line", "working")
            terminal = Console(stderr=True, soft_wrap=True, markup=False, highlight=False)
            stack.enter_context(Live(spinner, console=terminal, transient=True, redirect_stdout=False))
        handler = _Handler(spinner, strict, held)
        log.addHandler(handler)
        stack.callback(log.removeHandler, handler)
        yield


def error(message: str) -> None:
    _to_stderr("error", message)


def settle_streams() -> None:
    """A reader that has seen enough, as `head` does, is no failure; nor is a log that cannot be written."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show(panels: "Sequence[Panel]") -> None:
    if not panels:
        return
    from rich.console import Console
    from rich.text import Text

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Rich would write to stdout itself, and end the process if the pipe has closed.
    stdout = Console()
    # A log or a mail has room for a table's rows, and a folded symbol could not be searched for.
    room = stdout.width if stdout.is_terminal or "COLUMNS" in os.environ else _WIDEST
    console = Console(file=io.StringIO(), width=room, force_terminal=stdout.is_terminal, highlight=False)
    with console.capture() as captured:
        for index, panel in enumerate(panels):
            if index:
                console.print(Text(), width=stdout.width)
            if panel.title:
                console.print(Text(_printable(panel.title), "bold"), width=stdout.width)
            if panel.rows:
                _print_table(console, panel, room)
            for line in panel.footer:
                console.print(Text(_printable(line)), width=stdout.width)
    with writing_to("stdout"), contextlib.suppress(BrokenPipeError):
        sys.stdout.write(re.sub(r" +\n", "\n", captured.get()))
        sys.stdout.flush()


def _print_table(console: Any, panel: "Panel", room: int) -> None:
    """Rich takes a millisecond for a row. Where nothing is folded, it lays out only the head of a long table."""
    from rich.cells import cell_len
    from rich.segment import Segment, Segments

    if len(panel.rows) < _MANY_ROWS or any(len(row) != len(panel.header) for row in panel.rows):
        console.print(_table(panel), width=room)
        return
    columns = [[_printable(cell) for cell in column] for column in zip(*panel.rows, strict=True)]
    widths = [max(map(cell_len, [name, *column])) for name, column in zip(panel.header, columns, strict=True)]
    if sum(widths) + len(_GAP) * (len(widths) - 1) > room or not all("".join(cells).isprintable() for cells in columns):
        console.print(_table(panel), width=room)
        return
    with_widest_row = _table(replace(panel, rows=[["x" * width for width in widths]]))
    *head, _ = console.render_lines(with_widest_row, console.options.update(width=room), pad=False, new_lines=True)
    for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
        if index in panel.text_columns:
            columns[index] = [cell + " " * (width - cell_len(cell)) for cell in column]
        else:
            columns[index] = [" " * (width - cell_len(cell.rstrip())) + cell.rstrip() for cell in column]
    body = "".join(_GAP.join(row) + "\n" for row in zip(*columns, strict=True))
    console.print(Segments([*chain.from_iterable(head), Segment(body)]), crop=False)


def _table(panel: "Panel") -> Any:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    rule_under_header = box.Box("    \n    \n -- \n    \n    \n    \n    \n    \n", ascii=True)
    table = Table(box=rule_under_header, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, name in enumerate(panel.header):
        is_text = index in panel.text_columns
        table.add_column(Text(name), justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text)
    for row in panel.rows:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    return table


def _printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return _CONTROL.sub("?", text)


def _to_stderr(level: str, message: str, symbol: str | None = None) -> None:
    line = _printable(_PREFIXES.get(level, "") + message)
    if FORMAT.get() == "json":
        time = datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds")
        line = json.dumps({"time": time, "level": level, "symbol": symbol, "message": message.replace("\n", " ")})
    with contextlib.suppress(OSError):
        print(line, file=sys.stderr)
