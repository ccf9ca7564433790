"""Scaling exponents and the test of unifractality, for the terminal."""

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.report.cells import LEVEL, Panel, fixed, number

_LEVELS = (0.10, 0.05, 0.01)
_MOST_ROWS = 20

# For each null, what a rejection means, and what the lack of one means.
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


def few_moments(q: FloatArray, most: int) -> FloatArray:
    """Some of these values of q, spread over their range, and whole numbers where there are enough."""
    q = np.unique(q)
    whole = q[q == q.round()]
    choice = whole if len(q) > most and len(whole) >= 3 else q
    return np.unique(choice[np.linspace(0, len(choice) - 1, most).round().astype(int)]).astype(float)


def hurst_panels(hurst: Table) -> list[Panel]:
    has_interval = not np.isnan(hurst["hurst_low"]).all()
    if "date" in hurst.columns:
        return [_rolling(hurst, has_interval)]
    if np.isnan(hurst["alpha"]).all():
        rows = [
            [
                hurst["symbol"][i],
                hurst["method"][i],
                _scales(hurst, i),
                f"{hurst['n'][i]:,}",
                *_exponent(hurst, i, has_interval),
            ]
            for i in range(len(hurst))
        ]
        header = ["symbol", "method", "scales", "returns", "H", *["95% interval"] * has_interval]
        return [Panel("", header, rows, (0, 1), _reading(hurst))]
    panels = []
    for (symbol,), part in hurst.groups("symbol"):
        title = f"{symbol}: {part['method'][0]} on {part['n'][0]:,} returns, scales {_scales(part, 0)}"
        rows = [
            [
                f"{part['q'][i]:g}",
                *_exponent(part, i, has_interval),
                *(fixed(part[name][i], 3) for name in ("tau", "alpha", "f_alpha")),
                number(part["prefactor"][i]),
            ]
            for i in range(len(part))
        ]
        header = ["q", "H(q)", *["95% interval"] * has_interval, "tau", "alpha", "f(alpha)", "prefactor"]
        footer = ["One exponent would make H(q) flat. Chance bends it too: see `densfc test-unifractal`."]
        panels.append(Panel(title, header, rows, (), footer + _about_intervals(part)))
    return panels


def _rolling(hurst: Table, has_interval: bool) -> Panel:
    rows = []
    shown = hurst.take(np.isin(hurst["q"], few_moments(hurst["q"], 6)))
    for (symbol, method, q), part in shown.groups("symbol", "method", "q"):
        known = part["hurst"][~np.isnan(part["hurst"])]
        spread = (fixed(h, 3) for h in (known.mean(), known.min(), known.max()))
        rows.append([symbol, method, f"{q:g}", f"{len(part):,}", *spread, *_exponent(part, -1, has_interval)])
    header = ["symbol", "method", "q", "windows", "mean H", "min", "max", "last", *["95% interval"] * has_interval]
    return Panel("", header, rows, (0, 1), _reading(hurst))


def _exponent(hurst: Table, row: int, has_interval: bool) -> list[str]:
    interval = f"{fixed(hurst['hurst_low'][row], 3)} to {fixed(hurst['hurst_high'][row], 3)}"
    return [fixed(hurst["hurst"][row], 3), *[interval] * has_interval]


def _scales(hurst: Table, row: int) -> str:
    return f"{hurst['scale_min'][row]}:{hurst['scale_max'][row]}"


def _reading(hurst: Table) -> list[str]:
    lines = ["H is 0.5 for a random walk, more if moves persist, and less if they revert."]
    if "dma" in hurst["method"]:
        lines.append("dma is the papers' estimator, which reads high; dma-corrected removes that bias.")
    return lines + _about_intervals(hurst)


def _about_intervals(hurst: Table) -> list[str]:
    line = "Intervals allow for the estimator's bias, and assume Gaussian returns: fat tails call for wider ones."
    return [] if np.isnan(hurst["hurst_low"]).all() else [line]


def unifractality_panels(tests: Table) -> list[Panel]:
    groups = list(tests.groups("symbol", "block"))
    setting = f"{tests['method'][0]}, {tests['reps'][0]:,} replications of the {tests['null'][0]} null"
    rejections = int((tests["p_value"] <= LEVEL).sum())
    meaning = [_MEANING[tests["null"][0]]] if rejections else [_NO_PROOF]
    if len(groups) == 1:
        names = ("value", "critical_10", "critical_5", "critical_1")
        rows = [
            [tests["statistic"][i], *(fixed(tests[name][i], 4) for name in names), number(tests["p_value"][i], 2)]
            for i in range(len(tests))
        ]
        by = "" if rejections in (0, len(tests)) else f" by {rejections} of the {len(tests)} statistics"
        verdict = f"One exponent is {'rejected' if rejections else 'not rejected'} at the {LEVEL:.0%} level{by}."
        title = f"{tests['symbol'][0]}: {tests['n'][0]:,} returns, H = {tests['hurst'][0]:.3f}; {setting}"
        header = ["statistic", "value", "critical 10%", "5%", "1%", "p"]
        return [Panel(title, header, rows, footer=[verdict, *meaning])]
    rates = rejection_rates(tests)
    panels = [Panel(f"{rates.title}; {setting}", rates.header, rates.rows, footer=meaning)]
    if len(groups) <= _MOST_ROWS:
        rows = [
            [symbol, str(block), fixed(part["hurst"][0], 3), *(number(p, 2) for p in part["p_value"])]
            for (symbol, block), part in groups
        ]
        panels.insert(0, Panel("p-values", ["symbol", "block", "H", *groups[0][1]["statistic"]], rows))
    return panels


def rejection_rates(tests: Table) -> Panel:
    known = tests.take(~np.isnan(tests["p_value"]))
    groups = list(known.groups("statistic"))
    rows = [[name, *(f"{np.mean(part['p_value'] <= level):.3f}" for level in _LEVELS)] for (name,), part in groups]
    title = f"Rejection rates over {counted(len(groups[0][1]), 'block' if tests['block'].max() > 1 else 'symbol')}"
    return Panel(title, ["statistic", *(f"{level:.0%}" for level in _LEVELS)], rows)
