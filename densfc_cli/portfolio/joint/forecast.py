"""The default forecast of a book."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, Rows, text_array
from densfc_cli.core.remarks import Remarks
from densfc_cli.distributions.base import Distribution
from densfc_cli.distributions.score_spline import KNOTS, ScoreSpline
from densfc_cli.market.series import Series
from densfc_cli.portfolio.contributions import Contributions, Parts
from densfc_cli.portfolio.exposures import Exposures
from densfc_cli.portfolio.market import Market


@dataclass(frozen=True, eq=False)
class AssetForecasts:
    @classmethod
    def of(cls, series: Series, first_origin: np.datetime64 | None, horizon: int, window: int | None = None) -> Self:
        """For the origins from a date on, or for the latest alone."""
        return cls()


@dataclass(frozen=True, eq=False)
class BookForecast:
    """`rows` are those of the exposures."""

    status: Array  # [origin]
    remarks: Remarks
    sd: FloatArray
    shares: FloatArray

    def law(self, rows: Rows, steps: int) -> Distribution:
        """Of the profit over so many days, in percent of the capital."""
        sd = self.sd[rows] * np.sqrt(steps)
        return ScoreSpline(np.zeros(len(sd)), np.log(sd)[:, None] + 0.1 * np.abs(KNOTS))

    def contributions(self, rows: Rows, steps: int, levels: FloatArray) -> Contributions:
        """`levels` is a vector of confidences, such as 0.99."""
        law = self.law(rows, steps)
        shares = self.shares[rows][:, :, None]
        totals = law.value_at_risk(levels[None]), law.expected_shortfall(levels[None])
        parts = [shares * total[:, None] for total in totals]
        return Contributions(*(Parts(total, part, abs(part), -part) for total, part in zip(totals, parts, strict=True)))


def forecast_book(
    market: Market, assets: Mapping[str, AssetForecasts], exposures: Exposures, horizon: int, window: int | None = None
) -> BookForecast:
    """`assets` has each of `market.book.symbols`, rates included."""
    sd = []
    shares = []
    for origin, held in zip(exposures.origins, exposures.shares, strict=True):
        returns = market.returns[max(origin - 249, 0) : origin + 1, market.book.asset_of_position]
        profits = (returns * held).sum(axis=1)
        variance = (profits**2).mean() + 1e-18
        sd.append(np.sqrt(variance))
        shares.append(held * (returns * profits[:, None]).mean(axis=0) / variance)
    return BookForecast(text_array(len(sd), "ok"), Remarks(), np.array(sd), np.array(shares))
