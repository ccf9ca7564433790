"""Estimated parameters, a row for each window."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import Array, FloatArray, IntArray, Rows, text_array

# From some rows of the estimates to their standard errors, with NaN where there is none. They cost several passes
# over the data, and so are computed only on request.
StdErrors = Callable[[IntArray], FloatArray]


@dataclass(frozen=True, eq=False)
class Estimates:
    """A row of parameters for each window, in the units of the returns."""

    names: tuple[str, ...]
    values: FloatArray  # [window, parameter]
    failures: Array  # why a window has no usable estimates, or ''
    std_errors: StdErrors | None = None
    is_ragged: bool = False  # whether the windows have different parameters, with NaN for those that one lacks

    @classmethod
    def of(
        cls,
        count: int,
        columns: dict[str, FloatArray],
        failures: dict[str, Array] | None = None,
        std_errors: StdErrors | None = None,
    ) -> "Estimates":
        """The estimates of `count` windows, from a column for each parameter.

        `failures` maps a reason to the windows that it applies to. The first that applies is given.
        """
        values = np.column_stack([np.empty((count, 0)), *columns.values()])
        reasons = text_array(count, "")
        reasons[~np.isfinite(values).all(axis=1)] = "the estimates are not finite"
        for reason, failed in reversed((failures or {}).items()):
            reasons[failed] = reason
        return cls(tuple(columns), values, reasons, std_errors)

    def __getitem__(self, name: str) -> FloatArray:
        return self.values[:, self.names.index(name)]

    def columns(self, names: list[str] | tuple[str, ...]) -> FloatArray:
        """These parameters, as [window, parameter]."""
        return np.ascontiguousarray(self.values[:, [self.names.index(name) for name in names]])

    def take(self, rows: Rows) -> "Estimates":
        """These windows' estimates, without their standard errors."""
        return Estimates(self.names, self.values[rows], self.failures[rows])

    def with_rows(self, rows: IntArray, others: "Estimates") -> "Estimates":
        """These estimates, with `others` in the place of some windows'. `rows` ascend, and both have std_errors."""
        values = self.values.copy()
        values[rows] = others.values
        failures = self.failures.copy()
        failures[rows] = others.failures

        def std_errors(wanted: IntArray) -> FloatArray:
            assert self.std_errors is not None
            assert others.std_errors is not None
            is_replaced = np.isin(wanted, rows)
            errors = np.empty(values[wanted].shape)
            errors[~is_replaced] = self.std_errors(wanted[~is_replaced])
            errors[is_replaced] = others.std_errors(np.searchsorted(rows, wanted[is_replaced]))
            return errors

        return Estimates(self.names, values, failures, std_errors)


def numbered(prefix: str, values: FloatArray, first: int = 1) -> dict[str, FloatArray]:
    """The columns of a matrix, as prefix1, prefix2 and so on."""
    return {f"{prefix}{first + index}": column for index, column in enumerate(values.T)}
