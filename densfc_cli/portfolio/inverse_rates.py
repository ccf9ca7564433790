"""A rate that is quoted the other way up than markets do is forecast as they quote it.

The default model expects a drift, and more risk after a fall than after a rise. So its forecast of USDEUR is not the
inverse of its forecast of EURUSD, and a book's risk would depend on how its rate happens to be given.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.tables import Table
from densfc_cli.market.series import Series
from densfc_cli.portfolio.joint.forecast import AssetForecasts

_PRICES = {"price": "price", "open": "open", "close": "close", "high": "low", "low": "high"}  # each from its source
_LOG_RETURNS = ("return", "overnight")


def inverted(series: Series) -> Series:
    """That of 1 / price."""
    return replace(series, daily=_inverted_rows(series.daily), bars=series.bars and _inverted_rows(series.bars))


def _inverted_rows(rows: Table) -> Table:
    prices = {name: 1 / rows[source] for name, source in _PRICES.items() if source in rows.columns}
    returns = {name: -rows[name] for name in _LOG_RETURNS if name in rows.columns}
    return replace(rows, columns=rows.columns | prices | returns)


def negated(forecasts: AssetForecasts) -> AssetForecasts:
    """Those of minus the return. Its quantile at the score z is minus the return's at -z, so the slopes reverse."""
    return replace(forecasts, means=-forecasts.means, shapes=np.flip(forecasts.shapes, axis=2).copy())
