"""The options that several commands share."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

from densfc_cli.cli.sections import READING, SharedOption
from densfc_cli.cli.values import Count, Date, calendar_names, offering, zone_names

Command = Callable[..., Any]


def stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several decorators as one, in the order in which help lists them."""
    return lambda command: functools.reduce(lambda inner, decorate: decorate(inner), reversed(decorators), command)


REPS = Count(19, 1_000_000)  # fewer than 19 can never reject at 5%

inputs = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=click.Path(readable=False))
plot = click.option(
    "--plot", metavar="FILE", type=click.Path(readable=False), help="Draw the result: .png, .svg or .pdf."
)
_reading = functools.partial(click.option, cls=SharedOption, section=READING)


def _period(option: Callable[..., Callable[[Command], Command]]) -> Callable[[Command], Command]:
    return stacked(
        option("--from", "date_from", type=Date(), help="First day to use."),
        option("--to", "date_to", type=Date(), help="Last day to use."),
    )


period = _period(click.option)
events = click.option(
    "--events",
    metavar="FILE",
    type=click.Path(readable=False),
    help="Dates known in advance, such as of earnings: date, and optionally symbol and kind.",
)


def _window(context: click.Context, parameter: click.Parameter, text: str | None) -> Any:
    if text is None or text == "expanding":
        return text
    if not (text.isascii() and text.isdigit() and 0 < int(text) < 10**9):
        raise click.BadParameter(f"'{text}' is neither a number of days nor 'expanding'.")
    return int(text)


schedule = stacked(
    click.option(
        "--window",
        metavar="DAYS|expanding",
        callback=_window,
        help="Days to fit on. Default: each model's own, with the first forecast after 250.",
    ),
    click.option("--refit-every", type=Count(), metavar="N", default=1, help="Days between refits. Default: 1."),
    click.option(
        "--horizon", type=Count(1, 250), metavar="K", default=1, help="Forecast 1 to K steps ahead; returns are summed."
    ),
    click.option("--levels", metavar="L,L", help="More confidence levels of VaR and ES in percent, like 99.5,90."),
)
origins = stacked(
    click.option("--start", type=Date(), help="First day to forecast."),
    click.option("--latest", is_flag=True, help="Forecast the next day alone."),
    click.option("--update", is_flag=True, help="Add to the Parquet files what they lack, outcomes included."),
    click.option(
        "--keep-published", is_flag=True, help="Update, but never change a stored forecast; note when each was made."
    ),
)
table_format = click.option(
    "--format", "file_format", type=click.Choice(["csv", "parquet"]), default="csv", help="Of the tables. Default: csv."
)
event = click.option(
    "--event", metavar="KIND", help="What ends a duration: trade (the default), price:0.05 or volume:10000."
)
estimator = stacked(
    click.option("--order", type=Count(1, 5), metavar="N", help="Of mfdfa's detrending polynomial. Default: 1."),
    click.option(
        "--segments", type=click.Choice(["one", "both"]), help="The ends to lay segments from. Default: both."
    ),
)


def output(what: str, *flags: str, metavar: str = "FILE", required: bool = False) -> Callable[[Command], Command]:
    kind = click.Path(readable=False, allow_dash=True)
    return click.option(*(flags or ("-o", "--output")), metavar=metavar, type=kind, required=required, help=what)


_READING = {
    "calendar": _reading(
        "--calendar",
        default="auto",
        metavar="HOURS",
        shell_complete=offering(calendar_names),
        help="auto (the default), fx, 24h, an exchange code like XNYS, or hours like 09:30-11:30,13:00-15:00.",
    ),
    "day_end": _reading("--day-end", metavar="'HH:MM ZONE'", help="When an fx or 24h day ends, like '21:00 UTC'."),
    "tz": _reading(
        "--tz",
        metavar="ZONE",
        shell_complete=offering(zone_names),
        help="Zone of stamps that have none, like America/New_York.",
    ),
    "label": _reading("--label", type=click.Choice(["start", "end"]), help="Which end of its bar a stamp marks."),
    "interval": _reading("--interval", metavar="LENGTH", help="Bars to sample, like 1min or 1h. Default: 5min."),
    "date_from": _period(_reading),
    "column": _reading(
        "--column",
        metavar="ROLE=NAME",
        multiple=True,
        help="A column by name or position: time, price, return, open, high, low, rv, volume or symbol. Repeatable.",
    ),
    "input_units": _reading(
        "--input-units", type=click.Choice(["percent", "fraction"]), help="Of a column of returns."
    ),
    "input_returns": _reading(
        "--input-returns", type=click.Choice(["log", "simple"]), help="What a column of returns holds. Default: log."
    ),
    "missing": _reading("--missing", metavar="CODES", help="Cells that stand for no value, like B,C,-99."),
    "abs_prices": _reading(
        "--abs-prices", is_flag=True, default=None, help="A price's minus is only a mark, as of a mid-quote."
    ),
    "actions": _reading(
        "--actions",
        metavar="FILE",
        type=click.Path(readable=False),
        help="Splits and dividends, which make the returns total returns. It may be INPUT itself.",
    ),
    "closing_auction": _reading(
        "--closing-auction", is_flag=True, default=None, help="Of ticks: close on the auction that prints after hours."
    ),
    "date_format": _reading("--date-format", metavar="FORMAT", help="Of dates in text, like '%d/%m/%Y'."),
    "repeated_hour": _reading(
        "--repeated-hour",
        type=click.Choice(["first", "second"]),
        help="Which pass of the hour that autumn repeats, where the rows do not show it.",
    ),
    "symbol": _reading("--symbol", metavar="NAME", help="Of files without such a column. Default: the file's stem."),
    "symbols": _reading("--symbols", metavar="A,B|FILE", help="Use only these symbols."),
    "exclude": _reading("--exclude", metavar="A,B|FILE", help="Leave out these symbols."),
    "closed": _reading("--closed", is_flag=True, default=None, help="The last day has ended, however early it stops."),
    "accept": _reading(
        "--accept",
        metavar="FILE",
        type=click.Path(readable=False),
        help="Findings that were looked into, and are notes from now on. A quality report, or rows of symbol,date.",
    ),
    "max_age": _reading("--max-age", metavar="AGE", help="Fail on data that ends longer ago, like 4d or 36h."),
}


def reads_market_data(command: Command) -> Command:
    """Add the input options, and hand them to the command as one `reading`."""

    @functools.wraps(command)
    def with_reading(**arguments: Any) -> Any:
        from densfc_cli.market.options import InputOptions

        reading = InputOptions(**{name: arguments.pop(name) for name in (*_READING, "date_to")})
        return command(reading=reading, **arguments)

    return listed_last(stacked(*_READING.values()), with_reading)


def listed_last(options: Callable[[Command], Command], command: Command) -> Command:
    """Add options that help lists after those the command has already."""
    existing = command.__dict__.pop("__click_params__", [])
    options(command).__dict__["__click_params__"] += existing
    return command
