"""What an analyst gets wrong in a notebook is caught, or does no harm."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from densfc_cli import api
from densfc_cli.market.rows.simple_returns import are_ratios_less_one

pytestmark = pytest.mark.filterwarnings("error::densfc_cli.api.DensfcWarning")
LATEST = {"models": "ewma", "latest": True, "jobs": 1}


@pytest.fixture
def closes(long_prices):
    return long_prices.pivot(index="date", columns="symbol", values="close")


@pytest.mark.parametrize("unit", [1, 100])
def test_pct_change_gives_a_warning_whose_fix_gives_the_forecast_of_the_prices(closes, unit):
    returns = unit * closes.pct_change()
    with pytest.warns(api.DensfcWarning, match='look like simple ones.*input_returns="simple"'):
        api.forecast(returns, **LATEST)
    mended = api.forecast(returns, input_returns="simple", **LATEST)
    assert_allclose(mended["var_99"], api.forecast(closes, **LATEST)["var_99"], rtol=1e-6)
    assert len(api.forecast(returns, input_returns="log", **LATEST)) == 2


@pytest.mark.parametrize("level", [0.01, 0.5, 1, 2, 2.7, 5, 100, 1e5])
def test_log_returns_are_never_taken_for_simple_ones(level):
    prices = level * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.01, 300)))
    ratios = prices[1:] / prices[:-1]
    assert are_ratios_less_one(ratios - 1)
    for log_returns in (np.log(ratios), np.diff(np.log(prices))):
        for stored in (log_returns, log_returns.round(4), log_returns.astype("f4").astype("f8")):
            assert not are_ratios_less_one(stored)


def test_forecasts_saved_by_to_csv_are_evaluated_as_before(long_prices):
    forecasts = api.forecast(long_prices, models=["ewma", "hs"], jobs=1)
    forecasts.to_csv("saved.csv")
    expected = api.evaluate(forecasts)["scores"]["crps"]
    for saved in ("saved.csv", pd.read_csv("saved.csv")):
        assert_allclose(api.evaluate(saved)["scores"]["crps"], expected, rtol=1e-6)


@pytest.mark.parametrize(("models", "advice"), [("gjr,hs", "pass a list"), ("gjr:dist=student", r"Choose from .*\bt,")])
def test_a_wrong_model_is_not_answered_with_another(long_prices, models, advice):
    with pytest.raises(api.OptionError, match=advice):
        api.forecast(long_prices, models=models)


def test_a_late_listing_is_remarked_on_only_if_its_days_were_asked_for(long_prices):
    late = long_prices.drop(long_prices.index[:10])
    first_day = long_prices["date"].min()
    holdings = pd.DataFrame({"date": first_day, "symbol": ["SIM-CHIP", "SIM-SOFT"], "weight": 0.5})
    book = {"holdings": holdings, "models": "ewma", "jobs": 1}
    api.portfolio(late, latest=True, **book)
    api.portfolio(late, start="2024-12-01", **book)
    with pytest.warns(api.DensfcWarning, match="no forecast on 10 days"):
        api.portfolio(late, **book)
