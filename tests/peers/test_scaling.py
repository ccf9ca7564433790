"""MF-DFA, against the packages MFDFA and fathon. The estimators are the same, so only the stored digits differ."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from peers.stored import DATA, results

MFDFA = results("mfdfa")
FATHON = results("fathon")


def spectrum(densfc, q, *options):
    moments = ",".join(map(str, q))
    densfc(
        "hurst", DATA / "returns.csv", "--method", "mfdfa", "--scales", "6:150", "--q", moments, *options, "-o", "h.csv"
    )
    return pd.read_csv("h.csv")


@pytest.mark.parametrize("case", MFDFA)
def test_each_order_has_the_exponents_and_prefactors_of_mfdfa(densfc, case):
    peer = MFDFA[case]
    table = spectrum(densfc, peer["q"], "--order", peer["order"])
    assert_allclose(table["hurst"], peer["hurst"], rtol=1e-8)
    assert_allclose(np.log(table["prefactor"]) / table["q"], peer["intercept"], rtol=1e-8)


@pytest.mark.parametrize("segments", FATHON)
def test_segments_from_one_end_or_both_give_fathons_exponents(densfc, segments):
    peer = FATHON[segments]
    table = spectrum(densfc, peer["q"], "--segments", segments)
    assert_allclose(table["hurst"], peer["hurst"], rtol=1e-8)
    assert_allclose(table["tau"], peer["tau"], rtol=1e-8)
