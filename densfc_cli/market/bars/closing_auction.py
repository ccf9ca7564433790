"""--closing-auction: the print that sets the official close, which the tape shows after the close.

A print is all the ticks of one stamp and price. The auction is the largest from the close to 15 minutes after it, or
the first that is over half as large, since blocks that are reported late come after the auction, at stale prices.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import DateArray, IntArray, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import MINUTE, SECOND
from densfc_cli.market.bars.sampling import Placement
from densfc_cli.market.bars.timing import Hours
from densfc_cli.market.calendars.hours import Exchange, FixedHours, Sessions
from densfc_cli.market.ingest_state import RowSpan

_WINDOW = 15 * MINUTE  # New York prints within a few minutes, London after 5, and Sydney after up to 12
_RIVAL_SHARE = 0.5  # of the largest print's volume, above which an earlier print wins
_LEAST_SIZE = 10  # times the day's median trade
_MOST_MOVE = 2.0  # percent from the last trade, beyond which the print is in doubt


@dataclass(frozen=True, eq=False)
class _Auction:
    date: np.datetime64
    session: int  # that it closes
    rows: IntArray
    volume: float
    delay: int  # nanoseconds after the close
    move: float  # percent from the last trade before the close; 0 if the input lacks that


def check_can_tell(rows: Observations, hours: Hours, step: int) -> None:
    """Refuse an input that cannot show the auction."""
    if step:
        raise InputError(
            f"{rows.name} holds bars, and --closing-auction needs single trades. Pass the ticks, or leave it out."
        )
    if "price" not in rows.values or not (rows.values.get("volume", np.zeros(1)) > 0).any():
        raise InputError(
            f"{rows.name} has no prices with volumes, by which --closing-auction finds its print.\n"
            "Name them with --column volume=NAME, or leave that option out."
        )
    if not isinstance(hours, Exchange | FixedHours):
        raise InputError(
            f"{rows.name}: --closing-auction needs to know the close.\n"
            "Name the exchange or its hours, as in --calendar XNYS or --calendar 09:30-16:00."
        )


def with_auctions(
    rows: Observations, placed: Placement, sessions: Sessions, wanted: DateArray, interval: int, stored: RowSpan | None
) -> tuple[Observations, Placement]:
    """The sorted ticks and their places, with each day's auction as its last tick inside hours, at the close.

    Only the `wanted` dates are reported. `stored` is the span of the rows that these are appended to.
    """
    time = rows.stamps.time
    auctions = []
    lacking = []
    edges = run_edges(sessions.date)
    for first, last in zip(edges[:-1].tolist(), (edges[1:] - 1).tolist(), strict=True):
        close = int(sessions.close[last])
        day = slice(np.searchsorted(time, sessions.open[first]), np.searchsorted(time, close + _WINDOW, "right"))
        is_continued = stored is not None and sessions.open[first] <= stored.last <= close + _WINDOW
        if day.start == day.stop or not (is_continued or (time[day] <= close).any()):
            continue
        stored_end = stored if is_continued else None
        auction = _auction_of(rows, placed, day, sessions, last, stored_end)
        if stored_end and _stored_print_stands(rows, auction, stored_end, close, interval):
            continue
        if auction:
            auctions.append(auction)
        elif time[-1] > close - interval:
            lacking.append(sessions.date[last])
    wanted_auctions = [auction for auction in auctions if auction.date in wanted]
    _report(rows, wanted_auctions, wanted[np.isin(wanted, np.array(lacking, "M8[D]"))])

    placed = Placement(placed.session.copy(), placed.time.copy(), placed.inside.copy())
    is_auction = np.zeros(len(rows), bool)
    for auction in auctions:
        is_auction[auction.rows] = True
        placed.session[auction.rows] = auction.session
        placed.time[auction.rows] = sessions.close[auction.session]
    placed.inside[is_auction] = True
    if all(auction.delay for auction in auctions):
        return rows, placed
    # An auction on the stroke of the close goes after the other ticks of that stamp.
    order = np.lexsort((is_auction, time))
    return rows[order], placed[order]


def _auction_of(
    rows: Observations, placed: Placement, day: slice, sessions: Sessions, session: int, stored: RowSpan | None
) -> _Auction | None:
    """The auction among a day's rows, which reach to the window's end. None if no print is large enough."""
    close = int(sessions.close[session])
    time = rows.stamps.time[day]
    prices = rows.values["price"][day]
    volumes = np.nan_to_num(rows.values["volume"][day])
    inside = placed.inside[day]
    # A tick after the close and inside hours is the next day's.
    candidates = np.flatnonzero(((time == close) | ((time > close) & ~inside)) & (prices > 0))
    if len(candidates) == 0:
        return None
    keys = np.column_stack((time[candidates] - close, prices[candidates]))
    _, print_of_tick = np.unique(keys, axis=0, return_inverse=True)
    print_of_tick = print_of_tick.ravel()
    sizes = np.bincount(print_of_tick, volumes[candidates])
    chosen = np.argmax(sizes > _RIVAL_SHARE * sizes.max())
    ticks = candidates[print_of_tick == chosen]

    trades = np.flatnonzero(inside & (time < close) & (volumes > 0) & (prices > 0))
    usual_size = 0.0
    move = 0.0
    if len(trades):
        usual_size = float(np.median(volumes[trades]))
        move = float(100 * np.log(prices[ticks[0]] / prices[trades[-1]]))
    elif stored and stored.last <= close:
        usual_size = stored.last_ties.volume_sum / stored.last_ties.count
    if sizes[chosen] <= 0 or sizes[chosen] < _LEAST_SIZE * usual_size:
        return None
    delay = int(time[ticks[0]]) - close
    return _Auction(sessions.date[session], session, day.start + ticks, float(sizes[chosen]), delay, move)


def _stored_print_stands(
    rows: Observations, auction: _Auction | None, stored: RowSpan, close: int, interval: int
) -> bool:
    """Whether the stored rows end on this day's auction, and the input neither repeats nor outweighs it."""
    first_stamp = rows.stamps.time[0]
    if stored.last < close or first_stamp <= close - interval:
        return False
    if auction is None or stored.last_ties.volume_sum > _RIVAL_SHARE * auction.volume:
        return bool(first_stamp > stored.last)
    if stored.last not in (close, close + auction.delay):
        raise InputError(
            f"{rows.place(auction.rows[0])} is a far larger print than the stored closing auction of {auction.date}.\n"
            "Append the ticks again from the start of that day."
        )
    return False


