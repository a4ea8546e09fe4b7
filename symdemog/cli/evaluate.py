"""symdemog eval"""

from __future__ import annotations

import sys
from pathlib import Path

import click

from symdemog.cli.values import at_option, parted, with_vectors
from symdemog.errors import InputError


@click.command("eval")
@click.argument("subject")
@click.argument("table", type=click.Path(dir_okay=False))
@click.argument("quantities", nargs=-1)
@at_option
@click.option("--sheet", help="Of an xlsx table that has several.")
@click.option("--output", "-o", type=click.Path(dir_okay=False), help="Write to this CSV or TSV file.")
def evaluate(
    subject: str,
    table: str,
    quantities: tuple[str, ...],
    assignments: tuple[str, ...],
    sheet: str | None,
    output: str | None,
) -> None:
    """Compute formulas for each row of a table of parameters.

    SUBJECT is a model, with its quantities after the table; a catalogue entry; or a formula as text or in a file.
    The result has the table's columns, then one for each value. A row without a value has NA, and draws a warning.

    \b
      symdemog eval "[0 f; s p]" draws.csv growth_rate elasticity --at p=0.3 -o results.csv
    """
    from symdemog.cli.subjects import formulas
    from symdemog.display.results import ResultWriter
    from symdemog.display.terminal import progress
    from symdemog.files import replacing
    from symdemog.language.formula import as_formula
    from symdemog.readers.draws import Draws
    from symdemog.readers.tables import read_table

    if output and Path(output).suffix.lower() in (".xlsx", ".xls"):
        raise InputError("results are written as text, so that they can stream; name a .csv or .tsv file")
    words, given = parted(quantities, assignments)
    named = formulas(subject, words)[0]
    read = [as_formula(thing) for thing in named.values()]
    parameters = {parameter.name: parameter for formula in read for parameter in formula.parameters}
    fixed = with_vectors(given, parameters)
    draws = Draws(read_table(table, sheet), list(parameters.values()))
    if twice := fixed.keys() & draws.columns.keys():
        raise InputError(f"{min(twice)} is given both by --at and by a column")
    if lacking := [name for formula in read for name in formula.missing([*fixed, *draws.columns])]:
        raise InputError(f"{draws.table.name} has no column {lacking[0]}; add one, or give --at {lacking[0]}=...")
    if own := [p.name for p in parameters.values() if p.default is not None and p.name not in (*fixed, *draws.columns)]:
        click.echo(f"note: the model's own values are used for {', '.join(own)}", err=True)
    writer = ResultWriter(named, draws, fixed)
    batches = progress(draws, "Computing", _batches(table, draws.batch_size))
    if output is None:
        writer.write(batches, sys.stdout, ",")
        return
    with replacing(output) as draft, open(draft, "w", encoding="utf-8", newline="") as stream:
        writer.write(batches, stream, "\t" if draft.suffix.lower() in (".tsv", ".txt") else ",")


def _batches(table: str, size: int) -> float | None:
    """About how many there are, by the length of the first lines."""
    if not Path(table).is_file() or Path(table).suffix.lower().startswith(".xls"):
        return None
    with open(table, "rb") as file:
        start = file.read(2**16)
    return max(1.0, Path(table).stat().st_size * start.count(b"\n") / len(start) / size)
