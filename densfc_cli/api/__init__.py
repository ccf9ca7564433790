"""densfc from Python: a function for each command that reads data, with that command's checks and numbers.

>>> from densfc_cli import api
>>> forecasts = api.forecast("prices.csv", models=["auto", "gjr"])
>>> api.evaluate(forecasts)["scores"]

Data is a path, a frame of pandas, polars or Arrow, a list of those, or a dict of frames by symbol. Keywords are the
command's options, which `densfc COMMAND --help` explains. Notes go to the logger "densfc", at the level INFO.
The names in `__all__` are public, and every other module is internal.
"""

from densfc_cli.api._errors import DensfcError, DensfcWarning, IncompleteWarning, InputError, LimitWarning, OptionError
from densfc_cli.api._evaluate import evaluate
from densfc_cli.api._fit_acd import fit_acd
from densfc_cli.api._forecast import forecast
from densfc_cli.api._ingest import ingest
from densfc_cli.api._portfolio import portfolio
from densfc_cli.api._scaling import hurst, test_unifractal

__all__ = [
    "DensfcError",
    "DensfcWarning",
    "IncompleteWarning",
    "InputError",
    "LimitWarning",
    "OptionError",
    "evaluate",
    "fit_acd",
    "forecast",
    "hurst",
    "ingest",
    "portfolio",
    "test_unifractal",
]

# Tracebacks then name the public place.
for _kind in (DensfcError, InputError, OptionError, DensfcWarning, IncompleteWarning, LimitWarning):
    _kind.__module__ = __name__