def _report(rows: Observations, auctions: list[_Auction], lacking: DateArray) -> None:
    remarks = rows.remarks
    prices = rows.values["price"]
    if auctions:
        last = auctions[-1]
        detail = (
            f"closed {counted(len(auctions), 'day')} on the auction's print, {last.date} on {last.volume:,.10g} at "
            f"{prices[last.rows[0]]:.10g}, {last.delay / SECOND:.0f} s after the close"
        )
        remarks.add_finding("closing_auctions", _dates(auctions), "kept", detail, warns=False)
    if far := [auction for auction in auctions if abs(auction.move) > _MOST_MOVE]:
        detail = (
            f"the print taken for the auction lies over {_MOST_MOVE:g}% from the last trade on "
            f"{counted(len(far), 'day')}, first at {rows.place(far[0].rows[0])}; check it against the official close"
        )
        remarks.add_finding("doubtful_auctions", _dates(far), "kept", detail)
    if len(lacking):
        detail = (
            f"no print of {_LEAST_SIZE} median trades follows the close within {_WINDOW // MINUTE} minutes on "
            f"{counted(len(lacking), 'day')}, first {lacking[0]}, so the last trade closes each; "
            "check --calendar, and that the ticks go on after the close"
        )
        remarks.add_finding("missing_auctions", lacking, "kept", detail)


def _dates(auctions: list[_Auction]) -> DateArray:
    return np.array([auction.date for auction in auctions])
