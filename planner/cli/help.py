"""A command's help without the Python types that Typer adds to it."""

import re
from typing import Any

from typer.core import TyperCommand

_RANGE = re.compile(r"; x>=[\d.]+(?=\]$)|  \[x>=[\d.]+\]$")


class PlainCommand(TyperCommand):
    """Typer's context, formatter and parameters are Click's or its own, by its version; hence `Any`."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(argument.metavar for argument in self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = self._arguments()
        records = (one.get_help_record(ctx) for one in self.get_params(ctx) if one not in arguments)
        sections = {
            "Arguments": [(argument.metavar.strip("[]"), argument.help) for argument in arguments],
            "Options": [(flags, _RANGE.sub("", text)) for flags, text in filter(None, records)],
        }
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def _arguments(self) -> list[Any]:
        return [parameter for parameter in self.params if parameter.param_type_name == "argument"]
