"""Forecasts lined up for comparison: the models of one symbol, target and horizon, on their common days."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray
from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import Table
from densfc_cli.evaluation.accuracy import ACCURACY_SCORES, with_accuracy
from densfc_cli.evaluation.density_results import comparable
from densfc_cli.evaluation.density_scores import DENSITY_SCORES
from densfc_cli.evaluation.interpolation import EXACT, LATE_OUTCOME, QUANTILES_ONLY
from densfc_cli.evaluation.scores import CONFIDENCES, SCORES, WEIGHTS, crps, fz0, quantile_loss

CONTEST_KEY = ("symbol", "target", "horizon")


@dataclass(frozen=True, eq=False)
class AlignedForecasts:
    key: dict[str, Any]
    entries: dict[str, Table]  # each model's forecasts with their scores, row for row on the same days
    left_out: int  # days with an outcome that only some models forecast
    absent: list[str]  # models without a single forecast that has an outcome

    @property
    def dates(self) -> DateArray:
        return next(iter(self.entries.values()))["date"] if self.entries else np.empty(0, "M8[D]")

    @property
    def is_of_densities(self) -> bool:
        return any("density" in table.columns for table in self.entries.values())

    @property
    def is_of_levels(self) -> bool:
        """Whether the target is a positive series, with training scales."""
        return any("mase" in table.columns for table in self.entries.values())

    @property
    def scores(self) -> tuple[str, ...]:
        """Those by which models are compared. The first also ranks them."""
        if self.is_of_levels:
            return (*WEIGHTS, "log_score", *ACCURACY_SCORES)
        return DENSITY_SCORES if self.is_of_densities else SCORES

    def loss(self, model: str, score: str) -> FloatArray:
        """The score, turned so that lower is better: the log score is the one that needs it."""
        if score == "rmsse":
            return self.entries[model][score] ** 2
        return self.entries[model][score] * (-1 if score == "log_score" else 1)

    def is_approximate(self, model: str, uses_density: bool) -> bool:
        """Whether a figure of this model rests on interpolation. `uses_density` if it needs the log score or PIT."""
        return bool((self.entries[model]["basis"] >= (LATE_OUTCOME if uses_density else QUANTILES_ONLY)).any())


def contests(forecasts: Table) -> Iterator[AlignedForecasts]:
    """Rows are matched on the day forecast, since other tools' files need not give the origin."""
    for values, rows in forecasts.groups(*CONTEST_KEY):
        key = dict(zip(CONTEST_KEY, values, strict=True))
        models = list(dict.fromkeys(rows["model"]))
        order = np.lexsort((rows["basis"], rows["date"]))
        rows = rows.take(order[(rows["made"] & ~np.isnan(rows["observed"]))[order]])
        _check_outcomes(key["symbol"], rows)
        present = {model: _each_once(key["symbol"], model, table) for (model,), table in rows.groups("model")}
        common = reduce(np.intersect1d, [table["date"] for table in present.values()], np.unique(rows["date"]))
        entries = {m: _scored(present[m].take(np.isin(present[m]["date"], common))) for m in models if m in present}
        absent = [model for model in models if model not in present]
        if any("density" in table.columns for table in entries.values()):
            entries = comparable(entries)
        yield AlignedForecasts(key, with_accuracy(entries), len(np.unique(rows["date"])) - len(common), absent)


def agree(a: FloatArray, b: FloatArray, is_foreign: BoolArray) -> BoolArray:
    """Whether outcomes are the same. Other tools round theirs, so those may differ by a thousandth of a usual one."""
    usual = float(np.abs(b).mean()) if len(b) else 0.0
    return np.asarray(np.abs(a - b) <= 1e-6 * np.abs(b) + np.where(is_foreign, 1e-3, 1e-8) * usual)


def _scored(table: Table) -> Table:
    if "density" in table.columns:
        return table
    observed = table["observed"]
    scores = crps(table["quantiles"], observed)
    for name, confidence in CONFIDENCES.items():
        var, es = table[f"var_{name}"], table[f"es_{name}"]
        scores[f"quantile_loss_{name}"] = quantile_loss(var, observed, 1 - confidence)
        scores[f"fz0_{name}"] = fz0(var, es, observed, 1 - confidence)
    return Table(table.kind, table.columns | scores)


def _each_once(symbol: str, model: str, table: Table) -> Table:
    """Of a day's copies, the first, which is the most exact."""
    again = np.flatnonzero(table["date"][1:] == table["date"][:-1]) + 1
    if len(again):
        figures = np.column_stack([table["quantiles"], *(table[f"var_{name}"] for name in CONFIDENCES)])
        slack = np.where(table["basis"][again] == EXACT, 0, 1e-4 * table["sd"][again])[:, None]
        if (differs := (np.abs(figures[again] - figures[again - 1]) > np.nan_to_num(slack)).any(axis=1)).any():
            raise InputError(
                f"{symbol} has two different forecasts of '{model}' for {table['date'][again[differs][0]]}.\n"
                "Pass one of the files, or give each run a label of its own with -m MODEL:as=LABEL."
            )
    return table.take(np.delete(np.arange(len(table)), again))


def _check_outcomes(symbol: str, rows: Table) -> None:
    """`rows` are in order of date."""
    first, observed = np.searchsorted(rows["date"], rows["date"]), rows["observed"]
    if len(wrong := np.flatnonzero(~agree(observed, observed[first], rows["basis"] == QUANTILES_ONLY))):
        row, other = wrong[0], first[wrong[0]]
        raise InputError(
            f"{symbol}: the outcome of {rows['date'][row]} is {observed[other]:.6g} for '{rows['model'][other]}' "
            f"and {observed[row]:.6g} for '{rows['model'][row]}'.\n"
            "Forecast both from the same data, with the same calendar, "
            f"{'as log returns in percent' if rows['target'][0] == 'return' else 'in the same units'}."
        )
