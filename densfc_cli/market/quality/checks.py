"""Checks on a finished series, for what would otherwise give wrong numbers in silence. They change nothing."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, Windows, median, run_edges
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.screens import greatest, has_cluster, least, marked_rows
from densfc_cli.core.tables import Table
from densfc_cli.io.timestamps.clock import days_between
from densfc_cli.market.quality.jumps import review_jumps
from densfc_cli.market.series import Series, still_days

_ROUNDING = 1e-9  # relative: returns that differ by no more are constant
LONGEST_DAILY_GAP = 4  # calendar days: the median gap of daily rows is no longer
LONG_GAP = 14  # calendar days
_SHORT_GAP = 3  # weekdays without a row
_YOUNG_DAYS = 20  # with fewer, a symbol of a panel may not have moved yet
_HOUR = np.timedelta64(1, "h")
# The fewest bars or days in a row without a move that are stale.
_STALE_BARS = 12
_STALE_DAYS = 5
_MOST_FILLED = 0.2  # the share of all bars without data, above which there is a warning
_MOST_FILLED_A_DAY = 0.4  # and that of a day's, above which it is thin


def review(series: Series) -> None:
    """Add notes and warnings to its remarks."""
    if not series.is_dated:
        return
    dates = series.daily["date"]
    series.remarks.notes.append(f"{counted(len(dates), 'day')} from {dates[0]} to {dates[-1]}")
    _review_gaps(series)
    review_jumps(series)
    _review_stale_runs(series)
    if series.bars is not None:
        _review_empty_bars(series, series.bars)
        _review_thin_days(series)
        _review_flat_days(series)


def refuse_constant(series: Series, is_in_panel: bool) -> None:
    is_new_listing = is_in_panel and series.bars is None and len(series.daily) < _YOUNG_DAYS
    if series.durations is not None or is_new_listing:
        return
    returns = series.finest["return"]
    returns = returns[~np.isnan(returns)]
    if len(returns) < 2:
        return
    highest = greatest(returns)
    lowest = least(returns)
    if highest - lowest <= _ROUNDING * max(highest, -lowest):
        what = "returns are" if returns.any() else "price is"
        raise InputError(
            f"{series.name}: the {what} constant, so there is no risk to measure.\n"
            "Check the export, or name the right column with --column price=NAME."
        )


def _review_gaps(series: Series) -> None:
    dates = series.daily["date"]
    gaps = days_between(dates)
    rows = marked_rows(gaps > _SHORT_GAP)
    if len(rows) == 0:
        return
    if 2 * np.count_nonzero(gaps > LONGEST_DAILY_GAP) >= len(gaps) > 0 and median(gaps) > LONGEST_DAILY_GAP:
        series.remarks.warnings.append(f"rows are {median(gaps):g} days apart, and each counts as one day")
        return
    is_long = gaps[rows] > LONG_GAP
    before_long: DateArray = dates[rows[is_long]]
    if len(before_long):
        detail = (
            f"{counted(len(before_long), 'gap')} of over {LONG_GAP} days, first after {before_long[0]}; "
            "the move across each counts as one day's return"
        )
        series.remarks.add_finding("long_gaps", before_long + ONE_DAY, "kept", detail)
    rows = rows[~is_long]
    weekdays_missed = np.busday_count(dates[rows] + ONE_DAY, dates[rows + 1])
    before_short: DateArray = dates[rows[weekdays_missed >= _SHORT_GAP]]
    if len(before_short):
        detail = (
            f"{counted(len(before_short), 'gap')} of three weekdays or more, first after {before_short[0]}; "
            "holidays, or missing"
        )
        series.remarks.add_finding("gaps", before_short + ONE_DAY, "kept", detail, warns=False)


def _review_stale_runs(series: Series) -> None:
    rows = series.has_data if series.bars else slice(None)
    dates = series.finest["date"][rows]
    returns = series.finest["return"][rows]
    shortest = _STALE_BARS if series.bars else _STALE_DAYS
    if not has_cluster(returns == 0, shortest, shortest):
        return
    still = _runs_of(returns == 0)
    # A coarse tick leaves long runs by chance. With p the share of zeros outside the longest run, a run of k among n
    # returns comes about n p^k times, and it counts as stale where that is less than once in a hundred such series.
    zeros_elsewhere = still.lengths.sum() - still.lengths.max()
    zero_share = (zeros_elsewhere + 1) / (len(returns) + 2)
    beyond_chance = np.log(100 * len(returns)) / -np.log(zero_share)
    stale = still[still.lengths >= max(shortest, beyond_chance)]
    if len(stale):
        longest = counted(int(stale.lengths.max()), "bar" if series.bars else "day")
        detail = (
            f"{counted(len(stale), 'stale run')} without a move, of up to {longest}, "
            f"first on {dates[stale.start[0]]}; kept, but a stuck feed hides risk"
        )
        series.remarks.add_finding("stale_runs", dates[stale.stop - 1], "kept", detail)


def _review_empty_bars(series: Series, bars: Table) -> None:
    remarks = series.remarks
    filled = int(bars["filled"].sum())
    detail = f"{counted(len(bars), 'bar')}, {filled:,} filled with the last price"
    if filled:
        remarks.add_finding("empty_bars", bars["date"][bars["filled"]], "filled", detail, warns=False)
    else:
        remarks.notes.append(detail)
    if filled > _MOST_FILLED * len(bars):
        remarks.warnings.append(
            f"{filled / len(bars):.0%} of the bars had no data; check --calendar and --tz, or lengthen --interval"
        )
    gaps = _runs_of(bars["filled"])
    is_long = bars["timestamp"][gaps.stop - 1] - bars["timestamp"][gaps.start] >= _HOUR
    dates = bars["date"][gaps.start[is_long]]
    if len(dates):
        detail = f"{counted(len(dates), 'gap')} of over an hour within trading hours, first on {dates[0]}"
        remarks.add_finding("intraday_gaps", dates, "filled", detail, warns=False)


def _review_thin_days(series: Series) -> None:
    daily = series.daily
    # Weighted by bars, so that many short days do not pass for the usual.
    usual_bars = np.median(np.repeat(daily["bars"], daily["bars"]))
    # A half day has over a third of the usual bars, and the first and last days are often partial.
    is_thin = (daily["filled"] > _MOST_FILLED_A_DAY * daily["bars"]) | (daily["bars"] < usual_bars / 3)
    dates = daily["date"][1:-1][is_thin[1:-1]]
    if len(dates):
        detail = (
            f"few bars have data on {counted(len(dates), 'day')}, first {dates[0]}; "
            "realized variance is rough on such days, and --from and --to can leave out a sparse period"
        )
        series.remarks.add_finding("thin_days", dates, "kept", detail)


def _review_flat_days(series: Series) -> None:
    daily = series.daily
    dates = daily["date"][still_days(daily["rv"]) & ~np.isnan(daily["return"]) & daily["complete"]]
    if len(dates):
        detail = (
            f"the price is flat, or all but, on {counted(len(dates), 'day')}, first {dates[0]}; "
            "intraday models pass over such days"
        )
        series.remarks.add_finding("flat_days", dates, "kept", detail)


def _runs_of(marked: BoolArray) -> Windows:
    """The runs of true values."""
    all_runs = Windows.between(run_edges(marked))
    return all_runs[marked[all_runs.start]]
