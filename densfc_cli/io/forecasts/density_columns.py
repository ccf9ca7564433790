"""The columns that a forecast table adds where the target is itself a density."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows, edges_of
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import DENSITY_TARGETS
from densfc_cli.io.arrow import floats, to_arrow
from densfc_cli.io.forecasts.columns import REWRITE_ADVICE, has_value, numbers, refuse, split_lists
from densfc_cli.io.formats.sources import Source

CURVES = ("grid", "density", "observed_density")
_FIGURES = ("observed_beyond", "observed_bandwidth")
_MASS_TOLERANCE = 1e-3


class _Lists(NamedTuple):
    """A column whose cells are lists of numbers."""

    lengths: IntArray  # 0 for an empty cell
    values: FloatArray  # of all the cells, end to end

    def matrix(self, rows: BoolArray, width: int) -> FloatArray:
        """The chosen rows, each of which is either so long or empty. An empty one becomes NaN."""
        is_given = self.lengths[rows] > 0
        cells = Windows.between(edges_of(self.lengths))[rows][is_given]
        matrix = np.full((rows.sum(), width), np.nan)
        matrix[is_given] = self.values[cells.positions()].reshape(-1, width)
        return matrix


def holds_densities(table: Table) -> bool:
    """Whether a table that was read has curves. Then all its rows have."""
    return "density" in table.columns


def split_off_densities(table: Table, source: Source) -> list[Table]:
    """The rows of other targets; and those of density targets with their curves, a table for each size of grid."""
    is_density = np.isin(table["target"], DENSITY_TARGETS)
    if not is_density.any():
        return [table]
    if lacking := [name for name in (*CURVES, *_FIGURES) if name not in source.names]:
        raise InputError(f"{source.path} forecasts densities, and has no column {listing(lacking)}.\n{REWRITE_ADVICE}")
    curves = {name: _read_lists(source, name) for name in CURVES}
    grid_sizes = curves["grid"].lengths
    observed_sizes = np.where(np.isnan(table["observed"]), 0, grid_sizes)
    is_ragged = (curves["density"].lengths != grid_sizes) | (curves["observed_density"].lengths != observed_sizes)
    is_wrong = is_density & (is_ragged | (grid_sizes < 2))
    refuse(source, is_wrong, f"the grid and its densities are not of one length. {REWRITE_ADVICE}")
    figures = {name: numbers(source, name) for name in _FIGURES}

    tables = [] if is_density.all() else [table.take(~is_density)]
    for size in np.unique(grid_sizes[is_density]):
        rows = is_density & (grid_sizes == size)
        columns = table.take(rows).columns
        columns |= {name: lists.matrix(rows, int(size)) for name, lists in curves.items()}
        columns |= {name: values[rows] for name, values in figures.items()}
        densities = replace(table, columns=columns)
        _check_curves(source, densities, rows)
        tables.append(densities)
    return tables


def _check_curves(source: Source, densities: Table, rows: BoolArray) -> None:
    """`rows` marks those of the source that `densities` holds."""
    grid = densities["grid"]
    has_outcome = ~np.isnan(densities["observed"])
    faults = {
        "the grid does not rise": ~(np.diff(grid) > 0).all(axis=1),
        "the density is negative or does not integrate to one": ~_is_density(grid, densities["density"], 0.0),
        "the observed density is none": (
            has_outcome & ~_is_density(grid, densities["observed_density"], densities["observed_beyond"])
        ),
    }
    for fault, is_faulty in faults.items():
        in_source = np.zeros(len(rows), bool)
        in_source[rows] = is_faulty
        refuse(source, in_source, f"{fault}. {REWRITE_ADVICE}")


def _is_density(grid: FloatArray, curves: FloatArray, mass_beyond: FloatArray | float) -> BoolArray:
    mass = np.trapezoid(curves, grid) + mass_beyond
    return np.asarray((curves >= 0).all(axis=1) & (np.abs(mass - 1) < _MASS_TOLERANCE))


def _read_lists(source: Source, name: str) -> _Lists:
    column = source.column(name)
    lengths = np.zeros(len(column), np.int64)
    try:
        is_given = has_value(column)
        if not is_given.any():
            return _Lists(lengths, np.empty(0))
        lists = split_lists(column.filter(to_arrow(is_given)))
        lengths[is_given] = floats(pc.list_value_length(lists))
        return _Lists(lengths, floats(pc.list_flatten(lists)))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise InputError(
            f"{source.path}: the column {name} does not hold lists of numbers.\n{REWRITE_ADVICE}"
        ) from None
