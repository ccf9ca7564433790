"""Errors name keywords, warnings point at the caller, and notes go to the log."""

import datetime
import logging
import re
from pathlib import Path

import pandas as pd
import pytest

from densfc_cli import api
from densfc_cli.api._wording import Wording


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("Pass --window 500.", "Pass window=500."),
        ("or pass a longer --window.", "or pass a longer `window`."),
        ("with --from and --to).", "with `date_from` and `date_to`)."),
        ("--calendar tells them; or --calendar fx or", '`calendar` tells them; or calendar="fx" or'),
        ("--calendar fx --label end", 'calendar="fx" label="end"'),
        ("as --calendar 09:30-16:00.", 'as calendar="09:30-16:00".'),
        ("drop --strict to go on", "drop strict=True to go on"),
        ("Pass --date-format '%d/%m/%Y' or", 'Pass date_format="%d/%m/%Y" or'),
        ("such as --column price=Close.", 'such as columns={"price": "Close"}.'),
        ("pass -m auto too, with -o too.", 'pass models="auto" too, with `output` too.'),
        ("Pass --stress FILE or --events FILE.", "Pass stress=True or events=...."),
        ("or --exclude 0700.", 'or exclude="0700".'),
        ("Run `densfc ingest X --actions FILE --daily d.pq`", 'Run `ingest(X, actions=..., daily="d.pq")`'),
        ("what `densfc forecast -o` wrote", "what `forecast(output=...)` wrote"),
        ("see `densfc models`, or `pip install --upgrade tzdata`", None),
        ("a--window.csv and --to.csv have no column 'x --to y' (--nothing)", None),
    ],
)
def test_flags_become_keywords(message, reworded):
    assert Wording()(message) == (reworded or message)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"horizon": 251}, "horizon=251: '251' is not a whole number from 1 to 250"),
        ({"window": 2.5}, "window=2.5: "),
        ({"window": True}, "window=True: "),
        ({"label": "middle"}, "label=\"middle\": 'middle' is not one of"),
        ({"start": pd.NaT}, 'start="NaT": '),
        ({"latest": "no"}, "latest='no': pass True or False"),
        ({"models": ["gjrr"]}, 'models="gjrr": '),
        ({"models": {"gjr": {"dist": "t"}}}, "`models` takes no dict"),
        ({"date_from": "2024-02-01", "date_to": "2024-01-01"}, 'date_from="2024-02-01" lies after date_to='),
        ({"columns": {"prize": "close"}}, 'columns={"prize": "close"}: '),
        ({"symbols": []}, "`symbols` names no symbol"),
        ({"exclude": Path("absent")}, "no such file"),
        ({"output": "-"}, "output='-': pass the name of a file"),
        ({"plot": True}, "plot=True: pass the name of a file"),
        ({"interval": datetime.timedelta(days=2)}, "`interval`: '2880min' is not a length"),
    ],
)
def test_a_bad_value_is_named_by_its_keyword(long_prices, keywords, words):
    with pytest.raises(api.OptionError, match=re.escape(words)) as raised:
        api.forecast(long_prices, **keywords)
    assert isinstance(raised.value, ValueError) and "--" not in str(raised.value)


def test_the_users_text_is_left_alone(long_prices):
    long_prices[:100].to_csv("run --window 5.csv", columns=["date", "close"], index=False)
    with pytest.raises(api.InputError, match=r"run --window 5\.csv.*\n?.*window"):
        api.forecast("run --window 5.csv", models="gjr", window=500)


def test_a_symbol_that_is_left_out_is_warned_of_whatever_the_hosts_logging(long_prices):
    long_prices.loc[long_prices["symbol"] == "SIM-SOFT", "close"] = 5.0
    logging.disable(logging.CRITICAL)
    try:
        with pytest.warns(api.IncompleteWarning, match="left out: .*SIM-SOFT") as caught:
            forecasts = api.forecast(long_prices, models="ewma", latest=True)
    finally:
        logging.disable(logging.NOTSET)
    assert forecasts["symbol"].tolist() == ["SIM-CHIP"]
    assert {warning.filename for warning in caught} == {__file__}


def test_strict_makes_an_error_of_a_warning_and_still_writes_the_quality_report(long_prices):
    closes = long_prices[long_prices["symbol"] == "SIM-CHIP"].copy()
    closes.loc[300:, "close"] /= 4
    with pytest.warns(api.DensfcWarning, match="accept="):
        quality = api.ingest(closes, quality=True)["quality"]
    with pytest.raises(api.InputError, match="drop strict=True"):
        api.ingest(closes, strict=True, quality="quality.csv", output="days.csv")
    assert [file.name for file in Path().iterdir()] == ["quality.csv"]
    assert len(api.ingest(closes, strict=True, accept=quality)) == len(closes)


def test_notes_go_to_the_hosts_handlers(long_prices, monkeypatch):
    notes = []
    handler = logging.Handler()
    handler.emit = lambda record: notes.append(record.getMessage())
    logger = logging.getLogger("densfc")
    monkeypatch.setattr(logger, "handlers", [handler])
    monkeypatch.setattr(logger, "level", logging.WARNING)
    api.ingest(long_prices)
    assert not notes
    logger.setLevel(logging.INFO)
    api.ingest(long_prices, output="days.csv")
    assert "Wrote days.csv (daily, 640 rows)" in notes
