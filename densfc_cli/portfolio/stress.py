"""The table `stress`: one origin's holdings through their worst past, and through the user's scenarios."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import counted, listing
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.io.forecasts.risk_columns import tail_rate
from densfc_cli.portfolio.exposures import exposures_at
from densfc_cli.portfolio.joint.moves import expected_moves
from densfc_cli.portfolio.market import Market
from densfc_cli.portfolio.prices import Prices
from densfc_cli.portfolio.replays import Past
from densfc_cli.portfolio.scenarios import Replay, Scenario, Shock

_WORST_SHOWN = 5  # of days, and of spans
_SPAN_DAYS = 10
_VAR_CONFIDENCE = 0.99  # as in Basel's stressed VaR
_ES_CONFIDENCE = 0.975  # as in Basel's stressed ES
_FEWEST_DAYS = 100  # with fewer, no day lies in the 1% tail
_NEWCOMER_DAYS = 20  # with fewer returns, an asset responds to a shock as the market does
_NO_DATE = np.datetime64("NaT", "D")


class _Row(NamedTuple):
    scenario: str
    kind: str
    start: np.datetime64 = _NO_DATE
    end: np.datetime64 = _NO_DATE
    days: int = 0
    pnl: float = math.nan
    borrowed: float = math.nan  # the share of the gross exposure for which the market stands in
    status: str = "ok"


_DTYPES = ("O", "O", "M8[D]", "M8[D]", "i8", "f8", "f8", "O")  # of the fields of a row


def stress_table(
    market: Market,
    origin: int,
    capital: float | None,
    scenarios: Sequence[Scenario],
    prices: Mapping[str, Prices],
    remarks: Remarks,
) -> Table:
    """`pnl` is a profit in percent of the capital, so a loss is negative, in the rows of stressed VaR and ES too.

    `origin` is one of `market.origins`, and `prices` has every symbol that a scenario shocks.
    """
    exposures = exposures_at(market, np.array([origin]), capital)
    past = Past.of(market, origin, market.book.by_asset(exposures.shares[0]))
    daily_profits = past.profits(past.days, 1)
    rows = [
        *_worst_spans(past, daily_profits, 1),
        *_worst_spans(past, past.profits(past.days, _SPAN_DAYS), _SPAN_DAYS),
        *_worst_year(past, daily_profits),
        *(_replay(past, entry) if isinstance(entry, Replay) else _shock(past, entry, prices) for entry in scenarios),
    ]
    _remark_on(rows, market.book.name, remarks)
    columns = {
        name: np.array(values, dtype)
        for name, values, dtype in zip(_Row._fields, zip(*rows, strict=True), _DTYPES, strict=True)
    }
    key = {"book": market.book.name, "origin": market.dates[origin]}
    leading = {name: columns.pop(name) for name in ("scenario", "start", "end", "pnl")}
    return Table.of("stress", key | leading | {"capital": exposures.capital[0]} | columns)


def historical_risk(profits: FloatArray, confidence: float) -> tuple[FloatArray, FloatArray]:
    """VaR and ES, as positive losses, of the empirical law of each row of n profits (Acerbi and Tasche 2002).

        VaR = -x(k),    ES = -(x(1) + ... + x(k-1) + (n a - k + 1) x(k)) / (n a),    a = 1 - confidence, k = ⌈n a⌉

    where x(k) is the kth worst.
    """
    tail_days = round(profits.shape[1] * tail_rate(confidence), 9)
    rank = math.ceil(tail_days)
    worst = np.sort(np.partition(profits, rank - 1, axis=1)[:, :rank], axis=1)
    shares = np.minimum(tail_days - np.arange(rank), 1.0) / tail_days
    return -worst[:, -1], -(worst * shares).sum(axis=1)


def _worst_spans(past: Past, profits: FloatArray, length: int) -> Iterator[_Row]:
    """The worst span, then the worst that shares no day with it, and so on."""
    name = f"worst {past.step_name}" if length == 1 else f"worst {length} {past.step_name}s"
    kind = "day" if length == 1 else "span"
    if len(profits) == 0:
        yield _Row(name, kind, status=_too_short(past))
    remaining = profits.copy()
    for rank in range(1, _WORST_SHOWN + 1):
        if not np.isfinite(remaining).any():
            return
        first = int(np.argmin(remaining))
        remaining[max(first - length + 1, 0) : first + length] = np.inf
        start = past.days.start + first
        yield _span_row(past, f"{name} #{rank}", kind, slice(start, start + length), profits[first])


def _worst_year(past: Past, daily_profits: FloatArray) -> list[_Row]:
    """One-day VaR and ES by historical simulation, each of the 12 months in which it was highest."""
    names = {"var": f"stressed VaR {100 * _VAR_CONFIDENCE:g}%", "es": f"stressed ES {100 * _ES_CONFIDENCE:g}%"}
    length = min(past.steps_in_year, len(past))
    if length < min(past.steps_in_year, _FEWEST_DAYS):
        return [_Row(name, measure, status=_too_short(past)) for measure, name in names.items()]
    years = sliding_window_view(daily_profits, length)
    value_at_risk, _ = historical_risk(years, _VAR_CONFIDENCE)
    _, shortfall = historical_risk(years, _ES_CONFIDENCE)
    caveats = [f"only {counted(length, past.step_name)}, not 12 months"] if length < past.steps_in_year else []
    rows = []
    for measure, losses in (("var", value_at_risk), ("es", shortfall)):
        # Many years share their few worst days. The highest ES settles a tie, and then the earliest.
        start = past.days.start + int(np.argmax(np.where(losses == losses.max(), shortfall, -np.inf)))
        rows.append(_span_row(past, names[measure], measure, slice(start, start + length), -losses.max(), *caveats))
    return rows


def _replay(past: Past, replay: Replay) -> _Row:
    """From the last close before the start to the last close up to the end, so the start's own move counts."""
    span = slice(int(np.searchsorted(past.dates, replay.start)), int(np.searchsorted(past.dates, replay.end, "right")))
    if obstacle := _obstacle(past, replay, span):
        return _Row(replay.name, "replay", replay.start, replay.end, status=f"missing: {obstacle}")
    (profit,) = past.profits(span, span.stop - span.start)
    return _span_row(past, replay.name, "replay", span, profit)._replace(start=replay.start, end=replay.end)


