"""The job of docs/cron.md, night after night, through all that befalls a panel in a quarter."""

import re
import shlex
import time
from pathlib import Path

import numpy as np
import pandas as pd
from market_files import assert_same_files, weekdays

from densfc_cli import __version__
from densfc_cli.backtest import fingerprint, updating
from densfc_cli.backtest.record import stamps
from densfc_cli.commands import outputs
from densfc_cli.execution import tasks
from densfc_cli.io.output import encoding
from densfc_cli.models.returns.pretrained import outputs as network_outputs

MANUAL = (Path(__file__).parents[2] / "docs" / "cron.md").read_text()
INGEST, FORECAST = (shlex.split(line)[1:] for line in re.search(r"(?s)```sh\n(.*?)\n```", MANUAL)[1].splitlines())
RESTATING = [{"--keep-published": "--update", "record.parquet": "updated.parquet"}.get(word, word) for word in FORECAST]

NIGHTS = list(weekdays("2024-10-14", 60))
HOLIDAYS = ("2024-05-27", "2024-06-19", "2024-07-04", "2024-09-02", "2024-11-28", "2024-12-25", "2025-01-01")
HALF_DAYS = ("2024-07-03", "2024-11-29", "2024-12-24")
DAYS = [day for day in weekdays("2024-05-01", 178) if day not in HOLIDAYS]
LISTING = "2024-10-16"
FIRST_FORECAST = DAYS[DAYS.index(LISTING) + 20]  # of the listing
MISSED = "2024-10-22"
DIVIDEND = "2024-10-29"
VOLUME_REVISED = "2024-11-01"
SPLIT = "2024-11-07"
KILLED = "2024-11-19"
PRICE_REVISED = "2024-12-04"
EVENTS_ADDED = "2024-12-06"
UPGRADE = "2024-12-11"
DELISTED = "2024-12-17"  # the first day without it
REPORTS = {"2024-07-25": "A", "2024-10-24": "A", "2024-08-06": "B", "2024-11-05": "B"}
OLD_VERSION = "0.0.1"
OVERLAP = 5  # days in an export

PRICES = ["open", "high", "low", "close"]
KEY = ["symbol", "model", "origin", "horizon"]
OUTCOME = ["observed", "pit", "log_score"]

# Each line of stderr, by its symbol and some of its words.
MAILS = {
    PRICE_REVISED: [("B", "the input revises 1 "), ("B", "corrected the outcome of 2 forecasts")],
    DELISTED: [("GONE", "has stopped")],
}
MAILS_IF_RESTATING = {
    VOLUME_REVISED: [("A", "a volume, a range or another input of 2024 was revised")],
    PRICE_REVISED: [("B", "restated 2 of"), ("B", "corrected the outcome of 2 forecasts")],
    UPGRADE: [(symbol, f"another version of densfc made them ({OLD_VERSION})") for symbol in ("A", "B", "GONE", "NEW")],
    DELISTED: [("GONE", "has stopped")],
}
# To save time, the job runs with --update only on the nights on which something happens, and on the eve of each.
EVENTFUL = (FIRST_FORECAST, DIVIDEND, SPLIT, EVENTS_ADDED, "2024-11-29", *MAILS_IF_RESTATING, NIGHTS[-1])
RESTATING_NIGHTS = {NIGHTS[0], *EVENTFUL, *(NIGHTS[NIGHTS.index(night) - 1] for night in EVENTFUL)}


def simulated_bars():
    """Half-hour bars of four stocks that share a market, before any adjustment."""
    rng = np.random.default_rng(15)
    ends = [pd.date_range(f"{day} 10:00", f"{day} {13 if day in HALF_DAYS else 16}:00", freq="30min") for day in DAYS]
    times = ends[0].append(ends[1:])
    days = times.strftime("%Y-%m-%d")
    market = rng.normal(0, 0.002, len(times))
    stocks = []
    for symbol in ("A", "B", "GONE", "NEW"):
        has_report = days.map(REPORTS) == symbol
        returns = market + rng.normal(0, 0.002, len(times)) * np.where(has_report, 3, 1)
        close = 150 * np.exp(np.cumsum(returns))
        start = close * np.exp(-0.8 * returns)
        above, below = np.exp(rng.exponential(0.001, (2, len(times))))
        prices = [start, np.maximum(start, close) * above, np.minimum(start, close) / below, close]
        columns = dict(zip(PRICES, prices, strict=True)) | {"volume": rng.lognormal(11, 0.4, len(times))}
        stocks.append(pd.DataFrame({"symbol": symbol, "timestamp": times, "day": days} | columns))
    bars = pd.concat(stocks, ignore_index=True)
    return bars.query(f"(symbol != 'NEW' or day >= '{LISTING}') and (symbol != 'GONE' or day < '{DELISTED}')")


