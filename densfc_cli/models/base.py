"""The interface of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import field
from typing import Any, ClassVar, Literal

import numpy as np

from densfc_cli.core.arrays import BoolArray, FloatArray, IntArray, Windows
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.distributions.base import Distribution
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.estimation.limits import Limit, within_limits
from densfc_cli.models.history import History
from densfc_cli.models.schedule import Schedule

Needs = Literal["daily returns", "realized variance", "bars", "a positive series"]
# From some rows of a schedule and a number of steps ahead, to those forecasts.
Predict = Callable[[IntArray, int], Distribution]


class Specification:
    """Whatever `-m` can name: a frozen dataclass whose fields are the keys of `-m name:key=value`.

    `densfc models` prints the first paragraph of its docstring.
    """

    target: ClassVar[TargetKind] = TargetKind.RETURN
    needs: ClassVar[Needs] = "daily returns"
    supports_multistep: ClassVar[bool] = False
    window: ClassVar[int | None] = 1000  # the most days that it uses by default; None for all

    @property
    def new_listing_days(self) -> int | None:
        """After how many days it forecasts a new listing, if it need not wait for a backtest's first window."""
        return None

    @property
    def forgets(self) -> bool:
        """Whether a false return fades from its forecasts within months, and does not stay for a whole window."""
        return False

    @property
    def predicts_from_windows(self) -> bool:
        """Whether predicting may lay the windows' days end to end, so that long ones must come few at a time."""
        return True

    @property
    def trained_until(self) -> np.datetime64 | None:
        """The last day of the data that its weights were trained on, if it comes with any."""
        return None

    @property
    def inputs(self) -> tuple[str, ...]:
        """What it reads in `History.inputs` besides `rv`, `bars` and `still`: realized measures or daily columns.

        By default, the measure that its key `measure` names, if it has that key.
        """
        measure = getattr(self, "measure", "rv")
        return () if measure == "rv" else (measure,)

    @property
    def fewest_days(self) -> int:
        """The shortest window that it accepts."""
        return 20

    def applies_to(self, kind: TargetKind) -> bool:
        return kind is self.target

    def is_overconfident(self, horizon: int) -> bool:
        """Whether the error of an extrapolated trend, which the intervals leave out, is known to matter."""
        return False

    def roll(self, history: History, schedule: Schedule, horizon: int) -> tuple[Estimates, Predict]:
        """The estimates of every refit, and the function that gives the forecasts. The driver calls nothing else."""
        raise NotImplementedError


class Model(Specification, ABC):
    """A model of one number a step. No window's result may depend on the days outside it, or on the other windows."""

    @property
    def limits(self) -> tuple[Limit, ...]:
        """A fit whose estimates lie beyond one of these has failed."""
        return ()

    def fit(self, history: History, windows: Windows) -> Estimates:
        """Estimate the parameters on each window."""
        return Estimates.of(len(windows), {})

    @abstractmethod
    def predict(self, history: History, windows: Windows, estimates: Estimates) -> Distribution:
        """The distribution of the value after each window, from estimates that may be older than it.

        A window that allows no forecast gets a distribution of NaN.
        """

    def predict_ahead(
        self, history: History, windows: Windows, estimates: Estimates, horizon: int
    ) -> list[Distribution]:
        """The same for horizons 2 to `horizon`, if the model `supports_multistep`. Returns are summed."""
        raise NotImplementedError

    def windows_to_filter(self, schedule: Schedule, estimates: Estimates) -> Windows:
        """The days that each forecast runs over, given a row of estimates for each."""
        return schedule.windows

    def roll(self, history: History, schedule: Schedule, horizon: int) -> tuple[Estimates, Predict]:
        estimates = within_limits(self.fit(history, schedule.fits), self.limits)
        later_steps: dict[bytes, list[Distribution]] = {}  # by rows: one simulation gives all their horizons

        def predict(rows: IntArray, steps: int) -> Distribution:
            parameters = estimates.take(schedule.fit_of[rows])
            windows = self.windows_to_filter(schedule.take(rows), parameters)
            if steps == 1:
                return self.predict(history, windows, parameters)
            key = rows.tobytes()
            if key not in later_steps:
                later_steps[key] = self.predict_ahead(history, windows, parameters, horizon)
            return later_steps[key][steps - 2]

        return estimates, predict


class Combination(Specification, ABC):
    """Mixes the forecasts of the models that `members` names, joined by '+'. It has none of its own to roll."""

    supports_multistep = True
    members: str

    def applies_to(self, kind: TargetKind) -> bool:
        return kind is not TargetKind.DENSITY

    @abstractmethod
    def memory(self, window: int) -> int:
        """How many of the members' past forecasts a day's weights draw on."""

    @abstractmethod
    def weigh(self, log_scores: FloatArray, crps: FloatArray, past: Windows) -> tuple[FloatArray, BoolArray]:
        """The weights from each range of the members' scores [day, member], and whether their search converged."""


def option(default: Any, about: str, within: tuple[float, float] | None = None) -> Any:
    """A model's key: its default, a line for `densfc models`, and for a number its range."""
    return field(default=default, metadata={"about": about, "within": within})
