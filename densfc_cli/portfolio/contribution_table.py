"""The table `contributions`: each position's part of every VaR and ES in a forecast table."""

from typing import Any

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, blocks
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.forecasts.risk_columns import risk_levels
from densfc_cli.portfolio.backtesting.forecasts import BookBacktest
from densfc_cli.portfolio.contributions import Contributions

MOST_ROWS = 2_000_000  # that one run makes for one book: about 400 MB
_CELLS_AT_ONCE = 100_000  # of origins and positions
_PREFIXES = {"contribution": "", "alone": "alone_", "closing": "closing_"}  # of the columns, by the field of `Parts`


def origins_that_fit(backtest: BookBacktest) -> IntArray:
    """The last of its origins, as many as make at most MOST_ROWS rows, and at least one."""
    market = backtest.target.market
    positions = (market.book.amounts != 0).sum(axis=1)[market.periods[backtest.origins]]
    rows_from_each = np.cumsum(positions[::-1])[::-1] * len(backtest.models) * backtest.plan.horizon
    return backtest.origins[min(int((rows_from_each > MOST_ROWS).sum()), len(positions) - 1) :]


def contribution_table(backtest: BookBacktest, forecasts: Table) -> Table:
    """A row for each of these forecasts and each position that is held, in their order.

    The shares are those of the joint forecast. Another model's figures are shared out in the same proportions.
    """
    levels = risk_levels(forecasts.columns)
    rows = backtest.rows_at(forecasts["origin"])
    size = max(_CELLS_AT_ONCE // len(backtest.target.market.book.positions), 1)
    parts = []
    for steps in np.unique(forecasts["horizon"]):
        origins = np.unique(rows[forecasts["horizon"] == steps])
        for block in blocks(len(origins), size):
            shared = backtest.joint.contributions(origins[block], int(steps), np.array(list(levels.values())))
            is_in_block = (forecasts["horizon"] == steps) & np.isin(rows, origins[block])
            for model in dict.fromkeys(forecasts["model"][is_in_block]):
                chosen = np.flatnonzero(is_in_block & (forecasts["model"] == model))
                parts.append(_rows_of(backtest, forecasts, chosen, shared))
    table = stack(parts)
    order = np.argsort(table.columns.pop("forecast"), kind="stable")
    return table.take(order) if len(parts) > 1 else table


def _rows_of(backtest: BookBacktest, forecasts: Table, chosen: IntArray, shared: Contributions) -> Table:
    """Of one model's `chosen` forecasts, which are from the origins of `shared`."""
    book = backtest.target.market.book
    suffixes = list(risk_levels(forecasts.columns))

    def totals(measure: str) -> FloatArray:
        return np.column_stack([forecasts[f"{measure}_{suffix}"][chosen] for suffix in suffixes])

    allocated = shared.allocating(totals("var"), totals("es"))
    rows = backtest.rows_at(forecasts["origin"][chosen])
    periods = backtest.target.market.periods[backtest.exposures.origins[rows]]
    origins, positions = np.nonzero(book.amounts[periods])
    capital = backtest.exposures.capital[rows][origins]
    columns: dict[str, Any] = {"book": book.name}
    columns |= {name: forecasts[name][chosen][origins] for name in ("model", "origin", "horizon")}
    columns["symbol"] = np.array([position.symbol for position in book.positions], object)[positions]
    columns["group"] = np.array([position.group for position in book.positions], object)[positions]
    columns["exposure"] = backtest.exposures.shares[rows[origins], positions] * capital
    columns["capital"] = capital
    for field, prefix in _PREFIXES.items():
        for measure, parts in (("var", allocated.var), ("es", allocated.es)):
            values = getattr(parts, field)[origins, positions]
            columns |= {f"{prefix}{measure}_{suffix}": values[:, level] for level, suffix in enumerate(suffixes)}
    return Table.of("contributions", columns | {"forecast": chosen[origins]})
