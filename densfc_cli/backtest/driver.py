"""The rolling driver: fit, predict, and stand in for what fails."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from densfc_cli.backtest.plan import Schedule
from densfc_cli.backtest.summary import Summary, blank, summarise
from densfc_cli.backtest.targets import target_of
from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray, Windows, blocks, text_array
from densfc_cli.distributions.base import Distribution
from densfc_cli.estimation.estimates import Estimates
from densfc_cli.models.base import Model
from densfc_cli.models.history import History
from densfc_cli.models.registry import parse_model

OK = "ok"
MISSING = -1
_PLAUSIBLE = 100.0  # how many times its window's variance a forecast's may be, or the reverse
_FORECASTS_TOGETHER = 1024
_DAYS_TOGETHER = 1_000_000


@dataclass(frozen=True, eq=False)
class Run:
    """One model's forecasts from a series of origins."""

    stops: IntArray  # the number of returns that each forecast follows
    summary: Summary  # NaN where there is no forecast
    status: Array
    source: IntArray  # forecasts of one source can be made again together; MISSING where there is none
    predict: Callable[[IntArray], Distribution]  # of rows that have one source
    estimates: Estimates  # a row for each refit
    fit_stops: IntArray

    def since(self, stop: int) -> "Run":
        """The forecasts that follow at least so many returns, and all the estimates."""
        cut = int(np.searchsorted(self.stops, stop))
        by_row = {name: getattr(self, name)[cut:] for name in ("stops", "status", "source")}
        summary = {name: values[cut:] for name, values in self.summary.items()}
        return replace(self, **by_row, summary=summary, predict=lambda rows: self.predict(rows + cut))

    def distributions(self, rows: IntArray) -> Iterator[tuple[IntArray, Distribution]]:
        """Those of these rows that have a forecast, in batches."""
        for source in np.unique(self.source[rows]):
            if source != MISSING:
                for part in _batches(rows[self.source[rows] == source], int(self.stops[-1])):
                    yield part, self.predict(part)


def run_model(model: Model, whole: History, schedule: Schedule, horizon: int = 1) -> list[Run]:
    """A run for each horizon from 1, all from the same estimates."""
    # The model is handed no day after the last origin, and none that no window needs.
    first = int(schedule.fits.start.min())
    history = whole.between(first, int(schedule.windows.stop.max()))
    windows, fits = (Windows(w.start - first, w.stop - first) for w in (schedule.windows, schedule.fits))
    target = target_of(whole, schedule.windows)
    later: dict[tuple[bool, bytes], list[Distribution]] = {}

    def predict(rows: IntArray, stands_in: bool, steps: int) -> Distribution:
        by = parse_model(target.stand_in).model if stands_in else model
        assert isinstance(by, Model)
        own = by.fit(history, windows[rows]) if stands_in else estimates.take(schedule.fit_of[rows])
        if steps == 1:
            return by.predict(history, windows[rows], own)
        if (key := (stands_in, rows.tobytes())) not in later:
            later[key] = by.predict_ahead(history, windows[rows], own, horizon)
        return later[key][steps - 2]

    def run(steps: int) -> Run:
        outcomes = target.outcomes(steps)
        summary, source = blank(len(windows)), np.zeros(len(windows), np.int64)

        def predict_own(rows: IntArray) -> Distribution:
            return predict(rows, bool(source[rows[0]]), steps)

        def forecast(rows: IntArray, plausible: float) -> Array:
            """Fill these rows of the summary, and say why some could not be."""
            faults = text_array(len(windows), "")
            for part in _batches(rows, int(windows.lengths.max())):
                found = summarise(predict_own(part), outcomes[part], target.has_losses)
                faults[part] = _faults(found, outcomes[part], target.implausible(found, part, steps, plausible))
                sound = faults[part] == ""
                for name, values in found.items():
                    summary[name][part[sound]] = values[sound]
            return faults[rows]

        reasons = estimates.failures[schedule.fit_of]
        fitted = np.flatnonzero(reasons == "")
        reasons[fitted] = forecast(fitted, _PLAUSIBLE)
        failed = np.flatnonzero(reasons != "")
        source[failed] = 1
        # These are marked in any case, and after a shock without precedent a wide forecast is better than none.
        replaced = forecast(failed, _PLAUSIBLE**2) == ""
        source[failed[~replaced]] = MISSING
        status = text_array(len(windows), OK)
        status[failed] = np.where(
            replaced, f"fallback to {target.stand_in}: " + reasons[failed], "missing: " + reasons[failed]
        )
        return Run(schedule.windows.stop, summary, status, source, predict_own, estimates, schedule.fits.stop)

    # A window that cannot be forecast shows as NaN, and is marked in its status.
    with np.errstate(all="ignore"):
        estimates = model.fit(history, fits)
        return [run(steps) for steps in range(1, horizon + 1)]


def _batches(rows: IntArray, longest_window: int) -> list[IntArray]:
    """Few enough forecasts for their windows to be laid end to end."""
    return [rows[block] for block in blocks(len(rows), min(_DAYS_TOGETHER // longest_window + 1, _FORECASTS_TOGETHER))]


def _faults(summary: Summary, outcomes: FloatArray, implausible: dict[str, BoolArray]) -> Array:
    """What is wrong with each forecast, or ''."""
    finite = np.ones(len(outcomes), bool)
    for name, values in summary.items():
        excused = np.isnan(outcomes) if name in ("pit", "log_score") else False
        finite &= np.isfinite(values).reshape(len(outcomes), -1).all(axis=1) | excused
    faults = text_array(len(outcomes), "")
    for reason, applies in implausible.items():
        faults[applies] = reason
    faults[~finite] = "no plausible forecast"
    return faults
