"""Numbers: exact rationals while they last, then real or complex balls (a midpoint and an error bound)."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symdemog.checking.numerics.failures import Imprecise, Pole, Undefined, Unknown

Number = Any  # fmpq, arb or acb
ZERO, ONE = fmpq(0), fmpq(1)
EXACT_BITS = 6000  # a longer rational becomes a ball

_PRECISION_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Flint's precision belongs to the whole process, so it is borrowed under a lock and put back."""
    with _PRECISION_LOCK:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def ball(x: Number) -> Number:
    return arb(x) if type(x) is fmpq else x


def size(x: Number) -> arb:
    """An upper bound on the modulus."""
    return ball(x).abs_upper()


def radius(x: Number) -> arb:
    return arb(0) if type(x) is fmpq else x.rad()


def middle(x: Number) -> Number:
    return ball(x).mid()


def widen(x: Number, error: arb) -> Number:
    blur = arb(0, error.abs_upper())
    return x + (acb(blur, blur) if type(x) is acb else blur)


def two_to(exponent: int) -> arb:
    return arb((1, exponent))


def log2(x: Number) -> float:
    """Of the modulus's upper bound. Never NaN, and finite unless x is zero or unbounded."""
    bound = size(x)
    if bound.is_zero() or not bound.is_finite():
        return float("-inf" if bound.is_zero() else "inf")
    return max(-1e300, min(1e300, float(bound.log()) * 1.4426950408889634))


def is_zero(x: Number) -> bool:
    return x == 0


def is_nonzero(x: Number) -> bool:
    """Whether it is certainly not zero."""
    return x != 0 if type(x) is fmpq else x.is_finite() and not x.contains(0)


def is_whole(x: Number) -> bool:
    return type(x) is fmpq and x.q == 1


def infinity(x: Number) -> int:
    """1 for oo, -1 for -oo, otherwise 0."""
    return sign(x) if type(x) is arb and not x.is_finite() else 0


def sign(x: Number) -> int:
    """Of a real number; 0 also if the ball holds zero."""
    return 1 if x > 0 else -1 if x < 0 else 0


def certain_sign(x: Number) -> int:
    x = real(x)
    found = sign(x)
    if not found and not is_zero(x):
        raise Imprecise("two numbers are too close to be put in order")
    return found


def real(x: Number) -> Number:
    """An imaginary part that cannot be told from zero is dropped."""
    if type(x) is not acb:
        return x
    if is_nonzero(x.imag):
        raise Undefined("a complex number stands where a real one is needed")
    return x.real


def finite(x: Number) -> Number:
    if type(x) is not fmpq and not x.is_finite():
        raise Imprecise("a value is too large, or too near a singularity")
    return x


def whole(x: Number, what: str) -> int:
    x = tidy(real(x))
    if not is_whole(x):
        raise Unknown(f"{what} is not a whole number")
    return int(x.p)


def tidy(x: Number) -> Number:
    """The same number as its plainest type."""
    if type(x) is acb and x.imag.is_zero():
        x = x.real
    if type(x) is arb and x.is_exact() and x.is_finite() and abs(x.man_exp()[1]) < EXACT_BITS:
        return x.fmpq()
    return x


def bounded(x: Number) -> Number:
    return arb(x) if type(x) is fmpq and x.height_bits() > EXACT_BITS else x


def key(x: Number) -> Any:
    """For memoising. A ball is known by its identity, so whoever keeps the key must keep the ball."""
    return (x.p, x.q) if type(x) is fmpq else id(x)


def reciprocal(x: Number) -> Number:
    if is_zero(x):
        raise Pole("division by zero")
    result = 1 / x
    if type(result) in (arb, acb) and not result.is_finite():
        raise Imprecise("a divisor cannot be told from zero")
    return result


def whole_power(base: Number, exponent: int) -> Number:
    if exponent < 0:
        base, exponent = reciprocal(base), -exponent
    if exponent <= 2:
        return ONE if exponent == 0 else base if exponent == 1 else base * base
    if type(base) is fmpq:
        if base.height_bits() == 1:
            return base if exponent % 2 else base * base
        return (base if base.height_bits() * exponent <= EXACT_BITS else arb(base)) ** exponent
    if type(base) in (arb, acb) and not is_nonzero(base):
        return widen(0 * base, size(base) ** exponent)
    return base**exponent


def power(base: Number, exponent: Number) -> Number:
    """On the principal branch."""
    if type(exponent) is fmpq:
        if exponent.q == 1:
            return whole_power(base, int(exponent.p))
        if type(base) is fmpq and base > 0 and exponent.q <= 64:
            degree = int(exponent.q)
            root = fmpq(base.p.root(degree), base.q.root(degree))
            if root**degree == base:
                return whole_power(root, int(exponent.p))
    if type(base) is fmpq and base == 1:
        return ONE
    if type(base) is not acb and base > 0:
        return finite(ball(base) ** ball(exponent))
    if is_nonzero(base):
        return finite(acb(base) ** acb(exponent))
    rate = acb(exponent).real
    if is_zero(base) and (rate < 0 or rate > 0):
        return ZERO if rate > 0 else reciprocal(base)
    if rate > 0 and type(exponent) is not acb:
        return widen(acb(0), size(base) ** rate)
    raise Imprecise("the base of a power cannot be told from zero")


def from_sympy(value: Any) -> fmpq:
    number = sp.Rational(value)
    return fmpq(number.p, number.q)


def to_sympy(x: Number, digits: int = 30) -> sp.Expr:
    """A Rational, or the ball's midpoint as Floats."""
    if type(x) is fmpq:
        return sp.Rational(int(x.p), int(x.q))
    if type(x) is acb:
        imaginary = to_sympy(x.imag, digits) * sp.I if is_nonzero(x.imag) else 0
        return to_sympy(x.real, digits) + imaginary
    if not x.is_finite():
        return sign(x) * sp.oo
    mantissa, exponent = map(int, x.mid().man_exp())
    return sp.Float((int(mantissa < 0), abs(mantissa), exponent, mantissa.bit_length()), digits)


def to_text(x: Number, digits: int = 12) -> str:
    """A short fraction as it is, and anything else by those of its first digits that are certain."""
    if type(x) is fmpq and x.height_bits() <= 24:
        return str(x)
    if type(x) is acb:
        if not is_nonzero(x.imag):
            return to_text(x.real, digits)
        return f"{to_text(x.real, digits)} {'+' if x.imag > 0 else '-'} {to_text(abs(x.imag), digits)}i"
    if infinity(x) or not is_nonzero(x):
        return {1: "oo", -1: "-oo", 0: "0"}[infinity(x)]
    with precision(4 * digits + 64):
        mantissa, e, exponent = ball(x).str(digits, radius=False).partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent
