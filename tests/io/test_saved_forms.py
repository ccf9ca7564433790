"""Seeded properties: every saved form of a table reads alike, and a damaged one gives rows or a clean error."""

import bz2
import csv
import gzip
import io
import lzma
import random
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from market_files import bars, ingest, save, weekdays
from reading import read, use_tiny_batches

from densfc_cli.core.errors import InputError

pytestmark = pytest.mark.usefixtures("densfc")

LANGUAGES = [
    ("utf-8", "Date Time Close Volume"),
    ("utf-8-sig", "<DATE> <TIME> <CLOSE> <VOL>"),
    ("utf-16", "date time price size"),
    ("cp1252", "Date Heure Clôture Quantité"),
    ("cp1251", "Дата Время Закрытие Объём"),
    ("gbk", "日期 时间 收盘 成交量"),
    ("cp932", "日付 時刻 終値 出来高"),
]
DATES = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%d-%b-%Y", "%b %d, %Y", "%Y/%m/%d"]
TIMES = ["%H:%M", "%H:%M:%S", "%H:%M:%S.000", "%I:%M %p", "%H%M%S", "%H%M"]


def table(days=10):
    """Only its last days tell the day from the month, and only its last prices have thousands."""
    frame = bars(weekdays("2024-03-01", days), "09:30-12:00")
    frame["close"] = (frame["close"] * np.linspace(9, 11, len(frame))).round(2)
    return frame.assign(volume=np.random.default_rng(1).integers(1, 5000, len(frame)))


def archive_of(members):
    """Like all the forms here, it holds no time of day, so that a seed always gives the same bytes."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def zipped(data):
    return archive_of({"in.csv": data})


def gzipped(data):
    return gzip.compress(data, mtime=0)


def undated(workbook):
    with zipfile.ZipFile(workbook) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["docProps/core.xml"] = re.sub(rb"\d{4}-[\d:T-]+Z", b"2024-01-01T00:00:00Z", members["docProps/core.xml"])
    return archive_of(members)


def as_text(frame, pick):
    encoding, header = pick(LANGUAGES)
    separator = pick([",", ";", "\t", "|", " "])
    date = pick([form for form in DATES if separator != " " or " " not in form])
    time = pick([form for form in TIMES if separator != " " or " " not in form])
    names = header.split()
    stamps = frame["timestamp"].dt
    marks = pick([",.", ".,"])
    number = pick(["{:.2f}", "{:,.2f}", "{:.5f}"])
    prices = [number.format(price).translate(str.maketrans(",.", marks)) for price in frame["close"]]
    columns = [stamps.strftime(date), stamps.strftime(time), prices, frame["volume"]]
    if pick([True, False]) and (":" in time or date == "%Y%m%d") and separator != " ":
        names = [names[0], *names[2:]]
        columns = [stamps.strftime(f"{date} {time}"), *columns[2:]]
    elif ":" not in time and pick([True, False]):
        columns[1] = columns[1].astype(int)
    order = pick([range(len(names)), range(len(names))[::-1]])
    rows = [[names[n] for n in order], *list(zip(*(columns[n] for n in order), strict=True))[:: pick([1, -1])]]
    text = io.StringIO()
    end = pick(["\n", "\r\n", "\r"])
    quoting = pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting).writerows(rows)
    text = pick(["", f"Prices of X{end}{end}"]) + text.getvalue() + pick(["", f"{end}Source: a vendor"])
    return pick([bytes, bytes, gzipped, bz2.compress, lzma.compress, zipped])(text.encode(encoding))


def saved(frame, seed):
    pick = random.Random(seed).choice
    if seed % 10 == 0:
        data = io.BytesIO()
        frame.to_excel(data, index=pick([True, False]), startrow=pick([0, 3]))
        return undated(data)
    if seed % 10 == 1:
        typed = frame.astype({"timestamp": pick(["M8[s]", "M8[ms]", "M8[ns]", str]), "close": pick([float, str])})
        return pick([typed, typed.set_index("timestamp")]).to_parquet(row_group_size=pick([50, 1000]))
    return as_text(frame, pick)


@pytest.mark.parametrize("batch", [None, 900])
def test_every_saved_form_gives_the_same_columns(monkeypatch, batch):
    frame = table()
    if batch:
        use_tiny_batches(monkeypatch, batch, 40)
    for seed in range(25) if batch else range(25, 65):
        got = read(save(saved(frame, seed)))
        assert (got.attrs["batches"] > 1) == bool(batch), seed
        got = got.sort_values("wall")
        for name, role in (("timestamp", "wall"), ("close", "price"), ("volume", "volume")):
            assert np.array_equal(got[role], frame[name]), seed


def test_every_saved_form_gives_the_same_bars(densfc, monkeypatch):
    frame = table()
    expected = ingest(densfc, frame)[0]
    for seed in range(204, 212):
        if seed == 208:
            use_tiny_batches(monkeypatch, 900, 40)
        pd.testing.assert_frame_equal(ingest(densfc, save(saved(frame, seed)))[0], expected)


PIECES = [b"", *(bytes([byte]) for byte in b',;"\n\r\t -09:/.%+eTZ(\xff\0\x81'), b"e300", b"nan", b"9" * 20, b"Mar"]


def damaged(data, generator):
    for _ in range(generator.choice([1, 1, 2, 8])):
        at = generator.randrange(generator.choice([min(len(data), 90), len(data)]) + 1)
        data = data[:at] + generator.choice(PIECES) + data[at + generator.choice([0, 1, 1, 4, 30]) :]
    return data[: generator.randrange(len(data) + 1)] if generator.random() < 0.15 else data


def fuzz_samples():
    frame = table()[::12]
    wide = frame.set_index("timestamp")
    bar = frame.assign(high=frame["close"] + 1, low=frame["close"] - 1, last=frame["close"]).drop(columns="volume")
    epochs = frame["timestamp"].astype("M8[s]").astype(int)
    texts = [
        pd.concat({"A": wide, "B": wide}, axis=1).to_csv(),
        bar.to_csv(header=False, index=False),
        frame.to_string(index=False),
        frame.assign(timestamp=epochs).to_csv(index=False),
        frame.assign(timestamp=epochs / 86400 + 25569).to_csv(index=False),
        frame.assign(timestamp=frame["timestamp"].dt.tz_localize("America/New_York")).to_csv(index=False),
    ]
    return [*(text.encode() for text in texts), *(saved(frame, seed) for seed in range(20))]


def test_a_damaged_file_gives_rows_or_a_clean_error():
    samples = fuzz_samples()
    generator = random.Random(0)
    refused = 0
    for data in samples * 20:
        try:
            frame = read(save(damaged(data, generator)))
        except InputError as error:
            assert "in.csv" in str(error) and len(str(error).splitlines()) <= 2, error
            refused += 1
        else:
            assert frame["wall"].between("1700", "2200").all()
    assert 0 < refused < len(samples) * 20


@pytest.mark.parametrize("name", ["\0", "."])
def test_an_archive_is_read_past_a_member_without_a_name(name):
    frame = table()
    data = archive_of({"in.csv": frame.to_csv(index=False), "?": b""})
    # The one-letter name stands in the member's header and in the directory, each time before the next record.
    named = re.sub(rb"(?<=\0\0)\?(?=\x03\0PK|PK)", name.encode(), data)
    assert named != data
    assert np.array_equal(read(save(named))["price"], frame["close"])
