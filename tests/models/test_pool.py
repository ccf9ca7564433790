from dataclasses import replace

import numpy as np
import pytest
from histories import bar_returns, numbers, run_models, series_of
from scipy import optimize, stats

from densfc_cli.backtest.plan import Plan
from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.models.registry import parse_models
from densfc_cli.models.returns.garch.garch import Garch

RETURNS = bar_returns(200)
MEMBERS = ("ewma:decay=0.7,as=quick", "ar-rv")


def tables(*models, series=None, **plan):
    results = run_models(series or series_of(RETURNS), models, Plan(**{"window": 60} | plan))
    params = {model: table for (model,), table in results["params"].groups("model")}
    return [table for _, table in results["forecasts"].groups("model")], params


def pooled(rule, **options):
    (*members, pool), params = tables(*MEMBERS, f"pool:members=quick+ar-rv,weights={rule},as=pool", **options)
    columns = {name: np.column_stack([member[name] for member in members]) for name in ("mean", "sd", "log_score")}
    return columns, pool, params["pool"]["value"].reshape(-1, 2)


def test_a_pool_of_normals_is_their_mixture():
    members, pool, weights = pooled("log")
    laws = stats.norm(members["mean"], members["sd"])
    y = pool["observed"][:, None]
    np.testing.assert_allclose(pool["pit"], (weights * laws.cdf(y)).sum(axis=1), rtol=1e-12)
    np.testing.assert_allclose(pool["log_score"], np.log((weights * laws.pdf(y)).sum(axis=1)), rtol=1e-12)
    np.testing.assert_allclose((weights * laws.cdf(-pool["var_99"][:, None])).sum(axis=1), 0.01, rtol=1e-9)


@pytest.mark.parametrize("rule", ["equal", "log", "crps"])
def test_the_papers_rules_use_the_day_before_alone(rule):
    members, pool, weights = pooled(rule)
    z = (pool["observed"][:, None] - members["mean"]) / members["sd"]
    crps = members["sd"] * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    merit = {"equal": np.ones_like(z), "log": np.exp(members["log_score"]), "crps": 1 / crps}[rule][:-1]
    np.testing.assert_allclose(weights, [[0.5, 0.5], *(merit / merit.sum(axis=1, keepdims=True))], atol=1e-4)


def test_optimal_weights_maximise_the_log_score_of_the_last_window():
    members, _, weights = pooled("optimal")
    assert (weights[:20] == 0.5).all()
    for row in (20, 59, 100, 140):
        past = np.exp(members["log_score"][max(row - 60, 0) : row])
        best = optimize.minimize_scalar(lambda w, f: -np.log(f @ [w, 1 - w]).sum(), bounds=(0, 1), args=(past,))
        assert weights[row, 0] == pytest.approx(best.x, abs=1e-4)


def test_a_member_is_fitted_once_and_its_rows_do_not_change(monkeypatch):
    (alone,), params_alone = tables("garch", latest=True, refit_every=7)
    calls = []
    fit = Garch.fit
    monkeypatch.setattr(Garch, "fit", lambda *arguments: calls.append(1) or fit(*arguments))
    pools = ("pool:members=garch+hs,weights=optimal", "pool:members=g+ewma,weights=log")
    (shared, *_), params = tables("garch", *pools, "garch:as=g", latest=True, refit_every=7)
    assert len(calls) == 1
    np.testing.assert_array_equal(numbers(shared), numbers(alone))
    np.testing.assert_array_equal(params["garch"]["value"], params_alone["garch"]["value"])


def test_a_members_fallback_shows_in_the_pools_status():
    series = series_of(RETURNS)
    series.daily["rv"][150] = np.nan
    members, pool, _ = pooled("equal", series=series)
    assert np.flatnonzero(pool["status"] != "ok").tolist() == [91]
    assert pool["status"][91] == "fallback to ewma: in ar-rv, no plausible forecast"
    assert pool["log_score"][91] == pytest.approx(np.log(np.exp(members["log_score"][91]).mean()))


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ("garch", "two or more"),
        ("hs+hs", "two or more"),
        ("hs+quik", "Did you mean 'quick'"),
        ("hs+garch:ar=0", "as=LABEL"),
        ("hs+pool", "is a pool itself"),
    ],
)
def test_wrong_members_name_the_fix(members, words):
    with pytest.raises(OptionError, match=words):
        parse_models((*MEMBERS, f"pool:members={members}"))


def test_a_member_that_lacks_its_data_is_named_with_its_pool():
    daily = replace(series_of(RETURNS), bars=None)
    with pytest.raises(InputError, match=r"(?s)ufnp needs intraday bars.*ufnp is a member of both\. Name others"):
        tables("pool:members=ewma+ufnp,as=both", series=daily)
