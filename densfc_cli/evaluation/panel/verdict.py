"""The verdict on all symbols of one target and horizon, gathered one symbol at a time."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from densfc_cli.core.arrays import Array, DateArray
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.confidence_set import SET_LEVEL
from densfc_cli.evaluation.kinds import SCORING, Scoring
from densfc_cli.evaluation.panel.date_sums import DateSums
from densfc_cli.evaluation.panel.entries import Entry, is_logarithmic
from densfc_cli.evaluation.panel.failures import FAILURES, TEST_LEVEL, VarRecord, adjusted_p_values, failure_of
from densfc_cli.evaluation.panel.pooled_rate import pooled_rate
from densfc_cli.evaluation.panel.ranking import LossTally, PooledLosses
from densfc_cli.evaluation.scores import as_loss
from densfc_cli.evaluation.significance import TestResult
from densfc_cli.io.forecasts.risk_columns import tail_rate

_FAILURE_COUNTS = {failure: failure.replace(" ", "_") for failure in FAILURES}
_COLUMNS: dict[str, dict[str, type]] = {
    "panel_ranking": {
        **{"score": object, "model": object, "rank": int, "symbols": int, "dates": int, "n": int},
        **{"mean": float, "leads": float, "baseline": object, "difference": float},
        **{"statistic": float, "p_value": float, "set_p_value": float, "included": bool},
        **{"note": object, "approximate": bool},
    },
    "panel_risk": {
        **{"model": object, "level": float, "symbols": int, "n": int, "exceptions": int},
        **{"rate": float, "low": float, "high": float, "effective_n": float, "p_value": float},
        **{"rejected": int, "by_chance": float},
        **dict.fromkeys(_FAILURE_COUNTS.values(), int),
        **{"note": object, "approximate": bool},
    },
    "panel_failures": {
        **{"symbol": object, "model": object, "level": float, "failure": object},
        **{"n": int, "exceptions": int, "expected": float, "days_without_var": int, "last_250": float},
        **{"worst_loss": float, "p_value": float, "adjusted_p_value": float, "approximate": bool},
    },
}
PANEL_TABLES = tuple(_COLUMNS)

_Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Verdict:
    target: str
    horizon: int
    scoring: Scoring
    symbols: list[str]
    constant_symbols: list[str]  # those of them that are not ranked, as their outcomes never vary
    models: list[str]
    dates: DateArray  # on which some symbol is scored
    tables: dict[str, Table]  # each of PANEL_TABLES
    leading: PooledLosses | None  # of the score that ranks the models, if any model has it
    counts: Counter[tuple[str, str]]  # as in an Entry
    left_out: int


class Tally:
    """It holds sums by date and a few figures for each symbol, and never a symbol's days."""

    def __init__(self, first: Entry) -> None:
        self.target = first.target
        self.horizon = first.horizon
        self.scoring = SCORING[first.kind]
        self.symbols: list[str] = []
        self.constant_symbols: list[str] = []
        self.models: dict[str, None] = {}
        self.calendars: Counter[bytes] = Counter()  # the symbols that have each set of common days
        self.losses: dict[str, LossTally] = defaultdict(LossTally)
        self.exceptions: dict[tuple[str, float], DateSums] = defaultdict(lambda: DateSums.empty(1))
        self.records: dict[tuple[str, float], list[VarRecord]] = defaultdict(list)
        self.approximate: dict[tuple[str, bool], set[str]] = defaultdict(set)  # the symbols of which that is so
        self.counts: Counter[tuple[str, str]] = Counter()
        self.left_out = 0

    def add(self, entry: Entry) -> None:
        self.symbols.append(entry.symbol)
        if entry.is_constant:
            self.constant_symbols.append(entry.symbol)
        self.models |= dict.fromkeys(entry.models)
        self.calendars[entry.dates.tobytes()] += 1
        for score, losses in entry.losses.items():
            self.losses[score].add(entry.symbol, entry.dates, losses)
        for key, exceptions in entry.exceptions.items():
            self.exceptions[key].add(exceptions.dates, exceptions.is_exception[:, None])
            self.records[key].append(exceptions.record)
        for model_and_use in entry.approximate:
            self.approximate[model_and_use].add(entry.symbol)
        self.counts += entry.counts
        self.left_out += entry.left_out

    def verdict(self, preferred_baseline: str, seed: int) -> Verdict:
        models = list(self.models)
        dates, overlap = self._dates_and_overlap()
        pooled = {score: tally.pooled(models) for score, tally in self.losses.items()}
        rows: dict[str, list[_Row]] = {name: [] for name in PANEL_TABLES}
        for score, losses in pooled.items():
            rows["panel_ranking"] += self._ranking_rows(score, losses, preferred_baseline, overlap, seed)
        for model, level in sorted(self.records, key=lambda key: (models.index(key[0]), key[1])):
            failures = self._failure_rows(model, level)
            rows["panel_failures"] += failures
            rows["panel_risk"].append(self._risk_row(model, level, failures, overlap))
        rows["panel_failures"].sort(key=_gravest_first)
        tables = {name: self._table(name, _COLUMNS[name], rows[name]) for name in PANEL_TABLES}
        leading = pooled.get(self.scoring.leading)
        return Verdict(
            self.target,
            self.horizon,
            self.scoring,
            self.symbols,
            self.constant_symbols,
            models,
            dates,
            tables,
            leading,
            self.counts,
            self.left_out,
        )

    def _dates_and_overlap(self) -> tuple[DateArray, int]:
        """All symbols' dates, and how many of them the median symbol's outcome spans.

        Ten days of a stock are fourteen dates, if a coin is among the symbols.
        """
        calendars = [np.frombuffer(days, "M8[D]") for days in self.calendars]
        dates = calendars[0]
        for days in calendars[1:]:
            dates = np.union1d(dates, days)
        spans = []
        for days in calendars:
            places = np.searchsorted(dates, days)
            is_long = len(days) > self.horizon
            spans.append(np.median(places[self.horizon :] - places[: -self.horizon]) if is_long else self.horizon)
        return dates, int(np.median(np.repeat(spans, list(self.calendars.values()))))

    def _ranking_rows(self, score: str, losses: PooledLosses, preferred: str, overlap: int, seed: int) -> list[_Row]:
        """From the best model to the worst."""
        baseline = preferred if preferred in losses.models else losses.models[0]
        mean_losses = losses.sums.means()
        means = as_loss(score, mean_losses)
        if score == "rmsse":
            means = np.sqrt(means)  # its losses are squares
        baseline_mean = means[losses.models.index(baseline)]
        with np.errstate(divide="ignore", invalid="ignore"):
            differences = means - baseline_mean if is_logarithmic(score) else means / baseline_mean - 1
        tests = losses.against(baseline, overlap)
        tests[losses.models.index(baseline)] = losses.sums.shortage(overlap) or TestResult()
        set_p_values = losses.set_p_values(overlap, seed)
        is_approximate = any(
            self.approximate[model, score == "log_score"].intersection(losses.symbols) for model in losses.models
        )
        return [
            {
                "score": score,
                "model": losses.models[column],
                "rank": 1 + int((mean_losses < mean_losses[column]).sum()),
                "symbols": len(losses.symbols),
                "dates": len(losses.sums.dates),
                "n": losses.sums.total_count,
                "mean": means[column],
                "leads": losses.leads[column],
                "baseline": baseline,
                "difference": differences[column] if np.isfinite(differences[column]) else math.nan,
                **tests[column]._asdict(),
                "set_p_value": set_p_values[column],
                "included": not set_p_values[column] <= SET_LEVEL,
                "approximate": is_approximate,
            }
            for column in np.argsort(mean_losses, kind="stable")
        ]

    def _failure_rows(self, model: str, level: float) -> list[_Row]:
        records = self.records[model, level]
        adjusted = adjusted_p_values(np.array([record.p_value for record in records]))
        return [
            {
                **record._asdict(),
                "model": model,
                "level": level,
                "failure": failure,
                "n": record.days,
                "expected": tail_rate(level) * record.days,
                "last_250": record.recent,
                "adjusted_p_value": adjusted_p_value,
                "approximate": record.symbol in self.approximate[model, False],
            }
            for record, adjusted_p_value in zip(records, adjusted, strict=True)
            if (failure := failure_of(record, adjusted_p_value))
        ]

    def _risk_row(self, model: str, level: float, failures: list[_Row], overlap: int) -> _Row:
        records = self.records[model, level]
        exceptions = self.exceptions[model, level]
        failure_counts = Counter(row["failure"] for row in failures)
        return {
            "model": model,
            "level": level,
            "symbols": len(records),
            "n": exceptions.total_count,
            "exceptions": sum(record.exceptions for record in records),
            **pooled_rate(exceptions, tail_rate(level), overlap)._asdict(),
            "rejected": sum(record.p_value < TEST_LEVEL for record in records),
            "by_chance": TEST_LEVEL * len(records),
            **{column: failure_counts[failure] for failure, column in _FAILURE_COUNTS.items()},
            "approximate": bool(self.approximate[model, False]),
        }

    def _table(self, name: str, types: Mapping[str, type], rows: Sequence[_Row]) -> Table:
        columns: dict[str, Array] = {
            column: np.array([row[column] for row in rows], dtype) for column, dtype in types.items()
        }
        return Table.of(name, {"target": self.target, "horizon": self.horizon} | columns)


def _gravest_first(row: _Row) -> tuple[float, int, float, float]:
    # The p-values of the worst records underflow to zero.
    return -row["level"], FAILURES.index(row["failure"]), row["p_value"], -row["exceptions"] / row["n"]
