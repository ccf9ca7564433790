"""CSV as people and programs write it, and the errors for what cannot be read."""

import gzip
import random
from pathlib import Path

import numpy as np
import pytest
from market_files import bars, daily, ingest, read_csv, save

PLAIN = "date,close\n2024-01-12,1001.5\n2024-01-15,998.25\n2024-01-16,1003\n"
ROWS = PLAIN.partition("\n")[2]


def each_row(form, header):
    return header + "\n" + "".join(form.format(*line.split(",")) + "\n" for line in ROWS.splitlines())


FORMS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(PLAIN.encode()),
    "windows": PLAIN.replace("\n", "\r\n") + "\x1a",
    "old mac": PLAIN.replace("\n", "\r"),
    "blank lines": "\n" + PLAIN.replace("\n", "\n\n"),
    "empty rows": ",\n" + PLAIN + ",\n,\n",
    "german": "Date;Close\n12.01.2024;1.001,5\n15.01.2024;998,25\n16.01.2024;1.003\n",
    "dollars": 'Date,Close/Last\n"Jan 12, 2024","$1,001.50"\n"Jan 15, 2024",$998.25\n"Jan 16, 2024","$1,003"\n',
    "month first": "date,close\n1/12/24,1001.5\n1/15/24,998.25\n1/16/24,1003\n",
    "three columns of date": PLAIN.replace("date", "Year,Month,Day").replace("-", ","),
    "pandas index": PLAIN.replace("date", ""),
    "title and footer": "Prices, daily\nExported,2024-02-01\n\n" + PLAIN + "\nSource: a vendor\n",
    "comment header": "# " + PLAIN,
    "separator after each row": each_row("{},{},", "date,close"),
    "separator after the header": each_row("{},{}", "date,close,"),
    "a number for a name": each_row("{},{},1", "date,close,2024"),
    "semicolons in a text": each_row("{},{},a;b", "date,close,note"),
    "line break in a text": each_row('{},{},"a\nb"', "date,close,note"),
    "sparse first row": "date,open,high,close\n2024-01-12,,,1001.5\n2024-01-15,1,1,998.25\n2024-01-16,1,1,1003\n",
    "text in the first row": "date,x,y,close\n2024-01-12,a,b,1001.5\n2024-01-15,1,1,998.25\n2024-01-16,1,1,1003\n",
}


def assert_plain(days):
    assert list(days["date"]) == ["2024-01-12", "2024-01-15", "2024-01-16"]
    assert list(days["close"]) == [1001.5, 998.25, 1003]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(densfc, form):
    assert_plain(ingest(densfc, save(FORMS[form]))[1])


@pytest.mark.parametrize("row", ["{};{},5;101.352", "{};{}.5;101,352", "{}\t{},5\t101.352", '{},"{},5",101.352'])
def test_the_files_other_numbers_tell_a_mark_of_thousands_from_a_decimal_one(densfc, row):
    lines = [row[2].join(["date", "close", "volume"]), row.format("2024-01-12", 10), row.format("2024-01-15", 11)]
    _, days, _ = ingest(densfc, save("\n".join(lines)))
    assert list(days["close"]) == [10.5, 11.5] and list(days["volume"]) == [101352, 101352]


def test_skipped_lines_are_reported(densfc):
    err = ingest(densfc, save(FORMS["title and footer"]))[2]
    assert "skipped 2 lines above the data, first 'Prices, daily'" in err
    assert "skipped 1 line below the data, first 'Source: a vendor'" in err


def test_without_a_header_columns_go_by_position_and_a_sparse_first_row_is_kept(densfc):
    name = save("2024-01-12,1001.5,,,\n2024-01-15,998.25,1,2,3\n2024-01-16,1003,1,2,3\n")
    densfc("ingest", name, code=1).refused("no header", "--column price=NAME")
    assert_plain(ingest(densfc, name, "--column", "time=1", "--column", "price=2")[1])


def test_ambiguous_dates_need_their_format(densfc):
    name = save("date,close\n03/03/2024,1\n03/04/2024,1.1\n")
    densfc("ingest", name, code=1).refused("line 3", "03 April", "04 March", "--date-format")
    assert ingest(densfc, name, "--date-format", "%m/%d/%Y")[1]["date"][1] == "2024-03-04"


