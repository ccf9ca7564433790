"""What the parser says of a file's first rows."""

from pathlib import Path

import numpy as np

from densfc_cli.io.columns.roles import find_roles
from densfc_cli.io.formats.sources import head_of
from densfc_cli.io.streaming.parsing import Parser, Selection
from densfc_cli.market.options import InputOptions
from densfc_cli.market.scan_options import scan_options


def parser_remarks(name, **options):
    head = head_of(Path(name))
    parser = Parser(head, find_roles(head, {}, True), scan_options(InputOptions(**options)))
    return parser.parse(Selection(head, np.arange(head.table.num_rows))).remarks
