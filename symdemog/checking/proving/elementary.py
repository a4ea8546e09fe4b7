"""Powers, exponentials, logarithms and trigonometric functions, on principal branches.

A product is split under a logarithm or a fractional power only into factors whose signs are known.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import signs, thin
from symdemog.checking.proving.atoms import (
    HALF,
    ONE,
    PRODUCTS,
    ZERO,
    RunningProduct,
    RunningSum,
    base_and_exponent,
    exposed,
    order,
)
from symdemog.checking.proving.effort import Pole, Stuck, Undecided, require
from symdemog.checking.proving.ring import primes
from symdemog.checking.proving.signset import POSITIVE
from symdemog.language.nodes import Abs, Sum

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

Factors = list[tuple[sp.Expr, int]]
_NUMBER_BITS = 200_000


def divisor(context: Context, value: sp.Expr, certain: bool = True) -> None:
    """The expression at hand is undefined where this value is zero; unless `certain`, only on a part of that set."""
    record = context.record
    if context.setting.anchored:
        require(not context.is_zero(value))
        return
    if value == 0 or (record.reading and not context.nonzero(value) and context.is_zero(value)):
        raise Pole if record.reading and certain else Stuck
    poles = thin.zeros(context, value)
    if poles is None:
        raise Stuck
    if not certain:
        record.removable |= dict.fromkeys(poles)
    if record.reading:
        for pole in poles:
            if not thin.is_passed_over(context, pole):
                record.poles[pole] = certain or record.poles.get(pole, False)


def factors(context: Context, value: sp.Expr) -> tuple[sp.Rational, Factors]:
    """A product is factored as it stands: multiplying it out might hide a square of radicals."""
    constant, found = ONE, {}  # type: ignore[var-annotated]
    for part in sp.Mul.make_args(value):
        base, count = (part.base, int(part.exp)) if part.is_Pow and part.exp.is_Integer else (part, 1)
        number, pairs = context.fraction(base).factors
        constant *= number**count
        for factor, k in pairs:
            found[factor] = found.get(factor, 0) + k * count
    return constant, [(factor, k) for factor, k in found.items() if k]


def _by_sign(context: Context, value: sp.Expr) -> tuple[Factors, int, Factors]:
    """Factors that are not negative, a sign, and the factors that are left."""
    if value.is_Add and signs.by_structure(context, value) == POSITIVE:
        if all(context.nonzero(part.base) for part in exposed(sp.Pow, value) if not context.nonnegative(part.exp)):
            context.owner(value).learn_positive(value)
    constant, pairs = factors(context, value)
    known, sign, left = list(primes(abs(constant))), 1 if constant > 0 else -1, []
    for factor, k in pairs:
        if context.nonnegative(factor):
            known.append((factor, k))
        elif context.nonpositive(factor):
            known.append((-factor, k))
            sign *= -1 if k % 2 else 1
        else:
            left.append((factor, k))
    return known, sign, left


def _without_squares(context: Context, value: sp.Expr) -> tuple[Factors, sp.Expr]:
    """Factors that are not negative, and the rest."""
    known, sign, left = _by_sign(context, value)
    rest = sp.Integer(sign)
    for factor, k in left:
        if k % 2 == 0 and context.is_real(factor):
            known.append((Abs(factor), k))
        else:
            rest *= factor**k
    return known, context.tidy(rest)


def power(context: Context, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_Integer:
        if exponent < 0:
            divisor(context, base)
        number = base.as_coeff_Mul()[0]
        require(max(abs(number.p), number.q).bit_length() * abs(exponent) <= _NUMBER_BITS)
        return base**exponent
    if context.is_zero(base):
        if context.positive(exponent):
            return ZERO
        if context.negative(exponent):
            divisor(context, base)
        raise Undecided(exponent)
    require(abs(exponent.as_coeff_Add()[0]) <= 10_000)
    if not context.nonnegative(exponent):
        divisor(context, base, certain=context.negative(exponent))
    elif not exponent.is_Rational and not context.setting.anchored and not context.nonzero(base):
        require(context.seldom_zero(base))  # the laws of exponents fail at 0**0
        parts = context.fraction(exponent).summands
        if any(part.as_coeff_Mul()[0] < 0 or not context.nonnegative(part) for part in parts):
            context.reciprocal(base)  # as in s**(n - 1) = s**n/s
    if context.is_integer(exponent):
        known, sign, left = _by_sign(context, base)
        parts = [_power_of_factor(context, factor, k * exponent, True) for factor, k in (*known, *left)]
        return sp.Mul(*parts, _alternation(context, exponent) if sign < 0 else ONE)
    known, rest = _without_squares(context, base)
    parts = [_power_of_factor(context, factor, k * exponent, False) for factor, k in known]
    if exponent.is_Rational and exponent.q == 2 and context.nonpositive(rest):
        return sp.Mul(*parts) * sp.I**exponent.p * context.tidy(-rest) ** exponent
    return sp.Mul(*parts) * _spread(context, rest, exponent)


def _power_of_factor(context: Context, factor: sp.Expr, exponent: sp.Expr, whole: bool) -> sp.Expr:
    base, inner = base_and_exponent(factor)
    if inner != 1 and (whole or (context.nonnegative(base) and context.is_real(inner))):
        if base == -1:
            return power(context, base, context.tidy(inner * exponent))
        factor, exponent = base, inner * exponent
    if factor is sp.E:
        return exponential(context, exponent)
    if exponent.has(sp.log) and context.positive(factor):
        return exponential(context, exponent * logarithm(context, factor))
    return _spread(context, factor, exponent)


def _spread(context: Context, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return sp.Mul(*(base**part for part in context.fraction(exponent).summands)) if base != 1 else ONE


def _alternation(context: Context, exponent: sp.Expr) -> sp.Expr:
    """(-1) to a whole power."""
    result = ONE
    for part in context.fraction(exponent).summands:
        multiple, stem = part.as_coeff_Mul()
        result *= sp.S.NegativeOne ** ((multiple % 2) * stem if context.is_integer(stem) else part)
    return result


def exponential(context: Context, exponent: sp.Expr) -> sp.Expr:
    result, angle = ONE, ZERO
    for part in context.fraction(exponent).summands:
        pieces = sp.Mul.make_args(part)
        logarithms = sorted((piece for piece in pieces if isinstance(piece, sp.log)), key=order)
        count, stem = part.as_coeff_Mul()
        if isinstance(stem, sp.LambertW) and count.is_Integer and context.nonzero(stem.args[0]):
            result *= (stem.args[0] / stem) ** count
        elif sp.I in pieces:
            angle += part / sp.I
        elif logarithms:
            require(not (part / logarithms[0]).is_Rational or abs(part / logarithms[0]) <= 10_000)
            result *= logarithms[0].args[0] ** (part / logarithms[0])
        else:
            result *= sp.exp(part)
    if angle == 0:
        return result
    cosine, sine = rotation(context, angle)
    return result * (cosine + sp.I * sine)


def logarithm(context: Context, value: sp.Expr) -> sp.Expr:
    divisor(context, value)
    known, rest = _without_squares(context, value)
    return sp.Add(*(k * _logarithm_of_factor(context, factor) for factor, k in known), sp.log(rest))


def _logarithm_of_factor(context: Context, factor: sp.Expr) -> sp.Expr:
    base, exponent = base_and_exponent(factor)
    if exponent != 1 and context.nonnegative(base) and context.is_real(exponent):
        return exponent * sp.log(base)
    if isinstance(factor, sp.LambertW) and len(factor.args) == 1 and context.positive(factor.args[0]):
        return logarithm(context, factor.args[0]) - factor
    if isinstance(factor, PRODUCTS):
        running = isinstance(factor, RunningProduct)
        inner = context.within(*(() if running else factor.args[2:]), integer=True)
        if inner.positive(context.normal.body(factor, inner)):
            return context.normal((RunningSum if running else Sum)(sp.log(factor.body), *factor.args[1:]))
    return sp.log(factor)


def rotation(context: Context, angle: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The cosine and the sine."""
    cosine, sine = ONE, ZERO
    for part in context.fraction(angle).summands:
        c, s = _rotation_by(context, part)
        cosine, sine = cosine * c - sine * s, sine * c + cosine * s
    return cosine, sine


