"""Actions held against the prices: which of them count, and what the user should be told."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, IntArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.screens import any_of
from densfc_cli.core.tables import Table
from densfc_cli.market.actions.evidence import dividends_reflect_split, reflects_dividends, split_evidence
from densfc_cli.market.corporate_actions import Actions
from densfc_cli.market.days.activity import Activity
from densfc_cli.market.series import Series

_CORRECTED_WITHIN = np.timedelta64(4, "D")  # under a week, since some funds pay weekly
_LARGE_YIELD = 0.2  # of a dividend that may be in another unit than the price


def with_a_return(daily: Table, actions: Actions) -> Actions:
    """Those that fall in one of the days' returns."""
    if len(actions) == 0:
        return actions
    actions = actions.on_trading_days(daily["date"])
    if any_of(actions.splits != 1):
        actions = _with_splits_on_active_days(daily, actions)
    return actions[~np.isnan(daily["return"][days_of(daily, actions)])]


def _with_splits_on_active_days(daily: Table, actions: Actions) -> Actions:
    """A split cannot show in a row that only repeats the last, and so shows in the next that does not."""
    active_days = daily["date"][~Activity.of(daily["date"], daily.columns).is_idle]
    next_active = np.searchsorted(active_days, actions.dates)
    is_moved = (actions.splits != 1) & (next_active < len(active_days))
    dates = actions.dates.copy()
    dates[is_moved] = active_days[next_active[is_moved]]
    return replace(actions, dates=dates).on_trading_days(daily["date"])


def without_withdrawn(series: Series, stored: Actions, given: Actions) -> Actions:
    """A file need not repeat the stored actions. But one that it leaves out among others of its kind is withdrawn."""
    if len(stored) == 0:
        return stored

    def are_withdrawn(is_stored: BoolArray, given_dates: DateArray) -> BoolArray:
        if len(given_dates) == 0:
            return np.zeros(len(stored), bool)
        is_covered = (stored.dates >= given_dates[0]) & (stored.dates <= given_dates[-1])
        return np.asarray(is_stored & is_covered & ~np.isin(stored.dates, given_dates))

    splits = are_withdrawn(stored.splits != 1, given.dates[given.splits != 1])
    dividends = are_withdrawn(stored.dividends != 0, given.dates[given.dividends != 0])
    # The same amount a few days from a stored one that the file lacks is that dividend, on its corrected date.
    is_near = np.abs(stored.dates[:, None] - given.dates) <= _CORRECTED_WITHIN
    is_alike = (stored.dividends[:, None] == given.dividends) & (given.dividends != 0)
    dividends |= (is_near & is_alike).any(axis=1) & ~np.isin(stored.dates, given.dates[given.dividends != 0])
    dates = stored.dates[splits | dividends]
    if len(dates):
        detail = (
            f"took out {counted(len(dates), 'stored action')} that --actions moves or leaves out, first on {dates[0]}; "
            "to keep one, list it again"
        )
        series.remarks.add_finding("withdrawn_actions", dates, "dropped", detail)
    return replace(
        stored, splits=np.where(splits, 1.0, stored.splits), dividends=np.where(dividends, 0.0, stored.dividends)
    )


def days_of(table: Table, actions: Actions) -> IntArray:
    """Each action's day, or the first bar of that day."""
    return table["date"].searchsorted(actions.dates)


def reflected_splits(series: Series, actions: Actions) -> BoolArray:
    """Whether the prices reflect each split. One that is too small to tell goes as the last clear one did."""
    days = days_of(series.daily, actions)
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


def review_shares(series: Series, actions: Actions, are_reflected: BoolArray) -> None:
    """Prices and dividends must both be as traded, or both be adjusted for a split."""
    for row in np.flatnonzero((actions.splits != 1) & ~actions.are_stored):
        dividends_reflect = dividends_reflect_split(actions, int(row))
        if dividends_reflect is None or dividends_reflect == are_reflected[row]:
            continue
        adjusted, raw, fix = (
            ("dividends", "prices", "multiply") if dividends_reflect else ("prices", "dividends", "divide")
        )
        detail = (
            f"the {adjusted} seem adjusted for the split on {actions.dates[row]}, and the {raw} are not; "
            f"applied as given, but if so, {fix} the earlier dividends by {actions.splits[row]:g}"
        )
        series.remarks.add_finding("dividends_of_other_shares", actions.dates[[row]], "kept", detail)


def review_dividends(series: Series, actions: Actions) -> None:
    days = days_of(series.daily, actions)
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
    return reflects_dividends(daily, days_of(daily, dividends), dividends.dividends)


def report_listed(series: Series, listed: Actions) -> None:
    """Say whether the prices reflect the actions in their own file."""
    daily = series.daily
    if np.isnan(daily["close"]).all():
        return
    listed = with_a_return(daily, listed)
    fix = "pass the file to --actions too for total returns"
    splits = listed[listed.splits != 1]
    cases = [
        split_evidence(daily, int(day), split) for day, split in zip(days_of(daily, splits), splits.splits, strict=True)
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
