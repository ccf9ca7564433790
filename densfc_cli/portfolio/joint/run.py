"""A run of origins with the same positions: the book's law at each, and the laws of books that differ in one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray
from densfc_cli.portfolio.joint.assets import AssetForecasts
from densfc_cli.portfolio.joint.factors import Factors
from densfc_cli.portfolio.joint.features import FirstLaw
from densfc_cli.portfolio.joint.filling import filled
from densfc_cli.portfolio.joint.law import BookLaw
from densfc_cli.portfolio.joint.moments import MOMENTS, Sample
from densfc_cli.portfolio.joint.outlook import Outlook, Sums
from densfc_cli.portfolio.joint.past import Past
from densfc_cli.portfolio.market import Market

_DUST = 1e-7  # of the book's gross risk: what is left after closing a position is rounding, if it is less


@dataclass(frozen=True, eq=False)
class Sources:
    market: Market
    assets: Mapping[str, AssetForecasts]
    past: Past
    look_back: int


@dataclass(frozen=True, eq=False)
class Variants:
    """For each origin and position, the book with that position changed."""

    changes: FloatArray  # [origin, position held], in units of the run's `scale`
    is_alone: bool = False  # the change is all that is held


@dataclass(frozen=True, eq=False)
class _Measured:
    days: IntArray  # [origin]
    factors: FloatArray  # [origin, factor, moment]
    book: FloatArray  # [origin, moment]
    variants: FloatArray  # [set of variants, origin, position held, moment]


class Run:
    """An origin's figures do not depend on the others of its run, to the last bit."""

    def __init__(self, sources: Sources, factors: Factors, origins: IntArray, shares: FloatArray) -> None:
        """`shares` is [origin, position of the book]."""
        self.sources = sources
        self.factors = factors
        self.origins = origins
        held = shares.take(factors.positions, axis=1)
        # Working in units of the largest share keeps fourth powers in range, whatever the capital.
        largest = np.abs(held).max(axis=1)
        self.scale = np.where(largest > 0, largest, 1.0)
        self.shares = held / self.scale[:, None]
        self.weights, self.gross_weights = factors.weights(self.shares)
        self.tomorrow = self._outlook(1)

    def law(self, steps: int) -> BookLaw:
        sums = self._sums(self._outlook(steps) if steps > 1 else self.tomorrow)
        law = _law(sums, self._measured.book, self._measured.days, steps, sums.gross > 0)
        return BookLaw(law.scale * self.scale, law.standard)

    def first_law(self, steps: int) -> FirstLaw:
        """In units of `scale`, for fitting the corrections."""
        return FirstLaw.of(self._sums(self._outlook(steps)), self._measured.book, self._measured.days, steps)

    def varied_laws(self, steps: int, sets: list[Variants]) -> Iterator[BookLaw]:
        """For each set, with a row for each origin and position held."""
        outlook = self._outlook(steps) if steps > 1 else self.tomorrow
        measured = self.__dict__["_measured"] = self._measure(sets)
        sums = self._sums(outlook)
        cells = np.arange(len(self.origins))[:, None, None], self.factors.slots
        positions = len(self.factors.positions)

        def terms(weights: FloatArray) -> list[FloatArray]:
            return Sums.terms(weights, self.tomorrow.ordinary_sds, measured.factors, outlook, cells).total(2).arrays

        weights = self.weights[cells]
        others = [total[:, None] - part for total, part in zip(sums.arrays, terms(weights), strict=True)]
        for variants, moments in zip(sets, measured.variants, strict=True):
            changes = variants.changes[:, :, None] * self.factors.loadings
            if variants.is_alone:
                arrays = terms(changes)
            else:
                arrays = [rest + part for rest, part in zip(others, terms(weights + changes), strict=True)]
            varied = Sums(*(values.reshape(-1, *values.shape[2:]) for values in arrays))
            least = 0.0 if variants.is_alone else _DUST * sums.gross.repeat(positions)
            has_risk = (varied.gross > least) & (varied.squares > 0) & (varied.variance > 0)
            law = _law(varied, moments.reshape(-1, MOMENTS), measured.days.repeat(positions), steps, has_risk)
            yield BookLaw(law.scale * self.scale.repeat(positions), law.standard)

    @cached_property
    def past_rows(self) -> IntArray:
        return self.sources.past.rows_of(self.factors.symbols)

    @cached_property
    def _measured(self) -> _Measured:
        return self._measure([])

    def _measure(self, sets: list[Variants]) -> _Measured:
        count = len(self.origins)
        measured = _Measured(
            np.empty(count, np.int64),
            np.empty((*self.weights.shape, MOMENTS)),
            np.empty((count, MOMENTS)),
            np.empty((len(sets), *self.shares.shape, MOMENTS)),
        )
        for row, sds in enumerate(self.tomorrow.ordinary_sds):
            sample = self._sample(int(self.origins[row]), sds)
            past = sample.book_past(self.weights[row], sds)
            measured.days[row] = len(sample)
            measured.factors[row] = sample.factor_moments()
            measured.book[row] = sample.moments(past)
            for index, variants in enumerate(sets):
                start = np.zeros_like(past) if variants.is_alone else past
                changes = variants.changes[row, :, None] * self.factors.loadings
                measured.variants[index, row] = sample.varied_moments(start, self.factors.slots, changes, sds)
        return measured

    def _sample(self, origin: int, sds: FloatArray) -> Sample:
        past = self.sources.past
        days = past.days_before(origin, self.past_rows, self.sources.look_back)
        if past.is_complete(self.past_rows, days):
            return Sample(past.scores, past.units, self.past_rows, days)
        whole = filled(past, self.factors.symbols, self.factors.is_rate, days, sds)
        return Sample(whole.scores, whole.units, np.arange(len(sds)), slice(0, days.stop - days.start))

    def _outlook(self, steps: int) -> Outlook:
        sources = self.sources
        return Outlook.of(sources.market, sources.assets, sources.past, self.factors, self.origins, steps)

    def _sums(self, outlook: Outlook) -> Sums:
        return Sums.terms(self.weights, self.tomorrow.ordinary_sds, self._measured.factors, outlook, ()).total(1)


def _law(sums: Sums, moments: FloatArray, days: IntArray, steps: int, has_risk: BoolArray) -> BookLaw:
    at_risk = Sums(*(values[has_risk] for values in sums.arrays))
    return BookLaw.of(FirstLaw.of(at_risk, moments[has_risk], days[has_risk], steps), steps, has_risk)
