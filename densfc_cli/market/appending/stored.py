"""The table that new rows continue, and the record of how it was made."""

from dataclasses import dataclass

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.output.existing import StoredSymbol
from densfc_cli.market.actions.stored import table_as_traded
from densfc_cli.market.corporate_actions import Actions
from densfc_cli.market.ingest_state import IngestState, RowSpan

WHOLE_HISTORY = "Pass the whole history this once."


@dataclass(frozen=True, eq=False)
class StoredTable:
    """One symbol's part of an output, read into memory."""

    name: str  # of the file
    symbol: str
    table: Table  # with price returns
    state: IngestState
    actions: Actions | None  # that its returns included

    @classmethod
    def read(cls, stored: StoredSymbol) -> "StoredTable":
        state = IngestState.from_json(stored.metadata, stored.name, stored.symbol)
        table, actions = table_as_traded(stored.table())
        return cls(stored.name, stored.symbol, table, state, actions)

    @property
    def span(self) -> RowSpan:
        """Of bars that have passed `refuse_unrecorded`."""
        assert self.state.span is not None
        return self.state.span

    def refuse_unrecorded(self) -> None:
        """Refuse a table whose record lacks what a join needs, as in format 1."""
        state = self.state
        if self.table.kind == "daily":
            is_recorded = state.is_daily is not None or state.step is not None
        else:
            is_recorded = None not in (state.step, state.interval, state.span, state.input_range, state.has_outside)
        if not is_recorded or state.complete is None:
            raise InputError(f"{self.name} does not record how {self.symbol} was read. {WHOLE_HISTORY}")
