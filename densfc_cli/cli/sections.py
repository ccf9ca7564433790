"""Help that lists a command's own options first, and those that it shares under their own headings."""

from typing import Any

import click

READING = "Input options"
EVERYWHERE = "Options of every command"


class SharedOption(click.Option):
    def __init__(self, *flags: Any, section: str, **settings: Any) -> None:
        super().__init__(*flags, **settings)
        self.section = section


class SectionedCommand(click.Command):
    def sections(self, context: click.Context) -> dict[str, list[tuple[str, str]]]:
        sections: dict[str, list[tuple[str, str]]] = {"Options": [], READING: [], EVERYWHERE: []}
        for parameter in self.get_params(context):
            record = parameter.get_help_record(context) if isinstance(parameter, click.Option) else None
            if record:
                default = "Options" if parameter in self.params else EVERYWHERE  # --help is in no command's params
                sections[getattr(parameter, "section", default)].append(record)
        return {title: records for title, records in sections.items() if records}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, records in self.sections(ctx).items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)
