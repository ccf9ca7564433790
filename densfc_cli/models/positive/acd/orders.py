"""The choice of an ACD's orders by BIC = k ln n - 2 loglik, which may differ from window to window."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.detrending import with_columns
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood


def lowest_bic(candidates: Sequence[AcdLikelihood], fits: Sequence[Estimates], windows: Windows) -> IntArray:
    """For each window, which candidate has the lowest BIC among those that could be fitted; 0 if none could."""
    criteria = []
    for model, fit in zip(candidates, fits, strict=True):
        bic = len(model.names) * np.log(windows.lengths) - 2 * fit["loglik"]
        criteria.append(np.where(fit.failures == "", bic, np.inf))
    return np.asarray(np.argmin(criteria, axis=0))


def fit_best_orders(candidates: Sequence[AcdLikelihood], x: FloatArray, windows: Windows) -> Estimates:
    """Each window's fit of lowest BIC, with its `p` and `q` if there was a choice.

    The last candidate is the largest. Every fit is written as one of that, with zeros for the lags that it lacks.
    """
    fits = [model.fit(x, windows) for model in candidates]
    if len(fits) == 1:
        return fits[0]
    best = lowest_bic(candidates, fits, windows)
    names = fits[-1].names
    columns_of = [np.array([names.index(name) for name in fit.names]) for fit in fits]
    values = np.zeros(fits[-1].values.shape)
    failures = fits[0].failures.copy()
    for candidate, fit in enumerate(fits):
        rows = np.flatnonzero(best == candidate)
        values[np.ix_(rows, columns_of[candidate])] = fit.values[rows]
        failures[rows] = fit.failures[rows]

    def std_errors(wanted: IntArray) -> FloatArray:
        errors = np.full(values.shape, np.nan)
        for candidate, fit in enumerate(fits):
            rows = wanted[best[wanted] == candidate]
            if len(rows) and fit.std_errors:
                errors[np.ix_(rows, columns_of[candidate])] = fit.std_errors(rows)
        return errors[wanted]

    p, q = np.array([(model.p, model.q) for model in candidates], float)[best].T
    return with_columns(Estimates(names, values, failures, std_errors), {"p": p, "q": q})
