"""Printed numbers beside their recomputed values, read off a claim that holds the two within a tolerance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symdemog.catalogue.reports import Figure
from symdemog.checking.numerics import precise_value
from symdemog.checking.repair.editing import is_negative, terms, total
from symdemog.errors import SymdemogError
from symdemog.language.document import Claim, build
from symdemog.language.formula import Formula
from symdemog.language.plain import plain
from symdemog.language.syntax import Node, Statement


def figures(claim: Claim, statements: Sequence[Statement]) -> tuple[Figure, ...]:
    """From x = 1.03, from Abs(x - 1.03) <= t, and from each link of -t <= x - [1.03, 0.98] <= t."""
    left, right = claim.syntax.children
    if claim.operator != "=":
        side = right if is_negative(left) else left
        gap = terms(side.children[0] if (side.kind, side.text) == ("call", "Abs") else side)
        if len(gap) < 2 or gap[-1][0] != "-" or claim.operator[0] != "<":
            return ()
        left, right = total(gap[:-1]), gap[-1][1]
    printed = _numerals(next((s.parts[1] for s in statements if s.keyword == "let" and s.parts[0] == right), right))
    if not printed or claim.scope.inputs(claim.left, claim.right):
        return ()
    try:
        document = build([*(s for s in statements if s.keyword != "claim"), Statement("claim", (left,))])
        formula = Formula(replace(document.scope, assumptions=()), document.formulas[0])
        values = np.array(precise_value(formula, {}, 12), float).ravel()
    except (SymdemogError, TypeError):
        return ()
    if len(values) != len(printed):
        return ()
    names = [plain(left)] + [""] * (len(values) - 1)
    more = 0 if claim.operator == "=" else 2  # what equals a printed number may have been rounded to it
    rows = zip(names, printed, values, strict=True)
    return tuple(Figure(name, text, _beside(text, value, more)) for name, text, value in rows)


def _numerals(node: Node) -> list[str]:
    """Of a number or a matrix of numbers; none if it is anything else."""
    if node.kind == "number" or (node.kind == "negative" and node.children[0].kind == "number"):
        return [plain(node)]
    parts = [_numerals(child) for child in node.children] if node.kind == "list" or node.text == "Matrix" else [[]]
    return [numeral for part in parts for numeral in part] if all(parts) else []


def _beside(printed: str, value: float, more: int) -> str:
    """With so many more digits than were printed."""
    digits, _, exponent = printed.lower().partition("e")
    return f"{value:.{len(digits.partition('.')[2]) + more}{'e' if exponent else 'f'}}"
