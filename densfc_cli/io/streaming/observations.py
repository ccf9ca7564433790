"""One symbol's rows: parsed, and otherwise as the files have them."""

from dataclasses import dataclass, field, replace

from densfc_cli.core.arrays import Array, DateArray, IntArray, Rows
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.columns.roles import Roles
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.streaming.shared_rows import SharedRows
from densfc_cli.io.timestamps.clock import Clock, dates_of

ROW_BITS = 40  # of an origin; the bits above them number its source


@dataclass(frozen=True, eq=False)
class Observations:
    """`values` has an array for each role, for the columns of densfc's tables, and for condensed rows' tallies."""

    symbol: str
    sources: tuple[Source, ...]
    roles: Roles
    origins: IntArray  # each row's source and its row there, packed
    clock: Clock | None
    values: dict[str, Array]
    remarks: Remarks
    stamp_format: str | None = None  # how stamps that could be read in several ways were read
    condensed_step: int | None = None  # if rows were condensed: the length of their bars, or 0 for ticks
    steps_back: int = 0  # how often they went back in time, which condensing has put right
    shared: dict[int, SharedRows] = field(default_factory=dict)  # of the wide tables, by their number in `sources`

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, rows: Rows) -> "Observations":
        clock = None if self.clock is None else self.clock[rows]
        values = {name: array[rows] for name, array in self.values.items()}
        return replace(self, origins=self.origins[rows], clock=clock, values=values)

    @property
    def name(self) -> str:
        """The file, and the symbol where the file does not tell it."""
        source = self.sources[0]
        return str(source.path) if source.stem == self.symbol else f"{source.path}, symbol {self.symbol}"

    @property
    def stamps(self) -> Clock:
        """The clock of rows that are known to have one."""
        assert self.clock is not None
        return self.clock

    @property
    def are_stored_bars(self) -> bool:
        """Whether the rows come from densfc's table of bars, which gives each its trading day."""
        return "date" in self.values

    @property
    def are_stored_days(self) -> bool:
        """Whether the rows come from densfc's daily table, which counts each day's bars."""
        return "bars" in self.values

    def place(self, row: int) -> str:
        """The file and the line of a row, for a message."""
        source, line = divmod(int(self.origins[row]), 1 << ROW_BITS)
        return self.sources[source].place(line)

    def dates(self, rows: Rows = slice(None)) -> DateArray:
        """The dates that the local clock showed."""
        return dates_of(self.stamps.wall[rows])
