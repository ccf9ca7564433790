"""`densfc simulate fgn|mrw|msm`: the table `simulated`."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from densfc_cli.commands.result import CommandResult, recorded_options
from densfc_cli.commands.simulate.request import Request
from densfc_cli.core.errors import OptionError
from densfc_cli.core.tables import Table
from densfc_cli.core.threads import thread_map
from densfc_cli.simulation.fractal import Fgn, Mrw, Msm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PROCESSES: dict[str, type[Fgn | Mrw | Msm]] = {"fgn": Fgn, "mrw": Mrw, "msm": Msm}
_DEFAULT_LENGTH = 5000
_MOST_RETURNS = 10**8


def check(request: Request) -> Fgn | Mrw | Msm:
    """The process that the request describes."""
    if (request.length or _DEFAULT_LENGTH) * request.paths > _MOST_RETURNS:
        raise OptionError(f"simulate makes at most {_MOST_RETURNS:,} returns at a time. Lower --n or --paths.")
    return request.build(_PROCESSES[request.process], "sd")


def run(request: Request) -> CommandResult:
    process = check(request)
    length = request.length or _DEFAULT_LENGTH
    sd = request.parameters.get("sd", 1.0)
    paths = request.paths
    returns = thread_map(
        lambda path: sd * process.draw(length, np.random.default_rng([request.seed, path])), range(paths)
    )
    columns = {
        "symbol": np.repeat(np.array(request.symbols(request.process.upper()), object), length),
        "step": np.tile(np.arange(1, length + 1), paths),
        "return": np.concatenate(returns),
    }
    table = Table("simulated returns", columns)
    options = recorded_options(process, simulated=request.process, n=length, paths=paths, sd=sd, seed=request.seed)
    result = CommandResult(options, figure=partial(_figure, table))
    result.add_table("simulated", table)
    return result


def _figure(table: Table) -> "Figure":
    from densfc_cli.report.plots.series import paths_figure

    return paths_figure(table)
