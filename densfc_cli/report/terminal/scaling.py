"""Scaling exponents and the test of unifractality, for the terminal."""

import numpy as np

from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.report.cells import LEVEL, Panel, fixed, number
from densfc_cli.report.selection import shown_moments

_LEVELS = (0.10, 0.05, 0.01)
_MOST_LISTED_BLOCKS = 20

# What a rejection means, under each null.
_MEANING = {
    "fgn": (
        "A rejection says that the returns do not scale like Gaussian noise with one exponent. It does not show that "
        "they are multifractal: fat tails or a daily pattern alone make this test reject, so real intraday data nearly "
        "always does. --null shuffle allows for both."
    ),
    "shuffle": (
        "A rejection says that the order of the returns matters: one exponent fits them worse than it fits the same "
        "returns shuffled, beyond what fat tails and the daily pattern explain. Clustered volatility can do "
        "that. It does not show which process made them, nor that ufnp forecasts badly."
    ),
}
_NO_PROOF = "Not rejecting is no proof of one exponent: short samples and weak multifractality often pass."


def hurst_panels(hurst: Table) -> list[Panel]:
    has_intervals = _has_intervals(hurst)
    if "date" in hurst.columns:
        return [_rolling_panel(hurst, has_intervals)]
    if np.isnan(hurst["alpha"]).all():
        return [_exponents_panel(hurst, has_intervals)]
    return [_spectrum_panel(symbol, estimates, has_intervals) for (symbol,), estimates in hurst.groups("symbol")]


def _exponents_panel(hurst: Table, has_intervals: bool) -> Panel:
    rows = [
        [
            hurst["symbol"][row],
            hurst["method"][row],
            _scale_range(hurst, row),
            f"{hurst['n'][row]:,}",
            *_exponent_cells(hurst, row, has_intervals),
        ]
        for row in range(len(hurst))
    ]
    header = ["symbol", "method", "scales", "returns", *_exponent_headings("H", has_intervals)]
    return Panel("", header, rows, text_columns=(0, 1), footer=_how_to_read(hurst))


def _spectrum_panel(symbol: str, estimates: Table, has_intervals: bool) -> Panel:
    title = f"{symbol}: {estimates['method'][0]} on {estimates['n'][0]:,} returns, scales {_scale_range(estimates, 0)}"
    rows = [
        [
            f"{estimates['q'][row]:g}",
            *_exponent_cells(estimates, row, has_intervals),
            *(fixed(estimates[name][row], 3) for name in ("tau", "alpha", "f_alpha")),
            number(estimates["prefactor"][row]),
        ]
        for row in range(len(estimates))
    ]
    header = ["q", *_exponent_headings("H(q)", has_intervals), "tau", "alpha", "f(alpha)", "prefactor"]
    footer = ["One exponent would make H(q) flat. Chance bends it too: see `densfc test-unifractal`."]
    return Panel(title, header, rows, text_columns=(), footer=footer + _about_intervals(estimates))


def _rolling_panel(hurst: Table, has_intervals: bool) -> Panel:
    shown = hurst.take(np.isin(hurst["q"], shown_moments(hurst["q"], 6)))
    rows = []
    for (symbol, method, q), windows in shown.groups("symbol", "method", "q"):
        exponents = windows["hurst"][~np.isnan(windows["hurst"])]
        summary = (fixed(value, 3) for value in (exponents.mean(), exponents.min(), exponents.max()))
        last = _exponent_cells(windows, -1, has_intervals)
        rows.append([symbol, method, f"{q:g}", f"{len(windows):,}", *summary, *last])
    header = ["symbol", "method", "q", "windows", "mean H", "min", "max", *_exponent_headings("last", has_intervals)]
    return Panel("", header, rows, text_columns=(0, 1), footer=_how_to_read(hurst))


def _has_intervals(hurst: Table) -> bool:
    return not np.isnan(hurst["hurst_low"]).all()


