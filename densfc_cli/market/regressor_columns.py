"""The columns that models take as regressors: kept apart from the prices, and put in the daily table.

A daily file gives any of its columns. Bars and ticks give what densfc makes of each day, such as `rv` and `volume`.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import InputError, listing
from densfc_cli.core.regressors import regressor_key
from densfc_cli.io.columns.lookup import column_spelled
from densfc_cli.io.columns.roles import Roles, usual_roles
from densfc_cli.io.columns.unknown_names import column_option
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.days.range_variances import RANGE_MEASURES
from densfc_cli.market.days.realized import MEASURES, measures_of
from densfc_cli.market.options import InputOptions
from densfc_cli.market.series import Series

_MAIN_ROLES = ("price", "return")
_DAILY_AMOUNTS = ("rv", "volume", "trades", "mean_duration", "overnight")
_MOST_LISTED = 40


def without_regressors(head: Source, options: InputOptions) -> Source:
    """The file as it is searched for prices and symbols. A regressor whose name gives it a role, like `rv`, stays."""
    if not options.regressors or head.kind or not head.has_header or options.roles.keys() & set(_MAIN_ROLES):
        return head
    with_roles = {name for names in usual_roles(head, options.roles).values() for name in names}
    hidden = _columns_of(head, options) - with_roles
    # The columns up to one that is given by its position keep their places.
    last_given = max((int(text) for text in options.roles.values() if text.isdecimal()), default=0)
    kept = [place for place, name in enumerate(head.names) if name not in hidden or place < last_given]
    return replace(head, table=head.table.select(kept))


def refuse_regressor_as_price(head: Source, roles: Roles, options: InputOptions) -> None:
    """Unless the user has said that it is both."""
    if head.kind:
        return
    for role in _MAIN_ROLES:
        if role not in options.roles and (both := _columns_of(head, options).intersection(roles.get(role, ()))):
            name = min(both)
            raise InputError(
                f"{head.path}: '{name}' is a regressor, and would be read as the {role} too.\n"
                f"Pass {column_option(role, name)} if it is both, or else --column price=NAME or --column return=NAME."
            )


def with_regressors(series: Series, rows: Observations, options: InputOptions) -> Series:
    """With a daily column for each. Those of a daily file have come with its rows."""
    columns = {}
    for name in options.regressors:
        key = regressor_key(name)
        is_in_file = any(column_spelled(source, name) for source in rows.sources)
        if is_in_file and key in series.daily.columns:
            columns[key] = series.daily[key]
        else:
            columns[key] = _made_by_densfc(series, name.lower())
        if np.isnan(columns[key]).all():
            raise _no_such_column(series, rows, name, is_in_file)
    return replace(series, daily=replace(series.daily, columns=series.daily.columns | columns)) if columns else series


def _columns_of(head: Source, options: InputOptions) -> set[str]:
    return {column for name in options.regressors if (column := column_spelled(head, name))}


def _made_by_densfc(series: Series, name: str) -> FloatArray:
    """NaN if the series has no such figure."""
    daily = series.daily
    if name in MEASURES or name in RANGE_MEASURES:
        return measures_of(daily, series.bars, [name])[name]
    if name in _DAILY_AMOUNTS and name in daily.columns:
        return np.asarray(daily[name], np.float64)
    return np.full(len(daily), np.nan)


def _no_such_column(series: Series, rows: Observations, name: str, is_in_file: bool) -> InputError:
    made = [
        figure
        for figure in (*_DAILY_AMOUNTS, *MEASURES, *RANGE_MEASURES)
        if not np.isnan(_made_by_densfc(series, figure)).all()
    ]
    if series.bars is not None:
        return InputError(
            f"{series.name} is intraday, and its days have no '{name}' for x=. Choose from {listing(made)}.\n"
            "For any other, add the column to the table of `densfc ingest --daily`, and pass that."
        )
    keys = (*rows.roles.get("time", ()), *rows.roles.get("symbol", ()), column_spelled(rows.sources[0], name))
    choices = [column for column in rows.sources[0].names if column not in keys]
    choices += [figure for figure in made if not column_spelled(rows.sources[0], figure)]
    fault = f"has no values under '{name}'" if is_in_file else f"has no column '{name}'"
    return InputError(f"{series.name} {fault} for x=. Choose from {listing(choices, _MOST_LISTED)}.")
