"""Checks on a finished series, for what would otherwise give wrong numbers in silence. They change nothing."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, Windows, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.market.rows.spikes import LEAST_SPIKE, reverting, unusual
from densfc_cli.market.series import Series, still_days

_JUMP = 50.0  # percent; a two-for-one split is 69
_WITHIN_A_DAY, _BETWEEN_DAYS = 5.0, 15.0  # percent: the least that can be a jump
_SPLITS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000])
_LONG_GAP = 14  # calendar days
_HOUR = np.timedelta64(1, "h")
_STALE_BARS, _STALE_DAYS = 12, 5  # in a row, without a move


def review(series: Series) -> None:
    """Refuse a series that never moves, and add notes and warnings to its remarks."""
    finest = series.bars or series.daily
    known = finest["return"][~np.isnan(finest["return"])]
    if series.durations is None and len(known) > 1 and np.ptp(known) <= 1e-9 * np.abs(known).max():
        what = "price is" if not known.any() else "returns are"
        raise InputError(
            f"{series.name}: the {what} constant, so there is no risk to measure.\n"
            "Check the export, or name the right column with --column price=NAME."
        )
    if not series.is_dated:
        return
    dates = series.daily["date"]
    series.remarks.notes.append(f"{counted(len(dates), 'day')} from {dates[0]} to {dates[-1]}")
    _review_gaps(series)
    _review_jumps(series, finest)
    _review_stale_runs(series, finest)
    if series.bars is not None:
        _review_bars(series, series.bars)


def _review_gaps(series: Series) -> None:
    dates = series.daily["date"]
    gaps = np.diff(dates).astype(np.int64)
    if len(gaps) and np.median(gaps) > 4:
        series.remarks.warnings.append(f"rows are {np.median(gaps):g} days apart, and each counts as one day")
        return
    if len(long := dates[:-1][gaps > _LONG_GAP]):
        detail = (
            f"{counted(len(long), 'gap')} of over {_LONG_GAP} days, first after {long[0]}; "
            "the move across each counts as one day's return"
        )
        series.remarks.found("long_gaps", long + 1, "kept", detail)
    if len(short := dates[:-1][(np.busday_count(dates[:-1] + 1, dates[1:]) >= 3) & (gaps <= _LONG_GAP)]):
        detail = f"{counted(len(short), 'gap')} of three weekdays or more, first after {short[0]}; holidays, or missing"
        series.remarks.found("gaps", short + 1, "kept", detail, warns=False)


def _review_jumps(series: Series, finest: Table) -> None:
    returns, dates = np.nan_to_num(finest["return"]), finest["date"]
    is_spike = np.zeros(len(returns), bool)
    with np.errstate(all="ignore"):
        prices = np.exp(np.cumsum(returns) / 100)
        rows, sizes = reverting(prices, LEAST_SPIKE if series.bars else 5 * LEAST_SPIKE)
        is_spike[rows[unusual(sizes, prices, rows)]] = True
    others = ~(is_spike | np.roll(is_spike, 1))
    ratio = _split_ratios(returns) * others
    # No split happens within a day.
    is_within = (dates == np.roll(dates, 1)) & np.roll(_has_data(finest), 1)
    ratio[is_within & (ratio < 100)] = 0
    is_jump = _are_jumps(series, returns, dates, is_within) & others & (ratio == 0)
    size = f"beyond {_JUMP:g}%" if (np.abs(returns[is_jump]) > _JUMP).all() else "far beyond the usual day's"
    kinds = {
        "spikes": (is_spike, "price", "that the next one undoes", "check that it traded"),
        "splits": ((ratio > 0) & (ratio < 100), "return", "of a split's size", "if it is one, pass adjusted prices"),
        "unit_changes": (ratio >= 100, "return", "like a change from pence to pounds", "give all prices one unit"),
        "jumps": (is_jump, "return", size, "check the prices"),
    }
    for check, (found, noun, what, fix) in kinds.items():
        if len(rows := np.flatnonzero(found)):
            first = rows[0]
            size = f"{returns[first]:+.0f}%" + (f", or {ratio[first]:g} to 1," if ratio[first] else "")
            detail = f"{counted(len(rows), noun)} {what}, first {size} on {dates[first]}; kept, but {fix}"
            series.remarks.found(check, dates[rows], "kept", detail)


def _are_jumps(series: Series, returns: FloatArray, dates: DateArray, is_within: BoolArray) -> BoolArray:
    """Large moves that are also many times the median day's before them. A night may hold more news than a bar."""
    is_jump = np.abs(returns) > _JUMP
    for row in np.flatnonzero(np.abs(returns) >= np.where(is_within, _WITHIN_A_DAY, _BETWEEN_DAYS)):
        day = int(np.searchsorted(series.daily["date"], dates[row]))
        moves = np.abs(series.daily["return"][max(day - 100, 0) : day])
        if len(moves := moves[moves > 0]) >= 3:
            is_jump[row] |= abs(returns[row]) >= (8 if is_within[row] else 15) * np.median(moves)
    return is_jump


