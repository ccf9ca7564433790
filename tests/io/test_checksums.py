"""Every page has a checksum, which pyarrow accepts and which shows damage without decoding."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output import list_pages
from densfc_cli.io.output.checksums import are_intact
from densfc_cli.io.output.encoding import write_parquet
from densfc_cli.io.output.pieces import Piece


def written(path, rows):
    rng = np.random.default_rng(rows)
    quantiles = rng.normal(size=(rows, 201))
    quantiles[::7] = np.nan
    columns = {"symbol": "é", "mean": rng.normal(size=rows), "quantiles": quantiles, "is_late": rng.random(rows) < 0.5}
    with path.open("wb") as sink:
        write_parquet([Piece.of(Table.of("forecasts", columns))], sink, {}, {})
    return Piece.of_row_groups("forecasts", Input(path), [0])


def pages_of(path):
    group = pq.read_metadata(path).row_group(0)
    last = group.column(group.num_columns - 1)
    return path.read_bytes()[4 : last.data_page_offset + last.total_compressed_size]


@pytest.mark.parametrize("rows", [1, 2, 300])
def test_sound_pages_pass_here_and_in_pyarrow(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(list_pages, "_PAGE_VALUES", 2000)  # so that checksums of both signs occur
    written(tmp_path / "f.parquet", rows).verify()
    assert len(pq.read_table(tmp_path / "f.parquet", page_checksum_verification=True)) == rows


def test_a_flipped_bit_or_a_zeroed_sector_shows(tmp_path):
    written(tmp_path / "f.parquet", 300)
    pages = pages_of(tmp_path / "f.parquet")
    assert are_intact(pages)
    for place in range(1000, len(pages), 9973):
        assert not are_intact(pages[:place] + bytes([pages[place] ^ 4]) + pages[place + 1 :])
    for place in (0, 512, len(pages) - 512):
        assert not are_intact(pages[:place] + bytes(512) + pages[place + 512 :])


def test_a_damaged_group_is_named_by_its_rows(tmp_path):
    path = tmp_path / "f.parquet"
    written(path, 300)
    content = path.read_bytes()
    path.write_bytes(content[:9000] + bytes(8) + content[9008:])
    with pytest.raises(InputError, match="damaged in its rows 1 to 300"):
        Piece.of_row_groups("forecasts", Input(path), [0]).verify()


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("has_checksums", [False, True])
@pytest.mark.parametrize("has_dictionary", [False, True])
def test_the_pages_of_other_writers_pass(tmp_path, version, has_checksums, has_dictionary):
    path = tmp_path / "f.parquet"
    table = pa.table({"symbol": ["A"] * 50, "value": np.arange(50.0)})
    pq.write_table(
        table, path, data_page_version=version, write_page_checksum=has_checksums, use_dictionary=has_dictionary
    )
    piece = Piece.of_row_groups("forecasts", Input(path), [0])
    piece.verify()
    assert piece.arrow().equals(table)
