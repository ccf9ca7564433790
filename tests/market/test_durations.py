import numpy as np
import pandas as pd
import pytest

from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions

HOURS = ("--calendar", "09:30-11:30,13:00-15:00")
TICKS = """time,price,volume
2024-03-04 09:29:00,10.00,900
2024-03-04 09:30:00,10.00,100
2024-03-04 09:30:02,10.01,100
2024-03-04 09:30:02,10.02,300
2024-03-04 09:30:09,10.05,100
2024-03-04 11:30:00,10.04,200
2024-03-04 13:00:07,10.10,100
2024-03-04 13:00:10,10.05,500
2024-03-05 09:31:00,10.20,100
2024-03-05 09:31:11,10.21,100
"""


@pytest.fixture
def ticks(tmp_path):
    (tmp_path / "t.csv").write_text(TICKS)
    return "t.csv"


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ("trade", [(2, 10.02, 400, 2), (7, 10.05, 100, 1), (7191, 10.04, 200, 1), (3, 10.05, 500, 1)]),
        ("price:0.05", [(9, 10.05, 500, 3), (3, 10.05, 500, 1)]),
        ("volume:300", [(2, 10.02, 400, 2), (7198, 10.04, 300, 2), (3, 10.05, 500, 1)]),
    ],
)
def test_ties_are_merged_and_no_duration_spans_a_break(densfc, ticks, event, expected):
    densfc("ingest", ticks, *HOURS, "--durations", "d.csv", "--event", event)
    found = pd.read_csv("d.csv")[["duration", "price", "volume", "trades"]]
    assert list(found.itertuples(index=False, name=None)) == expected + [(11, 10.21, 100, 1)] * (event == "trade")


def test_the_daily_table_counts_trades_and_keeps_them_when_read_back(densfc, ticks, samples):
    densfc("ingest", ticks, *HOURS, "--daily", "day.csv")
    densfc("ingest", "day.csv", samples / "daily.csv", "--daily", "both.csv")
    for days in pd.read_csv("day.csv"), pd.read_csv("both.csv")[:2]:
        assert days[["trades", "mean_duration", "volume"]].to_numpy().tolist() == [[7, 7203 / 4, 1400], [2, 11, 200]]


def test_stamps_in_any_unit_give_the_same_durations(densfc, ticks):
    frame = pd.read_csv(ticks, parse_dates=["time"])
    tables = []
    for unit in ("s", "ms", "us", "ns"):
        stamps = frame["time"].astype(f"M8[{unit}]")
        frame.assign(time=stamps).to_parquet("x.parquet")
        frame.assign(time=stamps.astype("int64")).to_csv("x.csv", index=False)
        for name in ("x.parquet", "x.csv"):
            tables.append(densfc("ingest", name, *HOURS, "--tz", "UTC", "--durations", "-").out)
    assert len(set(tables)) == 1 and len(tables[0].splitlines()) == 6


def test_the_durations_are_acdms(densfc, reference):
    folder = reference / "data/ticks"
    densfc("ingest", folder / "acdm_transData.csv", "--calendar", "10:00-18:25", "--durations", "d.csv")
    ours = pd.read_csv("d.csv")
    theirs = pd.read_csv(folder / "acdm_durData.csv")
    assert len(ours) == 34_767
    columns = ours[["timestamp", "duration", "volume", "trades"]], theirs[["time", "durations", "volume", "Ntrans"]]
    assert (columns[0].to_numpy() == columns[1].to_numpy()).all()


def test_what_gives_no_durations_is_refused(densfc, ticks, samples):
    def refusal(*arguments):
        return densfc("ingest", *arguments, code=None)

    refusal(samples / "equity_5min.parquet", "--durations", "d.csv").refused("need ticks")
    refusal(ticks, *HOURS, "--durations", "d.csv", "--event", "price:9").refused("no price duration")
    refusal(ticks, "--durations", "d.csv", "--event", "price:nan").refused("price:0.05", code=2)
    refusal(ticks, "--event", "trade").refused("--durations", code=2)
    pd.read_csv(ticks).replace({300: -300}).to_csv("signed.csv", index=False)
    refusal("signed.csv", *HOURS, "--durations", "d.csv", "--event", "volume:9").refused("line 5", "negative")


def target_of(tmp_path, text, target="x"):
    (tmp_path / "f.csv").write_text(text)
    return find_series([tmp_path / "f.csv"], InputOptions(target=target))[0]()


@pytest.mark.parametrize(
    ("header", "cells", "second"),
    [
        ("year", ("1950", "1951"), "1951-01-01"),
        ("date", ("1950Q1", "1950Q2"), "1950-04-01"),
        ("quarter", ("Q3 1950", "Q4 1950"), "1950-10-01"),
        ("year,quarter", ("1950,1", "1950,2"), "1950-04-01"),
        ("year,month", ("1950,11", "1950,12"), "1950-12-01"),
        ("month", ("1950-01", "1950-02"), "1950-02-01"),
        ("period", ("1950M01", "1950M02"), "1950-02-01"),
        ("date", ("Jan 1950", "Feb 1950"), "1950-02-01"),
        ("date", ("19500130", "19500131"), "1950-01-31"),
    ],
)
def test_periods_serve_as_times(tmp_path, header, cells, second):
    target = target_of(tmp_path, f"{header},x\n{cells[1]},2.5\n{cells[0]},1.5\n").target
    assert target["value"].tolist() == [1.5, 2.5] and target["date"][1] == np.datetime64(second)


def test_zeros_and_missing_values_are_dropped_and_counted(tmp_path):
    rows = "".join(f"2024-03-{day + 11},{value}\n" for day, value in enumerate(["", 0, 0, 4, 0, 5]))
    series = target_of(tmp_path, "date,Volume\n" + rows, "volume")
    assert series.target["value"].tolist() == [4, 5]
    said = " ".join(series.remarks.notes)
    assert "1 row without a value" in said and "2 leading zeros" in said
    assert "1 later zero" in series.remarks.warnings[0] and "2024-03-15" in series.remarks.warnings[0]
