"""The way from a public function to its command. Nothing heavy is imported until one is called."""

import threading
import warnings
from typing import Any

# A run borrows the log, the warning filters and the thread counts, and a file's lock holds off other processes only.
_ONE_AT_A_TIME = threading.RLock()
_CALLER = 3  # the level of the stack: here, the public function, and then its caller


def run(command: str, parameters: dict[str, Any]) -> Any:
    """The command's table, or a dict of its tables. `parameters` are the public function's."""
    with _ONE_AT_A_TIME:
        with warnings.catch_warnings():  # NumPy, SciPy and statsmodels add filters as they are imported
            from densfc_cli.api._calling import call

            tables, cautions = call(command, parameters)
        for caution in cautions:
            warnings.warn(caution, stacklevel=_CALLER)
    return tables
