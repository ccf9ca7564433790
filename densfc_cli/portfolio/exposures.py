"""What a book has at stake at each origin, and what that went on to make."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, IntArray, blocks, runs
from densfc_cli.core.errors import OptionError
from densfc_cli.portfolio.market import Market, compounded

_CELLS_AT_ONCE = 1 << 17


@dataclass(frozen=True, eq=False)
class Exposures:
    origins: IntArray  # days of the market
    shares: FloatArray  # [origin, position], of the capital: 0.6 for 60%, negative if short, and 0 if not held
    capital: FloatArray  # [origin], in the base currency; 0 where nothing is held and no capital is given


def exposures_at(market: Market, origins: IntArray, capital: float | None = None) -> Exposures:
    """At some of `market.origins`. The capital is 1 for weights, and otherwise `capital` or the gross exposure.

    A weight or a value is the same at every origin, a local value is converted at the origin's rate, and a quantity
    is valued at its close and rate. The gross exposure adds up longs and shorts, without cash in the base currency.
    """
    if capital is not None and not 0 < capital < np.inf:
        raise OptionError(f"--capital {capital:g}: give a positive amount of the base currency.")
    book = market.book
    is_at_risk = np.array([not asset.is_riskless for asset in book.assets])[book.asset_of_position]
    shares = np.zeros((len(origins), len(book.positions)))
    capitals = np.full(len(origins), 1.0 if book.measure == "weight" else capital or np.nan)
    for period, rows in _pieces(market, origins):
        held = np.flatnonzero(book.amounts[period])
        values = book.amounts[period, held] * _unit_values(market, period, origins[rows], book.asset_of_position[held])
        if book.measure != "weight" and capital is None:
            capitals[rows] = np.abs(values.compress(is_at_risk[held], axis=1)).sum(axis=1)
        divisors = capitals[rows, None]
        shares[rows, held] = np.divide(values, divisors, out=np.zeros_like(values), where=divisors != 0)
    return Exposures(origins, shares, capitals)


def observed(market: Market, exposures: Exposures, horizon: int) -> FloatArray:
    """[origin, k - 1]: what the origin's holdings made over k days, untraded, in percent of its capital.

        sum over assets of w (prod over the k days of (1 + r) - 1)

    NaN where those days have not all passed.
    """
    profits = np.full((len(exposures.origins), horizon), np.nan)
    for period, rows in _pieces(market, exposures.origins):
        assets = np.flatnonzero(market.book.is_held[period])
        weights = market.book.by_asset(exposures.shares[rows]).take(assets, axis=1)
        gains = np.zeros_like(weights)
        for step in range(horizon):
            days = exposures.origins[rows] + step + 1
            gains = compounded(gains, market.returns[np.minimum(days, len(market) - 1)].take(assets, axis=1))
            profits[rows, step] = np.where(days < len(market), (weights * gains).sum(axis=1), np.nan)
    return profits


def _pieces(market: Market, origins: IntArray) -> list[tuple[int, slice]]:
    """Short runs of origins, each with its one period. Sums over what that holds have the same bits in any run."""
    periods = market.periods[origins]
    assert (periods >= 0).all(), "an origin lies before the book's first date"
    size = max(_CELLS_AT_ONCE // len(market.book.positions), 1)
    return [
        (int(periods[run.start]), slice(run.start + block.start, run.start + block.stop))
        for run in runs(periods)
        for block in blocks(run.stop - run.start, size)
    ]


def _unit_values(market: Market, period: int, days: IntArray, assets: IntArray) -> FloatArray:
    """[day, one of these assets]: what an amount of 1 is worth in the base currency."""
    book = market.book
    values = np.ones((len(days), len(assets)))
    if book.measure in ("weight", "value"):
        return values
    if book.measure == "quantity":
        values = market.closes[days].take(assets, axis=1) * market.price_units[assets]
    for code, rate in market.rates.items():
        values[:, market.currencies[assets] == code] *= rate.levels[days, None]
    if book.measure == "quantity" and book.dates is not None:
        # Shares that are held through a split become more.
        for column in np.flatnonzero(market.has_splits[assets]):
            prices = market.prices[book.assets[assets[column]].symbol]
            values[:, column] *= prices.shares_at(market.dates[days]) / prices.shares_at(book.dates[[period]])
    return values
