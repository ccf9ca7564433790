"""`fit-acd --horizon`: the steps after the last value, through the rolling driver."""

import dataclasses

import numpy as np

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.record.precision import with_rounded_quantiles
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.dates import with_next_dates
from densfc_cli.backtest.targets.positive import PositiveTarget
from densfc_cli.core.tables import Table
from densfc_cli.market.options import DURATIONS
from densfc_cli.market.series import Series
from densfc_cli.models.history import History
from densfc_cli.models.positive.acd.fit import AcdFit
from densfc_cli.models.positive.acd.forecasters import Acd, LogAcd
from densfc_cli.models.positive.acd.keys import AcdKeys
from densfc_cli.models.registry import LabelledModel


def forecasts_after(series: Series, label: str, model: AcdKeys, fit: AcdFit, horizon: int, seed: int) -> Table:
    target = series.target
    values = fit.observed
    assert target is not None
    if target.kind == DURATIONS and fit.pieces:
        # Each path would have a clock of its own, and a few events barely move it.
        model = _without_trend(model)
        values = fit.adjusted * fit.trend[-1]
        series.remarks.notes.append(f"the forecasts hold the daily pattern at its last value, {fit.trend[-1]:.3g} s")
    if getattr(model, "transform", "none") != "none":
        series.remarks.notes.append(f"{label}: the transform applies to the forecasts, and not to the other tables")
    dates = target["date"] if "date" in target.columns else np.full(len(values), "NaT", "M8[D]")
    has_calendar = "date" in target.columns and "timestamp" not in target.columns
    dates = with_next_dates(series, dates, horizon) if has_calendar else np.pad(dates, (0, horizon), "edge")
    plan = Plan("expanding", latest=True, seed=seed, horizon=horizon, target=target.kind, first_window=len(values))
    history = History(values.astype(float), dates, seed=seed)
    positive = PositiveTarget(series.symbol, series.name, series.remarks, plan, history, "value")
    return with_rounded_quantiles(backtest(positive, [LabelledModel(label, model)]))["forecasts"]


def _without_trend(model: AcdKeys) -> AcdKeys:
    family = LogAcd if model.log else Acd
    return family(**{key.name: getattr(model, key.name) for key in dataclasses.fields(family)})
