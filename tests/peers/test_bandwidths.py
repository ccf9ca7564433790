"""The plug-in bandwidths of a period's density, against R's bw.SJ and KernSmooth's dpik."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from peers.stored import results, series

BANDWIDTHS = results("bandwidths")
SAMPLES = series("samples")
WINDOW = 20


@pytest.mark.parametrize("case", BANDWIDTHS)
def test_plug_in_bandwidths_are_rs(densfc, case):
    """Each sample is one day's cross-section, after a window's worth of days that repeat the first."""
    rule, kernel = case.split()
    expected = BANDWIDTHS[case]["bandwidths"]
    days = [SAMPLES.columns[0]] * WINDOW + list(expected)
    panel = SAMPLES[days].T.add_prefix("asset")
    panel.index = pd.bdate_range("2001-01-02", periods=len(days), name="date")
    panel.to_csv("panel.csv")
    target = ("--target", "cross-section", "--input-units", "percent", "--bandwidth", rule, "--kernel", kernel)
    densfc("forecast", "panel.csv", *target, "-m", "last-density", "--window", WINDOW, "-o", "forecasts.csv")
    bandwidths = pd.read_csv("forecasts.csv")["observed_bandwidth"].dropna()
    # Both sides bin the sample, and bw.SJ rounds its constants. The two rules differ from each other by 2e-3.
    tolerance = 4e-4 if rule == "sj" else 1.5e-4
    assert_allclose(bandwidths, list(expected.values()), rtol=tolerance)
