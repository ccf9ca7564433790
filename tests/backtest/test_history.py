"""A model can ask for daily inputs and for what is known in advance, and `--update` checks whatever it gets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, daily, save, weekdays

from densfc_cli.backtest.targets import returns
from densfc_cli.distributions.laws import LocationScale
from densfc_cli.models import registry
from densfc_cli.models.base import Model
from densfc_cli.models.history import History

DAYS = weekdays("2023-09-01", 110)
PRICES = daily(110, DAYS[0]).assign(volume=np.random.default_rng(0).uniform(0.5, 2, 110))


@dataclass(frozen=True)
class Probe(Model):
    """Its sd is the origin's volume, and its mean the next day's weekday and event."""

    inputs = ("volume",)

    def predict(self, history, windows, estimates):
        ahead = sum(values[windows.stop] for values in history.known_ahead.values())
        return LocationScale.normal(ahead / 10, history.inputs["volume"][windows.stop - 1])


@pytest.fixture
def forecast(densfc, monkeypatch):
    monkeypatch.setitem(registry.MODELS, "probe", "probe:Probe")
    model_class = registry.model_class
    monkeypatch.setattr(registry, "model_class", lambda name: Probe if name == "probe" else model_class(name))
    return lambda rows, name, *options: densfc("forecast", save(rows), "--window", 60, "-o", name, *options)


def test_a_cut_history_keeps_what_is_known_ahead_and_no_later_input():
    steps = np.arange(12)
    whole = History(1.0 * steps[:10], steps.astype("M8[D]"), {"volume": steps[:10]}, {"event": steps})
    cut = whole.between(3, 7, ahead=2)
    assert cut.offset == 3 and cut.values.tolist() == cut.inputs["volume"].tolist() == [3, 4, 5, 6]
    assert cut.known_ahead["event"].tolist() == cut.dates.astype(int).tolist() == [3, 4, 5, 6, 7, 8]


def test_a_model_reads_the_origins_input_and_the_next_days_weekday(forecast):
    forecast(PRICES, "f.parquet", "-m", "probe")
    table = pd.read_parquet("f.parquet")
    np.testing.assert_allclose(table["sd"], PRICES["volume"][60:])
    np.testing.assert_allclose(table["mean"], pd.to_datetime(table["date"]).dt.day_of_week / 10)


def test_a_revised_input_is_noticed_only_if_a_model_uses_it(forecast):
    revised = PRICES.assign(volume=PRICES["volume"].where(PRICES.index != 95, 3.0))
    for model, is_noticed in (("probe", True), ("ewma", False)):
        forecast(PRICES, "grown.parquet", "-m", model)
        assert ("2024 was revised" in forecast(revised, "grown.parquet", "-m", model, "--update").err) == is_noticed
        forecast(revised, "full.parquet", "-m", model)
        assert_same_files("grown.parquet", "full.parquet")


def test_a_changed_date_that_was_known_ahead_is_noticed(forecast, monkeypatch):
    monkeypatch.setitem(returns.KNOWN_AHEAD, "event", lambda dates: dates == np.datetime64(DAYS[100], "D"))
    forecast(PRICES, "grown.parquet", "-m", "probe")
    monkeypatch.setitem(returns.KNOWN_AHEAD, "event", lambda dates: dates == np.datetime64(DAYS[101], "D"))
    assert "2024 was revised" in forecast(PRICES, "grown.parquet", "-m", "probe", "--update").err
    forecast(PRICES, "full.parquet", "-m", "probe")
    assert_same_files("grown.parquet", "full.parquet")


def test_a_model_that_joins_with_a_new_input_is_no_revision(forecast):
    forecast(PRICES[:100], "grown.parquet", "-m", "ewma")
    assert "Warning" not in forecast(PRICES, "grown.parquet", "-m", "ewma", "-m", "probe", "--update").err
