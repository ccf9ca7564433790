"""What holds for every registered model of returns, and for every value of its keys that names a variant."""

import sys

import numpy as np
import pytest
from histories import bar_returns, numbers, run
from model_variants import RETURN_VARIANTS

from densfc_cli.core.arrays import Windows, blocks
from densfc_cli.core.threads import JOBS
from densfc_cli.distributions.levels import LEVELS

RETURNS = bar_returns()
OUTCOME_FREE = ("mean", "sd", "var_99", "es_975", "quantiles")


# On windows this short, a range says so little of the variance that realgarch marks some fits as beyond its limit.
# test_on_ranges.py holds it to the contract on longer ones.
VARIANTS = [variant for variant in RETURN_VARIANTS if variant != "realgarch:measure=parkinson"]


@pytest.fixture(scope="module", params=VARIANTS)
def model(request):
    return request.param


@pytest.fixture(scope="module")
def results(model):
    return run(model, RETURNS, "all")


def test_later_rows_change_no_earlier_forecast(model, results):
    changed = RETURNS.copy()
    changed[135:] = 5 * bar_returns(seed=2)[135:]
    before, after, cut = results["forecasts"], run(model, changed)["forecasts"], run(model, RETURNS[:135])["forecasts"]
    for name in OUTCOME_FREE:
        np.testing.assert_array_equal(after[name][:16], before[name][:16])
        np.testing.assert_array_equal(cut[name], before[name][:16])
    assert (after["sd"][16:] != before["sd"][16:]).all()


@pytest.mark.parametrize("factor", [0.01, 30.0])
def test_scaling_the_returns_scales_the_forecast(model, results, factor):
    plain, scaled = results["forecasts"], run(model, RETURNS * factor)["forecasts"]
    for name in OUTCOME_FREE:
        np.testing.assert_allclose(scaled[name] / factor, plain[name], rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(scaled["log_score"] + np.log(factor), plain["log_score"], atol=1e-4)


@pytest.mark.parametrize("plan", [{}, {"refit_every": 7, "window": 130}])
def test_latest_and_start_give_the_backtests_rows(model, results, plan):
    whole = (run(model, RETURNS, **plan) if plan else results)["forecasts"]
    latest = run(model, RETURNS, latest=True, **plan)["forecasts"]
    late = run(model, RETURNS, start=whole["date"][-9].item(), **plan)["forecasts"]
    np.testing.assert_array_equal(numbers(latest), numbers(whole)[-1:])
    np.testing.assert_array_equal(numbers(late), numbers(whole)[-9:])


def test_the_number_of_jobs_and_the_size_of_their_pieces_change_nothing(model, results, monkeypatch):
    def halves(length, size):
        return blocks(length, min(size, max(length // 2 + 1, 2)))

    for name, module in list(sys.modules.items()):
        if name.startswith("densfc_cli.") and hasattr(module, "thread_map") and hasattr(module, "blocks"):
            monkeypatch.setattr(module, "blocks", halves)
    for cutter in ("batches", "shares"):
        monkeypatch.setattr(Windows, cutter, lambda windows, size=0: halves(len(windows), len(windows) + 1))
    token = JOBS.set(3)
    table = run(model, RETURNS)["forecasts"]
    JOBS.reset(token)
    np.testing.assert_array_equal(numbers(table), numbers(results["forecasts"]))


def test_the_columns_describe_one_distribution(results):
    table, grid = results["forecasts"], results["densities"]
    assert set(table["status"]) == {"ok"}
    np.testing.assert_allclose(table["observed"][:-1], RETURNS.sum(axis=1)[120:])
    assert np.isnan([table[name][-1] for name in ("observed", "pit", "log_score")]).all()
    assert (table["es_99"] > table["var_99"]).all() and (table["var_99"] > table["var_95"]).all()
    x, pdf = (grid[name].reshape(len(table), -1) for name in ("x", "pdf"))
    np.testing.assert_allclose(np.trapezoid(pdf, x), 1, atol=1e-3)
    for row in range(len(table) - 1):
        level = np.interp([table["observed"][row], -table["var_975"][row]], table["quantiles"][row], LEVELS)
        np.testing.assert_allclose(level, [table["pit"][row], 0.025], atol=2e-3)


def test_flat_days_give_no_nan_and_no_collapse(model, results):
    returns = RETURNS.copy()
    returns[[60, 125, 126]] = 0.0
    returns[140] = np.eye(returns.shape[1])[3] * 1e-3
    table, plain = run(model, returns)["forecasts"], results["forecasts"]
    assert np.isfinite(numbers(table)[:-1]).all() and set(table["status"]) == {"ok"}
    assert (table["var_99"] > 0.5 * plain["var_99"]).all()


def test_a_series_that_stops_moving_is_marked_and_does_not_end_the_run(model):
    returns = np.vstack((np.zeros((125, RETURNS.shape[1])), RETURNS))
    table = run(model, returns, refit_every=3)["forecasts"]
    assert table["status"][0].startswith("missing: ") and np.isnan(table["quantiles"][0]).all()
    assert table["status"][-1] == "ok"
    present = np.array([not status.startswith("missing") for status in table["status"]])
    assert np.isfinite(table["quantiles"][present]).all() and np.isnan(table["var_99"][~present]).all()
