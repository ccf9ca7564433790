"""A fingerprint tells the first year in which any array of a history has changed."""

import json
from dataclasses import replace

import numpy as np
import pytest

from densfc_cli.backtest.fingerprint import Fingerprint
from densfc_cli.models.history import History

DATES = np.delete(np.arange("2019-12-20", "2023-01-10", dtype="M8[D]"), np.s_[378:743])  # none in 2021
DAYS = len(DATES) - 1
IN_2022 = 500
FIRST_OF_2022 = 378


def history():
    random = np.random.default_rng(0)
    inputs = {"volume": random.integers(1, 9, DAYS) * 100.0, "rv": np.full(DAYS, np.nan)}
    bars = random.normal(size=3 * DAYS)
    known_ahead = {"reports": np.zeros(DAYS + 1, bool)}
    return History(random.normal(size=DAYS), DATES, inputs, known_ahead, bars, 3 * np.arange(DAYS + 1))


def stored(steps=DAYS - 3):
    return Fingerprint.from_json(json.loads(json.dumps(Fingerprint.of(history().between(0, steps, 1)).as_json())))


def test_later_days_and_other_bits_of_nan_change_nothing():
    later = history()
    later.inputs["rv"][:] = -later.inputs["rv"]
    later.values[-3:] = 0
    later.inputs["new"] = np.ones(DAYS)
    assert stored().compare(later) == stored().compare_values(later) == (DAYS - 3, None)


@pytest.mark.parametrize(
    "change", [np.negative, np.flip, lambda pair: np.nextafter(pair, 9), lambda pair: 2 * pair, lambda pair: np.nan]
)
@pytest.mark.parametrize(("name", "place"), [("values", 1), ("inputs.volume", 1), ("bar_returns", 3)])
def test_any_change_of_two_numbers_tells_its_year(name, place, change):
    revised = history()
    pair = revised.arrays()[name][place * IN_2022 :][:2]
    pair[:] = change(pair.copy())
    assert stored().compare(revised) == (FIRST_OF_2022, "2022")
    assert stored().compare_values(revised)[1] == ("2022" if name == "values" else None)


def test_events_bars_that_change_their_day_and_lost_days_are_told():
    with_event = history()
    with_event.known_ahead["reports"][IN_2022] = True
    regrouped = history()
    regrouped.bar_edges[IN_2022] += 1
    assert stored().compare(with_event) == stored().compare(regrouped) == (FIRST_OF_2022, "2022")
    assert stored().compare(replace(history(), inputs={})) == (0, "2019")
    assert stored().compare(history().between(20, DAYS)) == (0, "2019")
    assert stored().compare(history().between(0, IN_2022)) == (FIRST_OF_2022, "2022")
    assert stored(5).compare(history().between(20, DAYS)) == (0, "2019")