def _exponent_headings(heading: str, has_intervals: bool) -> list[str]:
    return [heading, "95% interval"] if has_intervals else [heading]


def _exponent_cells(hurst: Table, row: int, has_intervals: bool) -> list[str]:
    cells = [fixed(hurst["hurst"][row], 3)]
    if has_intervals:
        cells.append(f"{fixed(hurst['hurst_low'][row], 3)} to {fixed(hurst['hurst_high'][row], 3)}")
    return cells


def _scale_range(hurst: Table, row: int) -> str:
    return f"{hurst['scale_min'][row]}:{hurst['scale_max'][row]}"


def _how_to_read(hurst: Table) -> list[str]:
    lines = ["H is 0.5 for a random walk, more if moves persist, and less if they revert."]
    if "dma" in hurst["method"]:
        lines.append("dma is Hallam and Olmo's estimator, which reads high; dma-corrected removes that bias.")
    return lines + _about_intervals(hurst)


def _about_intervals(hurst: Table) -> list[str]:
    line = "Intervals allow for the estimator's bias, and assume Gaussian returns: fat tails call for wider ones."
    return [line] if _has_intervals(hurst) else []


def unifractality_panels(tests: Table) -> list[Panel]:
    """The statistics of a single series; or the rejection rates of many, with their p-values if those fit."""
    blocks = dict(tests.groups("symbol", "block"))
    setting = f"{tests['method'][0]}, {tests['reps'][0]:,} replications of the {tests['null'][0]} null"
    rejections = int((tests["p_value"] <= LEVEL).sum())
    meaning = _MEANING[tests["null"][0]] if rejections else _NO_PROOF
    if len(blocks) == 1:
        title = f"{tests['symbol'][0]}: {tests['n'][0]:,} returns, H = {tests['hurst'][0]:.3f}; {setting}"
        header = ["statistic", "value", "critical 10%", "5%", "1%", "p"]
        return [Panel(title, header, _statistic_rows(tests), footer=[_conclusion(rejections, len(tests)), meaning])]
    panels = [_p_values_panel(blocks)] if len(blocks) <= _MOST_LISTED_BLOCKS else []
    rates = rejection_rates(tests)
    return [*panels, Panel(f"{rates.title}; {setting}", rates.header, rates.rows, footer=[meaning])]


def rejection_rates(tests: Table) -> Panel:
    tested = tests.take(~np.isnan(tests["p_value"]))
    p_values = {statistic: rows["p_value"] for (statistic,), rows in tested.groups("statistic")}
    rows = [[name, *(f"{np.mean(p <= level):.3f}" for level in _LEVELS)] for name, p in p_values.items()]
    count = len(next(iter(p_values.values())))
    noun = "block" if tests["block"].max() > 1 else "symbol"
    return Panel(f"Rejection rates over {counted(count, noun)}", ["statistic", *(f"{a:.0%}" for a in _LEVELS)], rows)


def _statistic_rows(tests: Table) -> list[list[str]]:
    names = ("value", "critical_10", "critical_5", "critical_1")
    return [
        [tests["statistic"][row], *(fixed(tests[name][row], 4) for name in names), number(tests["p_value"][row], 2)]
        for row in range(len(tests))
    ]


def _conclusion(rejections: int, statistics: int) -> str:
    if rejections == 0:
        return f"One exponent is not rejected at the {LEVEL:.0%} level."
    if rejections == statistics:
        return f"One exponent is rejected at the {LEVEL:.0%} level."
    return f"One exponent is rejected at the {LEVEL:.0%} level by {rejections} of the {statistics} statistics."


def _p_values_panel(blocks: dict[tuple[str, int], Table]) -> Panel:
    rows = [
        [symbol, str(block), fixed(tests["hurst"][0], 3), *(number(p_value, 2) for p_value in tests["p_value"])]
        for (symbol, block), tests in blocks.items()
    ]
    statistics = next(iter(blocks.values()))["statistic"]
    return Panel("p-values", ["symbol", "block", "H", *statistics], rows)
