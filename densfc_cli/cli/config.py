"""`--config FILE.toml`: a table for each command, whose keys are its long options."""

import tomllib
from pathlib import Path
from typing import Any

import click

from densfc_cli.core.errors import InputError, OptionError, suggest
from densfc_cli.io.formats.urls import refuse_url_to_read


def load_config(context: click.Context, _: click.Parameter, name: str | None) -> None:
    """Make the file's values the command's defaults, so that flags win."""
    if name is None or context.resilient_parsing:
        return
    refuse_url_to_read(name)
    try:
        tables = tomllib.loads(Path(name).read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read --config {name}: {error.strerror}. Check the path.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{name} is not UTF-8, as TOML must be. Save it again as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}. Mend that line; text needs quotes.") from error
    group = context.find_root().command
    assert isinstance(group, click.Group)
    for command, table in tables.items():
        if not isinstance(table, dict):
            raise OptionError(f"{name}: '{command}' stands outside any table. Put it under [{context.command.name}].")
        if command not in group.commands:
            raise OptionError(f"{name}: [{command}] is not a command. {suggest(command, group.commands)}")
    if context.command.name not in tables:
        context.meta["warnings"] = [f"{name} has no [{context.command.name}] table, and so sets nothing"]
        return
    options = {
        flag.removeprefix("--"): parameter
        for parameter in context.command.params
        for flag in parameter.opts
        if flag.startswith("--") and flag != "--config"
    }
    defaults = {}
    for key, value in tables[context.command.name].items():
        spelled = key.replace("_", "-")
        parameter = options.get(spelled) or options.get(spelled.removesuffix("s"))
        if parameter is None or (spelled not in options and not parameter.multiple):
            raise OptionError(f"{name}: [{context.command.name}] has no option '{key}'. {suggest(spelled, options)}")
        defaults[parameter.name or ""] = _as_typed(value, parameter, f"{name}: '{key}'")
    context.default_map = defaults


def _as_typed(value: Any, parameter: click.Parameter, place: str) -> Any:
    """The value as it would stand on the command line, so that it meets the same checks."""
    if parameter.multiple:
        if isinstance(value, dict):
            return [f"{key}={item}" for key, item in value.items()]
        return [str(item) for item in (value if isinstance(value, list) else [value])]
    if isinstance(value, list | dict):
        raise OptionError(f"{place} takes one value. Remove the brackets.")
    return str(value)
