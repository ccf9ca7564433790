"""Messages in Python's terms: `--window 500` becomes `window=500`, and `densfc ingest --daily` a call."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

import click

from densfc_cli.api._keywords import literal, options_by_keyword
from densfc_cli.cli.main import cli

_SHELL_ONLY = ("models", "simulate")  # commands that have no function
SIDE_TABLES = (
    "daily",
    "durations",
    "quality",
    "profile",
    "params",
    "densities",
    "contributions",
    "stress",
    "quantiles",
    "hubverse",
)

_QUOTED = r"(?<!\w)'[^'\n]*'(?!\w)"
_FLAG = r"(?<![^\s(])(?P<flag>--[a-z]+(?:-[a-z]+)*|-[mo])(?![\w=/-]|\.\w)"
_COMMAND = r"`(?P<command>[^`\n]*)`"
_WORD = re.compile(rf" (?P<word>{_QUOTED}|(?!--|-[mo]\b|\()\S*[^\s.,:;)?])(?P<stop>[.,:;)?]|$)?")
# Words that end a clause after a flag, and are no value of it.
_PROSE = ("too", "it", "them", "instead", "again", "alone", "says", "does", "is", "allows", "gives", "has", "asks")


@dataclass
class Wording:
    """Only a known flag that stands as a word is changed, and none in quotes or in a text that the caller gave."""

    typed: Mapping[str, list[str]] = field(default_factory=dict)  # the values of this call, by keyword
    users_texts: set[str] = field(default_factory=set)  # names of files, columns and symbols

    def keep(self, texts: Iterable[str]) -> None:
        self.users_texts.update(text for text in texts if re.search(_FLAG, text))

    def __call__(self, message: str) -> str:
        # A text that is a flag and no more cannot be told from that flag.
        kept = sorted((text for text in self.users_texts if text not in _options()), key=len, reverse=True)
        pattern = re.compile("|".join([*map(re.escape, kept), _QUOTED, _COMMAND, _FLAG]))
        parts = []
        position = 0
        while match := pattern.search(message, position):
            parts.append(message[position : match.start()])
            position = match.end()
            if match["command"]:
                parts.append(f"`{self._call(match['command'])}`")
            elif match["flag"] in _options():
                text, position = self._keyword(match["flag"], message, position)
                parts.append(text)
            else:
                parts.append(match[0])
        return "".join(parts) + message[position:]

    def _call(self, command_line: str) -> str:
        match = re.fullmatch(r"densfc (?P<name>[a-z-]+)(?P<rest>.*)", command_line)
        if not match or match["name"] not in cli.commands or match["name"] in _SHELL_ONLY:
            return command_line
        arguments = [re.sub(r"`(\w+)`", r"\1=...", self(part)) for part in re.split(r" (?=-)", match["rest"]) if part]
        return f"{match['name'].replace('-', '_')}({', '.join(argument.strip() for argument in arguments)})"

    def _keyword(self, flag: str, message: str, position: int) -> tuple[str, int]:
        """The keyword with any value that follows the flag, and where the message goes on."""
        keyword, option = _options()[flag]
        if option.is_flag:
            return f"{keyword}=True", position
        for text in sorted(self.typed.get(keyword, ()), key=len, reverse=True):
            if text and (given := re.compile(rf" {re.escape(text)}(?=[.,:;)]?(\s|$))").match(message, position)):
                return _assignment(keyword, option, text), given.end()
        following = _WORD.match(message, position)
        if following and _is_value(following["word"], option, ends_clause=following["stop"] is not None):
            return _assignment(keyword, option, following["word"].strip("'")), following.end("word")
        return f"`{keyword}`", position


@cache
def _options() -> dict[str, tuple[str, click.Option]]:
    """Each flag's keyword and option. A message may speak of another command than the one that runs."""
    return {
        flag: (keyword, option)
        for name, command in cli.commands.items()
        if name not in _SHELL_ONLY
        for keyword, option in options_by_keyword(command).items()
        for flag in option.opts
    }


def _is_value(word: str, option: click.Option, ends_clause: bool) -> bool:
    """A plain word in lower case is prose, unless the option takes it or the clause ends on it."""
    if not re.fullmatch(r"[a-z]+", word):
        return True
    return word in _words_of(option.name) or (ends_clause and word not in _PROSE)


@cache
def _words_of(name: str | None) -> set[str]:
    """The values that the options of this name offer, in any command."""
    if name == "calendar":
        return {"auto", "fx"}  # the others are no plain words, and slow to list
    words = {"expanding"} if name == "window" else set()
    for command in cli.commands.values():
        for option in command.params:
            if option.name == name and not isinstance(option.type, click.Path):
                words.update(item.value for item in option.shell_complete(click.Context(command), ""))
    return words


def _assignment(keyword: str, option: click.Option, text: str) -> str:
    if text == "FILE" and keyword in SIDE_TABLES:
        return f"{keyword}=True"
    if re.fullmatch(r"FILE|DIR|[A-Z]", text) and option.metavar == text:
        return f"{keyword}=..."
    key, equals, value = text.partition("=")
    if option.multiple and equals and keyword != "models":
        return f"{keyword}={{{literal(key)}: {literal(value) if value else '...'}}}"
    return f"{keyword}={literal(text)}"
