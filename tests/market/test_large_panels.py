"""The short cuts that make a panel quick to read give what a symbol gets when it is read alone, and by the long way."""

import dataclasses
import pickle

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from densfc_cli.core import screens
from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError
from densfc_cli.io.formats import sources
from densfc_cli.io.streaming import scanning, symbol_buffer
from densfc_cli.market.days import padding
from densfc_cli.market.days.activity import Activity
from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions

DATES = np.busday_offset("2021-01-04", np.arange(120))


def stock(number, **changes):
    rng = np.random.default_rng(number)
    dates = DATES[number % 7 :]
    close = 50 * np.exp(np.cumsum(rng.normal(0, 0.02, len(dates))))
    columns = {"symbol": [f"S{number}"] * len(dates), "date": dates, "close": close, "volume": close.round() + number}
    for name, (row, value) in changes.items():
        columns[name][row] = value
    return pa.table(columns)


def write_groups(path, tables):
    with pq.ParquetWriter(path, tables[0].schema) as writer:
        for table in tables:
            writer.write_table(table)
    return path


def assert_closes(loaders, tables):
    by_symbol = {load.symbol: load().daily for load in loaders}
    assert len(by_symbol) == len(tables)
    for table in tables:
        daily = by_symbol[table["symbol"][0].as_py()]
        for name in ("date", "close", "volume"):
            assert daily[name].tolist() == table[name].to_pylist()


@pytest.mark.parametrize("order", ["symbol", "date"])
def test_a_spilled_panel_keeps_its_rows_in_few_files_and_light_loaders(tmp_path, monkeypatch, order):
    monkeypatch.setattr(sources, "BATCH_ROWS", 300)
    monkeypatch.setattr(scanning, "MOST_ROWS_IN_MEMORY", 2000)
    tables = [stock(number) for number in range(40)]
    pq.write_table(pa.concat_tables(tables).sort_by(order), tmp_path / "panel.parquet")
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    loaders = find_series([tmp_path / "panel.parquet"], InputOptions(), scratch=scratch)
    assert 1 < len(list(scratch.iterdir())) < 6
    assert tables[0]["close"].to_numpy().tobytes()[:80] not in pickle.dumps(loaders)
    assert_closes(pickle.loads(pickle.dumps(loaders)), tables)


def test_a_panel_sorted_by_date_is_not_split_anew_for_each_small_batch(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "BATCH_ROWS", 200)
    steps = []
    add = symbol_buffer.SymbolBuffer.add
    monkeypatch.setattr(symbol_buffer.SymbolBuffer, "add", lambda *arguments: steps.append(add(*arguments)))
    tables = [stock(number) for number in range(40)]
    pq.write_table(pa.concat_tables(tables).sort_by("date"), tmp_path / "panel.parquet")
    assert_closes(find_series([tmp_path / "panel.parquet"], InputOptions()), tables)
    assert len(steps) <= 2 * len(tables)


def test_symbols_come_in_order_of_appearance_whatever_their_dictionary_lists(tmp_path):
    table = pa.concat_tables([stock(2), stock(1)])
    codes = pa.array([2 if symbol == "S2" else 1 for symbol in table["symbol"].to_pylist()], pa.int32())
    symbols = pa.DictionaryArray.from_arrays(codes, ["unused", "S1", "S2"])
    pq.write_table(table.set_column(0, "symbol", symbols), tmp_path / "panel.parquet", row_group_size=150)
    loaders = find_series([tmp_path / "panel.parquet"], InputOptions())
    assert [load.symbol for load in loaders] == ["S2", "S1"]
    assert_closes(loaders, [stock(2), stock(1)])


def test_row_groups_that_are_read_together_share_no_remarks_and_no_errors(tmp_path):
    tables = [stock(0), stock(1, volume=(5, -1)), stock(2), stock(3, close=(9, 0)), *map(stock, range(4, 20))]
    loaders = find_series([write_groups(tmp_path / "panel.parquet", tables)], InputOptions())
    assert all(load.locations[0].neighbours for load in loaders)
    with pytest.raises(InputError, match=f"row {sum(map(len, tables[:3])) + 10}: the price 0"):
        loaders.pop(3)()
    for load in loaders:
        alone = dataclasses.replace(load, locations=(dataclasses.replace(load.locations[0], neighbours=None),))
        notes = load().remarks.notes
        assert notes == alone().remarks.notes
        assert any("negative" in note for note in notes) == (load.symbol == "S1")
    assert_closes(loaders[3:], tables[4:])


def test_a_text_file_that_changes_after_its_head_was_read_is_laid_out_anew(tmp_path):
    lines = ["date,close", *(f"{np.datetime64('2020-01-01') + day * ONE_DAY},{100 + day % 9}" for day in range(300))]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    (load,) = find_series([tmp_path / "a.csv"], InputOptions())
    (tmp_path / "a.csv").write_text("\n".join(["Exported today", *lines]).replace(",", ";"))
    assert load().daily["close"].tolist() == [100 + day % 9 for day in range(300)]


def test_the_screens_of_padding_pass_over_no_weekend(monkeypatch):
    rng = np.random.default_rng(0)
    cases = []
    for _ in range(300):
        dates = np.datetime64("2020-01-01") + (rng.integers(7) + np.arange(rng.choice([5, 20, 40, 150, 500]))) * ONE_DAY
        weekday = dates.view(np.int64) % 7
        is_present = rng.random(len(dates)) < rng.choice([1, 1, 1, 0.9, 0.05], 7)[weekday]
        is_present[0] = True
        returns = np.where(rng.random(len(dates)) < rng.choice([0, 0, 0, 0, 0.02, 0.85], 7)[weekday], 0.0, 1.0)
        returns[0] = np.nan
        cases.append(
            Activity.of(dates[is_present], {"close": np.ones(is_present.sum()), "return": returns[is_present]})
        )
    screened = [padding.padded_weekends(activity) for activity in cases]
    monkeypatch.setattr(padding, "_are_on_busy_weekdays", lambda *_: False)
    for activity, is_padding in zip(cases, screened, strict=True):
        assert is_padding.tolist() == padding.padded_weekends(activity).tolist()
        assert padding.may_have_padding(activity) or not is_padding.any()
    assert 30 < sum(is_padding.any() for is_padding in screened) < 270


def test_a_cluster_is_so_many_marks_within_a_span():
    for marked in np.random.default_rng(0).random((200, 14)) < 0.6:
        most = max(marked[start : start + 6].sum() for start in range(len(marked)))
        assert screens.has_cluster(marked, 5, 6) == (most >= 5)


def test_the_least_and_the_greatest_do_not_hide_a_nan():
    assert (screens.least(np.array([2.0, -1, 3])), screens.greatest(np.array([2.0, 3, -1]))) == (-1, 3)
    assert np.isnan([screens.least(np.array([2, np.nan, 1])), screens.greatest(np.array([2, np.nan, 3]))]).all()
