"""Which rows are wanted, and whether their values are possible."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray
from densfc_cli.core.errors import InputError, counted
from densfc_cli.core.screens import any_of, greatest, has_numbers, least
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.options import InputOptions

_FEWEST_TO_BE_LEVELS = 10  # fewer returns may all be positive by chance
_MOST_PRICE_STEP = 0.3  # relative, from one row to the next
_MOST_CODES = 3  # different values that may stand for no price


def in_range(dates: DateArray, options: InputOptions) -> BoolArray:
    """Whether each date lies from --from to --to."""
    first, last = options.date_range()
    if dates.dtype == first.dtype:
        # As numbers they compare several times faster, and NaT lies before every date.
        days = dates.view(np.int64)
        return (days >= first.view(np.int64)) & (days <= last.view(np.int64))
    return (dates >= first) & (dates <= last)


def nothing_in_range(name: str, dates: DateArray) -> InputError:
    return InputError(
        f"{name} runs from {dates.min()} to {dates.max()}, with no data between --from and --to. Widen them."
    )


def some_in_range(name: str, dates: DateArray, options: InputOptions) -> BoolArray:
    """As `in_range`, but it refuses the data of that name if none is."""
    wanted = in_range(dates, options)
    if not any_of(wanted):
        raise nothing_in_range(name, dates)
    return wanted


def refuse_range_without_dates(rows: Observations, options: InputOptions) -> None:
    if rows.clock is None and (options.date_from or options.date_to):
        raise InputError(f"{rows.name} has no dates for --from and --to. Name them with --column time=NAME.")


def is_price(values: FloatArray) -> BoolArray:
    return np.isfinite(values) & (values > 0)


def are_prices(values: FloatArray) -> bool:
    """Whether all are positive and finite."""
    return len(values) == 0 or (least(values) > 0 and greatest(values) < np.inf)


def last_price(values: FloatArray, default: float) -> float:
    """The last of the values that can be a price."""
    prices = values[is_price(values)]
    return prices[-1] if len(prices) else default


def check_values(rows: Observations) -> None:
    """Refuse what cannot be a price or a return."""
    if "price" in rows.values:
        values = rows.values["price"]
        if are_prices(values):
            return
        is_wrong = ~is_price(values)
        fault = "price {:g} has no logarithm, as prices must be positive"
    else:
        values = rows.values["return"]
        is_wrong = np.isinf(values)
        fault = "return {:g} is not finite"
    if is_wrong.any():
        row = int(np.argmax(is_wrong))
        how_many = counted(int(is_wrong.sum()), "such row")
        raise InputError(f"{rows.place(row)}: the {fault.format(values[row])} ({how_many}).\n{_fix(rows, row)}")


def _fix(rows: Observations, row: int) -> str:
    """For that row's value, which is the first that is impossible."""
    if "price" not in rows.values or not np.isfinite(rows.values["price"][row]):
        return "Mend or remove such rows."
    prices = rows.values["price"]
    wrong = np.unique(prices[~is_price(prices)])
    usual = np.median(np.abs(prices))
    usual_step = np.median(np.abs(np.diff(np.abs(prices), prepend=usual)))
    # A price's size changes little from one row to the next, and a return's much.
    if (prices < 0).any() and usual_step > _MOST_PRICE_STEP * usual:
        return f"If they are returns, pass --column 'return={rows.roles['price'][0]}'."
    if len(wrong) <= _MOST_CODES:
        codes = ",".join(f"{code:.15g}" for code in wrong)
        return f"If it stands for no price, pass --missing={codes}. Otherwise mend or remove such rows."
    return "Mend or remove such rows" + ("." if rows.clock is None else ", or skip them with --from and --to.")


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
        skip = "" if rows.clock is None else "skip them with --from and --to, "
        raise InputError(
            f"{rows.place(row)}: '{rows.roles[role][0]}' is {values[row]:g}, and may be neither negative nor "
            f"infinite ({counted(int(is_wrong.sum()), 'such row')}).\n"
            f"Mend or empty such cells, {skip}or use a column of positive values."
        )


def checked_variances(rows: Observations, measure: str = "rv") -> FloatArray:
    """A column of realized measures, none of which may be negative or infinite."""
    variances = rows.values[measure]
    if not has_numbers(variances):
        return variances
    is_wrong = (variances < 0) | np.isinf(variances)
    if is_wrong.any():
        place = rows.place(int(np.argmax(is_wrong)))
        column = rows.roles.get(measure, [measure])[0]
        raise InputError(f"{place}: '{column}' is no variance. Mend that cell or leave it empty.")
    return variances
