"""`PYTHONPATH=tests python -m peers [STEP]...`: simulate the series again, and store the Python peers' results."""

import sys

from peers import fit, simulate

STEPS = {"simulate": simulate.write_all} | fit.STEPS

chosen = sys.argv[1:] or list(STEPS)
if not set(chosen) <= set(STEPS):
    sys.exit(f"The steps are {', '.join(STEPS)}.")
for step in chosen:
    try:
        STEPS[step]()
    except ModuleNotFoundError as error:
        sys.exit(f"The step {step} needs {error.name}. Install it, or name only the other steps.")
