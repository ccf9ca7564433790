"""For stress tests: the assets' past with its gaps filled in, and their expected moves given shocks to some."""

from collections.abc import Mapping

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.portfolio.book import Asset
from densfc_cli.portfolio.joint.factors import Factors
from densfc_cli.portfolio.joint.filling import Filled, filled
from densfc_cli.portfolio.joint.outlook import newcomer_sds
from densfc_cli.portfolio.joint.past import LOOK_BACK, Past
from densfc_cli.portfolio.market import Market, compounded, returns_on
from densfc_cli.portfolio.prices import Prices

_WORST_MOVE = -99.9  # percent
_HALF_LIFE = 320  # days
_FEWEST_SHOCK_DAYS = 20  # of a shocked symbol's returns
_LEAST_EIGENVALUE = 0.02  # of the correlations of the shocked symbols: twins say little by their difference
_CLEAR_LAG = 3.5  # standard errors of a lagged correlation, which show that two markets close at different hours
_SPAN = 5  # days, over which the hours no longer matter


def filled_returns(market: Market, origin: int) -> FloatArray:
    """[day up to the origin, asset]: simple returns in percent of the base currency, with short histories filled in.

    What the others do not explain has its usual size on each day and cancels over several, so that chance does not
    decide the replay of a long span.
    """
    return _filled_returns(market, origin, residuals_cancel=True)


def past_profits(market: Market, origin: int, shares: FloatArray) -> FloatArray:
    """[day up to the origin]: what these shares of the capital, one for each position, would have made on each."""
    held = np.flatnonzero(market.book.is_held[market.periods[origin]])
    returns = _filled_returns(market, origin, residuals_cancel=False).take(held, axis=1)
    return np.asarray((returns * market.book.by_asset(shares)[held]).sum(axis=1))


def expected_moves(
    market: Market, origin: int, shocks: Mapping[str, float], prices: Mapping[str, Prices]
) -> FloatArray:
    """[asset]: simple returns in percent of the base currency, given those of some symbols in their own quotes.

        move = Cov(asset, shocked) Var(shocked)⁻¹ shocks

    `prices` has the shocked symbols, which may be held, or rates, or neither. NaN if one has too few returns to tell.
    """
    factors = Factors.of(market.book, int(market.periods[origin]))
    moves = dict(shocks)
    if unnamed := [symbol for symbol in factors.symbols if symbol not in shocks]:
        series = {symbol: market.prices[symbol] for symbol in factors.symbols}
        series |= {symbol: prices[symbol] for symbol in shocks}
        past = Past.of(series, market.dates[: origin + 1])
        named = past.rows_of(list(shocks))
        days = past.days_before(origin, named, LOOK_BACK)
        expected = np.full(len(unnamed), np.nan)
        if (past.units[named, days] > 0).sum(axis=1).min() >= _FEWEST_SHOCK_DAYS:
            is_rate = np.append(factors.is_rate, np.zeros(len(series) - len(factors.symbols), bool))
            whole = _filled(past, is_rate, days)
            rows = past.rows_of(unnamed)
            explained = (whole.scores[rows] - whole.residuals[rows]) * whole.units[rows].astype(np.float64)
            causes = whole.scores[named].astype(np.float64) * whole.units[named]
            expected = _expected(explained, causes, np.array(list(shocks.values())))
        moves |= dict(zip(unnamed, np.maximum(expected, _WORST_MOVE), strict=True))
    is_held = market.book.is_held[market.periods[origin]]
    by_symbol = {symbol: np.array(move, np.float64) for symbol, move in moves.items()}
    pairs = zip(market.book.assets, is_held, strict=True)
    return np.array([_in_base_currency(asset, by_symbol) if held else 0.0 for asset, held in pairs])


