"""Periods that each hold a sample of returns: a day's bars, or the assets of a panel on one date."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray, Windows, edges_of, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.tables import Table
from densfc_cli.io.formats.input import Input
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.calendars.frequency import DAILY, Frequency, frequency_of
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import InputOptions
from densfc_cli.market.panels.assets import read_assets
from densfc_cli.market.rows.cleaning import check_values, some_in_range
from densfc_cli.market.rows.missing_codes import is_missing_code, may_be_missing_code, report_missing_codes
from densfc_cli.market.rows.ordering import in_time_order
from densfc_cli.market.rows.units import log_percent, percent_factor
from densfc_cli.market.series import Series

FEWEST_RETURNS = 3  # in a sample
_LEAST_GAP = 1e-9  # percent: an open nearer than this to the last close repeats it
_JUDGED_FROM = 20  # an asset's first periods tell the frequency, so that later rows change nothing


@dataclass(frozen=True, eq=False)
class Samples:
    """A sample of returns for each period."""

    symbol: str
    name: str  # for messages
    dates: DateArray
    counts: IntArray  # of each period's returns
    returns: FloatArray  # in percent, laid end to end
    frequency: Frequency
    after: Callable[[DateArray], np.datetime64]  # guesses the date that follows these
    remarks: Remarks

    def without(self, dropped: BoolArray, why: str) -> "Samples":
        """Without these periods, of which a warning says `why`."""
        if dropped.all():
            raise InputError(f"{self.name} has only {self.frequency.noun}s {why}. Check its columns and its prices.")
        if not dropped.any():
            return self
        detail = f"left out {counted(int(dropped.sum()), self.frequency.noun)} {why}, first {self.dates[dropped][0]}"
        self.remarks.add_finding("unusable_periods", self.dates[dropped], "dropped", detail)
        returns = self.returns[np.repeat(~dropped, self.counts)]
        return replace(self, dates=self.dates[~dropped], counts=self.counts[~dropped], returns=returns)


@dataclass(frozen=True, eq=False)
class _Panel:
    """All assets' prices or returns, one asset after another."""

    asset: IntArray  # each row's, by its number
    dates: DateArray
    periods: IntArray
    values: FloatArray

    @classmethod
    def of(cls, assets: list[Observations], frequency: Frequency) -> "_Panel":
        (role,) = assets[0].values
        numbers = np.repeat(np.arange(len(assets)), [len(asset) for asset in assets])
        dates = np.concatenate([asset.dates() for asset in assets])
        values = np.concatenate([asset.values[role] for asset in assets])
        return cls(numbers, dates, frequency.periods(dates), values)


def intraday_samples(series: Series, keeps_overnight: bool = True) -> Samples:
    """The days whose every bar has a return: all but a file's first."""
    if series.bars is None:
        raise InputError(
            f"--target intraday needs intraday bars, and {series.name} is daily.\n"
            "Pass bars or ticks, or for a panel of assets --target cross-section."
        )
    daily = series.daily
    first_day = 1 if np.isnan(daily["return"][0]) else 0
    first_bar = daily["bars"][:first_day].sum()
    dates = daily["date"][first_day:]
    counts = daily["bars"][first_day:]
    returns = series.bars["return"][first_bar:].copy()
    if not keeps_overnight:
        returns, counts = _within_days(series.bars.take(slice(first_bar, None)), counts)
    after = series.calendar.next_day if series.calendar else DAILY.after
    return Samples(series.symbol, series.name, dates, counts, returns, DAILY, after, series.remarks)


def _within_days(bars: Table, counts: IntArray) -> tuple[FloatArray, IntArray]:
    """The returns from each day's first price on, and their number each day (Kokoszka et al. 2019, eq. 12).

    The first bar with data counts from its open. It is left out if it has none, or if that merely repeats the last
    close: some vendors write it so, and the night is then inside the bar.
    """
    days = Windows.between(edges_of(counts))
    has_data = ~bars["filled"]
    seen = np.cumsum(has_data)
    seen_today = seen - days.spread((seen - has_data)[days.start])
    is_opening = has_data & (seen_today == 1)

    from_open = 100 * np.log(bars["price"] / bars["open"])
    has_true_open = np.abs(bars["return"] - from_open) > _LEAST_GAP
    is_kept = np.where(is_opening, has_true_open, seen_today > 0)
    returns = np.where(is_opening, from_open, bars["return"])
    return returns[is_kept], days.total(is_kept.astype(np.int64)).astype(np.int64)


