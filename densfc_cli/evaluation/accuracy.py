"""Point and interval accuracy for a positive series (Forstinger 2018, sections 4.4 and 5.3.2).

Absolute errors are those of the median, and squared errors those of the mean: each is what its loss rewards.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import TRAINING_SCALES, Table
from densfc_cli.distributions.levels import MEDIAN
from densfc_cli.evaluation.scores import central_interval

ACCURACY_SCORES = ("mase", "rmsse", "smae")
ACCURACY_LOSSES = (*ACCURACY_SCORES, "interval_length", "outside")
OUTSIDE = 0.1  # the share of outcomes that the interval should miss


def with_accuracy(entries: dict[str, Table]) -> dict[str, Table]:
    """Rivals on the same days share the first one's training scales, or a window's length could decide the ranking."""
    given = [table for table in entries.values() if all(name in table.columns for name in TRAINING_SCALES)]
    scales = next((table for table in given if all((table[name] > 0).all() for name in TRAINING_SCALES)), None)
    if scales is None:
        return entries
    return {model: Table(table.kind, table.columns | _accuracy(table, scales)) for model, table in entries.items()}


def _accuracy(forecasts: Table, scales: Table) -> dict[str, FloatArray]:
    """One value for each forecast. `outside` is 1 where the 90% interval misses."""
    observed, quantiles = forecasts["observed"], forecasts["quantiles"]
    low, high = central_interval(quantiles, 1 - OUTSIDE)
    error = np.abs(observed - quantiles[:, MEDIAN])
    return {
        "mase": error / scales["train_mae"],
        "rmsse": np.abs(observed - forecasts["mean"]) / scales["train_rmse"],
        "smae": error / scales["train_mean"],
        "interval_length": (high - low) / scales["train_mean"],
        "outside": np.where(np.isnan(low), np.nan, (observed < low) | (observed > high)),
    }


def overall(losses: Table) -> dict[str, float]:
    """The scores of a set of forecasts, from those of each."""
    scores = {name: float(losses[name].mean()) for name in (*ACCURACY_SCORES, "interval_length")}
    scores["rmsse"] = float(np.sqrt(np.mean(losses["rmsse"] ** 2)))
    return scores | {"eopofi": abs(float(losses["outside"].sum()) - OUTSIDE * len(losses))}
