"""Pieces as Arrow, and as Parquet or CSV bytes. A file is written piece by piece, so a panel is never held whole."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from densfc_cli import __version__
from densfc_cli.core.arrays import blocks
from densfc_cli.core.tables import FORMAT_VERSION, METADATA_KEY, SYMBOLS_KEY
from densfc_cli.io.output.csv_text import csv_rows
from densfc_cli.io.output.footer import UnforeseenFooterError
from densfc_cli.io.output.list_pages import Pages, list_pages
from densfc_cli.io.output.pieces import Piece, Run, gathered, length_of, row_groups_of, schema_of_spans, whole_group
from densfc_cli.io.output.splicing import Splicer

MOST_ROWS = 1 << 20  # of a row group

_SOUGHT = ("symbol", "book")  # the columns by whose statistics a reader finds its row groups
_OF_PRICES = ("bars", "daily", "durations")  # tables whose numbers lie on a grid of ticks, and so repeat
_ROWS_AT_ONCE = 1 << 14
_PAGE_BYTES = 1 << 22
_VALUES_AT_ONCE = 1 << 14


def as_one_table(pieces: Sequence[Piece], options: dict[str, Any], symbols: dict[str, Any]) -> Any:
    """The Arrow table that `write_parquet` would write."""
    schema = _described_schema(pieces, options)
    tables = [gathered(run, schema) for run in row_groups_of(pieces)] or [_without_rows(schema)]
    return pa.concat_tables(tables).replace_schema_metadata(schema.metadata | _symbols_entry(symbols))


def write_parquet(pieces: Sequence[Piece], sink: IO[bytes], options: dict[str, Any], symbols: dict[str, Any]) -> None:
    """`symbols` holds what a later run must know of each symbol. Row groups that are already encoded are copied."""
    write_runs(list(row_groups_of(pieces)), sink, pieces[0].kind, _described_schema(pieces, options), symbols)


def write_runs(runs: Sequence[Run], sink: IO[bytes], kind: str, schema: Any, symbols: dict[str, Any]) -> None:
    """A Parquet file with a row group for each, or several for one of more than `MOST_ROWS`. None may be empty."""
    if runs and (any(map(pa.types.is_list, schema.types)) or any(map(whole_group, runs))):
        try:
            return _splice(runs, sink, kind, schema, symbols)
        except UnforeseenFooterError:
            sink.seek(0)
            sink.truncate()
    tables = _tables(runs, schema) if runs else [_without_rows(schema)]
    return _encode(tables, sink, kind, schema, symbols)


def write_csv(pieces: Sequence[Piece], sink: IO[bytes]) -> None:
    schema = _common_schema(pieces)
    sink.write((",".join(schema.names) + "\n").encode())
    for run in row_groups_of(pieces):
        sink.writelines(csv_rows(gathered(run, schema)))


def _writer(sink: Any, kind: str, schema: Any) -> Any:
    """pyarrow's, with the encoding that suits each column of this kind of table."""
    lists = [f"{field.name}.list.element" for field in schema if pa.types.is_list(field.type)]
    # The first bytes of all numbers, then the second: exponents compress, and so do the zeros of rounding.
    encodings = dict.fromkeys(lists, "BYTE_STREAM_SPLIT")
    repeated = []
    for field in schema:
        if pa.types.is_temporal(field.type):
            encodings[field.name] = "DELTA_BINARY_PACKED"
        elif pa.types.is_floating(field.type) and kind not in _OF_PRICES:
            encodings[field.name] = "PLAIN" if lists else "BYTE_STREAM_SPLIT"
        elif not pa.types.is_list(field.type):
            repeated.append(field.name)
    return pq.ParquetWriter(
        sink,
        schema,
        # Beside a forecast's quantiles, compressing its other columns would save 2% of the bytes for 10% of the time.
        compression=dict.fromkeys(lists, "zstd") or "zstd",
        use_dictionary=repeated,
        column_encoding=encodings,
        write_statistics=[name for name in _SOUGHT if name in schema.names],
        write_page_checksum=True,
        data_page_size=_PAGE_BYTES,
        write_batch_size=_VALUES_AT_ONCE,
    )


def _splice(runs: Sequence[Run], sink: IO[bytes], kind: str, schema: Any, symbols: dict[str, Any]) -> None:
    def encoded(tables: Iterable[Any], symbols: dict[str, Any]) -> bytes:
        buffer = pa.BufferOutputStream()
        _encode(tables, buffer, kind, schema, symbols)
        return bytes(buffer.getvalue())

    waiting: list[Run] = []  # short runs share a writer, which is slow to open

    def add_waiting() -> None:
        if waiting:
            tables, replacements = zip(*map(_with_lists_apart, _tables(waiting, schema)), strict=True)
            splicer.add(encoded(tables, {}), replacements)
            waiting.clear()

    with Splicer(sink, encoded([], symbols)) as splicer:
        waiting_rows = 0
        for run in runs:
            group = whole_group(run)
            if group or waiting_rows >= _ROWS_AT_ONCE:
                add_waiting()
                waiting_rows = 0
            if not (group and splicer.copy(group)):
                waiting.append(run)
                waiting_rows += length_of(run)
        add_waiting()
        splicer.finish()


def _tables(runs: Iterable[Run], schema: Any) -> Iterator[Any]:
    """One for each row group."""
    for run in runs:
        arrow = gathered(run, schema)
        yield from (arrow[rows] for rows in blocks(len(arrow), MOST_ROWS)) if len(arrow) > MOST_ROWS else [arrow]


def _with_lists_apart(arrow: Any) -> tuple[Any, dict[int, Pages]]:
    """The pages of its long lists, by the numbers of their columns, and the table with nulls in their places."""
    replacements = {}
    for number, column_type in enumerate(arrow.schema.types):
        if pa.types.is_list(column_type) and (pages := list_pages(arrow[number])):
            replacements[number] = pages
            arrow = arrow.set_column(number, arrow.field(number), pa.nulls(len(arrow), column_type))
    return arrow, replacements


def _encode(tables: Iterable[Any], sink: Any, kind: str, schema: Any, symbols: dict[str, Any]) -> None:
    with _writer(sink, kind, schema) as writer:
        for arrow in tables:
            writer.write_table(arrow, MOST_ROWS)
        if symbols:
            writer.add_key_value_metadata(_symbols_entry(symbols))


def _symbols_entry(symbols: dict[str, Any]) -> dict[bytes, str]:
    return {SYMBOLS_KEY: json.dumps(symbols, default=str)} if symbols else {}


def _described_schema(pieces: Sequence[Piece], options: dict[str, Any]) -> Any:
    about = {"format": FORMAT_VERSION, "version": __version__, "table": pieces[0].kind, "options": options}
    return _common_schema(pieces).with_metadata({METADATA_KEY: json.dumps(about, default=str)})


def _common_schema(pieces: Sequence[Piece]) -> Any:
    return schema_of_spans(span for piece in pieces for span in piece.spans)


def _without_rows(schema: Any) -> Any:
    return pa.Table.from_arrays([pa.nulls(0, field.type) for field in schema], schema=schema)
