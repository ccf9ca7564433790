"""A series' returns with its splits and dividends. Its prices stay as they traded."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.tables import Table
from densfc_cli.market.actions.review import (
    days_of,
    reflected_splits,
    report_listed,
    review_dividends,
    review_shares,
    with_a_return,
    without_withdrawn,
)
from densfc_cli.market.corporate_actions import Actions, KnownActions
from densfc_cli.market.days.realized import MEASURES
from densfc_cli.market.series import Series, daily_from_bars


def with_actions(series: Series, known: KnownActions, price_is_adjusted: bool) -> Series:
    """`price_is_adjusted` if its column is named like an adjusted close, which includes the dividends."""
    if known.given is None and known.stored is None:
        if known.listed and series.is_dated and not price_is_adjusted:
            report_listed(series, known.listed)
        return series
    if not series.is_dated or np.isnan(series.daily["close"]).all():
        raise InputError(
            f"{series.name} has no dated prices, and so takes no splits or dividends. Pass prices, or drop --actions."
        )
    given = with_a_return(series.daily, known.given or Actions.none())
    stored = with_a_return(series.daily, known.stored or Actions.none())
    actions = given.over(without_withdrawn(series, stored, given))
    if price_is_adjusted and actions.dividends.any():
        series.remarks.notes.append("the price is an adjusted close, so its dividends were not added again")
        actions = actions.without_dividends()
    are_reflected = reflected_splits(series, actions)
    review_shares(series, actions, are_reflected)
    actions = replace(actions, splits=np.where(are_reflected, 1.0, actions.splits))
    actions = actions[(actions.splits != 1) | (actions.dividends != 0)]
    review_dividends(series, actions)
    splits = counted(int((actions.splits != 1).sum()), "split")
    dividends = counted(int((actions.dividends != 0).sum()), "dividend")
    series.remarks.notes.append(f"the returns are total returns, with {splits} and {dividends}")
    return _applied(series, actions)


def _applied(series: Series, actions: Actions) -> Series:
    days = days_of(series.daily, actions)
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
    rows = days_of(table, actions)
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
