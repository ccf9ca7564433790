"""Help that lists a command's own options first, and those that it shares under their own headings."""

from typing import Any

import click

READING, EVERYWHERE = "Input options", "Options of every command"


class SharedOption(click.Option):
    def __init__(self, *flags: Any, section: str, **more: Any) -> None:
        super().__init__(*flags, **more)
        self.section = section


class SectionedCommand(click.Command):
    def sections(self, context: click.Context) -> dict[str, list[tuple[str, str]]]:
        found: dict[str, list[tuple[str, str]]] = {"Options": [], READING: [], EVERYWHERE: []}
        for parameter in self.get_params(context):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(context)):
                found[getattr(parameter, "section", "Options" if parameter in self.params else EVERYWHERE)].append(
                    record
                )
        return {title: records for title, records in found.items() if records}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, records in self.sections(ctx).items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)
