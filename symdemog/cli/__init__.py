"""The commands. Each imports the mathematics only when it runs, so that --help is quick."""

from __future__ import annotations

import gc
import io
import os
import sys
import warnings
from typing import Any

import click

from symdemog import __version__
from symdemog.cli.catalogue import search, show, verify
from symdemog.cli.check import check
from symdemog.cli.derive import derive
from symdemog.cli.evaluate import evaluate
from symdemog.cli.export import export
from symdemog.cli.handbook import handbook
from symdemog.cli.rates import rates
from symdemog.errors import SymdemogError, SymdemogWarning

BAD_INPUT = 2


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            with warnings.catch_warnings(action="default", category=SymdemogWarning):
                warnings.showwarning = lambda message, *_, **__: click.echo(f"warning: {message}", err=True)
                return super().invoke(context)
        except SymdemogError as error:
            click.echo(f"error: {error}", err=True)
            context.exit(BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="symdemog")
def main() -> None:
    """Verify, derive and compile the formulas of mathematical demography."""
    gc.set_threshold(200_000)  # importing SymPy is a tenth quicker so
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8")  # a Windows code page has no λ
    if os.environ.get("NO_COLOR"):
        click.get_current_context().color = False


for command in (check, derive, rates, evaluate, search, show, verify, export, handbook):
    main.add_command(command)