def _filled_returns(market: Market, origin: int, residuals_cancel: bool) -> FloatArray:
    book = market.book
    returns = market.returns[: origin + 1]
    held = np.flatnonzero(book.is_held[market.periods[origin]] & [not asset.is_riskless for asset in book.assets])
    # The first of the book's days seldom has a return.
    young = held[market.first_return[held] > 1]
    if len(young) == 0 or origin == 0:
        return returns
    factors = Factors.of(book, int(market.periods[origin]))
    dates = market.dates[: origin + 1]
    past = Past.of({symbol: market.prices[symbol] for symbol in factors.symbols}, dates)
    whole = _filled(past, factors.is_rate, slice(1, origin + 1))

    def returns_of(symbol: str) -> FloatArray:
        row = past.rows[symbol]
        borrowed = whole.scores[row] * whole.units[row].astype(np.float64)
        if residuals_cancel:
            residuals = whole.residuals[row] * whole.units[row]
            borrowed += np.diff(residuals, prepend=0) / np.sqrt(2) - residuals
        known = returns_on(market.prices[symbol], dates)[1:]
        return np.where(np.isnan(known), np.maximum(borrowed, _WORST_MOVE), known)

    returns = returns.copy()
    for column in young:
        asset = book.assets[column]
        symbols = [leg.symbol for leg in asset.rate] + ([] if asset.is_cash else [asset.symbol])
        first = market.first_return[column]
        returns[1:first, column] = _in_base_currency(asset, {name: returns_of(name) for name in symbols})[: first - 1]
    return returns


def _filled(past: Past, is_rate: BoolArray, days: slice) -> Filled:
    last_units = past.units[:, -1].astype(np.float64)
    is_old = (past.units > 0).sum(axis=1) >= _FEWEST_SHOCK_DAYS
    sds = newcomer_sds(past.units, last_units[is_old & ~is_rate & (last_units > 0)])
    return filled(past, list(past.rows), is_rate, days, sds)


def _in_base_currency(asset: Asset, moves: Mapping[str, FloatArray]) -> FloatArray:
    move = np.zeros(()) if asset.is_cash else moves[asset.symbol]
    for leg in asset.rate:
        rate = moves[leg.symbol]
        move = compounded(move, rate if leg.power == 1 else -rate / (1 + rate / 100))
    return move


def _expected(returns: FloatArray, causes: FloatArray, shocks: FloatArray) -> FloatArray:
    """By regression on the `causes`: of days, or of spans for what leads or lags one. Both are [series, day]."""
    lagged = np.maximum(
        np.abs(_t_values(returns[:, 1:], causes[:, :-1])), np.abs(_t_values(returns[:, :-1], causes[:, 1:]))
    )
    over_spans = _regressed(_span_sums(returns), _span_sums(causes), shocks)
    return np.where(lagged.max(axis=1) > _CLEAR_LAG, over_spans, _regressed(returns, causes, shocks))


def _regressed(returns: FloatArray, causes: FloatArray, shocks: FloatArray) -> FloatArray:
    weighted = causes * 0.5 ** (np.arange(causes.shape[1])[::-1] / _HALF_LIFE)
    covariance = np.einsum("ad,bd->ab", weighted, causes)
    sds = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(sds, sds))
    along_vectors = np.einsum("ak,a->k", vectors, shocks / sds) / np.maximum(values, _LEAST_EIGENVALUE)
    loadings = np.einsum("ak,k->a", vectors, along_vectors) / sds
    return np.asarray(np.einsum("sd,d->s", returns, np.einsum("a,ad->d", loadings, weighted)))


def _t_values(first: FloatArray, second: FloatArray) -> FloatArray:
    """[series of the first, of the second]: of the mean product, with White's standard error."""
    errors = np.sqrt(np.einsum("ad,bd->ab", first**2, second**2))
    return np.asarray(np.einsum("ad,bd->ab", first, second) / np.where(errors > 0, errors, 1.0))


def _span_sums(returns: FloatArray) -> FloatArray:
    return np.asarray(np.lib.stride_tricks.sliding_window_view(returns, _SPAN, axis=1).sum(axis=2))
