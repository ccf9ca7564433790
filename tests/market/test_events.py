"""--events: whose each date is, and of which kind."""

import gzip

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from densfc_cli.core.errors import InputError
from densfc_cli.core.log import log
from densfc_cli.core.remarks import Remarks
from densfc_cli.execution.checkpoints import Checkpoints
from densfc_cli.execution.engines import Engine
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.tasks import find_symbols
from densfc_cli.io.formats.input import Input
from densfc_cli.market.options import InputOptions

SYMBOLS = ("NA", "0700", "BRK-B")


@pytest.fixture
def said(monkeypatch):
    """What is logged, as notes and warnings."""
    remarks = Remarks()
    monkeypatch.setattr(log, "info", lambda text, *values: remarks.notes.append(text % values))
    monkeypatch.setattr(log, "warning", lambda text, *values: remarks.warnings.append(text % values))
    return remarks


@pytest.fixture
def events(tmp_path):
    """Each symbol's reports and other events, as days of January 2024, from a file with this content."""
    prices = tmp_path / "prices.csv"
    rows = [f"{symbol},2024-01-{day:02},{100 + day}" for symbol in SYMBOLS for day in range(8, 13)]
    prices.write_text("\n".join(["symbol,date,close", *rows]))

    def read(content, name="events.csv", checkpoints=None):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with Runtime(Engine(1), checkpoints=checkpoints) as runtime:
            loaders = find_symbols([Input(prices)], InputOptions(events=str(tmp_path / name)), runtime)
            found = {load.symbol: load().events for load in loaders}
        return {symbol: (days(known.reports), days(known.others)) for symbol, known in found.items()}

    return read


def days(dates):
    return (dates - np.datetime64("2023-12-31")).astype(int).tolist()


def test_reports_are_told_from_other_events(events, said):
    found = events(
        "date,symbol,kind\n2024-01-20,NA,\n2024-01-03,NA,Q4 Results\n2024-01-03,na,earnings\n2024-01-05,0700,AGM\n"
        "2024-01-31,,FOMC\n2024-01-06,,jobs report\n2024-01-09,,Earnings\n2024-01-10,OTHER,\n"
    )
    assert found == {"NA": ([3, 9, 20], [6, 31]), "0700": ([9], [5, 6, 31]), "BRK-B": ([9], [6, 31])}
    assert "3 reports of earnings and 3 other events, for 3 of 3 symbols" in said.notes[0]
    assert not said.warnings


@pytest.mark.parametrize(
    ("name", "of_na", "of_others"),
    [
        ("NA.csv", ([15], []), ([], [])),
        ("na_earnings.csv", ([15], []), ([], [])),
        ("earnings.csv", ([15], []), ([15], [])),
        ("FOMC.csv", ([], [15]), ([], [15])),
        ("events.csv", ([], [15]), ([], [15])),
        ("MSFT.csv", ([], []), ([], [])),
    ],
)
@pytest.mark.parametrize("header", ["date\n", ""])
def test_a_file_of_dates_alone_goes_by_its_name(events, name, header, of_na, of_others):
    assert events(f"{header}2024-01-15\n", name) == {"NA": of_na, "0700": of_others, "BRK-B": of_others}


@pytest.mark.parametrize(
    "content",
    [
        "Ticker;Earnings Date\nNA;15.01.2024\n0700;16.01.2024\n",
        'Report dates by symbol\n\nsymbol,when\nNA,"Jan 15, 2024"\n0700,"Jan 16, 2024"\nSource: the firms\n',
        "symbol\tdate\r\nNA\t2024-01-15 16:30:00-05:00\r\n0700\t2024-01-16 23:00:00-05:00\r\n".encode("utf-16"),
        gzip.compress(b"symbol date\nNA   20240115\n0700 20240116\n", mtime=0),
    ],
)
def test_saved_forms_read_alike(events, content):
    assert events(content) == {"NA": ([15], []), "0700": ([16], []), "BRK-B": ([], [])}


def test_parquet(events, tmp_path):
    dates = pa.array(np.array(["2024-01-15", "2024-01-16"], "M8[D]"))
    pq.write_table(pa.table({"symbol": ["NA", None], "date": dates}), tmp_path / "e.parquet")
    assert events(None, "e.parquet")["NA"] == ([15], [16])


@pytest.mark.parametrize("content", ["", "\n", "symbol,date\n"])
def test_an_empty_file_is_fine(events, said, content):
    assert events(content) == dict.fromkeys(SYMBOLS, ([], []))
    assert not said.warnings


@pytest.mark.parametrize(
    ("symbol", "words"), [("BRK.B", "not applied to BRK-B"), ("700", "not applied to 0700"), ("IBM", "none of NA")]
)
def test_symbols_that_miss_are_warned_of(events, said, symbol, words):
    events(f"symbol,date\n{symbol},2024-01-15\n")
    (warning,) = said.warnings
    assert words in warning


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("symbol,date\nNA,\nNA,2024-01-15\n", "line 2: an event has no date"),
        ("symbol,date\nNA,2024-01-15\nNA,soon\n", "line 3"),
        ("symbol,kind\nNA,earnings\n", "no column of dates"),
        ("NA,2024-01-15\nNA,2024-01-16\n", "header"),
    ],
)
def test_faults_name_their_place(events, content, words):
    with pytest.raises(InputError, match=words):
        events(content)


def test_checkpoints_depend_on_the_file(events, tmp_path):
    first = Checkpoints(tmp_path, "run")
    second = Checkpoints(tmp_path, "run")
    events("date\n2024-01-15\n", checkpoints=first)
    events("date\n2024-01-15\n2024-01-16\n", checkpoints=second)
    assert first.run != second.run
