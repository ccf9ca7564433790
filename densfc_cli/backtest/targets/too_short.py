"""A series that allows no forecast, though nothing is wrong with it."""

from densfc_cli.core.errors import InputError
from densfc_cli.core.remarks import Remarks


class NothingToForecastError(InputError):
    """It is too short, or ends before --start. In a panel that is routine, and the `note` is said instead."""

    def __init__(self, message: str, note: str, remarks: Remarks, is_too_short: bool) -> None:
        super().__init__(message)
        self.note = note
        self.remarks = remarks
        self.is_too_short = is_too_short
