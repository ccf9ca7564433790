"""The real series that the networks learn from. No row after the last day is read."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from densfc_cli.backtest.targets.returns import history_of
from densfc_cli.core.errors import InputError
from densfc_cli.market.events import Events
from densfc_cli.market.finding import find_series
from densfc_cli.market.options import InputOptions
from densfc_cli.models.returns.pretrained.days import INPUTS, Days

# The files, and what a day of each weighs. Stocks are many and move together, so the other classes count for more.
FILES = {
    "panel/us_stocks.parquet": 1.0,
    "panel/france_stocks.parquet": 1.6,
    "panel/etfs.parquet": 2.0,
    "panel/indices.parquet": 3.0,
    "panel/futures.parquet": 4.0,
    "panel/fx_metals.parquet": 3.0,
    "panel/crypto.parquet": 6.0,
    "realized/oxford_man.parquet": 1.0,
    "realized/risk_lab.parquet": 2.5,
    "realized/banks.parquet": 4.0,
    "bars/eurusd.parquet": 4.0,
    "bars/usdjpy.parquet": 4.0,
    "bars/sp500_2x.parquet": 3.0,
    "bars/shanghai.parquet": 3.0,
    "daily/dax.csv": 2.0,
    "daily/shanghai.csv": 2.0,
}
# The indices whose ranges and realized variances are in two files, with their names in the Oxford-Man library.
_REALIZED_NAMES = {
    "^BVSP": "bvsp",
    "^DJI": "dji",
    "^FCHI": "cac40",
    "^FTSE": "ftse",
    "^GSPC": "sp500",
    "^HSI": "hsi",
    "^IBEX": "ibex35",
    "^MXX": "mxx",
    "^NSEI": "nifty50",
    "^STOXX50E": "stoxx50",
    "daily/dax": "dax",
    "daily/shanghai": "ssec",
}
_FIRST_DAY = datetime.date(1997, 1, 1)  # Shanghai had no price limits before
_FEWEST_DAYS = 100


@dataclass(frozen=True, eq=False)
class Asset:
    name: str
    group: str
    weight: float
    days: Days


def read_assets(data: Path, last_day: datetime.date) -> list[Asset]:
    earnings = pd.read_csv(data / "earnings.csv")
    reports = {symbol: np.unique(np.array(list(rows["date"]), "M8[D]")) for symbol, rows in earnings.groupby("symbol")}
    assets = [asset for file in FILES for asset in _read(data, file, last_day, reports)]
    realized = {asset.name: asset.days for asset in assets if asset.group == "oxford_man"}
    joined = [
        replace(asset, group="joined", days=_with_rv(asset.days, realized[_REALIZED_NAMES[asset.name]]))
        for asset in assets
        if _REALIZED_NAMES.get(asset.name) in realized
    ]
    return assets + joined


def _read(data: Path, file: str, last_day: datetime.date, reports: dict[str, np.ndarray]) -> Iterator[Asset]:
    folder, stem = Path(file).with_suffix("").parts
    is_panel = folder in ("panel", "realized")
    options = InputOptions(date_from=_FIRST_DAY, date_to=last_day, label="end" if folder == "bars" else None)
    for load in find_series([data / file], options):
        try:
            series = load().whole_days()
        except InputError:
            continue  # it begins after the last day
        if stem in ("us_stocks", "banks") and series.symbol in reports:
            series = replace(series, events=Events(reports[series.symbol]))
        history = history_of(series, inputs=INPUTS)
        if len(history) >= _FEWEST_DAYS:
            name = series.symbol if is_panel else f"{folder}/{stem}"
            yield Asset(name, stem if is_panel else folder, FILES[file], Days.of(history, 0, len(history)))


def _with_rv(days: Days, realized: Days) -> Days:
    days = days.take(days.dates >= realized.dates[0])
    return replace(days, rv=pd.Series(realized.rv, realized.dates).reindex(days.dates).to_numpy())
