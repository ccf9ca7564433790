"""The symbols of a record that have left the input of `forecast`. Each is a warning on one night."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from densfc_cli.core.log import log
from densfc_cli.core.remarks import Remarks
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.execution.runtime import Runtime
from densfc_cli.execution.symbol_result import SymbolResult
from densfc_cli.execution.telling import log_warnings, warning_lines
from densfc_cli.io.output.existing import HAS_STOPPED, ExistingOutput
from densfc_cli.market.options import InputOptions
from densfc_cli.market.quality.accepting import accept
from densfc_cli.market.quality.verdict import STOPPED


def departures(
    record: ExistingOutput, present: Container[str | None], results: Sequence[SymbolResult], options: InputOptions
) -> dict[str, Remarks]:
    """Of each stored symbol that the input lacks while the others go on, unless it was told or left out on purpose."""
    choice = SymbolChoice.of(options.symbols, options.exclude)
    end = max((result.metadata["last_day"] for result in results), default="")
    departed = {}
    for symbol, stored in record.symbols.items():
        if symbol in present or stored.has_stopped or not choice.keeps(symbol) or not isinstance(stored.metadata, dict):
            continue
        if "" < stored.last_day < end:
            detail = (
                f"has left the input: {record.name} has its data up to {stored.last_day}, and the others' up to {end}, "
                "so it gets no current forecast; unless it was delisted, check its feed"
            )
            departed[symbol] = Remarks()
            departed[symbol].add_finding(STOPPED, np.array([stored.last_day], "M8[D]"), "kept", detail)
    return departed


def tell(departed: dict[str, Remarks], runtime: Runtime) -> bool:
    """Whether the run is still complete. Under --strict a departure fails its symbol, and holds back no other."""
    for symbol, remarks in departed.items():
        accept(runtime.accepted, symbol, remarks)
    lines = warning_lines(departed)
    if not runtime.strict:
        log_warnings(lines)
        return True
    for line in lines:
        log.error("left out: %s", line, extra={"symbol": line.symbol})
    return not lines


def with_departures(record: ExistingOutput, departed: Container[str]) -> ExistingOutput:
    """So that the next run knows of them."""
    symbols = {
        symbol: replace(stored, metadata=stored.metadata | {HAS_STOPPED: True}) if symbol in departed else stored
        for symbol, stored in record.symbols.items()
    }
    return replace(record, symbols=symbols)


def with_stops(results: Sequence[SymbolResult]) -> list[SymbolResult]:
    """A symbol that was told as stopped is no news when it leaves the input."""
    return [
        replace(result, metadata=result.metadata | {HAS_STOPPED: True}) if result.has_stopped else result
        for result in results
    ]
