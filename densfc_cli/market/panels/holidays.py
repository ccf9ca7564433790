"""Daily rows held against their file: blank cells that are no holidays, and holidays that are not blank.

These checks see other symbols' columns and later rows, and so they only warn. They never change which rows are kept.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, IntArray, median
from densfc_cli.core.dates import ONE_DAY, weekdays
from densfc_cli.core.errors import counted
from densfc_cli.io.streaming.observations import ROW_BITS, Observations
from densfc_cli.io.streaming.shared_rows import gap_keys
from densfc_cli.io.timestamps.clock import days_between
from densfc_cli.market.days.dating import daily_dates
from densfc_cli.market.options import InputOptions
from densfc_cli.market.quality.checks import LONG_GAP, LONGEST_DAILY_GAP
from densfc_cli.market.series import Series

_FEWEST_BLANK_DAYS = 3  # in a row; Easter closes many markets for two
_FEWEST_AMONG_PEERS = 2  # for a column that otherwise has the holidays of others
_OWN_HOLIDAYS = 3  # so many gaps that no other column shares may be the holidays of another market
_MOST_HOLIDAYS = 0.1  # the share of days; a series that lacks more is thin
_YEAR = 365
_SEASON = 25  # days by which Easter and the Chinese New Year move from one year to the next


def review_holidays(series: Series, rows: Observations, options: InputOptions) -> None:
    """Add to the remarks of the series that was made of these rows, which are in the order of their files."""
    if series.bars is not None or rows.clock is None or "value" in rows.values or rows.sources[0].kind:
        return
    has_blanks = _skips_only_blanks(rows)
    has_still_rows = any(len(shared.still) for shared in rows.shared.values())
    if len(series.daily) < 2 or not (has_blanks or has_still_rows):
        return
    if median(days_between(series.daily["date"])) > LONGEST_DAILY_GAP:
        return
    dates = daily_dates(rows, options, series.state)
    if has_blanks:
        _review_blanks(series, rows, dates)
    if has_still_rows:
        _review_still_rows(series, rows, dates)


def review_appended(series: Series, last_day: str, last_days: Counter[str]) -> None:
    """After --append to a symbol that ended on `last_day`. `last_days` counts the stored symbols by their last day.

    What an earlier run warned of is now a note. A symbol that fell behind all others was blank in earlier inputs.
    """
    remarks = series.remarks
    findings = [finding for finding in remarks.findings if finding.check in ("blank_days", "likely_padding")]
    replace(remarks, findings=findings).known_until(np.datetime64(last_day))
    if last_days[last_day] != 1 or last_day == max(last_days):
        return
    days = series.daily["date"]
    before = days[:-1]
    after = days[1:]
    gaps = np.flatnonzero((before == np.datetime64(last_day)) & ((after - before).astype(np.int64) <= LONG_GAP))
    if len(gaps) == 0 or any(finding.check == "blank_days" and finding.last >= after[gaps[0]] for finding in findings):
        return
    blank_days = np.busday_count(before + ONE_DAY, after, weekmask=_trading_week(days))
    _report_blanks(series, gaps[blank_days[gaps] >= _FEWEST_BLANK_DAYS], before, after, blank_days)


def _trading_week(dates: DateArray) -> BoolArray:
    """Whether each day of the week, from Monday, is among the dates more often than not."""
    counts = np.bincount(weekdays(dates), minlength=7)
    return np.asarray(2 * counts > counts.max())


def _skips_only_blanks(rows: Observations) -> bool:
    """Whether the files have rows between the symbol's, and those are its own blank ones and no other symbol's."""
    blank_rows = sum(finding.count for finding in rows.remarks.findings if finding.check == "empty_rows")
    return blank_rows > 0 and 0 < _rows_skipped(rows).sum() <= blank_rows


def _rows_skipped(rows: Observations) -> IntArray:
    """Between each row and the next of its file."""
    return np.where(np.diff(rows.origins >> ROW_BITS) == 0, np.diff(rows.origins) - 1, 0)


def _review_blanks(series: Series, rows: Observations, dates: DateArray) -> None:
    """Blank days are holidays if they are few, if several columns share them, or if they come every year."""
    skipped = _rows_skipped(rows)
    above = np.flatnonzero(skipped > 0)
    before = np.minimum(dates[above], dates[above + 1])
    after = np.maximum(dates[above], dates[above + 1])
    blank_days = np.clip(np.busday_count(before + ONE_DAY, after, weekmask=_trading_week(dates)), 0, skipped[above])

    is_alone = (blank_days > 0) & ~_is_shared(rows, above)
    has_peers = any(shared.columns > 1 for shared in rows.shared.values())
    fewest = _FEWEST_AMONG_PEERS if has_peers and is_alone.sum() < _OWN_HOLIDAYS else _FEWEST_BLANK_DAYS
    # A longer gap has a warning of its own.
    is_brief = (after - before).astype(np.int64) <= LONG_GAP
    days = series.daily["date"]
    is_spanned = np.isin(after, days) & (np.searchsorted(days, before, "right") == np.searchsorted(days, after))
    gaps = np.flatnonzero(is_alone & (blank_days >= fewest) & is_brief & is_spanned)
    _report_blanks(series, gaps, before, after, blank_days)


def _report_blanks(series: Series, gaps: IntArray, before: DateArray, after: DateArray, blank_days: IntArray) -> None:
    """Those of these gaps that neither come every year nor lie in a calendar. They index the other three arrays."""
    is_brief = (after - before).astype(np.int64) <= LONG_GAP
    days = series.daily["date"]
    is_wanted = (after >= days[0]) & (after <= days[-1])
    if blank_days[is_brief & is_wanted].sum() <= _MOST_HOLIDAYS * len(days):
        gaps = gaps[~_comes_yearly(gaps, after, blank_days)]
    if len(gaps) and series.calendar and series.calendar.name != "fx":
        gaps = gaps[~series.calendar.knows(after[gaps])]
    if len(gaps) == 0:
        return
    spans = "may span" if np.isnan(series.daily["close"]).all() else "spans"
    detail = (
        f"blank on {counted(int(blank_days[gaps].sum()), 'day')} in {counted(len(gaps), 'run')}, "
        f"first after {before[gaps].min()}; the next return {spans} "
        "each run, and counts as one day's: fill them in, or if they are holidays, name the market with --calendar"
    )
    series.remarks.add_finding("blank_days", after[gaps], "kept", detail)


def _is_shared(rows: Observations, above: IntArray) -> BoolArray:
    """Whether other columns have the same gap as that below each of these rows."""
    sources, lines = np.divmod(rows.origins, 1 << ROW_BITS)
    keys = gap_keys(lines[above], lines[above + 1])
    is_shared = np.zeros(len(above), bool)
    for source, shared in rows.shared.items():
        is_shared |= (sources[above] == source) & np.isin(keys, shared.gaps)
    return is_shared


def _comes_yearly(gaps: IntArray, ends: DateArray, blank_days: IntArray) -> BoolArray:
    """Whether each of these gaps has one of at least half its length in the same season, a year before or after."""
    days_apart = np.abs((ends[gaps, None] - ends).astype(np.int64))
    is_alike = (np.abs(days_apart - _YEAR) <= _SEASON) & (2 * blank_days >= blank_days[gaps, None]) & (blank_days > 1)
    return np.asarray(is_alike.any(axis=1))


def _review_still_rows(series: Series, rows: Observations, dates: DateArray) -> None:
    if any(finding.check == "likely_padding" for finding in series.remarks.findings):
        return
    origins = np.concatenate([(source << ROW_BITS) + shared.still for source, shared in rows.shared.items()])
    still = np.flatnonzero(np.isin(rows.origins, origins))
    # Of two rows with the same prices the later is the padding, and the newest may come first.
    padded = np.maximum(dates[still], dates[still - 1]) if "price" in rows.values else dates[still]
    kept = np.intersect1d(padded, series.daily["date"][series.daily["return"] == 0])
    if series.calendar:
        kept = kept[~series.calendar.knows(kept)]
    if len(kept):
        detail = (
            f"no column of the table moves on {counted(len(kept), 'day')}, first {kept[0]}, as on padded holidays; "
            "kept, but padding hides risk: name the market with --calendar to have it dropped"
        )
        series.remarks.add_finding("likely_padding", kept, "kept", detail)
