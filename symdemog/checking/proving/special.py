"""The gamma function and its kin. Incomplete gamma, error and exponential integrals all become uppergamma or erf."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import elementary
from symdemog.checking.proving.atoms import HALF, ONE, OO, ZERO, Binet, UpperGamma, is_constant, offset
from symdemog.checking.proving.effort import Undecided, require

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_STEPS = 40  # of a recurrence in a parameter


def _off_poles(context: Context, value: sp.Expr) -> None:
    """The poles of gamma are at 0, -1, -2, ..."""
    if context.positive(value) or (value.is_Rational and not value.is_Integer):
        return
    if context.is_integer(value):
        raise Undecided(value)
    require(not is_constant(value))
    elementary.divisor(context, elementary.rotation(context, sp.pi * value)[1], certain=False)


def gamma(context: Context, value: sp.Expr) -> sp.Expr:
    value = context.tidy(value)
    _off_poles(context, value)
    require(not value.is_Rational or abs(value) <= 5000)
    return sp.gamma(value)


def _falling(value: sp.Expr, count: sp.Expr, step: int = -1) -> sp.Expr:
    require(count <= 300)
    return sp.Mul(*(value + step * k for k in range(count)))


def _binomial(context: Context, n: sp.Expr, k: sp.Expr) -> sp.Expr:
    n, k, rest = context.tidy(n), context.tidy(k), context.tidy(n - k)
    if n.is_Integer and k.is_Integer:
        require(abs(n) <= 20_000)
        return sp.binomial(n, k)
    if context.is_integer(k) and context.negative(k):
        return ZERO
    if k.is_Integer:
        return _falling(n, k) / sp.factorial(k)
    if context.is_integer(rest) and context.negative(rest) and context.positive(n + 1):
        return ZERO
    return gamma(context, n + 1) / gamma(context, k + 1) / gamma(context, rest + 1)


def _rising(context: Context, value: sp.Expr, count: sp.Expr) -> sp.Expr:
    count = context.tidy(count)
    if count.is_Integer and count >= 0:
        return _falling(value, count, 1)
    return gamma(context, value + count) / gamma(context, value)


def upper_gamma(context: Context, s: sp.Expr, z: sp.Expr) -> sp.Expr:
    """The first argument is stepped to its stem, by uppergamma(s + 1, z) = s*uppergamma(s, z) + z**s*exp(-z)."""
    s = context.tidy(s)
    if z == OO:
        return ZERO
    z = context.tidy(z)
    require(context.is_real(s))
    if z == 0:
        require(context.positive(s))
        return gamma(context, s)
    require(context.positive(z) or (context.nonnegative(z) and context.positive(s)))
    stem, steps = offset(s)
    if s == 1:
        return elementary.exponential(context, -z)
    if s == HALF:
        return sp.sqrt(sp.pi) * (1 - _erf(context, elementary.power(context, z, HALF)))

    def edge(at: sp.Expr) -> sp.Expr:
        return elementary.power(context, z, at) * elementary.exponential(context, -z)

    if 0 < steps <= _STEPS and (context.positive(z) or context.positive(s - 1)):
        return (s - 1) * upper_gamma(context, s - 1, z) + edge(s - 1)
    if -_STEPS <= steps < 0 and context.seldom_zero(s):
        return (upper_gamma(context, s + 1, z) - edge(s)) * context.reciprocal(s)
    return UpperGamma(stem + steps, z)


def _expint(context: Context, order: sp.Expr, z: sp.Expr) -> sp.Expr:
    require(context.positive(z))
    return elementary.power(context, z, context.tidy(order - 1)) * upper_gamma(context, 1 - order, z)


def _ei(context: Context, z: sp.Expr) -> sp.Expr:
    if context.negative(z):
        return -upper_gamma(context, ZERO, -z)
    require(context.positive(z))
    return sp.Ei(context.tidy(z))


def _erf(context: Context, value: sp.Expr) -> sp.Expr:
    return sp.erf(context.tidy(value))


def polygamma(context: Context, order: sp.Expr, value: sp.Expr) -> sp.Expr:
    value = context.tidy(value)
    require(order.is_Integer and 0 <= order <= _STEPS and context.positive(value))
    steps = offset(value)[1]
    jump = (-1) ** order * sp.factorial(order)
    if 0 < steps <= _STEPS and context.positive(value - 1):
        return polygamma(context, order, value - 1) + jump / (value - 1) ** (order + 1)
    if -_STEPS <= steps < 0:
        return polygamma(context, order, value + 1) - jump / value ** (order + 1)
    return sp.polygamma(order, value, evaluate=value in (ONE, HALF))


def _harmonic(context: Context, n: sp.Expr, power: sp.Expr = ONE) -> sp.Expr:
    change = polygamma(context, power - 1, n + 1) - polygamma(context, power - 1, ONE)
    return change * (-1) ** (power - 1) / sp.factorial(power - 1)


def _lambert(context: Context, value: sp.Expr, branch: sp.Expr = ZERO) -> sp.Expr:
    require(branch == 0 or context.nonzero(value))
    rest = context.tidy(sp.Mul(*(f for f in sp.Mul.make_args(value) if not isinstance(f, sp.exp))))
    if branch in (0, -1) and context.nonnegative((rest + 1) * (1 if branch == 0 else -1)):
        if context.is_zero(rest * elementary.exponential(context, rest) - value):
            return rest
    return sp.LambertW(context.tidy(value), branch)


def _loggamma(context: Context, value: sp.Expr) -> sp.Expr:
    require(context.positive(value))
    return elementary.logarithm(context, context.tidy(gamma(context, value)))


def _zeta(context: Context, s: sp.Expr, *shift: sp.Expr) -> sp.Expr:
    require(not shift and context.positive(s - 1))
    return sp.zeta(context.tidy(s), evaluate=bool(s.is_Integer and s < _STEPS))


def _fibonacci(context: Context, n: sp.Expr, *polynomial: sp.Expr) -> sp.Expr:
    require(not polynomial and context.is_integer(n))
    up, down = (elementary.power(context, (1 + k * sp.sqrt(5)) / 2, context.tidy(n)) for k in (1, -1))
    return (up - down) / sp.sqrt(5)


def hypergeometric(context: Context, above: list[sp.Expr], below: list[sp.Expr], argument: list[sp.Expr]) -> sp.Expr:
    (z,) = argument
    require(all(map(context.positive, below)) and len(above) <= len(below) + 1)
    if len(above) > len(below):
        require(context.positive(1 - z))
    return sp.hyper(above, below, z) if z != 0 else ONE


def _entire(function: Any) -> Callable[..., sp.Expr]:
    return lambda context, value: function(context.tidy(value))


RULES: dict[str, Callable[..., sp.Expr]] = {
    "gamma": gamma,
    "factorial": lambda context, n: gamma(context, n + 1),
    "binomial": _binomial,
    "beta": lambda context, a, b: gamma(context, a) * gamma(context, b) / gamma(context, a + b),
    "RisingFactorial": _rising,
    "FallingFactorial": lambda context, value, count: _rising(context, value - count + 1, count),
    "loggamma": _loggamma,
    "uppergamma": upper_gamma,
    "UpperGamma": upper_gamma,
    "lowergamma": lambda context, s, z: upper_gamma(context, s, ZERO) - upper_gamma(context, s, z),
    "expint": _expint,
    "Ei": _ei,
    "erf": _erf,
    "erfc": lambda context, value: 1 - _erf(context, value),
    "polygamma": polygamma,
    "digamma": lambda context, value: polygamma(context, ZERO, value),
    "trigamma": lambda context, value: polygamma(context, ONE, value),
    "harmonic": _harmonic,
    "LambertW": _lambert,
    "zeta": _zeta,
    "Binet": _entire(Binet),
    "fibonacci": _fibonacci,
    **{function.__name__: _entire(function) for function in (sp.erfi, sp.Si, sp.Shi)},
}
