"""Row groups that are copied into a new file read back as the rows that they held."""

import errno
import os
import pickle

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from densfc_cli.core.dates import ONE_DAY
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.parquet import footer_of
from densfc_cli.io.output import footer, sources
from densfc_cli.io.output.encoding import as_one_table, write_csv, write_parquet
from densfc_cli.io.output.pieces import Piece


def rows(symbol, count, seed=0, **others):
    rng = np.random.default_rng(seed)
    quantiles = rng.normal(size=(count, 7))
    quantiles[::5] = np.nan
    columns = {
        "symbol": symbol,
        "date": np.datetime64("2020-01-01") + np.arange(count) * ONE_DAY,
        "made_at": np.datetime64("2020-01-01T10:00", "ns") + np.arange(count) * np.timedelta64(1000, "ns"),
        "horizon": rng.integers(1, 4, count),
        "is_late": rng.random(count) < 0.5,
        "mean": np.where(rng.random(count) < 0.1, np.nan, rng.normal(size=count)),
        "quantiles": quantiles,
    }
    return Piece.of(Table.of("forecasts", columns | others, "UTC"))


def written(path, pieces):
    with path.open("wb") as sink:
        write_parquet(pieces, sink, {"window": 5}, {"A": {"last_day": "2020-01-01"}})
    return Input(path)


def group_lengths(file):
    metadata = pq.read_metadata(file.path)
    return [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]


def assert_holds(file, pieces):
    assert pq.read_table(file.path).equals(pa.concat_tables(piece.arrow() for piece in pieces))


@pytest.fixture
def no_decoding(monkeypatch):
    return lambda: monkeypatch.setattr(sources.Encoded, "arrow", None)


@pytest.mark.parametrize("system_copies", [True, False])
def test_stored_groups_and_new_rows_are_joined_in_order_without_decoding(
    tmp_path, monkeypatch, no_decoding, system_copies
):
    old = [rows("A", 5000), rows("A", 3, 1).apart(), rows("B", 300, 2), rows("C", 4000, 3)]
    stored = written(tmp_path / "old.parquet", old)
    new = [rows("A", 4, 4), rows("D", 2, 5), rows("E", 1, 6)]

    def refuse(*arguments):
        raise OSError(errno.EXDEV, "another file system")

    if not system_copies:
        monkeypatch.setattr(os, "copy_file_range", refuse, raising=False)
    no_decoding()
    first = Piece.joined([Piece.of_row_groups("forecasts", stored, [0]), new[0]])
    pieces = [Piece.of_row_groups("forecasts", stored, [3, 2]), first, *new[1:]]
    file = written(tmp_path / "new.parquet", pickle.loads(pickle.dumps(pieces)))
    assert_holds(file, [old[3], old[2], old[0], *new])
    assert group_lengths(file) == [4000, 300, 5000, 4, 3]
    assert footer_of(file).about == footer_of(stored).about
    assert pq.read_metadata(file.path).row_group(1).column(0).statistics.min == "B"


@pytest.mark.parametrize("count", [1, 14, 15, 16, 600])
def test_any_number_of_groups_may_be_spliced_again_and_again(tmp_path, no_decoding, count):
    parts = [rows(f"S{index}%\x00&", 2, index).apart() for index in range(count)]
    file = written(tmp_path / "0.parquet", parts)
    no_decoding()
    for night in (1, 2):
        file = written(tmp_path / f"{night}.parquet", [Piece.of_row_groups("forecasts", file, range(count)[::-1])])
    assert_holds(file, parts)


def test_offsets_move_beyond_four_gigabytes(tmp_path):
    data = written(tmp_path / "f.parquet", [rows("A", 300), rows("B", 300)]).path.read_bytes()
    parts = footer.parse_footer(data[-8 - footer.footer_length(data[-8:]) : -8])
    starts = [2**33 - 70, 2**48]
    end = b"".join(parts.with_groups(600, 2, [footer.moved(parts.groups, starts)]))
    before = pq.read_metadata(pa.BufferReader(data))
    after = pq.read_metadata(pa.BufferReader(footer.MAGIC + end))
    for index, group in enumerate(parts.groups):
        for column in range(before.num_columns):
            expected = before.row_group(index).column(column).to_dict()
            for name in ("data_page_offset", "dictionary_page_offset", "file_offset"):
                expected[name] = expected[name] and expected[name] + starts[index] - group.start
            assert after.row_group(index).column(column).to_dict() == expected


