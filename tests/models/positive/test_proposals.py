"""Estimating functions, the local block bootstrap and Shapiro-Wilk, against closed forms and known truths."""

import numpy as np
import pytest
from positive_series import arma, latest
from scipy import special, stats

from densfc_cli.core.arrays import Windows
from densfc_cli.core.errors import OptionError
from densfc_cli.models.positive.acd import sinh_arcsinh
from densfc_cli.models.positive.acd.diagnostics import shapiro_wilk
from densfc_cli.models.positive.acd.estimating_functions import optimal_weights
from densfc_cli.models.positive.acd.fit import fit_acd
from densfc_cli.models.positive.acd.keys import AcdKeys, LogAcdKeys
from densfc_cli.models.positive.acd.local_blocks import mean_block_length, recent_count
from densfc_cli.models.registry import parse_model

TRUTH = (0.5, 0.15, 0.75)


def acd(errors):
    """The last axis is time."""
    omega, alpha, beta = TRUTH
    x = np.empty_like(errors)
    psi = omega / (1 - alpha - beta)
    for t in range(errors.shape[-1]):
        x[..., t] = psi * errors[..., t]
        psi = omega + alpha * x[..., t] + beta * psi
    return x


def test_the_weight_is_zero_for_gamma_errors_at_its_bound_for_log_normal_ones_and_between_for_weibulls():
    levels = (np.arange(200_000) + 0.5) / 200_000
    laws = (stats.gamma(3), stats.lognorm(0.5), stats.weibull_min(0.5))
    logs = np.log([law.ppf(levels) for law in laws]).ravel()
    # ε = E² / 2 for an exponential E, so Var ε = 5, Var ln ε = 4 π² / 6 and their covariance is 2 (ψ(3) - ψ(1)).
    covariance = 2 * (special.digamma(3) - special.digamma(1))
    of_weibull = (5 - covariance) / (5 + 4 * np.pi**2 / 6 - 2 * covariance)
    weights = optimal_weights(logs, Windows.between(200_000 * np.arange(4)))
    assert weights == pytest.approx([0, 0.95, of_weibull], abs=0.005)


@pytest.mark.parametrize("family", [AcdKeys, LogAcdKeys])
def test_the_estimates_are_a_root_of_the_plain_estimating_function(family):
    x = acd(np.random.default_rng(0).weibull(0.6, 3000) / special.gamma(1 + 1 / 0.6))
    (weight,) = optimal_weights(np.log(fit_acd(family(), x).residuals), Windows.whole(len(x)))

    def log_psi(parameters):
        omega, alpha, beta = parameters
        z, states = (np.log(x), [np.log(x.mean())]) if family.log else (x, [x.mean()])
        for value in z[:-1]:
            states.append(omega + alpha * value + beta * states[-1])
        return np.array(states) if family.log else np.log(states)

    def standardised_function(keys):
        parameters = fit_acd(keys, x).estimates.values[0, :3]
        logs = np.log(x) - log_psi(parameters)
        slopes = np.array([log_psi(parameters + step) - log_psi(parameters - step) for step in 1e-6 * np.eye(3)])
        terms = slopes * ((1 - weight) * (np.exp(logs) - 1) + weight * (logs - logs.mean()))
        return np.abs(terms.sum(axis=1)) / np.sqrt((terms**2).sum(axis=1))

    assert standardised_function(family(estimator="ef")).max() < 0.002
    assert standardised_function(family()).max() > 0.02


def test_estimating_functions_beat_the_exponential_fit_on_log_normal_errors_and_know_their_error():
    x = acd(np.random.default_rng(1).lognormal(-0.5, 1, (120, 2000))).ravel()
    windows = Windows.between(2000 * np.arange(121))
    by_ml, by_ef = (AcdKeys(estimator=name).likelihoods()[0].fit(x, windows) for name in ("ml", "ef"))
    assert np.mean((by_ef["alpha1"] - TRUTH[1]) ** 2) < 0.8 * np.mean((by_ml["alpha1"] - TRUTH[1]) ** 2)
    assert np.median(by_ef.values[:, :3], axis=0) == pytest.approx(TRUTH, rel=0.06)
    assert by_ef.std_errors(np.arange(120))[:, 1].mean() == pytest.approx(by_ef["alpha1"].std(), rel=0.15)


