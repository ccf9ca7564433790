"""Each kind of file that people have: its packing, its encoding, its header and its numbers."""

import bz2
import datetime
import decimal
import gzip
import io
import lzma
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from market_files import bars, ingest, save
from reading import read, stamps_of

from densfc_cli.core.errors import InputError
from densfc_cli.io.formats.discovery import find_inputs

pytestmark = pytest.mark.usefixtures("densfc")  # for its empty folder

DAYS = ["2024-01-12", "2024-01-15", "2024-01-16"]
CLOSES = [1001.5, 998.25, 1003]
FRAME = pd.DataFrame({"date": pd.to_datetime(DAYS), "close": CLOSES})


def table(header, row="{},{}"):
    return header + "\n" + "".join(row.format(day, close) + "\n" for day, close in zip(DAYS, CLOSES, strict=True))


PLAIN = table("date,close").encode()


def assert_plain(frame):
    assert [stamp[:10] for stamp in stamps_of(frame)] == DAYS and list(frame["price"]) == CLOSES


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def open_document(text):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = (f"<table:table-row>{''.join(map(cell, line.split(',')))}</table:table-row>" for line in text.split())
    content = f'<table:table table:name="A">{"".join(rows)}</table:table>'
    parts = {"content.xml": content, "META-INF/manifest.xml": "<manifest:manifest/>"}
    return zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **parts)


