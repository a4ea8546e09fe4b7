"""symdemog export"""

from __future__ import annotations

import click

from symdemog.errors import InputError


@click.command()
@click.argument("subject")
@click.argument("quantities", nargs=-1)
@click.option("--to", "language", required=True, type=click.Choice(["r", "c", "python"], case_sensitive=False))
@click.option("--name", help="Of the function, if there is just one.")
@click.option("--output", "-o", type=click.Path(dir_okay=False), help="Write to this file.")
def export(subject: str, quantities: tuple[str, ...], language: str, name: str | None, output: str | None) -> None:
    """Write formulas as self-contained functions in R, C or Python.

    SUBJECT is a model followed by its quantities, a catalogue entry, or a formula as text or in a file.

    \b
      symdemog export leslie:n growth_rate elasticity --to r
      symdemog export momentum-keyfitz --to python
      symdemog export "(1 - exp(-n*m))/m" --to c --name person_years
    """
    from symdemog.cli.subjects import formulas
    from symdemog.compiling.export import export as source_code
    from symdemog.files import replacing

    named, source = formulas(subject, quantities)
    if name and len(named) > 1:
        raise InputError(f"--name is for one function, but there are {len(named)}: {', '.join(named)}")
    text = source_code({name or key: formula for key, formula in named.items()}, language, source=source)
    if output is None:
        click.echo(text, nl=False)
        return
    with replacing(output) as draft:
        draft.write_text(text, "utf-8")
