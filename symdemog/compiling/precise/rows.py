"""Users' numbers in, floats or mpmath numbers out, one set of values at a time."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from flint import arb, fmpq

from symdemog.compiling.precise.evaluation import Evaluation, to_float
from symdemog.compiling.precise.numbers import Number
from symdemog.errors import SymdemogError, UndefinedError
from symdemog.language.foreign import exact

_FLOAT_BITS = 56


def evaluate_row(
    evaluation: Evaluation, row: Mapping[str, Any], shapes: Sequence[tuple[int, ...]], digits: int | None, typed: bool
) -> list[Any]:
    """For each formula an array, or the error that says why it has no value.

    Floats are read as the decimals that were `typed`, or else as the binary fractions that they are.
    """
    bits = _FLOAT_BITS if digits is None else math.ceil(digits * math.log2(10)) + 8
    values = {name: _read(value, bits, typed) for name, value in row.items()}
    outcomes = zip(evaluation.outcomes(values, bits), shapes, strict=True)
    return [found if isinstance(found, SymdemogError) else _write(found, shape, digits) for found, shape in outcomes]


def _read(value: Any, bits: int, typed: bool) -> Any:
    if isinstance(value, list):
        return [_read(entry, bits, typed) for entry in value]
    if value != value or value in (math.inf, -math.inf):
        return arb(float(value))
    if isinstance(value, float):
        return fmpq(*(Fraction(repr(float(value))) if typed else value).as_integer_ratio())
    if hasattr(value, "_mpf_") and not isinstance(value, sp.Basic):
        return fmpq(*map(int, mpmath.libmp.to_rational(value._mpf_)))
    if isinstance(value, sp.Basic) and not value.is_Number:
        value = value.evalf(bits + 100)
    value = value if isinstance(value, numbers.Rational) else exact(value)
    return fmpq(int(value.numerator), int(value.denominator))


def _write(entries: list[Number], shape: tuple[int, ...], digits: int | None) -> np.ndarray | UndefinedError:
    if digits is not None:
        return np.array([_to_mpf(entry, digits) for entry in entries], dtype=object).reshape(shape)
    floats = np.array([to_float(entry) for entry in entries], dtype=float).reshape(shape)
    if np.isinf(floats).any():
        error = UndefinedError("the value is too large for a float; ask for digits")
        error.sign = np.sign(floats) if not shape else 0  # type: ignore[attr-defined]
        return error
    return floats


@lru_cache(maxsize=64)
def _context(digits: int) -> Any:
    context = mpmath.mp.clone()
    context.dps = digits
    return context


def _to_mpf(x: Number, digits: int) -> Any:
    """A number that prints and computes at its own precision, whatever mpmath's global one is."""
    context = _context(digits)
    if isinstance(x, fmpq):
        return context.make_mpf(mpmath.libmp.from_rational(int(x.p), int(x.q), context.prec, "n"))
    return context.mpf(tuple(map(int, x.mid().man_exp())))