SHEET = [["Date", "Close"], *([datetime.date.fromisoformat(d), c] for d, c in zip(DAYS, CLOSES, strict=True))]
KINDS = {
    "bz2": bz2.compress(PLAIN),
    "xz": lzma.compress(PLAIN),
    "zstd": pa.compress(PLAIN, "zstd", asbytes=True),
    "gzip in two members": gzip.compress(PLAIN[:20]) + gzip.compress(PLAIN[20:]),
    "zip": zipped(**{"a.csv": PLAIN, "a.txt": "a report", "README.txt": "x", "__MACOSX/._a.csv": "x"}),
    "gzip in zip": zipped(**{"a.csv.gz": gzip.compress(PLAIN)}),
    "Parquet in zip": zipped(**{"a.parquet": FRAME.to_parquet()}),
    "workbook": workbook(Prices=SHEET),
    "workbook with a cover, a title and a margin": workbook(
        About=[["Exported in 2024"]], Data=[[None, "Prices"], [], *([None, *row] for row in SHEET), [None, "Source: x"]]
    ),
    "OpenDocument": open_document(PLAIN.decode()),
    "utf-16 without a mark": PLAIN.decode().encode("utf-16-le"),
    "utf-32": PLAIN.decode().encode("utf-32"),
    "runs of spaces": table("  date        close", "{}   {:>9} "),
    "spaces and decimal commas": table("date close", "{} {}").replace(".", ","),
    "spaces in a name": table("Date  Adj Close", "{}  {}"),
    "spaces in a stamp": table("timestamp close", "{} 00:00:00 {}"),
    "spaces in a date": "Trade Date    Last Price\nJan 12, 2024  1001.5\nJan 15, 2024  998.25\nJan 16, 2024  1003\n",
    "spaces, a title and a footer": "Daily prices of 3 days\n" + table("date close", "{} {}") + "Source: vendor\n",
    "R's row names": '"date" "close"\n"1" "2024-01-12" 1001.5\n"2" "2024-01-15" 998.25\n"3" "2024-01-16" 1003\n',
    "R's symbol in front": table("Index,SPY.Open,SPY.Close", "{},1,{}"),
    "numbered names": table("date,1. open,4. close", "{},1,{}"),
    "letters for names": table("t,o,h,l,c", "{},1,1,1,{}"),
    "a line of units": table("date,close\nday,USD"),
    "a line of dashes": table("date|close\n----|-----", "{}|{}"),
    "more title than rows": "Vendor\nNotice\nTerms\nMore terms\nYet more\nEnd\n" + table("date,close"),
    "titles like rows": "Security,SPX,\nStart,2024-01-12,\n,,\n" + table("Ticker,Date,PX_LAST", "X,{},{}"),
    "padded footer": table("date,close,open", "{},{},1") + ",,\nSource: a vendor,,\n",
    "joined end to end": PLAIN.replace(b"2024-01-15", b"\xef\xbb\xbfdate,close\n2024-01-15"),
    "space before quotes": table('"date", "close"', '"{}", "{:,}"'),
    "two columns without a header": table("")[1:],
    "no trades beside quotes": table("date,bid,ask,last", "{0},{1},{1},"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_gives_the_same_rows(kind):
    assert_plain(read(save(KINDS[kind])))


@pytest.mark.parametrize(
    ("encoding", "header", "symbol"),
    [
        ("gbk", "日期,收盘价(元),股票代码", "平安银行"),
        ("big5", "日期,收盤價,證券代號", "台積電"),
        ("shift_jis", "日付,終値,銘柄コード", "ソニー"),
        ("euc_jp", "日付,終値,銘柄コード", "ソニー"),
        ("euc_kr", "일자,종가,종목코드", "삼성전자"),
        ("cp1251", "Дата,Цена закрытия,Тикер", "Сбербанк"),
        ("koi8_r", "ДАТА,ЗАКРЫТИЕ,ТИКЕР", "Сбербанк"),
        ("cp1250", "Data,Zamknięcie,Symbol", "Żywiec"),
        ("cp1254", "Tarih,Kapanış,Sembol", "Şişecam"),
        ("cp1252", "Date,Clôture,Symbole", "L'Oréal"),
        ("cp1252", "Fecha,Último,Símbolo", "Telefónica"),
        ("cp1252", "DATA,FECHAMENTO,ATIVO", "Itaú"),
        ("utf-8", "Datum,Schlusskurs,Symbol", "Münchener"),
        ("utf-8", "Data,Chiusura,Ticker", "Città"),
    ],
)
def test_the_headers_words_tell_the_roles_and_the_code_page(encoding, header, symbol):
    frame = read(save(table(header, "{},{}," + symbol).encode(encoding)))
    assert_plain(frame)
    assert set(frame["symbol"]) == {symbol}


def two_tickers():
    columns = pd.MultiIndex.from_product([["Close", "Open"], ["AAPL", "600519"]], names=["Price", "Ticker"])
    values = np.array(CLOSES)[:, None] * [1, 2, 3, 4]
    return pd.DataFrame(values, pd.DatetimeIndex(DAYS, name="Date"), columns)


def as_workbook(frame):
    data = io.BytesIO()
    frame.to_excel(data)
    return data.getvalue()


PANELS = {
    "fields above tickers": lambda frame: frame.to_csv(),
    "tickers above fields": lambda frame: frame.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "levels without names": lambda frame: frame.rename_axis(columns=[None, None]).to_csv(),
    "index as a column": lambda frame: frame.reset_index().to_csv(index=False),
    "merged cells": as_workbook,
    "Parquet": lambda frame: frame.to_parquet(),
    "Parquet with a MultiIndex": lambda frame: frame.stack().rename_axis([None, None]).to_parquet(),
}


@pytest.mark.parametrize("form", PANELS)
def test_a_column_for_each_field_and_ticker_is_a_panel(form):
    frame = read(save(PANELS[form](two_tickers())))
    assert_plain(frame[frame["symbol"] == "AAPL"])
    assert list(frame["open"][frame["symbol"] == "600519"]) == [4 * close for close in CLOSES]


def test_three_header_lines_of_one_ticker_name_its_symbol_and_faults_their_line(densfc):
    text = two_tickers().xs("AAPL", axis=1, level=1, drop_level=False).to_csv()
    assert set(ingest(densfc, save(text))[1]["symbol"]) == {"AAPL"}
    with pytest.raises(InputError, match="line 5: 'x'"):
        read(save(two_tickers().to_csv().replace("1996.5", "x")))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *{"7.70B": 7_700_000_000, "1.1K": 1100, "3M": 3e6, "1.5万": 15000, "-0.46%": -0.46, "(1.5)": -1.5}.items(),
        *{"1,23,456.5": 123456.5, "R$ 1,234.5": 1234.5, "1 234.5": 1234.5, " 2.5 ": 2.5, "1'234.5": 1234.5}.items(),
        ("2.5-", -2.5),
    ],
)
def test_numbers_as_sites_write_them(cell, value):
    frame = read(save(f'date,close,volume\n2024-01-12,1.5,"{cell}"\n2024-01-15,1.6,-\n'))
    np.testing.assert_array_equal(frame["volume"], [value, np.nan])