def read_cross_section(paths: Sequence[Input], options: InputOptions) -> Samples:
    """All the inputs make one cross-section, named after the file, or else after the first one's folder."""
    remarks = Remarks()
    assets = [in_time_order(asset) for asset in read_assets(paths, options, remarks)]
    name = str(paths[0] if len(paths) == 1 else paths[0].container)
    if len(assets) < FEWEST_RETURNS:
        raise InputError(
            f"{name} holds {counted(len(assets), 'asset')}, and a cross-section needs {FEWEST_RETURNS}.\n"
            "Pass a panel with --column symbol=NAME, a column for each asset, or a file for each."
        )
    frequency = _usual_frequency(assets)
    assets = [_once_a_period(asset, frequency, remarks) for asset in assets]
    panel = _Panel.of(assets, frequency)
    if "price" in assets[0].values:
        panel = _returns_from_prices(panel, frequency, remarks)
    elif assets[0].sources[0].kind is None:  # densfc's own returns are in percent already
        panel = _in_log_percent(panel, assets, frequency, options, remarks)
    if len(panel.values) == 0:
        raise InputError(f"{name}: no asset has prices in two {frequency.noun}s running. Give a longer history.")

    order = np.argsort(panel.periods, kind="stable")
    period_edges = run_edges(panel.periods[order])
    # A period has the date of its latest return.
    dates = np.maximum.reduceat(panel.dates[order], period_edges[:-1])
    counts = np.diff(period_edges)
    wanted = some_in_range(name, dates, options)
    returns = panel.values[order][np.repeat(wanted, counts)]
    counts = counts[wanted]

    sizes = f"{counts.min():,} to {counts.max():,}" if counts.max() > counts.min() else f"{counts.min():,}"
    remarks.notes.append(f"{counted(len(counts), frequency.noun)}, with {sizes} of {counted(len(assets), 'asset')}")
    return Samples(_symbol_of(paths), name, dates[wanted], counts, returns, frequency, frequency.after, remarks)


def _symbol_of(paths: Sequence[Input]) -> str:
    if len(paths) == 1:
        return paths[0].stem
    container = Path(str(paths[0].container))
    return container.name if container.is_dir() else container.stem


def _usual_frequency(assets: list[Observations]) -> Frequency:
    first_dates = [np.unique(asset.dates())[:_JUDGED_FROM] for asset in assets]
    gaps = np.concatenate([np.diff(dates).astype(np.int64) for dates in first_dates])
    return frequency_of(int(np.median(gaps))) if len(gaps) else DAILY


def _once_a_period(asset: Observations, frequency: Frequency, remarks: Remarks) -> Observations:
    """Without duplicate rows. Two values in one period are refused."""
    (role,) = asset.values
    check_values(asset)
    periods = frequency.periods(asset.dates())
    values = asset.values[role]
    repeated = periods[1:] == periods[:-1]
    conflicts = repeated & (values[1:] != values[:-1])
    if conflicts.any():
        raise InputError(
            f"{asset.place(int(conflicts.argmax()) + 1)}: a second {role} of {asset.symbol} in one {frequency.noun}.\n"
            f"Keep one row a {frequency.noun} for each asset; for bars, pass the table of `densfc ingest --daily`."
        )
    if repeated.any():
        remarks.notes.append("dropped duplicate rows")
    return asset[run_edges(periods)[1:] - 1]


def _returns_from_prices(prices: _Panel, frequency: Frequency, remarks: Remarks) -> _Panel:
    """Log returns in percent. None spans a period in which its asset had no price."""
    periods, period_of_row, price_counts = np.unique(prices.periods, return_inverse=True, return_counts=True)
    # A date that few assets have is no trading day, and must not break the others' returns.
    is_thin = price_counts < FEWEST_RETURNS
    if is_thin.any():
        dates = np.unique(prices.dates[is_thin[period_of_row]])
        count = int(is_thin.sum())
        detail = f"left out {counted(count, frequency.noun)} with fewer than {FEWEST_RETURNS} prices, first {dates[0]}"
        remarks.add_finding("thin_periods", dates, "dropped", detail, count=count)
    # Numbers that rise by one from a trading period to the next.
    serial_numbers = periods if frequency.has_no_holidays else np.cumsum(~is_thin)
    rows = np.flatnonzero(~is_thin[period_of_row])
    same_asset = np.diff(prices.asset[rows]) == 0
    adjacent = np.diff(serial_numbers[period_of_row[rows]]) == 1
    if gaps := int((same_asset & ~adjacent).sum()):
        remarks.notes.append(f"no return across {counted(gaps, 'gap')} in an asset's prices")
    earlier = rows[:-1][same_asset & adjacent]
    later = rows[1:][same_asset & adjacent]
    returns = 100 * np.log(prices.values[later] / prices.values[earlier])
    return _Panel(prices.asset[later], prices.dates[later], prices.periods[later], returns)


def _in_log_percent(
    panel: _Panel, assets: list[Observations], frequency: Frequency, options: InputOptions, remarks: Remarks
) -> _Panel:
    """The assets' returns as log returns in percent, without codes for no value."""
    uncoded = replace(panel, values=np.where(may_be_missing_code(panel.values), 0, panel.values))
    factor = _percent_factor(uncoded, assets[0], frequency, options, remarks)
    returns = np.concatenate([log_percent(asset, factor, options) for asset in assets])
    kept = ~is_missing_code(returns)
    report_missing_codes(remarks, np.sort(panel.dates[~kept]), int((~kept).sum()))
    return _Panel(panel.asset[kept], panel.dates[kept], panel.periods[kept], returns[kept])


def _percent_factor(
    returns: _Panel, first_asset: Observations, frequency: Frequency, options: InputOptions, remarks: Remarks
) -> float:
    """One unit for all assets, judged as for a single series whose day is as large as an average asset's."""
    order = np.argsort(returns.periods, kind="stable")
    periods = returns.periods[order]
    counts = np.diff(run_edges(periods))
    scaled = returns.values[order] / np.sqrt(np.repeat(counts, counts) * frequency.trading_days)
    # With the file's name for a symbol, messages name the file alone.
    pooled = replace(first_asset, symbol=first_asset.sources[0].stem, values={"return": scaled}, remarks=remarks)
    return percent_factor(pooled, periods.astype("M8[D]"), options, IngestState())
