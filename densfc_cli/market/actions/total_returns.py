"""A series' returns with its splits and dividends. Its prices stay as they traded."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.market.actions.evidence import reflects_dividends, split_evidence
from densfc_cli.market.corporate_actions import Actions, KnownActions
from densfc_cli.market.days.realized import MEASURES
from densfc_cli.market.series import Series, daily_from_bars

_LARGE_YIELD = 0.2  # of a dividend that may be in another unit than the price


def with_actions(series: Series, known: KnownActions, price_is_adjusted: bool) -> Series:
    """`price_is_adjusted` if its column is named like an adjusted close, which includes the dividends."""
    if known.given is None and known.stored is None:
        if known.listed and series.is_dated and not price_is_adjusted:
            _report_listed(series, known.listed)
        return series
    if not series.is_dated or np.isnan(series.daily["close"]).all():
        raise InputError(
            f"{series.name} has no dated prices, and so takes no splits or dividends. Pass prices, or drop --actions."
        )
    given = _with_a_return(series.daily, known.given or Actions.none())
    actions = given.over(_with_a_return(series.daily, known.stored or Actions.none()))
    if price_is_adjusted and actions.dividends.any():
        series.remarks.notes.append("the price is an adjusted close, so its dividends were not added again")
        actions = actions.without_dividends()
    actions = replace(actions, splits=np.where(_are_reflected(series, actions), 1.0, actions.splits))
    actions = actions[(actions.splits != 1) | (actions.dividends != 0)]
    _review_dividends(series, actions)
    splits = counted(int((actions.splits != 1).sum()), "split")
    dividends = counted(int((actions.dividends != 0).sum()), "dividend")
    series.remarks.notes.append(f"the returns are total returns, with {splits} and {dividends}")
    return _applied(series, actions)


def _with_a_return(daily: Table, actions: Actions) -> Actions:
    """Those that fall in one of the days' returns."""
    actions = actions.on_trading_days(daily["date"])
    return actions[~np.isnan(daily["return"][_days_of(daily, actions)])]


def _days_of(table: Table, actions: Actions) -> IntArray:
    """Each action's day, or the first bar of that day."""
    return np.searchsorted(table["date"], actions.dates)


def _are_reflected(series: Series, actions: Actions) -> BoolArray:
    """Whether the prices reflect each split. One that is too small to tell goes as the last clear one did."""
    days = _days_of(series.daily, actions)
    are_reflected = np.zeros(len(actions), bool)
    last_clear = None
    unsure = []
    for row in np.flatnonzero(actions.splits != 1):
        split = actions.splits[row]
        evidence = split_evidence(series.daily, int(days[row]), split)
        if evidence == "inverted":
            raise InputError(
                f"{series.name}: the split of {split:g} on {actions.dates[row]} looks upside down, since the price "
                f"moved {np.expm1(series.daily['return'][days[row]] / 100):+.0%}.\n"
                f"In --actions, give the new shares for one old: {1 / split:g}."
            )
        if evidence != "in doubt":
            last_clear = evidence
        elif actions.are_stored[row]:
            continue
        elif last_clear is None:
            unsure.append(row)
        are_reflected[row] = last_clear == "reflected"
    if are_reflected.any():
        dates = actions.dates[are_reflected]
        detail = f"the prices already reflect {counted(len(dates), 'split')}, first on {dates[0]}; not applied again"
        series.remarks.add_finding("reflected_splits", dates, "dropped", detail, warns=False)
    if unsure:
        dates = actions.dates[unsure]
        detail = (
            f"applied {counted(len(dates), 'split')} too small for the prices to confirm, first on {dates[0]}; "
            "if they are adjusted for splits, take that out of --actions"
        )
        series.remarks.add_finding("unconfirmed_splits", dates, "kept", detail)
    return are_reflected


