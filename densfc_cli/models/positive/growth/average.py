"""The simple average of several growth models, with the variance of correlated errors (Forstinger 2018, eq. 5.12)."""

from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, text_array
from densfc_cli.core.errors import OptionError, suggest
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.positive.acd.kalman import Projection
from densfc_cli.models.positive.growth.nnar import Nnar
from densfc_cli.models.positive.growth.trends import Growth, Llr, Rcs, Rll, Rsl

MEMBERS = {"llr": Llr(), "rcs": Rcs(), "rsl": Rsl(), "rll": Rll(), "nnar": Nnar(), "nnarll": Nnar(trend=True)}


@dataclass(frozen=True)
class C4(Growth):
    """The average of llr, rcs, rsl and rll, with the variance of their correlated errors (Forstinger 2018)."""

    @property
    def names(self) -> list[str]:
        return ["llr", "rcs", "rsl", "rll"]

    def is_overconfident(self, horizon: int) -> bool:
        return any(MEMBERS[name].is_overconfident(horizon) for name in self.names)

    def learn(self, y: FloatArray, days: Windows, seed: int) -> Estimates:
        fits = {name: MEMBERS[name].learn(y, days, seed) for name in self.names}
        failures = text_array(len(days), "")
        for name, fit in fits.items():
            failed = fit.failures != ""
            failures[failed] = f"in {name}, " + fit.failures[failed]
        names = tuple(f"{name}_{own}" for name, fit in fits.items() for own in fit.names)
        return Estimates(names, np.hstack([fit.values for fit in fits.values()]), failures)

    def project(self, y: FloatArray, days: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection:
        parts = [MEMBERS[name].project(y, days, _own(estimates, name), horizon, seed) for name in self.names]
        errors = np.array([part.errors for part in parts])
        known = ~np.isnan(errors).any(axis=0)
        centred = [np.where(known, e, 0.0) for e in errors]
        centred = [known * (e - days.spread(days.total(e) / days.total(1.0 * known))) for e in centred]
        reach = [part.sd / np.sqrt(days.total(e * e)) for part, e in zip(parts, centred, strict=True)]
        pairs = list(zip(reach, centred, strict=True))
        variance = sum(a * b * days.total(e * f) for a, e in pairs for b, f in pairs)
        mean = sum(part.mean for part in parts) / np.float64(len(parts))
        return Projection(np.asarray(mean), np.sqrt(variance) / len(parts), errors.mean(axis=0))


@dataclass(frozen=True)
class Average(C4):
    """The average of any of llr, rcs, rsl, rll, nnar and nnarll (nnar:trend=true), made like c4."""

    members: str = option("rcs+rsl+rll", "two or more of llr, rcs, rsl, rll, nnar and nnarll")

    def __post_init__(self) -> None:
        for name in self.names:
            if name not in MEMBERS:
                raise OptionError(f"-m average: '{name}' cannot be a member. {suggest(name, MEMBERS)}")
        if len(set(self.names)) < max(len(self.names), 2):
            raise OptionError("-m average: give two or more different members, as in average:members=llr+rcs.")

    @property
    def names(self) -> list[str]:
        return [name.strip() for name in self.members.split("+")]


def _own(estimates: Estimates, member: str) -> Estimates:
    names = [name for name in estimates.names if name.startswith(f"{member}_")]
    own = tuple(name.removeprefix(f"{member}_") for name in names)
    return Estimates(own, estimates.columns(names), estimates.failures)
