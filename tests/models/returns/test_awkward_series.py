"""Series on which a model's formula, taken as it stands, would give a wrong risk in silence."""

import numpy as np
import pytest
from histories import estimates, run

CALM = np.random.default_rng(0).standard_normal((260, 78)) / np.sqrt(78)  # the true 99% VaR is 2.33


@pytest.mark.parametrize("model", ["ar-rv", "ufp", "ufp:dynamics=moments", "har", "auto", "auto:edition=1"])
def test_risk_does_not_collapse_after_a_burst(model):
    returns = CALM.copy()
    returns[251:254] *= 8
    assert run(model, returns, window=250)["forecasts"]["var_99"].min() > 1.3


@pytest.mark.parametrize("model", ["ufnp", "ufp"])
def test_a_flash_crash_does_not_decide_h(model):
    returns = CALM.copy()
    returns[100, 30:34] += [-15, -15, 15, 15]
    clean, flashed = (estimates(run(model, days, window=250, latest=True))["hurst"] for days in (CALM, returns))
    assert flashed == pytest.approx(clean, abs=0.005)


def test_ufnp_gives_way_where_most_bars_stand_still():
    thin = CALM * (np.random.default_rng(1).random(CALM.shape) < 0.08)
    assert set(run("ufnp", thin, window=250)["forecasts"]["status"]) == {"fallback to ewma: no plausible forecast"}


def test_mfvk_on_single_days_is_not_far_too_narrow():
    assert np.median(run("mfvk:days=1", CALM, window=200)["forecasts"]["sd"]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("model", ["mfvk", "ufnp", "ufp", "ar-rv", "auto", "auto:edition=1"])
def test_a_feed_that_sticks_between_refits_ends_no_run(model):
    returns = CALM[:130].copy()
    returns[80:] = 0.0
    status = run(model, returns, window=40, refit_every=100)["forecasts"]["status"]
    assert status[0] == "ok" and status[-1].startswith("missing")
