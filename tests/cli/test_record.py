"""`forecast --keep-published` never changes a stored forecast, and `--update` tells when it does."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, bars, daily, read_csv, save, weekdays
from scipy import stats

from densfc_cli import __version__
from densfc_cli.backtest import fingerprint
from densfc_cli.backtest.record import stamps
from densfc_cli.backtest.record.timing import DayStarts
from densfc_cli.backtest.targets import returns
from densfc_cli.execution import tasks
from densfc_cli.market.calendars.parsing import parse_calendar

DAYS = weekdays("2023-09-01", 110)
PRICES = daily(110, DAYS[0]).assign(volume=np.random.default_rng(0).lognormal(10, 0.3, 110))
PANEL = pd.concat([daily(110, DAYS[0], seed).assign(symbol=f"S{seed}") for seed in range(5)])
KEY = ["symbol", "model", "origin", "horizon"]
STAMPS = ["made_at", "version", "timing", "published_date"]
OUTCOME = ["date", "observed", "pit", "log_score", "observed_density", "observed_beyond", "observed_bandwidth"]
SIDE_TABLES = "--params", "p.parquet", "--densities", "d.parquet"
JOBS = {
    "returns": (PRICES, ["-m", "garch", "-m", "hs", "--refit-every", 4]),
    "days ahead": (PRICES, ["-m", "ewma", "--horizon", 3]),
    "levels": (PRICES, ["--target", "volume", "--horizon", 2]),
    "densities": (bars(DAYS), ["--target", "intraday", "-m", "mean-density"]),
    "a cross-section": (PANEL, ["--target", "cross-section", "-m", "mean-density"]),
    "a panel": (PANEL, ["-m", "ewma"]),
}


def days_of(rows):
    return pd.to_datetime(rows.iloc[:, 0]).dt.normalize()


def revised(rows, day, factor=1.02):
    rows = rows.astype({name: float for name in ("volume",) if name in rows})
    rows.loc[days_of(rows) == DAYS[day], rows.columns.intersection(["close", "volume"])] *= factor
    return rows


def rescaled(rows, factor, decimals):
    return rows.assign(close=(rows["close"] * factor).round(decimals), volume=(rows["volume"] / factor).round())


@pytest.fixture
def night(densfc, monkeypatch):
    """Run on the rows up to a day, at 22:30 UTC on that day."""

    def run(rows, day, *options, flag="--keep-published", out="f.parquet", code=0):
        monkeypatch.setattr(stamps, "now", lambda: np.datetime64(f"{DAYS[day]}T22:30"))
        name = save(rows[days_of(rows) <= DAYS[day]])
        return densfc("forecast", name, "--window", 60, "--jobs", 1, *flag.split(), "-o", out, *options, code=code)

    return run


def read(name="f.parquet"):
    return pd.read_parquet(name)


def assert_kept(old, new):
    """Every old row stands in the new table to the last bit, but for its outcome."""
    key = [name for name in (*KEY, "name", "x") if name in old]
    kept = old[key].merge(new, how="left")
    columns = old.columns.difference(OUTCOME)
    pd.testing.assert_frame_equal(kept[columns], old[columns], check_exact=True)


@pytest.mark.parametrize("job", JOBS)
def test_an_undisturbed_record_is_the_backtest_with_its_missed_night_marked_late(night, job):
    rows, options = JOBS[job]
    for day in (105, 106, 108, 109):
        assert night(rows, day, *options, *SIDE_TABLES, "--latest", "-q").err == ""
    others = "--params", "full-p.parquet", "--densities", "full-d.parquet"
    night(rows, 109, *options, *others, "--start", DAYS[106], flag="", out="full.parquet")
    for name, full in (("f", "full"), ("p", "full-p"), ("d", "full-d")):
        record = read(f"{name}.parquet").drop(columns=STAMPS, errors="ignore")
        pd.testing.assert_frame_equal(record, read(f"{full}.parquet"), check_exact=True)
    record = read()
    is_missed = record["origin"].astype(str) == DAYS[107]
    assert set(record["timing"][is_missed]) == {"late"} and set(record["timing"][~is_missed]) == {"in time"}
    assert set(record["made_at"][is_missed]) == {pd.Timestamp(f"{DAYS[108]} 22:30Z")}
    assert set(record["version"]) == {__version__}


@pytest.mark.parametrize("job", JOBS)
def test_nothing_that_befalls_the_history_changes_a_published_row(densfc, night, job):
    rows, options = JOBS[job]
    histories = {
        103: rows,
        104: revised(rows, 101),
        105: rows[days_of(rows) != DAYS[101]],
        106: rows,
        107: rows[days_of(rows) > DAYS[42]],
        108: rows[days_of(rows) < DAYS[104]],
        109: rows.assign(close=rows["close"] / 2),
    }
    names = "f.parquet", "p.parquet", "d.parquet"
    night(rows, 102, *options, *SIDE_TABLES, "--start", DAYS[98])
    for day, history in histories.items():
        old = [read(name) for name in names]
        night(history, day, *options, *SIDE_TABLES, "--latest")
        for table, name in zip(old, names, strict=True):
            assert_kept(table, read(name))
        densfc("evaluate", "f.parquet")
    night(histories[109], 109, *options, "--start", DAYS[98], flag="", out="full.parquet")
    pd.testing.assert_frame_equal(read()[[*KEY, "date", "observed"]], read("full.parquet")[[*KEY, "date", "observed"]])


def test_a_corrected_outcome_is_told_once_and_scored_by_the_stored_forecast(night):
    model = "-m", "garch:dist=normal", "--start", DAYS[98]
    night(PRICES, 104, *model)
    told = night(revised(PRICES, 101), 105, *model, "-q").err
    assert f"corrected the outcome of 2 forecasts as the history was revised, first for {DAYS[101]}" in told
    record = read().dropna(subset="observed")
    np.testing.assert_allclose(record["observed"], 100 * np.log(revised(PRICES, 101)["close"]).diff()[98:106])
    law = stats.norm(record["mean"], record["sd"])
    np.testing.assert_allclose(record["pit"], law.cdf(record["observed"]), atol=1e-9)
    np.testing.assert_allclose(record["log_score"], law.logpdf(record["observed"]), atol=1e-9)
    assert night(revised(PRICES, 101), 106, *model, "-q").err == ""


def test_an_unforeseen_holiday_moves_the_date_with_the_outcome_and_keeps_the_guess(night):
    rows = PRICES.drop(101)
    for day in (100, 101, 102):
        assert night(rows, day, "-m", "ewma", "--latest", "-q", *SIDE_TABLES).err == ""
    first = read().iloc[0]
    assert [str(first[name]) for name in ("published_date", "date", "timing")] == [DAYS[101], DAYS[102], "in time"]
    assert first["observed"] == pytest.approx(100 * np.log(rows["close"][102] / rows["close"][100]))
    assert str(read("d.parquet")["date"][0]) == DAYS[102]


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_of_any_format_becomes_a_record(densfc, samples, version):
    shutil.copy(Path(__file__).parents[1] / "formats" / str(version) / "forecasts.parquet", "f.parquet")
    old = read()
    arguments = "forecast", samples / "daily.csv", "-m", "ewma:as==label", "--start", "2024-12-20", "-q", "--strict"
    shutil.copy("f.parquet", "restated.parquet")
    densfc(*arguments, "--update", "-o", "restated.parquet")
    densfc(*arguments, "--keep-published", "-o", "f.parquet")
    assert_kept(old, read())
    inherited = old[KEY].merge(read())
    assert inherited["made_at"].isna().all() and set(inherited["timing"]) == {"unknown"}
    assert inherited["version"].str.fullmatch(r"0\.\d\.\d").all()


def test_an_absent_symbol_keeps_the_version_that_made_it(night, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "__version__", "0.0.1")
        night(PANEL, 100, "-m", "ewma", "--latest", flag="")
    night(PANEL[PANEL["symbol"] != "S1"], 101, "-m", "ewma", "--latest")
    versions = read().groupby("symbol")["version"].agg(list)
    assert versions["S1"] == ["0.0.1"] and versions["S2"] == ["0.0.1", __version__]


def test_a_run_without_the_flag_cannot_rewrite_a_record(night):
    night(PRICES, 100, "-m", "ewma")
    old = read()
    night(PRICES, 101, "-m", "ewma", flag="", code=1).refused("f.parquet is a record", "--keep-published")
    night(PRICES, 101, "-m", "hs", code=1).refused("write to another file")
    assert "stays on" in night(revised(PRICES, 80), 101, "-m", "ewma", flag="--update").err
    assert_kept(old, read())


def test_side_tables_that_a_kill_left_behind_tell_of_the_published_forecasts(night):
    options = "-m", "garch:dist=normal", "--latest"
    night(PRICES, 100, *options, *SIDE_TABLES)
    night(PRICES, 101, *options)  # as if killed after the first rename
    told = night(revised(PRICES, 95, 1.05), 102, *options, *SIDE_TABLES, "-q").err
    assert f"--params lacks 1 refit, first from {DAYS[101]}" in told
    assert read("p.parquet")["origin"].astype(str).unique().tolist() == [DAYS[100], DAYS[102]]
    grids = read("d.parquet").merge(read()[["origin", "mean", "sd"]])
    assert len(grids) == 3 * 401
    np.testing.assert_allclose(grids["pdf"], stats.norm.pdf(grids["x"], grids["mean"], grids["sd"]), rtol=1e-8)
    assert night(revised(PRICES, 95, 1.05), 103, *options, *SIDE_TABLES, "-q").err == ""


@pytest.mark.parametrize(
    ("calendar", "made_at", "timing"),
    [
        ("XNYS", "2024-03-11T13:29", "in time"),  # the clocks went forward that weekend
        ("XNYS", "2024-03-11T13:30", "late"),
        ("XTKS", "2024-03-11T00:01", "late"),
        ("fx", "2024-03-10T20:59", "in time"),
        ("fx", "2024-03-10T21:01", "late"),
        ("24h", "2024-03-09T00:59", "in time"),
        ("24h", "2024-03-09T01:00", "late"),
        ("09:00-17:00 Europe/Paris", "2024-03-11T07:59", "in time"),
        ("09:00-17:00 Europe/Paris", "2024-03-11T08:00", "late"),
        ("21:00-23:00,09:00-15:00 Asia/Shanghai", "2024-03-08T12:59", "in time"),
        ("21:00-23:00,09:00-15:00 Asia/Shanghai", "2024-03-08T13:01", "late"),
        ("auto", "2024-03-10T23:59", "in time"),
        ("auto", "2024-03-11T03:00", "unknown"),
        ("auto", "2024-03-11T14:30", "late"),
    ],
)
def test_the_day_after_a_friday_begins_at_its_open(calendar, made_at, timing):
    dates = np.array(["2024-03-07", "2024-03-08", "2024-03-09" if calendar == "24h" else "2024-03-11"], "M8[D]")
    day_starts = DayStarts(dates, parse_calendar(calendar, None))
    assert day_starts.timing(dates[1:2], np.array([made_at], "M8[ns]")).tolist() == [timing]


def test_evaluate_counts_the_forecasts_by_when_they_were_made(densfc, night):
    night(PRICES, 100, "-m", "ewma", "--start", DAYS[97], flag="")
    for day in (101, 102, 105):
        night(PRICES, day, "-m", "ewma", "--latest")
    night(PRICES, 105, "-m", "hs", "--start", DAYS[97], flag="", out="backtest.csv")
    scores = read_csv(densfc("evaluate", "f.parquet", "backtest.csv", "-o", "-").out).set_index("model")
    assert scores[["made_in_time", "made_late", "made_unknown"]].T.to_dict("list") == {
        "ewma": [2, 2, 5],
        "hs": [0, 0, 9],
    }
    line = "ewma: 2 made in time, 2 filled in late, 5 unknown."
    assert line in densfc("evaluate", "f.parquet").out
    densfc("evaluate", "f.parquet", "--report", "r.html")
    assert line in Path("r.html").read_text()


def test_a_restatement_is_told_with_its_count_its_first_date_and_its_size(night):
    night(PRICES, 104, "-m", "ewma", flag="")
    old = read()
    rows = revised(PRICES, 95, 1.05)
    night(rows, 105, "-m", "ewma", "--strict", flag="--update", code=1).refused("restated")
    told = night(rows, 105, "-m", "ewma", "-q", flag="--update").err
    largest = (read()["sd"][: len(old)] / old["sd"] - 1).abs().max()
    assert f"restated 10 of 45 forecasts, first for {DAYS[96]}, by up to {100 * largest:.3g}%" in told


def test_another_version_is_named_only_if_it_made_other_numbers(night, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(fingerprint, "__version__", "0.0.1")
        night(PRICES, 104, "-m", "ewma", flag="")
        night(revised(PRICES, 30, 1.1), 104, "-m", "ewma", flag="", out="other.parquet")
    assert night(PRICES, 105, "-m", "ewma", "-q", flag="--update").err == ""
    told = night(PRICES, 105, "-m", "ewma", "-q", flag="--update", out="other.parquet").err
    assert "another version of densfc made them (0.0.1)" in told and "--keep-published" in told


@pytest.mark.parametrize("flag", ["--update", "--keep-published"])
@pytest.mark.parametrize(("factor", "decimals"), [(0.9873, 15), (0.9873, 6), (0.9873, 4), (0.9873, 2), (1 / 3, 2)])
def test_a_rescaled_history_is_no_revision_and_hides_none(night, flag, factor, decimals):
    options = "-m", "ewma", "-m", "hs", "-q"
    night(PRICES, 104, *options, flag=flag)
    shutil.copy("f.parquet", "copy.parquet")
    rows = rescaled(PRICES, factor, decimals)
    assert night(rows, 105, *options, flag=flag).err == ""
    assert night(rows, 106, *options, flag=flag).err == ""
    if flag == "--update":
        night(rows, 106, *options, flag="", out="full.parquet")
        assert_same_files("f.parquet", "full.parquet")
    rows = rescaled(revised(PRICES, 90, 1.002), factor, decimals)
    assert "corrected the outcome of 4 forecasts" in night(rows, 105, *options, flag=flag, out="copy.parquet").err


def test_an_input_that_is_newly_known_ahead_has_every_forecast_made_again(night, monkeypatch):
    night(PRICES, 104, "-m", "ewma", flag="")
    known_ahead = returns.KNOWN_AHEAD | {"month": lambda dates: dates.astype("M8[M]").astype(int)}
    monkeypatch.setattr(returns, "KNOWN_AHEAD", known_ahead)
    told = night(PRICES, 105, "-m", "ewma", flag="--update").err
    assert "the data of 2023" in told and "Warning" not in told


def test_a_resumed_run_keeps_the_times_of_the_symbols_that_were_done(densfc, night, monkeypatch):
    night(PANEL, 100, "-m", "ewma", "--latest")
    old = read()
    attempt = tasks._attempt

    def interrupted(task, is_panel):
        if task.symbol == "S2":
            raise KeyboardInterrupt
        return attempt(task, is_panel)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "_attempt", interrupted)
        night(PANEL, 101, "-m", "ewma", "--latest", code=130)
    monkeypatch.setattr(stamps, "now", lambda: np.datetime64(f"{DAYS[102]}T18:00"))
    options = "--window", 60, "--jobs", 1, "--keep-published", "-o", "f.parquet", "-m", "ewma", "--latest"
    assert "Resuming: 2 of 5" in densfc("forecast", "in.csv", *options).err
    assert_kept(old, read())
    assert read().groupby("symbol")["timing"].last().tolist() == ["in time"] * 2 + ["late"] * 3
