"""A file that gives each time twice, as text and as an epoch, is read by the epoch if the text fails."""

from dataclasses import replace

import numpy as np

from densfc_cli.core.errors import InputError
from densfc_cli.io import vocabulary as words
from densfc_cli.io.columns.lookup import columns_by_word
from densfc_cli.io.columns.time_columns import holds_dates
from densfc_cli.io.formats.sources import Source, batches_of
from densfc_cli.io.streaming.parsing import Parser, Selection
from densfc_cli.io.streaming.scanning import Scan
from densfc_cli.io.vocabulary import columns_named

_EPOCH_WORDS = tuple(word for word in words.LAST_RESORT_TIMES if word not in ("closetime", "index"))


def with_readable_time(scan: Scan, head: Source) -> Scan:
    """The text goes first, since it may be local time. Trying it costs a pass, in files that have both."""
    time = scan.roles.get("time")
    if not time or "time" in scan.options.given_roles or scan.options.date_format:
        return scan
    epochs = [name for name in columns_named(columns_by_word(head, set(time)), _EPOCH_WORDS) if holds_dates(head, name)]
    if not epochs or _is_readable(scan, head):
        return scan
    note = f"'{'+'.join(time)}' cannot be read in one way throughout, so '{epochs[0]}' gives the time"
    by_epoch = replace(scan, roles=scan.roles | {"time": epochs[:1]}, notes=(note,))
    return by_epoch if _is_readable(by_epoch, head) else scan


def _is_readable(scan: Scan, head: Source) -> bool:
    parser = Parser(head, scan.roles, scan.options)
    for batch in batches_of(head.path):
        try:
            parser.parse(Selection(batch, np.arange(batch.table.num_rows)))
        except InputError:
            return False
    return True
