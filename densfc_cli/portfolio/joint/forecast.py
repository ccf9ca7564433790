"""The default forecast of a book. docs/portfolio-model.md has its equations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from densfc_cli.backtest.status import OK
from densfc_cli.core.arrays import Array, FloatArray, IntArray, Rows, blocks, runs, text_array
from densfc_cli.core.remarks import Remarks
from densfc_cli.portfolio.contributions import Contributions, Parts
from densfc_cli.portfolio.exposures import Exposures
from densfc_cli.portfolio.joint.assets import AssetForecasts
from densfc_cli.portfolio.joint.factors import Factors
from densfc_cli.portfolio.joint.law import BookLaw
from densfc_cli.portfolio.joint.marks import remarks_on, status_of
from densfc_cli.portfolio.joint.past import LOOK_BACK, Past
from densfc_cli.portfolio.joint.run import Run, Sources, Variants
from densfc_cli.portfolio.market import Market

__all__ = ["AssetForecasts", "BookForecast", "forecast_book"]

_CELLS_AT_ONCE = 1 << 13  # origins times positions
_FEWEST_ORIGINS_AT_ONCE = 16
_BUMP = 1e-5  # of an asset's gross weight, for the central differences


@dataclass(frozen=True, eq=False)
class BookForecast:
    """`rows` are those of the exposures."""

    status: Array  # [origin]
    remarks: Remarks
    laws: list[BookLaw]  # by horizon
    sources: Sources
    exposures: Exposures

    def law(self, rows: Rows, steps: int) -> BookLaw:
        """Of the profit over so many days, in percent of the capital."""
        return self.laws[steps - 1][rows]

    def contributions(self, rows: Rows, steps: int, levels: FloatArray) -> Contributions:
        """`levels` is a vector of confidences, such as 0.99.

        Every figure comes of forecasting the changed book. The forecast is smooth and grows in proportion to the
        weights, so by Euler's theorem each weight times the derivative by it adds up to the whole (Tasche 2008).
        """
        chosen = np.arange(len(self.status))[rows]
        totals = _risks(self.law(chosen, steps), levels)
        size = len(totals), len(chosen), self.exposures.shares.shape[1], len(levels)
        parts = np.zeros(size)
        alone = np.zeros(size)
        closing = np.zeros(size)
        by_date = np.argsort(chosen, kind="stable")
        for block, run in runs_of(self.sources, self.exposures, chosen[by_date]):
            total = totals[:, by_date[block], None]
            gross = run.gross_weights[:, run.factors.slots[:, 0]]
            bumps = _BUMP * np.where(gross > 0, gross, 1.0)
            marginal = [Variants(bumps, is_marginal=True), Variants(-bumps, is_marginal=True)]
            sets = [*marginal, Variants(-run.shares), Variants(run.shares, is_alone=True)]
            shape = len(totals), *bumps.shape, len(levels)
            up, down, closed, single = (_risks(law, levels).reshape(shape) for law in run.varied_laws(steps, sets))
            cells = slice(None), by_date[block, None], run.factors.positions
            parts[cells] = _adding_up((up - down) * (run.shares / (2 * bumps))[:, :, None], total)
            alone[cells] = single
            closing[cells] = closed - total
        return Contributions(*map(Parts, totals, parts, alone, closing))


def forecast_book(
    market: Market, assets: Mapping[str, AssetForecasts], exposures: Exposures, horizon: int, window: int | None = None
) -> BookForecast:
    """`assets` has each of `market.book.symbols`, rates included. A `window` shortens the look-back."""
    sources = Sources(market, assets, Past.of(market.prices, market.dates), min(window or LOOK_BACK, LOOK_BACK))
    count = len(exposures.origins)
    status = text_array(count, OK)
    laws = [BookLaw.riskless(count) for _ in range(horizon)]
    for rows, run in runs_of(sources, exposures, np.arange(count)):
        status[rows] = status_of(run)
        for steps, law in enumerate(laws, 1):
            law.put(rows, run.law(steps))
    return BookForecast(status, remarks_on(status, market.dates[exposures.origins]), laws, sources, exposures)


def runs_of(sources: Sources, exposures: Exposures, rows: IntArray) -> Iterator[tuple[slice, Run]]:
    """Short runs of these rising rows, each with its place among them. A book of cash alone has none."""
    periods = sources.market.periods[exposures.origins[rows]]
    for period_rows in runs(periods):
        factors = Factors.of(sources.market.book, int(periods[period_rows.start]))
        if not factors.symbols:
            continue
        size = max(_CELLS_AT_ONCE // len(factors.positions), _FEWEST_ORIGINS_AT_ONCE)
        for part in blocks(period_rows.stop - period_rows.start, size):
            block = slice(period_rows.start + part.start, period_rows.start + part.stop)
            yield block, Run(sources, factors, exposures.origins[rows[block]], exposures.shares[rows[block]])


def _risks(law: BookLaw, levels: FloatArray) -> FloatArray:
    """[the VaR and the ES, row, level]"""
    return np.array([law.value_at_risk(levels[None]), law.expected_shortfall(levels[None])])


def _adding_up(parts: FloatArray, total: FloatArray) -> FloatArray:
    """[measure, origin, position, level], with the little that the differences miss shared out by size."""
    sizes = np.abs(parts)
    all_sizes = sizes.sum(axis=2, keepdims=True)
    missed = total - parts.sum(axis=2, keepdims=True)
    return np.where(total != 0, parts + missed * sizes / np.where(all_sizes > 0, all_sizes, 1.0), 0.0)
