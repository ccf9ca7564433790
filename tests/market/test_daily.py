"""Daily prices and returns, and returns without dates."""

import numpy as np
import pandas as pd
import pytest
from market_files import NEW_YORK, daily, ingest, log_returns, read_csv, same, save, walk, weekdays

PERCENT = np.random.default_rng(0).normal(0, 1.3, 60)


def returns(values, name="return"):
    return pd.DataFrame({"date": weekdays("2024-01-02", len(values)), name: values})


def test_prices_give_log_returns_in_percent_and_opens_the_overnight(densfc):
    table, days, _ = ingest(densfc, save("Date,Open,Close,Volume\n2024-01-02,99,100,5\n2024-01-03,105,110,7\n"))
    pd.testing.assert_frame_equal(table, days)
    same(days["return"], [np.nan, 9.531017980432486])  # 100 ln 1.1
    same(days["overnight"], [np.nan, 4.879016416943205])  # 100 ln 1.05
    assert list(days["volume"]) == [5, 7] and set(days["symbol"]) == {"in"}


def test_from_keeps_the_close_before_it_and_skips_bad_prices(densfc):
    raw = daily()
    expected = log_returns(raw["close"])[10:20]
    raw.loc[[2, 25], "close"] = 0
    same(ingest(densfc, raw, "--from", raw["date"][10], "--to", raw["date"][19])[1]["return"], expected)


def test_newest_first_with_a_missing_price(densfc):
    raw = daily()
    raw.loc[5, "close"] = np.nan
    _, days, err = ingest(densfc, raw[::-1])
    same(days["return"], log_returns(raw["close"].dropna()))
    assert "reversed the rows" in err and "dropped 1 row without a price" in err


@pytest.mark.parametrize(("scale", "said"), [(1, "in percent"), (0.01, "as fractions")])
@pytest.mark.parametrize("zeros", [0, 25])
def test_the_size_of_returns_tells_their_unit(densfc, scale, said, zeros):
    percent = np.append(np.zeros(zeros), PERCENT)
    _, days, err = ingest(densfc, returns(percent * scale))
    same(days["return"], percent)
    assert said in err


def test_returns_of_unclear_size_need_their_unit(densfc):
    name = save(returns(PERCENT / 10))
    densfc("ingest", name, code=1).refused("in.csv", "--input-units")
    same(ingest(densfc, name, "--input-units", "fraction")[1]["return"], PERCENT * 10)
    same(ingest(densfc, name, "--input-units", "percent")[1]["return"], PERCENT / 10)
    same(ingest(densfc, returns(PERCENT / 10, "Return (%)"))[1]["return"], PERCENT / 10)


def test_a_unit_that_the_size_belies_is_obeyed_with_a_warning(densfc):
    _, days, err = ingest(densfc, returns(PERCENT / 100), "--input-units", "percent")
    same(days["return"], PERCENT / 100)
    assert "Warning" in err


def test_prices_are_not_taken_for_returns(densfc):
    densfc("ingest", save(returns(1 + PERCENT / 100)), code=1).refused("gross returns")
    densfc("hurst", save(pd.DataFrame({"spx": walk(600)})), code=1).refused("--column 'price=spx'")


def test_prices_and_returns_without_dates_give_the_same_hurst(densfc):
    prices = walk(601)
    results = [
        read_csv(densfc("hurst", save(frame), "-o", "-").out)["hurst"]
        for frame in (pd.DataFrame({"close": prices}), pd.DataFrame({"x": log_returns(prices)[1:]}))
    ]
    same(results[0], results[1])
    assert results[0].notna().all()


@pytest.mark.parametrize("line", ['"{}"', "{},", " {} "])
def test_a_single_column_keeps_all_its_rows(densfc, line):
    cells = ["x", *log_returns(walk(601))[1:].round(4)]
    plain, other = ("\n".join(map(form.format, cells)) for form in ("{}", line))
    assert densfc("hurst", save(other), "-o", "-").out == densfc("hurst", save(plain), "-o", "-").out


@pytest.mark.parametrize("cell", ["inf", "#DIV/0!", "about 0.5"])
def test_a_bad_first_cell_is_not_taken_for_the_header(densfc, cell):
    densfc("hurst", save("\n".join(["return", cell, *map(str, PERCENT)])), code=1).refused("line 2")


@pytest.mark.parametrize("scale", [1, 1e-4])
def test_realized_variance_comes_out_in_percent_squared(densfc, scale):
    rv = np.linspace(1, 2, 60)
    same(ingest(densfc, returns(PERCENT).assign(rv=rv * scale))[1]["rv"], rv)


def test_an_annual_variance_is_ignored_with_a_warning(densfc):
    _, days, err = ingest(densfc, returns(PERCENT).assign(rv=252 * 1.7))
    assert days["rv"].isna().all() and "Warning: in: ignored 'rv'" in err


def test_close_or_adjusted_close_must_be_chosen(densfc):
    raw = daily().assign(**{"Adj Close": walk(30, 1), "open": walk(30, 2)})
    densfc("ingest", save(raw), code=1).refused("--column 'price=Adj Close'")
    _, days, _ = ingest(densfc, raw, "--column", "price=Adj Close")
    same(days["close"], raw["Adj Close"])
    assert days["overnight"].isna().all()


@pytest.mark.parametrize("options", [(), ("--tz", NEW_YORK), ("--calendar", "XNYS")])
@pytest.mark.parametrize(("time", "zone"), [("00:00", "UTC"), ("00:00", NEW_YORK), ("16:00", NEW_YORK)])
def test_daily_rows_in_epoch_seconds_keep_their_dates(densfc, time, zone, options):
    raw = daily(first="2024-02-20")
    stamps = pd.to_datetime(raw["date"] + f" {time}").dt.tz_localize(zone).dt.as_unit("s").astype("int64")
    _, days, err = ingest(densfc, raw.assign(date=stamps), *options)
    assert list(days["date"]) == list(raw["date"])
    assert err.count("Warning") == err.count("calendar is closed, first 2024-03-29")  # Good Friday


@pytest.mark.parametrize(("zone", "code"), [("Asia/Tokyo", "XTKS"), ("Europe/London", "XLON")])
def test_local_midnights_in_utc_get_a_warning_whose_fix_works(densfc, zone, code):
    raw = daily(first="2024-03-18")
    name = save(raw.assign(date=pd.to_datetime(raw["date"]).dt.tz_localize(zone).dt.tz_convert("UTC")))
    assert "fall on a Sunday" in ingest(densfc, name)[2]
    for options in (("--tz", zone), ("--calendar", code)):
        _, days, err = ingest(densfc, name, *options)
        assert list(days["date"]) == list(raw["date"])
        assert err.count("Warning") == err.count("calendar is closed")  # the rows include its holidays


def test_a_split_a_gap_and_weekly_rows_get_warnings(densfc):
    raw = daily(60)
    assert "1 gap of over 14 days, first after 2024-01-15" in ingest(densfc, raw.drop(range(10, 30)))[2]
    assert "rows are 7 days apart" in ingest(densfc, raw[::5])[2]
    raw.loc[10:, "close"] /= 2
    assert "1 return of a split's size" in ingest(densfc, raw)[2]
    raw.loc[10:, "close"] /= 1.12
    assert "1 return beyond 50%" in ingest(densfc, raw)[2]