def test_percent_signs_settle_the_unit_of_small_returns(densfc):
    days = ingest(densfc, save("date;return\n12.01.2024;0,01%\n15.01.2024;-0,02%\n16.01.2024;0,015%\n"))[1]
    assert list(days["return"]) == [0.01, -0.02, 0.015]
    with pytest.raises(InputError, match=r"line 3: '-0\.02'"):
        read(save("date,return\n2024-01-12,1%\n2024-01-15,-0.02\n"))


def test_a_number_that_nothing_settles_is_reported():
    assert read(save('date,close\n2024-01-12,"1,234"\n')).attrs["notes"] == ["read 1,234 as 1234"]


def test_the_count_of_ticks_stands_in_for_a_volume_of_zeros():
    text = table("<DATE>\t<CLOSE>\t<TICKVOL>\t<VOL>", "{}\t{}\t7\t0")
    assert set(read(save(text))["volume"]) == {7}
    assert set(read(save(text.replace("\t0", "\t9")))["volume"]) == {9}


def test_positions_count_under_a_header_too():
    name = save(table("when,close,close", "{},1,{}"))
    assert_plain(read(name, time="1", price="3"))
    with pytest.raises(InputError, match="from 1 to 3"):
        read(name, time="1", price="4")


def test_two_prices_of_one_name_need_a_choice():
    with pytest.raises(InputError, match=r"--column 'price=Close \(EUR\)'"):
        read(save(table("Date,Close (USD),Close (EUR)", "{},{},1")))


def ohlc():
    frame = bars(["2024-03-14", "2024-03-15"], "09:30-11:00")
    frame["open"] = frame["close"].shift(fill_value=100).add(0.01).round(4)
    frame["high"] = frame[["open", "close"]].max(axis=1) + 1
    frame["low"] = frame[["open", "close"]].min(axis=1) - 1
    stamps = frame["timestamp"].dt
    frame["volume"] = np.random.default_rng(0).integers(1, 900, len(frame))
    return frame.assign(date=stamps.strftime("%Y%m%d"), time=stamps.hour * 100 + stamps.minute, symbol="X")


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "names",
    [
        "timestamp open high low close volume",
        "timestamp close high low open volume",
        "timestamp low high open close volume",
        "symbol date time open high low close volume",
        "timestamp close volume",
    ],
)
def test_without_a_header_the_values_tell_the_columns(names, step):
    given = ohlc()[::step]
    frame = read(save(given[names.split()].to_csv(index=False, header=False)))
    assert list(frame["wall"]) == list(given["timestamp"])
    assert list(frame["price"]) == list(given["close"]) and list(frame["volume"]) == list(given["volume"])


@pytest.mark.parametrize("names", ["timestamp open close", "timestamp low high", "timestamp open high low close half"])
def test_values_that_leave_a_doubt_are_refused(names):
    given = ohlc().assign(half=lambda frame: frame["close"] / 2)
    with pytest.raises(InputError, match="--column price="):
        read(save(given[names.split()].to_csv(index=False, header=False)))


