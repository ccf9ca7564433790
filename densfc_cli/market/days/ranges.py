"""A day's open, high and low."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.rows.cleaning import is_price

RANGE_COLUMNS = ("open", "high", "low")


def with_ranges(daily: Table, rows: Observations) -> Table:
    """The table of these daily rows, with their open, high and low; NaN where there is none."""
    unknown = np.full(len(rows), np.nan)
    prices = {name: rows.values.get(name, unknown) for name in RANGE_COLUMNS}
    columns = {name: np.where(is_price(values), values, np.nan) for name, values in prices.items()}
    return replace(daily, columns=daily.columns | columns)
