"""Files whose rows change their kind along the way."""

import pandas as pd
import pytest
from market_files import bars, ingest, same, save, weekdays

DAYS = weekdays("2023-07-05", 40)


def closes(days, time):
    return bars(days, step="390min", seed=1).assign(timestamp=pd.to_datetime([f"{day} {time}" for day in days]))


@pytest.mark.parametrize("time", ["00:00", "16:00"])
@pytest.mark.parametrize("calendar", ["auto", "XNYS"])
def test_daily_then_bars_is_refused_and_both_fixes_work(densfc, time, calendar):
    old = closes(DAYS[:35], time)
    new = bars(DAYS[35:], label="start")
    name = save(pd.concat([old, new]))
    densfc("ingest", name, code=1).refused("line 37", f"--from {DAYS[35]}", "--to 2023-08-22")
    same(ingest(densfc, name, "--to", "2023-08-22")[1]["close"], old["close"])
    table, _, err = ingest(densfc, name, "--from", DAYS[35], "--calendar", calendar)
    same(table["price"], new["close"])
    assert "stamps mark the start" in err and "Warning" not in err


@pytest.mark.parametrize("calendar", ["auto", "XNYS"])
@pytest.mark.parametrize("time", ["00:00", "16:00"])
@pytest.mark.parametrize("sparse", [slice(0, 5), slice(34, 40)])
def test_daily_rows_among_bars_get_a_warning(densfc, calendar, time, sparse):
    full = bars([day for day in DAYS if day not in DAYS[sparse]])
    raw = pd.concat([full, closes(DAYS[sparse], time)]).sort_values("timestamp")
    _, days, err = ingest(densfc, raw, "--calendar", calendar)
    same(days["close"][days["bars"] - days["filled"] == 78], full["close"][77::78])
    assert "few bars have data on" in err or "dropped every row of" in err


def test_bars_that_become_longer_get_a_warning(densfc):
    _, _, err = ingest(densfc, pd.concat([bars(DAYS[:30]), bars(DAYS[30:], step="15min")]))
    assert f"few bars have data on 9 days, first {DAYS[30]}" in err


def test_bars_that_become_shorter_get_a_warning_whose_fix_works(densfc):
    new = bars(DAYS[30:])
    raw = pd.concat([bars(DAYS[:30], step="30min"), new])
    assert f"pass --from {DAYS[30]}" in ingest(densfc, raw)[2]
    same(ingest(densfc, raw, "--from", DAYS[30])[0]["price"], new["close"])
