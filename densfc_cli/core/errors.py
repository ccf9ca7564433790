"""The errors that users see. Each message names the place and the fix."""

import contextlib
import difflib
import os
from collections.abc import Iterable, Iterator


class InputError(Exception):
    """The data or an output path cannot be used: exit code 1."""


class OptionError(Exception):
    """An option's value makes no sense, whatever the data: exit code 2."""


class UsageError(OptionError):
    """Options that do not go together. The command line adds where its help is."""


class NoRowsError(InputError):
    """A file has the names of its columns, and nothing else."""


class EmptyFileError(InputError):
    """A file has not even a header."""


class WriteError(InputError):
    """A full disk, or the like. It ends the run, where an error in one symbol's data would not."""


@contextlib.contextmanager
def writing_to(name: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise WriteError(f"Cannot write {name}: {reason}. Free space or choose another place.") from error


def under_strict(warning: str) -> InputError:
    """What --strict makes of a warning."""
    return InputError(f"{warning}.\nMend that, or drop --strict to go on.")


def internal_error(error: Exception) -> str:
    """The message for a failure that no check foresaw."""
    if isinstance(error, MemoryError):
        return "Out of memory. Lower --jobs, or pass a shorter period with --from and --to."
    return f"densfc failed, by a fault of its own: {error!r:.300}\nSet DENSFC_DEBUG=1 for the details to report."


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that gives the nearest of the known words, or else lists them."""
    words = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), words, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{words[nearest[0]]}'?"
    return f"Choose from {listing(words.values())}."


def listing(names: Iterable[str], most: int = 14) -> str:
    """Names joined by commas, cut short enough for an error message."""
    shown = [name[:40] for name in names]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def counted(number: int, noun: str) -> str:
    """'1 row', '2,500 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
