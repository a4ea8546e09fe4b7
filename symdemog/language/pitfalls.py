"""Remarks on texts that mean, by the rules, something that their author may not expect."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from symdemog.language.nodes import Binder, Call
from symdemog.language.scope import Scope
from symdemog.language.traversal import names_in, subexpressions


def pitfalls(scope: Scope, *sides: Any) -> Iterator[str]:
    for binder in (part for part in subexpressions(*sides) if isinstance(part, Binder)):
        name = binder.variable.name
        for holder in sorted(names_in(binder.body) & scope.definitions.keys()):
            if name in scope.reach([holder]) and name not in scope.definitions:
                yield (
                    f"the {name} in the definition of {holder} is a free symbol, and not the variable of the"
                    f" {type(binder).__name__}; to make them one, give {holder} the parameter {name}"
                )
    assumed = names_in(*(part for condition in scope.assumptions for part in condition.expressions))
    for condition in (c for c in scope.assumptions if c.operator == "=" and len(c.over) == 1):
        name = condition.over[0].variable.name
        if name in assumed and isinstance(condition.left, Call) and condition.right.is_number:
            yield f"{condition}; for the one point {name}, write Subs({condition.left.name}(u), u, {name})"
