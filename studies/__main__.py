"""Run every study, or those named."""

import importlib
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

for name in sys.argv[1:] or STUDIES:
    if name not in STUDIES:
        sys.exit(f"No study '{name}'. Choose from {', '.join(STUDIES)}.")
    importlib.import_module(f"studies.{name}").main()
