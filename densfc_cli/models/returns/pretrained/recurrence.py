"""Inputs from bursts of news some quarters before. Firms report on much the same days each year, listed or not."""

from collections.abc import Iterator

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.kernels import inner, kernel
from densfc_cli.models.returns.pretrained.averages import decay_of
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
_FORETELLING_WEEKS = (13, 26, 52)
_BURST = 0.5  # of news, at least
_RELIABILITY_DECAY = decay_of(8)  # bursts
_RELIABILITY_PRIOR_BURSTS = 2

_WEEKS = np.concatenate(list(_WEEKS_BACK.values()))
_INPUT_OF_WEEK = np.repeat(np.arange(len(_WEEKS_BACK)), [len(weeks) for weeks in _WEEKS_BACK.values()])
_SPAN_EDGES = np.array(list(_SPANS.values()))
_NAMES_OF_WEEKS = tuple(f"news_{name}_before" for name in _WEEKS_BACK)
_NAMES_OF_SPANS = tuple(f"news_{name}_before" for name in _SPANS)


def recurrence_features(state: State) -> Iterator[Feature]:
    origins = state.origins
    news = np.ascontiguousarray(state.signals["news"])
    numbers = (state.days.dates - state.days.dates[0]).view(np.int64)
    days_until = np.empty(numbers[-1] + 1, np.int64)
    totals = np.empty(len(news) + 1)
    reliability = np.empty(len(news))
    _accumulate(news, numbers, days_until, totals, reliability)
    then = np.zeros((len(_WEEKS_BACK), len(origins)))
    around = np.zeros((len(_SPANS), len(origins)))
    _look_back(news, numbers, days_until, totals, origins, then, around)

    # Once the quarter's news is out, no more is due.
    is_pending = np.exp(-25 * state.average("news"))
    yield "news_pending", is_pending
    yield "news_reliability", reliability[origins]
    yield _NAMES_OF_WEEKS, then * is_pending
    due = sum(sums / len(weeks) ** 0.5 for sums, weeks in zip(then, _WEEKS_BACK.values(), strict=True))
    still_due = np.log1p(due) * is_pending
    yield "news_due_before", still_due
    yield "news_surely_due_before", still_due * reliability[origins]
    yield _NAMES_OF_SPANS, np.log1p(around) * is_pending


@inner
def _day_after(days_until: IntArray, number: int, weeks: int) -> int:
    """The first day after the date so many weeks back. It is 0, which has no news, if the window is too short."""
    return int(days_until[number - 7 * weeks]) if number >= 7 * weeks else 0


@kernel
def _accumulate(
    news: FloatArray, numbers: IntArray, days_until: IntArray, totals: FloatArray, reliability: FloatArray
) -> None:
    """`numbers` are the dates, from 0. Fill in how many days lie up to each date, and the news before each day.

    The reliability is how far this asset's bursts were foretold by the news of earlier quarters.
    """
    totals[0] = 0.0
    foretold = 0.0
    weight = 0.0
    for day in range(len(news)):
        for number in range(numbers[max(day - 1, 0)], numbers[day]):
            days_until[number] = day
        days_until[numbers[day]] = day + 1
        totals[day + 1] = totals[day] + news[day]
        if news[day] > _BURST:
            foretold *= _RELIABILITY_DECAY
            for weeks in _FORETELLING_WEEKS:
                foretold += news[_day_after(days_until, numbers[day - 1], weeks)]
            weight = _RELIABILITY_DECAY * weight + 1.0
        reliability[day] = foretold / (weight + _RELIABILITY_PRIOR_BURSTS)


@kernel
def _look_back(
    news: FloatArray,
    numbers: IntArray,
    days_until: IntArray,
    totals: FloatArray,
    origins: IntArray,
    then: FloatArray,
    around: FloatArray,
) -> None:
    """Add to `then` the news of each of _WEEKS_BACK, and to `around` that of each of _SPANS in earlier quarters."""
    for index in range(len(origins)):
        origin = origins[index]
        for week in range(len(_WEEKS)):
            then[_INPUT_OF_WEEK[week], index] += news[_day_after(days_until, numbers[origin], _WEEKS[week])]
        for weeks in _QUARTERS:
            day = _day_after(days_until, numbers[origin], weeks)
            if day == 0:
                continue
            for span in range(len(_SPAN_EDGES)):
                first = min(day + _SPAN_EDGES[span, 0], origin + 1)
                stop = min(day + _SPAN_EDGES[span, 1], origin + 1)
                around[span, index] += totals[stop] - totals[first]
