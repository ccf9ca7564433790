"""A record that the disk has damaged or another tool has rewritten is continued rightly, or refused."""

import os
import stat
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from market_files import assert_same_files, daily, save

from densfc_cli.execution import tasks

PANEL = pd.concat([daily(400, seed=seed).assign(symbol=symbol) for seed, symbol in enumerate(["A", "é株"])])
OPTIONS = "--window", 60, "-m", "ewma", "--jobs", 1
FLAGS = ["--update", "--keep-published"]


@pytest.fixture
def night(densfc):
    """The first call writes the record, and later ones add a day."""

    def run(*options, code=0):
        rows = PANEL if Path("f.parquet").exists() else PANEL.drop(399)
        return densfc("forecast", save(rows), *OPTIONS, *options, "-o", "f.parquet", code=code)

    return run


def rewrite(change):
    with pq.ParquetFile("f.parquet") as file:
        metadata = {key: value for key, value in file.metadata.metadata.items() if key.startswith(b"densfc")}
        table = file.read()
    pq.write_table(change(table).replace_schema_metadata(metadata), "f.parquet")


def retyped(table, old, new):
    return table.cast(pa.schema([(field.name, new if field.type == old else field.type) for field in table.schema]))


@pytest.mark.parametrize("flag", FLAGS)
@pytest.mark.parametrize(("group", "rows"), [(0, "1 to 338"), (1, "339 to 339")], ids=["carried", "tail"])
def test_a_flipped_bit_fails_its_symbol_every_night_and_the_others_go_on(night, flag, group, rows):
    night(flag)
    var = pq.ParquetFile("f.parquet").read_row_group(group)["var_99"].to_numpy()[-1]
    content = bytearray(Path("f.parquet").read_bytes())
    content[content.index(var.tobytes()) + 6] ^= 1
    Path("f.parquet").write_bytes(content)
    for _ in range(2):
        assert f"f.parquet is damaged in its rows {rows}." in night(flag, code=3).err
    assert pd.read_parquet("f.parquet").groupby("symbol").size().tolist() == [339, 340]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (pa.string(), pa.large_string()),
        (pa.string(), pa.dictionary(pa.int32(), pa.string())),
        (pa.list_(pa.float64()), pa.large_list(pa.float64())),
    ],
)
def test_other_types_for_the_same_values_become_the_usual_ones(night, densfc, old, new):
    night("--update")
    rewrite(lambda table: retyped(table, old, new))
    night("--update", "--exclude", "A")
    night("--update")
    densfc("forecast", "in.csv", *OPTIONS, "-o", "full.parquet")
    assert_same_files("f.parquet", "full.parquet")
    assert pq.read_schema("f.parquet").equals(pq.read_schema("full.parquet"))


@pytest.mark.parametrize("flag", FLAGS)
def test_days_that_have_become_stamps_are_refused_until_they_are_cast_back(night, flag):
    night(flag)
    rewrite(lambda table: retyped(table, pa.date32(), pa.timestamp("ms")))
    night(flag, code=1).refused("its column origin as timestamp")
    rewrite(lambda table: retyped(table, pa.timestamp("ms"), pa.date32()))
    night(flag)
    assert pq.read_metadata("f.parquet").num_rows == 2 * 340


def test_an_update_does_not_leave_a_dropped_column_empty(night):
    night("--update")
    rewrite(lambda table: table.drop_columns(["var_99"]))
    assert "has been rewritten without var_99" in night("--update", code=1).err


@pytest.mark.parametrize("is_removed", [False, True])
def test_a_record_that_changes_during_the_run_ends_it_with_one_error(night, monkeypatch, is_removed):
    night("--update")
    attempt = tasks._attempt

    def interfering(task, is_panel):
        Path("f.parquet").unlink(missing_ok=True)
        if not is_removed:
            save("restored", "f.parquet")
        return attempt(task, is_panel)

    monkeypatch.setattr(tasks, "_attempt", interfering)
    errors = night("--update", "-q", code=1).err.splitlines()
    assert len(errors) == 1 and errors[0].endswith(
        "was changed while this run was adding to it. Run the command again."
    )
    assert not Path("f.parquet").exists() if is_removed else Path("f.parquet").read_text() == "restored"


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot sync a folder")
def test_the_file_is_synced_before_it_is_renamed_and_its_new_folders_after(densfc, monkeypatch, tmp_path):
    output = tmp_path / "new" / "days.parquet"
    synced = []

    def fsync(handle):
        status = os.fstat(handle)
        synced.append((status.st_ino, stat.S_ISDIR(status.st_mode), output.exists()))

    monkeypatch.setattr(os, "fsync", fsync)
    densfc("ingest", save(daily()), "-o", output)
    file, folder, parent = (path.stat().st_ino for path in (output, output.parent, tmp_path))
    assert synced == [(file, False, False), (folder, True, True), (parent, True, True)]


def test_evaluate_does_not_score_a_flipped_bit(densfc, night):
    night("--update")
    var = pq.ParquetFile("f.parquet").read_row_group(0)["var_99"].to_numpy()[-1]
    content = bytearray(Path("f.parquet").read_bytes())
    content[content.index(var.tobytes()) + 6] ^= 1
    Path("f.parquet").write_bytes(content)
    assert "damaged" in densfc("evaluate", "f.parquet", "--jobs", 1, code=1).err
