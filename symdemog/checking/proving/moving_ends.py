"""An identity in the moving end of an integral: it holds where the range is empty, and its derivative holds."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import deciding, derivatives, regularity
from symdemog.checking.proving.atoms import is_infinite, ordered, symbols
from symdemog.checking.proving.effort import Stuck, attempt, require
from symdemog.language.nodes import Integral

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_WORK, _DEPTH = 15_000, 2


def vanishes(context: Context, value: sp.Expr) -> bool:
    require(context.depth < _DEPTH and not context.setting.anchored)
    with context.effort.at_most(_WORK):
        fraction = context.fraction(value)
        for fold in fraction.generators:
            if isinstance(fold, Integral) and not any(map(is_infinite, fold.args[2:])):
                *lower, top = fraction.coefficients(fold)
                for symbol in ordered(symbols(fold.upper - fold.lower)) if len(lower) == 1 else ():
                    # Alone, the integral leaves the derivative.
                    alone = context.tidy(fraction.numerator / top)
                    if attempt(_is_constant_zero, context, alone, fold, symbol):
                        return True
                return False
    raise Stuck


def _is_constant_zero(context: Context, value: sp.Expr, fold: Integral, symbol: sp.Symbol) -> bool:
    line = context.linear(fold.upper - fold.lower, symbol)
    if line is None or not context.nonzero(line[1]):
        raise Stuck
    start = context.tidy(-line[0] / line[1])
    inner, closed = context.between(start, symbol, open=True), context.between(start, symbol)
    moved = closed.evaluate(value, {symbol: closed.variable})
    require(regularity.is_continuous(closed, moved) and regularity.is_smooth(inner, moved))
    context.reciprocal(context.fraction(value).denominator)
    require(deciding.vanishes(context, context.at(moved, closed.variable, start)))
    require(deciding.vanishes(inner, derivatives.derivative(inner, moved, inner.variable)))
    reason = f"The sides agree where the range is empty, and so do their derivatives by {symbol}"
    context.record.note("moving limit", reason, symbol, start)
    return True
