"""A result feeds the next function as its file would, or else there is a warning."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from densfc_cli import api

pytestmark = pytest.mark.filterwarnings("error::densfc_cli.api.DensfcWarning")
THANKSGIVING = datetime.date(2024, 11, 28)  # which only the exchange's calendar tells from a trading day
DAY_AFTER = datetime.date(2024, 11, 29)


def next_days(data, **keywords):
    forecasts = api.forecast(data, models="ewma", latest=True, **keywords)
    return dict(zip(forecasts["symbol"], forecasts["date"], strict=True))


@pytest.fixture
def chip(long_prices):
    return api.ingest(long_prices, symbols="SIM-CHIP", calendar="XNYS", date_to="2024-11-27", output="chip.parquet")


def test_bars_to_scores_as_through_files(densfc, samples):
    file = samples / "equity_5min.parquet"
    bars = api.ingest(file, calendar="XNYS")
    forecasts = [api.forecast(bars, models=model, refit_every=50) for model in ("ewma", "ar-rv")]
    densfc("ingest", file, "--calendar=XNYS", "-o", "bars.parquet")
    densfc("forecast", "bars.parquet", "-m", "ewma", "-m", "ar-rv", "--refit-every=50", "-o", "f.parquet")
    densfc("evaluate", "f.parquet", "--from=2024-06-03", "-o", "scores", "--format=parquet")
    joined = pd.concat(forecasts)
    filtered = joined[joined["date"] >= datetime.date(2024, 6, 3)]
    retyped = filtered.astype({"date": "M8[ns]", "model": "category"}).set_index(["date", "model"])
    for tables in (api.evaluate(forecasts, date_from="2024-06-03"), api.evaluate(filtered), api.evaluate(retyped)):
        for name, table in tables.items():
            pd.testing.assert_frame_equal(table, pd.read_parquet(f"scores/{name}.parquet"), check_exact=True)


def test_the_calendar_survives_filters_and_pickles_in_another_process(chip, monkeypatch):
    monkeypatch.setattr("densfc_cli.api._provenance._returned", [])
    for data in (chip, chip[20:], pickle.loads(pickle.dumps(chip))):
        assert next_days(data) == {"SIM-CHIP": DAY_AFTER}


def test_the_calendar_survives_a_file_that_pandas_saves(chip):
    chip[20:].to_parquet("saved.parquet")
    assert next_days("saved.parquet") == {"SIM-CHIP": DAY_AFTER}
    chip[["symbol", "date", "close"]].to_parquet("plain.parquet")
    assert next_days("plain.parquet") == {"SIM-CHIP": THANKSGIVING}
    with pytest.raises(api.DensfcError, match="lacks densfc's metadata"):
        api.ingest(chip, append=True, output="saved.parquet")


def test_forecasts_that_pandas_saves_are_scored_as_they_were(chip):
    forecasts = api.forecast(chip, models="ewma")
    forecasts.to_parquet("saved.parquet")
    for keywords in ({}, {"outcomes": chip}):
        scores = (api.evaluate(data, **keywords)["scores"] for data in ("saved.parquet", forecasts))
        pd.testing.assert_frame_equal(*scores, check_exact=True)


def test_each_symbol_keeps_its_calendar_in_a_concatenation(chip, long_prices):
    soft = api.ingest(long_prices, symbols="SIM-SOFT", date_to="2024-11-27", output="soft.parquet")
    joined = pd.concat([chip[10:], soft]).sort_values("date", kind="stable")
    assert not joined.attrs
    assert next_days(joined) == next_days(["chip.parquet", "soft.parquet"])
    assert next_days(joined) == {"SIM-CHIP": DAY_AFTER, "SIM-SOFT": THANKSGIVING}


def test_a_result_with_side_tables_stands_for_its_main_one(long_prices):
    tables = api.forecast(api.ingest(long_prices, quality=True), models="ewma", params=True)
    pd.testing.assert_frame_equal(tables["forecasts"], api.forecast(long_prices, models="ewma"))
    assert len(api.evaluate(tables)["scores"])


def test_results_survive_polars(chip):
    polars = pytest.importorskip("polars")
    forecasts = api.forecast(polars.from_pandas(chip), models="ewma")
    pd.testing.assert_frame_equal(forecasts, api.forecast("chip.parquet", models="ewma"))
    scores = api.evaluate(polars.from_pandas(forecasts).lazy())["scores"]
    pd.testing.assert_frame_equal(scores, api.evaluate(forecasts)["scores"], check_exact=True)


def test_a_lost_calendar_is_warned_of_and_the_advice_works(chip, monkeypatch):
    monkeypatch.setattr("densfc_cli.api._provenance._returned", [])
    read_back = pd.read_parquet("chip.parquet"), pq.read_table("chip.parquet")
    for data in (*read_back, chip.assign(symbol="X"), chip[["symbol", "date", "close"]]):
        with pytest.warns(api.DensfcWarning, match="pass `calendar`"):
            next_days(data)
        assert list(next_days(data, calendar="XNYS").values()) == [DAY_AFTER]


def test_rows_that_were_ingested_with_two_calendars_are_in_doubt(chip, long_prices):
    api.ingest(long_prices, symbols="SIM-CHIP")
    with pytest.warns(api.DensfcWarning, match="which calendar"):
        next_days(pd.read_parquet("chip.parquet"))


def test_total_returns_are_not_scored_on_prices_in_silence(long_prices, monkeypatch):
    actions = pd.DataFrame({"symbol": ["SIM-CHIP"], "date": ["2024-12-16"], "dividend": [0.5]})
    days = api.ingest(long_prices, actions=actions)
    joined = pd.concat([api.forecast(days, models=model) for model in ("ewma", "hs")])
    unscored = joined.assign(observed=np.nan)
    with pytest.raises(api.InputError, match="forecasts total returns"):
        api.evaluate(unscored, outcomes=long_prices)
    monkeypatch.setattr("densfc_cli.api._provenance._returned", [])
    with pytest.warns(api.DensfcWarning, match="whether its returns are total returns"):
        api.evaluate(unscored, outcomes=long_prices)
    assert len(api.evaluate(joined, outcomes=days)["scores"])
