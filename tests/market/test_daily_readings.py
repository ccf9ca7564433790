"""How a daily file's returns, variances and stamps are read, and that the options which messages name work."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from densfc_cli.core.tables import SYMBOLS_KEY
from tests.market_files import NEW_YORK, assert_same_files, daily, ingest, log_returns, same, save, weekdays


def suggested(message, *options):
    """The first of these options in a message, with its value, as a shell would pass them."""
    fixes = [re.search(rf"{option}(?:[ =](?:'[^']+'|[-\w,.=]*\w))?", message) for option in options]
    return [word for fix in fixes for word in shlex.split(fix.group())]


def appended(densfc, rows, cuts, *options):
    densfc("ingest", save(rows), "-o", "whole.parquet", *options)
    for start, stop in zip([0, *cuts], [*cuts, None], strict=True):
        densfc("ingest", save(rows[start:stop]), "-o", "grown.parquet", "--append", *options)
    return pd.read_parquet("grown.parquet"), pd.read_parquet("whole.parquet")


def with_variance(count=300, seed=0, spread=0.7, level=1.0):
    """Returns in percent, and their variance, whose logarithm is an AR(1) with that standard deviation."""
    rng = np.random.default_rng(seed)
    shocks = rng.normal(0, spread * np.sqrt(1 - 0.9**2), count)
    variance = level * np.exp(np.convolve(shocks, 0.9 ** np.arange(count))[:count])
    returns = np.sqrt(variance) * rng.normal(size=count)
    return pd.DataFrame({"date": weekdays("2021-01-04", count), "ret_pct": returns, "rv": variance})


@pytest.mark.parametrize("factor", [1, 0.01, 252**0.5, 252**0.5 / 100])
@pytest.mark.parametrize("level", [0.2, 1, 4])
def test_a_volatility_gives_its_variance(densfc, factor, level):
    rows = with_variance(level=level)
    _, days, err = ingest(densfc, rows.assign(rv=np.sqrt(rows["rv"]) * factor), "--strict")
    same(days["rv"], rows["rv"])
    assert "volatility" in err


@pytest.mark.parametrize("factor", [1, 1e-4])
@pytest.mark.parametrize("level", [0.03, 1, 4])
def test_a_variance_stays(densfc, factor, level):
    rows = with_variance(level=level)
    same(ingest(densfc, rows.assign(rv=rows["rv"] * factor), "--strict")[1]["rv"], rows["rv"])


def test_the_first_250_rows_decide_wherever_an_append_cuts(densfc):
    rows = with_variance(600)
    rows.loc[:249, "rv"] **= 0.5
    grown, whole = appended(densfc, rows, [8, 30, 251, 252])
    same(whole["rv"], rows["rv"] ** 2)
    same(grown["rv"], whole["rv"])


def test_doubt_about_a_variance_is_a_warning_whose_fixes_work(densfc):
    rows = with_variance(spread=0.1)
    err = ingest(densfc, rows)[2]
    assert "Warning" in err and "fits a daily volatility in percent too" in err
    same(ingest(densfc, rows.rename(columns={"rv": "realized_variance"}), "--strict")[1]["rv"], rows["rv"])
    fix = re.search(r"--column \S+", err).group().split()
    same(ingest(densfc, rows.rename(columns={"rv": "realized_vol"}), *fix, "--strict")[1]["rv"], rows["rv"] ** 2)


def returns(count=40, unit=1.0):
    return with_variance(count).drop(columns="rv").assign(ret=lambda rows: rows.pop("ret_pct") * unit)


@pytest.mark.parametrize(
    ("unit", "code"), [(1, -99.99), (1, -999), (1, -99), (1, 9999), (0.01, -99.99), (0.01, -0.9999), (0.01, -66)]
)
def test_a_code_for_no_value_is_no_return(densfc, unit, code):
    rows = returns(unit=unit)
    rows.loc[[0, 3, 30], "ret"] = code
    densfc("ingest", save(rows.drop([0, 3, 30])), "-o", "clean.parquet", "--input-returns", "simple")
    appended(densfc, rows, [30, 31], "--input-returns", "simple")
    assert_same_files("whole.parquet", "clean.parquet")
    assert_same_files("grown.parquet", "clean.parquet")


@pytest.mark.parametrize("crash", [-0.99, -9.99, -22.9, -66, -90, -99.2, -150])
def test_a_true_crash_stays(densfc, crash):
    rows = returns()
    rows.loc[30, "ret"] = crash
    same(ingest(densfc, rows)[1]["return"], rows["ret"])


@pytest.mark.parametrize("unit", [1, 100])
def test_simple_returns_give_the_log_returns_of_their_prices(densfc, unit):
    prices = daily()
    rows = prices.assign(ret=prices["close"].pct_change() * unit).drop(columns="close")[1:]
    _, days, err = ingest(densfc, rows, "--input-returns", "simple")
    same(days["return"], log_returns(prices["close"])[1:])
    assert "for simple returns" in err
    assert re.search("for log returns .*--input-returns", ingest(densfc, rows)[2])


def candles(label, calendar="fx", count=30):
    rows = daily(count, first="2024-02-26")
    if calendar == "24h":
        rows["date"] = pd.date_range("2024-02-26", periods=count).astype(str)
    ends = pd.to_datetime(rows["date"] + " 17:00") - pd.Timedelta(days=int(label == "start"))
    return rows.assign(date=ends.dt.tz_localize(NEW_YORK).dt.tz_convert("UTC")), list(rows["date"])


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize("options", [(), ("--tz", NEW_YORK), ("--tz", "Asia/Tokyo")])
def test_fx_candles_are_dated_by_their_day_whichever_end_is_stamped(densfc, label, options):
    rows, dates = candles(label)
    for table in appended(densfc, rows, [7, 8, 10, 11], "--calendar", "fx", "--strict", *options):
        assert list(table["date"].astype(str)) == dates


@pytest.mark.parametrize("label", ["start", "end"])
def test_candles_of_seven_days_need_their_label(densfc, label):
    rows, dates = candles(label, "24h")
    options = ("--calendar", "24h", "--day-end", f"17:00 {NEW_YORK}")
    assert f"--label {label}" in ingest(densfc, rows, *options)[2]
    assert list(ingest(densfc, rows, *options, "--label", label, "--strict")[1]["date"]) == dates


def test_candles_that_were_stored_a_day_early_need_the_whole_history_once(densfc):
    rows, dates = candles("start")
    options = ("-o", "grown.parquet", "--calendar", "fx", "--append")
    densfc("ingest", save(rows.assign(date=rows["date"].dt.date)[:-1]), *options)
    table = pq.read_table("grown.parquet")
    metadata = dict(pq.read_metadata("grown.parquet").metadata)
    records = json.loads(metadata[SYMBOLS_KEY])
    del records["in"]["stamp_grid"]  # which version 0.2.0 did not store
    metadata.pop(b"ARROW:schema", None)
    pq.write_table(table.replace_schema_metadata(metadata | {SYMBOLS_KEY: json.dumps(records)}), "grown.parquet")
    densfc("ingest", save(rows[-1:]), *options, code=1).refused("a day off", "whole history")
    assert "padding" not in densfc("ingest", save(rows), *options).err
    assert list(pd.read_parquet("grown.parquet")["date"].astype(str)) == dates


def test_a_label_leaves_plain_dates_alone(densfc):
    rows = daily()
    assert list(ingest(densfc, rows, "--calendar", "fx", "--label", "end")[1]["date"]) == list(rows["date"])


def test_a_live_last_row_is_an_unfinished_day_until_its_close_comes(densfc):
    rows = daily()
    live = rows.copy()
    live.loc[29] = [rows["date"][29] + " 15:03:37", 101.0]
    assert list(ingest(densfc, live)[1]["complete"][-2:]) == [True, False]
    assert ingest(densfc, live, "--closed")[1]["complete"].all()
    grown, _ = appended(densfc, live, [29])
    assert not grown["complete"].iloc[-1]
    densfc("ingest", save(rows[29:]), "-o", "grown.parquet", "--append", "--strict")
    densfc("ingest", save(rows), "-o", "whole.parquet")
    assert_same_files("grown.parquet", "whole.parquet")
    live.loc[29, "date"] = rows["date"][29] + " 16:00:02"
    assert ingest(densfc, live, "--calendar", "XNYS")[1]["complete"].all()


def with_value(rows, column, value):
    rows.loc[20, column] = value
    return rows


def turning_intraday():
    stamps = [f"2024-03-0{day} {hour}:00" for day in (4, 5, 6) for hour in range(10, 16)]
    return daily(48).assign(date=[*daily()["date"], *stamps])


MESSAGES = {
    "a ruin": (lambda: with_value(returns(), "ret", -100), ["--input-returns", "simple"], ["--input-returns"]),
    "an unclear unit": (lambda: returns(unit=0.1), [], ["--input-units"]),
    "prices as returns": (lambda: daily().rename(columns={"close": "ret"}), [], ["--column"]),
    "returns as prices": (lambda: returns().rename(columns={"ret": "close"}), [], ["--column"]),
    "a zero price": (lambda: with_value(daily(), "close", 0), [], ["--missing"]),
    "a coded price": (lambda: with_value(daily(), "close", -999), [], ["--missing"]),
    "days before bars": (turning_intraday, [], ["--to"]),
    "bars after days": (turning_intraday, [], ["--from"]),
    "candles": (lambda: candles("start")[0], [], ["--calendar", "--label"]),
}


@pytest.mark.parametrize("kind", MESSAGES)
def test_the_option_that_a_message_suggests_works(densfc, kind):
    make, options, names = MESSAGES[kind]
    name = save(make())
    ran = densfc("ingest", name, *options, "--strict", code=1)
    message = ran.err[ran.err.index("Warning" if "Warning" in ran.err else "Error") :]
    err = densfc("ingest", name, *suggested(message, *names)).err
    assert message.splitlines()[0] not in err


def test_a_constant_price_names_the_option_for_another_column(densfc):
    rows = daily().assign(nav=lambda rows: rows["close"], close=1.0)
    fix = suggested(densfc("ingest", save(rows), code=1).err.replace("NAME", "nav"), "--column")
    same(ingest(densfc, rows, *fix)[1]["close"], rows["nav"])


def test_a_likely_split_names_the_option_that_mends_it(densfc):
    rows = daily()
    split = rows.assign(close=rows["close"] / np.where(rows.index < 20, 1, 2))
    assert "list it in --actions" in ingest(densfc, split)[2]
    actions = save(f"symbol,date,split\nin,{rows['date'][20]},2\n", "actions.csv")
    same(ingest(densfc, split, "--actions", actions, "--strict")[1]["return"], log_returns(rows["close"]))


def test_the_real_daily_series_keep_their_days_and_variances(densfc, reference):
    for name in ("panel/etfs", "panel/crypto", "realized/oxford_man"):
        rows = pd.read_parquet(reference / "data" / f"{name}.parquet")
        _, days, err = ingest(densfc, reference / "data" / f"{name}.parquet")
        assert len(days) == len(rows) and "padd" not in err and "volatility" not in err
