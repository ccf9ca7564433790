"""Which scores and tests apply to each kind of target."""

from dataclasses import dataclass

from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.evaluation.accuracy import ACCURACY_SCORES
from densfc_cli.evaluation.density_scores import DENSITY_SCORES
from densfc_cli.evaluation.scores import SCORES, WEIGHTS


@dataclass(frozen=True)
class Scoring:
    compared: tuple[str, ...]  # the scores by which models are tested against each other
    averaged: tuple[str, ...] = SCORES  # the columns of the scores table; all single numbers share theirs, null or not
    is_density: bool = False  # the outcome is a curve, so it has no PIT and no test of calibration
    is_return: bool = False  # VaR and ES are backtested, and the forecasts are traded on
    has_accuracy: bool = False  # MASE and the like are added, and the horizons are shown together

    @property
    def leading(self) -> str:
        """The score that ranks the models."""
        return self.compared[0]


_WITH_ACCURACY = (*WEIGHTS, "log_score", *ACCURACY_SCORES)

SCORING = {
    TargetKind.RETURN: Scoring(SCORES, is_return=True),
    TargetKind.POSITIVE: Scoring(_WITH_ACCURACY, has_accuracy=True),
    TargetKind.DENSITY: Scoring(DENSITY_SCORES, averaged=DENSITY_SCORES, is_density=True),
    TargetKind.OTHER: Scoring(SCORES),
    TargetKind.SCALED_RETURN: Scoring(_WITH_ACCURACY, is_return=True, has_accuracy=True),
}
