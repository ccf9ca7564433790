"""The columns that a forecast table adds where the target is itself a density."""

import contextlib
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows, edges_of
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import DENSITY_TARGETS
from densfc_cli.io.arrow import flags, floats, is_text, to_arrow
from densfc_cli.io.forecasts.columns import numbers, refuse
from densfc_cli.io.formats.sources import Source

CURVES = ("grid", "density", "observed_density")
_FIGURES = ("observed_beyond", "observed_bandwidth")
_AGAIN = "Write the file again with `densfc forecast`."


def by_kind(table: Table, source: Source) -> list[Table]:
    """The rows of other targets; and those of density targets with their curves, a table for each size of grid."""
    is_density = np.isin(table["target"], DENSITY_TARGETS)
    if not is_density.any():
        return [table]
    if lacking := [name for name in (*CURVES, *_FIGURES) if name not in source.names]:
        raise InputError(f"{source.path} forecasts densities, and has no column {listing(lacking)}.\n{_AGAIN}")
    lists = {name: _lists(source, name) for name in CURVES}
    points, known = lists["grid"][0], ~np.isnan(table["observed"])
    wrong = (points < 2) | (lists["density"][0] != points) | (lists["observed_density"][0] != points * known)
    refuse(source, is_density & wrong, f"the grid and its densities are not of one length. {_AGAIN}")
    figures = {name: numbers(source, name) for name in _FIGURES}
    tables = [table.take(~is_density)] if not is_density.all() else []
    for size in np.unique(points[is_density]):
        rows = is_density & (points == size)
        curves = {name: _matrix(*lists[name], rows, int(size)) for name in CURVES}
        own = table.take(rows)
        tables.append(replace(own, columns=own.columns | curves | {name: v[rows] for name, v in figures.items()}))
        for faulty, fault in _faults(tables[-1]):
            refuse(source, np.isin(np.arange(len(table)), np.flatnonzero(rows)[faulty]), f"{fault}. {_AGAIN}")
    return tables


def _faults(table: Table) -> list[tuple[BoolArray, str]]:
    x, known = table["grid"], ~np.isnan(table["observed"])

    def is_sound(density: FloatArray, beyond: FloatArray | float) -> BoolArray:
        return np.asarray((density >= 0).all(axis=1) & (np.abs(np.trapezoid(density, x) + beyond - 1) < 1e-3))

    return [
        (np.asarray(~(np.diff(x) > 0).all(axis=1)), "the grid does not rise"),
        (~is_sound(table["density"], 0.0), "the density is negative or does not integrate to one"),
        (known & ~is_sound(table["observed_density"], table["observed_beyond"]), "the observed density is none"),
    ]


def _lists(source: Source, name: str) -> tuple[IntArray, FloatArray]:
    """Each row's length, and all the values end to end."""
    column = source.column(name)
    with contextlib.suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        present = flags(pc.match_substring_regex(column, r"\d") if is_text(column) else column.is_valid())
        lengths, column = np.zeros(len(present), np.int64), column.filter(to_arrow(present))
        if not present.any():
            return lengths, np.empty(0)
        if is_text(column):
            column = pc.split_pattern(pc.replace_substring(pc.utf8_trim(column, "[] "), " ", ""), ",")
        lengths[present] = floats(pc.list_value_length(column))
        return lengths, floats(pc.list_flatten(column))
    raise InputError(f"{source.path}: the column {name} does not hold lists of numbers.\n{_AGAIN}")


def _matrix(lengths: IntArray, values: FloatArray, rows: BoolArray, size: int) -> FloatArray:
    matrix, present = np.full((rows.sum(), size), np.nan), lengths[rows] > 0
    matrix[present] = values[Windows.between(edges_of(lengths))[rows][present].positions()].reshape(-1, size)
    return matrix
