"""What studies and benchmarks share: the real data, the command line, and tables in the manual."""

import contextlib
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from densfc_cli.cli.main import run

ROOT = Path(__file__).parents[1]
FULL_LEADERBOARDS = "replication/leaderboards.md"
FX_CONFIG, EQUITY_CONFIG = (ROOT / "configs" / f"hallam-olmo-{kind}.toml" for kind in ("fx", "equity"))


def reference() -> Path:
    folder = Path(os.environ.get("DENSFC_REFERENCE", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        print("Skipped: this needs the real data. Set DENSFC_REFERENCE to its folder.")
        sys.exit(0)
    return folder


def bars(symbol: str) -> Path:
    return reference() / "data" / "bars" / f"{symbol}.parquet"


def densfc(*arguments: object) -> None:
    if code := run([*map(str, arguments), "--quiet"]):
        sys.exit(code)


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("|" + "|".join(map(str, line)) + "|" for line in lines)


def joined(values: Iterable[float], decimals: int = 2) -> str:
    return ", ".join(f"{value:.{decimals}f}" for value in values)


def publish(page: str, name: str, text: str) -> None:
    """Put `text` between the page's <!-- name --> and <!-- end --> marks."""
    path = ROOT / "docs" / page
    block = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    updated, found = block.subn(lambda match: f"{match[1]}{text}\n{match[2]}", path.read_text())
    if found != 1:
        sys.exit(f"{path} needs one block <!-- {name} --> ... <!-- end -->.")
    path.write_text(updated)
    print(f"{page}, {name}:\n{text}\n", flush=True)
