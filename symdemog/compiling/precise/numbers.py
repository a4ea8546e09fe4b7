"""Arithmetic and comparison of exact rationals and balls, and the record of what went wrong in a run.

An undefined value is a NaN ball, and a test of one is None. Neither stops the run, since the value may not be used.
"""

from __future__ import annotations

import enum
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from flint import acb, arb, ctx, fmpq, fmpz

Number = Any  # fmpq, arb or acb
NAN = arb.nan()
_EXACT_BITS = 4000


class Cause(enum.IntEnum):
    """Why a value is undefined. Of several, the first in this order is reported."""

    NO_ROOT = enum.auto()
    REPEATED = enum.auto()
    OTHER = enum.auto()
    POLE = enum.auto()


@dataclass
class Run:
    """One evaluation at one precision."""

    failures: dict[Cause, str] = field(default_factory=dict)
    doubt: bool = False  # two balls overlapped and were taken as equal


_runs: list[Run] = []
_lock = threading.RLock()


@contextmanager
def running(bits: int) -> Iterator[Run]:
    """FLINT has one precision for the process, so runs take turns and put it back."""
    with _lock:
        before, ctx.prec = ctx.prec, bits
        _runs.append(Run())
        try:
            yield _runs[-1]
        finally:
            _runs.pop()
            ctx.prec = before


def fail(reason: str, cause: Cause = Cause.OTHER) -> Number:
    _runs[-1].failures.setdefault(cause, reason)
    return NAN


def doubt() -> None:
    _runs[-1].doubt = True


def ball(x: Number) -> Number:
    return x if isinstance(x, arb | acb) else arb(x)


def is_finite(x: Number) -> bool:
    return isinstance(x, fmpq) or x.is_finite()


def is_infinite(x: Number) -> bool:
    return isinstance(x, arb) and not x.is_finite() and (x > 0 or x < 0)


def is_zero(x: Number) -> bool:
    return x == 0


def rational(x: Number) -> fmpq:
    """The middle of a finite real ball."""
    if isinstance(x, fmpq):
        return x
    mantissa, exponent = x.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def magnitude(x: Number) -> arb:
    return ball(x).abs_upper()


def radius(x: Number) -> arb:
    return ball(x).rad()


def widen(x: Number, error: arb) -> Number:
    spread = arb(0, error.abs_upper())
    return x + (acb(spread, spread) if isinstance(x, acb) else spread)


def epsilon(spare: int = 0) -> arb:
    return arb(2) ** (spare - ctx.prec)


def tame(x: Number) -> Number:
    """Give up exactness before it grows dear."""
    return arb(x) if isinstance(x, fmpq) and x.height_bits() > _EXACT_BITS + ctx.prec else x


def narrow(x: Number) -> Number:
    return x.real if isinstance(x, acb) and x.imag.is_zero() else x


def real(x: Number) -> Number:
    """A value that has to be real, though it may have come through complex numbers."""
    if not isinstance(x, acb):
        return x
    if not x.imag.contains(0):
        return fail("a complex number stands where a real one is needed")
    if not x.imag.is_zero():
        doubt()
    return x.real


def whole(x: Number) -> int | None:
    x = real(x)
    if isinstance(x, fmpq):
        return int(x.p) if x.q == 1 else None
    found = x.unique_fmpz() if x.is_finite() and abs(x) < 2**62 else None
    if found is not None and not x.is_exact():
        doubt()
    return None if found is None else int(found)


def order(a: Number, b: Number) -> int | None:
    """The sign of a - b."""
    a, b = real(a), real(b)
    if a < b:
        return -1
    if a > b:
        return 1
    if a == b:
        return 0
    if not (is_finite(a) and is_finite(b)):
        return None
    doubt()
    return 0 if radius(a - b) < epsilon(ctx.prec // 2) * (1 + magnitude(a)) else None


def lt(a: Number, b: Number) -> bool | None:
    return None if (sign := order(a, b)) is None else sign < 0


def le(a: Number, b: Number) -> bool | None:
    return None if (sign := order(a, b)) is None else sign <= 0


def eq(a: Number, b: Number) -> bool | None:
    if isinstance(a, acb) or isinstance(b, acb):
        a, b = abs(a - b), fmpq(0)
    return None if (sign := order(a, b)) is None else sign == 0


def integer(x: Number) -> bool:
    return whole(x) is not None


def and_(a: bool | None, b: bool | None) -> bool | None:
    return False if a is False or b is False else a and b


def or_(a: bool | None, b: bool | None) -> bool | None:
    return not_(and_(not_(a), not_(b)))


def not_(a: bool | None) -> bool | None:
    return None if a is None else not a


def select(test: bool | None, then: Any, otherwise: Any) -> Any:
    return NAN if test is None else then if test else otherwise


def recip(x: Number) -> Number:
    if isinstance(x, fmpq):
        if x != 0:
            return 1 / x
    elif not x.contains(0):
        return 1 / x
    elif not x.is_finite():
        return NAN
    return fail("it divides by zero", Cause.POLE)


def power(base: Number, exponent: Number) -> Number:
    if isinstance(exponent, fmpq) and exponent.q == 1:
        count = exponent.p
        if count < 0:
            base, count = recip(base), -count
        if isinstance(base, fmpq) and count * base.height_bits() <= _EXACT_BITS + ctx.prec:
            return base ** int(count)
        return ball(base) ** count
    if isinstance(base, acb) or isinstance(exponent, acb) or base < 0:
        return narrow(acb(base) ** acb(exponent))
    if base > 0:
        return fmpq(1) if base == 1 and is_finite(exponent) else ball(base) ** ball(exponent)
    if not is_finite(base):
        return NAN
    if not exponent > 0:
        return fmpq(1) if exponent == 0 else fail("it raises zero to a negative power", Cause.POLE)
    return fmpq(0) if base == 0 else arb(0, (magnitude(base) ** ball(exponent)).abs_upper())


def sqrt(x: Number) -> Number:
    if isinstance(x, fmpq) and x >= 0 and fmpz(x.p * x.q).is_square():
        return fmpq(x.p.isqrt(), x.q.isqrt())
    return ball(x).sqrt() if not isinstance(x, acb) and x > 0 else power(x, fmpq(1, 2))


def element(name: str, vector: Sequence[Number], index: Number) -> Number:
    place = whole(index)
    if place is None or not 1 <= place <= len(vector):
        return fail(f"{name} has entries 1 to {len(vector)}, so there is no {name}({index})")
    return vector[place - 1]
