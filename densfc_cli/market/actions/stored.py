"""The actions that densfc's tables record in their columns `split` and `dividend`, taken out again.

Reading and appending work on price returns. total_returns.py puts the actions back afterwards.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import Array, DateArray, FloatArray
from densfc_cli.core.tables import ACTION_COLUMNS, Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.corporate_actions import Actions
from densfc_cli.market.days.daily import RETURN_TOLERANCE


def rows_as_traded(rows: Observations) -> tuple[Observations, Actions | None]:
    """The rows of an input with price returns, and the actions that they included, if any."""
    if "split" not in rows.values and "dividend" not in rows.values:
        return rows, None
    dates = rows.values["date"] if rows.are_stored_bars else rows.dates()
    values, actions = _without_actions(rows.values, dates, rows.stamps.time, rows.values["price"])
    return replace(rows, values=values), actions


def table_as_traded(table: Table) -> tuple[Table, Actions | None]:
    """The same for a table of bars or days."""
    if "split" not in table.columns:
        return table, None
    is_bars = table.kind == "bars"
    times = table["timestamp" if is_bars else "date"]
    columns, actions = _without_actions(table.columns, table["date"], times, table["price" if is_bars else "close"])
    return replace(table, columns=columns), actions


def _without_actions(
    columns: dict[str, Array], dates: DateArray, times: Array, prices: FloatArray
) -> tuple[dict[str, Array], Actions | None]:
    none = np.full(len(dates), np.nan)
    splits = columns.get("split", none)
    dividends = columns.get("dividend", none)
    columns = {name: values for name, values in columns.items() if name not in ACTION_COLUMNS}
    # In a panel, a symbol that was ingested without actions has empty columns.
    if np.isnan(splits).all() and np.isnan(dividends).all():
        return columns, None
    actions = Actions.of(dates, splits, dividends, are_stored=True)
    order = np.argsort(times, kind="stable")
    first = np.searchsorted(dates[order], actions.dates)
    last = np.searchsorted(dates[order], actions.dates, side="right") - 1
    rows = order[first]
    with np.errstate(all="ignore"):
        gains = actions.log_gains(prices[order[last]])
        returns = columns["return"][rows] - gains
        # From the prices themselves where they agree, so that adding the gains again gives the stored bits.
        from_prices = 100 * np.log(prices[rows] / prices[order[first - 1]])
    returns = np.where(np.abs(from_prices - returns) < RETURN_TOLERANCE, from_prices, returns)
    columns["return"] = columns["return"].copy()
    columns["return"][rows] = returns
    if "overnight" in columns:
        columns["overnight"] = columns["overnight"].copy()
        columns["overnight"][rows] -= gains
    return columns, actions
