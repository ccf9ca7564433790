"""What the values of a stored JSON record must be, and how they become fields and back."""

import datetime
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class JsonType:
    """What a stored value must be, and how it becomes a field's value and back."""

    words: str
    accepts: Callable[[Any], bool]
    load: Callable[[Any], Any] = lambda value: value
    dump: Callable[[Any], Any] = lambda value: value


def is_integer(value: object) -> bool:
    # By its exact type, since true and false are integers to Python.
    return type(value) is int and abs(value) < 2**63


def is_count(value: Any) -> bool:
    return is_integer(value) and value >= 0


def is_number(value: object) -> bool:
    return is_integer(value) or isinstance(value, float)


def is_date(value: Any) -> bool:
    try:
        return bool(datetime.date.fromisoformat(value).isoformat() == value)
    except (TypeError, ValueError):
        return False


def is_list(value: object, *tests: Callable[[Any], bool]) -> bool:
    """Whether it is a list of one item for each test."""
    if not isinstance(value, list) or len(value) != len(tests):
        return False
    return all(test(item) for test, item in zip(tests, value, strict=True))


def one_of(*words: str) -> JsonType:
    return JsonType(" or ".join(f'"{word}"' for word in words), lambda value: value in words)


TEXT = JsonType("text", lambda value: isinstance(value, str))
FLAG = JsonType("true or false", lambda value: isinstance(value, bool))
NUMBER = JsonType("a number", is_number)
STAMP = JsonType("a whole number", is_integer)
LENGTH = JsonType("a whole number, and not negative", is_count)
DATE = JsonType("a date", is_date)
DATES = JsonType("a list of dates", lambda value: isinstance(value, list) and all(map(is_date, value)), tuple, list)
STAMP_PAIR = JsonType("two whole numbers", lambda value: is_list(value, is_integer, is_integer), tuple, list)
PRICE_OR_NULL = JsonType(
    "a number or null",
    accepts=lambda value: value is None or is_number(value),
    load=lambda value: math.nan if value is None else value,
    dump=lambda price: None if math.isnan(price) else price,
)
