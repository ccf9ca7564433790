"""Files of holdings and of scenarios."""

import gzip

import numpy as np
import pytest

from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.core.remarks import Remarks
from densfc_cli.portfolio.currencies import Leg, Rates
from densfc_cli.portfolio.holdings import read_holdings
from densfc_cli.portfolio.scenarios import Replay, Shock, read_scenarios

SYMBOLS = ["NA", "0700", "BRK.B", "MC.PA", "SUM", "EURUSD"]


@pytest.fixture
def remarks():
    return Remarks()


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "fund.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    return save


@pytest.fixture
def books(saved, remarks):
    return lambda content, base=None: read_holdings(saved(content), SYMBOLS, remarks, base)


def amounts_of(book):
    return dict(zip((position.symbol for position in book.positions), book.amounts[-1], strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "symbol,value\nNA,1000\n0700,-500\nBRK.B,2500.5\n",
        'Ticker,Market Value\nna,"1,000"\n0700,(500)\nBRK.B,"$2,500.50"\nTotal,"3,000.50"\n',
        "Holdings\n\nSymbol;Marktwert\r\nNA;1.000\r\n0700;-500\r\nBRK.B;2.500,50\r\n;\r\nSource: the bank\r\n",
        "symbol\tside\tvalue\nNA\tLong\t1k\n0700\tShort\t500\nBRK.B\tLong\t2500.5\nTOTAL\t\t4000.5\n".encode("utf-16"),
        gzip.compress(
            b"name,symbol,value\nA,NA,1000\nB,0700,-500\nC,BRK.B,2500.5\nD,GONE,0\nGrand total,,3000.5\n", mtime=0
        ),
    ],
)
def test_saved_forms_read_alike(books, remarks, content):
    (book,) = books(content)
    assert (book.name, book.measure, book.dates) == ("fund", "value", None)
    assert amounts_of(book) == {"NA": 1000, "0700": -500, "BRK.B": 2500.5}
    assert not remarks.warnings


@pytest.mark.parametrize(
    "content",
    ["symbol,weight\nNA,60%\nSUM,(40%)\n", "symbol,Weight (%)\nNA,60\nSUM,-40\n", "symbol;weight\nNA;0,6\nSUM;-0,4\n"],
)
def test_weights_are_fractions(books, content):
    assert amounts_of(books(content)[0]) == {"NA": 0.6, "SUM": -0.4}


def test_books_dates_groups_and_multipliers(books):
    first, second = books(
        "book,date,symbol,quantity,multiplier,group\n"
        "b,2024-02-01,SUM,3,50,x\nb,2024-02-01,NA,1,,y\nb,2024-01-02,NA,2,,y\nb,2024-03-01,NA,0,,y\na,,NA,7,,\n"
    )
    assert [(position.symbol, position.group) for position in first.positions] == [("NA", "y"), ("SUM", "x")]
    assert first.amounts.tolist() == [[2, 0], [1, 150], [0, 0]]
    assert first.periods_at(np.array(["2024-01-01", "2024-01-31", "2024-02-01"], "M8[D]")).tolist() == [-1, 0, 1]
    assert (second.name, second.dates) == ("a", None)


