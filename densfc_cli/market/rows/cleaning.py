"""Which rows are wanted, whether their values are possible, and in what unit they are."""

import numpy as np

from densfc_cli.core.arrays import BoolArray, DateArray, FloatArray, run_edges
from densfc_cli.core.errors import InputError, counted
from densfc_cli.io.columns.roles import says_percent
from densfc_cli.io.streaming.observations import Observations
from densfc_cli.market.options import InputOptions

# Bounds on the daily standard deviation of returns, as numbers in the file.
_SURELY_FRACTION, _SURELY_PERCENT = 0.06, 0.2
_UNITS_FROM_DAYS = 20


def in_range(dates: DateArray, options: InputOptions) -> BoolArray:
    first, last = (np.datetime64(options.date_from or "1700-01-01"), np.datetime64(options.date_to or "2200-01-01"))
    return (dates >= first) & (dates <= last)


def nothing_in_range(name: str, dates: DateArray) -> InputError:
    return InputError(
        f"{name} runs from {dates.min()} to {dates.max()}, with no data between --from and --to. Widen them."
    )


def is_price(values: FloatArray) -> BoolArray:
    return np.isfinite(values) & (values > 0)


def check_values(rows: Observations) -> None:
    """Refuse what cannot be a price or a return."""
    if "price" in rows.values:
        values, wrong = rows.values["price"], ~is_price(rows.values["price"])
        fix = "Mend or remove such rows, skip them with --from and --to, or for returns pass --column return=NAME."
        what = "price {:g} has no logarithm, as prices must be positive"
    else:
        values, wrong = rows.values["return"], np.isinf(rows.values["return"])
        what, fix = "return {:g} is not finite", "Mend or remove such rows."
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{rows.place(row)}: the {what.format(values[row])} ({counted(int(wrong.sum()), 'such row')}).\n{fix}"
        )


def refuse_levels(rows: Observations) -> None:
    """Refuse prices or gross returns in the place of log returns."""
    name, returns = rows.roles["return"][0], rows.values["return"]
    if len(returns) >= 10 and (returns > 0).all():
        raise InputError(
            f"{rows.name}: every value of '{name}' is positive, like prices or gross returns.\n"
            f"Pass --column 'price={name}', or convert them to log returns."
        )


def percent_factor(rows: Observations, dates: DateArray, options: InputOptions) -> float:
    """What turns the file's returns into percent: 1 or 100."""
    name = rows.roles["return"][0]
    returns = rows.values["return"]
    refuse_levels(rows)
    # A history may begin with days of zeros, which tell nothing of the unit.
    moves = returns != 0
    edges = run_edges(dates[moves])[: _UNITS_FROM_DAYS + 1]
    with np.errstate(over="ignore"):
        sd = float(np.sqrt(np.sum(returns[moves][: edges[-1]] ** 2) / max(len(edges) - 1, 1)))
    evident = "percent" if sd > _SURELY_PERCENT else "fraction" if 0 < sd < _SURELY_FRACTION else None
    if known := rows.remarks.settled.get("units"):
        # A few appended days are no evidence against the unit of those before them, unless they are absurd in it.
        if evident not in (known, None) and not options.input_units and (len(edges) > 5 or sd > 2 * _SURELY_PERCENT):
            raise InputError(
                f"{rows.name}: '{name}' moves {sd:.3g} a day, and the stored rows' unit was {known}.\n"
                "Give the new rows the same unit, or ingest the whole history again."
            )
        evident = known
    units = options.input_units or ("percent" if says_percent(name) else evident or (None if sd else "percent"))
    if units is None:
        raise InputError(
            f"{rows.name}: '{name}' moves {sd:.3g} a day, which may be percent or a fraction.\n"
            "Pass --input-units percent or --input-units fraction."
        )
    rows.remarks.settled["units"] = units
    factor = 1.0 if units == "percent" else 100.0
    spelled = "in percent" if units == "percent" else "as fractions"
    remarks = rows.remarks.notes if evident in (units, None) else rows.remarks.warnings
    remarks.append(f"took '{name}' for log returns {spelled}, which move {sd * factor:.3g}% a day (--input-units)")
    return factor


def checked_variances(rows: Observations, measure: str = "rv") -> FloatArray:
    rv, name = rows.values[measure], rows.roles.get(measure, [measure])[0]
    if (wrong := (rv < 0) | np.isinf(rv)).any():
        raise InputError(
            f"{rows.place(int(np.argmax(wrong)))}: '{name}' is no variance. Mend that cell or leave it empty."
        )
    return rv


def variances_in_percent(rows: Observations, returns: FloatArray) -> FloatArray:
    """The file's realized variances in percent squared. Their size beside the squared returns tells the unit."""
    rv, name = checked_variances(rows), rows.roles["rv"][0]
    if known := rows.remarks.settled.get("rv_factor"):
        return rv * float(known)
    both = np.flatnonzero(np.isfinite(rv + returns) & (rv > 0))[: 3 * _UNITS_FROM_DAYS]
    if len(both) < 5 or not returns[both].any():
        rows.remarks.warnings.append(f"ignored '{name}': too few days have it and a return to tell its unit")
        return np.full(len(rv), np.nan)
    ratio = np.mean(np.sqrt(rv[both])) ** 2 / (np.pi / 2 * np.mean(np.abs(returns[both])) ** 2)
    for factor, spelled in ((1.0, "percent squared"), (1e4, "squared fractions")):
        if 0.1 < ratio * factor < 10:
            rows.remarks.notes.append(f"took '{name}' for realized variance in {spelled}")
            rows.remarks.settled["rv_factor"] = factor
            return rv * factor
    rows.remarks.warnings.append(
        f"ignored '{name}', which is {ratio:.2g} times the variance of the returns: "
        "give a daily variance, not a volatility or an annual figure"
    )
    return np.full(len(rv), np.nan)
