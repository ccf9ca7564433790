"""The tables of `portfolio`, made up, for tests of its page."""

from statistics import NormalDist

import numpy as np
from simulated_panels import business_days

from densfc_cli.core.tables import Table, stack
from densfc_cli.distributions.levels import Z_GRID
from densfc_cli.io.forecasts.risk_columns import USUAL_LEVELS
from densfc_cli.report.morning.page import morning_page

NORMAL = NormalDist()
# Of a standard normal law.
RISKS = {f"var_{suffix}": NORMAL.inv_cdf(level) for suffix, level in USUAL_LEVELS.items()} | {
    f"es_{suffix}": NORMAL.pdf(NORMAL.inv_cdf(level)) / (1 - level) for suffix, level in USUAL_LEVELS.items()
}


def forecasts_of(book="core", days=300, capital=2e6, model="auto", horizon=1, breaches=()):
    """Normal, with a daily sd of 1 that ends on 1.25. `breaches` count back from the last outcome, which is 0."""
    dates = business_days(days + horizon)
    sd = np.append(np.ones(days - 1), 1.25) * np.sqrt(horizon)
    observed = np.random.default_rng(0).uniform(-1.5, 1.5, days) * sd
    observed[[days - 1 - horizon - back for back in breaches]] = -4 * np.sqrt(horizon)
    observed[-horizon:] = np.nan
    key = {"symbol": book, "target": "pnl", "model": model, "origin": dates[:days], "date": dates[horizon:]}
    columns = {"horizon": horizon, "status": "ok", "capital": capital, "observed": observed}
    risks = {name: factor * sd for name, factor in RISKS.items()}
    return Table.of("forecasts", key | columns | risks | {"quantiles": sd[:, None] * Z_GRID})


def contributions_of(forecasts, row, shares, groups=""):
    """`shares` of the risk, by symbol, sum to 1."""
    parts = np.array(list(shares.values()))
    key = {"book": forecasts["symbol"][row]} | {name: forecasts[name][row] for name in ("model", "origin", "horizon")}
    columns = {"symbol": list(shares), "group": groups, "exposure": parts * forecasts["capital"][row]}
    for name in RISKS:
        contribution = parts * forecasts[name][row]
        columns |= {name: contribution, f"alone_{name}": 2 * abs(contribution), f"closing_{name}": -contribution / 2}
    return Table.of("contributions", key | columns)


def stress_of(book="core", scenario="crash"):
    starts = np.array(["2020-03-16", "2008-09-01", "NaT"], "M8[D]")
    columns = {
        "scenario": ["worst day #1", "2008", scenario],
        "start": starts,
        "end": starts,
        "pnl": [-7.5, np.nan, -9],
    }
    status = ["borrowed from the market: B", "missing: the book's first return is of 2020-01-07", "ok"]
    return Table.of("stress", {"book": book, **columns, "kind": ["day", "replay", "shock"], "status": status})


def limits_of(**values):
    """Each book's VaR against a limit of 3%."""
    value = np.array(list(values.values()))
    key = {"book": list(values), "model": "auto", "horizon": 1, "measure": "var_99"}
    return Table.of("limits", key | {"limit": 3.0, "value": value, "unit": "%", "is_breached": value > 3})


def page_of(forecasts, contributions=(), stress=None, limits=None, warnings=None, notes=None):
    contributions = stack(contributions) if contributions else None
    return morning_page(stack(forecasts), contributions, stress, None, limits, warnings or {}, notes or {}, "", "USD")
