"""SIMD vectors of doubles in LLVM's code, and the elementary functions on them.

Numba's own exp and log take one number at a time. These take a vector, and are within a few roundings.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.polynomial import Chebyshev, Polynomial

LANES = 16
DOUBLE, WORD = ir.DoubleType(), ir.IntType(64)
REALS, WORDS, TRUTHS = (ir.VectorType(kind, LANES) for kind in (DOUBLE, WORD, ir.IntType(1)))
_LOG2 = (6.93147180369123816490e-01, 1.90821492927058770002e-10)  # the first part times an exponent is exact
_PI = (math.pi, 1.2246467991473532e-16, -2.9947698097183397e-33)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the low bits


def splat(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    kind = ir.VectorType(value.type, LANES)
    first = builder.insert_element(kind(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, kind(ir.Undefined), ir.VectorType(ir.IntType(32), LANES)(None))


def declared(builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.module.globals.get(name) or ir.Function(builder.module, kind, name), arguments)


def _arithmetic(instruction: str, swapped: bool = False) -> Callable[[Vector, Any], Vector]:
    def method(self: Vector, other: Any) -> Vector:
        operands = (self.value, self.lift(other))[:: -1 if swapped else 1]
        return self.like(getattr(self.builder, instruction)(*operands, flags=self.flags))

    return method


def _comparison(sign: str) -> Callable[[Vector, Any], Vector]:
    return lambda self, other: self.like(self.builder.fcmp_ordered(sign, self.value, self.lift(other)))


class Vector:
    """A value under construction: arithmetic on it writes instructions."""

    flags: tuple[str, ...] = ("contract",)  # a product and a sum may become one instruction

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder, self.value = builder, value

    def like(self, value: ir.Value) -> Vector:
        return type(self)(self.builder, value)

    def lift(self, other: Any) -> ir.Value:
        return other.value if isinstance(other, Vector) else REALS([float(other)] * LANES)

    __add__, __sub__, __mul__, __truediv__ = map(_arithmetic, ("fadd", "fsub", "fmul", "fdiv"))
    __radd__, __rsub__, __rmul__, __rtruediv__ = (_arithmetic(i, True) for i in ("fadd", "fsub", "fmul", "fdiv"))
    __lt__, __le__, __gt__, __ge__, __eq__ = map(_comparison, ("<", "<=", ">", ">=", "=="))  # type: ignore[assignment]

    def __and__(self, other: Vector) -> Vector:
        return self.like(self.builder.and_(self.value, other.value))

    def __or__(self, other: Vector) -> Vector:
        return self.like(self.builder.or_(self.value, other.value))

    def __invert__(self) -> Vector:
        return self.like(self.builder.xor(self.value, TRUTHS([1] * LANES)))

    def __neg__(self) -> Vector:
        return self.like(self.builder.fneg(self.value))

    def __abs__(self) -> Vector:
        return self.intrinsic("fabs")

    def anyone(self) -> ir.Value:
        return self.builder.icmp_unsigned(
            "!=", self.builder.bitcast(self.value, ir.IntType(LANES)), ir.IntType(LANES)(0)
        )

    def intrinsic(self, name: str, *others: Any) -> Vector:
        return self.like(declared(self.builder, f"llvm.{name}.v{LANES}f64", REALS, self.value, *map(self.lift, others)))

    def bitwise(self, *steps: tuple[str, int]) -> Vector:
        """Integer instructions with constants, on the bits of the doubles."""
        bits = self.builder.bitcast(self.value, WORDS)
        for instruction, constant in steps:
            bits = getattr(self.builder, instruction)(bits, WORDS([constant] * LANES))
        return self.like(self.builder.bitcast(bits, REALS))

    def lane_by_lane(self, name: str) -> Vector:
        """A function of the C library."""
        result = REALS(ir.Undefined)
        for lane in map(ir.IntType(32), range(LANES)):
            value = declared(self.builder, name, DOUBLE, self.builder.extract_element(self.value, lane))
            result = self.builder.insert_element(result, value, lane)
        return self.like(result)


def where(test: Vector, then: Any, otherwise: Any) -> Vector:
    return test.like(test.builder.select(test.value, test.lift(then), test.lift(otherwise)))


def minimum(a: Vector, b: Vector) -> Vector:
    return where((a < b) | ~(a == a), a, b)


def maximum(a: Vector, b: Vector) -> Vector:
    return where((a > b) | ~(a == a), a, b)


def sign(x: Vector) -> Vector:
    return where(x > 0, 1, where(x < 0, -1, x))


def _economised(series: Sequence[float], terms: int, lower: float, upper: float) -> list[float]:
    """Fewer coefficients that serve as well between two ends: the later terms are fitted by the earlier."""
    tail = Chebyshev.interpolate(Polynomial([0] * terms + [*series[terms:]]), terms - 1, [lower, upper])
    return list(tail.convert(kind=Polynomial).coef + np.array(series[:terms]))


_EXP = _economised([1 / math.factorial(n) for n in range(2, 18)], 10, -0.35, 0.35)
_ATANH = _economised([2 / n for n in range(3, 31, 2)], 7, 0, 0.0295)
_SINE = _economised([(-1) ** (n // 2) / math.factorial(n) for n in range(3, 29, 2)], 8, 0, 2.47)


def _polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Lowest first. Its even and odd halves run side by side."""
    square, halves = x * x, []
    for half in (coefficients[::2], coefficients[1::2]):
        value: Any = half[-1]
        for coefficient in half[-2::-1]:
            value = square * value + coefficient
        halves.append(value)
    return halves[0] + x * halves[1]


