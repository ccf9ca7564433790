"""Periods that each hold a sample of returns: a day's bars, or the assets of a panel on one date."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, IntArray, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.remarks import Remarks
from densfc_cli.io.formats.input import Input
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.io.timestamps.clock import dates_of
from densfc_cli.market.calendars.frequency import DAILY, Frequency, frequency_of
from densfc_cli.market.options import InputOptions
from densfc_cli.market.panels.assets import read_assets
from densfc_cli.market.rows.cleaning import check_values, in_range, nothing_in_range, percent_factor
from densfc_cli.market.rows.ordering import in_time_order
from densfc_cli.market.series import Series

FEWEST_RETURNS = 3
_JUDGED_FROM = 20  # periods, so that later rows change nothing


@dataclass(frozen=True, eq=False)
class Samples:
    symbol: str
    name: str  # for messages
    dates: DateArray
    counts: IntArray
    returns: FloatArray  # in percent, laid end to end
    frequency: Frequency
    after: Callable[[DateArray], np.datetime64]  # guesses the date that follows these
    remarks: Remarks

    def without(self, dropped: BoolArray, why: str) -> "Samples":
        if dropped.all():
            raise InputError(f"{self.name} has only {self.frequency.noun}s {why}. Check its columns and its prices.")
        if not dropped.any():
            return self
        self.remarks.warnings.append(
            f"left out {counted(int(dropped.sum()), self.frequency.noun)} {why}, first {self.dates[dropped][0]}"
        )
        returns = self.returns[np.repeat(~dropped, self.counts)]
        return replace(self, dates=self.dates[~dropped], counts=self.counts[~dropped], returns=returns)


def intraday_samples(series: Series) -> Samples:
    """The days whose every bar has a return: all but a file's first."""
    if series.bars is None:
        raise InputError(
            f"--target intraday needs intraday bars, and {series.name} is daily.\n"
            "Pass bars or ticks, or for a panel of assets --target cross-section."
        )
    first = int(np.isnan(series.daily["return"][0]))
    dates, counts = series.daily["date"][first:], series.daily["bars"][first:]
    returns = series.bars["return"][series.daily["bars"][0] * first :].copy()
    after = series.calendar.next_day if series.calendar else DAILY.after
    return Samples(series.symbol, series.name, dates, counts, returns, DAILY, after, series.remarks)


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
    dates = [dates_of(asset.stamps.wall) for asset in assets]
    gaps = np.concatenate([np.diff(np.unique(own)[:_JUDGED_FROM]).astype(np.int64) for own in dates])
    frequency = frequency_of(int(np.median(gaps)) if len(gaps) else 1)
    assets = [_once_a_period(asset, frequency, remarks) for asset in assets]
    days, periods, returns = _returns(assets, frequency, options, remarks)
    order = np.argsort(periods, kind="stable")
    edges = run_edges(periods[order])
    if len(order) == 0:
        raise InputError(f"{name}: no asset has prices in two {frequency.noun}s running. Give a longer history.")
    labels, counts = np.maximum.reduceat(days[order], edges[:-1]), np.diff(edges)
    if not (chosen := in_range(labels, options)).any():
        raise nothing_in_range(name, labels)
    returns, counts = returns[order][np.repeat(chosen, counts)], counts[chosen]
    held = f"{counts.min():,}" + f" to {counts.max():,}" * bool(counts.max() > counts.min())
    remarks.notes.append(f"{counted(len(counts), frequency.noun)}, with {held} of {counted(len(assets), 'asset')}")
    whole = Path(name)
    symbol = paths[0].stem if len(paths) == 1 else whole.name if whole.is_dir() else whole.stem
    return Samples(symbol, name, labels[chosen], counts, returns, frequency, frequency.after, remarks)


def _once_a_period(asset: Observations, frequency: Frequency, remarks: Remarks) -> Observations:
    (role,) = asset.values
    check_values(asset)
    periods, values = frequency.periods(dates_of(asset.stamps.wall)), asset.values[role]
    repeated = periods[1:] == periods[:-1]
    if (differs := repeated & (values[1:] != values[:-1])).any():
        raise InputError(
            f"{asset.place(int(differs.argmax()) + 1)}: a second {role} of {asset.symbol} in one {frequency.noun}.\n"
            f"Keep one row a {frequency.noun} for each asset; for bars, pass the table of `densfc ingest --daily`."
        )
    if repeated.any():
        remarks.notes.append("dropped duplicate rows")
    return asset[run_edges(periods)[1:] - 1]


def _returns(
    assets: list[Observations], frequency: Frequency, options: InputOptions, remarks: Remarks
) -> tuple[DateArray, IntArray, FloatArray]:
    """Each return's date, period and value in percent. None spans a period in which its asset had no price."""
    owner = np.repeat(np.arange(len(assets)), [len(asset) for asset in assets])
    days = np.concatenate([dates_of(asset.stamps.wall) for asset in assets])
    values = np.concatenate([next(iter(asset.values.values())) for asset in assets])
    periods = frequency.periods(days)
    if "return" in assets[0].values:
        is_own = assets[0].sources[0].kind is not None
        return (
            days,
            periods,
            values * (1 if is_own else _factor(assets[0], periods, values, frequency, options, remarks)),
        )
    # A date that few assets have is no trading day, and must not break the others' returns.
    distinct, place, count = np.unique(periods, return_inverse=True, return_counts=True)
    if (thin := count < FEWEST_RETURNS).any():
        remarks.warnings.append(
            f"left out {counted(int(thin.sum()), frequency.noun)} with fewer than {FEWEST_RETURNS} prices, "
            f"first {days[thin[place]].min()}"
        )
    steps = distinct if frequency.has_no_holidays else np.cumsum(~thin)
    rows = np.flatnonzero(~thin[place])
    same, adjacent = np.diff(owner[rows]) == 0, np.diff(steps[place[rows]]) == 1
    if broken := int((same & ~adjacent).sum()):
        remarks.notes.append(f"no return across {counted(broken, 'gap')} in an asset's prices")
    earlier, later = rows[:-1][same & adjacent], rows[1:][same & adjacent]
    return days[later], periods[later], 100 * np.log(values[later] / values[earlier])


def _factor(
    asset: Observations,
    periods: IntArray,
    values: FloatArray,
    frequency: Frequency,
    options: InputOptions,
    remarks: Remarks,
) -> float:
    """One unit for all assets, judged as for a single series whose day is as large as an average asset's."""
    order = np.argsort(periods, kind="stable")
    counts = np.diff(run_edges(periods[order]))
    daily = values[order] / np.sqrt(np.repeat(counts, counts) * frequency.trading_days)
    whole = replace(asset, symbol=asset.sources[0].stem, values={"return": daily}, remarks=remarks)
    return percent_factor(whole, periods[order].astype("M8[D]"), options)
