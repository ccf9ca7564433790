"""Table 3.4 of Hallam (2013): the certainty equivalents of an investor with power utility."""

import numpy as np
import pandas as pd
from arch.data import frenchdata

from densfc_cli.core.arrays import FloatArray
from densfc_cli.evaluation.allocation import best_weights, certainty_equivalent
from densfc_cli.evaluation.economics import AVERSIONS
from studies import hallam
from studies.common import joined, markdown, publish, scratch

PAGE = "replication/hallam.md"
MODELS = ("garch", "ar-rv", "mfvk")
DAYS_A_YEAR = 252
THESIS = {
    ("eurusd", "garch"): (-9.29, -9.94, -10.31, -9.37),
    ("eurusd", "ar-rv"): (-6.15, -6.29, -5.71, -4.84),
    ("eurusd", "mfvk"): (0.78, 0.72, 0.63, 0.58),
    ("usdjpy", "garch"): (-4.44, -3.65, -2.63, -3.02),
    ("usdjpy", "ar-rv"): (-1.38, -0.94, -0.15, 0.23),
    ("usdjpy", "mfvk"): (-0.27, -0.05, 0.09, 0.26),
    ("sp500_2x", "garch"): (23.04, 18.24, 10.72, 6.01),
    ("sp500_2x", "ar-rv"): (7.63, 5.44, -0.92, -3.43),
    ("sp500_2x", "mfvk"): (1.57, 1.20, 0.99, 0.78),
}


def bill_returns(forecasts: pd.DataFrame) -> FloatArray:
    """What cash earns on each day, as a log return: Kenneth French's one-month Treasury bill rate, spread evenly."""
    monthly = frenchdata.load()["RF"].asof(pd.DatetimeIndex(forecasts["origin"])).to_numpy() / 100
    return np.asarray(12 * np.log1p(monthly) / DAYS_A_YEAR)


def invest(forecasts: pd.DataFrame, cash: FloatArray) -> tuple[list[float], list[float]]:
    """For each risk aversion, the certainty equivalent in percent a year, and the mean share in the asset."""
    excess_quantiles = np.stack(forecasts["quantiles"]) / 100 - cash[:, None]
    observed = forecasts["observed"].to_numpy() / 100
    equivalents = []
    shares = []
    for aversion in AVERSIONS:
        weights = best_weights(excess_quantiles, 0.0, aversion)
        daily = certainty_equivalent(weights, observed, cash, aversion)
        equivalents.append(100 * np.expm1(daily * DAYS_A_YEAR))
        shares.append(weights.mean())
    return equivalents, shares


def main() -> None:
    rows = []
    for symbol in hallam.SYMBOLS:
        with scratch() as folder:
            hallam.forecast(symbol, folder / "forecasts.parquet", *(f"-m{model}" for model in MODELS))
            table = pd.read_parquet(folder / "forecasts.parquet")
        table = table[table["date"].astype(str).between(*hallam.scored_days(symbol))]
        for model in MODELS:
            forecasts = table[table["model"] == model]
            with_bills, shares = invest(forecasts, bill_returns(forecasts))
            without, _ = invest(forecasts, np.zeros(len(forecasts)))
            rows.append([symbol, model, *map(joined, (with_bills, THESIS[symbol, model], without, shares))])
    header = ["series", "model", "densfc", "Hallam", "if cash earned nothing", "mean weight"]
    publish(PAGE, "allocation", markdown(header, rows))
