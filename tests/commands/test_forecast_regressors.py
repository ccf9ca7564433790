"""A regressor's way from the file to the model, through the command line."""

import numpy as np
import pandas as pd
import pytest
import regressor_series
from snapshots import inputs

from densfc_cli.cli.main import run

COLUMNS = regressor_series.simulated("gjr", 320)
MODEL = "gjr:x=vix"


def frame():
    prices = 100 * np.exp(np.cumsum(COLUMNS["return"]) / 100)
    return pd.DataFrame({"date": regressor_series.dates_of(320), "VIX": COLUMNS["vix"], "close": prices})


@pytest.fixture
def forecast(tmp_path, capsys):
    """From a table and options to the forecasts, or None; and what was printed."""

    def forecast(table, *options, model=MODEL):
        table.to_csv(tmp_path / "in.csv", index=False)
        output = tmp_path / "out.parquet"
        arguments = [str(tmp_path / "in.csv"), "-m", model, "-o", str(output), "--jobs", "1", "--refit-every", "40"]
        code = run(["forecast", *arguments, *options])
        return pd.read_parquet(output) if code == 0 else None, " ".join(capsys.readouterr().err.split())

    return forecast


@pytest.fixture(scope="module")
def expected():
    series = regressor_series.series_of({name: values[1:] for name, values in COLUMNS.items()})
    return regressor_series.run(series, MODEL, refit_every=40)["forecasts"]["var_99"]


LAYOUTS = {
    "named": lambda table: table,
    "price of unknown name": lambda table: table.rename(columns={"close": "SPX"}),
    "newest first": lambda table: table[::-1],
    "wide": lambda table: table.rename(columns={"close": "AAA"}).assign(BBB=table["close"][::-1].to_numpy()),
    "long": lambda table: pd.concat([table.assign(symbol="AAA"), table.assign(symbol="BBB", VIX=table["close"])]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_column_is_carried_beside_the_prices_and_is_no_symbol(forecast, expected, layout):
    table, _ = forecast(LAYOUTS[layout](frame()))
    assert set(table["symbol"]) in ({"in"}, {"AAA", "BBB"})
    np.testing.assert_allclose(table["var_99"][table["symbol"] != "BBB"], expected, rtol=1e-4)


def test_an_unknown_column_gets_the_list_of_columns(forecast):
    table, text = forecast(frame(), model="gjr:x=vol")
    assert table is None and "has no column 'vol' for x=. Choose from VIX, close" in text


def test_a_regressor_is_the_price_only_on_the_users_word(forecast):
    table, text = forecast(frame(), model="egarch:x=close")
    assert table is None and "Pass --column price=close if it is both" in text
    assert forecast(frame(), "--column", "price=close", "--latest", model="egarch:x=close")[0] is not None


def test_a_bad_cell_is_named_and_a_code_may_be_declared(forecast):
    table = frame().astype({"VIX": object})
    table.loc[7, "VIX"] = "closed"
    assert "line 9" in forecast(table)[1]
    assert "'vix' has no value on 1 day, first 2010-01-13" in forecast(table, "--missing", "closed")[1]


def test_update_notices_a_revised_column(forecast):
    revised = frame()
    revised.loc[280, "VIX"] *= 3
    full, _ = forecast(revised)
    forecast(frame()[:300])
    updated, text = forecast(revised, "--update")
    np.testing.assert_array_equal(updated["var_99"], full["var_99"])
    assert "restated" in text


def test_bars_give_their_realized_measures_and_no_other_column(forecast):
    bars = inputs.equity_bars().assign(vix=20.0)
    options = ("--label", "end", "--closed", "--latest")
    assert forecast(bars, *options, model="gjr:x=rv+bipower")[0]["status"].tolist() == ["ok"]
    assert "is intraday, and its days have no 'vix' for x=. Choose from rv" in forecast(bars, *options)[1]


def test_a_model_that_ignores_the_events_says_which_key_uses_them(forecast, tmp_path):
    events = tmp_path / "events.csv"
    frame()[COLUMNS["is_report"]][["date"]].to_csv(events, index=False)
    options = ("--latest", "--events", str(events))
    assert "--events is ignored by gjr; " in forecast(frame(), *options, model="gjr")[1]
    assert "ignored" not in forecast(frame(), *options, model="gjr:events=true")[1]
    assert "Pass --events FILE" in forecast(frame(), model="gjr:events=true")[1]
