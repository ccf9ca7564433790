"""Evening rows that carry the date of the trading day which they open, as exchanges of futures write them.

Only the file's order tells: 5 March 21:00 stands before 5 March 09:00, and so was the evening before.
"""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import IntArray
from densfc_cli.core.errors import counted
from densfc_cli.io.streaming.observations import ROW_BITS, Observations
from densfc_cli.io.timestamps.clock import DAY, HOUR, format_time_of_day
from densfc_cli.market.calendars.detection import FIRST_DAYS
from densfc_cli.market.calendars.observed_hours import NIGHT, PAUSE
from densfc_cli.market.rows.condensing import NeedsEveryRow

_EARLIEST_EVENING = 15 * HOUR  # Taipei's opens then
_USUAL_EVENING = 17 * HOUR  # days have closed by then, should the rows stop before their close


def evening_start(rows: Observations) -> int | None:
    """The time of day from which the unsorted rows carry the next trading date, if their order shows that.

    On the first dates that go back from evening to morning, a pause must part the evening from all other rows. And up
    to there, no date may go on from its day into its evening.
    """
    wall = rows.stamps.wall
    steps = np.diff(wall)
    goes_back = steps < 0
    if rows.condensed_step is not None:
        # Condensing sorts, and so hides the order.
        if (rows.steps_back or (goes_back.any() and (steps > 0).any())) and _has_pause_before_evening(wall):
            raise NeedsEveryRow
        return None
    if not goes_back.any():
        return None
    files = rows.origins >> ROW_BITS
    if goes_back.sum() > (steps > 0).sum():
        wall = wall[::-1]
        files = files[::-1]
    day, time = np.divmod(wall, DAY)
    same_date = (np.diff(day) == 0) & (np.diff(files) == 0)
    turns = np.flatnonzero(same_date & (time[:-1] >= _EARLIEST_EVENING) & (time[1:] < DAY // 2))[:FIRST_DAYS]
    if len(turns) == 0:
        return None

    date_starts = np.flatnonzero(np.append(True, ~same_date))
    date_stops = np.append(date_starts[1:], len(time))
    dates = np.searchsorted(date_starts, turns, "right") - 1
    opens = min(int(time[date_starts[date] : turn + 1].min()) for date, turn in zip(dates, turns, strict=True))
    closes = max(int(time[turn + 1 : date_stops[date]].max()) for date, turn in zip(dates, turns, strict=True))
    are_strays = (turns == date_starts[dates]).all()
    if are_strays or opens < max(_EARLIEST_EVENING, closes + NIGHT):
        return None
    start = max((opens + closes) // 2, min(opens, _USUAL_EVENING)) // PAUSE * PAUSE
    enters_evening = same_date & (time[:-1] < start) & (time[1:] >= start)
    judged = max(turns[-1], date_stops[:FIRST_DAYS][-1])
    return None if enters_evening[:judged].any() else start


def on_their_evenings(rows: Observations, start: int | None) -> Observations:
    """With the rows from that time of day moved to the evening before their date, which for Monday is Sunday's."""
    if start is None:
        return rows
    if rows.condensed_step is not None:
        raise NeedsEveryRow
    is_evening = rows.stamps.wall % DAY >= start
    rows.remarks.notes.append(
        f"rows from {format_time_of_day(start)} carry the date of the trading day that they open; "
        f"moved {counted(int(is_evening.sum()), 'stamp')} to the evening before it"
    )
    return replace(rows, clock=rows.stamps.shifted(-DAY * is_evening))


def _has_pause_before_evening(wall: IntArray) -> bool:
    """Whether some date has rows, then a long pause, and then an evening."""
    day, time = np.divmod(np.sort(wall), DAY)
    return bool(((np.diff(day) == 0) & (np.diff(time) >= NIGHT) & (time[1:] >= _EARLIEST_EVENING)).any())
