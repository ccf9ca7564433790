"""Published records, which began with format 4, go on in every later version, and lose no figure."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from densfc_cli.core.tables import FORMAT_VERSION

FORMATS = Path(__file__).parent / "formats"
OUTCOMES = ["observed", "pit", "log_score"]
pytestmark = pytest.mark.parametrize("version", range(4, FORMAT_VERSION + 1))


def assert_grows(densfc, version, arguments, files):
    outputs = []
    for option, name in files.items():
        outputs += [option, shutil.copy(FORMATS / str(version) / f"{name}.parquet", f"{name}.parquet")]
    densfc(*arguments, "--latest", "--keep-published", *outputs)
    for name in files.values():
        old = pd.read_parquet(FORMATS / str(version) / f"{name}.parquet").drop(columns=OUTCOMES, errors="ignore")
        new = pd.read_parquet(f"{name}.parquet")
        assert len(new) > len(old)
        pd.testing.assert_frame_equal(new[old.columns][: len(old)], old, check_exact=True)
    assert pd.read_parquet(f"{files['-o']}.parquet")["observed"][:-1].notna().all()


def test_a_symbols_record_grows(densfc, samples, version):
    assert_grows(densfc, version, ["forecast", samples / "daily.csv"], {"-o": "record", "--params": "record_params"})


def test_a_books_record_grows(densfc, samples, version):
    Path("holdings.csv").write_text("book,symbol,quantity\npair,SIM-CHIP,70\npair,SIM-OIL,-20\n")
    files = {"-o": "book", "--contributions": "book_contributions", "--stress": "book_stress"}
    assert_grows(densfc, version, ["portfolio", samples / "panel.csv", "--holdings", "holdings.csv"], files)