def _obstacle(past: Past, replay: Replay, span: slice) -> str:
    """Why the dates cannot be replayed, with the fix; empty if they can."""
    dates = past.dates
    if replay.end > dates[-1]:
        return f"it ends after the origin, {dates[-1]}; pass later prices, or end it by then"
    if len(past) == 0:
        return "nothing that the book holds has a return yet; pass earlier prices"
    if span.start < past.days.start or (span.start == 0 and replay.start < dates[0]):
        return f"the book's first return is of {dates[past.days.start]}; pass earlier prices, or start it from then"
    for day, edge in ((span.start, replay.start), (span.stop, replay.end + ONE_DAY)):
        if day < len(dates) and past.follows_hole[day] and (day == span.start or edge > dates[day - 1] + ONE_DAY):
            return f"the book has no prices between {dates[day - 1]} and {dates[day]}; pass them, or move its dates"
    if span.start == span.stop:
        return "the book has no trading day in these dates; widen them"
    return ""


def _shock(past: Past, shock: Shock, prices: Mapping[str, Prices]) -> _Row:
    origin = past.days.stop - 1
    moves = expected_moves(past.market, origin, shock.moves, prices)[past.assets]
    if np.isnan(moves).any():
        lack = f"the book shares too few days with {listing(shock.moves, 4)} to tell how the rest would move"
        return _Row(shock.name, "shock", status=f"missing: {lack}; pass more prices, or shock other symbols")
    market = past.market
    is_named = np.array([market.book.assets[asset].symbol in shock.moves for asset in past.assets], bool)
    borrows = ~is_named & (market.first_return[past.assets] > max(origin + 1 - _NEWCOMER_DAYS, past.days.start))
    profit = float((moves * past.weights).sum())
    status = "; ".join(past.caveats(slice(0), borrows)) or "ok"
    return _Row(shock.name, "shock", pnl=profit + 0.0, borrowed=past.share_of(borrows), status=status)


def _span_row(past: Past, name: str, kind: str, span: slice, profit: float, *caveats: str) -> _Row:
    borrows = past.borrows(span, in_any_halt=kind in ("var", "es"))
    status = "; ".join([*caveats, *past.caveats(span, borrows)]) or "ok"
    start = past.dates[span.start]
    end = past.dates[span.stop - 1]
    # Adding 0 spares a riskless book a profit of -0.
    return _Row(name, kind, start, end, span.stop - span.start, profit + 0.0, past.share_of(borrows), status)


def _too_short(past: Past) -> str:
    return f"missing: the book has only {counted(len(past), past.step_name)} of returns"


def _remark_on(rows: list[_Row], book: str, remarks: Remarks) -> None:
    for row in rows:
        if math.isnan(row.pnl):
            reason = row.status.removeprefix("missing: ")
            said = remarks.warnings if row.kind in ("replay", "shock") else remarks.notes
            said.append(f"{book}: no figure for the scenario '{row.scenario}': {reason}")
    if borrowing := sum(row.borrowed > 0 for row in rows):
        remarks.notes.append(
            f"{book}: in {borrowing} of {len(rows)} stress tests the market stands in for positions that had no prices"
        )
