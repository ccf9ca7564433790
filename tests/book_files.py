"""Files for tests of `densfc portfolio`, in the current folder."""

from pathlib import Path

import numpy as np
import pandas as pd
from simulated_panels import Panel, business_days

DAYS = business_days(300)
PANEL = Panel.lifelike(4, len(DAYS))
STAMPS = ["made_at", "version", "timing", "published_date"]


def portfolio(holdings, panel=PANEL, name="book"):
    """The start of a command, on these lines of holdings."""
    Path(f"{name}.csv").write_text("\n".join(holdings.split()) + "\n")
    panel.write("prices.csv")
    return "portfolio", "prices.csv", "--holdings", f"{name}.csv", "--jobs", 1


def closes(panel=PANEL):
    """[day, symbol]"""
    return np.column_stack([table["close"] for table in panel.tables.values()])


def of_closes(prices):
    return Panel.of_closes(DAYS, **{f"S{index}": column for index, column in enumerate(prices.T)})


def read(name):
    return pd.read_csv(name) if name.endswith(".csv") else pd.read_parquet(name)


def assert_same(one, other):
    """To the last bit."""
    pd.testing.assert_frame_equal(one.reset_index(drop=True), other.reset_index(drop=True), check_exact=True)
