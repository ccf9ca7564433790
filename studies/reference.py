"""The parts of the manual that are generated from the program: `--help` and the registry."""

import re

import click

from densfc_cli.cli.main import cli
from densfc_cli.cli.sections import EVERYWHERE, READING
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.models.base import Combination
from densfc_cli.models.keys import keys_of
from densfc_cli.models.registry import MODELS, model_class
from studies.common import markdown, publish

_OTHERS = {TargetKind.POSITIVE: "[a positive series](levels.md)", TargetKind.DENSITY: "[densities](densities.md)"}


def commands() -> str:
    root = click.Context(cli, info_name="densfc", **cli.context_settings, terminal_width=100)
    texts, shared = {"densfc": root.get_help()}, {}
    for name, command in cli.commands.items():
        specific, *others = re.split(f"\n\n({READING}|{EVERYWHERE}):\n", click.Context(command, root, name).get_help())
        texts[f"densfc {name}"] = specific
        shared |= dict(zip(others[::2], others[1::2], strict=True))
    return "\n\n".join(f"## {title}\n\n```\n{text}\n```" for title, text in (texts | shared).items())


def models() -> str:
    rows = []
    for name in MODELS:
        family = model_class(name)
        keys = ", ".join(f"`{key.name}={key.shown_default}`" for key in keys_of(family).values())
        use = f"returns, from {family.needs}" if family.target is TargetKind.RETURN else _OTHERS[family.target]
        if issubclass(family, Combination):
            use = "whatever its members do, from what they need"
        rows.append([f"`{name}`", use, f"{family.window:,}" if family.window else "all", keys])
    return markdown(["model", "forecasts", "default window", "keys and defaults"], rows)


BLOCKS = {("commands.md", "commands"): commands, ("models.md", "registry"): models}

if __name__ == "__main__":
    for (page, name), generate in BLOCKS.items():
        publish(page, name, generate())
