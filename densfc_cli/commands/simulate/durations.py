"""`densfc simulate acd`: the table `simulated`."""

from typing import TYPE_CHECKING

import numpy as np

from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.commands.simulate.request import Request
from densfc_cli.core.errors import OptionError
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.timestamps.clock import HOUR, MINUTE, SECOND, midnights
from densfc_cli.simulation.durations import SemiAcdProcess

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_DEFAULT_LENGTH = 8000  # durations a day
_MOST_DURATIONS = 2 * 10**7
_FIRST_DAY = "2024-01-02"
_OPEN = 9 * HOUR
_HOURS = 8 * HOUR + 30 * MINUTE


def check(request: Request) -> SemiAcdProcess:
    """The process that the request describes."""
    process = request.build(SemiAcdProcess, "days")
    if process.alpha + process.beta >= 1:
        raise OptionError(f"--alpha {process.alpha:g} and --beta {process.beta:g} must sum to less than 1. Lower one.")
    length, days = _size(request)
    if length * days * request.paths > _MOST_DURATIONS:
        raise OptionError(f"simulate makes at most {_MOST_DURATIONS:,} durations. Lower --n, --days or --paths.")
    return process


def run(request: Request) -> CommandResult:
    process = check(request)
    length, days = _size(request)
    paths = [
        _path(process, symbol, length, days, np.random.default_rng([request.seed, index]))
        for index, symbol in enumerate(request.symbols("ACD"))
    ]
    table = stack(paths)
    options = recorded_options(process, simulated="acd", n=length, days=days, paths=request.paths, seed=request.seed)
    result = CommandResult(options, figure=lambda: _figure(table))
    result.add_table("simulated", table)
    return result


def _size(request: Request) -> tuple[int, int]:
    """The durations in a day, and the days."""
    return request.length or _DEFAULT_LENGTH, request.parameters.get("days", 1)


def _figure(table: Table) -> "Figure":
    from densfc_cli.report.plots.acd import durations_figure

    return durations_figure(table)


def _path(process: SemiAcdProcess, symbol: str, length: int, days: int, rng: np.random.Generator) -> Table:
    """A durations table, with the true trend and conditional mean. The price moves 1% a day."""
    ends, trend, means = np.array(process.draw(length, days, rng)).transpose(1, 0, 2)
    dates = np.repeat(np.busday_offset(np.array(_FIRST_DAY, "M8[D]"), np.arange(days)), length)
    columns = {
        "symbol": symbol,
        "date": dates,
        "timestamp": (midnights(dates) + _OPEN + np.rint(ends.ravel() * _HOURS).astype(np.int64)).view("M8[ns]"),
        "duration": np.diff(ends, prepend=0).ravel() * _HOURS / SECOND,
        "price": 100 * np.exp(np.cumsum(rng.normal(0, 0.01 / np.sqrt(length), ends.size))),
        "volume": 100.0 * rng.geometric(0.4, ends.size),
        "trades": 1,
        "trend": trend.ravel() * _HOURS / SECOND,
        "conditional_mean": means.ravel(),
    }
    return Table.of("durations", columns)
