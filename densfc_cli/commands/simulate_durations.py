"""`densfc simulate acd`."""

import dataclasses
from typing import Any

import numpy as np

from densfc_cli.commands.common import Outcome, settings
from densfc_cli.commands.simulate_returns import refuse_others, simulated_symbols
from densfc_cli.core.errors import OptionError
from densfc_cli.core.tables import Table, stack
from densfc_cli.io.timestamps.clock import HOUR, MINUTE, SECOND, midnights
from densfc_cli.simulation.durations import SemiAcd

LENGTH, MOST_DURATIONS = 8000, 2 * 10**7
_FIRST_DAY, _OPEN, _HOURS = "2024-01-02", 9 * HOUR, 8 * HOUR + 30 * MINUTE


def run(length: int | None, paths: int, seed: int, given: dict[str, Any], output: str, plot: str | None) -> Outcome:
    length, days = length or LENGTH, given.pop("days", 1)
    refuse_others("acd", given, [field.name for field in dataclasses.fields(SemiAcd)])
    process = SemiAcd(**given)
    if process.alpha + process.beta >= 1:
        raise OptionError(f"--alpha {process.alpha:g} and --beta {process.beta:g} must sum to less than 1. Lower one.")
    if length * days * paths > MOST_DURATIONS:
        raise OptionError(f"simulate makes at most {MOST_DURATIONS:,} durations. Lower --n, --days or --paths.")
    outcome = Outcome.claiming(
        settings(process, simulated="acd", n=length, days=days, paths=paths, seed=seed), [output], plot
    )
    symbols = enumerate(simulated_symbols("ACD", paths))
    table = stack([_path(process, name, length, days, np.random.default_rng([seed, k])) for k, name in symbols])
    outcome.add_table(output, table)
    if plot:
        from densfc_cli.report.plots.acd import durations_figure

        outcome.add_plot(plot, lambda: durations_figure(table))
    return outcome


def _path(process: SemiAcd, symbol: str, length: int, days: int, rng: np.random.Generator) -> Table:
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
