"""Where the simulated series and the peers' results lie, and how they are read."""

import json
from pathlib import Path

import pandas as pd

DATA = Path(__file__).parent / "data"
RESULTS = Path(__file__).parent / "results"


def series(name):
    """A file of simulated series. Its first line is a comment that says how it was made."""
    return pd.read_csv(DATA / f"{name}.csv", comment="#")


def results(name):
    """A peer's results by case. Each holds the `call` that gave it."""
    return json.loads((RESULTS / f"{name}.json").read_text())["cases"]
