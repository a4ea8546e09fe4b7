"""Matrices of rationals or balls. A matrix that is undefined is a NaN ball, like any other value."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import reduce, wraps
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from symdemog.compiling.precise.numbers import NAN, Cause, Number, fail, is_zero, narrow, tame, whole

Matrix = Any  # fmpq_mat, arb_mat or acb_mat
KINDS = (fmpq_mat, arb_mat, acb_mat)


def defined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function whose first argument is a matrix."""

    @wraps(function)
    def checked(first: Matrix, *others: Any) -> Any:
        return function(first, *others) if isinstance(first, KINDS) else NAN

    return checked


def matrix(shape: Sequence[int], *entries: Number) -> Matrix:
    kinds = set(map(type, entries))
    return (acb_mat if acb in kinds else arb_mat if arb in kinds else fmpq_mat)(*shape, list(entries))


def _shape(a: Matrix) -> tuple[int, int]:
    return a.nrows(), a.ncols()


def _combine(operation: Callable[[Matrix, Matrix], Matrix], parts: Sequence[Matrix]) -> Matrix:
    if not all(isinstance(part, KINDS) for part in parts):
        return NAN
    kind = max(map(type, parts), key=KINDS.index)
    result: Matrix = reduce(operation, (part if type(part) is kind else kind(part) for part in parts))
    return matrix(_shape(result), *map(tame, result.entries())) if kind is fmpq_mat else result


def matrix_add(*terms: Matrix) -> Matrix:
    return _combine(operator.add, terms)


def matrix_multiply(*factors: Matrix) -> Matrix:
    return _combine(operator.mul, factors)


def matrix_scale(factor: Number, a: Matrix) -> Matrix:
    return matrix(_shape(a), *(factor * value for value in a.entries())) if isinstance(a, KINDS) else NAN


def reachable(a: Matrix) -> np.ndarray:
    """Entry (i, j) says whether a path, perhaps empty, leads from column j to row i."""
    reach = np.array([not is_zero(value) for value in a.entries()]).reshape(_shape(a)) | np.eye(a.nrows(), dtype=bool)
    for k in range(len(reach)):
        reach |= np.outer(reach[:, k], reach[k])
    return reach


def _masked(result: Matrix, a: Matrix) -> Matrix:
    """A power series in a matrix is exactly zero wherever there is no path."""
    pairs = zip(result.entries(), reachable(a).flat, strict=True)
    return matrix(_shape(a), *(value if reached else fmpq(0) for value, reached in pairs))


@defined
def matrix_inverse(a: Matrix) -> Matrix:
    try:
        return a.inv() if isinstance(a, fmpq_mat) else _masked(a.inv(), a)
    except ZeroDivisionError:
        return fail("it inverts a singular matrix", Cause.POLE)


@defined
def matrix_exp(a: Matrix) -> Matrix:
    return _masked((arb_mat(a) if isinstance(a, fmpq_mat) else a).exp(), a)


@defined
def matrix_power(a: Matrix, exponent: Number) -> Matrix:
    count, n = whole(exponent), a.nrows()
    if count is None:
        return fail("the power of a matrix must be a whole number")
    base = a if count >= 0 else matrix_inverse(a)
    result = fmpq_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])
    for digit in f"{abs(count):b}":
        result = matrix_multiply(result, result, *[base] * int(digit))
    return result


@defined
def determinant(a: Matrix) -> Number:
    return narrow(a.det())


@defined
def entry(a: Matrix, row: Number, column: Number) -> Number:
    i, j = whole(row), whole(column)
    if i is None or j is None or not (0 <= i < a.nrows() and 0 <= j < a.ncols()):
        return fail(f"a {a.nrows()} × {a.ncols()} matrix has no entry [{row}, {column}]")
    return narrow(a[i, j])
