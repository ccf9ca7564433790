import pandas as pd
import pytest


@pytest.fixture
def long_prices(samples):
    """Two stocks' closes on 320 days."""
    panel = pd.read_csv(samples / "panel.csv", parse_dates=["date"])
    stocks = panel[panel["symbol"].isin(["SIM-CHIP", "SIM-SOFT"])]
    return stocks.groupby("symbol").tail(320)[["symbol", "date", "close"]].reset_index(drop=True)


@pytest.fixture(autouse=True)
def fresh_process(monkeypatch, tmp_path):
    """In an empty folder, and with no results of other tests remembered."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("densfc_cli.api._provenance._returned", [])
