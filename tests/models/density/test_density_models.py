"""What holds for every model of densities."""

import numpy as np
import pytest
from histories import bar_returns, numbers

from densfc_cli.backtest.plan import Plan
from densfc_cli.backtest.tables import backtest
from densfc_cli.backtest.targets.density import DensityTarget
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.core.threads import JOBS
from densfc_cli.distributions import periods
from densfc_cli.distributions.periods import Smoothing
from densfc_cli.evaluation.density_results import scored_densities
from densfc_cli.evaluation.density_scores import DENSITY_SCORES
from densfc_cli.market.calendars.frequency import DAILY
from densfc_cli.market.panels.cross_sections import Samples
from densfc_cli.models.registry import MODELS, model_class, parse_models

PLAIN = tuple(name for name in MODELS if model_class(name).target is TargetKind.DENSITY)
VARIANTS = ("coda:standardise=false,scores=var", "lqd:tails=exponential,scores=ets", "hz:components=2,scores=arima")
EVERY = (*PLAIN, *VARIANTS, "skewt-var:width=scale", "skewt-var:form=text")
RETURNS = bar_returns(70)


def run(returns, models=EVERY, smoothing=None, **plan):
    dates = np.busday_offset("2020-01-06", np.arange(len(returns)))
    counts = np.full(len(returns), returns.shape[1])
    samples = Samples("X", "x.csv", dates, counts, returns.flatten(), DAILY, DAILY.after, Remarks())
    plan = Plan(**{"window": 60, "target": "intraday"} | plan)
    models = parse_models(models)
    return backtest(DensityTarget.of(samples, models, plan, smoothing or Smoothing()), models)["forecasts"]


@pytest.fixture(scope="module")
def plain():
    return run(RETURNS)


def test_later_rows_change_no_earlier_forecast_nor_its_grid(plain):
    changed = RETURNS.copy()
    changed[65:] *= 40
    after = run(changed)
    earlier = plain["origin"] <= np.unique(plain["origin"])[5]
    for name in ("grid", "density", "quantiles"):
        np.testing.assert_array_equal(after[name][earlier], plain[name][earlier])
    assert (after["grid"][~earlier, -1] > 5 * plain["grid"][~earlier, -1]).all()
    # The first wide day lies mostly beyond its grid, and is scored all the same.
    surprised = scored_densities([after]).take(after["origin"] == np.unique(after["origin"])[5])
    assert (surprised["observed_beyond"] > 0.3).all() and (surprised["l1"] > 1.5).all()


@pytest.mark.parametrize("factor", [0.01, 30.0])
def test_scaling_the_returns_scales_the_forecast(plain, factor):
    scaled = run(RETURNS * factor)
    np.testing.assert_allclose(scaled["grid"] / factor, plain["grid"], atol=1e-9)
    np.testing.assert_allclose(scaled["density"] * factor, plain["density"], atol=1e-4)


@pytest.mark.parametrize("plan", [{}, {"refit_every": 4, "horizon": 2}])
def test_latest_gives_the_backtests_rows(plan):
    whole = run(RETURNS, **plan)
    latest = run(RETURNS, latest=True, **plan)
    np.testing.assert_array_equal(numbers(latest), numbers(whole)[whole["origin"] == whole["origin"].max()])


def test_the_number_of_jobs_changes_nothing():
    returns = bar_returns(100)
    tables = []
    for jobs in (1, 3):
        token = JOBS.set(jobs)
        tables.append(numbers(run(returns, PLAIN, window=25)))
        JOBS.reset(token)
    np.testing.assert_array_equal(*tables)


def awkward(kind):
    returns = RETURNS[:46].copy()
    if kind == "zeros":
        returns[[20, 41, 43]] = 0
        returns[[20, 41], 3] = 0.01
    elif kind == "negative":
        returns[[20, 41]] = -np.abs(returns[[20, 41]]) - 6
    elif kind == "identical":
        returns[:] = returns[0]
    return returns[:, :5] if kind == "five" else returns


@pytest.mark.parametrize("kind", ["zeros", "negative", "five", "identical"])
@pytest.mark.parametrize("smoothing", [Smoothing(), Smoothing("epanechnikov", "sj", 301)])
def test_every_forecast_is_a_density_and_is_scored(kind, smoothing):
    table = run(awkward(kind), EVERY, smoothing, window=40)
    assert len(table) == 7 * len(EVERY) and (table["density"] >= 0).all()
    np.testing.assert_allclose(np.trapezoid(table["density"], table["grid"]), 1, atol=1e-9)
    known = scored_densities([table]).take(~np.isnan(table["observed"]))
    assert len(known) == 6 * len(EVERY) and np.isfinite([known[name] for name in DENSITY_SCORES]).all()
    if kind == "identical":
        # What lies beyond the grid is missed there, and is too much on it.
        error_on_grid = known["l1"] - 2 * known["observed_beyond"]
        is_parametric = np.char.startswith(known["model"].astype(str), "skewt")
        assert error_on_grid[~is_parametric].max() < 0.02


def test_lqd_keeps_the_location_of_returns_that_never_reach_zero():
    table = run(RETURNS - 50, ("lqd",), latest=True)
    assert table["status"][0] == "ok" and table["median"][0] == pytest.approx(-50, abs=0.1)


def test_the_models_follow_a_moving_density_better_than_its_mean():
    rng = np.random.default_rng(3)
    returns = 2 * np.exp(0.6 * np.sin(np.arange(90) / 8))[:, None] * rng.standard_normal((90, 400))
    models = ("coda:components=3", "lqd", "hz", "skewt-var")
    table = scored_densities([run(returns, (*models, "mean-density"))])
    l1 = {model: np.nanmean(rows["l1"]) for (model,), rows in table.groups("model")}
    assert all(l1[model] < 0.6 * l1["mean-density"] for model in models), l1


def test_each_horizon_is_scored_against_its_own_period():
    table = run(RETURNS, ("last-density",), horizon=3)
    third = table.take(table["horizon"] == 3)
    np.testing.assert_allclose(third["observed"][:-3], RETURNS[62:].mean(axis=1))
    np.testing.assert_allclose(third["mean"], RETURNS[59:].mean(axis=1), atol=1e-3)
    assert (
        np.isnan(third["observed_density"][-3:]).all() and (np.busday_count(third["origin"], third["date"]) == 3).all()
    )


def test_a_forecast_that_leaves_its_grid_is_replaced_and_marked():
    returns = RETURNS[:60] + 3 * np.arange(60)[:, None] + 10
    table = run(returns, ("lqd:scores=ets", "mean-density"), horizon=40, latest=True)
    lqd = table.take(slice(40))
    mean = table.take(slice(40, None))
    assert lqd["status"][0] == "ok" and lqd["status"][-1].startswith("fallback to mean-density: most of the forecast")
    np.testing.assert_array_equal(lqd["density"][-1], mean["density"][-1])


def test_each_periods_density_is_estimated_once(monkeypatch):
    batch_sizes = []
    original = periods.KernelDensities

    def counted(points, counts, bandwidth):
        batch_sizes.append(len(counts))
        return original(points, counts, bandwidth)

    monkeypatch.setattr(periods, "KernelDensities", counted)
    run(RETURNS, PLAIN)
    assert batch_sizes == [len(RETURNS)]
