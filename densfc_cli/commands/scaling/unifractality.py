"""`densfc test-unifractal`: the table `tests`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.commands.scaling.returns import ScalingRequest, no_moves, remark_on_flat, returns_of, shared_by_symbols
from densfc_cli.core.errors import InputError, OptionError, counted
from densfc_cli.core.log import log
from densfc_cli.core.tables import Table
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult, whole_table
from densfc_cli.execution.tasks import for_each_symbol
from densfc_cli.io.formats.input import Input
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions
from densfc_cli.market.series import Series
from densfc_cli.report.terminal.scaling import rejection_rates, unifractality_panels
from densfc_cli.scaling.unifractality import LEVELS, STATISTICS, Null, UnifractalityTest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Request(ScalingRequest):
    null: Null
    reps: int
    block: int | None

    def __post_init__(self) -> None:
        super().__post_init__()
        q = self.moments()
        if len(q) < 3 or not np.allclose(np.diff(q, 2), 0, atol=1e-9):
            raise OptionError(
                f"--q {self.q}: derivatives need three or more evenly spaced values. Write it like 0:2.5:0.1."
            )


def run(inputs: Sequence[Input], options: InputOptions, request: Request, runtime: Runtime) -> CommandResult:
    symbols, complete = for_each_symbol(inputs, options, runtime, partial(_test_symbol, request), needs_time=False)
    table = whole_table(symbols, "tests")
    result = CommandResult(recorded_options(options, request), complete=complete)
    result.add_table("tests", table)
    result.summary = partial(unifractality_panels, table)
    result.figure = partial(_figure, table)
    return result


def log_rejection_rates(tests: Table) -> None:
    """Of a panel or of blocks, for a run that shows no summary."""
    if len(tests) > len(STATISTICS):
        rates = rejection_rates(tests)
        for statistic, *shares in rates.rows:
            log.info("%s: rejection rates %s at %s", statistic, ", ".join(shares), ", ".join(rates.header[1:]))


def _figure(tests: Table) -> "Figure":
    from densfc_cli.report.plots.scaling import unifractality_figure

    return unifractality_figure(tests)


def _test_symbol(request: Request, load: Loader) -> SymbolResult:
    series = load()
    table = _test(series, request, shared_by_symbols(request))
    return SymbolResult.of(series.symbol, {"tests": table}, series.remarks, not np.isnan(table["p_value"]).any())


def _test(series: Series, request: Request, tests: dict[int, UnifractalityTest]) -> Table:
    returns = returns_of(series)
    count = len(returns.values)
    length = request.block or count
    if length > count:
        raise InputError(f"{series.name} has {counted(count, 'return')}. Pass a --block of at most that.")
    estimator = request.multifractal(series, length, "a longer --block" if request.block else "a longer series")
    if length not in tests:
        tests.clear()
        tests[length] = UnifractalityTest(estimator, length, request.null, request.reps, request.seed)
    starts = np.arange(0, count - length + 1, length)
    groups = returns.times_of_day()
    if count % length:
        series.remarks.notes.append(f"left out the last {counted(count % length, 'return')}, short of a block")
    if request.null == "shuffle" and length < 5 * returns.per_day:
        series.remarks.warnings.append(
            "under five days leave little to shuffle within each time of day, and little power"
        )
    results = [tests[length].run(returns.values[a : a + length], groups[a : a + length]) for a in starts]
    unknown = sum(np.isnan(result.hurst) for result in results)
    if unknown == len(results):
        raise no_moves(series)
    if unknown:
        series.remarks.warnings.append(f"no test of {counted(unknown, 'block')} without moves")
    remark_on_flat(series, sum(result.flat for result in results), sum(result.segments for result in results))

    def by_block(values: Any) -> Any:
        return np.repeat(values, len(STATISTICS))

    critical = np.hstack([result.critical for result in results])
    return Table.of(
        "test-unifractal",
        {
            "symbol": series.symbol,
            "block": by_block(np.arange(1, len(starts) + 1)),
            "statistic": list(STATISTICS) * len(starts),
            "value": np.concatenate([result.values for result in results]),
            "p_value": np.concatenate([result.p_values for result in results]),
            **{f"critical_{level * 100:g}": row for level, row in zip(LEVELS, critical, strict=True)},
            "hurst": by_block([result.hurst for result in results]),
            "n": length,
            "first_date": by_block(returns.date_of(starts)),
            "last_date": by_block(returns.date_of(starts + length - 1)),
            "method": request.method,
            "null": request.null,
            "reps": request.reps,
        },
    )
