"""Parameters' values, as the command line gives them."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import Any

import click

from symdemog.errors import InputError

_ASSIGNMENT = re.compile(r"(?:^|[\s,;]+)([^\W\d]\w*)\s*=")

at_option = click.option(
    "--at", "assignments", multiple=True, metavar="NAME=VALUE", help="A parameter's value, or a list for a vector."
)


def parted(words: Sequence[str], assignments: Sequence[str]) -> tuple[list[str], dict[str, Any]]:
    """The quantities and the values. Click gives an option one word, so in "--at f=2 s=0.5" one comes as a quantity."""
    loose = [word for word in words if _ASSIGNMENT.match(word)]
    return [word for word in words if word not in loose], read_values([*assignments, *loose])


def read_values(assignments: Sequence[str]) -> dict[str, Any]:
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


def with_vectors(values: dict[str, Any], known: Collection[str]) -> dict[str, Any]:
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
