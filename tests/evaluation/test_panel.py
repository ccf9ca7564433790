"""The statistics of the verdict on many symbols."""

import numpy as np
import pytest
import statsmodels.api as sm
from forecast_tables import assert_size, rejections
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.proportion import proportion_confint

from densfc_cli.core.dates import ONE_DAY
from densfc_cli.evaluation.comparison import gneiting_ranjan, hac_lags
from densfc_cli.evaluation.panel import pooled_rate as rates
from densfc_cli.evaluation.panel.date_sums import DateSums
from densfc_cli.evaluation.panel.entries import Losses
from densfc_cli.evaluation.panel.failures import adjusted_p_values, failure_of, var_record
from densfc_cli.evaluation.panel.ranking import LossTally

DATES = np.datetime64("2020-01-01") + np.arange(2000) * ONE_DAY
VAR_99 = stats.norm.isf(0.01)


def together(rng, days, symbols, correlation):
    """Standard normal [day, symbol], with one common factor."""
    common = rng.standard_normal((days, 1))
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * rng.standard_normal((days, symbols))


def normal_crps(outcome, mean):
    z = outcome - mean
    return z * (2 * stats.norm._cdf(z) - 1) + 2 * stats.norm._pdf(z) - 1 / np.sqrt(np.pi)


def pooled_panel(rng, errors, days=250, symbols=20):
    """Models that miss the mean by these amounts, on symbols correlated by 0.7, of which half are listed late."""
    losses = normal_crps(together(rng, days, symbols, 0.7)[:, :, None], np.array(errors))
    models = tuple("abc"[: len(errors)])
    tally = LossTally()
    for symbol in range(symbols):
        listed = slice(days // 2 * (symbol % 2), days)
        of_symbol = losses[listed, symbol]
        tally.add(str(symbol), DATES[listed], Losses(models, of_symbol / of_symbol.mean()))
    return tally.pooled(list(models)), losses


def breach_sums(hits):
    sums = DateSums.empty(1)
    sums.add(DATES[: len(hits)], hits.sum(axis=1, keepdims=True), hits.shape[1])
    return sums


def failures(observed, var, horizon=1):
    """Of each column of [day, symbol]."""
    records = [var_record("", y < -v, y, v, 0.99, horizon) for y, v in zip(observed.T, var.T, strict=True)]
    adjusted = adjusted_p_values(np.array([record.p_value for record in records]))
    return [failure_of(record, p) for record, p in zip(records, adjusted, strict=True)]


def test_the_statistic_is_statsmodels_driscoll_kraay_on_an_unbalanced_panel():
    rng = np.random.default_rng(0)
    values = together(rng, 300, 7, 0.5) + 0.1
    is_listed = rng.random(values.shape) < np.linspace(0.2, 1, 7)
    tally = LossTally()
    for symbol, rows in enumerate(is_listed.T):
        losses = np.column_stack([values[rows, symbol], np.zeros(rows.sum())]) + 5
        tally.add(str(symbol), DATES[:300][rows], Losses(("a", "b"), losses))
    time, _ = np.nonzero(is_listed)
    options = {"time": time, "maxlags": hac_lags(300), "use_correction": False}
    fit = sm.OLS(values[is_listed], np.ones(len(time))).fit(cov_type="hac-groupsum", cov_kwds=options)
    assert tally.pooled(["a", "b"]).against("b", 1)[0].statistic == pytest.approx(fit.tvalues[0], rel=1e-9)


def test_equal_models_on_correlated_symbols_are_rejected_at_the_level_where_the_naive_test_fails():
    rng = np.random.default_rng(1)
    p_values = []
    naive = []
    for _ in range(300):
        pooled, losses = pooled_panel(rng, [0.1, -0.1])
        p_values.append(pooled.against("a", 1)[1].p_value)
        naive.append(gneiting_ranjan(losses[:, :, 0].T.ravel(), losses[:, :, 1].T.ravel()).p_value)
    assert_size(p_values)
    assert rejections(naive) > 0.4


def test_the_confidence_set_keeps_equal_models_and_drops_a_worse_one():
    rng = np.random.default_rng(2)
    least = [pooled_panel(rng, [0.1, -0.1])[0].set_p_values(1, seed=0).min() for _ in range(150)]
    assert_size(least, level=0.1)
    panels = [pooled_panel(rng, [0.0, 0.4])[0] for _ in range(40)]
    assert rejections([pooled.set_p_values(1, seed=0)[1] for pooled in panels], 0.1) > 0.9
    assert rejections([pooled.against("a", 1)[1].p_value for pooled in panels]) > 0.85


def test_a_rare_model_is_left_out_and_so_is_a_symbol_that_lacks_a_common_one():
    tally = LossTally()
    for symbol, models in enumerate(["abc", "ab", "ab", "ab", "a"]):
        tally.add(str(symbol), DATES[:30], Losses(tuple(models), np.tile([2.0, 1.0, 0.5][: len(models)], (30, 1))))
    pooled = tally.pooled(["c", "b", "a"])
    assert (pooled.models, pooled.symbols) == (["b", "a"], ["0", "1", "2", "3"])
    assert pooled.leads.tolist() == [4, 0] and pooled.sums.means().tolist() == [1, 2]


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_the_pooled_breach_rate_keeps_its_size_when_breaches_fall_together(correlation):
    rng = np.random.default_rng(3)
    hits = [together(rng, 500, 40, correlation) < -VAR_99 for _ in range(400)]
    results = [rates.pooled_rate(breach_sums(each), 0.01, 1) for each in hits]
    assert_size([result.p_value for result in results])
    assert all((result.low < 0.01 < result.high) == (result.p_value > 0.05) for result in results)
    if correlation:
        assert rejections([stats.binomtest(int(each.sum()), each.size, 0.01).pvalue for each in hits[:60]]) > 0.2


def test_the_pooled_breach_rate_finds_a_var_that_is_a_fifth_too_small():
    rng = np.random.default_rng(4)
    panels = (breach_sums(together(rng, 500, 40, 0.5) < -0.8 * VAR_99) for _ in range(50))
    assert rejections([rates.pooled_rate(sums, 0.01, 1).p_value for sums in panels]) > 0.95


def test_copies_of_a_symbol_tell_no_more_than_one():
    hits = np.random.default_rng(5).random((2000, 1)) < 0.05
    result = rates.pooled_rate(breach_sums(np.tile(hits, 50)), 0.05, 1)
    assert result.effective_n == pytest.approx(2000, rel=0.15)
    wilson = proportion_confint(result.rate * result.effective_n, result.effective_n, method="wilson")
    assert (result.low, result.high) == pytest.approx(wilson, rel=0.01)
    assert rates.pooled_rate(breach_sums(np.zeros((100, 50))), 0.01, 1).effective_n == 100


@pytest.mark.parametrize("freedom", [2, 5, 30])
def test_students_law_without_scipy(freedom):
    assert rates._normal_of_t(stats.t.isf(0.025, freedom), freedom) == pytest.approx(1.96, abs=0.03)


def test_adjusted_p_values_are_statsmodels():
    p_values = np.random.default_rng(6).random(200) ** 6
    assert adjusted_p_values(p_values) == pytest.approx(multipletests(p_values, method="fdr_by")[1])


def test_right_vars_of_correlated_symbols_are_seldom_listed_and_wrong_ones_are():
    rng = np.random.default_rng(7)
    var = np.full((1500, 30), VAR_99)
    found = [set(failures(together(rng, 1500, 30, 0.6), var)) for _ in range(60)]
    assert np.mean([bool(each & {"too many", "too few"}) for each in found]) <= 0.05
    var[:, 0] *= 0.7
    var[:, 1] *= 1.8
    assert failures(together(rng, 1500, 30, 0.6), var)[:3] == ["too many", "too few", ""]


def test_no_number_of_symbols_hides_a_gross_failure():
    observed = np.random.default_rng(8).standard_normal(2000)
    var = np.full(2000, VAR_99)

    def failure(observed, var, horizon=1):
        record = var_record("", observed < -var, observed, var, 0.99, horizon)
        return failure_of(record, min(1e6 * record.p_value, 1))

    assert failure(observed, var) == ""
    assert failure(observed, var / 3) == failure(observed, var / 3, horizon=5) == "too many"
    assert failure(np.full(8, -5.0), var[:8]) == "too many"
    assert failure(np.append(observed[:-10], np.full(10, -3.0)), var) == "red zone"
    assert failure(observed[:100], 100 * var[:100]) == "far too wide"
