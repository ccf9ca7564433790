"""The pages that densfc writes for lists give pyarrow the same bits, and other lists are left to pyarrow."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from densfc_cli.core.tables import Table
from densfc_cli.io.arrow import to_arrow
from densfc_cli.io.output.encoding import write_parquet
from densfc_cli.io.output.list_pages import list_pages
from densfc_cli.io.output.pieces import Piece


def file_of(*pieces):
    sink = io.BytesIO()
    write_parquet(pieces, sink, {}, {})
    return sink.getvalue()


@pytest.mark.parametrize(("rows", "width"), [(100, 201), (6000, 201), (9000, 2), (3, 600_000)])
@pytest.mark.parametrize("nulls", [slice(0), slice(1), slice(1, None, 2), slice(1, -50)], ids=str)
def test_lists_read_back_bit_for_bit_between_other_columns(rows, width, nulls):
    rng = np.random.default_rng(0)
    exact = rng.normal(size=(rows, width))
    exact[-1, :2] = -0.0, np.inf
    exact[nulls] = np.nan
    rounded = exact.astype(np.float32).astype(float)
    columns = {"symbol": "A", "grid": exact, "n": np.arange(rows) % 3, "quantiles": rounded, "model": "m"}
    piece = Piece.of(Table.of("forecasts", columns))
    read = pq.read_table(pa.BufferReader(file_of(piece.sliced(0, 1).apart(), piece.sliced(1, rows))))
    assert read.equals(piece.arrow())
    assert read["grid"][-1].values is None or np.signbit(read["grid"][-1][0].as_py())


def test_lists_of_other_shapes_are_left_to_pyarrow():
    full = [1.0] * 10_000
    assert list_pages(pa.chunked_array([[full], [None, full]])).levels == 20_001
    for lists in ([full, full[1:]], [full, []], [full, [*full[1:], None]], [[1.0]] * 10_000, [[1] * 10_000]):
        assert list_pages(pa.chunked_array([lists])) is None


def test_text_is_the_same_whether_or_not_equal_neighbours_are_one_object():
    words = ["A"] * 300 + [str(index // 7) + "é" for index in range(300)] + ["A"]
    assert to_arrow(np.array(words, object)[::-1]).to_pylist() == words[::-1]


def test_a_year_of_rounded_quantiles_takes_under_three_bytes_each():
    rng = np.random.default_rng(1)
    quantiles = np.exp(rng.normal(0, 0.02, 250).cumsum())[:, None] * np.sort(rng.normal(size=201))
    table = Table.of("forecasts", {"quantiles": quantiles.astype(np.float32).astype(float)})
    assert len(file_of(Piece.of(table))) < 3 * quantiles.size
