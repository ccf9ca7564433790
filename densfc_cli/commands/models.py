"""`densfc models`."""

from densfc_cli.commands.common import Outcome
from densfc_cli.core.errors import OptionError, suggest
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.models.registry import MODELS, keys_of, model_class
from densfc_cli.report.cells import Panel

_PARAGRAPH = "\n\n"


def run(names: tuple[str, ...]) -> Outcome:
    for name in names:
        if name not in MODELS:
            raise OptionError(f"There is no model '{name}'. {suggest(name, MODELS)}")
    return Outcome({}, [describe(name) for name in names or MODELS])


def describe(name: str) -> Panel:
    family = model_class(name)
    window = f"up to {family.window:,}" if family.window else "all"
    if family.target is TargetKind.RETURN:
        use = f"Needs {family.needs}; uses {window} days."
    else:
        use = f"For --target {family.target.value}; uses {window} steps."
    title = f"{name}: {' '.join((family.__doc__ or '').partition(_PARAGRAPH)[0].split())} {use}" + " One step only." * (
        not family.supports_multistep
    )
    rows = [
        [f"{key.name}={key.shown_default}", key.accepts.replace("|", " | "), key.about]
        for key in keys_of(family).values()
    ]
    return Panel(title, ["key=default", "values", "meaning"], rows, (0, 1, 2))
