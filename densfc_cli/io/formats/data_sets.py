"""Files that are parts of one data set, as Spark, Arrow, Dask, DuckDB, Polars and Hive write them."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from densfc_cli.io.formats.file_kinds import stem_of
from densfc_cli.io.formats.input import Input
from densfc_cli.io.vocabulary import SYMBOLS, plain

PARTITION_FOLDER = re.compile(r"([^\W\d][\w .]*)=(.*)")  # Hive's key=value
# What the files in a partition are called.
PART_NAME = re.compile(r"(?i)(part|data|chunk)([-_.]?\d.*)?|[0-9a-f-]{32,}([-_]\d+)?(\.\w+)?|0{5,}\d*(_\d+)?|\d")

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# Outside partitions, only names that no person would give to a symbol's file: 000001 and DATA are tickers.
_SURE_PART_NAME = re.compile(r"part[-.]\d.*|[0-9a-f]{32}([-_]\d+)?(\.\w+)?|[0-9a-f-]{36}[-_]\d+|\d{6}_0")
_DUCKDB_PART = re.compile(r"data_\d+\.parquet")
_DUCKDB_FIRST_PART = "data_0.parquet"
_MARKER = re.compile(r"_(SUCCESS|metadata|common_metadata|(started|committed)_\w+)")


def file_alone(path: Path) -> Input:
    """A file with a name of its own is no part of a data set, whatever its folder is called."""
    partition = _partition_of(path) if PART_NAME.fullmatch(stem_of(path.name)) else ()
    return Input(path, partition=partition, is_part=bool(partition))


def file_in_folder(path: Path, is_partition: bool) -> Input:
    """A file of a folder that was named, or of a partition in it."""
    file = file_alone(path)
    return replace(file, partition=_partition_of(path)) if is_partition else file


def as_parts(files: list[Input]) -> list[Input]:
    """Files as parts of their data sets, whether a folder, a pattern or a shell has listed them.

    A folder like run=3 need not be a partition. It is one if it names a symbol, or if the files lie in several.
    """
    files = [file for file in files if not _MARKER.fullmatch(file.name)] or files
    partitions = [_partition_of(file.path) for file in files]
    roots = [file.path.absolute().parents[len(partition)] for file, partition in zip(files, partitions, strict=True)]
    partitions_by_root = defaultdict(set)
    for root, partition in zip(roots, partitions, strict=True):
        if partition:
            partitions_by_root[root].add(partition)
    parts = []
    for file, root, partition in zip(files, roots, partitions, strict=True):
        names_symbol = any(plain(key) in SYMBOLS for key, _ in partition)
        if partition and not file.partition and (names_symbol or len(partitions_by_root[root]) > 1):
            parts.append(replace(file, partition=partition, yields_to_symbol=True))
        else:
            parts.append(_as_unpartitioned_part(file))
    return parts


def _as_unpartitioned_part(file: Input) -> Input:
    """As a part of its folder's data set, if its name shows it to be one."""
    if file.is_part or file.is_stream:
        return file
    is_from_duckdb = _DUCKDB_PART.fullmatch(file.name) and file.path.with_name(_DUCKDB_FIRST_PART).exists()
    if is_from_duckdb or _SURE_PART_NAME.fullmatch(stem_of(file.name)):
        return replace(file, is_part=True, yields_to_symbol=True)
    return file


def _partition_of(path: Path) -> tuple[tuple[str, str], ...]:
    """The keys and values of the Hive folders above a file, the outermost first."""
    pairs = []
    for folder in path.absolute().parents:
        match = PARTITION_FOLDER.fullmatch(folder.name)
        if not match:
            break
        key, value = match.groups()
        pairs.append((key, "" if value == _NULL_PARTITION else unquote(value)))
    return tuple(reversed(pairs))
