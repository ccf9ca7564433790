"""Each model's record over the period that all models cover, with the days that it skipped.

Models are compared on their common days, from which one model's gap would hide its own bad days and the others' too.
"""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray
from densfc_cli.core.tables import Table
from densfc_cli.io.forecasts.risk_columns import risk_levels


def records(rows: Table, scorable: dict[str, Table], suffixes: list[str]) -> dict[str, Table]:
    """`date`, `observed`, `has_forecast` and the `var_` columns with these suffixes, which are NaN where none was made.

    `rows` are all those of one symbol, target and horizon. `scorable` has each model's forecasts with an outcome.
    """
    rows = rows.take(~np.isnan(rows["observed"]))
    listed = {model: np.unique(rows["date"][rows["model"] == model]) for model in scorable}
    if not listed:
        return {}
    first = max(dates[0] for dates in listed.values())
    last = min(dates[-1] for dates in listed.values())
    all_dates, first_rows = np.unique(rows["date"], return_index=True)
    is_in_period = (all_dates >= first) & (all_dates <= last)
    all_dates = all_dates[is_in_period]
    all_outcomes = rows["observed"][first_rows[is_in_period]]

    by_model = {}
    for model, forecasts in scorable.items():
        is_due = np.isin(all_dates, listed[model]) | is_skipped(all_dates, listed[model], int(rows["horizon"][0]))
        dates = all_dates[is_due]
        has_forecast = np.isin(dates, forecasts["date"])
        made = np.isin(forecasts["date"], dates)
        columns = {"date": dates, "has_forecast": has_forecast, "observed": all_outcomes[is_due]}
        columns |= {f"var_{suffix}": np.full(len(dates), np.nan) for suffix in suffixes}
        for name in ("observed", *(f"var_{suffix}" for suffix in suffixes)):
            columns[name][has_forecast] = forecasts[name][made]
        by_model[model] = Table("record", columns)
    return by_model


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
