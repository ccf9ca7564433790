"""What a book's horizon is called: days, unless its prices are weekly or rarer."""

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table

STEP = "step"  # a column that a table may be given for showing: day, week, month and so on
DAY = "day"


def step_of(table: Table, row: int = 0) -> str:
    return str(table[STEP][row]) if STEP in table.columns else DAY


def span_of(table: Table, row: int = 0) -> str:
    """The horizon of a row, as in '10 days'."""
    return counted(int(table["horizon"][row]), step_of(table, row))
