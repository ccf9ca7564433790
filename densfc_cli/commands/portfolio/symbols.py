"""The symbols that the books need, each loaded once for all of them; and the verdict on what was found in them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from densfc_cli.commands.portfolio.request import Request
from densfc_cli.core.arrays import blocks
from densfc_cli.core.errors import InputError, WriteError, internal_error
from densfc_cli.core.log import PROGRESS, log
from densfc_cli.core.remarks import Remarks
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.telling import Line, warning_lines
from densfc_cli.market.finding import Loader
from densfc_cli.market.quality.tonight import focus_on_tonight
from densfc_cli.market.quality.verdict import judge
from densfc_cli.portfolio.backtesting.forecasts import joint_window, models_of_the_past
from densfc_cli.portfolio.inverse_rates import inverted
from densfc_cli.portfolio.joint.forecast import AssetForecasts
from densfc_cli.portfolio.prices import Prices
from densfc_cli.portfolio.record.digests import DailyDigests

_MOST_IN_A_TASK = 32  # symbols; one alone would cost more to send than to load
_TASKS_A_CORE = 4
_SPARE_ROWS = 4  # a symbol may have rows after its book's last day, as a coin has on a weekend
_SYMBOLS_IN_FULL = 1  # past these, only the notes that are new are said
_OF_A_PANEL = "and the panel's on"  # in a note on a symbol that ends early, which its book tells better


@dataclass(frozen=True)
class Order:
    """What is wanted of one symbol."""

    load: Loader
    is_forecast: bool = False  # or else only its prices are wanted
    since: np.datetime64 | None = None  # the first origin, if that is known yet
    days_back: int = 0  # of origins before the first, or else before its last day
    known: np.datetime64 | None = None  # the last day that a record has seen of it
    is_inverse_rate: bool = False  # whether it converts a currency, and is quoted the other way up than is usual


@dataclass(frozen=True, eq=False)
class Symbol:
    prices: Prices
    digests: DailyDigests
    remarks: Remarks
    forecasts: AssetForecasts | None = None
    since: np.datetime64 | None = None  # the first origin that those serve
    inverse_forecasts: AssetForecasts | None = None  # of 1 / price, if it is an inverse rate


@dataclass(frozen=True, eq=False)
class Judged:
    lines: list[Line]  # the warnings
    too_old: dict[str, str] = field(default_factory=dict)  # the error of each symbol that is past --max-age
    stopped: set[str] = field(default_factory=set)


def load_symbols(orders: Mapping[str, Order], request: Request, runtime: Runtime) -> dict[str, Symbol | InputError]:
    listed = list(orders.values())
    size = int(np.clip(len(listed) // (_TASKS_A_CORE * runtime.engine.jobs), 1, _MOST_IN_A_TASK))
    tasks = [partial(_load_all, listed[block], request) for block in blocks(len(listed), size)]
    loaded: list[Symbol | InputError] = []
    for part in runtime.engine.run(tasks):
        loaded += part
        log.log(PROGRESS, "prices (%s of %s)", f"{len(loaded):,}", f"{len(listed):,}")
    return dict(zip(orders, loaded, strict=True))


def _load_all(orders: Sequence[Order], request: Request) -> list[Symbol | InputError]:
    """In a worker. What befalls a symbol is returned, and fails only the books that hold it."""
    loaded: list[Symbol | InputError] = []
    for order in orders:
        try:
            loaded.append(_load(order, request))
        except WriteError:
            raise
        except InputError as error:
            loaded.append(InputError(str(error)))
        except Exception as error:
            if os.environ.get("DENSFC_DEBUG"):
                raise
            loaded.append(InputError(f"{order.load.symbol}: {internal_error(error)}"))
    return loaded


def _load(order: Order, request: Request) -> Symbol:
    plan = request.plan
    of_the_past = models_of_the_past(request.labelled_models)
    series = order.load().whole_days()
    prices = Prices.of(series, with_bars=bool(of_the_past))
    dates = prices.dates
    if plan.latest or order.known is not None:
        if order.known is not None:
            series.remarks.known_until(order.known)
        windows = [plan.longest_window(entry.model.window) or len(dates) for entry in of_the_past]
        focus_on_tonight(series.remarks, dates, prices.log_returns, max(windows, default=None), order.known is not None)
    digests = DailyDigests.of(series)
    if not order.is_forecast:
        return Symbol(prices, digests, series.remarks)
    row = len(dates) - 1 - _SPARE_ROWS if order.since is None else np.searchsorted(dates, order.since, "right") - 1
    row = max(row - order.days_back, 0)
    forecasts = AssetForecasts.of(series, dates[row], plan.horizon, joint_window(plan))
    inverse_forecasts = None
    if order.is_inverse_rate:
        inverse_forecasts = AssetForecasts.of(inverted(series), dates[row], plan.horizon, joint_window(plan))
    return Symbol(prices, digests, series.remarks, forecasts, dates[row] if row else None, inverse_forecasts)


def judged(symbols: Mapping[str, Symbol], unheld: set[str], runtime: Runtime) -> Judged:
    """Say the notes, and return what is left to warn of. The `unheld` symbols bear on no forecast of this run."""
    panel = {name: symbol.remarks for name, symbol in symbols.items()}
    verdict = judge(panel, runtime.accepted, warns_of_stops=False)
    said: set[str] = set()
    for index, (name, remarks) in enumerate(panel.items()):
        for finding in remarks.findings if name in unheld else ():
            remarks.close(finding, finding.is_open.copy(), "no longer held")
        for note in dict.fromkeys(remarks.notes):
            if _OF_A_PANEL not in note and (index < _SYMBOLS_IN_FULL or note not in said):
                log.info("%s: %s", name, note, extra={"symbol": name})
        said.update(remarks.notes)
    too_old = {name: remarks.too_old for name, remarks in panel.items() if remarks.too_old}
    return Judged(warning_lines(panel), too_old, verdict.stopped)
