"""What holds for every model of a positive series, and for each way of forecasting that its keys name."""

from functools import cache

import numpy as np
import pytest
from histories import numbers
from model_variants import POSITIVE_VARIANTS
from positive_series import run, volumes

from densfc_cli.core.threads import JOBS
from densfc_cli.distributions.levels import LEVELS

pytestmark = pytest.mark.parametrize("model", POSITIVE_VARIANTS)
VALUES = volumes(88)
OUTCOME_FREE = ("mean", "sd", "quantiles", "train_mae", "train_mean")


@cache
def plain(model):
    return run(model, VALUES, "all")


def test_later_rows_change_no_earlier_forecast(model):
    changed = np.concatenate((VALUES[:84], 1.5 * volumes(4, seed=2)))
    before = plain(model)["forecasts"]
    after = run(model, changed)["forecasts"]
    for name in OUTCOME_FREE:
        np.testing.assert_array_equal(after[name][:15], before[name][:15])
    assert (after["mean"][15:] != before["mean"][15:]).all()


def test_scaling_the_series_scales_the_forecast(model):
    unscaled = plain(model)["forecasts"]
    scaled = run(model, VALUES * 1e-9)["forecasts"]
    for name in OUTCOME_FREE:
        np.testing.assert_allclose(scaled[name] * 1e9, unscaled[name], rtol=1e-4)
    np.testing.assert_allclose(scaled["log_score"] + np.log(1e-9), unscaled["log_score"], atol=1e-3)


def test_latest_the_jobs_and_a_shorter_horizon_give_the_backtests_rows(model):
    whole = run(model, VALUES, refit_every=5)["forecasts"]
    token = JOBS.set(1)
    latest = run(model, VALUES, latest=True, refit_every=5, horizon=2)["forecasts"]
    JOBS.reset(token)
    np.testing.assert_array_equal(numbers(latest), numbers(whole)[-3:-1])


def test_the_columns_describe_one_positive_distribution(model):
    table = plain(model)["forecasts"]
    grid = plain(model)["densities"]
    assert set(table["status"]) == {"ok"} and (table["quantiles"] > 0).all()
    assert np.isnan([table[name] for name in ("var_95", "var_99", "es_975")]).all()
    steps = np.repeat(np.arange(79, 88), 3) + table["horizon"]
    np.testing.assert_array_equal(table["observed"], np.append(VALUES, [np.nan] * 3)[steps])
    x, pdf = (grid[name].reshape(len(table), -1) for name in ("x", "pdf"))
    np.testing.assert_allclose(np.trapezoid(pdf, x), 1, atol=2e-3)
    np.testing.assert_allclose(np.trapezoid(pdf * x, x), table["mean"], rtol=2e-3)
    for row in np.flatnonzero(steps < 88):
        assert np.interp(table["observed"][row], table["quantiles"][row], LEVELS) == pytest.approx(
            table["pit"][row], abs=2e-3
        )


def test_a_constant_window_is_marked_and_does_not_end_the_run(model):
    table = run(model, np.concatenate((np.full(30, 3e6), VALUES[:30])), window=30, refit_every=10)["forecasts"]
    assert table["status"][0].startswith("missing: ") and np.isnan(table["quantiles"][0]).all()
    present = np.array([not status.startswith("missing") for status in table["status"]])
    assert present[-3:].all() and np.isfinite(table["quantiles"][present]).all()
