"""Each function's keywords are its command's options."""

import inspect
import re
import typing

import click
import pandas as pd
import pytest

from densfc_cli import api
from densfc_cli.api import test_unifractal  # pytest would fail here if it took this for a test
from densfc_cli.api._inputs import TABLES_TO_READ
from densfc_cli.api._keywords import options_by_keyword
from densfc_cli.api._wording import SIDE_TABLES
from densfc_cli.cli.main import cli

COMMANDS = [name for name in cli.commands if name not in ("simulate", "models")]


def function_of(command):
    return getattr(api, command.replace("-", "_"))


def hints_of(function):
    return typing.get_type_hints(function, localns={"pd": pd})


def test_the_surface_is_the_commands_and_their_errors():
    functions = {name for name in api.__all__ if inspect.isfunction(getattr(api, name))}
    assert functions == {name.replace("-", "_") for name in COMMANDS}
    assert {name for name in vars(api) if not name.startswith("_")} == set(api.__all__)
    assert test_unifractal.__test__ is False


@pytest.mark.parametrize("command", COMMANDS)
def test_keywords_defaults_and_choices_are_the_commands(command):
    function = function_of(command)
    _, *keywords = inspect.signature(function).parameters.values()
    options = options_by_keyword(cli.commands[command])
    assert {keyword.name for keyword in keywords} == set(options)
    required = ["--holdings=x"] if command == "portfolio" else []
    defaults = cli.commands[command].make_context(command, ["x", *required]).params
    for keyword in keywords:
        option = options[keyword.name]
        assert keyword.kind is keyword.KEYWORD_ONLY
        assert (keyword.default is keyword.empty) == option.required
        # No calendar differs from "auto" only in that a lost one is warned of.
        if not option.required and keyword.name != "calendar":
            assert (keyword.default or None) == (defaults[option.name] or None), keyword.name
        if isinstance(option.type, click.Choice):
            assert re.findall(r"'(\w+)'", keyword.annotation) == list(option.type.choices)
        if isinstance(option.type, click.Path):
            assert keyword.name in (*SIDE_TABLES, *TABLES_TO_READ, "output", "plot", "report")
        assert re.search(rf"(?m)^ +(\w+, )*{keyword.name}[,:]", function.__doc__ + api.ingest.__doc__), keyword.name
    assert ">>> " in function.__doc__


@pytest.mark.parametrize("command", ["ingest", "hurst", "forecast", "portfolio"])
def test_overloads_take_every_keyword(command):
    function = function_of(command)
    overloads = typing.get_overloads(function)
    assert len(overloads) == 2
    for overload in overloads:
        hints = hints_of(overload)
        (others,) = typing.get_args(hints.pop("keywords"))
        shared = typing.get_type_hints(others, localns=vars(inspect.getmodule(function)))
        assert hints.keys() | shared.keys() == hints_of(function).keys()
        assert shared.items() <= hints_of(function).items()
