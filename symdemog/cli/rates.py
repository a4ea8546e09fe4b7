"""symdemog rates"""

from __future__ import annotations

import json
from typing import Any

import click

from symdemog.errors import InputError


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--year", help="A year, or a period such as 2010-2015.")
@click.option("--country", help="Of a table that has several.")
@click.option(
    "--sex", type=click.Choice(["female", "male", "total"], case_sensitive=False), default="female", show_default=True
)
@click.option("--female-share", type=float, help="The share of births that are daughters.  [default: 1/2.05]")
@click.option("--columns", metavar="HEADINGS", help="For a table without any, such as age,population,Lx,asfr.")
@click.option("--sheet", help="Of an xlsx file that has several.")
@click.option("--matrix", type=click.Path(dir_okay=False), help="Write the Leslie matrix to this CSV file.")
@click.option("--json", "as_json", is_flag=True, help="Print the tables and numbers as JSON.")
def rates(files: tuple[str, ...], columns: str | None, matrix: str | None, as_json: bool, **choices: Any) -> None:
    """A life table, the Leslie matrix, r and momentum, from files of rates by age.

    Give mortality, fertility and a population, in any order: HMD and HFD text, WPP tables, or plain age tables.
    """
    from symdemog.display.rates import record, text
    from symdemog.files import replacing
    from symdemog.readers.rates import read_rates

    chosen = {name: value for name, value in choices.items() if value is not None}
    found = record(read_rates(*files, columns=columns.split(",") if columns else None, **chosen))
    if matrix and "leslie_matrix" not in found:
        raise InputError(f"there is no Leslie matrix to write: {found['notes'][-1]}")
    if matrix:
        names = [f"age {age}" for age in found["groups"]["age"]]
        rows = [
            ["", *names],
            *([name, *map(repr, row)] for name, row in zip(names, found["leslie_matrix"], strict=True)),
        ]
        with replacing(matrix) as draft:
            draft.write_text("".join(",".join(row) + "\n" for row in rows), "utf-8")
    click.echo(json.dumps(found, indent=2) if as_json else "\n".join(text(found)).lstrip("\n"))
