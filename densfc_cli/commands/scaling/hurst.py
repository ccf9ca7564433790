"""`densfc hurst`: the tables `hurst` and `profile`, and for the plot the `fluctuations` of the last window."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.commands.scaling.profile import intraday_profile
from densfc_cli.commands.scaling.returns import (
    Returns,
    ScalingRequest,
    choose_scales,
    no_moves,
    read_q,
    remark_on_flat,
    returns_of,
    shared_by_symbols,
)
from densfc_cli.core.arrays import FloatArray, IntArray
from densfc_cli.core.errors import OptionError, counted
from densfc_cli.core.tables import Table, stack
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.execution.tasks import for_each_symbol
from densfc_cli.io.formats.input import Input
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions
from densfc_cli.market.series import Series
from densfc_cli.report.terminal.scaling import hurst_panels
from densfc_cli.scaling.hurst import HurstEstimator, Method
from densfc_cli.scaling.multifractal import METHODS, MultifractalEstimator
from densfc_cli.scaling.resampling import NoiseBootstrap
from densfc_cli.scaling.scales import ScaleRange
from densfc_cli.scaling.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure


DEFAULT_Q = "0:5:0.25"


@dataclass(frozen=True)
class Request(ScalingRequest):
    window: int | None
    seasonal: bool
    reps: int | None
    profile: bool = field(default=False, repr=False)  # whether that table is wanted, which no file records

    def __post_init__(self) -> None:
        if (self.q or self.segments) and not self.is_multifractal:
            raise OptionError("--q and --segments go with --method mfdfa, mfcma or partition.")
        super().__post_init__()

    @property
    def is_multifractal(self) -> bool:
        return self.method in METHODS

    def moments(self) -> FloatArray:
        return read_q(self.q or DEFAULT_Q) if self.is_multifractal else np.array([2.0])


def run(inputs: Sequence[Input], options: InputOptions, request: Request, runtime: Runtime) -> CommandResult:
    symbols, complete = for_each_symbol(inputs, options, runtime, partial(_estimate, request), bool(request.window))
    result = CommandResult.of_symbols(recorded_options(options, request), symbols, complete)
    result.summary = lambda: hurst_panels(result.table("hurst"))
    result.figure = partial(_profile_figure, result) if request.profile else partial(_figure, result, request.window)
    return result


def _figure(result: CommandResult, window: int | None) -> "Figure":
    from densfc_cli.report.plots.scaling import hurst_figure

    return hurst_figure(result.table("hurst"), result.table("fluctuations"), window)


def _profile_figure(result: CommandResult) -> "Figure":
    from densfc_cli.report.plots.profile import profile_figure

    return profile_figure(result.table("profile"))


def _estimate(request: Request, load: Loader) -> SymbolResult:
    series = load().whole_days() if request.window else load()
    profile = {"profile": intraday_profile(series)} if request.profile else {}
    returns = returns_of(series, request.seasonal)
    windows = returns.windows(request.window)
    counts = returns.edges[windows.stop] - returns.edges[windows.start]
    last_dates = {"date": returns.dates[windows.stop - 1][:, None]} if request.window else {}
    q = request.moments()
    tables = []
    for estimator in _estimators(series, request, returns, int(counts[0])):
        spectrum = estimator.rolling(returns.values, returns.edges, windows)
        low, high = _intervals(request, estimator, spectrum, counts)
        tau = q * spectrum.hurst - 1
        # Each is broadcast to [window, q].
        by_window: dict[str, Any] = last_dates | {
            "q": q,
            "hurst": spectrum.hurst,
            "tau": tau,
            "hurst_low": low,
            "hurst_high": high,
            "prefactor": spectrum.prefactor,
            "alpha": spectrum.alpha,
            "f_alpha": q * spectrum.alpha - tau,
            "n": counts[:, None],
            "scale_min": estimator.scales[0],
            "scale_max": estimator.scales[-1],
        }
        columns = {name: np.broadcast_to(values, tau.shape).ravel() for name, values in by_window.items()}
        tables.append(Table.of("hurst", {"symbol": series.symbol, "method": estimator.method} | columns))
    _review(series, request, spectrum)
    hurst = stack(tables)
    last_window = {
        "symbol": series.symbol,
        "q": np.repeat(q, len(estimator.scales)),
        "scale": np.tile(estimator.scales, len(q)),
        "fluctuation": np.exp(spectrum.log_fluctuations[-1]).ravel(),
    }
    fluctuations = Table.of("fluctuations", last_window)
    complete = not np.isnan(hurst["hurst"]).any()
    by_name = {"hurst": hurst, "fluctuations": fluctuations} | profile
    return SymbolResult.of(series.symbol, by_name, series.remarks, complete)


def _intervals(
    request: Request, estimator: HurstEstimator | MultifractalEstimator, spectrum: Spectrum, counts: IntArray
) -> FloatArray:
    """The lower and the upper limits of H, each as [window, q]; NaN without --reps."""
    limits = np.full((2, *spectrum.hurst.shape), np.nan)
    if not request.reps:
        return limits
    bootstraps = shared_by_symbols(request)
    second_moment = np.abs(request.moments() - 2).argmin()
    for row, count in enumerate(counts):
        # Rolling windows of nearly one length share their replications.
        length = int(float(f"{count:.2g}") if request.window else count)
        length = max(length, estimator.span.shortest_series)
        key = estimator.method, estimator.span, length
        if key not in bootstraps:
            bootstraps[key] = NoiseBootstrap(estimator.exponents, length, request.reps, request.seed)
        limits[:, row] = bootstraps[key].interval(spectrum.hurst[row], spectrum.hurst[row, second_moment])
    return limits


def _estimators(
    series: Series, request: Request, returns: Returns, count: int
) -> list[HurstEstimator] | list[MultifractalEstimator]:
    longer = "a longer --window" if request.window else "a longer series"
    if request.is_multifractal:
        return [request.multifractal(series, count, longer, request.seasonal)]
    usual = ScaleRange.for_day_of(returns.per_day)
    span = choose_scales(series, request.span(), (usual.low, min(usual.high, count // 5)), count, longer)
    methods: list[Method] = ["dma", "dma-corrected"] if request.method == "dma" else [request.method]
    return [HurstEstimator(method, span, request.seasonal) for method in methods]


def _review(series: Series, request: Request, spectrum: Spectrum) -> None:
    warnings = series.remarks.warnings
    lowest = request.moments()[0]
    unknown = np.isnan(spectrum.hurst).any(axis=1)
    if unknown.all():
        raise no_moves(series)
    if unknown.any():
        warnings.append(f"no H for {counted(int(unknown.sum()), 'window')}, too short or without moves")
    if request.method != "partition" or lowest <= 0:
        remark_on_flat(series, spectrum.flat.sum(), spectrum.segments.sum())
    if request.method == "partition" and lowest <= -1:
        warnings.append("returns have no moments of order -1 or below, so those rows mean nothing; use --method mfdfa")
