"""Quick questions about short arrays, which screen a series before a costly check.

On ten years of days, NumPy's `any`, `all`, `min` and `max` spend most of their time in getting ready. Counting and
`argmax` answer the same questions in a third of it.
"""

import numpy as np

from densfc_cli.core.arrays import Array, BoolArray, FloatArray, IntArray


def any_of(marked: BoolArray) -> bool:
    return bool(np.count_nonzero(marked))


def all_of(marked: BoolArray) -> bool:
    return bool(np.count_nonzero(marked) == marked.size)


def marked_rows(marked: BoolArray) -> IntArray:
    return marked.nonzero()[0]


def least(values: Array) -> float:
    """Of one or more numbers; NaN if any is."""
    return values.item(values.argmin())  # type: ignore[no-any-return]


def greatest(values: Array) -> float:
    """Of one or more numbers; NaN if any is."""
    return values.item(values.argmax())  # type: ignore[no-any-return]


def has_numbers(values: FloatArray) -> bool:
    """Whether any is not NaN."""
    return len(values) > 0 and (values.item(-1) == values.item(-1) or not all_of(np.isnan(values)))


def has_cluster(marked: BoolArray, count: int, span: int) -> bool:
    """Whether `count` marked rows lie within some `span` rows in a row."""
    rows = marked_rows(marked)
    return len(rows) >= count and least(rows[count - 1 :] - rows[: len(rows) - count + 1]) < span


def shifted(values: FloatArray, first: float) -> FloatArray:
    """The value of the row before each, and `first` for the first."""
    before = np.empty(len(values))
    before[:1] = first
    before[1:] = values[:-1]
    return before
