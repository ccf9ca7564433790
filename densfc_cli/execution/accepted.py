"""Reading the file of --accept, once for a run."""

from densfc_cli.execution.runtime import Runtime
from densfc_cli.io.side_tables.table import side_files
from densfc_cli.market.options import InputOptions
from densfc_cli.market.quality.accepting import read_accepted


def load_accepted(options: InputOptions, runtime: Runtime) -> None:
    """Before any work, so that a fault in the file shows at once. No worker and no checkpoint depends on it."""
    if options.accept:
        runtime.accepted = read_accepted(side_files(options.accept, "--accept"), options.date_format)
