"""symdemog check."""

from __future__ import annotations

import json
import sys

import click

from symdemog.errors import InputError

_STATUS = {"proved": 0, "supported": 0, "refuted": 1, "undecided": 3}
_FAULT = 70  # of the program, and so none of the statuses that speak of the claim


@click.command(context_settings={"ignore_unknown_options": True})  # a claim may begin with a minus
@click.argument("source", metavar="CLAIM-or-FILE")
@click.option("--assume", multiple=True, metavar="TEXT", help='Assumptions for every claim, such as "0 < s < 1".')
@click.option("--time-limit", type=float, default=20, show_default=True, metavar="SECONDS", help="For each claim.")
@click.option("--steps/--no-steps", default=None, help="Show the steps of proofs.  [default: for a single claim]")
@click.option("--json", "as_json", is_flag=True, help="Print a list with one object for each claim.")
@click.option("--format", "form", type=click.Choice(["text", "html"]), default="text", help="html gives a page.")
def check(
    source: str, assume: tuple[str, ...], time_limit: float, steps: bool | None, as_json: bool, form: str
) -> None:
    """Prove a claim, or refute and repair it.

    Give the claim itself, a file of claims, or - to read standard input. A chain a = b = c is checked link by link.

    \b
      symdemog check "Sum(s**k, (k, 0, oo)) = 1/(1 - s)" --assume "0 < s < 1"

    Exits with 0 if every claim is proved or supported, 1 if one is refuted, 2 for bad input and 3 if one is undecided.
    """
    from symdemog import checking
    from symdemog.checking import report
    from symdemog.display.terminal import styled

    text = _text(source)
    try:
        result = checking.check(text, assume=assume, time_limit=time_limit)
    except RuntimeError as fault:
        click.echo(f"internal error: {fault}", err=True)
        raise SystemExit(_FAULT) from None
    if as_json:
        click.echo(json.dumps([link.to_json() for link in result.links], indent=2))
    elif form == "html":
        from symdemog.display.pages import result_page

        added = [f"assume {line.strip().removeprefix('assume ')}" for line in assume if line.strip()]
        click.echo(result_page(result, "\n".join([text, *added])))
    else:
        click.echo(report.text(result, styled, not result.parts if steps is None else steps))
    raise SystemExit(_STATUS[result.verdict])


def _text(source: str) -> str:
    from symdemog.readers.text import decode, is_file, read_text

    if source == "-":
        return decode(sys.stdin.buffer.read(), "standard input")
    if is_file(source):
        return read_text(source)
    if source.endswith((".demog", ".txt", ".tex")) and not set(source) & set("=<>"):
        raise InputError(f"there is no file {source}")
    return source
