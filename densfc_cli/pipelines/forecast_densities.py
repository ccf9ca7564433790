"""`densfc forecast --target intraday` and `--target cross-section`."""

from collections.abc import Sequence
from typing import Any

from densfc_cli.backtest.densities import backtest_densities
from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.results import Results
from densfc_cli.data.cross_sections import Samples, intraday_samples, read_cross_section
from densfc_cli.data.inputs import find_inputs
from densfc_cli.data.options import InputOptions
from densfc_cli.data.tables import stack
from densfc_cli.data.writing import check_outputs
from densfc_cli.distributions.periods import Smoothing
from densfc_cli.models.registry import parse_models
from densfc_cli.pipelines.common import Outcome, for_each_series, log, settings
from densfc_cli.report.density_text import next_density_panels


def run(
    inputs: Sequence[str],
    options: InputOptions,
    model_texts: tuple[str, ...],
    plan: Plan,
    output: str | None,
    densities: str | None,
    params: str | None,
    plot: str | None,
    given_smoothing: dict[str, Any],
) -> Outcome:
    models, smoothing = parse_models(model_texts), Smoothing(**given_smoothing)
    plan.check(models)
    paths = find_inputs(inputs)
    check_outputs([output, densities, params], plot, paths)
    outcome = Outcome(settings(options, plan, smoothing, models=model_texts))

    def work(samples: Samples) -> Results:
        return backtest_densities(samples, models, plan, smoothing, bool(densities))

    if plan.target == "intraday":
        found = for_each_series(paths, options, outcome, lambda series: work(intraday_samples(series)))
    else:
        samples = read_cross_section(paths, options)
        found = [work(samples)]
        for say, texts in ((log.info, samples.remarks.notes), (log.warning, samples.remarks.warnings)):
            for text in dict.fromkeys(texts):
                say("%s: %s", samples.symbol, text)
    forecasts = stack([results.forecasts for results in found])
    outcome.add_table(output, forecasts)
    outcome.add_table(params, stack([results.params for results in found]))
    if densities:
        outcome.add_table(densities, stack([results.densities for results in found if results.densities]))
    if not output:
        outcome.panels = next_density_panels(forecasts)
    if plot:
        from densfc_cli.report.density_plots import forecast_figure

        outcome.add_plot(plot, lambda: forecast_figure(forecasts))
    return outcome