def _review_dividends(series: Series, actions: Actions) -> None:
    days = _days_of(series.daily, actions)
    yields = actions.dividends / series.daily["close"][days]
    falls = -np.expm1(series.daily["return"][days] / 100 + np.log(actions.splits))
    # A true special dividend shows in the price.
    is_suspect = (yields > _LARGE_YIELD) & (falls < yields / (1 + yields) / 2)
    if is_suspect.any():
        dates = actions.dates[is_suspect]
        detail = (
            f"{counted(len(dates), 'dividend')} of over {_LARGE_YIELD:.0%} that the price did not fall by, first on "
            f"{dates[0]}; applied, but check that they are in the prices' unit and for the same shares"
        )
        series.remarks.add_finding("large_dividends", dates, "kept", detail)
    elif _reflects_dividends(series.daily, actions):
        dates = actions.dates[actions.dividends != 0]
        detail = (
            "the prices do not fall by the dividends on their ex-dates, and so may include them already; "
            "applied, but if so, pass the prices as traded or drop --actions"
        )
        series.remarks.add_finding("reflected_dividends", dates, "kept", detail)


def _reflects_dividends(daily: Table, actions: Actions) -> bool | None:
    dividends = actions[(actions.dividends != 0) & (actions.splits == 1)]
    return reflects_dividends(daily, _days_of(daily, dividends), dividends.dividends)


def _report_listed(series: Series, listed: Actions) -> None:
    """Say whether the prices reflect the actions in their own file."""
    daily = series.daily
    if np.isnan(daily["close"]).all():
        return
    listed = _with_a_return(daily, listed)
    fix = "pass the file to --actions too for total returns"
    splits = listed[listed.splits != 1]
    cases = [
        split_evidence(daily, int(day), split)
        for day, split in zip(_days_of(daily, splits), splits.splits, strict=True)
    ]
    dates = splits.dates[np.isin(cases, ("as traded", "inverted"))]
    if len(dates):
        detail = f"the prices do not reflect {counted(len(dates), 'split')} that the file lists, first on {dates[0]}"
        series.remarks.add_finding("unapplied_splits", dates, "kept", f"{detail}; {fix}")
    elif "reflected" in cases:
        series.remarks.notes.append(
            f"the prices already reflect the {counted(len(splits), 'split')} that the file lists"
        )
    elif cases:
        series.remarks.notes.append(f"the splits that the file lists are too small to show in the prices; {fix}")
    if count := int((listed.dividends != 0).sum()):
        dividends = f"the {counted(count, 'dividend')} that the file lists"
        notes = {
            True: f"the prices already reflect {dividends}",
            False: f"the prices do not reflect {dividends}; {fix}",
            None: f"the prices do not show whether they reflect {dividends}; if they are as traded, {fix}",
        }
        series.remarks.notes.append(notes[_reflects_dividends(daily, listed)])


def _applied(series: Series, actions: Actions) -> Series:
    days = _days_of(series.daily, actions)
    gains = actions.log_gains(series.daily["close"][days])
    if series.bars is None:
        daily = _with_gains(series.daily, actions, gains, ("return", "overnight"))
        _forget_measures(series, daily, days[~actions.are_stored])
        return replace(series, daily=daily)
    bars = _with_gains(series.bars, actions, gains, ("return",))
    daily = _with_gains(series.daily, actions, gains, ())
    return replace(series, bars=bars, daily=replace(daily, columns=daily.columns | daily_from_bars(bars).columns))


def _with_gains(table: Table, actions: Actions, gains: FloatArray, returns: tuple[str, ...]) -> Table:
    """With the gains added to these columns of returns, and with the columns `split` and `dividend`."""
    rows = _days_of(table, actions)
    columns = dict(table.columns)
    for name in returns:
        columns[name] = columns[name].copy()
        columns[name][rows] += gains
    columns["split"] = np.ones(len(table))
    columns["split"][rows] = actions.splits
    columns["dividend"] = np.zeros(len(table))
    columns["dividend"][rows] = actions.dividends
    return replace(table, columns=columns)


def _forget_measures(series: Series, daily: Table, days: IntArray) -> None:
    """densfc's realized measures include the night, and cannot be corrected for an action without the bars."""
    days = days[daily["bars"][days] > 0]
    if len(days) == 0:
        return
    for name in ("rv", *MEASURES):
        if name in daily.columns:
            daily.columns[name] = daily[name].copy()
            daily[name][days] = np.nan
    detail = (
        f"dropped the realized measures of {counted(len(days), 'day')} with an action, first {daily['date'][days[0]]}; "
        "to keep them, pass the bars"
    )
    series.remarks.add_finding("unadjusted_measures", daily["date"][days], "dropped", detail)
