"""Whether a normal form takes whole values only."""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.language.nodes import Call

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context


def is_integer(context: Context, expression: sp.Expr) -> bool:
    if _evidently(context, expression):
        return True
    if not (expression.is_Add or expression.is_Mul):
        return False
    fraction = context.fraction(expression)
    if not fraction.bottom.is_one() or not all(_evidently(context, g) for g in fraction.generators):
        return False
    # A polynomial such as t*(t + 1)/2 is whole everywhere if it is whole on a grid as wide as its degrees.
    grid = [range(max(0, int(degree)) + 1) for degree in fraction.top.degrees()]
    return math.prod(map(len, grid)) <= 200 and all(fraction.top(*at).q == 1 for at in itertools.product(*grid))


def _evidently(context: Context, node: sp.Expr) -> bool:
    if node.is_Integer or node in context.facts.integers or isinstance(node, sp.floor | sp.ceiling):
        return True
    if node.is_Symbol:
        owner = context.owner(node)
        return owner.variable == node and owner.span.integer
    if node.is_Add or node.is_Mul or isinstance(node, sp.Abs):
        return all(_evidently(context, argument) for argument in node.args)
    if node.is_Pow:
        return all(_evidently(context, part) for part in node.args) and (
            node.base == -1 or context.nonnegative(node.exp)
        )
    if isinstance(node, Call) and not any(node.orders):
        return any(_holds_everywhere(condition, node) for condition in context.facts.universal)
    return False


def _holds_everywhere(condition: Any, call: Call) -> bool:
    pattern = condition.left
    if condition.operator != "integer" or not isinstance(pattern, Call) or pattern.args[:2] != call.args[:2]:
        return False
    free = [span.variable for span in condition.over if span.lower.is_infinite and span.upper.is_infinite]
    return list(pattern.arguments) == free and not any(span.integer for span in condition.over)
