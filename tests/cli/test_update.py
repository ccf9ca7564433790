"""`forecast --update` gives the tables of a full run, and computes only what they lack."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from market_files import assert_same_files, bars, daily, save, weekdays

from densfc_cli.backtest import fingerprint, tables

DAYS = weekdays("2023-09-01", 110)
PRICES = daily(110, DAYS[0]).assign(volume=np.random.default_rng(0).lognormal(10, 0.3, 110))
PANEL = pd.concat([daily(110, DAYS[0], seed).assign(symbol=f"S{seed}") for seed in range(5)])
JOBS = {
    "returns": (PRICES, ["-m", "garch", "-m", "hs", "--refit-every", 4]),
    "a pool, days ahead": (
        PRICES,
        ["-m", "pool:members=ewma+hs,as=p", "-m", "ewma", "--horizon", 3, "--start", DAYS[95]],
    ),
    "bars": (bars(DAYS), ["-m", "ufnp", "-m", "auto"]),
    "levels": (PRICES, ["--target", "volume", "--horizon", 2, "--start", DAYS[90]]),
    "densities": (bars(DAYS), ["--target", "intraday", "-m", "lqd", "--start", DAYS[90]]),
    "a cross-section": (PANEL, ["--target", "cross-section", "-m", "mean-density"]),
    "a panel": (PANEL, ["-m", "ewma"]),
}


def up_to(rows, day):
    return rows[pd.to_datetime(rows.iloc[:, 0]).dt.normalize() <= DAYS[day]]


def forecast(densfc, rows, name, *options, code=0):
    return densfc("forecast", save(rows), "--window", 60, "-o", f"{name}.parquet", *options, code=code)


@pytest.fixture
def computed(monkeypatch):
    """The origins that were forecast from, for each model."""
    counts, run_models = {}, tables.run_models

    def counting(models, target, stops):
        counts.update({named.label: len(stops) for named in models})
        return run_models(models, target, stops)

    monkeypatch.setattr(tables, "run_models", counting)
    return counts


@pytest.mark.parametrize("job", JOBS)
def test_updates_give_the_full_run_and_a_repeat_changes_no_byte(densfc, job):
    rows, options = JOBS[job]

    def run(day, name, *more):
        others = "--params", f"{name}-p.parquet", "--densities", f"{name}-d.parquet"
        return forecast(densfc, up_to(rows, day), name, *options, *others, *more)

    run(109, "full")
    for day in (100, 101, 109):
        assert "revised" not in run(day, "grown", "--update").err
    before = Path("grown.parquet").read_bytes()
    assert "added 0 forecasts" in run(109, "grown", "--update").err
    assert Path("grown.parquet").read_bytes() == before
    for suffix in ("", "-p", "-d"):
        assert_same_files(f"grown{suffix}.parquet", f"full{suffix}.parquet")


def test_one_more_day_computes_two_origins_and_a_new_model_all(densfc, computed):
    forecast(densfc, PRICES[:-1], "grown", "-m", "ewma")
    forecast(densfc, PRICES, "grown", "-m", "ewma", "-m", "hs", "--update")
    assert computed == {"ewma": 2, "hs": 50}
    forecast(densfc, PRICES, "full", "-m", "ewma", "-m", "hs")
    assert_same_files("grown.parquet", "full.parquet")


def test_a_holiday_corrects_the_date_that_was_guessed(densfc):
    rows = PRICES.drop(100)
    forecast(densfc, rows[:100], "grown", "-m", "ewma")
    assert str(pd.read_parquet("grown.parquet")["date"].iloc[-1]) == DAYS[100]
    forecast(densfc, rows, "grown", "-m", "ewma", "--update")
    forecast(densfc, rows, "full", "-m", "ewma")
    assert_same_files("grown.parquet", "full.parquet")


def test_nightly_latest_runs_build_a_record_without_holes(densfc):
    for day in (100, 101, 105, 109):
        forecast(densfc, up_to(PRICES, day), "grown", "-m", "ewma", "--latest", "--update")
    forecast(densfc, PRICES, "full", "-m", "ewma", "--start", DAYS[101])
    assert_same_files("grown.parquet", "full.parquet")


@pytest.mark.parametrize(("day", "year"), [(30, 2023), (100, 2024)])
def test_a_revised_bar_is_noticed_even_where_no_close_moved(densfc, day, year):
    rows = bars(DAYS)
    forecast(densfc, up_to(rows, 105), "grown", "-m", "ufnp")
    rows.loc[78 * day + 30, "close"] *= 1.004
    forecast(densfc, rows, "grown", "-m", "ufnp", "--update", "--strict", code=1).refused("revised")
    assert f"history of {year} was revised" in forecast(densfc, rows, "grown", "-m", "ufnp", "--update").err
    forecast(densfc, rows, "full", "-m", "ufnp")
    assert_same_files("grown.parquet", "full.parquet")


def test_a_day_in_progress_is_forecast_and_gets_its_outcome_later(densfc):
    rows = bars(DAYS)
    forecast(densfc, rows[:-30], "grown", "-m", "ewma", "--update")
    last = pd.read_parquet("grown.parquet").iloc[-1]
    assert (str(last["origin"]), str(last["date"])) == tuple(DAYS[-2:]) and np.isnan(last["observed"])
    assert "revised" not in forecast(densfc, rows, "grown", "-m", "ewma", "--update").err
    forecast(densfc, rows, "full", "-m", "ewma")
    assert_same_files("grown.parquet", "full.parquet")


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        (PRICES, ["-m", "ewma:as=a", "--seed", 1], "with --seed 0, and this run is with --seed 1"),
        (PRICES, ["-m", "ewma:as=a", "--from", DAYS[3]], "without --from"),
        (PRICES, ["-m", "hs:as=a"], "with -m ewma:as=a"),
        (PRICES[20:], ["-m", "ewma:as=a"], "whole history"),
        (PRICES[:90], ["-m", "ewma:as=a"], "whole history"),
    ],
)
def test_other_options_or_less_history_are_refused_and_nothing_is_lost(densfc, rows, options, words):
    forecast(densfc, PRICES[:100], "grown", "-m", "ewma:as=a")
    before = Path("grown.parquet").read_bytes()
    forecast(densfc, rows, "grown", *options, "--update", code=1).refused(words, "drop --update")
    assert Path("grown.parquet").read_bytes() == before


def test_update_needs_its_own_parquet(densfc):
    for output in ([], ["-o", "f.csv"], ["-o", "f.parquet", "--params", "p.csv"]):
        densfc("forecast", save(PRICES), "--update", *output, code=2).refused("Parquet", code=2)
    densfc("ingest", "in.csv", "-o", "days.parquet")
    forecast(densfc, PRICES, "days", "--update", code=1).refused("daily table")


def test_a_bad_or_absent_symbol_keeps_its_forecasts(densfc):
    forecast(densfc, up_to(PANEL, 100), "grown", "-m", "ewma")
    rows = PANEL[PANEL["symbol"] != "S1"].assign(close=lambda d: d["close"].mask(d["symbol"] == "S3", -1))
    forecast(densfc, rows, "grown", "-m", "ewma", "--update", code=3)
    assert pd.read_parquet("grown.parquet").groupby("symbol", sort=False).size().tolist() == [50, 41, 50, 41, 50]


def test_what_another_version_or_tool_wrote_is_made_whole(densfc, monkeypatch, computed):
    forecast(densfc, PRICES, "full", "-m", "ewma", "--params", "full-p.parquet")
    table = pq.read_table("full.parquet")
    pq.write_table(table.take([*range(10), *range(15, 40)]), "grown.parquet")
    forecast(densfc, PRICES, "grown", "-m", "ewma", "--update", "--params", "grown-p.parquet")
    assert_same_files("grown.parquet", "full.parquet")
    assert_same_files("grown-p.parquet", "full-p.parquet")
    monkeypatch.setattr(fingerprint, "__version__", "99")
    assert "another version" in forecast(densfc, PRICES, "grown", "-m", "ewma", "--update").err
    assert computed == {"ewma": 50}


def test_only_a_new_fault_fails_a_strict_update(densfc):
    rows = PRICES.assign(close=PRICES["close"] / np.where(PRICES.index < 70, 1, np.where(PRICES.index < 108, 2, 4)))
    assert "Warning" in forecast(densfc, rows[:100], "grown", "-m", "ewma").err
    # The first split still distorts the forecast, and so is a warning until it is accepted.
    accepted = save(pd.DataFrame({"symbol": ["in"], "date": [DAYS[70]]}), "accepted.csv")
    options = ("-m", "ewma", "--update", "--strict", "--accept", accepted)
    forecast(densfc, rows[:105], "grown", *options)
    forecast(densfc, rows, "grown", *options, code=1).refused(f"latest on {DAYS[108]}")


def test_a_new_file_name_or_a_stale_symbol_is_told(densfc):
    forecast(densfc, PRICES[:100], "grown", "-m", "ewma")
    arguments = "forecast", save(PRICES, "today.csv"), "--window", 60, "-m", "ewma", "--update", "-o", "grown.parquet"
    densfc(*arguments, "--strict", code=1).refused("--symbol")
    densfc(*arguments, "--strict", "--symbol", "in")
    save(daily(110, pd.Timestamp.now().normalize() - pd.Timedelta(days=160)), "today.csv")
    assert "in: has left the input" in densfc(*arguments, "--max-age", "30d").err


def test_a_record_that_another_version_began_on_padded_days_goes_on(densfc, monkeypatch):
    padded = PRICES.assign(date=pd.to_datetime(PRICES["date"])).set_index("date")[["close"]].asfreq("D").ffill()
    # Weekends that move a little stand for the padding that the other version kept.
    kept = padded.assign(close=padded["close"] + np.arange(len(padded)) * 1e-4)
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "__version__", "0.0")
        forecast(densfc, kept.reset_index(), "grown", "-m", "ewma")
    assert (
        "Warning: in: dropped 24 forecasts"
        in forecast(densfc, padded.reset_index(), "grown", "-m", "ewma", "--update").err
    )
    forecast(densfc, padded.reset_index(), "full", "-m", "ewma")
    assert_same_files("grown.parquet", "full.parquet")
