"""Forecasts of densities, scored and made ready for comparison."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table, stack
from densfc_cli.evaluation.density_scores import GRID_SUMS, density_scores
from densfc_cli.evaluation.interpolation import EXACT
from densfc_cli.io.forecasts.density_columns import CURVES


def scored_densities(tables: Sequence[Table]) -> Table:
    """One table with every row's scores. Shorter grids then repeat their last point, so that the curves stack."""
    longest = max(table["grid"].shape[1] for table in tables)
    scored = []
    for table in tables:
        scores = density_scores(table["grid"], table["density"], table["observed_density"], table["observed_beyond"])
        padding = longest - table["grid"].shape[1]
        curves = {name: np.pad(table[name], ((0, 0), (0, padding)), "edge") for name in CURVES}
        scored.append(Table.of(table.kind, table.columns | scores | curves | {"has_forecast": True, "basis": EXACT}))
    return stack(scored)


def comparable_densities(by_model: dict[str, Table]) -> dict[str, Table]:
    """Refuse outcomes that were smoothed in different ways, and drop the sums where the grids differ."""
    (first_model, first), *others = by_model.items()
    for model, table in others:
        if not np.allclose(table["observed_bandwidth"], first["observed_bandwidth"], rtol=1e-6, atol=0):
            raise InputError(
                f"{table['symbol'][0]}: the observed densities of '{first_model}' and '{model}' differ.\n"
                "Forecast both from the same data, with the same --kernel and --bandwidth."
            )
    if all(np.allclose(table["grid"], first["grid"]) for _, table in others):
        return by_model
    null_sums = dict.fromkeys(GRID_SUMS, np.full(len(first), np.nan))
    return {model: replace(table, columns=table.columns | null_sums) for model, table in by_model.items()}
