"""Where a table in a text file begins and ends: short headers, second tables, totals and broken lines."""

from pathlib import Path

import pytest
from market_files import ingest, save, weekdays
from reading import use_tiny_batches

from densfc_cli.io.formats.sources import open_source

MONTHS = [f"{year}{month:02}" for year in range(2000, 2010) for month in range(1, 13)]
DAYS = weekdays("2024-01-02", 60)


def rows(keys, form="{},  1.5, -0.5"):
    return "".join(form.format(key) + "\n" for key in keys)


def opened(text):
    return open_source(Path(save(text)))


def first_column(source):
    return [cell.strip() for cell in source.table.column(0).to_pylist()]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("is_in_pieces", [False, True])
@pytest.mark.parametrize(
    ("below", "title"),
    [
        ("\n Annual: January-December \n,A,B\n" + rows(range(2000, 2010)) + "\nCopyright 2010\n", "Annual: Jan"),
        ("\n\n  Equal weights\n,A,B\n" + rows(MONTHS), "Equal weights"),
        (",,\nEqual weights,,\n,A,B\n" + rows(MONTHS), "Equal weights"),
        ("\n,C,D\n" + rows(MONTHS), "C,D"),
        ("\nFirms\n\n,W,X,Y,Z\n" + rows(MONTHS[5:] * 3, "{},1,2,3,4"), "Firms"),
    ],
    ids=["years", "same dates", "padded", "other names", "wider and longer"],
)
def test_the_first_table_is_read_and_the_second_named(densfc, monkeypatch, below, title, is_in_pieces, line_end):
    if is_in_pieces:
        use_tiny_batches(monkeypatch)
    source = opened(("Returns, in percent\n\n,A,B\n" + rows(MONTHS) + below).replace("\n", line_end))
    assert source.names == ["", "A", "B"] and first_column(source) == MONTHS
    assert f"skipped those from '{title}" in source.notes[-1]


@pytest.mark.parametrize("between", ["\ndate,a,b\n", ",,\nMarch,,\ndate,a,b\n", "\nMarch,,\n"])
def test_rows_that_continue_the_table_are_kept(densfc, between):
    source = opened("date,a,b\n" + rows(DAYS[:40]) + between + rows(DAYS[40:]))
    assert [cell for cell in first_column(source) if cell[:1] == "2"] == DAYS


@pytest.mark.parametrize(
    "below",
    ["\ndate,close,volume\n" + rows(DAYS[40:], "{},2,3"), "\nNo data, see below\n" + rows(DAYS[40:], "{},2")],
    ids=["a column more", "prose"],
)
def test_later_rows_are_refused_rather_than_lost(densfc, below):
    densfc("ingest", save("date,close\n" + rows(DAYS[:40], "{},1") + below), code=1).refused("line 43")


def test_monthly_returns_are_dated_by_their_first_day(densfc):
    text = "month,return\n" + "".join(f"{month},{n % 5 - 2}\n" for n, month in enumerate(MONTHS))
    days = ingest(densfc, save(text))[1]
    assert list(days["date"][:2]) == ["2000-01-01", "2000-02-01"] and list(days["return"][:2]) == [-2, -1]


@pytest.mark.parametrize("keys", [DAYS, [day.replace("-", "") for day in DAYS], MONTHS], ids=["iso", "digits", "month"])
@pytest.mark.parametrize("separator", [",", "\t", "  "])
def test_a_header_one_short_leaves_the_dates_unnamed(densfc, keys, separator):
    source = opened(("Mkt-RF,SMB\n" + rows(keys, "{},1.5,-0.5")).replace(",", separator))
    assert source.names == ["", "Mkt-RF", "SMB"] and first_column(source) == keys


def test_a_header_one_short_leaves_row_numbers_unnamed(densfc):
    assert opened('"Date","Close"\n"17",2024-01-02,5\n"19",2024-01-03,6\n').names == ["", "Date", "Close"]


def test_a_header_that_names_the_dates_and_is_short_is_refused(densfc):
    densfc("ingest", save("AsOfDate,close\n" + rows(DAYS)), code=1).refused("line 1: 2 fields")


PANEL = "symbol,date,close\nA,2024-01-02,10\nA,2024-01-03,11\nA,2024-01-04,12\n"
SERIES = PANEL.replace("A,", "").replace("symbol,", "")


@pytest.mark.parametrize(
    "text",
    [
        PANEL + "Total,,33\n",
        PANEL + ",Summe,33\n",
        PANEL + "\nAverage,,11\nMaximum,,12\nSource: a vendor\n",
        SERIES + "Total (3 rows),33\n",
        SERIES + "合计,33\n",
        SERIES + '"Highest: 12.0","Lowest: 10.0","Average: 11.0"\n',
    ],
)
def test_a_footer_of_totals_is_skipped_with_a_note(densfc, text):
    _, days, err = ingest(densfc, save(text))
    assert list(days["close"]) == [10, 11, 12] and "below the data" in err


@pytest.mark.parametrize("text", [PANEL + "A,,13\n", SERIES + ",13\n", SERIES + "NaT,13\n", SERIES + "Jan 5x,13\n"])
def test_a_last_row_that_has_lost_its_date_is_no_footer(densfc, text):
    densfc("ingest", save(text), code=1).refused("line 5")


def test_a_line_break_in_the_first_rows_symbol_does_not_cut_it(densfc):
    assert first_column(opened(PANEL.replace("A,", '"A\nB",', 1))) == ["A\nB", "A", "A"]


def test_a_line_break_in_a_name_is_a_space_and_lines_are_still_counted(densfc):
    text = SERIES.replace("close", '"Close\r\nPrice"')
    assert list(ingest(densfc, save(text))[1]["close"]) == [10, 11, 12]
    densfc("ingest", save(text.replace("12", "0")), code=1).refused("line 5")
