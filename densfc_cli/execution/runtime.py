"""The surroundings in which a command runs."""

import contextlib
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import TracebackType
from typing import Self

from densfc_cli.core.errors import OptionError
from densfc_cli.core.log import log
from densfc_cli.execution.checkpoints import Checkpoints, Round
from densfc_cli.execution.engines import Engine
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.pieces import Piece
from densfc_cli.io.output.sources import forget_files
from densfc_cli.market.quality.accepting import Accepted


@dataclass
class Runtime:
    """Use it in a `with` block, at whose end it lets go of its workers and its temporary files."""

    engine: Engine = field(default_factory=Engine)
    strict: bool = False  # whether a symbol with a warning fails
    # A run that writes files has these beside them.
    scratch: Path | None = None
    checkpoints: Checkpoints | None = None
    spills: bool = False  # whether, without checkpoints, finished rows wait in a temporary folder
    accepted: Accepted = field(default_factory=dict)  # the rows of --accept
    reports: list[Piece] = field(default_factory=list)  # the quality table, also of the symbols that fail --strict
    exits: contextlib.ExitStack = field(default_factory=contextlib.ExitStack)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        forget_files()
        self.exits.callback(self.engine.close)  # first, since workers may still write to the scratch folder
        self.exits.__exit__(kind, error, traceback)

    def reachable(self, inputs: Sequence[Input]) -> list[Input]:
        """The inputs as the workers must name them."""
        if not self.engine.is_remote:
            return list(inputs)
        for file in inputs:
            if file.is_stream:
                raise OptionError(f"A cluster's workers cannot read {file}. Save it to a file that they all see.")
        return [file.absolute() for file in inputs]

    def next_round(self) -> Round | None:
        """Where a pass over a panel's symbols leaves their rows; None if they stay in memory."""
        if self.checkpoints is None and self.spills and (folder := self.scratch_folder()):
            self.checkpoints = Checkpoints(folder / "parts", run=None)
        return self.checkpoints.next_round() if self.checkpoints else None

    def scratch_folder(self) -> Path | None:
        """For the rows of a panel that do not fit in memory; None if there is no place that the workers see."""
        if self.scratch is None and not self.engine.is_remote:
            try:
                return Path(self.exits.enter_context(tempfile.TemporaryDirectory(prefix="densfc-")))
            except OSError:
                log.info("No temporary folder is writable, so a panel stays in memory")
        return self.scratch


def engine_for(jobs: int | None, scheduler: str | None) -> Engine:
    if not scheduler:
        return Engine(jobs)
    from densfc_cli.execution.cluster import Cluster

    return Cluster(scheduler, jobs)
