"""`densfc models`."""

import inspect

from densfc_cli.commands.result import CommandResult
from densfc_cli.core.errors import OptionError, suggest
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.models.base import Combination
from densfc_cli.models.keys import keys_of
from densfc_cli.models.registry import MODELS, model_class
from densfc_cli.report.cells import Panel


def run(names: tuple[str, ...]) -> CommandResult:
    for name in names:
        if name not in MODELS:
            raise OptionError(f"There is no model '{name}'. {suggest(name, MODELS)}")
    return CommandResult(summary=lambda: [_describe(name) for name in names or MODELS])


def _describe(name: str) -> Panel:
    family = model_class(name)
    first_paragraph, _, _ = inspect.cleandoc(family.__doc__ or "").partition("\n\n")
    sentences = [" ".join(first_paragraph.split())]
    window = f"up to {family.window:,}" if family.window else "all"
    if issubclass(family, Combination):
        sentences.append(f"Needs what its members need; uses {window} days.")
    elif family.target is TargetKind.RETURN:
        sentences.append(f"Needs {family.needs}; uses {window} days.")
    else:
        sentences.append(f"For --target {family.target.value}; uses {window} steps.")
    if not family.supports_multistep:
        sentences.append("One step only.")
    rows = [
        [f"{key.name}={key.shown_default}", key.accepts.replace("|", " | "), key.about]
        for key in keys_of(family).values()
    ]
    return Panel(f"{name}: {' '.join(sentences)}", ["key=default", "values", "meaning"], rows, (0, 1, 2))
