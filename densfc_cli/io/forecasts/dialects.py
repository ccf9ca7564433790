"""What densfc, scoringutils and the hubverse call the columns of the long form, and which of its rows are forecasts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from densfc_cli.core.arrays import Array, text_array
from densfc_cli.core.errors import InputError, counted, listing
from densfc_cli.io.arrow import texts
from densfc_cli.io.escaping import unescape
from densfc_cli.io.forecasts.columns import labels, numbers, only_rows
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import Source

# The first name that a file has counts. scoringutils had quantile, prediction and true_value before its version 2.
# Its forecast_date is no origin: that is when a forecast was made, which may be within the days that it is of.
_NAMES = {
    "symbol": ("symbol", "location"),
    "target": ("target", "target_type"),
    "model": ("model", "model_id"),
    "origin": ("origin", "reference_date", "origin_date"),
    "date": ("date", "target_end_date", "target_date"),
    "quantile_level": ("quantile_level", "output_type_id", "quantile"),
    "predicted": ("predicted", "prediction", "value"),
    "observed": ("observed", "true_value", "oracle_value", "observation"),
}
NOT_GIVEN = ("", "NA")  # R writes NA for a missing name

_ROUND_ID = re.compile(r"\d{4}-\d\d-\d\d-?")


def plain_name(name: str) -> str:
    return "_".join(name.lower().split())


def with_plain_names(source: Source) -> Source:
    return replace(source, table=source.table.rename_columns([plain_name(name) for name in source.names]))


def find_columns(names: Sequence[str]) -> dict[str, str]:
    """The file's name for each column that it has, by densfc's name."""
    found = {role: [name for name in spellings if name in names] for role, spellings in _NAMES.items()}
    return {role: present[0] for role, present in found.items() if present}


def is_long_form(names: Sequence[str]) -> bool:
    plain_names = [plain_name(name) for name in names]
    return "predicted" in plain_names or "quantile_level" in find_columns(plain_names)


def is_hubverse(source: Source) -> bool:
    return "output_type" in source.names


def output_types(source: Source) -> Array:
    return texts(pc.utf8_lower(pc.utf8_trim_whitespace(source.column("output_type").cast("string"))))


def forecast_rows(source: Source, names: dict[str, str], warn: Callable[[str], object]) -> Source:
    """Without a hub's other output types and its nowcasts, and the outcomes that scoringutils lists on their own."""
    if is_hubverse(source):
        source = _quantile_rows(source, names, warn)
        if "horizon" in source.names:
            is_ahead = numbers(source, "horizon") > 0
            if is_ahead.any() and not is_ahead.all():
                rows = counted(int((~is_ahead).sum()), "row")
                warn(f"left out {rows} without a horizon of 1 or more. To score them, count the horizon from 1")
                source = only_rows(source, is_ahead)
    if "model" not in names:
        return source
    is_blank = np.isnan(numbers(source, names["quantile_level"])) & np.isnan(numbers(source, names["predicted"]))
    is_outcome_alone = is_blank & np.isin(texts(source.column(names["model"])), NOT_GIVEN)
    return source if is_outcome_alone.all() else only_rows(source, ~is_outcome_alone)


def _quantile_rows(source: Source, names: dict[str, str], warn: Callable[[str], object]) -> Source:
    types = output_types(source)
    is_quantile = types == "quantile"
    if not is_quantile.any():
        raise InputError(
            f"{source.path} has the output_type {listing(dict.fromkeys(types))}, and densfc scores quantile alone.\n"
            "Export quantiles, or leave this file out."
        )
    models = model_names(source, names)
    if lacking := sorted(set(models) - set(models[is_quantile])):
        warn(f"left out {listing(lacking)}, with no rows of the output_type quantile")
    return only_rows(source, is_quantile)


def model_names(source: Source, names: dict[str, str]) -> Array:
    """Each row's model: from its column, from the hubverse's team and model, or else from the file's name."""
    if "model" in names:
        return unescaped_labels(source, names["model"])
    if {"team_abbr", "model_abbr"} <= set(source.names):
        return np.asarray(labels(source, "team_abbr") + "-" + labels(source, "model_abbr"))
    return text_array(source.table.num_rows, _model_of_file(source.path))


def _model_of_file(file: Input) -> str:
    """A hub keeps its files as MODEL/ROUND-MODEL.csv, and a round is as a rule a date."""
    stem = file.stem
    folder = file.path.absolute().parent.name
    if round_id := _ROUND_ID.match(stem):
        return stem[round_id.end() :] or folder
    return folder if stem.endswith(f"-{folder}") else stem


def unescaped_labels(source: Source, name: str) -> Array:
    """densfc guards a name that a spreadsheet would take for a formula, when it writes CSV."""
    if source.separator:
        column = unescape(pc.utf8_trim_whitespace(source.column(name)))
        source = replace(source, table=source.table.set_column(source.names.index(name), name, column))
    return labels(source, name)
