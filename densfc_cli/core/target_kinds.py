"""The kinds of thing that densfc forecasts."""

from enum import Enum

RETURN, INTRADAY, CROSS_SECTION = "return", "intraday", "cross-section"  # values of --target
DENSITY_TARGETS = (INTRADAY, CROSS_SECTION)


class TargetKind(Enum):
    """It decides which models apply, and how forecasts are checked, scored and shown. Its value names its targets."""

    RETURN = "return"  # a log return in percent
    POSITIVE = "rv, volume or a column's name"  # the level of a positive series
    DENSITY = "intraday or cross-section"  # the density of a period's returns

    @classmethod
    def of(cls, target: str) -> "TargetKind":
        """The kind of a value of --target."""
        if target == RETURN:
            return cls.RETURN
        return cls.DENSITY if target in DENSITY_TARGETS else cls.POSITIVE
