"""Pairs of doubles (Dekker 1971), which carry about 31 digits: the second try for rejected rows.

The two doubles are NumPy arrays, or SIMD vectors under construction. An infinite operand gives NaN.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import numpy as np

from symdemog.compiling.fast import arrays

MISSING = frozenset({"erf", "erfc", "gamma", "loggamma"})
SETTINGS = {"UNIT": 2.0**-100, "BUDGET": 1e-13 * 2.0**100}
_HALVINGS = 5
_LOG2 = (0.6931471805599453, 2.3190468138462996e-17, 5.707708438416212e-34)
_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)


def _split(a: Any) -> tuple[Any, Any]:
    scaled = a * (2.0**27 + 1)
    high = scaled - (scaled - a)
    return high, a - high


def _product_error(x: Any, y: Any, product: Any) -> Any:
    (a, b), (c, d) = _split(x), _split(y)
    return ((a * c - product) + a * d + b * c) + b * d


_NUMPY = SimpleNamespace(
    **{name: arrays.ARRAYS[name] for name in ("where", "floor", "sqrt", "log1p", "atan", "sign", "span")},
    rint=np.rint,
    product_error=_product_error,
    exponent=lambda x: np.frexp(x)[1] - 1.0,
    times_two_to=lambda x, k: np.ldexp(x, np.nan_to_num(k).astype(np.int32)),
)


def _plain(block: Any) -> Any:
    """The functions of single doubles."""
    return getattr(block, "functions", _NUMPY)


def _two_sum(a: Any, b: Any) -> tuple[Any, Any]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _normal(high: Any, low: Any) -> Pair:
    total = high + low
    return Pair(total, low - (total - high))


class Pair:
    """The sum of `high` and a much smaller `low`. The other operand of an operation may be a single double."""

    __slots__ = ("high", "low")
    __array_ufunc__ = None

    def __init__(self, high: Any, low: Any = 0.0) -> None:
        self.high, self.low = high, low

    def __add__(self, other: Any) -> Pair:
        if not isinstance(other, Pair):
            high, low = _two_sum(self.high, other)
            return _normal(high, low + self.low)
        (high, low), (lower, lowest) = _two_sum(self.high, other.high), _two_sum(self.low, other.low)
        first = _normal(high, low + lower)
        return _normal(first.high, first.low + lowest)

    def __mul__(self, other: Any) -> Pair:
        factor = other.high if isinstance(other, Pair) else other
        high = self.high * factor
        rest = self.low * factor + self.high * other.low if isinstance(other, Pair) else self.low * factor
        return _normal(high, _plain(high).product_error(self.high, factor, high) + rest)

    def __truediv__(self, other: Any) -> Pair:
        other = _lift(other)
        first = self.high / other.high
        return _normal(first, (self - other * first).high / other.high)

    def __neg__(self) -> Pair:
        return Pair(-self.high, -self.low)

    def __abs__(self) -> Pair:
        return Pair(abs(self.high), _plain(self.high).where(self.high < 0, -self.low, self.low))

    def __sub__(self, other: Any) -> Pair:
        return self + -other

    def __rtruediv__(self, other: Any) -> Pair:
        return _lift(other) / self

    def __lt__(self, other: Any) -> Any:
        other = _lift(other)
        return (self.high < other.high) | ((self.high == other.high) & (self.low < other.low))

    def __eq__(self, other: Any) -> Any:
        other = _lift(other)
        return (self.high == other.high) & (self.low == other.low)

    def __le__(self, other: Any) -> Any:
        return (self < other) | (self == other)

    def __gt__(self, other: Any) -> Any:
        return _lift(other) < self

    def __ge__(self, other: Any) -> Any:
        return _lift(other) <= self

    def times_two_to(self, k: Any) -> Pair:
        return Pair(*(_plain(k).times_two_to(part, k) for part in (self.high, self.low)))


def _lift(value: Any) -> Pair:
    return value if isinstance(value, Pair) else Pair(value)


def where(test: Any, then: Any, otherwise: Any) -> Pair:
    a, b, choose = _lift(then), _lift(otherwise), _plain(test).where
    return Pair(choose(test, a.high, b.high), choose(test, a.low, b.low))


def _series(x: Pair, coefficients: Sequence[Fraction], paired: int) -> Pair:
    """A polynomial, lowest term first. The terms after the first few need no second double."""
    tail: Any = float(coefficients[-1])
    for coefficient in coefficients[-2 : paired - 1 : -1]:
        tail = x.high * tail + float(coefficient)
    for coefficient in coefficients[paired - 1 :: -1]:
        tail = x * tail + Pair(float(coefficient), float(coefficient - Fraction(float(coefficient))))
    return _lift(tail)


def _less_multiple(x: Pair, k: Any, constant: tuple[float, float, float]) -> Pair:
    return x - Pair(k) * constant[0] - Pair(k) * constant[1] - k * constant[2]


def _reduced(x: Pair) -> tuple[Any, Pair]:
    """k and p, such that exp(x) = 2**k*(1 + p)."""
    x = where(x.high < -800, -800.0, where(x.high > 800, math.nan, x))
    k = _plain(x.high).rint(x.high / _LOG2[0])
    r = _less_multiple(x, k, _LOG2) * 2.0**-_HALVINGS
    p = r * _series(r, [Fraction(1, math.factorial(n)) for n in range(1, 14)], 7)
    for _ in range(_HALVINGS):
        p = p * (p + 2.0)
    return k, p


def exp(x: Pair) -> Pair:
    k, p = _reduced(x)
    return (p + 1.0).times_two_to(k)


def expm1(x: Pair) -> Pair:
    k, p = _reduced(x)
    return where(k == 0, p, (p + 1.0).times_two_to(k) - 1.0)


def _logarithm(x: Pair, less_one: Pair) -> Pair:
    """One step of Newton's method from the plain double, after taking out a power of 2."""
    plain = _plain(x.high)
    k = plain.exponent(x.high * math.sqrt(2))
    rest = where(k == 0, less_one, x.times_two_to(-k) - 1.0)
    guess = plain.log1p(rest.high)
    back = expm1(Pair(guess))
    value = Pair(guess) + (rest - back).high / (back.high + 1) + Pair(_LOG2[0], _LOG2[1]) * k
    return where(x.high > 2.0**-1000, value, math.nan)


