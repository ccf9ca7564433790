"""A table for people to read, which the terminal, the page and the paper each set in their own way."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from densfc_cli.evaluation.significance import TestResult
from densfc_cli.report.cells import LEVEL, p_text

Style = Literal["", "best", "good", "warn", "bad"]


class Cell(NamedTuple):
    text: str
    style: Style = ""
    reason: str = ""  # why there is no figure
    bar: float = 0.0  # from -1 to 1: the length of a bar that the page draws behind the figure; below 0 is a relief


class Exhibit(NamedTuple):
    title: str
    how_to_read: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    text_columns: Sequence[int] = (0,)  # set flush left


def p_value_cell(result: TestResult, if_rejected: Style = "bad") -> Cell:
    return Cell(p_text(result.p_value), if_rejected if result.p_value < LEVEL else "", result.note)
