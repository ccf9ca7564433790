"""Order statistics by counting, and the steps of simulated paths, against their plain versions."""

import numpy as np
import pytest

from densfc_cli.core.arrays import Windows
from densfc_cli.distributions.tabulated import sample_ranks
from densfc_cli.simulation.order_statistics import order_statistics
from densfc_cli.timeseries.arma import Arma


def awkward_rows(count):
    random = np.random.default_rng(0)
    normal = random.standard_normal(count)
    rows = [normal, np.sort(normal), 1e6 + 1e-9 * normal, 1e-320 * normal, np.round(normal), np.full(count, 3.0)]
    rows += [random.standard_cauchy(count) ** 3, np.where(np.arange(count) < 200, 0.0, normal), 3e307 * normal]
    for odd in ([np.nan], [np.inf], [-np.inf], [np.nan, np.inf, -np.inf]):
        for share in (0.001, 0.3, 1.0):
            rows.append(np.where(random.random(count) < share, random.choice(odd, count), normal))
        rows.append(np.append(odd, normal)[:count])
    return np.array(rows)


@pytest.mark.parametrize("count", [5, 1001, 20_000])
def test_they_are_exactly_those_of_a_sort(count):
    draws = awkward_rows(count)
    for ranks in (np.array([0, 0, 1, count - 1]), np.arange(count), np.sort(sample_ranks(count).clip(0, count - 1))):
        np.testing.assert_array_equal(order_statistics(draws, ranks), np.sort(draws, axis=1)[:, ranks])


@pytest.mark.parametrize(("ar", "ma"), [(0, 0), (1, 0), (0, 1), (1, 1), (3, 1), (1, 2), (2, 2)])
def test_simulated_returns_follow_the_means_equation(ar, ma):
    random = np.random.default_rng(1)
    series = random.standard_normal(50)
    mean = Arma(ar, ma)
    samples = mean.samples(Windows(np.array([0, 7]), np.array([30, 50])))
    unit = np.array([2.0, 0.5])
    parameters = random.uniform(-0.4, 0.4, (2, 1 + ar + ma))
    residuals, _ = mean.filter(series, samples, unit, parameters)
    next_return = mean.simulator(series, samples, unit, parameters, residuals)
    h = random.uniform(0.5, 2, (5, 2, 9))  # [day, sample, path]
    z = random.standard_normal(h.shape)
    simulated = np.array([next_return(h[day], z[day], unit) for day in range(5)])

    for w in range(2):
        const, *slopes = parameters[w]
        y = list(series[: samples.stop[w]] / unit[w])
        e = list(residuals[: samples.edges[w + 1]])
        for day in range(5):
            lagged = y[::-1][:ar] + e[::-1][:ma]
            e.append(np.sqrt(h[day, w]) * z[day, w])
            y.append(const + sum(slope * term for slope, term in zip(slopes, lagged, strict=True)) + e[-1])
            np.testing.assert_allclose(simulated[day, w], y[-1] * unit[w], atol=1e-13)
