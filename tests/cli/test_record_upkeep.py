"""What a team does to a nightly record: it accepts a change, pins an edition, adds a model, loses a symbol."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, daily, save, weekdays
from simulated_panels import Panel

from densfc_cli.backtest import fingerprint

DAYS = weekdays("2023-01-02", 300)
PANEL = pd.concat([daily(300, DAYS[0], seed).assign(symbol=f"S{seed}") for seed in range(3)], ignore_index=True)
FLAGS = pytest.mark.parametrize("flag", ["--update", "--keep-published"])
FIRST_EDITION = "-m", "auto:edition=1,as=auto"


@pytest.fixture
def night(densfc):
    """Run on the rows up to a day, and give the mail."""

    def run(rows, day, *options, out="f.parquet", code=0):
        name = save(rows[rows["date"].astype(str) <= DAYS[day]])
        return densfc("forecast", name, "--jobs", 1, "-q", "-o", out, *options, code=code).err

    return run


def origins(symbol, model="auto"):
    rows = pd.read_parquet("f.parquet").query(f"symbol == '{symbol}' and model == '{model}'")
    return rows["origin"].astype(str).tolist()


def changed(rows, column, factor, first, last=None, symbol="S1"):
    dates = rows["date"].astype(str)
    is_changed = (rows["symbol"] == symbol) & dates.between(DAYS[first], DAYS[last or first])
    return rows.assign(**{column: rows[column] * np.where(is_changed, factor, 1)})


@FLAGS
def test_the_rows_that_a_strict_error_names_release_the_symbol_on_any_later_night(night, flag):
    options = flag, "--strict", "--start", DAYS[280], "--accept", save("symbol,first,last,check\n", "ok.csv")
    night(PANEL, 290, *options)
    rows = changed(PANEL, "close", 1.01, 288)
    error = night(rows, 291, *options, code=3)
    assert "Its stored rows stay as they are until you mend or accept that" in error
    assert night(rows, 292, *options, code=3) == error
    assert origins("S1")[-1] == DAYS[290] and origins("S0")[-1] == DAYS[292]
    Path("ok.csv").write_text("\n".join(["symbol,first,last,check", *re.findall(r"S1,[-\d,]+[a-z_]+", error)]))
    assert night(rows, 293, *options) == ""
    assert origins("S1") == origins("S0")
    assert "S1: in f.parquet" in night(changed(rows, "close", 1.01, 292), 294, *options, code=3)


@FLAGS
@pytest.mark.parametrize(("strict", "code"), [((), 0), (("--strict",), 3)])
def test_a_symbol_that_leaves_the_input_is_told_once_and_holds_back_no_other(night, flag, strict, code):
    options = flag, "--latest", *strict
    night(PANEL, 290, *options)
    assert night(PANEL, 291, *options, "--exclude", "S1") == ""
    rest = PANEL[PANEL["symbol"] != "S1"]
    assert "S1: has left the input" in night(rest, 292, *options, code=code)
    assert night(rest, 293, *options) == ""
    assert origins("S1") == [DAYS[290]] and origins("S0")[-1] == DAYS[293]
    night(PANEL, 294, *options)
    assert origins("S1") == origins("S0")
    assert "S1: has left the input" in night(rest, 295, *options, code=code)


def test_a_symbol_that_stops_and_then_leaves_is_told_once(night):
    options = "--keep-published", "--latest"
    night(PANEL, 290, *options)
    is_s1 = PANEL["symbol"] == "S1"
    assert "S1: has stopped" in night(PANEL[~is_s1 | (PANEL["date"].astype(str) <= DAYS[290])], 291, *options)
    assert night(PANEL[~is_s1], 292, *options) == ""


@FLAGS
def test_a_record_of_the_first_edition_goes_on_under_its_name(night, monkeypatch, flag):
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "__version__", "0.2.0")
        patch.setattr("densfc_cli.models.returns.auto.Auto.is_pretrained", False)
        night(PANEL, 290, "--update", "--start", DAYS[288])
    assert night(PANEL, 291, flag, "--latest", "--strict", *FIRST_EDITION) == ""
    night(PANEL, 291, "--start", DAYS[288], *FIRST_EDITION, out="full.parquet")
    assert pd.read_parquet("f.parquet")["var_99"].equals(pd.read_parquet("full.parquet")["var_99"])
    assert "was written with -m auto:edition=1" in night(PANEL, 292, flag, "--latest", code=1)
    told = night(PANEL, 292, flag, "--latest", "-m", "auto:edition=2,as=auto")
    assert told.count("restated 5 of 5") == (3 if flag == "--update" else 0)


@FLAGS
def test_a_new_listing_goes_on_through_an_upgrade_a_second_model_and_its_250th_day(night, monkeypatch, flag):
    rows = PANEL[(PANEL["symbol"] != "S1") | (PANEL["date"].astype(str) >= DAYS[40])]
    options = flag, "--latest", "--refit-every", 5, "--params", "p.parquet"
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "__version__", "0.0.1")
        night(rows, 286, *options)
    assert night(rows, 287, *options) == ""
    for day in (288, 289, 290, 292):
        assert night(rows, day, *options, "-m", "auto", "-m", "ewma") == ""
    assert origins("S1") == list(DAYS[286:293])
    assert origins("S1", "ewma") == list(DAYS[290:293])
    night(rows, 292, "--start", DAYS[287], "--refit-every", 5, out="full.parquet")
    record = pd.read_parquet("f.parquet").query("model == 'auto'")
    assert record["var_99"].tolist() == pd.read_parquet("full.parquet")["var_99"].tolist()


def test_a_revision_does_not_bring_back_the_years_old_warnings(night):
    rows = changed(PANEL.assign(volume=1e6), "close", 0.75, 265, 299)
    options = "--keep-published", "--latest"
    assert "jumps" in night(rows, 265, *options)
    night(rows, 290, *options)
    rows = changed(rows, "volume", 1.1, 290)
    assert night(rows, 291, *options) == ""
    (line,) = night(changed(rows, "close", 1.01, 290), 292, *options).splitlines()
    assert "corrected the outcome" in line


@pytest.mark.parametrize(("day", "factor", "is_told"), [(290, 1.2, False), (290, 2, True), (287, 1.2, True)])
def test_only_a_recent_and_modest_revision_of_volume_is_routine(densfc, day, factor, is_told):
    rows = PANEL.assign(volume=1e6)
    arguments = "--append", "-q", "--jobs", 1, "-o", "prices.parquet"
    densfc("ingest", save(rows[rows["date"].astype(str) <= DAYS[290]]), *arguments)
    told = densfc("ingest", save(changed(rows, "volume", factor, day)), *arguments).err
    assert ("S1: the input revises 1 day" in told) if is_told else told == ""
    assert pd.read_parquet("prices.parquet")["volume"].max() == factor * 1e6


@pytest.mark.parametrize("decimals", [15, 6, 4, 2])
def test_a_split_with_ranges_and_volume_is_no_revision_even_if_a_close_then_repeats(densfc, decimals):
    rows = pd.read_csv(Panel.lifelike(symbols=1, days=300).write("panel.csv"))
    prices = ["open", "high", "low", "close"]
    rows.loc[280, "close"] = rows.loc[279, "close"] + 10.0**-decimals
    rows.loc[280, ["high", "low"]] = rows.loc[280, prices].max(), rows.loc[280, prices].min()
    arguments = "--update", "-q", "-o", "f.parquet"
    densfc("forecast", save(rows[:-1]), *arguments)
    rows[prices] = (rows[prices] / 3).round(decimals)
    rows["volume"] *= 3
    assert densfc("forecast", save(rows), *arguments).err == ""
    densfc("forecast", "in.csv", "-o", "full.parquet")
    assert_same_files("f.parquet", "full.parquet")
    rows.loc[290, "high"] *= 1.002
    assert f"of 50 forecasts, first for {rows.date[291]}" in densfc("forecast", save(rows), *arguments).err


def test_evaluate_marks_the_scores_that_a_record_interpolated(densfc, night):
    options = "--keep-published", "--start", DAYS[200], "-m", "auto", "-m", "ewma", "--symbols", "S1"
    night(PANEL, 290, *options)
    densfc("evaluate", "f.parquet", "-o", "out", "--format", "csv")
    assert not pd.read_csv("out/scores.csv")["approximate"].any()
    night(changed(PANEL, "close", 1.01, 288), 291, *options)
    densfc("evaluate", "f.parquet", "-o", "out", "--format", "csv")
    scores = pd.read_csv("out/scores.csv").set_index("model")
    assert scores["approximate"].to_dict() == {"auto": True, "ewma": False}
    assert "interpolated from quantiles for 2 forecasts" in scores["note"]["auto"]
