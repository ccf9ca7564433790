"""The ranges outside which an estimate gives a forecast that makes no sense.

Most bounds of a search are harmless: alpha = 0 is a constant variance, and a t of nu = 500 is the normal law. Towards
others the forecast goes wrong, and it is as wrong just inside the bound as on it. A limit lies well inside such a
bound. It does not hold the search back, but fails the fit that ends beyond it.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from densfc_cli.core.arrays import BoolArray, FloatArray
from densfc_cli.estimation.estimates import Estimates


@dataclass(frozen=True)
class Limit:
    """The range of a parameter, or of a function of the parameters, in which the forecast makes sense."""

    name: str
    consequence: str  # what is wrong beyond the range
    low: float = -math.inf
    high: float = math.inf
    measure: Callable[[Estimates], FloatArray] | None = None  # for a name that is no column of the estimates

    def breaches(self, estimates: Estimates) -> dict[str, BoolArray]:
        """Reasons, and the windows that they apply to."""
        values = self.measure(estimates) if self.measure else estimates[self.name]
        return {
            f"{self.name} is below {self.low:.3g}, so {self.consequence}": values < self.low,
            f"{self.name} is above {self.high:.3g}, so {self.consequence}": values > self.high,
        }


# The shapes of the laws of returns, which several families of models share.

# A t's variance is nu / (nu - 2) times its squared scale: 7.7 times at this limit, and 41 times at the bound.
NU = Limit("nu", "the variance is all but infinite", low=2.3)
# Beyond this, under a tenth of the law lies on one side of its mode, and that side ends almost at once.
SKEW = Limit("skew", "the law has only one tail", low=1 / 3, high=3.0)
# The generalised error law tends to the uniform. At its other bound it is Laplace's, which forecasts well.
GED_NU = Limit("nu", "the law has no tails", high=5.0)


def within_limits(estimates: Estimates, limits: Iterable[Limit]) -> Estimates:
    """The estimates, with a failure for each window that is beyond a limit. A window keeps its first failure."""
    failures = estimates.failures.copy()
    for limit in limits:
        for reason, is_beyond in limit.breaches(estimates).items():
            failures[is_beyond & (failures == "")] = reason
    return replace(estimates, failures=failures)
