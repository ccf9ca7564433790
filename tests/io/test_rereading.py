"""One reader serves every read of a stored file's row groups."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.input import Input
from densfc_cli.io.output.rereading import read_row_group


def test_groups_are_read_in_any_order_and_damage_is_told(tmp_path, monkeypatch):
    path = tmp_path / "f.parquet"
    table = pa.table({"symbol": list("aabbcc"), "value": range(6)})
    pq.write_table(table, path, row_group_size=2)
    state = path.stat().st_size, path.stat().st_mtime_ns
    assert read_row_group(Input(path), state, 2).equals(table[4:])
    with monkeypatch.context() as patch:
        patch.delattr(pq, "ParquetFile")
        assert read_row_group(Input(path), state, 1).equals(table[2:4])
    path.write_bytes(bytes(state[0]))
    with pytest.raises(InputError, match="damaged"):
        read_row_group(Input(path), state, 0)
