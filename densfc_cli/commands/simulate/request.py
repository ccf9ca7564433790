"""What every kind of simulation is asked for."""

import inspect
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from densfc_cli.core.errors import OptionError

Process = TypeVar("Process")


@dataclass(frozen=True)
class Request:
    process: str
    length: int | None = None  # None for the process's default
    paths: int = 1
    seed: int = 0
    parameters: dict[str, Any] = field(default_factory=dict)  # those that were given

    def refuse_parameters_but(self, known: Iterable[str]) -> None:
        known = set(known)
        for name in self.parameters:
            if name not in known:
                raise OptionError(f"--{name.replace('_', '-')} does not go with simulate {self.process}. Drop it.")

    def build(self, family: type[Process], *others: str) -> Process:
        """The process with the given parameters. The `others` are allowed too, and are the caller's to use."""
        names = inspect.signature(family).parameters
        self.refuse_parameters_but([*names, *others])
        return family(**{name: value for name, value in self.parameters.items() if name in names})

    def symbols(self, kind: str) -> list[str]:
        """One for each path. They say that the data is simulated."""
        if self.paths == 1:
            return [f"SIM-{kind}"]
        digits = len(str(self.paths))
        return [f"SIM-{kind}-{path + 1:0{digits}}" for path in range(self.paths)]
