"""Functions that are given in pieces. A piece is chosen only where the assumptions settle its condition."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import balls, elementary
from symdemog.checking.proving.atoms import HALF, ONE, ZERO, is_constant
from symdemog.checking.proving.effort import Pole, Stuck, Undecided, require
from symdemog.checking.proving.signset import NEGATIVE, NONNEGATIVE, NONPOSITIVE, NOUGHT, POSITIVE, UNREAL, Signs
from symdemog.language.nodes import Abs

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context
    from symdemog.checking.proving.evaluation import Evaluation

_TRUE_AT = {"<": NEGATIVE, "<=": NONPOSITIVE, ">": POSITIVE, ">=": NONNEGATIVE, "==": NOUGHT, "!=": NEGATIVE | POSITIVE}


def _decide(context: Context, value: sp.Expr, wanted: Signs) -> bool:
    signs = context.sign(value)
    require(not signs & UNREAL)
    if signs & wanted and signs & ~wanted:
        raise Undecided(context.tidy(value))
    return bool(signs & wanted)


def _holds(evaluation: Evaluation, condition: Any) -> bool:
    if condition in (sp.true, sp.false):
        return bool(condition)
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(_holds(evaluation, part) for part in condition.args)
    require(condition.is_Relational)
    difference = evaluation(condition.lhs) - evaluation(condition.rhs)
    return _decide(evaluation.context, difference, _TRUE_AT[condition.rel_op])


def piecewise(evaluation: Evaluation, node: sp.Piecewise) -> sp.Expr:
    for place, (value, condition) in enumerate(node.args):
        is_guard = all(later is sp.nan for later, _ in node.args[place + 1 :])
        if _guards(evaluation, condition) if is_guard else _holds(evaluation, condition):
            if value is sp.nan:
                break
            return evaluation(value)
    raise Pole if evaluation.reading else Stuck


def _guards(evaluation: Evaluation, condition: Any) -> bool:
    """Where the formula has no other piece, what must not be zero is like a divisor."""
    if isinstance(condition, sp.And):
        return all(_guards(evaluation, part) for part in condition.args)
    if isinstance(condition, sp.Ne):
        difference = evaluation(condition.lhs) - evaluation(condition.rhs)
        if evaluation.context.seldom_zero(difference):
            elementary.divisor(evaluation.context, difference)
            return True
    return _holds(evaluation, condition)


def parts(context: Context, value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The real and imaginary parts, if the imaginary unit is the only generator that is not real."""
    if context.is_real(value):
        return value, ZERO
    fraction = context.fraction(value)
    (a, b), (c, d) = (
        [*context.fraction(p).coefficients(sp.I), ZERO, ZERO][:2] for p in (fraction.numerator, fraction.denominator)
    )
    require(all(map(context.is_real, (a, b, c, d))))
    if d == 0:
        return a / c, b / c
    return (a * c + b * d) / (c**2 + d**2), (b * c - a * d) / (c**2 + d**2)


def modulus(context: Context, value: sp.Expr) -> sp.Expr:
    if context.nonnegative(value):
        return value
    if context.nonpositive(value):
        return -value
    constant, factors = elementary.factors(context, value)
    return abs(constant) * sp.Mul(*(_modulus_of_factor(context, factor) ** k for factor, k in factors))


def _modulus_of_factor(context: Context, factor: sp.Expr) -> sp.Expr:
    if context.nonnegative(factor):
        return factor
    if context.nonpositive(factor):
        return -factor
    if factor.is_Pow and context.is_real(factor.exp):
        return elementary.power(context, modulus(context, factor.base), factor.exp)
    if not context.is_real(factor):
        try:
            real, imaginary = parts(context, factor)
        except Stuck:
            return Abs(factor, evaluate=False)
        return elementary.power(context, context.tidy(real**2 + imaginary**2), HALF)
    return Abs(factor, evaluate=False)


def _extreme(direction: int) -> Callable[..., sp.Expr]:
    def rule(context: Context, *values: sp.Expr) -> sp.Expr:
        require(all(map(context.is_real, values)))
        return reduce(lambda a, b: context.tidy((a + b + direction * modulus(context, a - b)) / 2), values)

    return rule


def _step(context: Context, value: sp.Expr, middle: sp.Expr = HALF) -> sp.Expr:
    return ONE if _decide(context, value, POSITIVE) else ZERO if _decide(context, value, NEGATIVE) else middle


def _floor(context: Context, value: sp.Expr) -> sp.Expr:
    require(context.is_real(value))
    if context.is_integer(value):
        return value
    whole = sp.Add(*(part for part in context.fraction(value).summands if context.is_integer(part)))
    rest = context.tidy(value - whole)
    guesses = [balls.floor(context, rest)] if is_constant(rest) else [0, -1]
    for guess in guesses:
        if context.nonnegative(rest - guess) and context.positive(guess + 1 - rest):
            return whole + guess
    return whole + sp.floor(rest, evaluate=False)


def _remainder(context: Context, value: sp.Expr, by: sp.Expr) -> sp.Expr:
    return value - by * _floor(context, value * elementary.power(context, by, -ONE))


def _conjugate(context: Context, value: sp.Expr) -> sp.Expr:
    real, imaginary = parts(context, value)
    return real - sp.I * imaginary


def _angle(context: Context, y: sp.Expr, x: sp.Expr) -> sp.Expr:
    require(context.is_real(x) and context.is_real(y))
    if context.positive(x):
        return sp.atan(context.tidy(y / x))
    for side in (1, -1):
        if _decide(context, side * y, POSITIVE):
            return side * sp.pi / 2 - sp.atan(context.tidy(x / y))
    require(_decide(context, x, NEGATIVE))
    return sp.pi


JUMPING = frozenset({"atan2", "arg", "Heaviside", "sign", "KroneckerDelta", "floor", "ceiling", "Mod"})
RULES: dict[str, Callable[..., sp.Expr]] = {
    "Abs": modulus,
    "Max": _extreme(1),
    "Min": _extreme(-1),
    "Heaviside": _step,
    "sign": lambda context, value: 2 * _step(context, value) - 1,
    "KroneckerDelta": lambda context, i, j: ONE if _decide(context, i - j, NOUGHT) else ZERO,
    "floor": _floor,
    "ceiling": lambda context, value: -_floor(context, -value),
    "Mod": _remainder,
    "re": lambda context, value: parts(context, value)[0],
    "im": lambda context, value: parts(context, value)[1],
    "conjugate": _conjugate,
    "atan2": _angle,
    "arg": lambda context, value: _angle(context, *parts(context, value)[::-1]),
}