def _two_to(shifted: Vector) -> Vector:
    """2**k, from k + _ROUNDER."""
    return shifted.bitwise(("add", 1023), ("shl", 52))


def _times_two_to(x: Vector, k: Vector) -> Vector:
    half = k * 0.5 + _ROUNDER  # in two steps, so that overflow and underflow come as they should
    return x * _two_to(half) * _two_to(k - (half - _ROUNDER) + _ROUNDER)


def _reduced(x: Vector) -> tuple[Vector, Vector]:
    """k and p, such that exp(x) = 2**k*(1 + p)."""
    x = where(x > 710, 710, x)
    x = where(x < -750, -750, x)
    k = (x * (1 / math.log(2))).intrinsic("rint")
    r = x - k * _LOG2[0] - k * _LOG2[1]
    return k, r + r * r * _polynomial(r, _EXP)


def exp(x: Vector) -> Vector:
    k, p = _reduced(x)
    return _times_two_to(p + 1, k)


def expm1(x: Vector) -> Vector:
    k, p = _reduced(x)
    half = _two_to(where(k < -70, -70, k) + (_ROUNDER - 1))
    return (half * p + (half - 0.5)) * 2


def _exponent(x: Vector) -> Vector:
    return x.bitwise(("lshr", 52), ("and_", 2047), ("or_", 1075 << 52)) - (2.0**52 + 1023)


def _log(x: Vector, correction: Any = None) -> Vector:
    """By the series of 2*atanh(s), with x = 2**k*(1 + s)/(1 - s). Zero, or a subnormal x, gives NaN."""
    root_half = 0x3FE6A09E667F3BCD
    moved = x.bitwise(("add", (1023 << 52) - root_half))
    k, f = _exponent(moved), moved.bitwise(("and_", 2**52 - 1), ("add", root_half)) - 1
    s = f / (f + 2)
    z = s * s
    small = k * _LOG2[1] - s * (f - z * _polynomial(z, _ATANH))
    value = k * _LOG2[0] + (f + (small if correction is None else small + correction))
    return where((x >= 2.0**-1022) & (x < math.inf), value, math.nan)


def log(x: Vector) -> Vector:
    return _log(x)


def log1p(x: Vector) -> Vector:
    rounded = x + 1
    return _log(rounded, (x - (rounded - 1)) / rounded)


def power(base: Vector, exponent: Vector) -> Vector:
    value, half = exp(exponent * log(abs(base))), exponent * 0.5
    parity = half - half.intrinsic("floor")
    signed = where(parity == 0, value, where(parity == 0.5, -value, math.nan))
    value = where((base == 0) & (exponent > 0), 0, where(base < 0, signed, value))
    return where(exponent == 0, 1, value)


def _sine(x: Vector, name: str, turned: float) -> Vector:
    """sin(x + turned*pi). A block with a huge argument goes to the C library."""
    builder, k = x.builder, (x * (1 / math.pi) + turned).intrinsic("rint")
    r = x
    for part in _PI:
        r = (k - turned).intrinsic("fma", -part, r)
    value = r + r * (r * r) * _polynomial(r * r, _SINE)
    value, start = where((k * 0.5).intrinsic("floor") == k * 0.5, value, -value), builder.block
    with builder.if_then((abs(x) > 2.0**30).anyone(), likely=False):
        slow, end = x.lane_by_lane(name), builder.block
    merged = builder.phi(REALS)
    merged.add_incoming(value.value, start)
    merged.add_incoming(slow.value, end)
    return x.like(merged)


def sin(x: Vector) -> Vector:
    return _sine(x, "sin", 0)


def cos(x: Vector) -> Vector:
    return _sine(x, "cos", 0.5)


def sinh(x: Vector) -> Vector:
    grown = expm1(abs(x))
    return ((grown + grown / (grown + 1)) * 0.5).intrinsic("copysign", x)


def cosh(x: Vector) -> Vector:
    grown = exp(abs(x))
    return grown * 0.5 + 0.5 / grown


def tanh(x: Vector) -> Vector:
    fallen = expm1(abs(x) * -2)
    return (fallen / (fallen + 2)).intrinsic("copysign", x)


def span(x: Vector) -> Vector:
    """More than the modulus of the logarithm."""
    return abs(_exponent(x)) + 1


def _from_c(name: str) -> Callable[[Vector], Vector]:
    return lambda x: x.lane_by_lane(name)


FUNCTIONS: dict[str, Callable[..., Vector]] = {
    **{function.__name__: function for function in (exp, expm1, log, log1p, power, sin, cos, sinh, cosh, tanh)},
    **{function.__name__: function for function in (span, sign, minimum, maximum, where)},
    **{name: _from_c(name) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh", "erf", "erfc")},
    "tan": lambda x: sin(x) / cos(x),
    "gamma": _from_c("tgamma"),
    "loggamma": _from_c("lgamma"),
    "sqrt": lambda x: x.intrinsic("sqrt"),
    "floor": lambda x: x.intrinsic("floor"),
}


class ExactVector(Vector):
    """Each operation is rounded as it is written, which pairs of doubles rely on."""

    flags = ()
    functions = SimpleNamespace(
        **FUNCTIONS,
        rint=lambda x: x.intrinsic("rint"),
        product_error=lambda x, y, product: product.like(product.lift(x)).intrinsic("fma", y, -product),
        exponent=_exponent,
        times_two_to=_times_two_to,
    )
