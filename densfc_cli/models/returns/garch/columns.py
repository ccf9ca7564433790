"""Columns of the input in a recursion's intercept, which becomes omega + Σ slope_k x_k[t-1].

The search sees each column less a centre and over a scale, both its sample's, so that its unit does not matter.
"""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows
from densfc_cli.models.returns.regressors import expected_after, expected_amount_after
from densfc_cli.timeseries.variance import Samples

_OMEGA = 0  # its place among a recursion's parameters, of which the slopes are the last
_CENTRE, _SCALE = range(2)


@dataclass(frozen=True, eq=False)
class Columns:
    values: dict[str, FloatArray]  # on every day of the series, by the name of the slope
    is_centred: bool  # by its mean, and over its standard deviation; or else over its mean, which keeps it positive

    def __len__(self) -> int:
        return len(self.values)

    def units(self, days: Windows) -> FloatArray:
        """[sample, centre or scale, column]"""
        units = np.zeros((len(days), 2, len(self)))
        for column, values in enumerate(self.values.values()):
            mean, sd = days.moments(values)
            scale = sd if self.is_centred else mean
            units[:, _CENTRE, column] = mean if self.is_centred else 0.0
            units[:, _SCALE, column] = np.where(scale > 0, scale, 1.0)
        return units

    def in_their_units(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        """The parameters for the columns as they are, from those for the standardised ones."""
        centre, scale = _centre_and_scale(samples)
        converted = parameters.copy()
        self.slopes(converted)[:] /= scale
        converted[:, _OMEGA] -= (self.slopes(converted) * centre).sum(axis=1)
        return converted

    def standardised(self, parameters: FloatArray, samples: Samples) -> FloatArray:
        """The inverse of `in_their_units`."""
        centre, scale = _centre_and_scale(samples)
        converted = parameters.copy()
        converted[:, _OMEGA] += (self.slopes(parameters) * centre).sum(axis=1)
        self.slopes(converted)[:] *= scale
        return converted

    def slopes(self, parameters: FloatArray) -> FloatArray:
        """A view of their part of the parameters."""
        return parameters[:, parameters.shape[1] - len(self) :]

    def pushes(self, samples: Samples, parameters: FloatArray) -> FloatArray:
        """Σ slope_k x_k[t], which is what each day adds to the next day's intercept, laid end to end."""
        days = samples.days
        centre, scale = _centre_and_scale(samples)
        slopes = self.slopes(parameters) / scale
        positions = days.positions()
        pushes = days.spread(-(slopes * centre).sum(axis=1))
        for values, slope in zip(self.values.values(), slopes.T, strict=True):
            pushes += days.spread(slope) * values[positions]
        return pushes

    def d_slopes(self, samples: Samples, d_pushes: FloatArray) -> FloatArray:
        """The derivatives in the slopes, from those in each day's push."""
        days = samples.days
        centre, scale = _centre_and_scale(samples)
        positions = days.positions()
        products = np.empty((len(days), len(self)))
        for column, values in enumerate(self.values.values()):
            products[:, column] = days.total(d_pushes * values[positions])
        return np.asarray((products - centre * days.total(d_pushes)[:, None]) / scale)

    def push_ahead(self, samples: Samples, parameters: FloatArray, steps: int) -> FloatArray:
        """[sample, 1]: the expected push of the day so many steps after the last."""
        centre, scale = _centre_and_scale(samples)
        project = expected_after if self.is_centred else expected_amount_after
        ranges = zip(samples.days.start, samples.days.stop, strict=True)
        expected = np.array(
            [[project(values[start:stop], steps) for values in self.values.values()] for start, stop in ranges]
        )
        return np.asarray((self.slopes(parameters) * (expected - centre) / scale).sum(axis=1, keepdims=True))


def _centre_and_scale(samples: Samples) -> tuple[FloatArray, FloatArray]:
    assert samples.column_units is not None
    return samples.column_units[:, _CENTRE], samples.column_units[:, _SCALE]
