"""The forecasts of a book while it has nothing at risk. They are certain, and so have no score."""

import logging

from densfc_cli.commands.evaluate.messages import Message
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import PNL


def without_riskless(tables: list[Table]) -> tuple[list[Table], list[Message]]:
    """One symbol's tables, and a note on what was left out of them."""
    kept = []
    messages = []
    for table in tables:
        is_riskless = (table["target"] == PNL) & (table.columns.get("sd") == 0)
        if is_riskless.any():
            count = counted(int(is_riskless.sum()), "forecast")
            messages.append((logging.INFO, f"{table['symbol'][0]}: left out {count} for which nothing was at risk"))
        if not is_riskless.all():
            kept.append(table.take(~is_riskless) if is_riskless.any() else table)
    return kept, messages
