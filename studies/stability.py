"""Daily refits of every model of returns on all eight series of bars: what falls back, and how far variances stray."""

from pathlib import Path

import numpy as np
import pandas as pd

from densfc_cli.core.target_kinds import TargetKind
from densfc_cli.models.registry import MODELS, model_class
from studies.common import FULL_LEADERBOARDS, densfc, markdown, publish, reference, scratch

WINDOWS = (250, 1000)


def refits(source: Path, models: list[str], window: int) -> pd.DataFrame:
    """Each forecast's model and status, whether it is finite, and its variance over its window's."""
    with scratch() as folder:
        densfc("ingest", source, "--label", "end", "--daily", folder / "d.parquet")
        returns = pd.read_parquet(folder / "d.parquet").set_index("date")["return"].dropna()
        if len(returns) < window:
            return pd.DataFrame()
        named = (f"-m{model}" for model in models)
        densfc("forecast", source, "--label", "end", *named, "--window", window, "-o", folder / "f.parquet")
        table = pd.read_parquet(folder / "f.parquet")
    numbers = np.column_stack((np.stack(table["quantiles"]), table.loc[:, "mean":"es_99"]))
    ratio = table["sd"] ** 2 / table["origin"].map(returns.rolling(window).var())
    return table[["symbol", "model", "status"]].assign(finite=np.isfinite(numbers).all(axis=1), ratio=ratio)


def main() -> None:
    # A pool falls back on just the days that a member does, and has no fit of its own to stray.
    single = [name for name in MODELS if model_class(name).target is TargetKind.RETURN and name != "pool"]
    rows = []
    for window in WINDOWS:
        sources = sorted((reference() / "data" / "bars").glob("*.parquet"))
        found = pd.concat([refits(source, single, window) for source in sources])
        for model, of_model in found.groupby("model", sort=False):
            failed = of_model["status"] != "ok"
            worst = failed.groupby(of_model["symbol"]).mean().max()
            counts = f"{len(of_model):,}", len(of_model) - of_model["finite"].sum(), failed.sum(), f"{worst:.2%}"
            rows.append(
                [
                    f"`{model}`",
                    f"{window:,}",
                    *counts,
                    f"{of_model['ratio'].min():.3f}",
                    f"{of_model['ratio'].max():.1f}",
                ]
            )
        print(found.query("status != 'ok'").groupby(["symbol", "model", "status"]).size().to_string(), flush=True)
    header = ["model", "window", "refits", "not finite", "fallbacks", "in the worst series", "least ratio", "greatest"]
    publish(FULL_LEADERBOARDS, "stability", markdown(header, rows))
