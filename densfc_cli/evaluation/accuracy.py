"""Point and interval accuracy for a positive series (Forstinger 2018, sections 4.4 and 5.3.2). Lower is better.

    mase              mean |y - median| / train_mae                 Hyndman and Koehler (2006)
    rmsse             sqrt(mean ((y - mean) / train_rmse)²)
    smae              mean |y - median| / train_mean
    interval_length   mean (Q(0.95) - Q(0.05)) / train_mean
    eopofi            |outcomes outside that interval - 0.1 n|

train_mae and train_rmse are the errors of a forecast of no change within the training window, and train_mean is that
window's mean. Absolute errors are those of the median, and squared errors those of the mean: each is what its loss
rewards.
"""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import TRAINING_SCALES, Table
from densfc_cli.distributions.levels import MEDIAN
from densfc_cli.evaluation.scores import central_interval

ACCURACY_SCORES = ("mase", "rmsse", "smae")
ACCURACY_LOSSES = (*ACCURACY_SCORES, "interval_length", "outside")
_MISS_RATE = 0.1  # the share of outcomes that the interval should miss


def shared_training_scales(by_model: dict[str, Table]) -> Table | None:
    """The forecasts of the first model that has training scales on every day.

    All models share these, or a window's length could decide the ranking.
    """
    for forecasts in by_model.values():
        if all(name in forecasts.columns and (forecasts[name] > 0).all() for name in TRAINING_SCALES):
            return forecasts
    return None


def with_accuracy(by_model: dict[str, Table]) -> dict[str, Table]:
    """Add ACCURACY_LOSSES to forecasts of the same days, if some model gives training scales."""
    scales = shared_training_scales(by_model)
    if scales is None:
        return by_model
    return {model: Table(table.kind, table.columns | _losses(table, scales)) for model, table in by_model.items()}


def overall(losses: Table) -> dict[str, float]:
    """The scores of a set of forecasts, from the losses of each."""
    return {
        "mase": float(losses["mase"].mean()),
        "rmsse": float(np.sqrt(np.mean(losses["rmsse"] ** 2))),
        "smae": float(losses["smae"].mean()),
        "interval_length": float(losses["interval_length"].mean()),
        "eopofi": abs(float(losses["outside"].sum()) - _MISS_RATE * len(losses)),
    }


def _losses(forecasts: Table, scales: Table) -> dict[str, FloatArray]:
    """One value for each forecast. `outside` is 1 where the 90% interval misses."""
    observed = forecasts["observed"]
    quantiles = forecasts["quantiles"]
    low, high = central_interval(quantiles, 1 - _MISS_RATE)
    absolute_error = np.abs(observed - quantiles[:, MEDIAN])
    return {
        "mase": absolute_error / scales["train_mae"],
        "rmsse": np.abs(observed - forecasts["mean"]) / scales["train_rmse"],
        "smae": absolute_error / scales["train_mean"],
        "interval_length": (high - low) / scales["train_mean"],
        "outside": np.where(np.isnan(low), np.nan, (observed < low) | (observed > high)),
    }
