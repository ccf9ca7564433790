"""Tables 3.2 and 3.3 of Hallam (2013): mfvk, on ordered and on shuffled bars, against three benchmarks."""

from studies import hallam
from studies.common import joined, markdown, publish, scratch

PAGE = "replication/hallam.md"
MODELS = ("mfvk", "mfvk:shuffles=1000")

# For each symbol and benchmark, Hallam's statistics for MODELS: unweighted, centre, left and right.
THESIS = {
    "eurusd": {
        "garch": ((-2.71, -2.91, -3.73, -0.57), (-3.75, -3.42, -4.00, -1.83)),
        "ar-rv": ((-0.93, -1.57, -1.15, -0.35), (-2.78, -2.47, -2.30, -1.98)),
        "ufnp": ((1.18, 0.62, 0.46, 1.03), (-1.49, -1.02, -1.07, -0.93)),
    },
    "usdjpy": {
        "garch": ((-0.66, -0.12, -1.31, 0.22), (-0.27, 0.21, -0.90, 0.49)),
        "ar-rv": ((0.69, 0.65, -1.16, 2.22), (1.16, 1.29, -1.02, 2.75)),
        "ufnp": ((-0.70, -0.67, -1.75, 0.64), (-0.18, 0.05, -1.15, 0.98)),
    },
    "sp500_2x": {
        "garch": ((0.53, 0.29, -0.34, 1.14), (-0.45, -0.29, -0.64, -0.16)),
        "ar-rv": ((0.50, 1.14, -0.32, 1.23), (-0.82, 0.27, -0.69, -0.76)),
        "ufnp": ((2.41, 2.85, 1.69, 2.48), (1.19, 1.73, 1.43, 0.03)),
    },
}


def main() -> None:
    rows = []
    for symbol, benchmarks in THESIS.items():
        with scratch() as folder:
            hallam.forecast(symbol, folder / "f.parquet", *(f"-m{model}" for model in (*MODELS, *benchmarks)))
            for baseline, published in benchmarks.items():
                tables = hallam.evaluate(symbol, folder / "f.parquet", baseline)
                rows.append([symbol, baseline])
                for model, theirs in zip(MODELS, published, strict=True):
                    rows[-1] += [joined(hallam.statistics(tables, model)), joined(theirs)]
    header = ["series", "against", "`mfvk`", "Table 3.2", "`mfvk:shuffles=1000`", "Table 3.3"]
    publish(PAGE, "mfvk", markdown(header, rows))
