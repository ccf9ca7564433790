"""Text that a spreadsheet would run as a formula, made harmless in CSV files and restored from them."""

import pyarrow.compute as pc

from densfc_cli.io.arrow import Column

# A spreadsheet runs a cell that begins with = + - or @. An apostrophe in front makes it text, and text
# that begins with an apostrophe gets one too, so that the escape can be undone.
_NEEDS_ESCAPE = r"^(\s*[=+\-@]|['\t\r])"


def escape(column: Column) -> Column:
    return pc.replace_substring_regex(column, _NEEDS_ESCAPE, r"'\1", max_replacements=1)


def unescape(column: Column) -> Column:
    """Text as it was before `escape`."""
    return pc.replace_substring_regex(column, "^'", "", max_replacements=1)
