"""A model's keys, as `-m name:key=value` sets them and `densfc models` lists them."""

import contextlib
import dataclasses
import typing
from dataclasses import dataclass
from typing import Any, Literal

from densfc_cli.core.errors import suggest

_LIKENESS_OF_TYPO = 0.7  # a key has few choices, so a list of them serves better than a far guess
_SPELLINGS = {"skew-t": "skewt"}
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Key:
    """A field of a model that was declared with `option`."""

    name: str
    kind: Any  # its type
    default: Any
    about: str
    within: tuple[float, float] | None

    @property
    def accepts(self) -> str:
        if typing.get_origin(self.kind) is Literal:
            return "|".join(typing.get_args(self.kind))
        if self.within:
            return f"{self.within[0]:g} to {self.within[1]:g}"
        return {bool: "true|false", str: "NAME+NAME"}.get(self.kind, "LOW:HIGH")

    @property
    def shown_default(self) -> str:
        return "auto" if self.default is None else str(self.default).lower() or "none"

    def read(self, text: str) -> Any:
        """Raises ValueError with the fix."""
        if typing.get_origin(self.kind) is Literal:
            return self._read_choice(text)
        if self.kind is bool:
            if text.lower() not in _TRUTH:
                raise ValueError("Give true or false.")
            return _TRUTH[text.lower()]
        if self.within:
            return self._read_number(text, *self.within)
        if self.kind is str:
            return self.default if text == self.shown_default else text
        # What is left is a range of scales, or None for the model's choice.
        range_type, _ = typing.get_args(self.kind)
        return None if text == "auto" else range_type.parse(text)

    def _read_choice(self, text: str) -> str:
        choices = typing.get_args(self.kind)
        text = _SPELLINGS.get(text, text)
        if text not in choices:
            raise ValueError(suggest(text, choices, _LIKENESS_OF_TYPO))
        return text

    def _read_number(self, text: str, least: float, most: float) -> Any:
        with contextlib.suppress(ValueError):
            number = self.kind(text)
            if least <= number <= most:
                return number
        noun = "whole number" if self.kind is int else "number"
        raise ValueError(f"Give a {noun} from {self.accepts}.")


def keys_of(family: Any) -> dict[str, Key]:
    kinds = typing.get_type_hints(family)
    return {
        f.name: Key(f.name, kinds[f.name], f.default, f.metadata["about"], f.metadata["within"])
        for f in dataclasses.fields(family)
        if f.metadata
    }
