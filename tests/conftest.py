import gc
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

os.environ["DENSFC_DEBUG"] = "1"  # a fault of densfc's own must not pass for a clean error
os.environ["COLUMNS"] = "80"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000, 50, 100)  # as the program does

ROOT = Path(__file__).parents[1]


@dataclass
class Ran:
    code: int
    out: str
    err: str

    def refused(self, *words, code=1):
        """Assert a short error that holds these words."""
        assert self.code == code, self.err
        lines = self.err.strip().splitlines()
        assert lines[0].startswith("Error: ") and len(lines) <= 2, self.err
        for word in words:
            assert word in self.err


@pytest.fixture
def densfc(capfd, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder. It must exit with `code`, unless that is None."""
    from densfc_cli.cli.main import run

    monkeypatch.chdir(tmp_path)

    def call(*arguments, code=0):
        capfd.readouterr()
        ran = Ran(run([str(argument) for argument in arguments]), *capfd.readouterr())
        assert code is None or ran.code == code, ran.err
        return ran

    return call


@pytest.fixture(scope="session")
def reference():
    folder = Path(os.environ.get("DENSFC_REFERENCE", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data and the peers' results: set DENSFC_REFERENCE")
    return folder


@pytest.fixture(scope="session")
def samples():
    return ROOT / "sample_data"
