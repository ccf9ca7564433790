"""The kinds of value that options take, and what a shell offers for them."""

import datetime
from collections.abc import Callable, Iterable
from typing import Any

import click

Completion = Callable[[click.Context, click.Parameter, str], list[str]]


class Date(click.ParamType[datetime.date]):
    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> datetime.date:
        try:
            return datetime.date.fromisoformat(str(value))
        except ValueError:
            self.fail(f"'{value}' is not a date. Write it like 2024-12-31.", param, ctx)


class Count(click.ParamType[int]):
    """Like click.IntRange, without its bounds in every line of help."""

    name = "integer"

    def __init__(self, least: int = 1, most: int = 10**9) -> None:
        self.least = least
        self.most = most

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> int:
        text = str(value)
        if not (text.isascii() and text.isdigit() and len(text) < 20 and self.least <= int(text) <= self.most):
            self.fail(f"'{value}' is not a whole number from {self.least} to {self.most:,}.", param, ctx)
        return int(text)


class Real(click.ParamType[float]):
    """A number strictly between two bounds. Unlike click.FloatRange, it refuses NaN."""

    name = "number"

    def __init__(self, above: float, below: float) -> None:
        self.above = above
        self.below = below

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = float(click.FLOAT.convert(value, param, ctx))
        if not self.above < number < self.below:
            self.fail(f"{value} is not above {self.above:g} and below {self.below:g}.", param, ctx)
        return number


def offering(words: Callable[[], Iterable[str]]) -> Completion:
    """The words are made only when a shell asks, so their imports cost nothing else."""
    return lambda context, parameter, begun: [word for word in words() if word.startswith(begun)]


def model_names() -> Iterable[str]:
    from densfc_cli.models.registry import MODELS

    return MODELS


def calendar_names() -> Iterable[str]:
    import exchange_calendars

    return ["auto", "fx", "24h", *exchange_calendars.get_calendar_names(include_aliases=False)]


def zone_names() -> Iterable[str]:
    import zoneinfo

    return sorted(zoneinfo.available_timezones())