@pytest.mark.parametrize(
    "options",
    [{}, {"write_page_index": True}, {"compression": "none", "data_page_version": "2.0"}, {"version": "1.0"}],
    ids=str,
)
def test_files_that_were_written_otherwise_give_their_rows(tmp_path, options):
    old = rows("A", 50)
    pq.write_table(old.arrow(), tmp_path / "old.parquet", row_group_size=20, **options)
    stored = Piece.of_row_groups("forecasts", Input(tmp_path / "old.parquet"), [1, 2])
    new = rows("B", 5)
    assert_holds(written(tmp_path / "new.parquet", [new, stored]), [new, old.sliced(20, 50)])


def test_a_name_too_long_for_the_splice_is_written_all_the_same(tmp_path):
    parts = [rows("A", 300), rows("B" * 200, 300)]
    stored = written(tmp_path / "old.parquet", parts[:1])
    assert_holds(written(tmp_path / "new.parquet", [Piece.of_row_groups("forecasts", stored, [0]), parts[1]]), parts)


def test_stored_groups_gain_the_columns_and_types_of_new_rows(tmp_path):
    stored = written(tmp_path / "old.parquet", [rows("A", 3)])
    pieces = [Piece.of_row_groups("forecasts", stored, [0]), rows("B", 1, horizon=1.5, var_90=2.0)]
    table = pq.read_table(written(tmp_path / "new.parquet", pieces).path)
    assert table["var_90"].to_pylist() == [None, None, None, 2.0]
    assert table["horizon"].to_pylist() == [*rows("A", 3).table()["horizon"], 1.5]
    assert table.equals(as_one_table(pieces, {}, {}))


def test_symbols_that_share_a_group_gain_a_row_each_and_it_is_decoded_once(tmp_path, monkeypatch):
    old = [rows(symbol, 3, seed) for seed, symbol in enumerate("ABCD")]
    new = [rows(symbol, 1, seed + 9) for seed, symbol in enumerate("ABCD")]
    shared = Piece.of_row_groups("forecasts", written(tmp_path / "old.parquet", old), [0])
    pieces = [Piece.joined([shared.sliced(3 * index, 3 * index + 3), new[index]]) for index in range(4)]
    reads = []
    read = sources.StoredFile.read
    monkeypatch.setattr(sources.StoredFile, "read", lambda *arguments: reads.append(1) or read(*arguments))
    file = written(tmp_path / "new.parquet", pieces)
    assert len(reads) == 1 and group_lengths(file) == [16]
    in_order = [piece for pair in zip(old, new, strict=True) for piece in pair]
    assert_holds(file, in_order)
    for name, parts in (("spliced.csv", pieces), ("plain.csv", in_order)):
        with (tmp_path / name).open("wb") as sink:
            write_csv(parts, sink)
    assert (tmp_path / "spliced.csv").read_text() == (tmp_path / "plain.csv").read_text()


def test_a_stored_file_that_changes_meanwhile_is_refused(tmp_path):
    piece = Piece.of_row_groups("forecasts", written(tmp_path / "old.parquet", [rows("A", 300)]), [0])
    written(tmp_path / "old.parquet", [rows("OTHER", 300, 1)])
    with pytest.raises(InputError, match="was changed while"):
        written(tmp_path / "new.parquet", [piece])
    with pytest.raises(InputError, match="was changed while"):
        piece.table()


def test_a_table_without_rows_keeps_its_columns(tmp_path):
    empty = rows("A", 3).sliced(0, 0)
    assert pq.read_table(written(tmp_path / "f.parquet", [empty]).path).schema.equals(rows("A", 3).schema)