def log(x: Pair) -> Pair:
    return _logarithm(x, x - 1.0)


def log1p(x: Pair) -> Pair:
    return _logarithm(x + 1.0, x)


def sqrt(x: Pair) -> Pair:
    guess = _plain(x.high).sqrt(x.high)
    return where(guess == 0, 0.0, _normal(guess, (x - Pair(guess) * guess).high / (guess * 2)))


def floor(x: Pair) -> Pair:
    plain = _plain(x.high)
    high = plain.floor(x.high)
    return _normal(high, plain.where(high == x.high, plain.floor(x.low), 0.0))


def power(base: Pair, exponent: Pair) -> Pair:
    value = where((base.high == 0) & (exponent.high > 0), 0.0, exp(exponent * log(abs(base))))
    parity = exponent - floor(exponent * 0.5) * 2.0
    signed = where(parity == 0.0, value, where(parity == 1.0, -value, math.nan))
    return where(exponent.high == 0, 1.0, where(base.high < 0, signed, value))


def _sine_and_cosine(x: Pair) -> tuple[Pair, Pair]:
    plain = _plain(x.high)
    k = plain.where(abs(x.high) < 2.0**20, plain.rint(x.high / _HALF_PI[0]), math.nan)
    r = _less_multiple(x, k, _HALF_PI)
    sine = r * _series(-(r * r), [Fraction(1, math.factorial(n)) for n in range(1, 29, 2)], 9)
    cosine, quarter = sqrt(-(sine * sine) + 1.0), k - plain.floor(k / 4) * 4
    odd = (quarter == 1) | (quarter == 3)
    sine, cosine = where(odd, cosine, sine), where(odd, -sine, cosine)
    return where(quarter > 1, -sine, sine), where(quarter > 1, -cosine, cosine)


def tan(x: Pair) -> Pair:
    sine, cosine = _sine_and_cosine(x)
    return sine / cosine


def atan(x: Pair) -> Pair:
    guess = Pair(_plain(x.high).atan(x.high))
    sine, cosine = _sine_and_cosine(guess)
    return guess + (x * cosine - sine).high / (x * sine + cosine).high


def _odd(function: Callable[[Pair], Pair]) -> Callable[[Pair], Pair]:
    def extended(x: Pair) -> Pair:
        value = function(abs(x))
        return where(x.high < 0, -value, value)

    return extended


def _over(x: Pair, more: float) -> Pair:
    return x / (x + more)


FUNCTIONS: dict[str, Callable[..., Pair]] = {
    **{function.__name__: function for function in (exp, expm1, log, log1p, sqrt, floor, power, tan, atan)},
    "where": where,
    "sin": lambda x: _sine_and_cosine(x)[0],
    "cos": lambda x: _sine_and_cosine(x)[1],
    "asin": lambda x: atan(x / (sqrt((x + 1.0) * (-x + 1.0)) + 1.0)) * 2.0,
    "acos": lambda x: atan(sqrt((-x + 1.0) / (x + 1.0))) * 2.0,
    "sinh": lambda x: (expm1(x) - expm1(-x)) * 0.5,
    "cosh": lambda x: (exp(x) + exp(-x)) * 0.5,
    "tanh": _odd(lambda x: -_over(expm1(x * -2.0), 2.0)),
    "asinh": _odd(lambda x: log1p(x + x * x / (sqrt(x * x + 1.0) + 1.0))),
    "acosh": lambda x: log1p(x - 1.0 + sqrt(x - 1.0) * sqrt(x + 1.0)),
    "atanh": _odd(lambda x: log1p(_over(x, -1.0) * -2.0) * 0.5),
    "sign": lambda x: Pair(_plain(x.high).sign(x.high)),
    "span": lambda x: Pair(_plain(x.high).span(x.high)),
    "minimum": lambda a, b: where((a < b) | ~(a.high == a.high), a, b),
    "maximum": lambda a, b: where((a > b) | ~(a.high == a.high), a, b),
}


def _store(result: np.ndarray, row: int, place: int, value: Pair) -> Pair:
    result[place] = value.high
    return value


def _across(terms: Pair) -> Pair:
    """The sum along the first axis, by halves."""
    high, low = np.broadcast_arrays(terms.high, terms.low)
    if len(high) == 1:
        return Pair(high[0], low[0])
    half = len(high) // 2
    total = _across(Pair(high[:half], low[:half]) + Pair(high[-half:], low[-half:]))
    return total + Pair(high[half], low[half]) if len(high) % 2 else total


PAIRS: dict[str, Any] = {
    **arrays.ARRAYS,
    **arrays.shared(Pair(np.float64("nan"))),
    **FUNCTIONS,
    **SETTINGS,
    "real": lambda high, low: Pair(np.float64(high), low),
    "load": lambda values, row: Pair(values),
    "element": lambda vector, row, place: Pair(arrays.ARRAYS["element"](vector, row, place)),
    "common": lambda vector, place: Pair(arrays.ARRAYS["common"](vector, place)),
    "across": _across,
    "store": _store,
}
