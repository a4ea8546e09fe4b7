"""symdemog derive"""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from symdemog.cli.subjects import quantity
from symdemog.cli.values import at_option, parted, read_values, with_vectors
from symdemog.errors import InputError, UndefinedError, UnsupportedError

if TYPE_CHECKING:
    from symdemog.display.panels import Sweep
    from symdemog.display.report import Finding
    from symdemog.models.derivation import Derivation

_STYLES = click.Choice(["text", "latex", "markdown", "html"], case_sensitive=False)


@click.command()
@click.argument("model")
@click.argument("quantities", nargs=-1)
@at_option
@click.option("--by", "variables", multiple=True, metavar="NAME", help="Differentiate by this; repeat for more.")
@click.option("--series", "about", metavar="NAME=POINT", help="Expand in a series about this point.")
@click.option("--order", default=2, show_default=True, help="The highest power of the series.")
@click.option("--row", help="Of a flat COMPADRE table: its number from 1, or its species.")
@click.option("--sheet", help="Of an xlsx file that has several.")
@click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Save plots to this PNG, PDF or SVG file."
)
@click.option("--over", metavar="NAME=FROM:TO", help="Plot each single number over this range.")
@click.option("--format", "style", type=_STYLES, default="text")
@click.option("--json", "as_json", is_flag=True, help="Print formulas and values as JSON.")
@click.option("--list", "listing", is_flag=True, help="List the model's parameters and quantities.")
def derive(
    model: str,
    quantities: tuple[str, ...],
    assignments: tuple[str, ...],
    variables: tuple[str, ...],
    about: str | None,
    order: int,
    row: str | None,
    sheet: str | None,
    plot: Path | None,
    over: str | None,
    style: str,
    as_json: bool,
    listing: bool,
) -> None:
    """Derive closed forms for a model, and cross-check them against projection.

    MODEL is a .demog file, a table, a matrix such as "[0 f; s p]", or a name such as leslie:5, idm:3 or gompertz.
    A quantity may take arguments, as in "generation_time(cohort)" or "sensitivity(to=parameters)".

    The exit status is 1 if a quantity that was named does not exist, if none exists, or if a cross-check fails.
    It is 2 for bad input.
    """
    from symdemog.display.formats import FORMATS
    from symdemog.readers.models import read_model

    if over and not plot:
        raise InputError("--over goes with --plot")
    subject = read_model(model, row, sheet)
    if listing:
        click.echo(f"parameters: {', '.join(subject.parameters) or 'none'}")
        click.echo("\n".join(subject.usage(name) for name in subject.quantities()))
        return
    asked, values = parted(quantities, assignments)
    derived = {word: _derive(subject, word, variables) for word in asked or subject.headline}
    known = {*subject.parameters, *(name for d in derived.values() for name in getattr(d, "parameters", ()))}
    values, sweep = with_vectors(values, known), _sweep(over) if over else None
    exact = {word: d for word, d in derived.items() if about and not isinstance(d, str)}
    derived |= {word: _series(d, about or "", order) for word, d in exact.items()}
    needed = set(known if asked else subject.parameters) - {sweep and sweep.name}
    findings = [_finding(word, result, values, needed) for word, result in derived.items()]
    if plot:
        from symdemog.display.panels import save

        save(plot, subject, findings, values, sweep, exact)
    for line in FORMATS["json" if as_json else style](findings):
        click.echo(line)
    lacking = (any if asked else all)(finding.problem for finding in findings)
    if (findings and lacking) or any(f.check is not None and not f.check.ok for f in findings):
        raise SystemExit(1)


def _derive(model: Any, word: str, variables: tuple[str, ...]) -> Derivation | str:
    """The derivation, or why there is none."""
    try:
        derivation = quantity(model, word)
        return derivation.diff(*variables) if variables else derivation
    except (UndefinedError, UnsupportedError) as error:
        return str(error)


def _series(derivation: Derivation, about: str, order: int) -> Derivation | str:
    name, _, point = about.partition("=")
    try:
        return derivation.series(name.strip(), point or 0, order)
    except (UndefinedError, UnsupportedError) as error:
        return str(error)


def _sweep(over: str) -> Sweep:
    from symdemog.display.panels import Sweep

    if not re.fullmatch(r"\s*\w+\s*=[^:,=]+:[^:,=]+", over):
        raise InputError(f"expected --over name=from:to, but found {over!r:.60}")
    ((name, (lower, upper)),) = read_values([over.replace("=", "=[").replace(":", ",") + "]"]).items()
    return Sweep(name, float(lower), float(upper))


def _finding(word: str, derivation: Derivation | str, values: dict[str, Any], needed: Collection[str]) -> Finding:
    """Once any value is given, it is an error to leave out one of the `needed`."""
    from symdemog.display.report import Finding

    if isinstance(derivation, str):
        return Finding(word, problem=derivation)
    vectors = derivation.formula.scope.vectors
    given = {name: value for name, value in values.items() if name in derivation.parameters}
    for name, value in given.items():
        if name in vectors and not isinstance(value, list):
            given[name] = [value]
        elif name not in vectors and isinstance(value, list):
            raise InputError(f"{name} takes one value, not {len(value)}; a decimal is written with a point")
    missing = derivation.formula.missing(given)
    if values and (lacking := [name for name in missing if name in needed]):
        raise InputError(f"no value is given for {', '.join(lacking)}; add --at {lacking[0]}=...")
    try:
        value = None if missing else derivation.evaluate(given)
    except UndefinedError as error:
        return Finding(word, derivation, problem=str(error))
    try:
        return Finding(word, derivation, value, derivation.cross_check(given), seeded=bool(missing))
    except (UndefinedError, UnsupportedError, InputError) as error:
        return Finding(word, derivation, value, unchecked=str(error))
