"""`auto`, the default forecast of returns. It may improve from release to release, and an edition never changes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Predict, Specification, option
from densfc_cli.models.history import History
from densfc_cli.models.returns.pretrained import model as pretrained
from densfc_cli.models.returns.pretrained.days import INPUTS
from densfc_cli.models.schedule import Schedule


@dataclass(frozen=True)
class Auto(Specification):
    """The default: networks trained on many assets, which use any ranges, volume, realized variance and events."""

    edition: Literal["1", "2"] = option("2", "1 is the regression of release 0.2.0, fitted to each series")

    supports_multistep = True
    window = None

    @property
    def is_pretrained(self) -> bool:
        return self.edition != "1"

    @property
    def inputs(self) -> tuple[str, ...]:
        return INPUTS if self.is_pretrained else ()

    @property
    def fewest_days(self) -> int:
        return pretrained.FEWEST_DAYS if self.is_pretrained else _first_edition().fewest_days

    @property
    def new_listing_days(self) -> int | None:
        return pretrained.FEWEST_DAYS if self.is_pretrained else None

    @property
    def forgets(self) -> bool:
        return self.is_pretrained

    @property
    def predicts_from_windows(self) -> bool:
        return not self.is_pretrained

    @property
    def trained_until(self) -> np.datetime64 | None:
        return pretrained.TRAINED_UNTIL if self.is_pretrained else None

    def roll(self, history: History, schedule: Schedule, horizon: int) -> tuple[Estimates, Predict]:
        roll = pretrained.roll if self.is_pretrained else _first_edition().roll
        return roll(history, schedule, horizon)


def _first_edition() -> Specification:
    from densfc_cli.models.returns.har.first_edition import FirstEdition  # and so the optimiser, which is slow to load

    return FirstEdition()
