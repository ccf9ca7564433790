"""Files in which another column might as well be the price: an adjusted close, or a close in another currency."""

import shlex

import numpy as np

from densfc_cli.core.arrays import FloatArray
from densfc_cli.core.errors import InputError
from densfc_cli.io import vocabulary as words
from densfc_cli.io.columns.lookup import columns_by_word
from densfc_cli.io.columns.unknown_names import column_option
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.numbers import parse_numbers
from densfc_cli.io.vocabulary import first_named, plain


def check_roles(
    source: Source, roles: dict[str, list[str]], given: dict[str, str], wants_traded_close: bool = False
) -> None:
    """Refuse a batch in which a column that might as well be the price differs from the one that was chosen."""
    if "price" in given or len(roles.get("price", ())) != 1 or source.kind or not source.has_header:
        return
    (price,) = roles["price"]
    if source.names.count(price) > 1:
        positions = [str(position) for position, name in enumerate(source.names, 1) if name == price]
        options = " or ".join(column_option("price", position) for position in positions)
        raise InputError(f"{source.path} has several columns named '{price}'.\nGive its position: {options}.")
    taken = {name for role in given for name in roles.get(role, ())}
    available = columns_by_word(source, taken)
    adjusted = None if wants_traded_close else first_named(available, words.ADJUSTED)
    namesakes = [name for name in source.names if name not in taken and plain(name) == plain(price)]
    for rival in (adjusted, *namesakes):
        if rival is None or rival == price or _agree(source, price, rival):
            continue
        purpose = " for returns with dividends and splits" if rival == adjusted else ""
        take_rival = column_option("price", rival, always_quoted=True)
        keep_price = column_option("price", price, always_quoted=True)
        fix = f"Pass {take_rival}{purpose}, or {keep_price}."
        if rival == adjusted and first_named(available, (*words.SPLITS, *words.DIVIDENDS)):
            file = shlex.quote(str(source.path))
            fix += f" Or pass --actions {file}, to apply the file's splits and dividends to '{price}'."
        raise InputError(f"{source.path}: '{price}' and '{rival}' differ, and either may be meant.\n{fix}")


def _agree(source: Source, price: str, rival: str) -> bool:
    """Whether the rival equals the price wherever it has a value."""
    if source.column(price).equals(source.column(rival)):
        return True
    prices = _numbers(source, price)
    try:
        rival_prices = _numbers(source, rival)
    except InputError:
        return False
    return bool(((prices == rival_prices) | np.isnan(rival_prices)).all())


def _numbers(source: Source, name: str) -> FloatArray:
    return parse_numbers(source.column(name), name, source.place, source.separator, source.mark)
