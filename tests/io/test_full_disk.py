"""A write that fails names the user's output, wherever densfc was writing on its behalf."""

import errno
import os
from pathlib import Path

import pandas as pd
import pytest
from market_files import daily, save

from densfc_cli.core.errors import WriteError, writing_to
from densfc_cli.io.output.writing import Claim


def fail(*arguments):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("symbols", ["A", "AB"])
def test_checkpoints_and_staged_files_are_named_by_their_output(densfc, monkeypatch, symbols):
    rows = pd.concat(daily().assign(symbol=symbol) for symbol in symbols)
    monkeypatch.setattr(os, "fsync", fail)
    ran = densfc("ingest", save(rows), "-o", "out/days.parquet", "--jobs", 1, "-q", code=1)
    ran.refused(f"Cannot write {Path('out/days.parquet')}: No space")
    assert ".densfc" not in ran.err


@pytest.mark.parametrize("name", ["days.parquet", "d" * 220 + ".parquet"])
def test_scratch_is_named_by_its_output(tmp_path, name):
    with pytest.raises(WriteError) as error, writing_to(Claim(str(tmp_path / name)).scratch):
        fail()
    assert str(tmp_path / name[:30]) in str(error.value)
    assert ".densfc" not in str(error.value)


def test_without_an_output_the_fix_is_another_temporary_folder(tmp_path):
    with pytest.raises(WriteError, match="TMPDIR"), writing_to(tmp_path / "densfc-1234"):
        fail()
