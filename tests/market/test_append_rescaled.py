"""`ingest --append` on prices that their vendor adjusts: no false jump is stored, and no stored return changes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from market_files import assert_same_files, bars, daily, save, weekdays

QUIET = ("--strict", "-q")
PRICES = ["open", "high", "low", "close"]


def append(densfc, rows, *options, code=0):
    return densfc("ingest", save(rows), "--append", "-o", "grown.parquet", *options, code=code)


def stored(column="return"):
    return pd.read_parquet("grown.parquet")[column].to_numpy()


def with_ranges(rows):
    close = rows["close"]
    return rows.assign(open=close * 0.997, high=close * 1.004, low=close * 0.992)


def scaled(rows, ratio, decimals=4):
    return rows.assign(**{name: (rows[name] * ratio).round(decimals) for name in PRICES if name in rows})


def true_returns(rows):
    return 100 * np.diff(np.log(rows["close"].to_numpy()))


@pytest.mark.parametrize("decimals", [2, 6])
@pytest.mark.parametrize("kind", ["closes", "ranges", "bars", "minutes"])
def test_a_nightly_job_goes_through_dividends_and_splits(densfc, kind, decimals):
    days = weekdays("2024-04-01", 32)
    total = {
        "closes": lambda: daily(32).assign(volume=1000 + 7 * np.arange(32)),
        "ranges": lambda: with_ranges(daily(32)).assign(volume=1000),
        "bars": lambda: bars(days, step="30min").drop(index=[200, 330]),
        "minutes": lambda: with_ranges(bars(days, "09:30-10:30", "1min")),
    }[kind]()
    day = pd.factorize(pd.to_datetime(total.iloc[:, 0]).dt.date)[0]
    ratios = {24: 0.996, 25: 0.25, 28: 0.98, 29: 3.0}  # by ex-date

    def export(first, night):
        later = np.prod([ratio for ex_date, ratio in ratios.items() if ex_date > night])
        rows = scaled(total[(day >= first) & (day <= night)], 1 / later, decimals)
        shares = (4 if night >= 25 else 1) / (3 if night >= 29 else 1)
        return rows.assign(volume=(100 * rows["volume"] * shares).round())

    append(densfc, export(0, 22))
    for night in range(23, 32):
        before = stored()
        assert append(densfc, export(night - 3, night), *QUIET).err == ""
        np.testing.assert_array_equal(stored()[: len(before)], before)
    has_data = stored("filled") == 0
    np.testing.assert_allclose(
        stored()[has_data][1:],
        true_returns(total[4::5] if kind == "minutes" else total),
        atol=4 * 10.0**-decimals + 1e-3,
    )
    assert append(densfc, export(10, 31), *QUIET).err == ""
    assert append(densfc, scaled(export(0, 31), 0.99, decimals), *QUIET).err == ""


@pytest.mark.parametrize("ratio", [0.9995, 0.97, 0.5, 10])
@pytest.mark.parametrize("make", [lambda: daily(40), lambda: bars(weekdays("2024-04-01", 24), step="30min")])
def test_one_shared_row_is_joined_by_its_range_and_refused_without(densfc, make, ratio):
    rows = make()
    append(densfc, rows[:-13])
    ran = append(densfc, scaled(rows[-14:], ratio), code=1)
    ran.refused("times those in grown.parquet", "Pass the rows from")
    assert float(ran.err.split(" times")[0].split()[-1]) == pytest.approx(ratio, rel=1e-5)
    assert "rescaled" in append(densfc, scaled(rows[-16:], ratio), "--strict").err
    np.testing.assert_allclose(stored()[1:], true_returns(rows), atol=1e-3)

    Path("grown.parquet").unlink()
    append(densfc, with_ranges(rows)[:-13])
    assert "rescaled" in append(densfc, scaled(with_ranges(rows)[-14:], ratio), "--strict").err
    np.testing.assert_allclose(stored()[1:], true_returns(rows), atol=1e-3)


def test_a_close_that_changes_alone_in_its_row_is_a_revision(densfc):
    rows = with_ranges(daily(40))
    append(densfc, rows[:30])
    rows.loc[29, "close"] *= 1.002
    assert "revises 1 day" in append(densfc, rows[29:]).err
    densfc("ingest", save(rows), "-o", "full.parquet")
    assert_same_files("grown.parquet", "full.parquet")


def test_a_revision_on_the_night_of_a_dividend_is_told_apart(densfc):
    rows = daily(40)
    append(densfc, rows[:30])
    rows.loc[29, "close"] *= 1.01
    ran = append(densfc, scaled(rows[26:], 0.98))
    assert "rescaled" in ran.err and "revises 1 day" in ran.err
    np.testing.assert_allclose(stored()[1:], true_returns(rows), atol=1e-3)


def test_a_split_that_was_stored_as_a_jump_is_mended_by_an_overlap(densfc):
    rows = daily(40)
    append(densfc, rows[:30])
    ran = append(densfc, scaled(rows[30:32], 0.8), "-q")
    assert "as after a split" in ran.err and f"append the rows from {rows['date'][27]}" in ran.err
    assert "adjusts late" in append(densfc, scaled(rows[27:], 0.8)).err
    np.testing.assert_allclose(stored()[1:], true_returns(rows), atol=1e-3)


def test_prices_that_are_adjusted_by_a_difference_are_refused(densfc):
    rows = daily(40)
    append(densfc, rows[:30])
    append(densfc, rows[26:].assign(close=rows["close"] - 5), code=1).refused("whole history")


def test_with_actions_the_closes_stay_as_traded(densfc):
    rows = daily(40)
    actions = ("--actions", save(f"symbol,date,split\nin,{rows['date'][30]},2\n", "actions.csv"))
    append(densfc, rows[:30], *actions)
    append(densfc, scaled(rows[27:], 0.5), *actions, code=1).refused("prices are 0.5", "as traded")
    append(densfc, pd.concat([rows[27:30], scaled(rows[30:], 0.5)]), *actions, *QUIET)
    np.testing.assert_array_equal(stored("close")[:30], rows["close"][:30])
    np.testing.assert_allclose(stored()[1:], true_returns(rows), atol=1e-3)


def test_without_an_overlap_a_note_says_what_cannot_be_known_and_a_gap_warns(densfc):
    rows = daily(40)
    append(densfc, rows[:30])
    assert "cannot be seen" in append(densfc, rows[30:31], "--strict").err
    append(densfc, rows[35:], "--strict", code=1).refused("skips 4 weekdays")
    append(densfc, rows[28:], "--strict")


def test_a_missed_night_of_daily_rows_fails_a_strict_run_on_a_calendar(densfc):
    rows = daily(30, "2024-04-01")
    append(densfc, rows[:28], "--calendar", "XNYS")
    append(densfc, rows[29:], "--calendar", "XNYS", "--strict", code=1).refused(rows["date"][28])


def test_without_a_calendar_bars_may_skip_a_weekend_and_a_holiday(densfc):
    append(densfc, bars(weekdays("2024-04-22", 25)))
    assert append(densfc, bars(["2024-05-28"]), *QUIET).err == ""


def test_a_market_that_trades_all_week_has_no_holidays(densfc):
    rows = daily(30).assign(date=pd.date_range("2024-04-01", periods=30))
    append(densfc, rows[:28])
    append(densfc, rows[29:], "--strict", code=1).refused("skips 1 day")
