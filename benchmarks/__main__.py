"""Run every benchmark, or those named, and print the table of docs/performance.md."""

import importlib
import os
import sys

BENCHMARKS = (
    *("market", "engines", "update", "universe", "evaluate", "portfolio", "startup", "ticks", "panel"),
    *("auto", "garch", "egarch", "realnp", "ufnp", "mfvk", "unifractality", "acd", "trend", "densities", "levels"),
)

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads, so that one core means one core
rows = []
for name in sys.argv[1:] or BENCHMARKS:
    if name not in BENCHMARKS:
        sys.exit(f"No benchmark '{name}'. Choose from {', '.join(BENCHMARKS)}.")
    print(f"timing {name}", file=sys.stderr)
    rows += [race.row() for race in importlib.import_module(f"benchmarks.{name}").races()]
markdown = importlib.import_module("studies.common").markdown
print(markdown(["work", "densfc", "beside", "its figure", "ratio", "target"], rows))
