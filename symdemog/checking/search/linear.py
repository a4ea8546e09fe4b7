"""Assumptions as gaps that are positive, non-negative or zero, and the elimination of a name from them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp

from symdemog.language.nodes import Folded
from symdemog.language.scope import Condition, Let, Scope
from symdemog.language.traversal import rewrite, subexpressions

_INLINED_SIZE = 60
_MOST_PAIRS = 60


class Gap(NamedTuple):
    """0 < value, 0 <= value or 0 = value."""

    value: sp.Expr
    operator: str


def gap_of(condition: Condition, scope: Scope) -> Gap:
    return Gap(inline(condition.right - condition.left, scope), condition.operator)


def is_endless(value: sp.Basic) -> bool:
    """Whether it holds an infinity, other than as a limit of a sum or integral."""
    return value in (sp.oo, -sp.oo, sp.nan, sp.zoo) or (
        not isinstance(value, Folded) and any(map(is_endless, value.args))
    )


def inline(expression: sp.Expr, scope: Scope) -> sp.Expr:
    """Write out the short definitions, so that a bound on one becomes a bound on its symbols."""

    def rule(node: sp.Basic) -> sp.Expr | None:
        definition = scope.definition_of(node)
        if not isinstance(definition, Let) or definition.cases or not isinstance(definition.body, sp.Expr):
            return None
        if scope.is_recursive(definition.name) or definition.body.is_Matrix:
            return None
        body = inline(definition.at(*getattr(node, "arguments", ())), scope)
        parts = list(subexpressions(body))
        is_short = len(parts) <= _INLINED_SIZE and not any(isinstance(p, Folded) and hasattr(p, "shape") for p in parts)
        return body if is_short else None

    return rewrite(expression, rule) if scope.definitions else expression


def split(expression: sp.Expr, target: sp.Expr, scope: Scope) -> tuple[sp.Expr, sp.Expr] | None:
    """(a, b) if the expression is a*target + b, with the target's name in neither. The target is a symbol or a call."""
    if expression == target:
        return sp.S.One, sp.S.Zero
    if target.name not in scope.inputs(expression):
        return sp.S.Zero, expression
    if not (expression.is_Add or expression.is_Mul):
        return None
    parts = []
    for argument in expression.args:
        if (part := split(argument, target, scope)) is None:
            return None
        parts.append(part)
    if expression.is_Add:
        return sp.Add(*(a for a, _ in parts)), sp.Add(*(b for _, b in parts))
    moving = [(a, b) for a, b in parts if a != 0]
    if len(moving) != 1:
        return None
    rest = sp.Mul(*(b for a, b in parts if a == 0))
    return rest * moving[0][0], rest * moving[0][1]


class Bound(NamedTuple):
    value: sp.Expr
    strict: bool


def between(lowers: Iterable[Bound], uppers: Iterable[Bound]) -> list[Gap]:
    """What must hold for anything to fit between the bounds: one step of Fourier-Motzkin elimination."""
    gaps = (Gap(u.value - l.value, "<" if l.strict or u.strict else "<=") for l in lowers for u in uppers)
    return list(dict.fromkeys(gap for gap in gaps if not gap.value.is_positive))[:_MOST_PAIRS]
