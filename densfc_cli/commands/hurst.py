"""`densfc hurst`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from densfc_cli.commands.common import Outcome, settings
from densfc_cli.commands.scaling_input import (
    Returns,
    ScalingRequest,
    choose_scales,
    no_moves,
    read_q,
    remark_on_flat,
    returns_of,
    shared_by_symbols,
)
from densfc_cli.commands.symbols import for_each_series
from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import OptionError, counted
from densfc_cli.core.tables import Table, stack
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.market.finding import Loader
from densfc_cli.market.options import InputOptions
from densfc_cli.market.series import Series
from densfc_cli.report.terminal.scaling import hurst_panels
from densfc_cli.scaling.hurst import Estimator, Method
from densfc_cli.scaling.multifractal import METHODS, Multifractal
from densfc_cli.scaling.resampling import NoiseBootstrap
from densfc_cli.scaling.scales import ScaleRange
from densfc_cli.scaling.spectrum import Spectrum

DEFAULT_Q = "0:5:0.25"


@dataclass(frozen=True)
class Request(ScalingRequest):
    window: int | None
    seasonal: bool
    reps: int | None

    def __post_init__(self) -> None:
        if (self.q or self.segments) and not self.is_multifractal:
            raise OptionError("--q and --segments go with --method mfdfa, mfcma or partition.")
        super().__post_init__()

    @property
    def is_multifractal(self) -> bool:
        return self.method in METHODS

    def moments(self) -> FloatArray:
        return read_q(self.q or DEFAULT_Q) if self.is_multifractal else np.array([2.0])


def run(
    inputs: Sequence[str], options: InputOptions, request: Request, output: str | None, plot: str | None
) -> Outcome:
    paths = find_inputs(inputs)
    outcome = Outcome.claiming(settings(options, request), [output], plot, paths)
    products = for_each_series(paths, options, outcome, partial(_work, request), bool(request.window))
    outcome.add_pieces(output, products.pieces("hurst"))
    if not output:
        outcome.panels = hurst_panels(products.table("hurst"))
    if plot:
        from densfc_cli.report.plots.scaling import hurst_figure

        table, fluctuations = products.table("hurst"), products.table("fluctuations")
        outcome.add_plot(plot, lambda: hurst_figure(table, fluctuations, request.window))
    return outcome


def _work(request: Request, load: Loader) -> SymbolResult:
    """The hurst table, and the fluctuations of the last window."""
    series = load().whole_days() if request.window else load()
    returns, q = returns_of(series, request.seasonal), request.moments()
    windows = returns.windows(request.window)
    counts = returns.edges[windows.stop] - returns.edges[windows.start]
    estimators = _estimators(series, request, returns, int(counts[0]))
    tables = []
    for estimator in estimators:
        spectrum = estimator.rolling(returns.values, returns.edges, windows)
        limits = np.full((2, *spectrum.hurst.shape), np.nan)
        for row in range(len(windows) if request.reps else 0):
            # Rolling windows of nearly one length share their replications.
            length = int(float(f"{counts[row]:.2g}") if request.window else counts[row])
            length = max(length, estimator.span.shortest_series)
            key, bootstraps = (estimator.method, estimator.span, length), shared_by_symbols(request)
            if key not in bootstraps:
                bootstraps[key] = NoiseBootstrap(estimator.exponents, length, request.reps or 0, request.seed)
            limits[:, row] = bootstraps[key].interval(spectrum.hurst[row], spectrum.hurst[row, np.abs(q - 2).argmin()])
        tau = q * spectrum.hurst - 1
        by_window: dict[str, Any] = {"date": returns.dates[windows.stop - 1][:, None]} if request.window else {}
        by_window |= {"q": q, "hurst": spectrum.hurst, "tau": tau, "hurst_low": limits[0], "hurst_high": limits[1]}
        by_window |= {"prefactor": spectrum.prefactor, "alpha": spectrum.alpha, "f_alpha": q * spectrum.alpha - tau}
        by_window |= {"n": counts[:, None], "scale_min": estimator.scales[0], "scale_max": estimator.scales[-1]}
        columns = {name: np.broadcast_to(values, tau.shape).ravel() for name, values in by_window.items()}
        tables.append(Table.of("hurst", {"symbol": series.symbol, "method": estimator.method} | columns))
    _review(series, request, spectrum)
    scales = estimator.scales
    points = {"q": np.repeat(q, len(scales)), "scale": np.tile(scales, len(q))}
    points["fluctuation"] = np.exp(spectrum.log_fluctuations[-1]).ravel()
    made = {"hurst": stack(tables), "fluctuations": Table.of("fluctuations", {"symbol": series.symbol, **points})}
    return SymbolResult.of(series.symbol, made, series.remarks, not np.isnan(made["hurst"]["hurst"]).any())


def _estimators(series: Series, request: Request, returns: Returns, count: int) -> list[Estimator] | list[Multifractal]:
    longer = "a longer --window" if request.window else "a longer series"
    if request.is_multifractal:
        return [request.multifractal(series, count, longer, request.seasonal)]
    usual = ScaleRange.for_day_of(returns.per_day)
    span = choose_scales(series, request.span(), (usual.low, min(usual.high, count // 5)), count, longer)
    methods: list[Method] = ["dma", "dma-corrected"] if request.method == "dma" else [request.method]
    return [Estimator(method, span, request.seasonal) for method in methods]


def _review(series: Series, request: Request, spectrum: Spectrum) -> None:
    warnings, lowest = series.remarks.warnings, request.moments()[0]
    unknown = np.isnan(spectrum.hurst).any(axis=1)
    if unknown.all():
        raise no_moves(series)
    if unknown.any():
        warnings.append(f"no H for {counted(int(unknown.sum()), 'window')}, too short or without moves")
    if request.method != "partition" or lowest <= 0:
        remark_on_flat(series, spectrum.flat.sum(), spectrum.segments.sum())
    if request.method == "partition" and lowest <= -1:
        warnings.append("returns have no moments of order -1 or below, so those rows mean nothing; use --method mfdfa")
