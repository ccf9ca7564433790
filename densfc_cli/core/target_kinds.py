"""The kinds of thing that densfc forecasts."""

from enum import Enum

# Values of --target.
RETURN = "return"
INTRADAY = "intraday"
CROSS_SECTION = "cross-section"
DENSITY_TARGETS = (INTRADAY, CROSS_SECTION)

PNL = "pnl"  # the target of `portfolio`: a book's profit in percent of its capital, which is a sum of simple returns


class TargetKind(Enum):
    """The kind decides which models apply, and how forecasts are scored and shown. Its value names its targets."""

    RETURN = "return"  # a log return in percent
    POSITIVE = "rv, volume or a column's name"  # the level of a positive series
    DENSITY = "intraday or cross-section"  # the density of a period's returns

    # No model forecasts these two. `evaluate` meets them in files that densfc did not write.
    OTHER = "any other number"  # neither a return, nor a series with training scales
    SCALED_RETURN = "a return with training scales"  # ranked as a positive series, and backtested as a return

    @classmethod
    def of(cls, target: str) -> "TargetKind":
        """The kind of a value of --target."""
        if target == RETURN:
            return cls.RETURN
        return cls.DENSITY if target in DENSITY_TARGETS else cls.POSITIVE
