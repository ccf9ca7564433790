"""Tables 4.1 and 4.3 to 4.6 of Hallam (2013): the size and power of the test of unifractality."""

import pandas as pd

from studies.common import densfc, joined, markdown, publish, scratch

PAGE = "replication/hallam.md"
PATHS = 1000
STATISTICS = ("dH_inf", "dH_avg", "dtau_inf", "dtau_avg")

# Process, returns, estimator, and Hallam's rejection rates at 5% for STATISTICS.
TABLES = {
    "4.1": [
        ("fgn", 5000, "mfdfa", (0.044, 0.044, 0.046, 0.044)),
        ("fgn", 2500, "mfdfa", (0.051, 0.047, 0.050, 0.053)),
        ("fgn", 1000, "mfdfa", (0.046, 0.045, 0.043, 0.042)),
        ("mrw", 5000, "mfdfa", (0.925, 0.900, 0.931, 0.891)),
        ("mrw", 2500, "mfdfa", (0.829, 0.807, 0.843, 0.811)),
        ("mrw", 1000, "mfdfa", (0.672, 0.668, 0.688, 0.679)),
    ],
    "4.3": [
        ("fgn", 5000, "mfcma", (0.049, 0.052, 0.049, 0.054)),
        ("fgn", 2500, "mfcma", (0.043, 0.043, 0.041, 0.047)),
        ("mrw", 5000, "mfcma", (0.946, 0.918, 0.952, 0.914)),
        ("mrw", 2500, "mfcma", (0.850, 0.819, 0.871, 0.827)),
    ],
    "4.4": [
        ("mrw --lambda2 0.01", 5000, "mfdfa", (0.633, 0.634, 0.636, 0.640)),
        ("mrw --lambda2 0.05", 5000, "mfdfa", (0.993, 0.976, 0.991, 0.967)),
    ],
    "4.5": [("msm", 5000, "mfdfa", (0.995, 0.977, 0.997, 0.970)), ("msm", 2500, "mfdfa", (0.977, 0.950, 0.980, 0.936))],
    "4.6": [
        ("fgn --hurst 0.4", 5000, "mfdfa", (0.048, 0.049, 0.047, 0.053)),
        ("fgn --hurst 0.6", 5000, "mfdfa", (0.045, 0.047, 0.040, 0.048)),
        ("mrw --hurst 0.4", 5000, "mfdfa", (0.953, 0.918, 0.954, 0.906)),
        ("mrw --hurst 0.6", 5000, "mfdfa", (0.898, 0.866, 0.906, 0.859)),
    ],
}


def rates(tests: pd.DataFrame, level: float) -> str:
    return joined((tests["p_value"] <= level).groupby(tests["statistic"]).mean()[list(STATISTICS)], 3)


def main() -> None:
    rows = []
    for table, cases in TABLES.items():
        for process, length, method, theirs in cases:
            with scratch() as folder:
                densfc("simulate", *process.split(), "--n", length, "--paths", PATHS, "-o", folder / "x.parquet")
                densfc("test-unifractal", folder / "x.parquet", "--method", method, "-o", folder / "t.parquet")
                tests = pd.read_parquet(folder / "t.parquet")
            ours = [rates(tests, level) for level in (0.05, 0.1, 0.01)]
            rows.append([table, f"`{process}`", f"{length:,}", method, ours[0], joined(theirs, 3), *ours[1:]])
            print(*rows[-1], flush=True)
    header = ["table", "process", "N", "method", "densfc, 5%", "Hallam, 5%", "densfc, 10%", "densfc, 1%"]
    publish(PAGE, "unifractality", markdown(header, rows))
