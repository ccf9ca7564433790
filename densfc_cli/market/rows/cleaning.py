"""Which rows are wanted, and whether their values are possible."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.options import InputOptions

_FEWEST_TO_BE_LEVELS = 10  # fewer returns may all be positive by chance


def in_range(dates: DateArray, options: InputOptions) -> BoolArray:
    """Whether each date lies from --from to --to."""
    first, last = options.date_range()
    return (dates >= first) & (dates <= last)


def nothing_in_range(name: str, dates: DateArray) -> InputError:
    return InputError(
        f"{name} runs from {dates.min()} to {dates.max()}, with no data between --from and --to. Widen them."
    )


def some_in_range(name: str, dates: DateArray, options: InputOptions) -> BoolArray:
    """As `in_range`, but it refuses the data of that name if none is."""
    wanted = in_range(dates, options)
    if not wanted.any():
        raise nothing_in_range(name, dates)
    return wanted


def refuse_range_without_dates(rows: Observations, options: InputOptions) -> None:
    if rows.clock is None and (options.date_from or options.date_to):
        raise InputError(f"{rows.name} has no dates for --from and --to. Name them with --column time=NAME.")


def is_price(values: FloatArray) -> BoolArray:
    return np.isfinite(values) & (values > 0)


def last_price(values: FloatArray, default: float) -> float:
    """The last of the values that can be a price."""
    prices = values[is_price(values)]
    return prices[-1] if len(prices) else default


def check_values(rows: Observations) -> None:
    """Refuse what cannot be a price or a return."""
    if "price" in rows.values:
        values = rows.values["price"]
        is_wrong = ~is_price(values)
        fault = "price {:g} has no logarithm, as prices must be positive"
        fix = "Mend or remove such rows, skip them with --from and --to, or for returns pass --column return=NAME."
    else:
        values = rows.values["return"]
        is_wrong = np.isinf(values)
        fault = "return {:g} is not finite"
        fix = "Mend or remove such rows."
    if is_wrong.any():
        row = int(np.argmax(is_wrong))
        how_many = counted(int(is_wrong.sum()), "such row")
        raise InputError(f"{rows.place(row)}: the {fault.format(values[row])} ({how_many}).\n{fix}")


def refuse_levels(rows: Observations) -> None:
    """Refuse prices or gross returns in the place of log returns."""
    column = rows.roles["return"][0]
    returns = rows.values["return"]
    if len(returns) >= _FEWEST_TO_BE_LEVELS and (returns > 0).all():
        raise InputError(
            f"{rows.name}: every value of '{column}' is positive, like prices or gross returns.\n"
            f"Pass --column 'price={column}', or convert them to log returns."
        )


def refuse_negative(rows: Observations, role: str) -> None:
    values = rows.values[role]
    is_wrong = (values < 0) | np.isinf(values)
    if is_wrong.any():
        row = int(np.argmax(is_wrong))
        raise InputError(
            f"{rows.place(row)}: '{rows.roles[role][0]}' is {values[row]:g}, and may be neither negative nor "
            f"infinite ({counted(int(is_wrong.sum()), 'such row')}).\n"
            "Mend or empty such cells, skip them with --from and --to, or use a column of positive values."
        )


def checked_variances(rows: Observations, measure: str = "rv") -> FloatArray:
    """A column of realized measures, none of which may be negative or infinite."""
    variances = rows.values[measure]
    is_wrong = (variances < 0) | np.isinf(variances)
    if is_wrong.any():
        place = rows.place(int(np.argmax(is_wrong)))
        column = rows.roles.get(measure, [measure])[0]
        raise InputError(f"{place}: '{column}' is no variance. Mend that cell or leave it empty.")
    return variances
