"""The columns of VaR and ES. Their suffix is the confidence in percent without its point: `var_995` is at 99.5%."""

import re
from collections.abc import Iterable

USUAL_LEVELS = {"95": 0.95, "975": 0.975, "99": 0.99}  # every forecast table has these

_VAR_COLUMN = re.compile(r"var_([5-9][0-9](?:[0-9]{0,5}[1-9])?)")


def risk_levels(names: Iterable[str]) -> dict[str, float]:
    """The confidence of each VaR among these columns, by its suffix and in rising order."""
    suffixes = {match[1] for name in names if (match := _VAR_COLUMN.fullmatch(name))}
    return {suffix: float(f"0.{suffix}") for suffix in sorted(suffixes)}


def extra_levels(names: Iterable[str]) -> dict[str, float]:
    """Those that `forecast --levels` added."""
    return {suffix: level for suffix, level in risk_levels(names).items() if suffix not in USUAL_LEVELS}


def risk_columns(suffixes: Iterable[str]) -> list[str]:
    return [f"{measure}_{suffix}" for suffix in suffixes for measure in ("var", "es")]


def tail_rate(confidence: float) -> float:
    """The rate at which a VaR should be breached: exactly 0.01 for 0.99."""
    return round(1 - confidence, 9)