def _rotation_by(context: Context, angle: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    if sp.pi in sp.Mul.make_args(angle) and context.is_integer(angle / sp.pi):
        return _alternation(context, angle / sp.pi), ZERO
    if sp.I in sp.Mul.make_args(angle):
        grown = exponential(context, angle / sp.I)
        return (grown + 1 / grown) / 2, sp.I * (grown - 1 / grown) / 2
    multiple, stem = angle.as_coeff_Mul()
    if isinstance(stem, sp.atan | sp.asin | sp.acos) and multiple.is_Integer and abs(multiple) <= 12:
        c, s = context.normal(sp.cos(stem)), context.normal(sp.sin(stem)) * sp.sign(multiple)
        cosine, sine = ONE, ZERO
        for _ in range(abs(multiple)):
            cosine, sine = cosine * c - sine * s, sine * c + cosine * s
        return cosine, sine
    return sp.cos(angle), sp.sin(angle)


def _hyperbola(context: Context, value: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    up, down = exponential(context, value), exponential(context, -value)
    return (up + down) / 2, (up - down) / 2


def _ratio(pair: Callable[..., tuple[sp.Expr, sp.Expr]], of_cosine: int, of_sine: int) -> Callable[..., sp.Expr]:
    def rule(context: Context, value: sp.Expr) -> sp.Expr:
        cosine, sine = pair(context, value)
        return power(context, cosine, sp.S(of_cosine)) * power(context, sine, sp.S(of_sine))

    return rule


def _inverse(function: Any) -> Callable[..., sp.Expr]:
    def rule(context: Context, value: sp.Expr) -> sp.Expr:
        require(function is not sp.atan or context.is_real(value))
        return function(context.tidy(value))

    return rule


def _area_tangent(context: Context, value: sp.Expr) -> sp.Expr:
    require(context.positive(1 - value) and context.positive(1 + value))
    return (logarithm(context, 1 + value) - logarithm(context, 1 - value)) / 2


def _area(shift: int) -> Callable[..., sp.Expr]:
    def rule(context: Context, value: sp.Expr) -> sp.Expr:
        require(context.is_real(value) if shift > 0 else context.nonnegative(value - 1))
        return logarithm(context, value + power(context, value**2 + shift, HALF))

    return rule


_RATIOS = {"cos": (1, 0), "sin": (0, 1), "tan": (-1, 1), "cot": (1, -1), "sec": (-1, 0), "csc": (0, -1)}
RULES: dict[str, Callable[..., sp.Expr]] = {
    "exp": exponential,
    "log": logarithm,
    **{name: _ratio(rotation, *counts) for name, counts in _RATIOS.items()},
    **{f"{name}h": _ratio(_hyperbola, *counts) for name, counts in _RATIOS.items()},
    **{function.__name__: _inverse(function) for function in (sp.atan, sp.asin, sp.acos)},
    "atanh": _area_tangent,
    "asinh": _area(1),
    "acosh": _area(-1),
}
