"""ACD fits whose orders may differ from window to window."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, Windows
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.detrending import with_columns
from densfc_cli.models.positive.acd.likelihood import AcdLikelihood, lowest_bic


def fit_best(candidates: Sequence[AcdLikelihood], x: FloatArray, days: Windows) -> Estimates:
    """Each window's fit of lowest BIC, under the names of the last and largest candidate, with `p` and `q`."""
    fits = [model.fit(x, days) for model in candidates]
    if len(fits) == 1:
        return fits[0]
    best, names = lowest_bic(candidates, fits, days), fits[-1].names
    places = [np.array([names.index(name) for name in fit.names]) for fit in fits]
    values, failures = np.zeros(fits[-1].values.shape), fits[0].failures.copy()
    for index, fit in enumerate(fits):
        rows = np.flatnonzero(best == index)
        values[np.ix_(rows, places[index])], failures[rows] = fit.values[rows], fit.failures[rows]

    def std_errors(wanted: IntArray) -> FloatArray:
        errors = np.full(values.shape, np.nan)
        for index, fit in enumerate(fits):
            if len(rows := wanted[best[wanted] == index]) and fit.std_errors:
                errors[np.ix_(rows, places[index])] = fit.std_errors(rows)
        return errors[wanted]

    p, q = np.array([(model.p, model.q) for model in candidates], float)[best].T
    return with_columns(Estimates(names, values, failures, std_errors), {"p": p, "q": q})
