"""The options of `evaluate`."""

import datetime
from dataclasses import dataclass

from densfc_cli.core.errors import OptionError
from densfc_cli.core.tables import Table
from densfc_cli.market.options import InputOptions
from densfc_cli.market.rows.cleaning import in_range


@dataclass(frozen=True)
class Request:
    baseline: str | None = None
    date_from: datetime.date | None = None
    date_to: datetime.date | None = None
    symbols: str | None = None
    exclude: str | None = None
    outcomes: str | None = None  # as the user named the files that `run` is given for them
    risk_free: float = 0.0
    seed: int = 0
    # What is wanted besides the summary.
    tables: bool = True
    quantiles: bool = False
    hubverse: bool = False
    report_suffix: str = ""  # which picks the report's form
    plot: bool = False

    def __post_init__(self) -> None:
        if not -50 <= self.risk_free <= 1000:
            raise OptionError(f"--risk-free {self.risk_free:g} is no rate of interest. Give percent a year, like 3.5.")
        self.period()  # refuses dates in the wrong order

    def period(self) -> InputOptions:
        return InputOptions(date_from=self.date_from, date_to=self.date_to)

    def in_period(self, tables: list[Table]) -> list[Table]:
        """The rows from --from to --to, of the tables that have any."""
        kept = []
        for table in tables:
            rows = in_range(table["date"], self.period())
            if rows.any():
                kept.append(table if rows.all() else table.take(rows))
        return kept
