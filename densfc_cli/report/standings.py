"""The evaluation tables of one symbol, target and horizon, in which every report looks its figures up."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.evaluation.kinds import SCORING, Scoring
from densfc_cli.evaluation.risk import HEADLINE_CONFIDENCE
from densfc_cli.evaluation.scores import as_loss
from densfc_cli.evaluation.significance import TestResult
from densfc_cli.evaluation.steps import step_noun
from densfc_cli.report.selection import shown_steps


@dataclass(frozen=True, eq=False)
class Standings:
    kind: TargetKind
    tables: dict[str, Table]
    baseline: str
    left_out: int  # dates that only some models forecast
    forecasts: dict[str, Table] = field(default_factory=dict)  # each model's, where they are to be drawn
    skipped: dict[str, int] = field(default_factory=dict)  # each model's outcomes without a forecast or a VaR

    @property
    def scoring(self) -> Scoring:
        return SCORING[self.kind]

    @property
    def symbol(self) -> str:
        return str(self.tables["scores"]["symbol"][0])

    @property
    def key(self) -> tuple[str, str, int]:
        return self.symbol, self.target, self.horizon

    @property
    def is_abridged(self) -> bool:
        return "losses" not in self.tables

    def abridged(self) -> "Standings":
        """With only the figures of a row of the ranking, so that those of thousands of symbols fit in memory."""
        tables = self.tables
        kept_rows = {
            "comparisons": tables["comparisons"]["score"] == self.scoring.leading,
            "mcs": tables["mcs"]["score"] == self.scoring.leading,
            "calibration": tables["calibration"]["test"] == "berkowitz",
            "risk": np.isnan(tables["risk"]["level"]) | (tables["risk"]["level"] == HEADLINE_CONFIDENCE),
            "economics": np.zeros(len(tables["economics"]), bool),
        }
        kept = {name: tables[name].take(rows) for name, rows in kept_rows.items()}
        return replace(self, tables=kept | {"scores": tables["scores"]}, forecasts={})

    @property
    def target(self) -> str:
        return str(self.tables["scores"]["target"][0])

    @property
    def horizon(self) -> int:
        return int(self.tables["scores"]["horizon"][0])

    @property
    def series_name(self) -> str:
        """The symbol, and the target unless that is the return."""
        return self.symbol if self.scoring.is_return else f"{self.symbol}, {self.target}"

    @property
    def name(self) -> str:
        return f"{self.series_name}, horizon {self.horizon}" if self.horizon > 1 else self.series_name

    @property
    def count(self) -> int:
        """The number of forecasts that each model is scored on."""
        return int(self.tables["scores"]["n"][0])

    @cached_property
    def step(self) -> str:
        """What a step is called, such as 'day'."""
        return "step" if self.is_abridged else step_noun(self.losses(self.baseline))

    @property
    def period(self) -> str:
        dates = self.tables["losses"]["date"]
        return f"{counted(self.count, self.step)}, {dates.min()} to {dates.max()}"

    @property
    def models(self) -> list[str]:
        """The models in the order of the files."""
        return list(self.tables["scores"]["model"])

    @cached_property
    def ranked(self) -> list[str]:
        return self.ranked_by(self.scoring.leading)

    @cached_property
    def scored(self) -> list[str]:
        """The ranked models that have the leading score."""
        return [model for model in self.ranked if not math.isnan(self.score(model, self.scoring.leading))]

    @property
    def reference(self) -> str:
        """The baseline, or the best model if the baseline has no score."""
        return self.baseline if self.baseline in self.scored else self.ranked[0]

    @property
    def risk_levels(self) -> list[float]:
        """The confidences of the VaRs that were backtested, from the highest down."""
        return sorted({level for _, test, level in self._tests if test == "breaches" and level}, reverse=True)

    @property
    def has_gaps(self) -> bool:
        """Whether the Basel test counts days that the other figures leave out."""
        return any(test == "exceptions" for _, test, _ in self._tests)

    def breach_share(self, model: str, confidence: float) -> float:
        """The share of days in breach. Where a model has gaps, that of exceptions on all the days of the period."""
        if exceptions := self._row("risk", model=model, test="exceptions", level=confidence):
            return float(exceptions["statistic"] / exceptions["n"])
        return self.test(model, "breaches", confidence).statistic / self.count

    def ranked_by(self, score: str) -> list[str]:
        """The models from best to worst, and then those without that score."""
        scores = self.tables["scores"]
        return list(scores["model"][np.argsort(as_loss(score, scores[score]), kind="stable")])

    def score(self, model: str, name: str) -> Any:
        return self._row("scores", model=model)[name]

    def change_from_baseline(self, model: str) -> float:
        """How far the model's leading score lies above the baseline's, in percent."""
        score = self.score(model, self.scoring.leading)
        baseline_score = self.score(self.baseline, self.scoring.leading)
        return float(100 * (score / baseline_score - 1)) if baseline_score > 0 else math.nan

    def losses(self, model: str) -> Table:
        return self.tables["losses"].take(self.tables["losses"]["model"] == model)

    def cumulative_differences(self) -> dict[str, FloatArray]:
        """The running total of each model's leading score less the reference's; of a single model, of its score."""
        losses = {model: self.losses(model)[self.scoring.leading] for model in self.scored}
        reference_loss = losses.pop(self.reference) if len(losses) > 1 else 0.0
        return {model: np.cumsum(loss - reference_loss) for model, loss in losses.items()}

    def test(self, model: str, name: str, level: float | None = None) -> TestResult:
        """A row of the calibration, risk or economics table."""
        return self._tests.get((model, name, level), TestResult())

    def curve(self, model: str, name: str) -> list[float]:
        """The statistics of a calibration row at all its levels."""
        return [
            result.statistic
            for (row_model, test, _), result in self._tests.items()
            if (row_model, test) == (model, name)
        ]

    def against_baseline(self, model: str, score: str | None = None) -> TestResult:
        row = self._row("comparisons", model=model, score=score or self.scoring.leading)
        return TestResult(row["statistic"], row["p_value"], row["note"]) if row else TestResult()

    def set_membership(self, model: str, score: str | None = None) -> dict[str, Any]:
        """The model's row in the confidence set by T_R."""
        return self._row("mcs", model=model, score=score or self.scoring.leading, method="T_R")

    def survives_set(self, model: str, score: str) -> bool:
        """Whether the confidence set was tested, and holds the model."""
        membership = self.set_membership(model, score)
        return bool(membership["included"] and not membership["note"])

    def set_size(self) -> int:
        """The number of models in the confidence set by the leading score."""
        return sum(bool(self.set_membership(model)["included"]) for model in self.ranked)

    def mark(self, model: str, score: str = "crps") -> str:
        """'~' if the model's score is interpolated from quantiles."""
        # A late outcome makes only the log score approximate. The scores table counts that; the risk table does not.
        table_name = "scores" if score == "log_score" else "risk"
        return "~" if self._row(table_name, model=model)["approximate"] else ""

    @property
    def has_approximate_scores(self) -> bool:
        return any(self.mark(model, "log_score") for model in self.ranked)

    def _row(self, table_name: str, **key: object) -> dict[str, Any]:
        """The first row of a table with this key; empty if there is none."""
        table = self.tables[table_name]
        rows = np.flatnonzero(np.logical_and.reduce([table[name] == value for name, value in key.items()]))
        return {name: values[rows[0]] for name, values in table.columns.items()} if len(rows) else {}

    @cached_property
    def _tests(self) -> dict[tuple[str, str, float | None], TestResult]:
        """The results by model, test and level."""
        results = {}
        for table_name in ("calibration", "risk", "economics"):
            table = self.tables[table_name]
            columns = (table[name].tolist() for name in ("model", "test", "level", "statistic", "p_value", "note"))
            for model, test, level, statistic, p_value, note in zip(*columns, strict=True):
                results[model, test, None if math.isnan(level) else level] = TestResult(statistic, p_value, note)
        return results


def by_series(all_standings: list[Standings]) -> list[list[Standings]]:
    """For each symbol and target, the standings of its horizons in rising order."""
    groups = defaultdict(list)
    for standings in all_standings:
        groups[standings.series_name, standings.scoring.has_accuracy].append(standings)
    return [sorted(group, key=lambda standings: standings.horizon) for group in groups.values()]


def shown_horizons(horizons: list[Standings]) -> list[Standings]:
    """Those that a summary shows: of a positive series' many horizons, the first and the round ones."""
    first, *later = horizons
    if not first.scoring.has_accuracy:
        return horizons
    steps = shown_steps(horizons[-1].horizon)
    return [first, *(standings for standings in later if standings.horizon in steps)]
