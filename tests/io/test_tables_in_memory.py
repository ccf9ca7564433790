"""A table in memory reads as a Parquet file of it does."""

import gc
import json
import pickle
import weakref
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading import use_tiny_batches

from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.io.formats.input import Input, table_input
from densfc_cli.io.formats.parquet import footer_of, groups_holding, open_parquet
from densfc_cli.io.formats.sources import batches_of, head_of, open_source, row_groups_by
from densfc_cli.io.formats.unpacking import format_of


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def prices(first=100.0):
    return pa.table({"symbol": ["A"] * 20, "close": [first + day for day in range(20)]})


def test_it_reads_whole_and_in_batches_and_leaves_no_file(monkeypatch):
    use_tiny_batches(monkeypatch)
    file = table_input(prices(), "prices")
    assert format_of(file) == "parquet"
    assert open_source(file).table == head_of(file).table == prices()
    assert [batch.place(0) for batch in batches_of(file)] == ["prices, row 1", "prices, row 8", "prices, row 15"]
    assert row_groups_by(file, "symbol") == groups_holding(file, "symbol") == {"A": [0]}
    with open_parquet(file) as reader:
        assert reader.read() == prices()
    assert not list(Path().iterdir())


def test_its_name_is_kept_whole():
    file = table_input(prices(), "BRK.B")
    assert str(file) == file.name == file.stem == str(file.container) == "BRK.B"
    assert file.absolute() == file
    assert file.is_in_memory and not file.is_stream and not Input(Path("BRK.B")).is_in_memory


def test_the_schema_carries_densfcs_metadata():
    metadata = {"densfc": json.dumps({"table": "daily"}), "densfc.symbols": json.dumps({"A": {"calendar": "XNYS"}})}
    file = table_input(prices().replace_schema_metadata(metadata), "daily")
    assert footer_of(file).about == head_of(file).about == {"table": "daily", "symbols": {"A": {"calendar": "XNYS"}}}


def test_tables_and_a_file_of_one_name_stay_apart():
    pq.write_table(prices(1.0), "p.parquet")
    second = table_input(prices(2.0), "p.parquet")
    third = table_input(prices(3.0), "p.parquet")
    files = find_inputs(["p.parquet", second, Path("p.parquet"), third, second])
    assert [open_source(file).table["close"][0].as_py() for file in files] == [1.0, 2.0, 3.0]
    assert not Path("p.parquet").samefile(second)


def test_a_pickled_copy_is_equal_and_holds_the_rows():
    file = table_input(prices(), "prices")
    copy = pickle.loads(pickle.dumps(file))
    assert {copy} == {file}
    del file
    assert open_source(copy).table == prices()


def test_no_cache_keeps_it_alive():
    file = table_input(prices(), "prices")
    open_source(file)
    footer = weakref.ref(footer_of(file))
    del file
    gc.collect()
    assert footer() is None


def test_errors_name_it():
    with pytest.raises(InputError, match=r"^prices has no rows"):
        open_source(table_input(prices().slice(0, 0), "prices"))
    with pytest.raises(InputError, match=r"^Cannot read prices: "):
        table_input(pa.table({"close": pa.array([{}], pa.struct([]))}), "prices")
