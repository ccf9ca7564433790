"""The real series on which models of volume and variance are scored, as densfc reads them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.tasks import find_symbols
from densfc_cli.io.formats.input import Input
from densfc_cli.market.options import InputOptions
from densfc_cli.market.series import Series
from studies.common import reference

FEWEST_VALUES = 400
_PANELS = {
    "us_stocks": "US stocks",
    "france_stocks": "French stocks",
    "etfs": "funds",
    "indices": "indices",
    "futures": "futures",
    "crypto": "bitcoin",
}
_BARS = ("eurusd", "usdjpy", "sp500_2x", "spy", "shanghai", "petr4", "vale3", "abev3")


@dataclass(frozen=True, eq=False)
class Sample:
    group: str
    series: Series
    is_for_design: bool  # whether its early years helped to choose the priors

    @property
    def target(self) -> str:
        return self.series.target.kind


def read(file: str, target: str, **options: object) -> list[Series]:
    inputs = [Input(reference() / "data" / file)]
    with Runtime() as runtime:
        loaders = find_symbols(inputs, InputOptions(target=target, **options), runtime)
        return [load().whole_days() for load in loaders]


def samples() -> Iterator[Sample]:
    """Every other symbol of a long table is for design."""
    for group, file, target, options in _sources():
        found = [series for series in read(file, target, **options) if len(series.target) >= FEWEST_VALUES]
        for index, series in enumerate(found):
            yield Sample(group, series, index % 2 == 1)


def with_earnings() -> list[Series]:
    """The volumes of the scored US stocks, with their reports as --events."""
    events = str(reference() / "data" / "earnings.csv")
    return read("panel/us_stocks.parquet", "volume", symbols=_scored("us_stocks"), events=events)


def _sources() -> Iterator[tuple[str, str, str, dict[str, object]]]:
    for file, group in _PANELS.items():
        yield group, f"panel/{file}.parquet", "volume", {"symbols": _scored(file)}
    yield "DAX", "daily/dax.csv", "volume", {}
    yield "Shanghai", "daily/shanghai.csv", "volume", {}
    for symbol in ("spy", "shanghai"):
        yield "from bars", f"bars/{symbol}.parquet", "volume", {"label": "end"}
    yield "30 indices", "realized/oxford_man.parquet", "rv", {}
    yield "funds", "realized/risk_lab.parquet", "rv", {}
    yield "banks", "realized/banks.parquet", "rv", {}
    yield "S&P 500", "daily/sp500_rv.csv", "rv", {"column": ("rv=rv5", "return=open_to_close")}
    yield "S&P 500", "daily/spy_realized.csv", "rv", {"column": ("rv=RV5",)}
    for symbol in _BARS:
        yield "from bars", f"bars/{symbol}.parquet", "rv", {"label": "end"}


def _scored(group: str) -> str:
    """The symbols that the leaderboard of returns scores."""
    scored = pd.read_csv(reference() / "data" / "scored.csv")
    return ",".join(np.asarray(scored["symbol"][scored["group"] == group]))
