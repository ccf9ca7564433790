"""The confidence levels of VaR and ES, each by the suffix of its columns: 99.5 has `var_995` and `es_995`."""

from decimal import Decimal, InvalidOperation

from densfc_cli.core.errors import OptionError
from densfc_cli.io.forecasts.risk_columns import USUAL_LEVELS

# In percent. Two digits then stand before the point, so that a suffix tells its level.
_LOWEST = Decimal(50)
_HIGHEST = Decimal("99.99")
_MOST_DECIMALS = 4


def parse_levels(text: str | None) -> dict[str, float]:
    """Those of --levels that are not usual, in rising order."""
    levels = {str(percent).replace(".", ""): float(percent / 100) for percent in _percents(text)}
    return {suffix: level for suffix, level in levels.items() if suffix not in USUAL_LEVELS}


def spelled(text: str | None) -> str | None:
    """--levels in the one spelling that a file records; None if it adds none."""
    return ",".join(f"{100 * level:g}" for level in parse_levels(text).values()) or None


def _percents(text: str | None) -> list[Decimal]:
    return sorted(_percent(word) for word in text.split(",")) if text else []


def _percent(word: str) -> Decimal:
    try:
        percent = Decimal(word.strip().removesuffix("%"))
        if _LOWEST <= percent <= _HIGHEST and percent == round(percent, _MOST_DECIMALS):
            return Decimal(f"{float(percent):g}")
    except InvalidOperation:
        pass
    raise OptionError(
        f"--levels: '{word}' is no confidence level from {_LOWEST} to {_HIGHEST} percent. Write them like 99.5,90."
    )
