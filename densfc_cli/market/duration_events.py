"""What ends a duration: a trade, a move of the price, or an amount of volume."""

import math
from dataclasses import dataclass

from densfc_cli.core.errors import OptionError


@dataclass(frozen=True)
class Event:
    kind: str = "trade"  # or "price" or "volume"
    size: float = 0.0  # of the move or the volume, in the file's unit

    @classmethod
    def parse(cls, text: str) -> "Event":
        """From the text of --event."""
        if text == "trade":
            return cls()
        kind, _, size = text.partition(":")
        try:
            if kind in ("price", "volume") and 0 < float(size) < math.inf:
                return cls(kind, float(size))
        except ValueError:
            pass
        raise OptionError(f"--event {text}: give trade, or a positive size as in price:0.05 or volume:10000.")
