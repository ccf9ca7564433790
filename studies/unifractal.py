"""Tables 2.1 and 2.2 of Hallam (2013): the unifractal models against ar-rv and garch."""

import pandas as pd

from studies import hallam
from studies.common import joined, markdown, publish, scratch

PAGE = "replication/hallam.md"
MODELS = ("ufnp-log", "ufnp", "ufp")

# For each symbol and window, Hallam's statistics for MODELS: unweighted, centre, left and right.
THESIS = {
    "ar-rv": {
        ("eurusd", 250): "-1.291 -1.531 -1.221 -1.020 -1.753 -1.816 -1.485 -1.474 -1.337 -1.107 -1.051 -1.487",
        ("eurusd", 50): "-0.452 -0.650 -0.897 0.061 -1.058 -0.987 -1.473 -0.498 -0.738 -0.587 -1.185 -0.165",
        ("usdjpy", 250): "1.690 1.673 1.009 1.987 1.208 1.021 0.167 1.891 0.175 0.311 0.156 0.155",
        ("usdjpy", 50): "0.971 1.016 0.522 1.181 0.540 0.530 0.506 0.422 -0.068 0.051 -0.080 -0.037",
        ("sp500_2x", 250): "-0.752 0.295 -1.327 0.206 -1.937 -1.056 -2.295 -0.576 1.338 1.521 1.452 0.808",
        ("sp500_2x", 50): "-1.000 -0.948 -1.358 -0.472 -1.646 -1.718 -2.295 -0.413 -0.318 0.099 0.483 -1.197",
    },
    "garch": {
        ("eurusd", 250): "-2.686 -2.532 -3.321 -0.752 -2.948 -2.708 -3.400 -0.999 -2.540 -2.259 -3.578 -0.675",
        ("eurusd", 50): "-2.105 -2.198 -2.785 -1.217 -2.545 -2.430 -3.220 -1.575 -2.370 -2.207 -2.962 -1.432",
        ("usdjpy", 250): "0.071 0.696 0.663 -0.484 -0.190 0.229 -0.043 -0.252 -1.082 -0.373 -0.062 -1.709",
        ("usdjpy", 50): "-1.290 -0.861 -1.010 -1.254 -1.636 -1.219 -1.033 -1.800 -1.994 -1.610 -1.445 -2.174",
        ("sp500_2x", 250): "-0.401 -0.045 -0.715 -0.022 -1.094 -0.727 -1.910 -0.115 1.012 0.530 0.637 1.035",
        ("sp500_2x", 50): "-1.329 -1.355 -1.367 -1.090 -2.495 -2.314 -2.602 -1.982 -1.584 -1.504 -1.238 -1.505",
    },
}


def main() -> None:
    rows: dict[str, list[list[object]]] = {baseline: [] for baseline in THESIS}
    means = []
    for symbol, window in THESIS["ar-rv"]:
        with scratch() as folder:
            hallam.forecast(symbol, folder / "f.parquet", "--window", window, "--params", folder / "p.parquet")
            for baseline, published in THESIS.items():
                tables = hallam.evaluate(symbol, folder / "f.parquet", baseline)
                theirs = [float(figure) for figure in published[symbol, window].split()]
                for index, model in enumerate(MODELS):
                    ours = joined(hallam.statistics(tables, model))
                    rows[baseline].append([symbol, window, model, ours, joined(theirs[4 * index : 4 * index + 4])])
            scores = pd.read_csv(tables / "scores.csv").set_index("model")
            origins = pd.read_csv(tables / "losses.csv")["origin"]
            params = pd.read_parquet(folder / "p.parquet").query("name == 'hurst'")
            hurst = params["value"][params["origin"].astype(str).isin(origins)].mean()
            crps = (f"{scores.loc[model, 'crps']:.4f}" for model in (*MODELS, *THESIS))
            means.append([symbol, window, scores["n"].iloc[0], f"{hurst:.3f}", *crps])
    publish(PAGE, "mean crps", markdown(["series", "window", "days", "mean H", *MODELS, *THESIS], means))
    for baseline, table in rows.items():
        publish(PAGE, f"against {baseline}", markdown(["series", "window", "model", "densfc", "Hallam"], table))
