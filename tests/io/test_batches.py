"""Reading in batches: rows and their places, row groups, threads and limits."""

import gzip
import io
import json
import pickle
import threading
import zipfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from market_files import daily, save
from reading import read, use_tiny_batches

from densfc_cli.core.errors import InputError
from densfc_cli.core.threads import JOBS
from densfc_cli.io import limits
from densfc_cli.io.formats.sources import batches_of, head_of, open_source, row_groups_by


@pytest.fixture(autouse=True)
def _tiny_batches(densfc, monkeypatch):
    use_tiny_batches(monkeypatch)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_each_row_knows_its_line_and_the_footer_comes_last(end):
    lines = ["Title", "", "n,note"]
    line_of = []
    for n in range(1500):
        line_of.append(len(lines) + 1)
        if n % 50 == 7:
            lines += [f'{n},"a', "b", 'c"']
        elif n % 90 == 0:
            lines += [f"{n},x", ""]
        else:
            lines.append(f"{n},x")
    path = Path(save(end.join([*lines, "Source: a vendor"])))
    batches = list(batches_of(path))
    assert len(batches) > 5 and "below the data" in batches[-1].notes[-1]
    for batch in batches:
        assert batch.table[0][0].as_py() == str(batch.first_row)
        assert batch.place(1) == f"in.csv, line {line_of[batch.first_row + 1]}"
    light = pickle.loads(pickle.dumps(head_of(path).without_rows()))
    assert light.table.num_rows == 0 and light.names == ["n", "note"]
    assert [light.place(n) for n in range(0, 1500, 149)] == [f"in.csv, line {line}" for line in line_of[::149]]


def test_a_ragged_line_of_a_late_batch_is_named():
    with pytest.raises(InputError, match="line 502: 3 fields"):
        list(batches_of(Path(save("a,b\n" + "1,2\n" * 500 + "1,2,3\n" + "1,2\n" * 500))))


def test_a_late_row_settles_the_decimal_mark_of_every_batch():
    frame = daily(900).assign(close=["1.234"] * 899 + ["1.234,5"])
    assert set(read(save(frame.to_csv(sep=";", index=False)))["price"]) == {1234, 1234.5}


def test_a_close_and_an_adjusted_close_that_part_late_need_a_choice(monkeypatch):
    use_tiny_batches(monkeypatch, 20_000)
    frame = daily(5000).assign(adj_close=lambda frame: frame["close"].where(frame.index < 4990, 1))
    with pytest.raises(InputError, match="--column 'price=adj_close'"):
        read(save(frame))


def test_no_thread_outlives_the_batches():
    path = Path(save(daily(900)))
    before = threading.active_count()
    token = JOBS.set(2)
    batches = batches_of(path)
    next(batches)
    during = threading.active_count()
    batches.close()
    JOBS.reset(token)
    assert during > before == threading.active_count()


def test_row_groups_of_one_symbol_are_read_alone():
    path = Path("in.parquet")
    table = pa.table({"symbol": [*"A" * 10, *"B" * 10, *"A" * 10], "n": range(30)})
    with pq.ParquetWriter(path, table.schema) as writer:
        writer.write_table(table, row_group_size=10)
        writer.add_key_value_metadata({"densfc.symbols": json.dumps({"A": 1})})
    assert row_groups_by(path, "symbol") == {"A": [0, 2], "B": [1]} and row_groups_by(path, "n") is None
    batches = list(batches_of(path, [0, 2]))
    assert [n for batch in batches for n in batch.table["n"].to_pylist()] == [*range(10), *range(20, 30)]
    assert all(batch.place(0) == f"in.parquet, row {batch.table['n'][0].as_py() + 1}" for batch in batches)
    assert head_of(path).about == {"symbols": {"A": 1}}
    pq.write_table(table, path, row_group_size=15)
    assert row_groups_by(path, "symbol") is None


def test_too_many_columns_and_too_long_a_line_are_refused():
    with pytest.raises(InputError, match="50,001 columns"):
        head_of(Path(save(("1," * 50_000 + "1\n") * 2)))
    with pytest.raises(InputError, match="limit of 16 MB"):
        head_of(Path(save(b"1," * 8_100_000)))


@pytest.mark.parametrize("packing", ["gzip", "zip"])
def test_a_file_that_unpacks_beyond_reason_is_refused(monkeypatch, packing):
    monkeypatch.setattr(limits, "RATIO_FROM", 10_000)
    text = b"date,close\n" + b"2024-01-12,1\n" * 100_000
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    use_tiny_batches(monkeypatch, 1 << 20)
    with pytest.raises(InputError, match="250 times its size"):
        open_source(Path(save(gzip.compress(text) if packing == "gzip" else data.getvalue())))
    assert open_source(Path(save(gzip.compress(daily(5000).to_csv().encode())))).table.num_rows == 5000


def test_only_a_file_that_is_read_whole_must_fit_in_memory(monkeypatch):
    monkeypatch.setattr(limits, "MOST_IN_MEMORY", 1000)
    for path in (Path(save(daily(100), name)) for name in ("in.csv", "in.parquet")):
        assert sum(batch.table.num_rows for batch in batches_of(path)) == 100
        with pytest.raises(InputError, match="must be read whole"):
            open_source(path)
