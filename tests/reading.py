"""A file's parsed columns, by the reader alone: batch after batch, as the commands read it."""

import numpy as np
import pandas as pd

from densfc_cli.io.arrow import texts
from densfc_cli.io.columns.rival_prices import check_roles
from densfc_cli.io.columns.roles import find_roles
from densfc_cli.io.formats import sources
from densfc_cli.io.formats.discovery import find_inputs
from densfc_cli.io.numbers import parse_numbers
from densfc_cli.io.timestamps.stamps import StampReader


def use_tiny_batches(monkeypatch, size=300, rows=7):
    monkeypatch.setattr(sources, "BATCH_BYTES", size)
    monkeypatch.setattr(sources, "BATCH_ROWS", rows)


def read(name, date_format=None, hint=None, **given):
    """A column for each role, `wall` and `utc` for the time, and the rest in `attrs`."""
    frames = []
    notes = []
    for file in find_inputs([str(name)]):
        roles = find_roles(sources.head_of(file), given, True)

        def ahead(file=file, names=roles["time"]):
            return ([batch.column(name) for name in names] for batch in sources.batches_of(file))

        stamps = StampReader(date_format, hint, ahead)
        for batch in sources.batches_of(file):
            check_roles(batch, roles, given)
            frames.append(_frame(batch, roles, stamps))
            notes += batch.notes
    whole = pd.DataFrame({key: np.concatenate([frame[key] for frame in frames]) for key in frames[0]})
    whole.attrs = {"notes": notes, "roles": roles, "settled": stamps.settled, "batches": len(frames)}
    return whole


def _frame(batch, roles, stamps):
    clock = stamps.read([batch.column(name) for name in roles["time"]], batch.place)
    columns = {"wall": clock.wall.view("M8[ns]"), "utc": clock.time.view("M8[ns]")}
    columns["symbol"] = texts(batch.column(roles["symbol"][0])) if "symbol" in roles else [batch.stem] * len(clock)
    for role in roles.keys() - {"time", "symbol"}:
        parts = [parse_numbers(batch.column(n), n, batch.place, batch.separator, batch.mark) for n in roles[role]]
        columns[role] = np.mean(parts, axis=0)
    return columns


def stamps_of(frame, column="wall"):
    return [str(stamp) for stamp in frame[column]]