def arrow_file(**columns):
    data = io.BytesIO()
    pq.write_table(pa.table({"date": DAYS, "close": CLOSES} | columns), data)
    return data.getvalue()


PARQUET = {
    **{unit: FRAME.astype({"date": f"M8[{unit}]"}).to_parquet() for unit in ("s", "ms", "us", "ns")},
    "int96": FRAME.to_parquet(use_deprecated_int96_timestamps=True),
    "index of any name": FRAME.set_index("date").rename_axis("when").to_parquet(),
    "index without a name": FRAME.set_index("date").rename_axis(None).to_parquet(),
    "index of periods": FRAME.set_index("date").to_period("D").to_parquet(),
    "leftover index": FRAME.set_axis([3, 9, 4]).to_parquet(),
    "decimals": arrow_file(close=pa.array([decimal.Decimal(str(c)) for c in CLOSES], pa.decimal128(12, 4))),
    "bytes": arrow_file(date=[day.encode() for day in DAYS]),
    "dates as integers": arrow_file(date=[int(day.replace("-", "")) for day in DAYS]),
}


@pytest.mark.parametrize("kind", PARQUET)
def test_every_kind_of_parquet_gives_the_same_rows(kind):
    assert_plain(read(save(PARQUET[kind], "in.parquet")))


@pytest.mark.parametrize("keys", [["symbol", "date"], ["date", "symbol"], ["symbol"]])
def test_hive_folders_are_columns(densfc, keys):
    panel = pd.concat([FRAME.assign(date=DAYS, symbol=symbol) for symbol in ("BRK/B", "007")])
    panel.to_parquet("set", partition_cols=keys, index=False)
    save("", "set/_SUCCESS")
    days = ingest(densfc, "set")[1]
    assert days.groupby("symbol")["close"].agg(list).to_dict() == {"007": CLOSES, "BRK/B": CLOSES}


def test_a_data_set_parted_by_time_is_one_series_and_another_key_is_the_symbol(densfc):
    FRAME.assign(date=DAYS).to_parquet("spx", partition_cols=["date"], index=False)
    days = ingest(densfc, "spx")[1]
    assert list(days["close"]) == CLOSES and set(days["symbol"]) == {"spx"}
    pd.concat([FRAME.assign(asset=name) for name in "AB"]).to_parquet("set", partition_cols=["asset"], index=False)
    assert list(read("set")["symbol"]) == [*"AAABBB"]


@pytest.mark.parametrize("content", [zipped(**{"x/A.csv": PLAIN, "B.csv": PLAIN}), workbook(A=SHEET, B=SHEET)])
def test_each_member_or_sheet_is_a_symbol(densfc, content):
    assert sorted(ingest(densfc, save(content, "both.bin"))[1]["symbol"]) == [*"AAABBB"]


def test_a_workbooks_times_and_the_rows_of_its_faults():
    rows = [["Date", "Time", "Close"], *([row[0], datetime.time(9, 30, 1), row[1]] for row in SHEET[1:])]
    assert stamps_of(read(save(workbook(A=rows))))[0] == "2024-01-12 09:30:01"
    with pytest.raises(InputError, match="line 6: 'x'"):
        read(save(workbook(A=[[], *rows, [*rows[1][:2], "x"]])))


def test_cells_shown_as_percent_are_read_as_shown(densfc):
    book = openpyxl.load_workbook(
        io.BytesIO(workbook(A=[["Date", "Return %"], *([d, 0.015 - 0.02 * n] for n, d in enumerate(DAYS))]))
    )
    for (cell,) in book["A"]["B2:B4"]:
        cell.number_format = "0.0%"
    book.save("in.xlsx")
    assert list(ingest(densfc, "in.xlsx")[1]["return"]) == pytest.approx([1.5, -0.5, -2.5])


