"""Which forecasts are stored, how they are made, and when one counts as moved."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from model_variants import DENSITY_VARIANTS, POSITIVE_VARIANTS, RETURN_VARIANTS, names_of

from densfc_cli.cli.main import run
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.models.registry import parse_model, with_their_members
from snapshots import inputs

STORED = Path(__file__).with_name("forecasts.csv")
KEY = ["case", "model", "symbol", "origin", "horizon"]
IN_UNITS = ["mean", "sd", "median", "var_99", "es_975", "lowest", "highest"]
UNITLESS = ["pit", "log_score"]
# Of the forecast's standard deviation. Processors sum in different orders, and an optimiser then stops elsewhere.
TOLERANCE = 1e-4


@dataclass(frozen=True)
class Case:
    make_input: object
    options: str
    models: tuple


def _runs_on_daily_prices(name):
    return all(entry.model.needs == "daily returns" for entry in with_their_members([parse_model(name)]))


_AUTOS = ("auto", "auto:edition=1")
_RETURN_MODELS = (*names_of(TargetKind.RETURN), "auto:edition=1")
_MULTISTEP = tuple(name for name in _RETURN_MODELS if name != "pool" and parse_model(name).model.supports_multistep)
_OF_DAILY_PRICES = tuple(filter(_runs_on_daily_prices, _RETURN_MODELS))
_OF_RANGES = (
    *(*_AUTOS, "har", "realgarch", "real-egarch", "egarch-x", "realnp", "pool"),
    *("har:measure=garman_klass", "har:measure=rogers_satchell", "har:measure=yang_zhang"),
)
_WITH_REGRESSORS = ("garch:p=2,q=2", "gjr:x=rv,p=2", "egarch:x=rv", "har:x=rv^1")
_LAST_DAYS = "--start 2024-06-28"
_BARS = "--label end --closed"
CASES = {
    "bars": Case(inputs.equity_bars, f"{_BARS} {_LAST_DAYS}", RETURN_VARIANTS),
    "bars-ahead": Case(inputs.equity_bars, f"{_BARS} --latest --horizon 3 --refit-every 7", _MULTISTEP),
    "fx-bars": Case(inputs.fx_bars, f"{_BARS} --latest", (*_AUTOS, "ufnp", "ufp", "mfvk", "har")),
    "daily": Case(inputs.daily, _LAST_DAYS, _OF_DAILY_PRICES),
    "daily-ahead": Case(inputs.daily, "--latest --horizon 3", (*_AUTOS, "gjr", "pool:members=gjr+hs")),
    "daily-rv": Case(inputs.daily_with_rv, _LAST_DAYS, (*_AUTOS, "ar-rv", "egarch-x", "realgarch", "realnp", "har")),
    "daily-ohlc": Case(inputs.daily_ohlc, _LAST_DAYS, _OF_RANGES),
    "daily-ohlc-ahead": Case(inputs.daily_ohlc, "--latest --horizon 3", ("har", "realgarch", "real-egarch")),
    "regressors": Case(inputs.daily_with_rv, "--latest --horizon 3", _WITH_REGRESSORS),
    "stalled": Case(inputs.stalled, "--refit-every 5", (*_AUTOS, "gjr", "hs", "pool:members=gjr+hs")),
    "volume": Case(inputs.volumes, f"--target volume --horizon 2 {_LAST_DAYS}", POSITIVE_VARIANTS),
    "rv": Case(inputs.daily_with_rv, f"--target rv --horizon 3 {_LAST_DAYS}", ("log-har",)),
    "intraday": Case(inputs.equity_bars, f"{_BARS} --target intraday --window 60 {_LAST_DAYS}", DENSITY_VARIANTS),
    "cross-section": Case(
        inputs.cross_section,
        "--target cross-section --horizon 2 --start 2024-06-01",
        tuple(names_of(TargetKind.DENSITY)),
    ),
}


def forecasts(case, model, folder):
    """Through the command line, as a user gets them."""
    source = folder / f"{CASES[case].make_input.__name__}.parquet"
    output = folder / "forecasts.parquet"
    if not source.exists():
        CASES[case].make_input().to_parquet(source, index=False)
    arguments = ["forecast", str(source), "-m", model, "-o", str(output), *CASES[case].options.split()]
    code = run([*arguments, "--jobs", "1", "--quiet"])
    assert code in (0, 3), f"{case}, {model}: exit code {code}"
    table = pd.read_parquet(output)
    ends = np.array([(np.nan, np.nan) if row is None else (row[0], row[-1]) for row in table["quantiles"]])
    table = table.assign(case=case, origin=table["origin"].astype(str), lowest=ends[:, 0], highest=ends[:, 1])
    return table[[*KEY, "status", *IN_UNITS, *UNITLESS]]


def stored():
    """The version that made the stored forecasts, and those."""
    version = STORED.read_text().partition("\n")[0].split()[-1]
    return version, pd.read_csv(STORED, skiprows=1)


def moves(old, new):
    """A line for each stored figure that the new forecasts do not repeat."""
    old = old.set_index(KEY)
    new = new.set_index(KEY).reindex(old.index)
    lines = [f"{key}: status was {old['status'][key]!r}" for key in old.index[old["status"] != new["status"]]]
    for name in (*IN_UNITS, *UNITLESS):
        scale = np.maximum(old["sd"], old[name].abs()) if name in IN_UNITS else 1.0
        is_same = ((new[name] - old[name]).abs() <= TOLERANCE * scale) | (old[name].isna() & new[name].isna())
        lines += [f"{key}: {name} was {old[name][key]:.6g}, is {new[name][key]:.6g}" for key in old.index[~is_same]]
    return lines