def test_cash_needs_no_prices(books):
    (book,) = books("symbol,value,currency\nNA,5,\nCash,3,\nEUR,2,\nCash,1,EUR\n", "usd")
    assert [asset.is_riskless for asset in book.assets] == [False, True, False, False]
    assert book.symbols == ["NA", "EURUSD"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("symbol,weight\nNA,0.5\nBRK-B,0.3\nXYZ,0.2\n", "line 3.*'BRK-B'. Also absent: XYZ.\nDid you mean 'BRK.B'"),
        ("symbol,weight\nMC,1\n", "Did you mean 'MC.PA'"),
        ("symbol,weight\nNA,60\nSUM,40\n", "seem to be in percent"),
        ("symbol,weight\nNA,0.5\nna,0.5\n", "line 3: NA is in the book fund twice, first at .*line 2"),
        ("symbol,weight\nNA,0.5\nNA,-0.5\nNA,-0.1\n", "line 4: NA is in the book fund twice"),
        ("symbol,weight\n", "has no positions"),
        ("", "has no positions"),
        ("book,symbol,weight\na,NA,1\nb,NA,0\n", "line 3: the book b is empty"),
        ("symbol,weight\nCASH,1\n", "only cash"),
        ("book,symbol,weight\na,NA,\na,SUM,1\n", "line 2: no amount"),
        ("symbol,weight\nNA,1\nMC.PA\n", "line 3: no amount"),
        ("symbol,weight\nNA,inf\n", "line 2: .* is infinite"),
        ("symbol,weight\nNA,1\nMC.PA,lots\n", "line 3: 'lots'"),
        ("symbol,weight\n,1\n", "line 2: a position has no symbol"),
        ("symbol,value\nNA,1,000\n", "line 2: 3 fields"),
        ("symbol;quantity\nNA;1.000\nSUM;500\n", "line 2: 1.000 may have"),
        ("symbol,value\nNA,100\nMC.PA,100\nTotal,900\n", "not the sum"),
        ('symbol,value,group\nNA,1,"x\nMC.PA,1,y\n', "line 2: a quote is not closed"),
        ("symbol,value ($000)\nNA,100\n", "units of its own"),
        ("symbol,weight,value\nNA,1,100\n", "more than one"),
        ("symbol,price\nNA,1\n", "no column of amounts"),
        ("NA,1\nSUM,1\n", "no column of symbols"),
        ("symbol,weight,date\nNA,1,2024-01-02\nMC.PA,1,\n", "line 3: no date"),
        ("symbol,quantity,multiplier\nNA,1,0\n", "multiplier must be positive"),
        ("symbol,weight,currency\nNA,1,USD\nMC.PA,1,EUR\n", "--base-currency USD"),
        ("symbol,weight,currency\nNA,1,dollars\n", "'dollars' is no currency"),
        ("symbol,weight,currency,group\nNA,1,GBp,a\nNA,1,GBP,b\n", "line 3: NA has another currency"),
    ],
)
def test_bad_holdings_name_the_fault(books, content, words):
    with pytest.raises(InputError, match=words):
        books(content)


def test_books_that_differ_only_in_case_warn(books, remarks):
    assert len(books("book,symbol,weight\ncore,NA,0.5\nCore,SUM,0.5\n")) == 2
    assert "'core' and 'Core'" in remarks.warnings[0]


def test_a_missing_rate_is_named(books):
    with pytest.raises(InputError, match="HKDUSD or USDHKD"):
        books("symbol,weight,currency\n0700,1,HKD\n", "USD")
    with pytest.raises(OptionError, match="whole currency"):
        books("symbol,weight\nNA,1\n", "GBp")


@pytest.mark.parametrize("content", ["symbol,weight\nNA,5\nSUM,3\n", "symbol,weight (%)\nNA,0.6\nSUM,0.4\n"])
def test_doubtful_units_of_weights_warn(books, remarks, content):
    books(content)
    assert "percent" in remarks.warnings[0]


@pytest.mark.parametrize("symbol", ["EURUSD", "EUR/USD", "EURUSD=X", "eur_usd", "C:EURUSD", "EURUSD Curncy"])
def test_a_rate_serves_either_way_up(symbol):
    rates = Rates([symbol, "JPY=X", "BTC-USD", "BTC-CHF"])
    assert rates.legs("EUR", "USD") == (Leg(symbol, 1),)
    assert rates.legs("USD", "EUR") == (Leg(symbol, -1),)
    assert rates.legs("JPY", "EUR") == (Leg("JPY=X", -1), Leg(symbol, -1))
    assert rates.legs("CHF", "USD") is None


def test_scenarios(saved, remarks):
    content = "Scenario;From;To;Ticker;Shock\nfall;;;na;-20%\n2008;01/09/2008;15/10/2008;;\nfall;;;0700;2,5%\n"
    assert read_scenarios(saved(content), SYMBOLS, remarks) == [
        Shock("fall", {"NA": -20, "0700": 2.5}),
        Replay("2008", np.datetime64("2008-09-01"), np.datetime64("2008-10-15")),
    ]
    assert not remarks.warnings
    read_scenarios(saved("scenario,symbol,shock\nfall,NA,-0.2\n"), SYMBOLS, remarks)
    assert "shocks are in percent" in remarks.warnings[0]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,2020-03-01,2020-02-01,,", "Swap the dates"),
        ("a,2020-03-01,,,", "neither"),
        ("a,2020-02-01,2020-03-01,NA,5", "neither"),
        ("a,,,NA,", "neither"),
        ("a,,,NA,-120", "cannot move"),
        ("a,,,BRKB,5", "Did you mean 'BRK.B'"),
        ("a,,,NA,5\na,,,NA,6", "line 3: a shocks NA twice"),
        ("a,,,NA,5\na,2020-02-01,2020-03-01,,", "a scenario already"),
    ],
)
def test_bad_scenarios_name_the_fault(saved, remarks, rows, words):
    with pytest.raises(InputError, match=words):
        read_scenarios(saved(f"scenario,start,end,symbol,shock\n{rows}\n"), SYMBOLS, remarks)
