"""Inputs from bursts of news some quarters before. Firms report on much the same days each year, listed or not."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.models.returns.pretrained.averages import average, average_where
from densfc_cli.models.returns.pretrained.features import Feature, State

# Each input sums the day after the origin's date so many weeks before.
_WEEKS_BACK = {
    "a_year": (52,),
    "two_years": (104,),
    "older_years": (156, 208),
    "a_quarter": (13,),
    "quarters": (26, 39, 65, 78, 91),
    "a_week_off": (12, 14, 51, 53, 105),
}
_QUARTERS = (13, 26, 39, 52, 104)
_SPANS = {"around": (-1, 2), "week": (1, 6), "fortnight": (6, 15)}  # of days, counted from that day
_RELIABILITY_HALF_LIFE = 8  # bursts


def recurrence_features(state: State) -> Iterator[Feature]:
    numbers = state.days.dates.astype(np.int64)
    origins = state.origins
    news = _news(state)

    def day_after(rows: IntArray, weeks: tuple[int, ...]) -> IntArray:
        """[week, row]. It is 0 where the window does not reach back so far, and the first day has no news."""
        return np.asarray(np.searchsorted(numbers, numbers[rows] - 7 * np.array(weeks)[:, None], side="right"))

    # Once the quarter's news is out, no more is due.
    is_pending = np.exp(-25 * average(news, 8)[origins])
    # Whether this asset's bursts have recurred.
    is_burst = news > 0.5
    bursts = np.flatnonzero(is_burst)
    foretold = np.zeros(len(news))
    foretold[bursts] = _total(news[day_after(bursts - 1, (13, 26, 52))])
    reliability = average_where(is_burst, foretold, _RELIABILITY_HALF_LIFE, 2)[origins]
    yield "news_pending", is_pending
    yield "news_reliability", reliability

    due = np.zeros(len(origins))
    for name, weeks in _WEEKS_BACK.items():
        then = _total(news[day_after(origins, weeks)])
        due += then / np.sqrt(len(weeks))
        yield f"news_{name}_before", then * is_pending
    yield "news_due_before", np.log1p(due) * is_pending
    yield "news_surely_due_before", np.log1p(due) * is_pending * reliability

    totals = np.append(0.0, np.cumsum(news))
    next_day = day_after(origins, _QUARTERS)
    for name, (first, stop) in _SPANS.items():
        sums = totals[np.clip(next_day + stop, 0, origins + 1)] - totals[np.clip(next_day + first, 0, origins + 1)]
        yield f"news_{name}_before", np.log1p(_total(sums * (next_day > 0))) * is_pending


def _news(state: State) -> FloatArray:
    """From 0 to 1, how much each day looks like one of a report: a gap, a large move and a burst of volume."""
    nights = np.nan_to_num(np.abs(state.days.overnight)) / state.last_unit
    evidence = 2.0 * np.log1p(np.abs(state.full_z)) + 2.0 * np.log1p(nights) + 3.0 * state.volume_surprise
    # Each missing input would have added its part.
    threshold = 3.0 + 1.0 * ~np.isnan(state.days.overnight) + 1.3 * (state.days.volume > 0)
    news = special.expit(2 * (evidence - threshold))
    news[0] = 0.0
    return np.asarray(news)


def _total(terms: FloatArray) -> FloatArray:
    """Over the first axis, in one order however many columns there are."""
    return np.asarray(np.cumsum(terms, axis=0)[-1])
