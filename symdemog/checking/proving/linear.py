"""Linear dependence among kernels, over coefficients that lack the variable."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving.atoms import ONE, ZERO, order
from symdemog.checking.proving.effort import Stuck, require
from symdemog.checking.proving.ring import Fraction, Ring

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

Vector = dict[sp.Expr, sp.Expr]
_DIMENSION = 24


def vector(inner: Context, value: sp.Expr) -> Vector:
    """The coefficient of each kernel in the context's variable."""
    return _gathered(inner.fraction(value), inner.variable)


def _gathered(fraction: Fraction, variable: sp.Symbol) -> Vector:
    found: Vector = {}
    for coefficient, kernel in fraction.split(variable):
        number, kernel = kernel.as_coeff_Mul()
        found[kernel] = found.get(kernel, ZERO) + number * coefficient
    return found


def dependencies(context: Context, rows: Iterable[tuple[sp.Expr, Vector]]) -> Iterator[sp.Expr]:
    """The combinations of labels whose vectors cancel, one for each row that depends on those before it."""
    pivots: list[tuple[sp.Expr, sp.Expr, Vector]] = []
    for label, row in rows:
        for pivot, other_label, other in pivots:
            if pivot in row:
                multiple = context.tidy(row[pivot] / other[pivot])
                changed = {k: context.tidy(row.get(k, ZERO) - multiple * c) for k, c in other.items()}
                row, label = {k: c for k, c in (row | changed).items() if c != 0}, label - multiple * other_label
        if row:
            pivots.append((min(row, key=lambda k: (order(row[k]), order(k))), label, row))
        else:
            yield label


def primitive(inner: Context, kernel: sp.Expr, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """What has the kernel as its derivative or difference, if repeated changes stay in a space of finite dimension.

    That is so for products of polynomials, exponentials, sines, cosines and entries of a matrix power.
    """
    changes: dict[sp.Expr, Vector] = {}
    marker = sp.Symbol("kernel#")
    for start in (kernel, inner.variable * kernel):
        pending = [start]
        while pending:
            if (each := pending.pop()) not in changes:
                require(len(changes) < _DIMENSION)
                changes[each] = vector(inner, change(each))
                pending += changes[each]
        for combination in dependencies(inner, [*changes.items(), (marker, {kernel: ONE})]):
            if combination.has(marker):
                return inner.tidy(marker - combination)
    raise Stuck


def vectors(inner: Context, values: list[sp.Expr]) -> list[Vector]:
    """The same for several values, in generators that they share."""
    ring = Ring(inner, *values)
    return [_gathered(ring.fraction(value), inner.variable) for value in values]
