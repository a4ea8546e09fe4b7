"""That a normal form is positive, or not negative: by its sign, or by its slope and its value at one point."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import deciding, derivatives, limits, regularity, signset
from symdemog.checking.proving.atoms import OO, ZERO, is_constant, is_infinite, order, ordered, symbols
from symdemog.checking.proving.effort import Stuck, attempt, require
from symdemog.language.nodes import Local

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_SLOPES = 3
_SYMBOLS, _WORK = 6, 12_000


def holds(context: Context, gap: sp.Expr, strict: bool) -> bool:
    if _by_sign(context, gap, strict):
        if is_constant(gap) and not context.tidy(gap).is_Rational:
            context.record.note("ball arithmetic", "Enclose the difference of the sides in a ball that excludes zero")
        else:
            reason = "Read the sign of the difference of the sides from the assumptions"
            context.record.note("signs", reason, _factored(context, gap), ZERO, ">" if strict else ">=")
        return True
    for place, value, _ in deciding.forms(context, gap, []):
        if _by_sign(place, value, strict):
            reason = "Read the sign of the difference of the sides from the assumptions"
            context.record.note("signs", reason, _factored(place, value), ZERO, ">" if strict else ">=")
            return True
    deciding.propose_cases(context, gap)
    doubtful = [f for f, k in context.fraction(gap).factors[1] if k % 2 and not signset.is_one_sided(context.sign(f))]
    if len(doubtful) > 1:
        context.record.doubts.setdefault(min(doubtful, key=order))
    free = [s for s in ordered(symbols(gap)) if not isinstance(s, Local) and not context.is_integer(s)]
    for symbol in free if len(free) <= _SYMBOLS else ():
        try:
            with context.effort.at_most(_WORK):
                _by_slope(context, gap, symbol, strict)
                return True
        except Stuck:
            continue
    return False


def _by_sign(context: Context, gap: sp.Expr, strict: bool) -> bool:
    return context.positive(gap) if strict else context.nonnegative(gap)


def _factored(context: Context, value: sp.Expr) -> sp.Expr:
    constant, factors = context.fraction(value).factors
    return sp.Mul(constant, *(factor**k for factor, k in factors))


def _by_slope(context: Context, gap: sp.Expr, symbol: sp.Symbol, strict: bool) -> None:
    """The gap grows as the symbol moves away from a point at which it is not negative."""
    known = context.facts.bounds.get(symbol, [])
    others = [other for other in ordered(symbols(gap)) if other != symbol and not isinstance(other, Local)]
    for point in dict.fromkeys([*(bound.value for bound in known), ZERO, sp.S.One, *others[:2], OO]):
        sides = [1, -1] if point != OO else [-1]
        sides = [k for k in sides if point == OO or not context.nonpositive(k * (symbol - point))]
        if point != OO and not context.nonzero(symbol - point):
            there = attempt(context.at, gap, symbol, point)
            if there is None or not _by_sign(context, there, strict) or not _is_whole(context, gap, symbol, point):
                continue
        if sides and all(attempt(_on_side, context, gap, symbol, point, side, strict) for side in sides):
            reason = f"The difference of the sides grows as {symbol} moves away from a point where it is not negative"
            context.record.note("monotonicity", reason, *((symbol, point) if point != OO else ()))
            return
    raise Stuck


def _is_whole(context: Context, gap: sp.Expr, symbol: sp.Symbol, point: sp.Expr) -> bool:
    inner = context.within(point, point)
    moved = attempt(inner.evaluate, gap, {symbol: inner.variable})
    return moved is not None and regularity.is_continuous(inner, moved)


def _on_side(context: Context, gap: sp.Expr, symbol: sp.Symbol, point: sp.Expr, side: int, strict: bool) -> bool:
    """At every value on one side of the point, as far as the symbol's own bound there."""
    ends = [bound for bound in context.facts.bounds.get(symbol, []) if bound.upper == (side > 0)]
    far = side * OO
    if ends:
        require(ends[0].strict or not is_infinite(point))
        far = ends[0].value
    elif side < 0 and context.positive(symbol):
        far = ZERO
    inner = context.within(*(point, far)[::side], open=True)
    if ends and not ends[0].strict:
        closed = context.within(*(point, far)[::side])
        require(regularity.is_continuous(closed, closed.evaluate(gap, {symbol: closed.variable})))
    require(is_infinite(point) or is_infinite(far) or context.positive(side * (far - point)))
    value = inner.evaluate(gap, {symbol: inner.variable})
    return _rises(context, inner, value, point, side, strict, _SLOPES)


def _rises(
    context: Context, inner: Context, value: sp.Expr, point: sp.Expr, side: int, strict: bool, depth: int
) -> bool:
    x = inner.variable
    require(regularity.is_smooth(inner, value))
    start = limits.toward(context, value, x, point, side)
    require(context.nonnegative(start) or deciding.vanishes(context, start))
    strict = strict and not context.positive(start)
    slope = side * derivatives.derivative(inner, value, x)
    if _by_sign(inner, slope, strict):
        return True
    constant, factors = inner.fraction(slope).factors
    doubtful = sp.Mul(constant, *(-1 if inner.negative(f**k) else f**k for f, k in factors if not inner.positive(f**k)))
    return depth > 0 and _rises(context, inner, doubtful, point, side, strict, depth - 1)