def test_the_block_length_of_an_autoregression_is_the_closed_forms():
    """G / g = 2 φ / (1 - φ²) for an AR(1)."""
    lengths = [mean_block_length(arma(20_000, ar=0.5, ma=0, seed=seed)) for seed in range(5)]
    assert np.mean(lengths) == pytest.approx((20_000 * (1 / 0.75) ** 2) ** (1 / 3), rel=0.1)
    assert mean_block_length(arma(2000, ar=0, ma=0)) < 3
    assert mean_block_length(np.ones(100)) == 1


def test_all_residuals_are_kept_unless_their_spread_has_changed():
    samples = np.random.default_rng(0).standard_normal((100, 1000))
    assert np.mean([recent_count(sample) == 1000 for sample in samples]) >= 0.95
    samples[:, 700:] *= 2
    assert max(recent_count(sample) for sample in samples) <= 200


def test_local_blocks_forecast_the_latest_spread_and_single_draws_the_windows():
    sd = np.where(np.arange(1500) < 1000, 0.1, 0.4)
    values = 50 * np.exp(sd * np.random.default_rng(0).standard_normal(1500))

    def log_sd(keys):
        forecasts, estimates = latest(f"log-acd:dist=lognormal,q=0,{keys}", values)
        return np.sqrt(np.log1p((forecasts["sd"] / forecasts["mean"]) ** 2)), estimates

    assert log_sd("method=bootstrap")[0] == pytest.approx(np.sqrt(np.mean(sd**2)), rel=0.15)
    chosen, estimates = log_sd("method=local-block")
    assert chosen == pytest.approx(0.4, rel=0.2) and estimates["recent"] <= 400
    given, estimates = log_sd("method=local-block,recent=500,block=4")
    assert given == pytest.approx(0.4, rel=0.08) and (estimates["recent"], estimates["block"]) == (500, 4)


def test_draws_from_the_empirical_law_are_the_bootstrap():
    values = acd(np.random.default_rng(0).exponential(size=300))
    by_law, _ = latest("acd:method=law,dist=empirical", values)
    np.testing.assert_array_equal(by_law["quantiles"], latest("acd", values)[0]["quantiles"])


def test_shapiro_wilk_is_scipys_and_keeps_its_size_and_power_on_long_samples():
    rng = np.random.default_rng(0)
    sample = rng.standard_normal(300)
    assert shapiro_wilk(1e-30 * sample) == pytest.approx(tuple(stats.shapiro(sample)), rel=1e-4)
    assert 0.01 <= np.mean([shapiro_wilk(rng.standard_normal(12_000))[1] < 0.05 for _ in range(200)]) <= 0.09
    assert shapiro_wilk(rng.standard_t(8, 12_000))[1] < 0.001


def test_the_transform_by_shapiro_wilk_beats_a_grid_around_it_and_jarque_beras():
    y = np.sinh((np.arcsinh(np.random.default_rng(0).standard_normal(800)) - 0.3) / 0.75)
    whole = Windows.whole(800)

    def statistic(parameters):
        return stats.shapiro(sinh_arcsinh.transform(y, whole, parameters)).statistic

    best = sinh_arcsinh.fit_by_shapiro_wilk(y, whole)
    steps = [(0, 0, epsilon, delta) for epsilon in (-0.01, 0, 0.01) for delta in (-0.01, 0.01)]
    assert statistic(best) > max(statistic(sinh_arcsinh.fit(y, whole)), *(statistic(best + step) for step in steps))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("acd:estimator=ef,dist=weibull", "drop dist=weibull"),
        ("log-acd:estimator=ef,method=kalman", "estimator=ef"),
        ("acd:recent=100", "method=local-block"),
        ("acd:method=local-block,recent=5", "50 or more"),
        ("semi-log-acd:adaptive=true,smoother=spline", "smoother=spline"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(text, words):
    with pytest.raises(OptionError, match=words):
        parse_model(text)
