"""How large an input may be. Each limit lies far above real use, and stops a wrong file before it fills the memory."""

from densfc_cli.core.errors import InputError

MOST_COLUMNS = 50_000
LONGEST_LINE = 16 * 10**6  # bytes
MOST_UNPACKED = 500 * 10**9  # bytes of one compressed file
MOST_IN_MEMORY = 4 * 10**9  # bytes of a file that is read whole
# Market data packs 3 to 30 times, and a run of one byte 1,000 times and more.
HIGHEST_RATIO = 250
RATIO_FROM = 100 * 10**6  # bytes unpacked, below which any ratio is harmless


def check_columns(file: object, count: int) -> None:
    if count > MOST_COLUMNS:
        raise InputError(
            f"{file} has {count:,} columns, and the limit is {MOST_COLUMNS:,}.\n"
            "Check its line ends, or save it with a row for each time and symbol."
        )


def check_line(file: object, length: int) -> None:
    if length > LONGEST_LINE:
        raise InputError(
            f"{file} has a line longer than the limit of {LONGEST_LINE / 1e6:g} MB. Check its line ends and its quotes."
        )


def check_unpacked(file: object, unpacked: int, packed: int) -> None:
    if unpacked > MOST_UNPACKED:
        raise InputError(f"{file} unpacks to more than the limit of {MOST_UNPACKED / 1e9:g} GB. Split it.")
    if unpacked > max(RATIO_FROM, HIGHEST_RATIO * packed):
        raise InputError(
            f"{file} unpacks to more than the limit of {HIGHEST_RATIO} times its size, unlike market data.\n"
            "If it is sound, unpack it first."
        )


def check_in_memory(file: object, size: int) -> None:
    if size > MOST_IN_MEMORY:
        raise InputError(
            f"{file} must be read whole here, and holds more than the limit of {MOST_IN_MEMORY / 1e9:g} GB.\n"
            "Split it, or pass what `densfc ingest` makes of it as CSV or Parquet."
        )
