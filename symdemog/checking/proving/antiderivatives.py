"""Guesses at the antiderivative of an elementary kernel. The caller differentiates each, so none need be trusted."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import derivatives, linear
from symdemog.checking.proving.atoms import (
    HALF,
    ONE,
    ZERO,
    UpperGamma,
    exposed,
    ordered,
    outside_binders,
    powers,
    symbols,
)
from symdemog.checking.proving.effort import Stuck, attempt, require
from symdemog.language.nodes import Abs
from symdemog.language.traversal import substitute

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_SIMPLER_SLOPE = (sp.log, sp.erf, sp.atan, UpperGamma)


def of(inner: Context, body: sp.Expr, depth: int = 3) -> sp.Expr:
    """In the context's variable, and not yet in normal form."""
    require(depth >= 0)
    return sp.Add(*(c * _of_kernel(inner, kernel, depth) for kernel, c in linear.vector(inner, body).items()))


def _of_kernel(inner: Context, kernel: sp.Expr, depth: int) -> sp.Expr:
    if kernel == 1:
        return inner.variable

    def work() -> sp.Expr | None:
        methods = (_of_waves, _of_rational, _of_power, _of_bell, _of_gamma, _by_substitution, _by_parts)
        return next((found for m in methods if (found := attempt(m, inner, kernel, depth)) is not None), None)

    found = inner.remembered(("antiderivative", kernel, depth), None, work)
    require(found is not None)
    return found


def _slope(inner: Context, value: sp.Expr) -> sp.Expr:
    return derivatives.derivative(inner, value, inner.variable)


def _is_linear(inner: Context, value: sp.Expr) -> bool:
    return inner.linear(value, inner.variable) is not None


