"""A symbol's remarks as JSON, for its checkpoint. A resumed run judges them as the first would have."""

from typing import Any

import numpy as np

from densfc_cli.core.footprint import Footprint
from densfc_cli.core.remarks import Finding, Moves, Remarks, Waiting

_CLASSES = {kind.__name__: kind for kind in (Remarks, Finding, Moves, Footprint, Waiting)}
_TAG = "$type"


def encode(value: Any) -> dict[str, Any]:
    """The `default` of json.dumps."""
    if isinstance(value, np.ndarray | np.datetime64) and value.dtype.kind != "O":
        return {_TAG: value.dtype.str, "shape": value.shape, "bytes": value.tobytes().hex()}
    if type(value) in _CLASSES.values():
        return {_TAG: type(value).__name__, **vars(value)}
    raise TypeError(f"{type(value).__name__} has no JSON")


def decode(fields: dict[str, Any]) -> Any:
    """The `object_hook` of json.loads."""
    tag = fields.pop(_TAG, None)
    if tag is None:
        return fields
    if tag in _CLASSES:
        return _CLASSES[tag](**fields)
    return np.frombuffer(bytearray.fromhex(fields["bytes"]), tag).reshape(fields["shape"])[()]
