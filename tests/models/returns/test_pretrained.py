"""The pretrained `auto`, on simulated days whose true risk is known."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import special

from densfc_cli.core.dates import ONE_WEEK
from densfc_cli.models.returns.pretrained import network
from densfc_cli.models.returns.pretrained.averages import Tracks, average_so_far, averages, averages_at, decay_of
from densfc_cli.models.returns.pretrained.days import EVENT_KINDS, Days
from densfc_cli.models.returns.pretrained.inputs import Inputs
from densfc_cli.models.returns.pretrained.model import TRAINED_UNTIL, forecast_days

SD = 2.5
OPTIONAL = ("overnight", "to_high", "to_low", "volume", "rv")


def simulated(count=1500, seed=0, volatility=0.15):
    """Days of 40 moves each, and their true standard deviations."""
    rng = np.random.default_rng(seed)
    log_sd = np.zeros(count)
    for day in range(1, count):
        log_sd[day] = 0.96 * log_sd[day - 1] + volatility * rng.standard_normal()
    sd = SD * np.exp(log_sd)
    moves = sd[:, None] * rng.standard_normal((count, 40)) * np.sqrt([0.22] + [0.02] * 39)
    path = moves.cumsum(axis=1)
    returns = path[:, -1]
    dates = np.busday_offset("2016-01-04", np.arange(count))
    ranges = path.max(axis=1) - returns, path.min(axis=1) - returns
    volume = 1e6 * np.exp(0.5 * log_sd + 0.2 * rng.standard_normal(count))
    no_events = np.zeros(count, bool)
    rv = (moves[:, 1:] ** 2).sum(axis=1)
    return Days(dates, returns, moves[:, 0], *ranges, volume, rv, no_events, no_events), sd


def without(days, *names):
    return replace(days, **{name: np.full(len(days), np.nan) for name in names})


def paths(days, origins, horizon=1):
    flags = np.pad([getattr(days, kind) for kind in EVENT_KINDS], ((0, 0), (0, horizon)))
    origins = np.asarray(origins)
    return forecast_days(days, origins, flags[:, origins[:, None] + 1 + np.arange(horizon)])


def sds(days, origins, horizon=1):
    return paths(days, origins, horizon).law(horizon).sd()


DAYS, TRUE_SD = simulated()
CALM = without(simulated(volatility=0)[0], *OPTIONAL)
ORIGINS = np.arange(250, len(DAYS) - 1)


def test_the_averages_are_pandas():
    values = DAYS.returns[:200]
    for half_life, ours in zip((1.5, 40), averages(values, (1.5, 40)), strict=True):
        np.testing.assert_allclose(ours, pd.Series(values).ewm(halflife=half_life).mean())
    is_known = values > 0
    theirs = pd.Series(values).where(is_known).ewm(halflife=9, ignore_na=True).mean().fillna(0)
    np.testing.assert_allclose(average_so_far(values[is_known], np.cumsum(is_known), 9), theirs)


def test_averages_at_some_origins_are_those_of_every_day():
    series = np.column_stack((DAYS.returns, DAYS.rv))
    origins = np.array([0, 5, 5, 700, len(DAYS) - 1])
    cases = (1, 0, 0.0), (0, 1.5, 0.0), (1, 600, 100.0)
    columns, half_lives, priors = zip(*cases, strict=True)
    tracks = Tracks(np.array(columns, np.uint64), np.array([decay_of(h) for h in half_lives]), np.array(priors))
    expected = [averages(series[:, column], (half_life,), prior)[0, origins] for column, half_life, prior in cases]
    np.testing.assert_allclose(averages_at(series, origins, tracks), expected, rtol=1e-12)


@pytest.mark.parametrize("name", ["day", "path"])
def test_the_kernel_is_the_plain_network(name):
    with np.load(network.WEIGHTS_FILE) as file:
        one = SimpleNamespace(**{key.split(".")[1]: file[key].astype(float) for key in file if f"{name}." in key})
    x = np.random.default_rng(0).standard_normal((7, len(one.centre)))
    members = []
    for member in range(len(one.first)):
        hidden = x @ one.first[member].T + one.first_bias[member]
        hidden = (hidden * special.expit(hidden)) @ one.second[member].T + one.second_bias[member]
        members.append((hidden * special.expit(hidden)) @ one.last[member].T)
    expected = x @ one.linear.T + one.bias + np.mean(members, axis=0)
    inputs = one.centre + one.spread * x
    np.testing.assert_allclose(network.ensemble(name, np.float64)(inputs), expected, atol=1e-10)
    # Single precision has seven digits, and sums of some hundred terms lose one.
    np.testing.assert_allclose(network.ensemble(name)(inputs), expected, atol=5e-6)


def test_the_weights_are_small_of_these_inputs_and_from_before_the_cut_off():
    inputs = Inputs.of(DAYS, ORIGINS[:1], dict.fromkeys(EVENT_KINDS, np.zeros(1, bool)))
    with np.load(network.WEIGHTS_FILE) as stored:
        assert tuple(stored["inputs"]) == inputs.names
        assert stored["last_day"] <= TRAINED_UNTIL == np.datetime64("2015-12-31")
    assert network.WEIGHTS_FILE.stat().st_size < 1_000_000


def test_each_further_input_brings_the_forecast_nearer_the_truth():
    views = without(DAYS, *OPTIONAL), without(DAYS, "rv"), DAYS
    closes, ranges, realized = (np.std(np.log(sds(days, ORIGINS) / TRUE_SD[ORIGINS + 1])) for days in views)
    assert realized < ranges < 0.9 * closes


def test_no_later_day_and_no_other_origin_changes_a_bit():
    days = replace(DAYS, reports=np.arange(len(DAYS)) % 63 == 5)
    origins = np.array([19, 20, 300, 382, 383, 900])
    together = paths(days, origins, 5)
    for row, origin in enumerate(origins):
        ahead = np.array([[getattr(days, kind)[origin + 1 : origin + 4]] for kind in EVENT_KINDS])
        alone = forecast_days(days.take(slice(origin + 1)), np.array([origin]), ahead)
        np.testing.assert_array_equal(alone.log_slopes[:, 0], together.log_slopes[:3, row])
        np.testing.assert_array_equal(alone.means[:, 0], together.means[:3, row])


def test_the_units_of_returns_and_volume_do_not_matter():
    moves = {name: 0.003 * getattr(DAYS, name) for name in ("returns", "overnight", "to_high", "to_low")}
    scaled = replace(DAYS, **moves, rv=0.003**2 * DAYS.rv, volume=7 * DAYS.volume)
    np.testing.assert_allclose(sds(scaled, ORIGINS[::50], 10), 0.003 * sds(DAYS, ORIGINS[::50], 10), rtol=1e-9)


@pytest.mark.parametrize("factor", [np.nan, 0.0, 1e-4, 1e4])
def test_a_realized_variance_that_breaks_counts_as_missing(factor):
    later = np.arange(len(DAYS)) >= 700
    broken = sds(replace(DAYS, rv=np.where(later, factor * DAYS.rv, DAYS.rv)), ORIGINS)
    ratios = broken / sds(without(DAYS, "rv"), ORIGINS)
    assert np.abs(np.log(ratios[ORIGINS > 900])).max() < 0.15
    np.testing.assert_array_equal(broken[ORIGINS < 700], sds(DAYS, ORIGINS[ORIGINS < 700]))


def test_inputs_that_come_and_go_lie_between_none_and_all():
    is_missing = np.random.default_rng(1).random(len(DAYS)) < 0.3
    patchy = replace(DAYS, **{name: np.where(is_missing, np.nan, getattr(DAYS, name)) for name in OPTIONAL})
    views = without(DAYS, *OPTIONAL), patchy, DAYS
    closes, some, whole = (np.std(np.log(sds(days, ORIGINS) / TRUE_SD[ORIGINS + 1])) for days in views)
    assert whole < some < closes


def test_every_interval_widens_with_the_horizon_also_past_twenty_days():
    days = replace(DAYS, reports=np.arange(len(DAYS)) % 63 == 5)
    ahead = paths(days, ORIGINS[::25], 250)
    quantiles = np.array([ahead.law(steps).ppf(np.array([[1e-6, 0.01, 0.25, 0.75, 0.99]])) for steps in range(1, 251)])
    assert (np.diff(np.diff(quantiles, axis=2), axis=0) > 0).all()


@pytest.mark.parametrize("horizon", [1, 5, 20, 250])
def test_constant_volatility_grows_with_the_root_of_time(horizon):
    assert sds(CALM, ORIGINS, horizon).mean() == pytest.approx(SD * np.sqrt(horizon), rel=0.1)


def test_a_new_listing_has_honest_width():
    pits = []
    for start in range(0, len(DAYS) - 40, 8):
        young = without(DAYS, "rv").take(slice(start, start + 40))
        origins = np.arange(19, 39)
        pits += list(paths(young, origins).law(1).cdf(young.returns[origins + 1, None])[:, 0])
    assert np.mean(np.abs(np.array(pits) - 0.5) < 0.45) == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("kind", EVENT_KINDS)
@pytest.mark.parametrize(("size", "is_late"), [(1, False), (4, False), (4, True)])
def test_events_are_sized_and_timed_by_their_past(kind, size, is_late):
    calm = without(simulated(3000, volatility=0)[0], *OPTIONAL)
    flags = np.arange(len(calm)) % 63 == 30
    days = replace(calm, returns=calm.returns * np.where(np.roll(flags, int(is_late)), size, 1), **{kind: flags})
    events = np.flatnonzero(flags)[12:]
    on_day, next_day = (sds(days, events - 1 + after).mean() / SD for after in (0, 1))
    hit, spared = (next_day, on_day) if is_late else (on_day, next_day)
    assert hit == pytest.approx(size, rel=0.35)
    assert spared < 1.6
    assert sds(days, events - 20).mean() == pytest.approx(SD, rel=0.12)
    if size > 1:
        assert (sds(days, events - 4, 10) / sds(days, events - 20, 10)).mean() > 1.2


def changed(returns):
    return replace(CALM, returns=returns)


def test_a_fall_of_ninety_percent_widens_the_forecast_and_is_forgotten():
    returns = CALM.returns.copy()
    returns[1000] = 100 * np.log(0.1)
    next_day, later = sds(changed(returns), [1000, 1120])
    assert 5 * SD < next_day < 230
    assert later == pytest.approx(sds(CALM, [1120])[0], rel=0.2)


def test_a_false_price_is_forgotten():
    returns = CALM.returns.copy()
    returns[1000:1002] += [230, -230]
    assert sds(changed(returns), [1120])[0] == pytest.approx(sds(CALM, [1120])[0], rel=0.2)


def test_a_peg_that_gives_way_is_followed_within_days():
    returns = np.where(np.arange(len(CALM)) < 1000, 0.01, 1) * CALM.returns
    returns[1000] = -15 * SD
    assert sds(changed(returns), [999])[0] == pytest.approx(0.01 * SD, rel=0.3)
    assert (np.abs(np.log(sds(changed(returns), range(1001, 1100)) / SD)) < np.log(3)).all()


def test_a_month_of_stale_prices_does_not_pass_for_calm():
    returns = CALM.returns.copy()
    returns[1022] = returns[1000:1023].sum()
    returns[1000:1022] = 0
    np.testing.assert_allclose(sds(changed(returns), range(1000, 1040)), SD, rtol=0.35)


def test_weekly_rows_are_forecast_as_weeks():
    weekly = replace(CALM, dates=np.datetime64("1990-01-05") + np.arange(len(CALM)) * ONE_WEEK)
    assert sds(weekly, ORIGINS).mean() == pytest.approx(SD, rel=0.1)


def test_a_steady_yield_is_a_mean_and_no_risk():
    law = paths(changed(2 * SD + CALM.returns), ORIGINS, 10).law(10)
    assert law.mean().mean() == pytest.approx(20 * SD, rel=0.05)
    assert law.sd().mean() == pytest.approx(sds(CALM, ORIGINS, 10).mean(), rel=0.1)