def _split_ratios(returns: FloatArray) -> FloatArray:
    """The ratio that each return lies within a day's usual move of, or 0. Three for two is near a crash, so closer."""
    ratio, rows = np.zeros(len(returns)), np.flatnonzero(np.abs(returns) > 35)
    distance = np.abs(np.abs(returns[rows, None]) - 100 * np.log(_SPLITS))
    nearest = _SPLITS[distance.argmin(axis=1)]
    ratio[rows] = nearest * (distance.min(axis=1) < np.where(nearest < 2, 2, np.where(nearest < 100, 5, 15)))
    return ratio


def _has_data(finest: Table) -> BoolArray:
    return np.asarray(~finest["filled"] if finest.kind == "bars" else np.ones(len(finest), bool))


def _review_stale_runs(series: Series, finest: Table) -> None:
    finest = Table(finest.kind, {name: finest[name] for name in ("date", "return", "filled")}).take(_has_data(finest))
    still = _runs_of(finest["return"] == 0)
    least, noun = (_STALE_BARS, "bar") if series.bars else (_STALE_DAYS, "day")
    # A coarse tick leaves long runs by chance. This many would come less than once in a hundred such series.
    elsewhere = (still.lengths.sum() - still.lengths.max(initial=0) + 1) / (len(finest) + 2)
    if len(stale := still[still.lengths >= max(least, np.log(100 * len(finest)) / -np.log(elsewhere))]):
        first = finest["date"][stale.start[0]]
        detail = (
            f"{counted(len(stale), 'stale run')} without a move, of up to {counted(int(stale.lengths.max()), noun)}, "
            f"first on {first}; kept, but a stuck feed hides risk"
        )
        series.remarks.found("stale_runs", finest["date"][stale.stop - 1], "kept", detail)


def _review_bars(series: Series, bars: Table) -> None:
    daily, remarks = series.daily, series.remarks
    filled = int(bars["filled"].sum())
    detail = f"{counted(len(bars), 'bar')}, {filled:,} filled with the last price"
    if filled:
        remarks.found("empty_bars", bars["date"][bars["filled"]], "filled", detail, warns=False)
    else:
        remarks.notes.append(detail)
    if filled > 0.2 * len(bars):
        remarks.warnings.append(
            f"{filled / len(bars):.0%} of the bars had no data; check --calendar and --tz, or lengthen --interval"
        )
    empty = _runs_of(bars["filled"])
    if len(long := empty[bars["timestamp"][empty.stop - 1] - bars["timestamp"][empty.start] >= _HOUR]):
        first = bars["date"][long.start[0]]
        detail = f"{counted(len(long), 'gap')} of over an hour within trading hours, first on {first}"
        remarks.found("intraday_gaps", bars["date"][long.start], "filled", detail, warns=False)
    # The first and last days are often partial, and a half day has over a third of the usual bars.
    usual = np.median(np.repeat(daily["bars"], daily["bars"]))
    is_thin = (daily["filled"] > 0.4 * daily["bars"]) | (daily["bars"] < usual / 3)
    if (thin := daily["date"][1:-1][is_thin[1:-1]]).size:
        detail = (
            f"few bars have data on {counted(len(thin), 'day')}, first {thin[0]}; "
            "realized variance is rough on such days, and --from and --to can leave out a sparse period"
        )
        remarks.found("thin_days", thin, "kept", detail)
    if (flat := daily["date"][still_days(daily["rv"]) & ~np.isnan(daily["return"]) & daily["complete"]]).size:
        detail = (
            f"the price is flat, or all but, on {counted(len(flat), 'day')}, first {flat[0]}; "
            "intraday models pass over such days"
        )
        remarks.found("flat_days", flat, "kept", detail)


def _runs_of(marked: BoolArray) -> Windows:
    found = Windows.between(run_edges(marked))
    return found[marked[found.start]]