def is_wave(inner: Context, base: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether a factor is a whole power of the variable, or an exponential, sine or cosine of a multiple of it."""
    if inner.variable not in symbols(base):
        return _is_linear(inner, exponent)
    if not (exponent.is_Integer and exponent > 0):
        return False
    return base == inner.variable or (isinstance(base, sp.sin | sp.cos) and _is_linear(inner, base.args[0]))


def _of_waves(inner: Context, kernel: sp.Expr, depth: int) -> sp.Expr:
    require(all(is_wave(inner, *pair) for pair in powers(kernel).items()))
    return linear.primitive(inner, kernel, lambda each: _slope(inner, each))


def partial_fractions(inner: Context, kernel: sp.Expr) -> tuple[list[tuple[sp.Expr, sp.Expr, int]], sp.Expr]:
    """Terms (c, line, k) that stand for c/line**k, and what is left, which has no pole on a line."""
    x, found = inner.variable, []
    require(all(k.is_Integer and inner.polynomial(base, x) for base, k in powers(kernel).items()))
    for factor, k in inner.fraction(kernel).factors[1]:
        if k < 0 and (line := inner.linear(factor, x)):
            for count in range(-k, 0, -1):
                residue = inner.tidy(substitute(inner.tidy(kernel * factor**count), {x: -line[0] / line[1]}))
                found.append((residue, factor, count))
                kernel = inner.tidy(kernel - residue / factor**count)
    return found, kernel


def _of_rational(inner: Context, kernel: sp.Expr, depth: int) -> sp.Expr:
    x = inner.variable
    poles, rest = partial_fractions(inner, kernel)
    total = sp.Add(*(c * _raised(line, sp.S(-k)) / _slope(inner, line) for c, line, k in poles))
    if inner.polynomial(rest, x) is not None:
        return total + of(inner, rest, depth)
    moving = [(factor, k) for factor, k in inner.fraction(rest).factors[1] if k < 0 and x in symbols(factor)]
    require(len(moving) == 1 and moving[0][1] == -1)
    below = moving[0][0]
    divisor, top = inner.polynomial(below, x) or [], [*(inner.polynomial(rest * below, x) or []), ZERO, ZERO]
    require(len(divisor) == 3)
    c, b, a = divisor
    for k in range(len(top) - 1, 1, -1):
        total += top[k] / a * x ** (k - 1) / (k - 1)
        top[k - 1], top[k - 2] = top[k - 1] - top[k] * b / a, top[k - 2] - top[k] * c / a
    require(inner.positive(4 * a * c - b**2))
    root = sp.sqrt(4 * a * c - b**2)
    angle = sp.atan((2 * a * x + b) / root, evaluate=False)
    return total + top[1] / (2 * a) * sp.log(Abs(below)) + (2 * top[0] - top[1] * b / a) / root * angle


def _raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return sp.log(Abs(base)) if exponent == -1 else base ** (exponent + 1) / (exponent + 1)


def _of_power(inner: Context, kernel: sp.Expr, depth: int) -> sp.Expr:
    ((base, exponent), *others) = powers(kernel).items()
    require(not others and inner.variable not in symbols(exponent) and _is_linear(inner, base))
    return _raised(base, inner.tidy(exponent)) / _slope(inner, base)


def _power_and_exponent(inner: Context, kernel: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """p and e, where the kernel is x**p*exp(e)."""
    found = powers(kernel)
    degree = found.pop(inner.variable, ZERO)
    require(found and inner.variable not in symbols(sp.Tuple(degree, *found)))
    return degree, sp.Add(*(exponent * sp.log(base) for base, exponent in found.items()))


def _of_bell(inner: Context, kernel: sp.Expr, depth: int) -> sp.Expr:
    x = inner.variable
    degree, exponent = _power_and_exponent(inner, kernel)
    coefficients = inner.polynomial(exponent, x) or []
    require(len(coefficients) == 3 and degree.is_Integer and 0 <= degree <= 12 and inner.negative(coefficients[2]))
    c, b, a = coefficients
    width = sp.sqrt(-a)
    area = sp.exp(c - b**2 / (4 * a)) * sp.sqrt(sp.pi) / (2 * width)
    moments = [ZERO, area * sp.erf(width * (x + b / (2 * a)), evaluate=False)]
    for k in range(degree):
        moments.append((x**k * sp.exp(exponent) - b * moments[-1] - k * moments[-2]) / (2 * a))
    return moments[-1]


def _of_gamma(inner: Context, kernel: sp.Expr, depth: int) -> sp.Expr:
    """x**p*exp(-c*x**q)."""
    x = inner.variable
    degree, exponent = _power_and_exponent(inner, kernel)
    ((stem, rate), *others) = linear.vector(inner, exponent).items()
    shape = powers(stem).get(x)
    require(not others and len(powers(stem)) == 1 and shape is not None and x not in symbols(shape))
    s = inner.tidy((degree + 1) / shape)
    if s == 0 and inner.positive(rate):
        return sp.Ei(exponent) / shape
    require(inner.negative(rate))
    return -UpperGamma(s, -exponent) * (-rate) ** -s / shape


def _changes(inner: Context, kernel: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """New variables, each with the old one in terms of it."""
    x, y = inner.variable, inner.within().variable
    bases = [base for base, k in powers(kernel).items() if not (k.is_Integer and k > 0) and base != x]
    for base in bases + [node.args[0] for node in exposed(_SIMPLER_SLOPE, kernel) if node.args[0] != x]:
        if line := inner.linear(base, x):
            yield base, (y - line[0]) / line[1]
    inside = [node for part in sp.Mul.make_args(kernel) for a in part.args for node in outside_binders(a)]
    for node in ordered(n for n in inside if isinstance(n, sp.exp) or n.is_Pow):
        ((base, exponent),) = powers(node).items()
        if x not in symbols(base) and (line := inner.linear(exponent, x)) and inner.positive(base):
            yield node, (sp.log(y) / sp.log(base) - line[0]) / line[1]
        elif base == x and x not in symbols(exponent) and (exponent == HALF or not exponent.is_Rational):
            yield node, y ** (ONE / exponent)
    if exposed(sp.log, kernel) == [sp.log(x)]:
        yield sp.log(x), sp.exp(y)


def _by_substitution(inner: Context, kernel: sp.Expr, depth: int) -> sp.Expr:
    x = inner.variable
    for new, old in _changes(inner, kernel):
        other = inner.within(ZERO, sp.oo, open=True) if inner.nonnegative(new) else inner.within()
        try:
            body = other.evaluate(kernel / _slope(inner, new), {x: other.normal(old)})
            return substitute(of(other, body, depth - 1), {other.variable: new})
        except Stuck:
            continue
    # The kernel may be a function of one of its parts, times the slope of that part.
    for part in ordered(n for n in outside_binders(kernel) if x in symbols(n) and (n.is_Add or n.is_Function)):
        other = inner.within()
        if (slope := _slope(inner, part)) != 0:
            body = inner.tidy(kernel / slope).xreplace({part: other.variable})
            if x not in symbols(body) and (found := attempt(of, other, body, depth - 1)) is not None:
                return substitute(found, {other.variable: part})
    raise Stuck


def _by_parts(inner: Context, kernel: sp.Expr, depth: int) -> sp.Expr:
    factors = powers(kernel).items()
    hard = sp.Mul(*(base**k for base, k in factors if isinstance(base, _SIMPLER_SLOPE) and k.is_Integer and k > 0))
    require(hard != 1)
    first = inner.normal(of(inner, kernel / hard, depth - 1))
    return first * hard - of(inner, first * _slope(inner, hard), depth - 1)
