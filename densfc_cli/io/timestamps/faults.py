"""The errors for a row whose time cannot be used."""

import numpy as np

from densfc_cli.core.arrays import BoolArray
from densfc_cli.core.errors import InputError
from densfc_cli.io.arrow import Column
from densfc_cli.io.numbers import Place


def unreadable_time(cells: Column, row: int, place: Place) -> InputError:
    cell = str(cells[row].as_py())[:40]
    return InputError(f"{place(row)}: {cell!r} is not a time like the others. Mend or remove that row.")


def refuse_unreadable(cells: Column, is_unreadable: BoolArray, place: Place) -> None:
    """Raise for the first such row, if there is one."""
    if is_unreadable.any():
        raise unreadable_time(cells, int(np.argmax(is_unreadable)), place)


def missing_time(is_missing: BoolArray, place: Place) -> InputError:
    return InputError(f"{place(int(np.argmax(is_missing)))}: the time is missing. Fill it in, or remove that row.")


def unknown_zone(zone: str, place: Place) -> InputError:
    return InputError(
        f"{place(0)}: the stamps' zone {zone!r} is not known.\n"
        "Save them in UTC or in a zone like America/New_York. For a new zone, run pip install --upgrade tzdata."
    )
