"""The errors that users see. Each message names the place and the fix."""

import contextlib
import difflib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

HIDDEN_SUFFIX = ".densfc"  # an output NAME is prepared in the folder .NAME.densfc beside it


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
    """`name` is an output as the user spelled it, or the Path of a place that densfc writes to on its behalf."""
    try:
        yield
    except OSError as error:
        # NumPy reports a short write by its counts of bytes alone.
        reason = os.strerror(error.errno) if error.errno else f"the disk may be full ({error})"
        fix = "choose another place"
        if isinstance(name, Path):
            name, fix = _as_user_knows_it(name)
        raise WriteError(f"Cannot write {name}: {reason}. Free space or {fix}.") from error


def _as_user_knows_it(path: Path) -> tuple[str, str]:
    """The output whose hidden folder holds the path, or else the temporary folder; and how to write elsewhere."""
    for folder in (path, *path.parents):
        if folder.name.startswith(".") and folder.name.endswith(HIDDEN_SUFFIX):
            output = folder.with_name(folder.name[1:].removesuffix(HIDDEN_SUFFIX))
            with contextlib.suppress(ValueError, OSError):
                output = output.relative_to(Path.cwd())
            return str(output), "choose another place"
    return f"temporary files in {path.parent}", "set TMPDIR to another folder"


def under_strict(warning: str) -> InputError:
    """What --strict makes of a warning."""
    return InputError(f"{warning}.\nMend that, or drop --strict to go on.")


def internal_error(error: Exception) -> str:
    """The message for a failure that no check foresaw."""
    if isinstance(error, MemoryError):
        return "Out of memory. Lower --jobs, or pass a shorter period with --from and --to."
    return f"densfc failed, by a fault of its own: {error!r:.300}\nSet DENSFC_DEBUG=1 for the details to report."


def suggest(word: str, known: Iterable[str], least_likeness: float = 0.5) -> str:
    """A sentence that gives the nearest of the known words, or else lists them."""
    words = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), words, n=1, cutoff=least_likeness)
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
