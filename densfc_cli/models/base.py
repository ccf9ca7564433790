"""What a model is given, and what it gives back."""

from abc import ABC, abstractmethod
from dataclasses import field
from typing import Any, ClassVar, Literal

from densfc_cli.core.arrays import BoolArray, FloatArray, Windows
from densfc_cli.distributions.base import Distribution
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.history import History

Kind = Literal["return", "level", "density"]  # of what a model forecasts
Needs = Literal["daily returns", "realized variance", "bars", "a positive series"]


class Specification:
    """A frozen dataclass whose fields are the keys of `-m name:key=value`."""

    target: ClassVar[Kind] = "return"
    needs: ClassVar[Needs] = "daily returns"
    supports_multistep: ClassVar[bool] = False  # whether it forecasts beyond one step
    window: ClassVar[int | None] = 1000  # the most days that it uses by default; None for all

    @property
    def measures(self) -> tuple[str, ...]:
        """The realized measures that it needs besides `rv`: the one that its key `measure` names, if it has one."""
        return () if (name := getattr(self, "measure", "rv")) == "rv" else (name,)

    @property
    def fewest_days(self) -> int:
        """The shortest window that it accepts."""
        return 20

    def is_overconfident(self, horizon: int) -> bool:
        """Whether the error of an extrapolated trend, which the intervals leave out, is known to matter."""
        return False


class Model(Specification, ABC):
    """Neither method may let a window's result depend on the days outside it, or on the other windows."""

    def fit(self, history: History, windows: Windows) -> Estimates:
        """Estimate the parameters on each window."""
        return Estimates.of(len(windows), {})

    @abstractmethod
    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        """The distribution of the return after each window, from estimates that may be older than it.

        A window that allows no forecast gets a distribution of NaN.
        """

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        """The same for horizons 2 to `horizon`, if the model `supports_multistep`. Returns are summed."""
        raise NotImplementedError


class Combination(Specification, ABC):
    """Mixes the forecasts of the models that `members` names, joined by '+'."""

    supports_multistep = True
    members: str

    @abstractmethod
    def memory(self, window: int) -> int:
        """How many of the members' past forecasts a day's weights draw on."""

    @abstractmethod
    def weigh(self, log_scores: FloatArray, crps: FloatArray, past: Windows) -> tuple[FloatArray, BoolArray]:
        """The weights from each range of the members' scores [day, member], and whether they are the rule's own."""


def option(default: Any, about: str, within: tuple[float, float] | None = None) -> Any:
    """A model's key: its default, a line for `densfc models`, and for a number its range."""
    return field(default=default, metadata={"about": about, "within": within})
