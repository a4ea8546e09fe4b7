"""symdemog derive"""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import click

from symdemog.errors import InputError, UndefinedError, UnsupportedError

if TYPE_CHECKING:
    from symdemog.display.report import Finding
    from symdemog.models.derivation import Derivation

_ASSIGNMENT = re.compile(r"(?:^|[\s,;]+)([^\W\d]\w*)\s*=")


@click.command()
@click.argument("model")
@click.argument("quantities", nargs=-1)
@click.option(
    "--at", "assignments", multiple=True, metavar="NAME=VALUE", help="A parameter's value, or a list for a vector."
)
@click.option(
    "--by", "variables", multiple=True, metavar="NAME", help="Differentiate by this parameter; repeat for more."
)
@click.option(
    "--format", "style", type=click.Choice(["text", "latex", "markdown"], case_sensitive=False), default="text"
)
@click.option("--json", "as_json", is_flag=True, help="Print formulas and values as JSON.")
@click.option("--list", "listing", is_flag=True, help="List the model's parameters and quantities.")
@click.pass_context
def derive(
    context: click.Context,
    model: str,
    quantities: tuple[str, ...],
    assignments: tuple[str, ...],
    variables: tuple[str, ...],
    style: str,
    as_json: bool,
    listing: bool,
) -> None:
    """Derive closed forms for a model, and cross-check them against projection.

    MODEL is a .demog file, a matrix such as "[0 f; s p]", or a name such as leslie:5, idm:3 or gompertz.
    A quantity may take arguments, as in "generation_time(cohort)" or "sensitivity(to=parameters)".

    The exit status is 1 if a quantity that was named does not exist, if none exists, or if a cross-check fails.
    It is 2 for bad input.
    """
    from symdemog.display.formats import FORMATS
    from symdemog.readers.models import read_model

    subject = read_model(model)
    if listing:
        click.echo(f"parameters: {', '.join(subject.parameters) or 'none'}")
        click.echo("\n".join(subject.usage(name) for name in subject.quantities()))
        return
    # Click gives an option one word, so in "--at f=2 s=0.5" the second arrives among the quantities.
    loose = [word for word in quantities if _ASSIGNMENT.match(word)]
    asked = [word for word in quantities if word not in loose]
    values = _values([*assignments, *loose])
    derived = {word: _derive(subject, word, variables) for word in asked or subject.headline}
    known = {*subject.parameters, *(name for d in derived.values() for name in getattr(d, "parameters", ()))}
    values = _vectors(values, known)
    findings = [
        _finding(word, result, values, known if asked else subject.parameters) for word, result in derived.items()
    ]
    for line in FORMATS["json" if as_json else style](findings):
        click.echo(line)
    lacking = (any if asked else all)(finding.problem for finding in findings)
    if (findings and lacking) or any(f.check is not None and not f.check.ok for f in findings):
        context.exit(1)


def _values(assignments: list[str]) -> dict[str, Any]:
    from symdemog.language.draft import Draft
    from symdemog.language.foreign import to_expression
    from symdemog.language.names import canonical
    from symdemog.language.nodes import is_matrix
    from symdemog.language.traversal import names_in

    values = {}
    for assignment in assignments:
        stray, *pieces = _ASSIGNMENT.split(assignment)
        if stray.strip() or not pieces:
            raise InputError(f"expected --at name=value, but found {assignment!r:.60}")
        for name, text in zip(pieces[::2], pieces[1::2], strict=True):
            try:
                value = to_expression(
                    f"[{text}]" if "," in text and "[" not in text and "(" not in text else text, Draft()
                )
            except InputError as error:
                raise InputError(f"in the value of {name}: {error.message}") from None
            if names_in(value) or canonical(name) in values:
                raise InputError(
                    f"{name} is given twice" if canonical(name) in values else f"the value of {name} must be a number"
                )
            values[canonical(name)] = list(value) if is_matrix(value) else value
    return values


def _vectors(values: dict[str, Any], known: set[str]) -> dict[str, Any]:
    """f1=..., f2=... are gathered into the vector f."""
    gathered: dict[str, dict[int, Any]] = {}
    for name in [name for name in values if name not in known]:
        match = re.fullmatch(r"(\w*?)(\d+)", name)
        if not match or match[1] not in known or match[1] in values:
            raise InputError(f"{name} is not a parameter; the parameters are {', '.join(sorted(known)) or 'none'}")
        gathered.setdefault(match[1], {})[int(match[2])] = values[name]
    for name, entries in gathered.items():
        if missing := [k for k in range(1, len(entries) + 1) if k not in entries]:
            raise InputError(f"no value is given for {name}{missing[0]}")
    whole = {name: [entries[k] for k in sorted(entries)] for name, entries in gathered.items()}
    return {name: value for name, value in values.items() if name in known} | whole


def _derive(model: Any, word: str, variables: tuple[str, ...]) -> Derivation | str:
    """The derivation, or why there is none."""
    from symdemog.models.builtins import call_with
    from symdemog.readers.models import read_call

    aliases = {"lambda": "growth_rate", "λ": "growth_rate", "r0": "net_reproductive_rate"}
    name, arguments, named = read_call(aliases.get(word.lower(), word), model.quantities(), "quantity")
    try:
        derivation = call_with(getattr(model, name), name, arguments, named)
        return derivation.diff(*variables) if variables else derivation
    except (UndefinedError, UnsupportedError) as error:
        return str(error)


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
