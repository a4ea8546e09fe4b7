"""Arithmetic on matrices of normal forms."""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING

import flint
import sympy as sp

from symdemog.checking.proving import elementary
from symdemog.checking.proving.atoms import ONE, ZERO
from symdemog.checking.proving.effort import require
from symdemog.checking.proving.ring import rational

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

Rows = list[list[sp.Expr]]
_SMALL = 4


def identity(order: int) -> Rows:
    return [[ONE if i == j else ZERO for j in range(order)] for i in range(order)]


def _exact(rows: Rows) -> flint.fmpq_mat | None:
    if all(cell.is_Rational for row in rows for cell in row):
        return flint.fmpq_mat([[flint.fmpq(cell.p, cell.q) for cell in row] for row in rows])
    return None


def _written(context: Context, matrix: flint.fmpq_mat) -> Rows:
    context.effort.spend(sum(1 + cell.height_bits() // 500 for cell in matrix.entries()) // 2)
    return [list(map(rational, row)) for row in matrix.tolist()]


def add(context: Context, *terms: Rows) -> Rows:
    context.effort.spend(len(terms) * len(terms[0]) * len(terms[0][0]))
    return [[sp.Add(*cells) for cells in zip(*rows, strict=True)] for rows in zip(*terms, strict=True)]


def scale(context: Context, factor: sp.Expr, rows: Rows) -> Rows:
    context.effort.spend(len(rows) * len(rows[0]))
    return [[factor * cell for cell in row] for row in rows]


def multiply(context: Context, *factors: Rows) -> Rows:
    def entry(row: list[sp.Expr], column: tuple[sp.Expr, ...]) -> sp.Expr:
        terms = [a * b for a, b in zip(row, column, strict=True) if a != 0 and b != 0]
        context.effort.spend(1 + len(terms))
        return context.shortest(sp.Add(*terms))

    def times(a: Rows, b: Rows) -> Rows:
        if (left := _exact(a)) is not None and (right := _exact(b)) is not None:
            return _written(context, left * right)
        return [[entry(row, column) for column in zip(*b, strict=True)] for row in a]

    return reduce(times, factors)


def whole_power(context: Context, rows: Rows, exponent: int) -> Rows:
    require(abs(exponent) <= 5000)
    if exponent < 0:
        return whole_power(context, inverse(context, rows), -exponent)
    if exponent <= 1:
        return rows if exponent else identity(len(rows))
    half = whole_power(context, rows, exponent // 2)
    return multiply(context, half, half, *[rows] * (exponent % 2))


def resolvent(context: Context, rows: Rows) -> tuple[list[sp.Expr], list[Rows]]:
    """The coefficients of det(z*I - A) and of adj(z*I - A), from the constant up (Faddeev and Le Verrier)."""
    key = ("resolvent", tuple(map(tuple, rows)))
    if key not in context.memo:
        order = len(rows)
        coefficients, adjugates = [ONE], [identity(order)]
        for k in range(1, order + 1):
            product = multiply(context, rows, adjugates[-1])
            coefficients.append(context.tidy(-sp.Add(*(product[i][i] for i in range(order))) / k))
            adjugates.append(add(context, product, scale(context, coefficients[-1], identity(order))))
        context.memo[key] = coefficients[::-1], adjugates[-2::-1]
    return context.memo[key]


def characteristic(context: Context, rows: Rows) -> list[sp.Expr]:
    if (exact := _exact(rows)) is not None:
        context.effort.spend(len(rows) ** 2)
        return list(map(rational, exact.charpoly().coeffs()))
    return resolvent(context, rows)[0]


def is_diagonal(rows: Rows) -> bool:
    return all(cell == 0 for i, row in enumerate(rows) for j, cell in enumerate(row) if i != j)


def _minor(rows: Rows, i: int, j: int) -> Rows:
    return [row[:j] + row[j + 1 :] for k, row in enumerate(rows) if k != i]


def _expanded(rows: Rows) -> sp.Expr:
    """Laplace's expansion, which leaves long entries as they are."""
    cells = enumerate(rows[0] if rows else [])
    return sp.Add(*((-1) ** j * c * _expanded(_minor(rows, 0, j)) for j, c in cells if c != 0)) if rows else ONE


def determinant(context: Context, rows: Rows) -> sp.Expr:
    if len(rows) <= _SMALL or is_diagonal(rows):
        return context.shortest(_expanded(rows))
    return (-1) ** len(rows) * characteristic(context, rows)[0]


def inverse(context: Context, rows: Rows) -> Rows:
    if is_diagonal(rows):
        return diagonal_power(context, rows, -ONE)
    elementary.divisor(context, whole := determinant(context, rows))
    context.record.note("matrix algebra", "Write each inverse as the adjugate over the determinant")
    if (exact := _exact(rows)) is not None:
        return _written(context, exact.inv())
    order = range(len(rows))
    if len(rows) <= _SMALL:
        adjugate = [[(-1) ** (i + j) * _expanded(_minor(rows, j, i)) for j in order] for i in order]
    else:
        adjugate = scale(context, sp.Integer(-1) ** (len(rows) + 1), resolvent(context, rows)[1][0])
    return [[context.shortest(cell) / whole for cell in row] for row in adjugate]


def diagonal_power(context: Context, rows: Rows, exponent: sp.Expr) -> Rows:
    powers = [elementary.power(context, row[i], exponent) for i, row in enumerate(rows)]
    return [[value if i == j else ZERO for j in range(len(rows))] for i, value in enumerate(powers)]
