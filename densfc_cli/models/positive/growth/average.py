"""The simple average of m growth models, with the variance of correlated errors (Forstinger 2018, eq. 5.12):

    variance = Σ_i Σ_j sd_i sd_j ρ_ij / m²

ρ is the correlation of the members' one-step errors within the window. Forstinger prints it without the weights 1/m.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from densfc_cli.core.arrays import FloatArray, Windows, text_array
from densfc_cli.core.errors import OptionError, suggest
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import option
from densfc_cli.models.positive.growth.base import GrowthModel
from densfc_cli.models.positive.growth.nnar import Nnar
from densfc_cli.models.positive.growth.trends import Llr, Rcs, Rll, Rsl
from densfc_cli.timeseries.kalman import Projection

MEMBERS = {"llr": Llr(), "rcs": Rcs(), "rsl": Rsl(), "rll": Rll(), "nnar": Nnar(), "nnarll": Nnar(trend=True)}


@dataclass(frozen=True)
class C4(GrowthModel):
    """The average of llr, rcs, rsl and rll, with the variance of their correlated errors (Forstinger 2018)."""

    @property
    def member_names(self) -> list[str]:
        return ["llr", "rcs", "rsl", "rll"]

    def is_overconfident(self, horizon: int) -> bool:
        return any(MEMBERS[member].is_overconfident(horizon) for member in self.member_names)

    def fit_y(self, y: FloatArray, windows: Windows, seed: int) -> Estimates:
        """The members' estimates side by side, each name prefixed with its member's."""
        fits = {member: MEMBERS[member].fit_y(y, windows, seed) for member in self.member_names}
        failures = text_array(len(windows), "")
        for member, fit in fits.items():
            failed = fit.failures != ""
            failures[failed] = f"in {member}, " + fit.failures[failed]
        names = tuple(f"{member}_{name}" for member, fit in fits.items() for name in fit.names)
        return Estimates(names, np.hstack([fit.values for fit in fits.values()]), failures)

    def project(self, y: FloatArray, windows: Windows, estimates: Estimates, horizon: int, seed: int) -> Projection:
        projections = [
            MEMBERS[member].project(y, windows, _estimates_of(member, estimates), horizon, seed)
            for member in self.member_names
        ]
        count = len(projections)
        mean = np.asarray(sum(projection.mean for projection in projections)) / count
        sd = np.sqrt(_variance_of_sum(projections, windows)) / count
        errors = np.mean([projection.errors for projection in projections], axis=0)
        return Projection(mean, sd, errors)


@dataclass(frozen=True)
class Average(C4):
    """The average of any of llr, rcs, rsl, rll, nnar and nnarll (nnar:trend=true), made like c4."""

    members: str = option("rcs+rsl+rll", "two or more of llr, rcs, rsl, rll, nnar and nnarll")

    def __post_init__(self) -> None:
        names = self.member_names
        for name in names:
            if name not in MEMBERS:
                raise OptionError(f"-m average: '{name}' cannot be a member. {suggest(name, MEMBERS)}")
        if len(names) < 2 or len(set(names)) < len(names):
            raise OptionError("-m average: give two or more different members, as in average:members=llr+rcs.")

    @property
    def member_names(self) -> list[str]:
        return [name.strip() for name in self.members.split("+")]


def _variance_of_sum(projections: Sequence[Projection], windows: Windows) -> FloatArray:
    """[step, window]: Σ_i Σ_j sd_i sd_j ρ_ij, with ρ from the days on which every member has an error."""
    is_shared = ~np.isnan([projection.errors for projection in projections]).any(axis=0)
    shared_count = windows.total(is_shared.astype(float))
    members = []
    for projection in projections:
        errors = np.where(is_shared, projection.errors, 0.0)
        centred = np.where(is_shared, errors - windows.spread(windows.total(errors) / shared_count), 0.0)
        # ρ_ij is Σ e_i e_j over the norms of both errors, so each sd is divided by its norm here.
        scale = projection.sd / np.sqrt(windows.total(centred * centred))
        members.append((scale, centred))
    return np.asarray(
        sum(scale_i * scale_j * windows.total(e_i * e_j) for scale_i, e_i in members for scale_j, e_j in members)
    )


def _estimates_of(member: str, estimates: Estimates) -> Estimates:
    prefix = f"{member}_"
    prefixed = [name for name in estimates.names if name.startswith(prefix)]
    names = tuple(name.removeprefix(prefix) for name in prefixed)
    return Estimates(names, estimates.columns(prefixed), estimates.failures)
