"""An option that an error suggests reads the file, as it is pasted from the message."""

import re
import shlex

import pandas as pd
import pytest
from market_files import ingest, save
from reading import use_tiny_batches


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def by_day(header, *cells):
    days = pd.bdate_range("2024-01-02", periods=len(cells))
    return table(f"date,{header}", *(f"{day:%Y-%m-%d},{cell}" for day, cell in zip(days, cells, strict=True)))


def by_half_hour(name, first, count):
    stamps = pd.date_range(first, periods=count, freq="30min")
    return table(f"{name},close", *(f"{stamp},{100 + n / 10}" for n, stamp in enumerate(stamps)))


NIGHT = ("--calendar", "24h", "--label", "end", "--closed")
IN_NEW_YORK = (*NIGHT, "--tz", "America/New_York")
REPEATED_HOUR = by_half_hour("time", "2024-11-03 00:30", 6)
DAY_OR_MONTH = table("date,close", "03/04/2024,10", "03/05/2024,11")
ONE_DAY = table("date,time,close", "20240102,5,10", "20240102,130,11", "20240102,135,12", "20240102,935,13")
SLOW_PRICES = [f"{10 + n / 100:.2f}" for n in range(30)]

# The file, the options at first, the suggestion as a pattern, a column, and the values that it starts with.
CASES = {
    "letters": (by_day("ret (%)", "C", 1.5, -1, "B", 2), (), "--missing B,C", "return", [1.5, -1, 2]),
    "letters and numbers": (by_day("ret (%)", "C", 1.5, "-99.0", -66, -1), (), r"--missing \S+", "return", [1.5, -1]),
    "more codes": (by_day("ret (%)", "C", 1.5, "B", -1), ("--missing", "C"), r"--missing \S+", "return", [1.5, -1]),
    "words": (by_day("close", 10, "Bank holiday", "#DIV/0!", 11), (), "--missing '.*'", "close", [10, 11]),
    "a code far below": (by_day("close", "x", *SLOW_PRICES, "y"), (), "--missing x,y", "close", [10, 10.01]),
    "a code for a volume": (by_day("close,volume", "x,1", "10,y", "11,3"), (), r"--missing \S+", "close", [10, 11]),
    "a code for a price": (by_day("close", 10, -99.99, 11), (), r"--missing \S+", "close", [10, 11]),
    "mid-quotes": (by_day("close", 10, -10.5, 11), (), "--abs-prices", "close", [10, 10.5, 11]),
    "mid-quotes and codes": (
        by_day("close", 10, -10.5, 0, -99, *SLOW_PRICES, "B"),
        (),
        r"--missing \S+ --abs-prices",
        "close",
        [10, 10.5, 10],
    ),
    "mid-quotes in a panel": (
        table("symbol,date,close", "A,2024-01-02,10", "B,2024-01-02,500", "A,2024-01-03,-11", "B,2024-01-03,-510"),
        (),
        "--abs-prices",
        "close",
        [10, 11, 500, 510],
    ),
    "a wide table": (
        by_day("AAA,BBB", "10,20", "B,21", "11,-21.5", "12,C", "13,-99", *(f"{p},2{p[1:]}" for p in SLOW_PRICES)),
        (),
        r"--missing B,C,-99 --abs-prices",
        "close",
        [10, 11, 12, 13],
    ),
    "day first": (DAY_OR_MONTH, (), "--date-format '%d/%m/%Y'", "date", ["2024-04-03", "2024-05-03"]),
    "month first": (DAY_OR_MONTH, (), "'%m/%d/%Y'", "date", ["2024-03-04", "2024-03-05"]),
    "year first": (table("date,close", "24/01/15,10", "24/01/16,11"), (), "'%y/%m/%d'", "date", ["2024-01-15"]),
    "hours and minutes": (ONE_DAY, (*NIGHT, "--tz", "UTC"), "'%Y%m%d %H%M'", "last trade", ["09:35"]),
    "with seconds": (ONE_DAY, (*NIGHT, "--tz", "UTC"), "'%Y%m%d %H%M%S'", "last trade", ["00:10"]),
    "repeated hour": (
        REPEATED_HOUR,
        IN_NEW_YORK,
        "--repeated-hour first",
        "trades",
        ["04:30", "05:00", "05:30", "07:00"],
    ),
    "fixed offset": (REPEATED_HOUR, IN_NEW_YORK, "-05:00", "trades", ["05:30", "06:00", "06:30", "07:00"]),
    "skipped hour": (by_half_hour("time", "2024-03-10 01:30", 4), IN_NEW_YORK, "UTC", "trades", ["01:30", "02:00"]),
    "repeated hour in a name's zone": (
        REPEATED_HOUR.replace("time", "Time (ET)"),
        NIGHT,
        "--repeated-hour first",
        "trades",
        ["04:30", "05:00", "05:30", "07:00"],
    ),
    "a name's zone, ending in the repeated hour": (
        by_half_hour("Time (ET)", "2024-11-03 00:00", 4) + "2024-11-03 01:00:00,100.5\n",
        NIGHT,
        "--tz America/New_York",
        "trades",
        ["04:00", "04:30", "05:00", "05:30", "06:00"],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_suggested_option_reads_the_file(densfc, monkeypatch, case):
    text, options, pattern, column, expected = CASES[case]
    use_tiny_batches(monkeypatch)
    fix = densfc("ingest", save(text), *options, code=1).err.splitlines()[1]
    suggestion = re.search(pattern, fix)
    assert suggestion, fix
    pasted = shlex.split(suggestion[0])
    if not pasted[0].startswith("--"):
        pasted.insert(0, re.findall("--[a-z-]+", fix[: suggestion.start()])[-1])

    bars, days, _ = ingest(densfc, "in.csv", *options, *pasted)
    if column in days:
        values = list(days[column])
    else:
        times = list(bars["timestamp"][~bars["filled"]].dt.tz_convert("UTC").dt.strftime("%H:%M"))
        values = times[-1:] if column == "last trade" else times
    assert values[: len(expected)] == expected
