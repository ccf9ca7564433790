"""A VaR of the wrong sign, and a confidence that is given for a quantile's level.

densfc's `var_` columns are positive losses. The long form holds quantiles: a 99% VaR of 2.3 is -2.3 at the level 0.01.
"""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import PNL, RETURN
from densfc_cli.io.forecasts.risk_columns import risk_levels, tail_rate

_ROUNDING = 0.01  # as a share of the interquartile range: a quantile so near zero has no clear sign
_LEAST_POSITIVE_SHARE = 0.1  # of a model's lower quantiles. Fewer are wild forecasts, and no convention
_CHANCE = 1e-3  # that a right quantile is breached on so many given days


def check_risk_columns(forecasts: Table, levels: FloatArray) -> None:
    """Refuse a VaR or an ES in densfc's form whose sign the row's own quantiles, at these levels, contradict."""
    if "levels" in forecasts.about:
        return
    quantiles = forecasts["quantiles"]
    lower_quartile, upper_quartile = quantiles[:, np.searchsorted(levels, [0.25, 0.75])].T
    rounding = _ROUNDING * (upper_quartile - lower_quartile)
    is_return = (forecasts["target"] == RETURN) | (forecasts["target"] == PNL)
    is_wrong = {}
    for suffix, confidence in risk_levels(forecasts.columns).items():
        above = int(np.searchsorted(levels, tail_rate(confidence)))
        is_loss = is_return & (quantiles[:, above] < -rounding)
        is_gain = is_return & (quantiles[:, max(above - 1, 0)] > rounding)
        var = forecasts[f"var_{suffix}"]
        is_wrong[f"var_{suffix}"] = (is_loss & (var < 0)) | (is_gain & (var > 0))
        is_wrong[f"es_{suffix}"] = is_loss & (forecasts[f"es_{suffix}"] < 0)
    if names := [name for name, rows in is_wrong.items() if rows.any()]:
        row = is_wrong[names[0]].argmax()
        raise InputError(
            f"{forecasts.about['file']}, {forecasts['date'][row]}: {names[0]} of '{forecasts['model'][row]}' has the "
            "wrong sign. VaR and ES are positive losses, so VaR is minus the quantile.\n"
            f"Multiply {listing(names)} by -1."
        )


def why_quantiles_fall(model: str, levels: FloatArray, predicted: FloatArray) -> str:
    """The message for a model whose quantiles of returns fall as a rule, from the rows of one such forecast."""
    if levels[-1] <= 0.5 and predicted[0] > 0:
        return _positive_loss(model, levels[0], predicted[0])
    if levels[0] > 0.5 and predicted[-1] < 0:
        return _confidence_for_level(model, levels[-1], predicted[-1])
    return (
        f"the quantiles of '{model}' fall as their level rises, so they have the wrong sign or the wrong levels.\n"
        "If they are losses, multiply predicted by -1. If the levels are confidences, write 1 - level: 0.01 for 0.99."
    )


def check_one_sided(tables: Sequence[Table]) -> None:
    """Refuse a VaR in the long form that is no lower quantile of the returns. It takes the outcomes to tell."""
    of_returns = [table.take(_is_return_forecast(table)) for table in tables if "levels" in table.about]
    with_lower_levels = {model for table in of_returns if table.about["levels"][0] <= 0.5 for model in table["model"]}
    for table in of_returns:
        levels = table.about["levels"]
        if not len(table) or levels[0] <= 0.5 < levels[-1]:
            continue
        for (_, model, _), rows in table.groups("symbol", "model", "horizon"):
            if model not in with_lower_levels:
                message = _confidence_for_level(model, levels[-1], np.median(rows["quantiles"][:, -1]))
                raise InputError(f"{table.about['file']}: {message}")
            lowest = rows["quantiles"][:, 0]
            if levels[0] < 0.5 and _are_losses(lowest, rows["observed"], levels[0]):
                first = (lowest > 0).argmax()
                message = _positive_loss(model, levels[0], lowest[first])
                raise InputError(f"{table.about['file']}, {rows['date'][first]}: {message}")


def _is_return_forecast(table: Table) -> BoolArray:
    return np.asarray((table["target"] == RETURN) & ~np.isnan(table["quantiles"][:, 0]))


def _are_losses(quantiles: FloatArray, observed: FloatArray, level: float) -> bool:
    """Whether the positive ones among these lower quantiles fail as they stand, and hold with a minus.

    A high drift makes a lower quantile positive too, but then it is seldom breached. A positive series has no losses.
    """
    is_known = ~np.isnan(observed)
    is_positive = is_known & (quantiles > 0)
    count = int(is_positive.sum())
    if count < _LEAST_POSITIVE_SHARE * is_known.sum() or not (observed < 0).any():
        return False
    breaches = int((observed < quantiles)[is_positive].sum())
    breaches_with_minus = int((observed < -quantiles)[is_positive].sum())
    return bool(breaches_with_minus < count / 2 < breaches and level**breaches < _CHANCE)


def _positive_loss(model: str, level: float, value: float) -> str:
    return (
        f"'{model}' has the wrong sign: {value:g} at the level {level:g} is a VaR given as a positive loss.\n"
        f"predicted is a quantile of the return, here {-value:g}. Multiply each such VaR by -1."
    )


def _confidence_for_level(model: str, confidence: float, value: float) -> str:
    level = tail_rate(confidence)
    if value < 0:
        return (
            f"'{model}' gives a confidence level for the quantile level: {value:g} is a loss, "
            f"and has the wrong sign for the quantile at {confidence:g}.\n"
            f"Write 1 - level, such as {level:g} for a {100 * confidence:g}% VaR."
        )
    return (
        f"'{model}' has upper quantiles alone, which nothing can score. {value:g} at {confidence:g} looks like a VaR "
        "with a confidence level and the sign of a loss.\n"
        f"Write 1 - level, such as {level:g}, and multiply predicted by -1. Or else add the lower quantiles."
    )
