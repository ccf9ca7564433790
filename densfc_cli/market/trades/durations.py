"""The times between trades, and the daily counts that come from ticks."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, DateArray, FloatArray, IntArray, Windows, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import SECOND, midnights
from densfc_cli.market.duration_events import Event
from densfc_cli.market.ingest_state import DayTicks, Ties
from densfc_cli.market.rows.cleaning import refuse_negative
from densfc_cli.market.rows.condensing import stands_for
from densfc_cli.market.rows.ordering import timestamp_zone
from densfc_cli.market.rows.volumes import total_volumes

TICK_COLUMNS = ("trades", "mean_duration")  # of the daily table


@dataclass(frozen=True, eq=False)
class TickTotals:
    """The fields of DayTicks, with a value for each day."""

    ticks: IntArray
    durations: IntArray
    total_duration: IntArray

    def of_day(self, day: int) -> DayTicks:
        return DayTicks(int(self.ticks[day]), int(self.durations[day]), int(self.total_duration[day]))

    def set_day(self, day: int, totals: DayTicks) -> None:
        self.ticks[day] = totals.ticks
        self.durations[day] = totals.durations
        self.total_duration[day] = totals.total_duration

    def daily_columns(self) -> dict[str, Array]:
        """The daily table's count of ticks, and its mean trade duration in seconds."""
        mean_duration = self.total_duration / SECOND / np.where(self.durations > 0, self.durations, np.nan)
        return {"trades": self.ticks, "mean_duration": mean_duration}


@dataclass(frozen=True, eq=False)
class Ticks:
    """The ticks inside trading hours, with the session and the trading day of each."""

    rows: Observations
    session: IntArray
    date: DateArray

    def __getitem__(self, chosen: BoolArray) -> "Ticks":
        return Ticks(self.rows[chosen], self.session[chosen], self.date[chosen])

    def totals(self) -> TickTotals:
        """No duration spans the gap between two sessions."""
        gaps = np.diff(self.rows.stamps.time, prepend=0)
        gaps[self._opens_session()] = 0
        durations = (gaps > 0) + self.rows.values.get("hidden_stamps", np.zeros(len(gaps), np.int32))
        day_starts = run_edges(self.date)[:-1]

        def by_day(values: Array) -> IntArray:
            return np.asarray(np.add.reduceat(values, day_starts, dtype=np.int64))

        return TickTotals(by_day(stands_for(self.rows)), by_day(durations), by_day(gaps))

    def durations(self, event: Event) -> tuple[Table, FloatArray]:
        """The durations table, and the seconds from each day's midnight to each duration's start.

        Ticks with one stamp are one trade, at the last of their prices. A session's first trade only starts the clock.
        """
        rows = self.rows
        clock = rows.stamps
        event_rows, opens_session = self._events(event)
        closing_events = np.flatnonzero(~opens_session)
        ends = event_rows[closing_events]
        starts = event_rows[closing_events - 1]
        if len(ends) == 0:
            raise InputError(f"{rows.name} has no {event.kind} duration within a session. Check --event and the hours.")
        rows.remarks.notes.append(counted(len(ends), f"{event.kind} duration"))
        columns = {
            "symbol": rows.symbol,
            "date": self.date[ends],
            "timestamp": clock.time[ends].view("M8[ns]"),
            "duration": (clock.time[ends] - clock.time[starts]) / SECOND,
            "price": rows.values["price"][ends],
            "volume": self._volume_up_to(event_rows)[closing_events] if "volume" in rows.values else np.nan,
            "trades": ends - starts,
        }
        begins = (clock.wall[starts] - midnights(self.date[starts])) / SECOND
        return Table.of("durations", columns, timestamp_zone(clock)), begins

    def _events(self, event: Event) -> tuple[IntArray, BoolArray]:
        """The last row of each event, and whether it is its session's first."""
        rows = self.rows
        trades = Windows.between(run_edges(rows.stamps.time))
        rows.remarks.notes.append(f"merged {counted(len(rows) - len(trades), 'tick')} with another of the same stamp")
        last_rows = trades.stop - 1
        opens_session = self._opens_session()[trades.start]
        if event.kind == "trade":
            return last_rows, opens_session

        # Imported here, so that other runs do not load Numba.
        from densfc_cli.market.trades.thinning import crossings

        level = rows.values["price"] if event.kind == "price" else np.cumsum(self._checked_volumes())
        is_event = crossings(level[last_rows], opens_session, event.size)
        return last_rows[is_event], opens_session[is_event]

    def _volume_up_to(self, event_rows: IntArray) -> FloatArray:
        """The volume after each event's predecessor, up to and including the event."""
        return total_volumes(self.rows.values["volume"][: event_rows[-1] + 1], np.append(0, event_rows[:-1] + 1))

    def _opens_session(self) -> BoolArray:
        return np.asarray(np.diff(self.session, prepend=-1) != 0)

    def _checked_volumes(self) -> FloatArray:
        rows = self.rows
        if "volume" not in rows.values:
            raise InputError(f"{rows.name} has no volume for --event volume. Name it with --column volume=NAME.")
        refuse_negative(rows, "volume")
        return np.nan_to_num(rows.values["volume"])


def ties_of(rows: Observations, time: int) -> Ties:
    """Of the sorted rows, those at that time."""
    start = int(np.searchsorted(rows.stamps.time, time))
    stop = int(np.searchsorted(rows.stamps.time, time, "right"))
    tied = rows[start:stop]
    price_sum = float(np.nansum(tied.values.get("price", 0)))
    volume_sum = float(np.nansum(tied.values.get("volume", 0)))
    return Ties(len(tied), price_sum, volume_sum)
