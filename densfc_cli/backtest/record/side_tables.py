"""The published `densities` and `params`, which must tell of the published forecasts and of no others.

Either may lag behind those: a run was killed between two renames, or did not ask for it.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.backtest.record.keys import ABSENT, FORECAST_KEY, find_rows
from densfc_cli.backtest.record.precision import quantiles_to_interpolate
from densfc_cli.backtest.record.publishing import are_reproduced
from densfc_cli.backtest.summary import GRID_POINTS
from densfc_cli.core.tables import Table, stack
from densfc_cli.evaluation.interpolation import pit_and_log_score

REFIT_KEY = ("model", "origin")


def densities_to_add(stored: Table | None, made: Table, forecasts: Table, remade: Table) -> tuple[Table, int]:
    """Those of `made` that match the published `forecasts`, and others from their quantiles; and how many these are."""
    is_reproduced = are_reproduced(forecasts, remade)
    made = made.take(is_reproduced[find_rows(made, forecasts, FORECAST_KEY)])
    is_lacking = ~is_reproduced & ~np.isnan(forecasts["mean"])
    if stored:
        is_lacking &= find_rows(forecasts, stored, FORECAST_KEY) == ABSENT
    lacking = forecasts.take(is_lacking)
    if not len(lacking):
        return made, 0
    return stack([made, _from_quantiles(lacking, made)]), len(lacking)


def with_dates_of(forecasts: Table, densities: Table) -> Table:
    """A `date` that was guessed wrongly is corrected in both tables."""
    found = find_rows(densities, forecasts, FORECAST_KEY)
    dates = np.where(found == ABSENT, densities["date"], forecasts["date"][found])
    return replace(densities, columns=densities.columns | {"date": dates})


def params_to_add(stored: Table | None, made: Table, forecasts: Table, remade: Table) -> tuple[Table, Table]:
    """The new estimates that lie behind a published forecast, and those that lie behind none."""
    if stored:
        made = made.take(find_rows(made, stored, REFIT_KEY) == ABSENT)
    reproduced = forecasts.take(are_reproduced(forecasts, remade))
    is_in_use = np.zeros(len(made), bool)
    for model in set(made["model"]):
        is_models = made["model"] == model
        refits = np.unique(made["origin"][is_models])
        origins = reproduced["origin"][reproduced["model"] == model]
        if stored:
            refits = np.union1d(refits, stored["origin"][stored["model"] == model])
        latest_refits = refits[np.searchsorted(refits, origins[origins >= refits[0]], side="right") - 1]
        is_in_use[is_models] = np.isin(made["origin"][is_models], latest_refits)
    return made.take(is_in_use), made.take(~is_in_use)


def _from_quantiles(forecasts: Table, like: Table) -> Table:
    """On a grid of the quantiles, and of even steps between them."""
    level_count = forecasts["quantiles"].shape[1]
    places = np.linspace(0, level_count - 1, GRID_POINTS)
    x, cdf, log_pdf = np.empty((3, len(forecasts), GRID_POINTS))
    for row, quantiles in enumerate(quantiles_to_interpolate(forecasts)):
        x[row] = np.interp(places, np.arange(level_count), quantiles)
        cdf[row], log_pdf[row] = pit_and_log_score(np.broadcast_to(quantiles, (GRID_POINTS, level_count)), x[row])
    curves = {"x": x.ravel(), "pdf": np.exp(log_pdf).ravel(), "cdf": cdf.ravel()}
    key = {name: np.repeat(forecasts[name], GRID_POINTS) for name in like.columns if name not in curves}
    return Table.of(like.kind, key | curves)
