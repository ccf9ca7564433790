"""`densfc forecast`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from densfc_cli.backtest.levels import dated_target, usual_model
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.results import Results, backtest
from densfc_cli.base.errors import InputError
from densfc_cli.data.inputs import find_inputs
from densfc_cli.data.options import InputOptions
from densfc_cli.data.series import Series
from densfc_cli.data.tables import stack
from densfc_cli.data.writing import check_outputs
from densfc_cli.models.registry import parse_models
from densfc_cli.pipelines.common import Outcome, for_each_series, settings
from densfc_cli.report.level_text import level_panels
from densfc_cli.report.text import forecast_panels


def run(
    inputs: Sequence[str],
    options: InputOptions,
    model_texts: tuple[str, ...],
    plan: Plan,
    output: str | None,
    densities: str | None,
    params: str | None,
    plot: str | None,
) -> Outcome:
    models = parse_models(model_texts)
    plan.check(models)
    is_level, targets = plan.kind == "level", {}
    options = replace(options, target=plan.target) if is_level else options
    paths = find_inputs(inputs)
    check_outputs([output, densities, params], plot, paths)
    outcome = Outcome(settings(options, plan, models=model_texts))
    gridded: Literal["all", "latest", "none"] = "all" if densities else "latest" if plot and not is_level else "none"

    def work(series: Series) -> Results:
        if is_level:
            targets[series.symbol] = dated_target(series)
        named = models or parse_models((usual_model(series),))
        results = backtest(series, named, plan, gridded, std_errors=bool(params))
        if np.isnan(results.forecasts["mean"]).all():
            raise InputError(
                f"{series.name}: no forecast could be made ({results.forecasts['status'][-1]}).\n"
                f"Check that its {'values' if is_level else 'prices'} move, or pass a longer --window."
            )
        return results

    found = for_each_series(paths, options, outcome, work)
    forecasts = stack([results.forecasts for results in found])
    outcome.complete &= not np.isnan(forecasts["mean"]).any()
    outcome.add_table(output, forecasts)
    if params:
        outcome.add_table(params, stack([results.params for results in found]))
    if not output:
        outcome.panels = (level_panels if is_level else forecast_panels)(forecasts)
    if gridded != "none":
        grids = stack([results.densities for results in found if results.densities is not None])
        outcome.add_table(densities, grids)
    if plot and is_level:
        from densfc_cli.report.level_plots import level_figure

        outcome.add_plot(plot, lambda: level_figure(forecasts, targets))
    elif plot:
        from densfc_cli.report.forecast_plots import forecast_figure

        last = grids.take(np.isin(grids["origin"], [results.forecasts["origin"][-1] for results in found]))
        outcome.add_plot(plot, lambda: forecast_figure(forecasts, last))
    return outcome
