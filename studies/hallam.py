"""The samples of Hallam (2013), and the tests on their days 251 to 1,000."""

from pathlib import Path

import pandas as pd

from studies.common import EQUITY_CONFIG, FX_CONFIG, bars, densfc

SYMBOLS = ("eurusd", "usdjpy", "sp500_2x")
WEIGHTINGS = ["crps", "crps_centre", "crps_left", "crps_right"]


def forecast(symbol: str, output: Path, *options: object) -> None:
    # The fund's file lacks the half days, so its day 1,000 falls in 2011.
    config = (EQUITY_CONFIG, "--to", "2011-01-03") if symbol == "sp500_2x" else (FX_CONFIG,)
    densfc("forecast", bars(symbol), "--config", *config, "-o", output, *options)


def scored_days(symbol: str) -> tuple[str, str]:
    """The first and the last."""
    return ("2008-01-07", "2011-01-03") if symbol == "sp500_2x" else ("2007-12-19", "2010-11-10")


def evaluate(symbol: str, forecasts: Path, baseline: str) -> Path:
    """The folder of tables."""
    first, last = scored_days(symbol)
    folder = forecasts.with_name("evaluation")
    densfc("evaluate", forecasts, "--baseline", baseline, "--from", first, "--to", last, "-o", folder)
    return folder


def statistics(folder: Path, model: str) -> list[float]:
    comparisons = pd.read_csv(folder / "comparisons.csv").set_index(["model", "score"])
    return comparisons.loc[model, "statistic"][WEIGHTINGS].tolist()
