"""Matrices of numbers: exact while their entries are."""

from __future__ import annotations

from functools import cmp_to_key
from typing import Any

from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number
from symdemog.checking.numerics.failures import Imprecise, Pole, Undefined

Matrix = Any
_KINDS = (fmpq_mat, arb_mat, acb_mat)
_RANK = {fmpq: 0, arb: 1, acb: 2, fmpq_mat: 0, arb_mat: 1, acb_mat: 2}


def _kind(*parts: Any) -> Any:
    try:
        return _KINDS[max(_RANK[type(part)] for part in parts)]
    except KeyError:
        raise TypeError("the entries of a matrix are numbers") from None


def _as(kind: Any, matrix: Matrix) -> Matrix:
    return matrix if type(matrix) is kind else kind(matrix)


def build(rows: int, columns: int, entries: list[Number]) -> Matrix:
    return _kind(*entries)(rows, columns, entries)


def identity(order: int) -> Matrix:
    return fmpq_mat(order, order, [int(i == j) for i in range(order) for j in range(order)])


def add(first: Matrix, second: Matrix) -> Matrix:
    kind = _kind(first, second)
    return _as(kind, first) + _as(kind, second)


def multiply(first: Matrix, second: Matrix) -> Matrix:
    kind = _kind(first, second)
    product = _as(kind, first) * _as(kind, second)
    if kind is fmpq_mat and max(entry.height_bits() for entry in product.entries()) > balls.EXACT_BITS // 4:
        return arb_mat(product)
    return product


def scale(factor: Number, matrix: Matrix) -> Matrix:
    return _as(_kind(factor, matrix), matrix) * factor


def inverse(matrix: Matrix) -> Matrix:
    try:
        return matrix.inv()
    except ZeroDivisionError:
        if type(matrix) is fmpq_mat:
            raise Pole("a singular matrix has no inverse") from None
        raise Imprecise("a matrix cannot be told from a singular one") from None


def power(matrix: Matrix, exponent: int) -> Matrix:
    square = inverse(matrix) if exponent < 0 else matrix
    result = identity(matrix.nrows())
    for digit in f"{abs(exponent):b}":
        result = multiply(result, result)
        if digit == "1":
            result = multiply(result, square)
    return result


def exponential(matrix: Matrix) -> Matrix:
    return (arb_mat(matrix) if type(matrix) is fmpq_mat else matrix).exp()


def entry(matrix: Matrix, row: Number, column: Number) -> Number:
    i, j = balls.whole(row, "an index"), balls.whole(column, "an index")
    if not (0 <= i < matrix.nrows() and 0 <= j < matrix.ncols()):
        raise Undefined(f"a {matrix.nrows()} × {matrix.ncols()} matrix has no entry [{i}, {j}]")
    return matrix[i, j]


def determinant(order: int, entries: list[Any]) -> Any:
    """The entries may be rational functions of an unknown, which flint's matrices do not hold."""
    if all(type(value) in _RANK for value in entries):
        return build(order, order, entries).det()
    rows = [entries[i * order : (i + 1) * order] for i in range(order)]
    result = balls.ONE
    for k in range(order):
        pivot = next((i for i in range(k, order) if not balls.is_zero(rows[i][k])), None)
        if pivot is None:
            return balls.ZERO
        rows[k], rows[pivot] = rows[pivot], rows[k]
        result = result * rows[k][k] * (1 if pivot == k else -1)
        for row in rows[k + 1 :]:
            if not balls.is_zero(row[k]):
                factor = -1 * row[k] * balls.reciprocal(rows[k][k])
                row[k:] = [a + factor * b for a, b in zip(row[k:], rows[k][k:], strict=True)]
    return result


def spectrum(matrix: Matrix) -> list[tuple[Number, bool]]:
    """The eigenvalues in the language's order, each with whether it is simple."""
    if type(matrix) is fmpq_mat:
        polynomial = matrix.charpoly()
        rational = [root for root, _ in polynomial.roots()]
        found = [
            (next((r for r in rational if root.contains(acb(r))), balls.tidy(root)), count == 1)
            for root, count in polynomial.complex_roots()
            for _ in range(count)
        ]
    else:
        try:
            roots = acb_mat(matrix).eig(multiple=True)
        except ValueError:
            raise Imprecise("the eigenvalues cannot be told apart") from None
        simple = [sum(root.overlaps(other) for other in roots) == 1 for root in roots]
        are_real = [type(matrix) is arb_mat and root.imag.contains(0) for root in roots]
        found = [(r.real if flat else r, alone) for r, flat, alone in zip(roots, are_real, simple, strict=True)]
    rank = cmp_to_key(_precedence)
    return sorted(found, key=lambda pair: rank(acb(pair[0])))


def _precedence(a: acb, b: acb) -> int:
    return balls.sign(abs(b) - abs(a)) or balls.sign(b.real - a.real) or balls.sign(b.imag - a.imag)


def ranked(eigenvalues: list[tuple[Number, bool]], rank: Number) -> tuple[Number, bool]:
    k = balls.whole(rank, "the rank of an eigenvalue")
    if not 1 <= k <= len(eigenvalues):
        raise Undefined(f"there is no eigenvalue of rank {k}")
    return eigenvalues[k - 1]


def projector(matrix: Matrix, root: Number, simple: bool) -> Matrix:
    """q(A)/q(root), where q is the characteristic polynomial without the root's own factor."""
    if not simple:
        raise (Pole if type(matrix) is fmpq_mat else Imprecise)("the eigenvalue is repeated")
    unit = identity(matrix.nrows())
    total, coefficient, at_root = unit, balls.ONE, balls.ONE
    for next_coefficient in matrix.charpoly().coeffs()[-2:0:-1]:
        coefficient = coefficient * root + next_coefficient
        total = add(multiply(total, matrix), scale(coefficient, unit))
        at_root = at_root * root + coefficient
    return scale(balls.reciprocal(at_root), total)
