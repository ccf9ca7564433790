"""The times between trades, and the daily counts that come from ticks."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, IntArray, Windows, edges_of, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.condensing import stands_for
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import SECOND, midnights
from densfc_cli.market.duration_events import Event

TICK_COLUMNS = ("trades", "mean_duration")  # of the daily table


@dataclass(frozen=True, eq=False)
class Ticks:
    """The ticks inside trading hours, with the session and the trading day of each."""

    rows: Observations
    session: IntArray
    date: DateArray

    def totals(self) -> IntArray:
        """[3, day]: the ticks, tied ones included; the durations between them; and their sum in nanoseconds."""
        days, steps = Windows.between(run_edges(self.date)), np.diff(self.rows.stamps.time, prepend=0)
        steps[self._opens()] = 0
        counts = (steps > 0) + self.rows.values.get("hidden_stamps", np.zeros(len(steps), np.int32))
        columns = stands_for(self.rows), counts, steps
        return np.array([np.add.reduceat(column, days.start, dtype=np.int64) for column in columns])

    def durations(self, event: Event) -> tuple[Table, Array]:
        """The durations table, and the seconds from each day's midnight to each duration's start.

        Ticks with one stamp are one trade, at the last of their prices. A session's first trade only starts the clock.
        """
        rows, clock = self.rows, self.rows.stamps
        tied = Windows.between(run_edges(clock.time))
        last, opens = tied.stop - 1, self._opens()[tied.start]
        rows.remarks.notes.append(f"merged {counted(len(rows) - len(tied), 'tick')} with another of the same stamp")
        if event.kind != "trade":
            from densfc_cli.market.trades.thinning import crossings

            level = rows.values["price"] if event.kind == "price" else np.cumsum(self._sizes())
            marked = crossings(level[last], opens, event.size)
            last, opens = last[marked], opens[marked]
        spans = Windows.between(edges_of(np.diff(last, prepend=-1)))
        volume = np.nan_to_num(rows.values["volume"][: last[-1] + 1]) if "volume" in rows.values else None
        ends, starts = last[~opens], last[np.flatnonzero(~opens) - 1]
        if len(ends) == 0:
            raise InputError(f"{rows.name} has no {event.kind} duration within a session. Check --event and the hours.")
        rows.remarks.notes.append(counted(len(ends), f"{event.kind} duration"))
        columns = {
            "symbol": rows.symbol,
            "date": self.date[ends],
            "timestamp": clock.time[ends].view("M8[ns]"),
            "duration": (clock.time[ends] - clock.time[starts]) / SECOND,
            "price": rows.values["price"][ends],
            "volume": np.nan if volume is None else spans.total(volume)[~opens],
            "trades": ends - starts,
        }
        table = Table.of("durations", columns, (clock.zone or "UTC") if clock.aware else None)
        return table, (clock.wall[starts] - midnights(self.date[starts])) / SECOND

    def _opens(self) -> BoolArray:
        return np.asarray(np.diff(self.session, prepend=-1) != 0)

    def _sizes(self) -> Array:
        rows = self.rows
        if "volume" not in rows.values:
            raise InputError(f"{rows.name} has no volume for --event volume. Name it with --column volume=NAME.")
        refuse_negative(rows, "volume")
        return np.nan_to_num(rows.values["volume"])


def ties_of(rows: Observations, time: int) -> list[float]:
    """The count of the rows at that time, and the sums of their prices and volumes, by which to know them again."""
    tied = rows[int(np.searchsorted(rows.stamps.time, time)) : int(np.searchsorted(rows.stamps.time, time, "right"))]
    return [len(tied), *(float(np.nansum(tied.values.get(role, 0))) for role in ("price", "volume"))]


def tick_columns(totals: IntArray) -> dict[str, Array]:
    """The daily table's count of ticks, and its mean trade duration in seconds."""
    ticks, durations, length = totals
    return dict(zip(TICK_COLUMNS, (ticks, length / SECOND / np.where(durations > 0, durations, np.nan)), strict=True))


def refuse_negative(rows: Observations, role: str) -> None:
    values = rows.values[role]
    if (wrong := (values < 0) | np.isinf(values)).any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{rows.place(row)}: '{rows.roles[role][0]}' is {values[row]:g}, and may be neither negative nor "
            f"infinite ({counted(int(wrong.sum()), 'such row')}).\n"
            "Mend or empty such cells, skip them with --from and --to, or use a column of positive values."
        )
