"""Folded matrices, and the way between them and their entries."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symdemog.language.nodes import Entry, MatrixOp
from symdemog.language.traversal import rewrite


def entries(matrix: Any) -> sp.ImmutableMatrix:
    """A matrix written out."""
    if isinstance(matrix, MatrixOp):
        return sp.ImmutableMatrix(*matrix.shape, lambda i, j: Entry(matrix, i, j))
    return matrix.as_immutable()


def fold(matrix: Any) -> Any:
    """The folded matrix whose entries these are, if there is one."""
    if isinstance(matrix, sp.MatrixBase) and isinstance(matrix[0, 0], Entry):
        whole = matrix[0, 0].args[0]
        if isinstance(whole, MatrixOp) and whole.shape == matrix.shape and entries(whole) == matrix:
            return whole
    return matrix


def entry(matrix: Any, row: sp.Expr | int, column: sp.Expr | int) -> sp.Expr:
    i, j = sp.S(row), sp.S(column)
    written_out = isinstance(matrix, sp.MatrixBase) and i.is_Integer and j.is_Integer
    if written_out and 0 <= i < matrix.rows and 0 <= j < matrix.cols:
        return matrix[i, j]
    return Entry(fold(matrix), i, j)


def seen(value: Any, definitions: Mapping[str, Any]) -> Any:
    """With the entries of named matrices as they were written, which shows the zeros."""

    def rule(node: Any) -> Any:
        if isinstance(node, Entry) and getattr(node.args[0], "operation", "") == "named":
            reference = node.args[0].operands[0]
            definition = definitions.get(reference.name)
            if definition and not definition.cases and all(index.is_Integer for index in node.args[1:]):
                written = entries(definition.at(*getattr(reference, "arguments", ())))
                return seen(entry(written, *node.args[1:]), definitions)
        return None

    return rewrite(value, rule)


def is_zero(matrix: Any) -> bool:
    return isinstance(matrix, sp.MatrixBase) and all(value == 0 for value in matrix)


def zeros(rows: int, columns: int) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix.zeros(rows, columns)


def identity(order: int) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix.eye(order)


def named(reference: sp.Expr, shape: tuple[int, int]) -> MatrixOp:
    return MatrixOp("named", *shape, reference)


def add(*terms: Any) -> Any:
    kept = [fold(term) for term in terms if not is_zero(term)] or [terms[0]]
    return kept[0] if len(kept) == 1 else MatrixOp("add", *kept[0].shape, *kept)


def multiply(*factors: Any) -> Any:
    shape = factors[0].shape[0], factors[-1].shape[1]
    return zeros(*shape) if any(map(is_zero, factors)) else MatrixOp("multiply", *shape, *map(fold, factors))


def scale(factor: sp.Expr | int, matrix: Any) -> Any:
    if factor == 0 or is_zero(matrix):
        return zeros(*matrix.shape)
    return matrix if factor == 1 else MatrixOp("scale", *matrix.shape, factor, fold(matrix))


def inverse(matrix: Any) -> MatrixOp:
    return MatrixOp("inverse", *matrix.shape, fold(matrix))


def exponential(matrix: Any) -> MatrixOp:
    return MatrixOp("exp", *matrix.shape, fold(matrix))


def power(matrix: Any, exponent: sp.Expr | int) -> MatrixOp:
    return MatrixOp("power", *matrix.shape, fold(matrix), exponent)


def projector(matrix: Any, rank: sp.Expr | int = 1) -> MatrixOp:
    return MatrixOp("projector", *matrix.shape, fold(matrix), rank)


def reduced_resolvent(matrix: Any, root: sp.Expr, onto: Any) -> Any:
    """The inverse of root*I - A away from the eigenvector whose projector is given: inv(root*I - A + P) - P."""
    shifted = add(scale(root, identity(matrix.shape[0])), scale(-1, matrix), onto)
    return add(inverse(shifted), scale(-1, onto))
