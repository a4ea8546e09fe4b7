"""The commands. Each imports the mathematics only when it runs, so that --help is quick."""

from __future__ import annotations

import io
import os
import sys
from typing import Any

import click

from symdemog import __version__
from symdemog.cli.catalogue import search, show, verify
from symdemog.cli.check import check
from symdemog.cli.derive import derive
from symdemog.cli.export import export
from symdemog.cli.handbook import handbook
from symdemog.errors import SymdemogError

BAD_INPUT = 2


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except SymdemogError as error:
            click.echo(f"error: {error}", err=True)
            context.exit(BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="symdemog")
def main() -> None:
    """Verify, derive and compile the formulas of mathematical demography."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8")  # a Windows code page has no λ
    if os.environ.get("NO_COLOR"):
        click.get_current_context().color = False


for command in (check, derive, search, show, verify, export, handbook):
    main.add_command(command)
