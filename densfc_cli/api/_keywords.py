"""From Python values to a command's arguments, by way of the options that click checks."""

import contextlib
import datetime
import os
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any

import click
import numpy as np

from densfc_cli.api._errors import OptionError
from densfc_cli.cli.values import Date

_RENAMED = {"column": "columns", "file_format": "format"}
_OF_THE_CONSOLE = ("config", "quiet", "log_format")  # options that have no keyword
_NAMES_OR_FILE = ("symbols", "exclude")


def options_by_keyword(command: click.Command) -> dict[str, click.Option]:
    return {
        _RENAMED.get(option.name, option.name): option
        for option in command.params
        if isinstance(option, click.Option) and option.name and option.name not in _OF_THE_CONSOLE
    }


def as_typed(command: click.Command, keywords: Mapping[str, Any]) -> dict[str, list[str]]:
    """The text that would follow each option on the command line, once for each time that it is given."""
    options = options_by_keyword(command)
    return {keyword: _texts(keyword, value, options[keyword]) for keyword, value in keywords.items()}


def checked_arguments(command: click.Command, typed: Mapping[str, list[str]]) -> dict[str, Any]:
    """What click makes of those texts, with its defaults for the rest. The caller puts in the `inputs`."""
    options = options_by_keyword(command)
    words = ["INPUT"]
    for keyword, texts in typed.items():
        flag = options[keyword].opts[-1]
        words += [flag if options[keyword].is_flag else f"{flag}={text}" for text in texts]
    try:
        # With no help option: click would keep one with this context's names for the command line too.
        with command.make_context(command.name, words, help_option_names=[]) as context:
            return context.params
    except click.BadParameter as error:
        keyword = next(keyword for keyword, option in options.items() if option is error.param)
        if not typed.get(keyword):
            raise OptionError(f"`{keyword}` is needed. {options[keyword].help}") from None
        raise OptionError(f"{keyword}={literal(typed[keyword][0])}: {error.message}") from None


def literal(text: str) -> str:
    """A value of the command line, as it is written in Python."""
    digits = text.removeprefix("-").replace(".", "", 1)
    has_leading_zero = digits.startswith("0") and text.lstrip("-")[1:2].isdigit()
    if digits.isdigit() and not has_leading_zero:
        return text
    return repr(text) if '"' in text or "\\" in text else f'"{text}"'


def path_text(path: str | os.PathLike[str]) -> str:
    """With ~ expanded, as a shell would."""
    return os.path.expanduser(path)  # noqa: PTH111


def _texts(keyword: str, value: Any, option: click.Option) -> list[str]:
    if value is None:
        return []
    if option.is_flag:
        if not (isinstance(value, int | np.bool_) and value in (False, True)):
            raise OptionError(f"{keyword}={value!r:.60}: pass True or False.")
        return [""] if value else []
    if isinstance(option.type, click.Path):
        return [_file_name(keyword, value)]
    if isinstance(value, bool | np.bool_):
        raise OptionError(f"{keyword}={value}: pass a value, or leave it out.")
    if isinstance(option.type, Date):
        return [_day(value)]
    if option.multiple and hasattr(value, "items") and keyword != "models":
        return [f"{key}={_text(item)}" for key, items in value.items() for item in _items(items)]
    if isinstance(value, Mapping) or getattr(value, "ndim", 0) > 1:
        raise OptionError(f"`{keyword}` takes no {type(value).__name__}. {option.help}")
    texts = [_text(item) for item in _items(value)]
    if option.multiple:
        return texts
    if keyword in _NAMES_OR_FILE and not isinstance(value, str | os.PathLike):
        return [_joined_names(keyword, texts)]
    if keyword in _NAMES_OR_FILE and isinstance(value, os.PathLike) and not os.path.exists(texts[0]):  # noqa: PTH110
        raise OptionError(f"{keyword}={literal(texts[0])}: no such file. Give a file of names, or a list of them.")
    return [(":" if keyword == "scales" else ",").join(texts)]


def _file_name(keyword: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or os.fspath(value) in ("", "-"):
        raise OptionError(f"{keyword}={value!r:.60}: pass the name of a file, or leave it out.")
    return path_text(value)


def _items(value: Any) -> list[Any]:
    """A lone value stands for a list of one."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return [value]
    return sorted(value, key=str) if isinstance(value, AbstractSet) and not hasattr(value, "mapping") else list(value)


def _text(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return path_text(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{_text(value.total_seconds())}s" if seconds else f"{_text(minutes)}min"
    if isinstance(value, float | np.floating) and value.is_integer():
        return str(int(value))
    return str(value)


def _day(value: Any) -> str:
    """The date of a time is the one on its own clock."""
    text = np.datetime_as_string(value, "D") if isinstance(value, np.datetime64) else str(value)
    with contextlib.suppress(ValueError):
        return str(datetime.datetime.fromisoformat(text).date())
    return str(text)


def _joined_names(keyword: str, names: list[str]) -> str:
    for name in names:
        if "," in name:
            raise OptionError(
                f"`{keyword}` has a comma in '{name}'. List each name by itself, or pass a file of names."
            )
    # A comma keeps a lone name from being taken for a file's.
    is_like_a_file = len(names) == 1 and os.path.exists(names[0])  # noqa: PTH110
    return ",".join(names) + ("," if is_like_a_file else "")
