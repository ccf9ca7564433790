"""A night on a long record decodes only its tail, and ends as if it had read every row."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from market_files import assert_same_files, bars, daily, save, weekdays

from densfc_cli.backtest.record import blocks, stamps
from densfc_cli.backtest.record.settled import SplitRecord
from densfc_cli.core.tables import Table
from densfc_cli.io.output.sources import StoredFile

DAYS = weekdays("2023-09-01", 130)  # 2024 begins at 86
PRICES = daily(130, DAYS[0]).assign(volume=np.random.default_rng(0).lognormal(10, 0.3, 130))
PANEL = pd.concat([daily(130, DAYS[0], seed).assign(symbol=f"S{seed}") for seed in range(2)])
FLAGS = ["--update", "--keep-published"]
SIDE_TABLES = "--params", "p.parquet", "--densities", "d.parquet"
JOBS = {
    "refits": (PRICES, ["-m", "garch", "-m", "hs", "--refit-every", 4, "--start", DAYS[80]]),
    "days ahead": (PRICES, ["-m", "ewma", "--horizon", 3, "--latest"]),
    "levels": (PRICES, ["--target", "volume", "--horizon", 2, "--start", DAYS[80]]),
    "densities": (bars(DAYS), ["--target", "intraday", "-m", "mean-density", "--start", DAYS[80]]),
    "a panel": (PANEL, ["-m", "ewma"]),
}


def up_to(rows, day):
    return rows[pd.to_datetime(rows.iloc[:, 0]).dt.normalize() <= DAYS[day]]


def scaled(rows, first, last, factor):
    return rows.assign(close=rows["close"].mask(rows["date"].between(DAYS[first], DAYS[last]), rows["close"] * factor))


@pytest.fixture
def small_blocks(monkeypatch):
    """A few forecasts stand for years."""
    monkeypatch.setattr(blocks, "_FEWEST_CELLS", 600)
    monkeypatch.setattr(blocks, "_SEALED_CELLS", 300)
    monkeypatch.setattr(blocks, "_FINAL_SPAN", np.timedelta64(10, "D"))


@pytest.fixture
def decoded(monkeypatch):
    """The rows of each stored row group that was decoded."""
    counts = []
    read = StoredFile.read

    def counting(file, group):
        arrow = read(file, group)
        counts.append(len(arrow))
        return arrow

    monkeypatch.setattr(StoredFile, "read", counting)
    return counts


@pytest.fixture
def night(densfc, small_blocks, monkeypatch, tmp_path):
    """Run on two records, of which one is always read whole. It tells whether the other carried any forecast over."""
    split = SplitRecord.of

    def run(rows, day, *options):
        splits = []

        def counting(*arguments):
            splits.append(split(*arguments))
            return splits[-1]

        monkeypatch.setattr(stamps, "now", lambda: np.datetime64(f"{DAYS[day]}T22:00", "us"))
        runs = []
        for folder, of in (("whole", lambda _, stored, *rest: SplitRecord(stored)), ("tail", counting)):
            (tmp_path / folder).mkdir(exist_ok=True)
            monkeypatch.chdir(tmp_path / folder)
            monkeypatch.setattr(SplitRecord, "of", of)
            arguments = save(up_to(rows, day)), "--window", 60, "--jobs", 1, "-o", "f.parquet", *options
            runs.append(densfc("forecast", *arguments, code=None))
        assert runs[0] == runs[1]
        for file in Path().glob("?.parquet"):
            assert_same_files(file, tmp_path / "whole" / file)
        run.ran = runs[1]
        return any(each.carried_forecasts for each in splits)

    return run


@pytest.mark.parametrize("flag", FLAGS)
@pytest.mark.parametrize("job", JOBS)
def test_ordinary_nights_carry_blocks_over_and_give_the_full_run(night, densfc, job, flag):
    rows, options = JOBS[job]
    carried = [night(rows, day, *options, *SIDE_TABLES, flag) for day in (84, 85, 88, 89, 90, 95)]
    assert all(carried[-3:]) and night.ran.code == 0
    before = [Path(f"{name}.parquet").read_bytes() for name in "fpd"]
    night(rows, 95, *options, *SIDE_TABLES, flag)
    assert [Path(f"{name}.parquet").read_bytes() for name in "fpd"] == before
    options = [word for option in options for word in (("--start", DAYS[85]) if option == "--latest" else (option,))]
    full = "-o", "full-f.parquet", "--params", "full-p.parquet", "--densities", "full-d.parquet"
    densfc("forecast", "in.csv", "--window", 60, *options, *full)
    for name in "fpd":
        expected = pd.read_parquet(f"full-{name}.parquet")
        pd.testing.assert_frame_equal(pd.read_parquet(f"{name}.parquet")[expected.columns], expected, check_exact=True)


@pytest.mark.parametrize("flag", FLAGS)
def test_revisions_and_other_troubles_are_told_as_if_all_were_read(night, flag):
    options = "-m", "ewma", flag, "--densities", "d.parquet"
    late = "--start", DAYS[70]
    night(PRICES, 80, *options, *late)
    night(PRICES, 82, *options, *late)
    assert night(PRICES, 100, *options, *late)
    rows = scaled(PRICES, 98, 98, 1.03)
    assert night(rows, 101, *options, *late)  # of the year before
    assert "corrected the outcome of 2 forecasts" in night.ran.err
    assert ("restated 3 of 32 forecasts" in night.ran.err) == (flag == "--update")
    rows = scaled(rows, 75, 75, 1.03)
    assert not night(rows, 102, *options, *late)
    assert night(rows, 103, *options[:3], *late)  # the densities lag
    assert night(rows, 104, *options, *late)
    assert not night(rows, 105, *options)  # an earlier start
    options += "-m", "hs"
    assert night(rows, 106, *options)
    night(rows, 103, *options)  # the history ends earlier
    night(scaled(rows, 0, 129, 0.9871).round(4), 107, *options)
    night(rows.drop(104), 108, *options)
    night(rows, 109, *options)
    assert night(rows.drop(110), 111, *options)  # a holiday
    night(rows.drop(110)[5:], 112, *options)  # the history begins later


@pytest.mark.parametrize("flag", FLAGS)
def test_missing_forecasts_in_a_carried_block_count_as_ever(night, flag):
    rows = PRICES.assign(close=PRICES["close"].mask(PRICES.index < 65, 100.0))
    codes = []
    for day in (80, 81, 81, 82):
        carried = night(rows, day, "-m", "ewma", flag)
        codes.append(night.ran.code)
    assert carried and codes == ([3, 3, 3, 3] if flag == "--update" else [3, 0, 0, 0])


def test_a_file_that_another_tool_has_cut_or_sorted_is_read_whole(densfc, small_blocks):
    options = "--window", 60, "-m", "ewma"
    densfc("forecast", save(up_to(PANEL, 100)), *options, "-o", "f.parquet")
    file = pq.ParquetFile("f.parquet")
    table = file.read().sort_by("origin").replace_schema_metadata(file.metadata.metadata)
    pq.write_table(pa.concat_tables([table[:30], table[45:]]), "f.parquet", row_group_size=50)
    densfc("forecast", save(PANEL), *options, "--update", "-o", "f.parquet")
    densfc("forecast", "in.csv", *options, "-o", "full.parquet")
    assert_same_files("f.parquet", "full.parquet")


@pytest.mark.parametrize("flag", FLAGS)
def test_a_night_decodes_one_row_of_each_symbol_and_none_of_an_absent_one(densfc, decoded, flag):
    panel = pd.concat([daily(400, seed=seed).assign(symbol=f"S{seed}") for seed in range(3)])
    options = "--window", 60, "-m", "ewma", "--jobs", 1, "-o", "f.parquet"
    densfc("forecast", save(panel.drop(399)), *options, flag)
    densfc("forecast", save(panel), *options, flag, "--exclude", "S1")
    assert decoded == [1, 1]
    assert pd.read_parquet("f.parquet").groupby("symbol").size().tolist() == [340, 339, 340]


def test_years_of_nights_leave_few_blocks_and_write_few_rows_again():
    origins = np.busday_offset("2000-01-03", np.arange(5000))
    columns = {"model": np.full(5000, "m", object), "origin": origins, "mean": np.zeros(5000)}
    table = Table("forecasts", columns | {"quantiles": np.zeros((5000, 201))})
    current = blocks.laid_out({"forecasts": table.take(slice(250))}, {}, "A", 1)["forecasts"]
    counts = []
    written = []
    for stop in range(251, 5001):
        *carried, tail = current
        opened = table.take(slice(stop - 1 - tail.piece.rows, stop))
        current = blocks.laid_out({"forecasts": opened}, {"forecasts": carried}, "A", 1)["forecasts"]
        counts.append(len(current))
        written.append(sum(block.piece.rows for block in current if block not in carried))
    assert sum(block.piece.rows for block in current) == 5000
    assert max(counts) <= 7 and np.mean(written) < 32 and max(written) < 1250


def test_no_block_is_longer_than_a_row_group_may_be(night, monkeypatch):
    monkeypatch.setattr(blocks, "MOST_ROWS", 7)
    options = "-m", "ewma", "--horizon", 2, "--update"
    night(PRICES, 80, *options)
    assert night(PRICES, 90, *options)
    metadata = pq.read_metadata("f.parquet")
    assert max(metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)) == 6
