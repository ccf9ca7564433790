"""The outcomes of a hub: its time series, with the column `observation`, or its oracle output, with `oracle_value`."""

from collections.abc import Sequence

import numpy as np

from densfc_cli.core.arrays import text_array
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.forecasts.columns import days, numbers, only_rows, without_blank_rows
from densfc_cli.io.forecasts.dialects import (
    NOT_GIVEN,
    find_columns,
    is_hubverse,
    output_types,
    plain_name,
    unescaped_labels,
    with_plain_names,
)
from densfc_cli.io.forecasts.long_form import UNNAMED
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.sources import head_of, open_source

ORACLE = "oracle_value"
TIME_SERIES = "observation"
ANY_HORIZON = 0

# The oracle's value is the outcome for these. For cdf and pmf it is 0 or 1.
_TYPES_WITH_OUTCOMES = ("quantile", "mean", "median", "sample", *(word.lower() for word in NOT_GIVEN))
_KEY = ("symbol", "target", "horizon", "date")


def value_column(file: Input) -> str | None:
    """ORACLE or TIME_SERIES; None if the file is no target data."""
    names = [plain_name(name) for name in head_of(file).names]
    return next((name for name in (ORACLE, TIME_SERIES) if name in names), None)


def read_target_data(files: Sequence[Input], value_name: str) -> Table:
    """`symbol, target, horizon, date, value` in order of date, each in its latest version.

    Without such columns, the symbol and the target are UNNAMED, and the horizon is ANY_HORIZON.
    """
    rows = stack([_read_file(file, value_name) for file in files])
    rows = rows.take(np.lexsort((rows["as_of"], rows["date"])))
    latest: dict[tuple[object, ...], int] = {}
    for row, key in enumerate(zip(*(rows[name].tolist() for name in _KEY), strict=True)):
        earlier = latest.get(key, row)
        if rows["as_of"][earlier] == rows["as_of"][row] and abs(rows["value"][earlier] - rows["value"][row]) > 0:
            raise InputError(
                f"{files[0]} has two values for {rows['date'][row]}.\n"
                "Tell them apart in a column location, target, horizon or as_of."
            )
        latest[key] = row
    return rows.take(np.array(sorted(latest.values()), np.int64))


def _read_file(file: Input, value_name: str) -> Table:
    source = with_plain_names(without_blank_rows(open_source(file)))
    names = find_columns(source.names)
    if "date" not in names:
        raise InputError(f"{file} has no column target_end_date or date. Give the day of each outcome that name.")
    if is_hubverse(source):
        source = only_rows(source, np.isin(output_types(source), _TYPES_WITH_OUTCOMES))
    length = source.table.num_rows
    columns = {
        role: unescaped_labels(source, names[role]) if role in names else text_array(length, UNNAMED)
        for role in ("symbol", "target")
    }
    columns["horizon"] = np.nan_to_num(numbers(source, "horizon"), nan=ANY_HORIZON)
    columns["date"] = days(source, names["date"], may_be_empty=True)
    columns["as_of"] = days(source, "as_of") if "as_of" in source.names else np.zeros(length, "M8[D]")
    columns["value"] = numbers(source, value_name)
    return Table.of("outcomes", columns).take(~np.isnat(columns["date"]))
