"""`densfc simulate fgn|mrw|msm`."""

import dataclasses
from typing import Any

import numpy as np

from densfc_cli.commands.common import Outcome, settings
from densfc_cli.core.errors import OptionError
from densfc_cli.core.tables import Table
from densfc_cli.core.threads import thread_map
from densfc_cli.simulation.fractal import Fgn, Mrw, Msm

PROCESSES: dict[str, type[Fgn | Mrw | Msm]] = {"fgn": Fgn, "mrw": Mrw, "msm": Msm}
LENGTH, MOST_RETURNS = 5000, 10**8


def run(
    name: str, length: int | None, paths: int, seed: int, given: dict[str, Any], output: str, plot: str | None
) -> Outcome:
    length = length or LENGTH
    if length * paths > MOST_RETURNS:
        raise OptionError(f"simulate makes at most {MOST_RETURNS:,} returns at a time. Lower --n or --paths.")
    sd, family = given.pop("sd", 1.0), PROCESSES[name]
    refuse_others(name, given, [field.name for field in dataclasses.fields(family)])
    process = family(**given)
    outcome = Outcome.claiming(
        settings(process, simulated=name, n=length, paths=paths, sd=sd, seed=seed), [output], plot
    )
    returns = thread_map(lambda path: sd * process.draw(length, np.random.default_rng([seed, path])), range(paths))
    symbols = np.array(simulated_symbols(name.upper(), paths), object)
    columns = {"symbol": np.repeat(symbols, length), "step": np.tile(np.arange(1, length + 1), paths)}
    table = Table("simulated returns", columns | {"return": np.concatenate(returns)})
    outcome.add_table(output, table)
    if plot:
        from densfc_cli.report.plots.series import paths_figure

        outcome.add_plot(plot, lambda: paths_figure(table))
    return outcome


def refuse_others(name: str, given: dict[str, Any], known: list[str]) -> None:
    for key in given:
        if key not in known:
            raise OptionError(f"--{key.replace('_', '-')} does not go with simulate {name}. Drop it.")


def simulated_symbols(kind: str, paths: int) -> list[str]:
    return [f"SIM-{kind}"] if paths == 1 else [f"SIM-{kind}-{k + 1:0{len(str(paths))}}" for k in range(paths)]
