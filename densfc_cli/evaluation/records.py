"""Each model's record over the period that all models cover, with the days that it skipped.

Models are compared on their common days, from which one model's gap would hide its own bad days and the others' too.
"""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, IntArray, run_edges
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.grouping import group_rows, rows_of
from densfc_cli.io.forecasts.risk_columns import risk_levels


def records(rows: Table, models: list[str], suffixes: list[str]) -> dict[str, Table]:
    """`date`, `observed`, `has_forecast` and the `var_` columns with these suffixes, which are NaN where none was made.

    `rows` are all those of one symbol, target and horizon. Each of the `models` has a forecast with an outcome.
    """
    if not models:
        return {}
    horizon = int(rows["horizon"][0])
    model_rows = group_rows(rows, "model")
    names = ("date", "observed", "has_forecast", *(f"var_{suffix}" for suffix in suffixes))
    figures = Table("record", {name: rows[name] for name in names})
    is_known = ~np.isnan(rows["observed"])
    # Of a day's copies, the first is then a forecast with its outcome, and the most exact.
    keys = np.array([rows["basis"], ~is_known, ~rows["has_forecast"], rows["date"].view(np.int64)])

    def first_of_each_day(chosen: IntArray) -> Table:
        in_order = chosen[np.lexsort(keys[:, chosen])]
        return rows_of(figures, in_order[run_edges(keys[-1, in_order])[:-1]])

    known_dates = [rows["date"][model_rows[model,]][is_known[model_rows[model,]]] for model in models]
    first = max(dates.min() for dates in known_dates)
    last = min(dates.max() for dates in known_dates)
    outcomes = first_of_each_day(np.flatnonzero(is_known & (rows["date"] >= first) & (rows["date"] <= last)))
    return {model: _record(first_of_each_day(model_rows[model,]), outcomes, horizon) for model in models}


def _record(listed: Table, outcomes: Table, horizon: int) -> Table:
    """A model's rows on the days of `outcomes`, which also give any outcome that it lacks."""
    is_listed = np.isin(outcomes["date"].view(np.int64), listed["date"].view(np.int64))
    is_due = is_listed if is_listed.all() else is_listed | is_skipped(outcomes["date"], listed["date"], horizon)
    outcomes = outcomes.take(is_due)
    rows = listed.take(np.searchsorted(listed["date"], outcomes["date"]))
    has_forecast = is_listed[is_due] & rows["has_forecast"]
    observed = np.where(has_forecast & ~np.isnan(rows["observed"]), rows["observed"], outcomes["observed"])
    columns = {"date": outcomes["date"], "observed": observed, "has_forecast": has_forecast}
    for suffix in risk_levels(listed.columns):
        columns[f"var_{suffix}"] = np.where(has_forecast, rows[f"var_{suffix}"], np.nan)
    return Table("record", columns)


def is_skipped(days: DateArray, listed: DateArray, horizon: int) -> BoolArray:
    """Which of these days with an outcome a model has left out, between the first and the last that it lists.

    A model that lists half of them or fewer keeps another schedule, and so may one that looks several days ahead.
    """
    is_within = (days >= listed.min()) & (days <= listed.max())
    is_absent = is_within & ~np.isin(days, listed)
    is_daily = horizon == 1 and is_absent.sum() < is_within.sum() / 2
    return np.asarray(is_absent & is_daily)


def days_lacking(record: Table) -> DateArray:
    """The days without a forecast, or without a VaR that the model gives on other days."""
    is_lacking = ~record["has_forecast"]
    for suffix in risk_levels(record.columns):
        is_null = np.isnan(record[f"var_{suffix}"])
        if not is_null.all():
            is_lacking |= is_null
    return np.asarray(record["date"][is_lacking])
