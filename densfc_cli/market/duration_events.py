"""What ends a duration: a trade, a move of the price, or an amount of volume."""

import math
from dataclasses import dataclass

from densfc_cli.core.errors import OptionError


@dataclass(frozen=True)
class Event:
    kind: str = "trade"
    size: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Event":
        kind, _, size = text.partition(":")
        try:
            if text == "trade":
                return cls()
            if kind in ("price", "volume") and 0 < float(size) < math.inf:
                return cls(kind, float(size))
        except ValueError:
            pass
        raise OptionError(f"--event {text}: give trade, or a positive size as in price:0.05 or volume:10000.")