FAULTS = {
    "empty": ("", "is empty"),
    "header alone": ("date,close\n", "no rows"),
    "no price": (PLAIN.replace("close", "volume"), "--column price=NAME"),
    "no time": ("x,close\n1,1001.5\n2,998.25\n", "--column time=NAME"),
    "no values": (each_row("{},", "date,close"), "no values"),
    "two closes": (each_row("{},{},1", "date,close,close"), "several columns"),
    "constant": (each_row("{},5", "date,close"), "constant"),
    "zero": (PLAIN.replace("998.25", "0"), "line 3: the price 0"),
    "negative": (PLAIN.replace("1003", "-2"), "line 4: the price -2"),
    "word": (PLAIN.replace("1001.5", "abc"), "line 2: 'abc'"),
    "first date missing": (PLAIN.replace("2024-01-12", ""), "line 2: '' is not a date"),
    "impossible date": (PLAIN.replace("01-15", "02-30"), "line 3: '2024-02-30'"),
    "days since 1970": ("date,close\n19734,1\n19737,2\n", "line 2: '19734' is not a date"),
    "hours that look like an epoch": ("time,close\n2024011209,1\n2024011210,2\n", "line 2: '2024011209'"),
    "long first row": (PLAIN.replace("1001.5", "1,001.5"), "line 2: 3 fields"),
    "short row": (PLAIN.replace(",998.25", ""), "line 3: 1 fields"),
    "last row cut short": (PLAIN + "2024-01-1", "line 5"),
    "last row cut in its symbol": (each_row("AAPL,{},{}", "symbol,date,close") + "AAP", "line 5"),
    "last row cut after a name": (
        each_row("AAPL,Apple,{},{}", "symbol,name,date,close") + "AAPL,Apple,2024-01-17",
        "line 5",
    ),
    "short header": (each_row("{},1,{}", "date,close"), "line 1: 2 fields"),
    "long header": (each_row("{},{}", "date,close,open"), "line 1: 3 fields"),
    "line after blanks": ("Title\n\n" + PLAIN.replace("\n", "\n\n").replace("1003", "1,2"), "line 9: 3 fields"),
    "line after a line break": (FORMS["line break in a text"].replace("1003", "0"), "line 6: the price 0"),
    "line after empty cells": ("date\tclose\n2024-01-12\t1\n\t\n2024-01-15\t0\n", "line 4: the price 0"),
    "open quote": (each_row("{},{},x", "date,close,note").replace("25,x", '25,"x'), "line 3: a quote"),
    "half a zip file": (b"PK\x03\x04" + bytes(range(256)), "damaged zip"),
    "binary": (bytes(range(256)), "neither text nor Parquet"),
    "a server's error page": ("<!DOCTYPE html>\n<p>Too many requests, 429</p>\n", "HTML"),
    "half a Parquet file": (b"PAR1" + bytes(50), "damaged"),
    "half a gzip file": (FORMS["gzip"][:-9], "damaged"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_and_an_earlier_output_untouched(densfc, fault):
    content, words = FAULTS[fault]
    save("earlier", "out.csv")
    densfc("ingest", save(content), "-o", "out.csv", "--daily", "days.csv", code=1).refused("in.csv", words)
    assert Path("out.csv").read_text() == "earlier"
    assert sorted(path.name for path in Path().iterdir()) == ["in.csv", "out.csv"]


def test_a_missing_file_column_or_period_is_named(densfc):
    save(PLAIN, "prices.csv")
    densfc("ingest", "price.csv", code=1).refused("price.csv", "Did you mean 'prices.csv'")
    densfc("ingest", "prices.csv", "--column", "price=clos", code=1).refused("Did you mean 'close'")
    densfc("ingest", "prices.csv", "--from", "2025-01-01", code=1).refused("2024-01-12 to 2024-01-16", "--from")


PIECES = [b"", *(bytes([byte]) for byte in b',;"\n\t-09'), b"e300", b"nan", b"inf", b"\xff", b"\0", b" ", b":"]


def damaged(data, generator):
    for _ in range(generator.choice([1, 1, 2, 6])):
        at = generator.randrange(len(data) + 1)
        data = data[:at] + generator.choice(PIECES) + data[at + generator.choice([0, 1, 1, 4, 30]) :]
    return data[: generator.randrange(len(data) + 1)] if generator.random() < 0.15 else data


@pytest.mark.parametrize("kind", ["daily", "returns", "bars", "panel", "own bars", "own daily"])
def test_damaged_files_give_finite_returns_or_a_clean_error(densfc, kind):
    intraday = bars(["2024-03-04", "2024-03-05", "2024-03-06"], "09:30-09:50", zone="America/New_York")
    frames = {
        "daily": daily(8).assign(open=100, rv=1),
        "returns": daily(8).assign(r=np.arange(8) - 3.5).drop(columns="close"),
        "panel": daily(8).assign(symbol=["A", "B"] * 4),
    }
    data = Path(save(frames.get(kind, intraday))).read_bytes()
    if kind.startswith("own"):
        data = densfc("ingest", "in.csv", "-o" if kind == "own bars" else "--daily", "-").out.encode()
    generator = random.Random(kind)
    codes = set()
    for _ in range(40):
        ran = densfc("ingest", save(damaged(data, generator)), "-q", "--daily", "-", code=None)
        codes.add(ran.code)
        if ran.code in (0, 3):
            days = read_csv(ran.out)
            assert np.isfinite(days["return"][days["symbol"].duplicated()]).all()
        else:
            ran.refused("in.csv")
    assert {0, 1} <= codes