def test_a_stray_byte_garbles_no_name_and_units_are_no_symbol():
    text = table("date,close,symbol,note", "{},{},Société Générale,").encode().replace(b",\n", b",\xff\n", 1)
    assert set(read(save(text))["symbol"]) == {"Société Générale"}
    assert set(read(save(table("date,open,high,low,close\n,USD,USD,USD,USD", "{},1,1,1,{}")))["symbol"]) == {"in"}


def test_stdin_and_pipes_are_copied_and_the_copy_is_removed():
    code = (
        "import os, sys; from densfc_cli.io.formats.discovery import find_inputs\n"
        "from densfc_cli.io.formats.sources import open_source\n"
        "(file,) = find_inputs(['-'])\n"
        "if not os.fork(): sys.exit()\n"
        "os.wait(); print(file, file.stem, open_source(file).table.num_rows, 'pandas' in sys.modules)"
    )
    Path("tmp").mkdir()
    environment = os.environ | {"TMPDIR": "tmp"}
    ran = subprocess.run([sys.executable, "-c", code], input=gzip.compress(PLAIN), capture_output=True, env=environment)
    assert ran.stdout == b"stdin stdin 3 False\n" and not list(Path("tmp").iterdir()), ran.stderr
    outlet, inlet = os.pipe()
    os.write(inlet, PLAIN)
    os.close(inlet)
    (file,) = find_inputs([f"/dev/fd/{outlet}"])
    os.close(outlet)
    assert file.is_stream and file.path.read_bytes() == PLAIN


@pytest.mark.parametrize(
    ("name", "options", "stamp", "price"),
    [
        ("binance_klines_1h_header.csv", {}, lambda f: pd.to_datetime(f["open_time"], unit="ms"), "close"),
        ("databento_ohlcv_1m_old.csv", {}, "ts_event", "close"),
        ("dukascopy_ticks.csv", {}, ("%d.%m.%Y %H:%M:%S.%f GMT+0300", "Local time"), ["Bid", "Ask"]),
        ("firstrate_5min.csv", {}, "timestamp", "close"),
        ("histdata_ascii_m1.csv", {"sep": ";", "header": None}, ("%Y%m%d %H%M%S", 0), 4),
        ("histdata_mt4_m1.csv", {"header": None}, ("%Y.%m.%d %H:%M", 0, 1), 5),
        ("investing_com_daily.csv", {"thousands": ","}, ("%b %d, %Y", "Date"), "Price"),
        ("mt5_export_m1.csv", {"sep": "\t"}, ("%Y.%m.%d %H:%M:%S", "<DATE>", "<TIME>"), "<CLOSE>"),
        ("stooq_5min.txt", {}, ("%Y%m%d %H%M%S", "<DATE>", "<TIME>"), "<CLOSE>"),
        ("taq_tsay_extract.txt", {"sep": r"\s+"}, ("%Y%m%d %H %M %S", "Date", "hour", "minute", "second"), "PRICE"),
        ("tdx_daily_gbk.txt", {"sep": "\t", "encoding": "gbk", "header": None, "skiprows": 2, "nrows": 298}, 0, 4),
        ("tradingview_epoch_5m.csv", {}, lambda f: pd.to_datetime(f["time"], unit="s"), "close"),
        ("yfinance_flat_1m.csv", {}, ("%Y-%m-%d %H:%M:%S+00:00", "Datetime"), "Close"),
    ],
)
def test_vendors_files_read_as_pandas_reads_them_when_told_how(reference, name, options, stamp, price):
    path = reference / "data" / "formats" / name
    known = pd.read_csv(path, engine="python", **options)
    frame = read(path)
    if isinstance(stamp, tuple):
        times = pd.to_datetime(known[list(stamp[1:])].astype(str).agg(" ".join, axis=1), format=stamp[0])
    else:
        times = stamp(known) if callable(stamp) else pd.to_datetime(known[stamp])
    assert list(frame["wall"]) == list(times)
    assert list(frame["price"]) == list(pd.DataFrame(known[price]).mean(axis=1))
