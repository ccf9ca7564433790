"""What every command's run shares: its surroundings, and its results."""

import contextlib
import dataclasses
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from densfc_cli.core.errors import InputError, OptionError, counted, writing_to
from densfc_cli.core.tables import Table
from densfc_cli.execution.engines import Engine, EngineError, use_threads
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.encoding import Piece, write_csv, write_parquet
from densfc_cli.io.output.paths import STDOUT, check_outputs, is_parquet
from densfc_cli.io.output.writing import Claim, Writer
from densfc_cli.report.cells import Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("densfc")
PROGRESS = logging.DEBUG


@dataclass
class Runtime:
    """The options of every command, and what must be let go of when it ends."""

    engine: Engine
    strict: bool
    invocation: object  # the command and its arguments, as JSON can hold them
    exits: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)


RUNTIME: ContextVar[Runtime] = ContextVar("runtime")


@contextlib.contextmanager
def runtime(jobs: int | None, scheduler: str | None, strict: bool, invocation: object) -> Iterator[None]:
    if scheduler:
        from densfc_cli.execution.cluster import Cluster

    current = Runtime(Cluster(scheduler, jobs) if scheduler else Engine(jobs), strict, (invocation, strict))
    use_threads(current.engine.jobs)
    RUNTIME.set(current)
    with current.exits, contextlib.closing(current.engine):
        yield


@dataclass
class Outcome:
    """What a command has made. No output changes before `write`."""

    options: dict[str, Any]  # for Parquet metadata
    panels: list[Panel] = field(default_factory=list)
    complete: bool = True
    claims: dict[str, Claim] = field(default_factory=dict)
    _writers: dict[str, tuple[Writer, str]] = field(default_factory=dict)  # and what each writes

    @classmethod
    def claiming(
        cls,
        options: dict[str, Any],
        tables: Iterable[str | None],
        plot: str | None,
        inputs: Sequence[Input] = (),
        page: str | None = None,
    ) -> "Outcome":
        """Before any work is done, check the outputs, and wait for any other run that writes them."""
        outcome, tables = cls(options), list(tables)
        check_outputs(tables, plot, inputs, page)
        outcome._claim(name for name in (*tables, plot, page) if name)
        return outcome

    @property
    def uses_stdout(self) -> bool:
        return STDOUT in self._writers

    def add(self, name: str, writer: Writer, contents: str) -> None:
        self._writers[name] = writer, contents

    def add_table(self, name: str | None, table: Table) -> None:
        if name:
            self.add_pieces(name, [Piece.of(table)])

    def add_pieces(self, name: str | None, pieces: Sequence[Piece], symbols: dict[str, Any] | None = None) -> None:
        """`symbols` is what a later run must know of each."""
        if name:
            parquet = partial(write_parquet, pieces, options=self.options, symbols=symbols or {})
            contents = f"{pieces[0].kind}, {counted(sum(piece.rows for piece in pieces), 'row')}"
            self.add(name, parquet if is_parquet(name) else partial(write_csv, pieces), contents)

    def add_plot(self, name: str, draw: "Callable[[], Figure]") -> None:
        from densfc_cli.report.plots.figures import plot_writer

        self.add(name, plot_writer(name, draw), "plot")

    def write(self) -> None:
        """Every file is written in full before the first is renamed into place."""
        files = [name for name in self._writers if name != STDOUT]
        self._claim(files)
        for name in files:
            self.claims[name].stage(self._writers[name][0])
        for name in files:
            self.claims[name].commit()
        for name in files:
            log.info("Wrote %s (%s)", name, self._writers[name][1])
        if self.uses_stdout:
            with writing_to("stdout"), contextlib.suppress(BrokenPipeError):
                self._writers[STDOUT][0](sys.stdout.buffer)
                sys.stdout.buffer.flush()

    def _claim(self, names: Iterable[str]) -> None:
        new = {name: Claim(name) for name in names if name != STDOUT and name not in self.claims}
        self.claims |= new
        # In one order, so that two runs cannot each wait for the other.
        for claim in sorted(new.values(), key=lambda claim: claim.path):
            RUNTIME.get().exits.push(partial(_release, claim))
            claim.acquire(partial(log.info, "Waiting for another run that writes %s", claim.name))


def _release(claim: Claim, kind: object, error: BaseException | None, traceback: object) -> None:
    is_interrupted = isinstance(error, EngineError) or not isinstance(error, InputError | OptionError | None)
    claim.release(keep_parts=is_interrupted)


def settings(*groups: Any, **more: Any) -> dict[str, Any]:
    """The options of these dataclasses that are set, for a file's metadata."""
    given = {f.name: getattr(group, f.name) for group in groups for f in dataclasses.fields(group) if f.init}
    return {name: value for name, value in (given | more).items() if value not in (None, ())}
