"""Reading the file of --accept, once for a run."""

from densfc_cli.core.errors import OptionError
from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.market.options import InputOptions
from densfc_cli.market.quality.accepting import read_accepted


def load_accepted(options: InputOptions, runtime: Runtime) -> None:
    """Before any work, so that a fault in the file shows at once. No worker and no checkpoint depends on it."""
    if options.accept == "-":
        raise OptionError("--accept cannot be read from stdin. Save the rows to a file.")
    if options.accept:
        runtime.accepted = read_accepted(find_inputs([options.accept]), options.date_format)
