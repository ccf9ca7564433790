"""The existing tables whose rows belong to their `book`, where those of every other table belong to their `symbol`."""

from pathlib import Path
from typing import Any

from densfc_cli.io.arrow import texts, to_arrow
from densfc_cli.io.formats.input import Input
from densfc_cli.io.formats.parquet import footer_of, groups_holding, open_parquet
from densfc_cli.io.output.existing import ExistingOutput, StoredSymbol, open_existing

_BY_BOOK = ("contributions", "stress")


class _StoredBook(StoredSymbol):
    def _arrow(self) -> Any:
        with open_parquet(self.file) as reader:
            arrow = reader.read_row_groups(self.row_groups, use_threads=False)
        return arrow.filter(to_arrow(texts(arrow["book"]) == self.symbol))


def open_table(name: str | None, table: str, flag: str, option: str) -> ExistingOutput:
    """As `open_existing`, for any table of `portfolio`."""
    if name and table in _BY_BOOK and Path(name).exists():
        file = Input(Path(name)).absolute()
        about = footer_of(file).about
        if about.get("table") == table and isinstance(known := about.get("symbols", {}), dict):
            books: dict[str, StoredSymbol] = {
                book: _StoredBook(name, file, table, book, tuple(groups), known.get(book, {}), about["version"])
                for book, groups in groups_holding(file, "book").items()
            }
            return ExistingOutput(name, table, about.get("options", {}), books)
    return open_existing(name, (table,), flag, option)
