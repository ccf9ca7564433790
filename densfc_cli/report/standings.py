"""One contest's evaluation tables, read for what every report says of them."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import counted
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.risk import WATCHED
from densfc_cli.evaluation.steps import step_noun
from densfc_cli.evaluation.test_result import TestResult
from densfc_cli.report.cells import LEVEL
from densfc_cli.report.terminal.positive import shown_steps


@dataclass(frozen=True, eq=False)
class Standings:
    tables: dict[str, Table]
    baseline: str
    left_out: int  # dates that only some models forecast
    forecasts: dict[str, Table] = field(default_factory=dict)  # each model's, where they are to be drawn

    @property
    def is_of_densities(self) -> bool:
        return "kld" in self.tables["scores"].columns

    @property
    def is_of_levels(self) -> bool:
        return "mase" in self.tables["scores"].columns

    @property
    def leading(self) -> str:
        """The score that ranks the models."""
        return "kld" if self.is_of_densities else "crps"

    @property
    def target(self) -> str:
        return str(self.tables["scores"]["target"][0])

    @property
    def horizon(self) -> int:
        return int(self.tables["scores"]["horizon"][0])

    @property
    def subject(self) -> str:
        return f"{self.tables['scores']['symbol'][0]}" + f", {self.target}" * (self.target != "return")

    @property
    def name(self) -> str:
        return self.subject + f", horizon {self.horizon}" * (self.horizon > 1)

    @property
    def count(self) -> int:
        return int(self.tables["scores"]["n"][0])

    @cached_property
    def step(self) -> str:
        return step_noun(self.losses(self.baseline))

    @property
    def period(self) -> str:
        dates = self.tables["losses"]["date"]
        return f"{counted(self.count, self.step)}, {dates.min()} to {dates.max()}"

    @cached_property
    def ranked(self) -> list[str]:
        return self.by(self.leading)

    @cached_property
    def scored(self) -> list[str]:
        """The ranked models that have the leading score."""
        return [model for model in self.ranked if not math.isnan(self.score(model, self.leading))]

    @property
    def reference(self) -> str:
        """The baseline, or the best model if the baseline has no score."""
        return self.baseline if self.baseline in self.scored else self.ranked[0]

    def by(self, score: str) -> list[str]:
        """The models from best to worst, and then those without that score."""
        scores = self.tables["scores"]
        return list(scores["model"][np.argsort(scores[score] * (-1 if score == "log_score" else 1), kind="stable")])

    def score(self, model: str, name: str) -> Any:
        return self._row("scores", model=model)[name]

    def change(self, model: str) -> float:
        """Of the leading score from the baseline's, in percent."""
        own, base = (self.score(side, self.leading) for side in (model, self.baseline))
        return float(100 * (own / base - 1)) if base > 0 else math.nan

    def losses(self, model: str) -> Table:
        return self.tables["losses"].take(self.tables["losses"]["model"] == model)

    def cumulative(self) -> dict[str, FloatArray]:
        """The running total of each model's leading score less the reference's; of a single model, its own."""
        losses = {model: self.losses(model)[self.leading] for model in self.scored}
        base = losses.pop(self.reference) if len(losses) > 1 else 0.0
        return {model: np.cumsum(own - base) for model, own in losses.items()}

    def test(self, model: str, name: str, level: float | None = None) -> TestResult:
        """A row of the calibration, risk or economics table."""
        return self._tests.get((model, name, level), TestResult())

    def curve(self, model: str, name: str) -> list[float]:
        """The statistics of a calibration row at all its levels."""
        return [verdict.statistic for key, verdict in self._tests.items() if key[:2] == (model, name)]

    def against_baseline(self, model: str, score: str | None = None) -> TestResult:
        row = self._row("comparisons", model=model, score=score or self.leading)
        return TestResult(*(row[name] for name in TestResult._fields)) if row else TestResult()

    def in_the_set(self, model: str, score: str | None = None) -> dict[str, Any]:
        """The model's row in the confidence set by T_R."""
        return self._row("mcs", model=model, score=score or self.leading, method="T_R")

    def mark(self, model: str, score: str = "crps") -> str:
        """'~' for a figure that is interpolated from quantiles."""
        return "~" * bool(self._row("scores" if score == "log_score" else "risk", model=model)["approximate"])

    def var_fault(self, model: str) -> str:
        """What the record of the 99% VaR speaks against, if anything."""
        if self.test(model, "kupiec", WATCHED).p_value < LEVEL:
            is_high = self.test(model, "breaches", WATCHED).statistic > (1 - WATCHED) * self.count
            return "too often" if is_high else "too seldom"
        if (recent := self.test(model, "basel", WATCHED)).p_value < LEVEL:
            return f"too often of late (Basel {recent.note})"
        return "predictably" if self.test(model, "dynamic_quantile", WATCHED).p_value < LEVEL else ""

    def verdict(self) -> str:
        best, score = self.ranked[0], self.leading.upper()
        if not self.scored:
            return "No model has a CRPS: their quantiles do not take in both quartiles."
        if len(self.scored) == 1:
            text = f"{best} is the only model with a {score}: there is nothing to compare it with."
        else:
            text = f"{best} has the lowest {score}{self._lead()}."
        if fault := self.var_fault(best):
            text += f" Its 99% VaR is breached {fault}."
        if self.is_of_densities and (by_l1 := self.by("l1")[0]) != best:
            text += f" {by_l1} has the lowest L1."
        return text

    def caveats(self) -> list[str]:
        counts = {model: self.score(model, "fallbacks") for model in self.ranked}
        lines = [f"{model}: {counted(count, 'fallback')} among them." for model, count in counts.items() if count]
        if self.left_out:
            lines.append(f"Not scored: {counted(self.left_out, self.step)} that only some models forecast.")
        if any(self.mark(model, "log_score") for model in self.ranked):
            lines.append("~ approximate: interpolated from quantiles.")
        return lines

    def _lead(self) -> str:
        """How the best model stands to the baseline, or to the second if it is the baseline."""
        best = self.ranked[0]
        rival = self.scored[1] if best == self.baseline else self.baseline
        test = self.against_baseline(rival if best == self.baseline else best)
        text = " (by approximate scores)" * bool(self.mark(best) + self.mark(rival))
        if test.note:
            return f"{text}, and cannot be tested against {rival}: {test.note}"
        spelled = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.3f}"
        if test.p_value < LEVEL:
            text += f", and beats {rival} by more than chance ({spelled})"
        else:
            text += f", but its lead over {rival} could be chance ({spelled})"
        kept = sum(bool(self.in_the_set(model)["included"]) for model in self.scored)
        return text + f"; the 90% confidence set keeps {kept} of {len(self.scored)} models" * (len(self.scored) > 2)

    def _row(self, kind: str, **key: str) -> dict[str, Any]:
        """The first row of a table with this key; empty if there is none."""
        table = self.tables[kind]
        rows = np.flatnonzero(np.logical_and.reduce([table[name] == value for name, value in key.items()]))
        return {name: values[rows[0]] for name, values in table.columns.items()} if len(rows) else {}

    @cached_property
    def _tests(self) -> dict[tuple[str, str, float | None], TestResult]:
        return {
            (model, test, None if math.isnan(level) else level): TestResult(*verdict)
            for table in (self.tables[kind] for kind in ("calibration", "risk", "economics"))
            for model, test, level, *verdict in zip(
                *(table[name].tolist() for name in ("model", "test", "level", *TestResult._fields)), strict=True
            )
        }


def by_subject(standings: list[Standings]) -> list[list[Standings]]:
    """Each symbol and target's standings, by horizon."""
    groups = defaultdict(list)
    for own in standings:
        groups[own.subject, own.is_of_levels].append(own)
    return [sorted(group, key=lambda own: own.horizon) for group in groups.values()]


def selected(horizons: list[Standings]) -> list[Standings]:
    """Those that a summary shows: of a positive series' many horizons, the first and the round ones."""
    steps = shown_steps(horizons[-1].horizon)
    return [own for own in horizons if own.horizon in steps or own is horizons[0] or not own.is_of_levels]
