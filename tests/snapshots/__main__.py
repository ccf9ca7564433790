"""`make snapshots`: store the forecasts again. One that has moved is refused until the version is raised."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from densfc_cli import __version__
from snapshots.cases import CASES, KEY, STORED, forecasts, moves, stored

with tempfile.TemporaryDirectory() as folder:
    tables = [forecasts(name, model, Path(folder)) for name, case in CASES.items() for model in case.models]
new = pd.concat(tables)
if STORED.exists():
    version, old = stored()
    still_made = old.merge(new[KEY[:2]].drop_duplicates())
    if version == __version__ and (moved := moves(still_made, new)):
        sys.exit("\n".join([*moved[:20], f"{len(moved)} figures moved. If that is meant, raise __version__ first."]))
heading = f"# Forecasts of simulated data by densfc {__version__}\n"
STORED.write_text(heading + new.to_csv(index=False, float_format="%.7g", lineterminator="\n"))
