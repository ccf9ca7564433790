import json

import numpy as np
import pandas as pd
import pytest
from forecast_tables import assert_size, figures, market, rejections
from scipy import stats

from densfc_cli.core.tables import Table
from densfc_cli.evaluation.calibration import MARGINAL_LEVELS, calibration, days_won
from densfc_cli.evaluation.pit_tests import POWERS, berkowitz, hong_li


def p_values(pit):
    return [berkowitz(pit).p_value, *(result.p_value for result in hong_li(pit, 0))]


@pytest.mark.parametrize("sample", ["iid_uniform", "spy_static_normal"])
def test_the_statistics_are_the_references(reference, sample):
    folder = reference / "reference"
    pit = pd.read_csv(folder / "pit_samples.csv")[sample].to_numpy()
    formula = json.loads((folder / "hongli_formula.json").read_text())["results"][sample]
    *moments, omnibus = (result.statistic for result in hong_li(pit, 0))
    np.testing.assert_allclose(moments, [formula[f"M({i},{j})"] for i, j in POWERS], atol=1e-8)
    assert omnibus == pytest.approx(formula["W"], abs=1e-3)
    # rugarch takes the mean and the variance from all days, where the conditional likelihood leaves out the first.
    rugarch = json.loads((folder / "rugarch_pit_tests.json").read_text())["results"][sample]["Berkowitz"]
    assert berkowitz(pit).statistic == pytest.approx(rugarch["LR"], abs=5e-3)
    assert berkowitz(pit).p_value == pytest.approx(rugarch["LRp"], abs=1e-3)


def test_size():
    assert_size([p_values(pit) for pit in np.random.default_rng(1).random((1000, 100))])


def test_the_shortened_simulation_serves_a_longer_sample():
    assert_size([p_values(pit) for pit in np.random.default_rng(2).random((300, 800))])


def test_power():
    z = np.random.default_rng(3).standard_normal((30, 801))
    narrow = rejections([p_values(pit) for pit in stats.norm.cdf(1.25 * z[:, 1:])])
    assert narrow[0] > 0.95 and narrow[-1] > 0.95
    # Mild dependence is for the other tests to find: W spreads its attention over the whole square.
    assert rejections([p_values(pit) for pit in stats.norm.cdf(0.96 * z[:, 1:] + 0.28 * z[:, :-1])])[:-1].min() > 0.9


def test_extreme_pits_give_finite_answers_or_a_reason():
    pit = np.random.default_rng(4).random(100)
    pit[[5, 50]] = 0, 1
    assert np.isfinite([result[:2] for result in (berkowitz(pit), *hong_li(pit, 0))]).all()
    assert hong_li(0.5 + 1e-4 * pit, 0)[-1].p_value < 0.001
    assert {result.note for result in (berkowitz(np.ones(100)), *hong_li(np.ones(100), 0))} == {"the PIT does not vary"}


def test_descriptive_figures_equal_their_plain_versions():
    observed, scale = market(100)
    results = calibration(Table.of("forecasts", figures(observed, 0.8 * scale)), 1, 0)
    law = stats.t(5, scale=0.8 * scale)
    for level in (0.5, 0.9):
        low, high = law.interval(level)
        assert results["coverage", level].statistic == pytest.approx(np.mean((low < observed) & (observed < high)))
        assert results["width", level].statistic == pytest.approx(np.mean(high - low), rel=2e-4)
    assert results["pit_histogram", 0.1].statistic == np.mean(observed < law.ppf(0.1))
    for level, x in zip(MARGINAL_LEVELS, np.quantile(observed, MARGINAL_LEVELS), strict=True):
        assert results["marginal", level].statistic == pytest.approx(
            law.cdf(x).mean() - np.mean(observed <= x), abs=1e-4
        )
    assert days_won(np.array([[1.0, 2, 3], [1, 1, 3], [5, 4, 6]])).tolist() == [1.5, 1.5, 0]


@pytest.mark.parametrize("shift", [0.0, 0.2, 1.0])
def test_berkowitzs_p_value_is_scipys_chi_squared(shift):
    ratio, p_value, _ = berkowitz(stats.norm.cdf(np.random.default_rng(5).standard_normal(200) + shift))
    assert p_value == pytest.approx(stats.chi2.sf(ratio, 3), rel=1e-10, abs=0)
