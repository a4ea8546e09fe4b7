"""The other order of a double sum or integral, over finite ranges whose inner ends move in a straight line."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import kernels, regularity
from symdemog.checking.proving.atoms import ONE, OO, ZERO, RunningSum, is_infinite, symbols
from symdemog.checking.proving.effort import require
from symdemog.language.nodes import Integral, Local, Ranged, Sum
from symdemog.language.traversal import substitute

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_OUTER, _INNER = Local("outer#"), Local("inner#")


def swapped(context: Context, fold: Ranged) -> sp.Expr:
    nested = [each for each in kernels.nested(fold.body) if fold.variable in symbols(each.body)]
    nested += [each for each in sp.Mul.make_args(fold.body) if isinstance(each, Sum)]
    require(nested)
    inside: Any = nested[0]
    require(
        not any(map(is_infinite, (*fold.args[2:], *inside.args[2:]))) and fold.variable not in symbols(inside.lower)
    )
    body = substitute(inside.body, {inside.variable: _INNER}) * fold.body / inside
    body = substitute(body, {fold.variable: _OUTER})
    line = context.within(integer=not isinstance(fold, Integral))
    start, slope = [
        *(line.polynomial(substitute(inside.upper, {fold.variable: line.variable}), line.variable) or []),
        ZERO,
    ][:2]
    require(line.is_zero(substitute(inside.upper, {fold.variable: line.variable}) - start - slope * line.variable))
    ends = (fold.lower, fold.upper, inside.lower, start + slope * fold.lower, start + slope * fold.upper)
    _require_regular(context, body, ends, fold, inside)
    if slope == 0:
        found = _over(inside, _over(fold, body, _OUTER, *fold.args[2:]), _INNER, inside.lower, start)
    else:
        require(isinstance(fold, Integral) == isinstance(inside, Integral) and Sum not in (type(fold), type(inside)))
        found = _slanted(context, fold, inside, body, start, slope)
    context.record.note("order swap", "Swap the order of each double sum or integral")
    return context.normal(found)


def _require_regular(context: Context, body: sp.Expr, ends: tuple[sp.Expr, ...], *folds: Ranged) -> None:
    """Fubini's theorem, for a body that is continuous on the plane, or on the quadrant that holds all the ranges."""
    integrals = [isinstance(fold, Integral) for fold in folds]
    if any(integrals):
        lower = ZERO if all(integrals) and all(map(context.nonnegative, ends)) else -OO
        first = context.within(lower, integer=not integrals[0])
        second = first.within(lower, integer=not integrals[1])
        value = second.evaluate(body, {_OUTER: first.variable, _INNER: second.variable})
        moving = [place.variable for place, real in zip((first, second), integrals, strict=True) if real]
        require(regularity.is_continuous(second, value, *moving))


def _over(like: Ranged, body: sp.Expr, variable: Local, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    if isinstance(like, RunningSum):
        return RunningSum(body, variable, ONE, upper) - RunningSum(body, variable, ONE, lower - 1)
    return type(like)(body, variable, lower, upper)


def _slanted(context: Context, fold: Ranged, inside: Ranged, body: sp.Expr, start: sp.Expr, slope: sp.Expr) -> sp.Expr:
    """A rectangle and a triangle. Ranges count with their signs, so the order of the ends does not matter."""
    a, b = fold.args[2:]
    step, meeting = int(isinstance(fold, RunningSum)), (_INNER - start) / slope
    require(abs(slope) == 1 if step else context.nonzero(slope))
    rising = not step or slope == 1
    corner, tip = (start + slope * end for end in ((a, b) if rising else (b, a)))
    rectangle = _over(fold, _over(fold, body, _OUTER, a, b), _INNER, inside.lower, corner - step)
    strip = _over(fold, body, _OUTER, *((meeting, b) if rising else (a, meeting)))
    return rectangle + _over(fold, strip, _INNER, corner, tip)
