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
from densfc_cli.portfolio.joint.moments import Sample
from densfc_cli.portfolio.joint.outline import Outline, bounded_parts, least_weights, signs_of
from densfc_cli.portfolio.joint.outlook import Moments, Outlook, Sums
from densfc_cli.portfolio.joint.past import Matrix, Past
from densfc_cli.portfolio.market import Market

_DUST = 1e-7  # of the book's gross risk: what is left after closing a position is rounding, if it is less


@dataclass(frozen=True, eq=False)
class Sources:
    market: Market
    assets: Mapping[str, AssetForecasts]
    past: Past
    look_back: int

    @cached_property
    def parts(self) -> Matrix:
        """[series of the past, the night and the shadow, day]: 0 on a day without a row."""
        past = self.past
        parts = np.zeros((len(past.rows), 2, len(past.dates)), np.float32)
        for symbol, row in past.rows.items():
            prices = self.market.prices[symbol]
            rows = prices.rows_at(past.dates)
            has_row = prices.dates[rows] == past.dates
            parts[row] = bounded_parts(self.assets[symbol].parts[:, rows] * has_row, past.units[row])
        return parts


@dataclass(frozen=True, eq=False)
class Variants:
    """For each origin and position, the book with that position changed."""

    changes: FloatArray  # [origin, position held], in units of the run's `scale`
    is_alone: bool = False  # the change is all that is held
    is_marginal: bool = False  # it is for a derivative, and so leaves the outline as it is


@dataclass(frozen=True, eq=False)
class _Measured:
    days: IntArray  # [origin]
    factors: Moments  # [origin, factor]
    book: Moments  # [origin]
    variants: list[Moments]  # [origin, position held], for each set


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
        self.signs = signs_of(self.weights, least_weights(self.weights))
        self.tomorrow = self._outlook(1)
        self._slots = np.arange(len(origins))[:, None, None], factors.slots  # cells of [origin, factor]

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
        cells = self._slots
        positions = len(self.factors.positions)

        def terms(weights: FloatArray, signs: FloatArray) -> list[FloatArray]:
            day_sds = self.tomorrow.ordinary_sds
            return Sums.terms(weights, signs, day_sds, measured.factors, outlook, cells).total(2).arrays

        weights = self.weights[cells]
        signs = self.signs[cells]
        others = [total[:, None] - part for total, part in zip(sums.arrays, terms(weights, signs), strict=True)]
        for variants, moments in zip(sets, measured.variants, strict=True):
            changes, sign_changes = self._changes(variants)
            if variants.is_alone:
                arrays = terms(changes, sign_changes)
            else:
                changed = terms(weights + changes, signs + sign_changes)
                arrays = [rest + part for rest, part in zip(others, changed, strict=True)]
            varied = Sums(*(values.reshape(-1, *values.shape[2:]) for values in arrays))
            least = 0.0 if variants.is_alone else _DUST * sums.gross.repeat(positions)
            has_risk = (varied.gross > least) & (varied.squares > 0) & (varied.variance > 0)
            law = _law(varied, moments, measured.days.repeat(positions), steps, has_risk)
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
            Moments.blank(*self.weights.shape),
            Moments.blank(count),
            [Moments.blank(*self.shares.shape) for _ in sets],
        )
        slots = self.factors.slots
        all_changes = [self._changes(variants) for variants in sets]
        for row, sds in enumerate(self.tomorrow.ordinary_sds):
            sample = self._sample(int(self.origins[row]), sds)
            past = sample.book_past(self.weights[row], sds)
            measured.days[row] = len(sample)
            outline = Outline.of(sample, self.signs[row], self.weights[row])
            measured.factors.slow[row] = sample.factor_moments()
            measured.factors.fast[row] = outline.factor_moments()
            measured.book.slow[row] = sample.moments(past)
            measured.book.fast[row] = outline.moments()
            for variants, (changes, sign_changes), moments in zip(sets, all_changes, measured.variants, strict=True):
                start = np.zeros_like(past) if variants.is_alone else past
                first_outline = Outline.empty(sample) if variants.is_alone else outline
                moments.slow[row] = sample.varied_moments(start, slots, changes[row], sds)
                moments.fast[row] = first_outline.varied_moments(slots, sign_changes[row], changes[row])
        return measured

    def _changes(self, variants: Variants) -> tuple[FloatArray, FloatArray]:
        """Of the weights, and of the signs in the outline, as [origin, position held, slot]."""
        changes = variants.changes[:, :, None] * self.factors.loadings
        if variants.is_alone:
            return changes, np.sign(changes)
        if variants.is_marginal:
            return changes, np.zeros_like(changes)
        signs = signs_of(self.weights[self._slots] + changes, least_weights(self.weights)[:, :, None])
        return changes, signs - self.signs[self._slots]

    def _sample(self, origin: int, sds: FloatArray) -> Sample:
        past = self.sources.past
        days = past.days_before(origin, self.past_rows, self.sources.look_back)
        if past.is_complete(self.past_rows, days):
            return Sample(past.scores, past.units, self.sources.parts, self.past_rows, days)
        whole = filled(past, self.factors.symbols, self.factors.is_rate, days, sds)
        parts = self.sources.parts[self.past_rows, :, days]
        return Sample(
            whole.scores,
            whole.units,
            np.ascontiguousarray(parts),
            np.arange(len(sds)),
            slice(0, days.stop - days.start),
        )

    def _outlook(self, steps: int) -> Outlook:
        sources = self.sources
        return Outlook.of(sources.market, sources.assets, sources.past, self.factors, self.origins, steps)

    def _sums(self, outlook: Outlook) -> Sums:
        day_sds = self.tomorrow.ordinary_sds
        return Sums.terms(self.weights, self.signs, day_sds, self._measured.factors, outlook, ()).total(1)


def _law(sums: Sums, moments: Moments, days: IntArray, steps: int, has_risk: BoolArray) -> BookLaw:
    at_risk = Sums(*(values[has_risk] for values in sums.arrays))
    return BookLaw.of(FirstLaw.of(at_risk, moments.of_rows(has_risk), days[has_risk], steps), steps, has_risk)
