"""What plots and page both draw of a table of densities."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table


def densities_at(rows: Table, column: str, x: FloatArray) -> FloatArray:
    """The column's densities at common points, as [row, x]."""
    curves = zip(rows["grid"], rows[column], strict=True)
    return np.array([np.interp(x, grid, density, left=0, right=0) for grid, density in curves])


def density_quantiles(rows: Table, column: str, levels: list[float]) -> FloatArray:
    """The quantiles of the mass that the column's densities have on their grids, as [level, row]."""
    grids = rows["grid"]
    densities = rows[column]
    cdfs = np.cumsum(np.diff(grids) * (densities[:, 1:] + densities[:, :-1]) / 2, axis=1)
    by_row = [np.interp(np.multiply(levels, cdf[-1]), cdf, grid[1:]) for grid, cdf in zip(grids, cdfs, strict=True)]
    return np.array(by_row).T


def shared_points(curves: list[tuple[Table, str]], count: int = 300) -> FloatArray:
    """Points that span the body of nearly all the densities in these columns of these tables."""
    lows, highs = np.hstack([density_quantiles(rows, column, [0.01, 0.99]) for rows, column in curves])
    first = np.quantile(lows, 0.1)
    last = np.quantile(highs, 0.9)
    margin = 0.1 * (last - first)
    return np.linspace(first - margin, last + margin, count)


def last_curves(by_model: dict[str, Table], count: int = 300) -> tuple[FloatArray, FloatArray, dict[str, FloatArray]]:
    """For the last date: common points, the observed density (NaN if unknown), and each model's forecast."""
    last_rows = {model: rows.take(slice(-1, None)) for model, rows in by_model.items()}
    curves = [(row, "density") for row in last_rows.values()]
    any_row = next(iter(last_rows.values()))
    if np.isnan(any_row["observed"][0]):
        x = shared_points(curves, count)
        observed = np.full(count, np.nan)
    else:
        x = shared_points([(any_row, "observed_density"), *curves], count)
        observed = densities_at(any_row, "observed_density", x)[0]
    return x, observed, {model: densities_at(row, "density", x)[0] for model, row in last_rows.items()}
