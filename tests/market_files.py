"""Small market files for the data layer's tests, made and read with pandas alone."""

import io
from pathlib import Path

import numpy as np
import pandas as pd

NEW_YORK = "America/New_York"


def walk(length, seed=0, sd=0.002):
    return (100 * np.exp(np.random.default_rng(seed).normal(0, sd, length).cumsum())).round(4)


def log_returns(prices):
    return 100 * np.log(pd.Series(np.asarray(prices, float))).diff().to_numpy()


def weekdays(first, count):
    return [f"{day:%Y-%m-%d}" for day in pd.bdate_range(first, periods=count)]


def bars(days, hours="09:30-16:00", step="5min", label="end", zone=None, seed=0):
    """Bars with a close and a volume. Hours that end before they start run into the next day."""
    stamps = []
    for day in days:
        for span in hours.split(","):
            start, stop = (pd.Timestamp(f"{day} {time}") for time in span.split("-"))
            stop += pd.Timedelta(days=int(stop <= start))
            starts = np.arange(start.asm8, stop.asm8, pd.Timedelta(step).asm8)
            stamps.append(starts if label == "start" else np.append(starts[1:], stop.asm8))
    stamps = pd.DatetimeIndex(np.concatenate(stamps)).tz_localize(zone)
    return pd.DataFrame({"timestamp": stamps, "close": walk(len(stamps), seed), "volume": np.arange(len(stamps)) + 1})


def ticks(days, hours="09:30-16:00", each=2000, seed=0, resolution="1s"):
    """Trades at random times, so that some share a stamp, and some fall on the edges of bars."""
    rng = np.random.default_rng(seed)
    stamps = []
    for day in days:
        for span in hours.split(","):
            start, stop = (pd.Timestamp(f"{day} {time}") for time in span.split("-"))
            stop += pd.Timedelta(days=int(stop <= start))
            steps = np.sort(rng.integers(0, (stop - start) // pd.Timedelta(resolution), each))
            stamps.append(start.asm8 + steps * pd.Timedelta(resolution).asm8)
    stamps = np.concatenate(stamps)
    sizes = rng.integers(1, 500, len(stamps))
    return pd.DataFrame({"timestamp": stamps, "price": walk(len(stamps), seed, 0.0002), "volume": sizes})


def assert_same_files(one, other):
    """To the last bit."""
    pd.testing.assert_frame_equal(pd.read_parquet(one), pd.read_parquet(other), check_exact=True)


def daily(count=30, first="2024-01-02", seed=0):
    return pd.DataFrame({"date": weekdays(first, count), "close": walk(count, seed, 0.01)})


def save(content, name="in.csv"):
    """Write a frame or a text, and give the file's name."""
    if isinstance(content, str | bytes):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    elif name.endswith(".parquet"):
        content.to_parquet(name, index=False)
    else:
        content.to_csv(name, index=False)
    return name


def ingest(densfc, content, *options, code=0):
    """The table of -o, the daily table and stderr, from a frame or from a file's name."""
    name = content if isinstance(content, str | Path) else save(content)
    ran = densfc("ingest", name, *options, "-o", "out.parquet", "--daily", "days.parquet", code=code)
    tables = [pd.read_parquet(name) for name in ("out.parquet", "days.parquet")]
    return *(table.assign(date=table["date"].astype(str)) for table in tables), ran.err


def read_csv(text):
    return pd.read_csv(io.StringIO(text))


def times(table, zone=None):
    """The set of times of day in a bars table."""
    stamps = table["timestamp"].dt.tz_convert(zone) if zone else table["timestamp"]
    return sorted(set(stamps.dt.strftime("%H:%M")))


def same(got, expected):
    np.testing.assert_allclose(np.asarray(got, float), np.asarray(expected, float), rtol=0, atol=1e-10)
