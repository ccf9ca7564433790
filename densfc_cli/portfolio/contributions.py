"""Where a book's VaR and ES come from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from densfc_cli.core.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Parts:
    """Of one measure of risk. Matrices are [origin, position, level], in percent of the capital; a loss is positive."""

    total: FloatArray  # [origin, level]: the book's
    contribution: FloatArray  # the exposure times the derivative of the total by it; they sum to the total
    alone: FloatArray  # of a book that holds the position and nothing else
    closing: FloatArray  # the book's without the position, less the total

    def allocating(self, total: FloatArray) -> Self:
        """Another model's total, in the same shares. The risks alone stay as they are."""
        factor = np.divide(total, self.total, out=np.zeros_like(self.total), where=self.total != 0)[:, None]
        closing = np.where(self.total[:, None] == 0, self.closing, self.closing * factor)
        return replace(self, total=total, contribution=self.contribution * factor, closing=closing)


@dataclass(frozen=True, eq=False)
class Contributions:
    var: Parts
    es: Parts

    def allocating(self, var: FloatArray, es: FloatArray) -> Self:
        """Another model's figures, each as [origin, level], in the same shares."""
        return type(self)(self.var.allocating(var), self.es.allocating(es))
