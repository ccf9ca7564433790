"""What densfc keeps among the keys and values of a Parquet footer."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from densfc_cli.core.errors import InputError
from densfc_cli.core.tables import FORMAT_VERSION, METADATA_KEY, SIGNATURES, SYMBOLS_KEY

OWN_KEYS = (METADATA_KEY, SYMBOLS_KEY)
_PANDAS_ATTRS_KEY = b"PANDAS_ATTRS"


def own_metadata(file: object, key_values: Mapping[bytes, bytes]) -> dict[str, Any]:
    """Empty unless densfc wrote the file. Raises ValueError if it is damaged."""
    about = json.loads(key_values.get(METADATA_KEY, "{}"))
    if not isinstance(about, dict) or not isinstance(about.get("format", 0), int):
        raise ValueError("not densfc's metadata")
    if about.get("format", 0) > FORMAT_VERSION:
        raise InputError(
            f"{file} was written by densfc {about.get('version')} in format {about['format']}, "
            f"and this densfc reads up to format {FORMAT_VERSION}. Upgrade densfc."
        )
    if SYMBOLS_KEY in key_values:
        about["symbols"] = json.loads(key_values[SYMBOLS_KEY])
    return about


def key_values_in(attrs: Mapping[Any, Any]) -> dict[bytes, bytes]:
    """densfc's entries among a pandas frame's attrs, as a footer would hold them."""
    return {key: str(attrs[key.decode()]).encode() for key in OWN_KEYS if key.decode() in attrs}


def metadata_in_attrs(file: object, key_values: Mapping[bytes, bytes], names: Sequence[str]) -> dict[str, Any]:
    """That of a result of the API which pandas saved. Empty unless the file still has the columns of its table."""
    attrs = json.loads(key_values.get(_PANDAS_ATTRS_KEY, "{}"))
    if not isinstance(attrs, dict):
        return {}
    about = own_metadata(file, key_values_in(attrs))
    signature = SIGNATURES.get(str(about.get("table")))
    return about if signature and set(signature) <= set(names) else {}
