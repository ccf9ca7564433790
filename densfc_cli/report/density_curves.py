"""What plots and page both draw of a table of densities."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.tables import Table


def at(rows: Table, name: str, x: FloatArray) -> FloatArray:
    """[row, x]: the column's densities at common points."""
    return np.array([np.interp(x, own, f, 0, 0) for own, f in zip(rows["grid"], rows[name], strict=True)])


def quantiles(rows: Table, name: str, levels: list[float]) -> FloatArray:
    """[level, row]: the quantiles of what the column's densities have on their grids."""
    x, density = rows["grid"], rows[name]
    below = np.cumsum(np.diff(x) * (density[:, 1:] + density[:, :-1]) / 2, axis=1)
    return np.array([np.interp(np.multiply(levels, b[-1]), b, own[1:]) for own, b in zip(x, below, strict=True)]).T


def shared_points(curves: list[tuple[Table, str]], count: int = 300) -> FloatArray:
    """Points that span the body of nearly all these densities."""
    low, high = np.hstack([quantiles(rows, name, [0.01, 0.99]) for rows, name in curves])
    first, last = np.quantile(low, 0.1), np.quantile(high, 0.9)
    return np.linspace(first - 0.1 * (last - first), last + 0.1 * (last - first), count)


def last_curves(models: dict[str, Table], count: int = 300) -> tuple[FloatArray, FloatArray, dict[str, FloatArray]]:
    """For the last date: common points, the observed density (NaN if unknown), and each model's forecast."""
    last = {model: rows.take(slice(-1, None)) for model, rows in models.items()}
    first = next(iter(last.values()))
    outcome = [] if np.isnan(first["observed"][0]) else [(first, "observed_density")]
    x = shared_points([*outcome, *((rows, "density") for rows in last.values())], count)
    observed = at(*outcome[0], x)[0] if outcome else np.full(count, np.nan)
    return x, observed, {model: at(rows, "density", x)[0] for model, rows in last.items()}
