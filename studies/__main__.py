"""Run every study, or those named."""

import importlib
import os
import sys

STUDIES = (
    "unifractal",
    "multifractal",
    "unifractality",
    "shuffle",
    "bias",
    "yao",
    "stability",
    "allocation",
    "size",
    "semi_acd",
    "kokoszka",
    "level_leaderboard",
    "densities",
    "levels",
    "level_origins",
    "semi_garch",
    "acd_proposals",
)

# As the command does, and before NumPy is imported: on small matrices, the threads of BLAS only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

for name in sys.argv[1:] or STUDIES:
    if name not in STUDIES:
        sys.exit(f"No study '{name}'. Choose from {', '.join(STUDIES)}.")
    importlib.import_module(f"studies.{name}").main()
