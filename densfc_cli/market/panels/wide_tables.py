"""Which files are read as wide tables, under the user's options, and the one unit of their returns."""

from collections import Counter
from dataclasses import replace

from densfc_cli.core.errors import InputError, OptionError
from densfc_cli.core.symbol_choice import SymbolChoice
from densfc_cli.io.columns.contents import Content
from densfc_cli.io.columns.lookup import given_columns
from densfc_cli.io.columns.wide import WideTable, find_wide_table, wide_time
from densfc_cli.io.formats.sources import Source
from densfc_cli.io.streaming.symbol_buffer import joined
from densfc_cli.io.streaming.wide_scanning import WideParser
from densfc_cli.market.ingest_state import IngestState
from densfc_cli.market.options import AUTO, InputOptions
from densfc_cli.market.positive_series import COMPUTED_TARGETS, column_named
from densfc_cli.market.rows.units import percent_factor
from densfc_cli.market.scan_options import scan_options

_MAIN_ROLES = ("price", "return")
_TARGETS_OF_AMOUNTS = (AUTO, "rv", "volume")
_VOTING_COLUMNS = 25  # on the unit of returns
_FEWEST_VOTING_ROWS = 10
_MAJORITY = 0.6


def wide_table(head: Source, options: InputOptions, choice: SymbolChoice) -> WideTable | None:
    """The columns that --column picks, or else all, if the file is a wide table and no one column is asked for."""
    target = options.target
    if target and (column_named(head, target) or target not in (AUTO, *COMPUTED_TARGETS)):
        return None
    if picked := picked_table(head, options):
        return picked
    if options.roles.keys() - {"time"}:
        return None
    table = find_wide_table(head, options.roles.get("time"), choice, expected_content(head, options))
    if table is None or (table.role == "value" and target not in _TARGETS_OF_AMOUNTS):
        return None
    # The options of returns say what a few positive rows cannot.
    says_returns = (options.input_units or options.input_returns) and not options.stored_roles
    if table.role == "price" and table.is_role_in_doubt and says_returns:
        return replace(table, role="return")
    return table


def expected_content(head: Source, options: InputOptions) -> Content | None:
    """What columns of unknown names hold, by the table that is appended to, or else by the options of returns."""
    if options.stored_roles is None:
        return Content.RETURNS if options.input_units or options.input_returns else None
    names = (options.symbol,) if options.symbol else (head.stem, *head.names)
    return Content.RETURNS if options.stored_roles.has_returns(*names) else Content.PRICES


def picked_table(head: Source, options: InputOptions) -> WideTable | None:
    """The columns of a --column price= or return= that is given several times."""
    given = [text.partition("=") for text in options.column]
    for role in _MAIN_ROLES:
        texts = list(dict.fromkeys(text for given_role, _, text in given if given_role == role))
        if len(texts) < 2:
            continue
        if others := sorted(options.roles.keys() - {role, "time"}):
            raise OptionError(f"Several --column {role}= are a symbol each. Keep one, or drop --column {others[0]}=.")
        columns = [given_columns(head, role, text) for text in texts]
        if any(len(names) > 1 for names in columns):
            raise OptionError(f"Several --column {role}= are a symbol each, and cannot join columns. Keep one.")
        time = wide_time(head, options.roles.get("time"))
        return WideTable(tuple(time), role, tuple(dict.fromkeys(name for (name,) in columns)), is_picked=True)
    return None


def shared_units(head: Source, table: WideTable, options: InputOptions) -> str | None:
    """The unit that most columns of returns show in the first rows. A calm or a wild one would be misjudged alone."""
    if table.role != "return" or options.input_units or not table.time or len(head.table) < _FEWEST_VOTING_ROWS:
        return None
    parser = WideParser(head, table, scan_options(options))
    try:
        parser.distribute(head)
    except InputError:
        return None
    voters = [name for name, buffer in parser.buffers.items() if buffer.rows_with_value >= _FEWEST_VOTING_ROWS]
    votes: Counter[str | None] = Counter()
    for name in voters[:_VOTING_COLUMNS]:
        state = IngestState()
        try:
            rows = joined(name, [parser.buffers[name]])
            percent_factor(rows, rows.dates(), options, state)
        except InputError:
            continue
        votes[state.units] += 1
    if not votes:
        return None
    units, count = votes.most_common(1)[0]
    return units if count >= _MAJORITY * votes.total() else None
