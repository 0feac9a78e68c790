"""Lays out `--help`: options under headings, and commands in the order in which they are needed."""

from typing import Any

import click

HEADINGS = OWN, PICTURES, LIMITS, REPORTING, READING, SAMPLES, BLOOM, DASK = (
    "Options",
    "Pictures",
    "Limits",
    "Reporting",
    "Reading the input (each is detected if left out)",
    "For profiles and alignments",
    "With --method bloom",
    "On Dask",
)


class Option(click.Option):
    def __init__(self, *arguments: Any, heading: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.heading = heading


class Command(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [param for param in self.get_params(ctx) if isinstance(param, click.Option)]
        for heading in HEADINGS:
            members = [option for option in options if getattr(option, "heading", OWN) == heading]
            if records := [record for option in members if (record := option.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=23)


class Group(click.Group):
    command_class = Command

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)
