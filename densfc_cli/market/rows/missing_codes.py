"""Numbers that stand for a missing return, such as -99.99 and -999."""

import re

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray
from densfc_cli.core.errors import counted
from densfc_cli.core.remarks import Remarks

_SMALLEST_CODE = 98.9  # percent, in size
_DIGITS = 7  # that a code keeps in single precision
# In percent: nines from -99 down or from 99.9 up, and CRSP's -44 to -88 among fractions.
_CODE = re.compile(r"(-99|99\.?9)[.9]*0*|-([4-8])\2(00)")


def is_missing_code(percent: FloatArray) -> BoolArray:
    """Whether each return is a code. No fall of less than 99% is one, and so -9.99 is one only among fractions."""
    large = np.unique(percent[np.abs(percent) > _SMALLEST_CODE])
    spellings = (np.format_float_positional(value, _DIGITS, fractional=False, trim="-") for value in large)
    is_code = np.array([bool(_CODE.fullmatch(spelling)) for spelling in spellings], bool)
    return np.isin(percent, large[is_code])


def may_be_missing_code(returns: FloatArray) -> BoolArray:
    """The same for returns whose unit is not known yet."""
    with np.errstate(over="ignore"):
        return is_missing_code(returns) | is_missing_code(100 * returns)


def report_missing_codes(remarks: Remarks, dates: DateArray | None, count: int) -> None:
    if count:
        where = "" if dates is None else f", first on {dates[0]}"
        detail = f"dropped {counted(count, 'row')} whose return is a code for no value, such as -99.99{where}"
        remarks.add_finding("missing_codes", dates, "dropped", detail, warns=False, count=count)
