"""What a file's name, or the listing of a zip archive, tells of its contents."""

import re
import zipfile
from pathlib import PurePosixPath

ZIP_MAGIC = b"PK\x03\x04"
WORKBOOK_MAGICS = (ZIP_MAGIC, b"\xd0\xcf\x11\xe0")  # the second is the container of .xls

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_PACKED_SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zstd", ".zip")
_DATA_SUFFIXES = (".parquet", ".pq", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", *_PACKED_SUFFIXES)
_PROSE_STEM = re.compile(r"(?i)read_?me|licen[cs]e|copying|notice|disclaimer|checksums?|manifest")


def stem_of(name: str) -> str:
    """A name without its suffix, or without both of them in a name like spy.csv.gz."""
    path = PurePosixPath(name)
    if path.suffix.lower() in _PACKED_SUFFIXES and path.stem.lower().endswith((*_DATA_SUFFIXES, ".dat", ".prn")):
        return PurePosixPath(path.stem).stem
    return path.stem


def is_named_like_data(name: str) -> bool:
    is_hidden = name.startswith((".", "~$"))  # Excel's lock files begin with ~$
    return name.lower().endswith(_DATA_SUFFIXES) and not is_hidden and not _PROSE_STEM.fullmatch(stem_of(name))


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())


def data_members(archive: zipfile.ZipFile) -> list[str]:
    """An archive's only file, or else those that are named like data."""
    files = [PurePosixPath(name) for name in archive.namelist() if not name.endswith("/")]
    files = [file for file in files if file.name and not file.name.startswith(".") and file.parts[0] != "__MACOSX"]
    if len(files) > 1:
        files = [file for file in files if is_named_like_data(file.name)]
        # Vendors put a report beside the table, under the same name.
        tables = {file.with_suffix("") for file in files if file.suffix.lower() != ".txt"}
        files = [file for file in files if file.suffix.lower() != ".txt" or file.with_suffix("") not in tables]
    stored_names = {PurePosixPath(name): name for name in archive.namelist()}
    return sorted(stored_names[file] for file in files)
