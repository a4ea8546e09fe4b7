"""Kernels on pairs of doubles (Dekker 1971), which carry about 31 digits: the second try for rejected rows."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from symdemog.compiling.fast import arrays

UNIT = 2.0**-100
MISSING = frozenset(
    {"integral", "sin", "cos", "tan", "asin", "acos", "atan", "asinh", "acosh", "atanh", "erf", "erfc"}
    | {"gamma", "loggamma"}
)
_HALVINGS = 5


def _two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _split(a: Any) -> tuple[Any, Any]:
    scaled = a * (2.0**27 + 1)
    high = scaled - (scaled - a)
    return high, a - high


class Pair:
    """The sum of `high` and a much smaller `low`."""

    __slots__ = ("high", "low")
    __array_ufunc__ = None

    def __init__(self, high: Any, low: Any = 0.0) -> None:
        self.high, self.low = high, low

    def __add__(self, other: Any) -> Pair:
        other = _lift(other)
        high, low = _two_sum(self.high, other.high)
        lower, lowest = _two_sum(self.low, other.low)
        first = _normal(high, low + lower)
        result = _normal(first.high, first.low + lowest)
        return where(np.isinf(high), Pair(high), result) if np.isinf(high).any() else result

    def __mul__(self, other: Any) -> Pair:
        other = _lift(other)
        high, (a, b), (c, d) = self.high * other.high, _split(self.high), _split(other.high)
        low = ((a * c - high) + a * d + b * c) + b * d
        return _normal(high, low + (self.high * other.low + self.low * other.high))

    def __truediv__(self, other: Any) -> Pair:
        other = _lift(other)
        first = self.high / other.high
        return _normal(first, (self - other * first).high / other.high)

    def __neg__(self) -> Pair:
        return Pair(-self.high, -self.low)

    def __abs__(self) -> Pair:
        return Pair(abs(self.high), self.low * np.sign(self.high))

    def __sub__(self, other: Any) -> Pair:
        return self + -other

    def __rtruediv__(self, other: Any) -> Pair:
        return _lift(other) / self

    def __lt__(self, other: Any) -> Any:
        other = _lift(other)
        return (self.high < other.high) | ((self.high == other.high) & (self.low < other.low))

    def __gt__(self, other: Any) -> Any:
        return _lift(other) < self

    def __eq__(self, other: Any) -> Any:
        other = _lift(other)
        return (self.high == other.high) & (self.low == other.low)

    def __le__(self, other: Any) -> Any:
        return (self < other) | (self == other)

    def scaled(self, exponent: Any) -> Pair:
        return Pair(np.ldexp(self.high, exponent), np.ldexp(self.low, exponent))


def _lift(value: Any) -> Pair:
    return value if isinstance(value, Pair) else Pair(value if isinstance(value, np.ndarray) else np.float64(value))


def _normal(high: Any, low: Any) -> Pair:
    total = high + low
    return Pair(total, low - (total - high))


def where(test: Any, then: Pair, otherwise: Pair) -> Pair:
    return Pair(np.where(test, then.high, otherwise.high), np.where(test, then.low, otherwise.low))


def _constant(value: Fraction) -> Pair:
    return Pair(np.float64(value), float(value - Fraction(float(value))))


_LOG2 = Pair(np.float64(0.6931471805599453), 2.3190468138462996e-17)
_TAYLOR = [_constant(Fraction(1, math.factorial(n))) for n in range(1, 14)]


def _reduced(x: Pair) -> tuple[Any, Pair]:
    """k and p, such that exp(x) = 2**k*(1 + p)."""
    x = where(x.high < -800, _lift(-800.0), x)
    k = np.nan_to_num(np.rint(np.minimum(x.high, 800) / _LOG2.high))
    r = (x - Pair(k) * _LOG2.high - Pair(k) * _LOG2.low - k * 5.707708438416212e-34).scaled(-_HALVINGS)
    p = _lift(np.polyval([term.high for term in _TAYLOR[:6:-1]], r.high))  # the late terms need no second double
    for term in _TAYLOR[6::-1]:
        p = p * r + term
    p = p * r
    for _ in range(_HALVINGS):
        p = p * (p + 2.0)
    return k.astype(np.int32), p


def exp(x: Pair) -> Pair:
    k, p = _reduced(x)
    return (p + 1.0).scaled(k)


def expm1(x: Pair) -> Pair:
    k, p = _reduced(x)
    return where(k == 0, p, (p + 1.0).scaled(k) - 1.0)


def log(x: Pair) -> Pair:
    k = np.frexp(x.high * math.sqrt(0.5))[1]
    return log1p(x.scaled(-k) - 1.0, reduced=True) + _LOG2 * (k * 1.0)


def log1p(x: Pair, reduced: bool = False) -> Pair:
    """One step of Newton's method from the plain double."""
    if not reduced and (abs(x.high) > 0.5).any():
        return where(abs(x.high) > 0.5, log(x + 1.0), log1p(x, reduced=True))
    guess = _lift(np.log1p(x.high))
    back = expm1(guess)
    return guess + (x - back).high / (back.high + 1)


def sqrt(x: Pair) -> Pair:
    guess = np.sqrt(x.high)
    return _normal(guess, np.where(guess == 0, 0.0, (x - _lift(guess) * guess).high / (2 * guess)))


def floor(x: Pair) -> Pair:
    high = np.floor(x.high)
    return _normal(high, np.where(high == x.high, np.floor(x.low), 0.0))


def power(base: Pair, exponent: Pair) -> Pair:
    value = where((base.high == 0) & (exponent.high > 0), _lift(0.0), exp(exponent * log(abs(base))))
    sign = np.where(base.high < 0, np.where(exponent.low == 0, np.power(-1.0, exponent.high), np.nan), 1.0)
    return where(exponent.high == 0, _lift(1.0), value * sign)


def _sinh(x: Pair) -> Pair:
    return (expm1(x) - expm1(-x)) * 0.5


def _cosh(x: Pair) -> Pair:
    return (exp(x) + exp(-x)) * 0.5


PAIRS: dict[str, Any] = {
    **arrays.ARRAYS,
    **arrays.shared(_lift(np.nan)),
    **{function.__name__: function for function in (where, exp, expm1, log, log1p, sqrt, floor, power)},
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": lambda x: _sinh(x) / _cosh(x),
    "UNIT": UNIT,
    "BUDGET": 2e-14 / UNIT,
    "real": lambda high, low: Pair(np.float64(high), low),
    "sign": lambda x: Pair(np.sign(x.high)),
    "span": lambda x: Pair(arrays.ARRAYS["span"](x.high)),
    "minimum": lambda a, b: where((a < b) | np.isnan(a.high), a, b),
    "maximum": lambda a, b: where((a > b) | np.isnan(a.high), a, b),
}