def as_known_on(night, rows):
    """The vendor's history on that night, adjusted and in cents."""
    rows = rows[rows["day"] <= night].copy()
    is_a = rows["symbol"] == "A"
    is_b = rows["symbol"] == "B"
    if night >= DIVIDEND:
        rows.loc[is_b, PRICES] *= 0.9871
    if night >= SPLIT:
        rows.loc[is_a, PRICES] /= 3
        rows.loc[is_a, "volume"] *= 3
    if night == DAYS[DAYS.index(VOLUME_REVISED) - 1]:
        rows.loc[is_a & (rows["day"] == night), "volume"] *= 0.85
    wrong_day = DAYS[DAYS.index(PRICE_REVISED) - 2]
    if wrong_day <= night < PRICE_REVISED:
        row = rows.index[is_b & (rows["day"] == wrong_day)][-1]
        rows.loc[row, "close"] = rows.loc[row, "low"]
    return rows.round(dict.fromkeys(PRICES, 2) | {"volume": 0})


def write_export(night, rows):
    rows = as_known_on(night, rows)
    if night in HOLIDAYS:
        rows = rows[:0]
    elif night != NIGHTS[0]:
        rows = rows[rows["day"] > DAYS[DAYS.index(night) - OVERLAP]]
    rows.drop(columns="day").to_csv("export.csv", index=False)
    reports = REPORTS | ({"2025-01-30": "A", "2025-02-04": "GONE"} if night >= EVENTS_ADDED else {})
    pd.DataFrame({"date": reports.keys(), "symbol": reports.values()}).to_csv("events.csv", index=False)


def install_old_release(patch):
    """It has another number, and its default is a tenth wider."""
    for module in (fingerprint, updating, stamps, encoding, outputs):
        patch.setattr(module, "__version__", OLD_VERSION)
    first_day = network_outputs.first_day

    def wider(*arguments):
        means, log_slopes = first_day(*arguments)
        return means, log_slopes + 0.1

    patch.setattr(network_outputs, "first_day", wider)


def kill_after_first_symbol(patch):
    attempt = tasks._attempt

    def interrupted(task, is_panel):
        if task.symbol != "A":
            raise KeyboardInterrupt
        return attempt(task, is_panel)

    patch.setattr(tasks, "_attempt", interrupted)


def assert_mail(night, mail, expected):
    lines = mail.splitlines()
    assert len(lines) == len(expected), f"{night}: {mail}"
    for line, (symbol, words) in zip(lines, expected, strict=True):
        assert line.startswith(f"Warning: {symbol}: ") and words in line, f"{night}: {line}"


def assert_equals_full_run(densfc):
    options = "--events", "events.csv", "--start", NIGHTS[1], "--jobs", 1
    densfc("forecast", "prices.parquet", *options, "-o", "full.parquet")
    assert_same_files("updated.parquet", "full.parquet")


def test_sixty_nights(densfc, monkeypatch):
    rows = simulated_bars()
    Path("accepted.csv").write_text("symbol,first,last,check\n")
    published = None
    for night in NIGHTS:
        if night == MISSED:
            continue
        write_export(night, rows)
        evening = pd.Timestamp(f"{night} 18:30", tz="America/New_York")
        with monkeypatch.context() as patch:
            patch.setattr(time, "time_ns", lambda evening=evening: evening.value)
            if night < UPGRADE:
                install_old_release(patch)
            mail = densfc(*INGEST, "--jobs", 1).err
            if night == KILLED:
                kill_after_first_symbol(patch)
                densfc(*FORECAST, "--jobs", 1, code=130)
                pd.testing.assert_frame_equal(pd.read_parquet("record.parquet"), published, check_exact=True)
                continue
            assert_mail(night, mail + densfc(*FORECAST, "--jobs", 1).err, MAILS.get(night, []))
            if night in RESTATING_NIGHTS:
                assert_mail(night, densfc(*RESTATING, "--jobs", 1).err, MAILS_IF_RESTATING.get(night, []))
            if night in (SPLIT, PRICE_REVISED, NIGHTS[-1]):
                assert_equals_full_run(densfc)
        record = pd.read_parquet("record.parquet")
        if published is not None:
            kept = published[KEY].merge(record, how="left")[published.columns].drop(columns=OUTCOME)
            pd.testing.assert_frame_equal(kept, published.drop(columns=OUTCOME), check_exact=True)
        published = record

    full = pd.read_parquet("full.parquet")
    pd.testing.assert_frame_equal(record[[*KEY, "date", "observed"]], full[[*KEY, "date", "observed"]])
    origins = record["origin"].astype(str)
    assert set(origins[record["timing"] != "in time"]) == {MISSED, KILLED}
    assert record["version"].tolist() == np.where(origins < UPGRADE, OLD_VERSION, __version__).tolist()
    assert (record["var_99"] == full["var_99"]).tolist() == (origins >= UPGRADE).tolist()
    assert origins[record["symbol"] == "NEW"].min() == FIRST_FORECAST
    assert record["symbol"][record["date"].astype(str) > NIGHTS[-1]].tolist() == ["A", "B", "NEW"]
    # Neither the split nor the dividend has left a return, and the revised price is the vendor's last.
    closes = rows.groupby(["symbol", "day"])["close"].last()
    returns = 100 * np.log(closes).groupby("symbol").diff()
    scored = record.dropna(subset="observed")
    true_returns = returns[list(zip(scored["symbol"], scored["date"].astype(str), strict=True))]
    np.testing.assert_allclose(scored["observed"], true_returns, atol=0.03)  # a cent at each end
    assert "2 filled in late" in densfc("evaluate", "record.parquet", "--symbols", "A").out
