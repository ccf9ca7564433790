"""The names by which a regressor's column goes from the file to the model."""

_PREFIX = "x:"


def regressor_key(column: str) -> str:
    """Its key among a symbol's values, daily columns and inputs, where a plain name might be a role's."""
    return _PREFIX + column


def is_regressor_key(key: str) -> bool:
    return key.startswith(_PREFIX)
