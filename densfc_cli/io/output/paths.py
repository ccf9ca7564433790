"""The names of output files, and what may be written to them."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.urls import refuse_url_to_write

STDOUT = "-"
PARQUET_SUFFIXES = (".parquet", ".pq")
TABLE_SUFFIXES = (*PARQUET_SUFFIXES, ".csv")
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
PAGE_SUFFIXES = (".html", ".htm")
REPORT_SUFFIXES = (*PAGE_SUFFIXES, ".tex", ".md")


def is_parquet(name: str | None) -> bool:
    return Path(name or "").suffix.lower() in PARQUET_SUFFIXES


def check_outputs(
    tables: Iterable[str | None], plot: str | None, inputs: Sequence[Input] = (), report: str | None = None
) -> None:
    """Refuse, before any work is done, paths that cannot be written or would destroy an input."""
    given = [*((name, TABLE_SUFFIXES) for name in tables), (plot, PLOT_SUFFIXES), (report, REPORT_SUFFIXES)]
    named = [(name, suffixes) for name, suffixes in given if name]
    seen = set()
    for name, suffixes in named:
        refuse_url_to_write(name)
        path = Path(name).resolve()
        if path in seen:
            raise OptionError(f"Two outputs are both '{name}'. Give each a file of its own.")
        seen.add(path)
        if name == STDOUT and suffixes is TABLE_SUFFIXES:
            continue
        if path.is_dir():
            raise InputError(f"{name} is a folder. Name a file in it, such as {Path(name, 'out' + suffixes[0])}.")
        if path.exists() and any(path.samefile(source) for source in inputs):
            raise InputError(f"{name} is also an input, and would be lost. Write to another file.")
        if Path(name).suffix.lower() not in suffixes:
            raise OptionError(f"{name}: the extension picks the format. End the name with {' or '.join(suffixes)}.")
        folder = next(parent for parent in path.parents if parent.exists())
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(f"Cannot write {name}: {folder} is not a writable folder. Choose another place.")


def names_in_folder(output: str | None, file_format: str, kinds: Sequence[str]) -> dict[str, str]:
    """The file of each table, for a command whose -o is a folder. Stdout gets the first table alone."""
    if output is None:
        return {}
    if output == STDOUT:
        return {kinds[0]: STDOUT}
    refuse_url_to_write(output)
    if Path(output).suffix.lower() in TABLE_SUFFIXES and not Path(output).is_dir():
        raise OptionError(f"-o {output}: this writes several tables. Name a folder, and pick a --format.")
    return {kind: str(Path(output, f"{kind}.{file_format}")) for kind in kinds}
