"""Eigenvalues and projectors for a block of rows, from LAPACK, each with a bound on its error.

The bounds are of first order, entry by entry, from the residuals of the refined eigenvectors. They are in roundings.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

_UNIT = 2.0**-53
_APART = 1e-6  # moduli that are closer than this are left to a route that can order them


def _stacked(entries: Sequence[Any]) -> np.ndarray:
    order = round(len(entries) ** 0.5)
    stack = np.stack(np.broadcast_arrays(*entries), -1)
    return stack.reshape(*stack.shape[:-1], order, order)


def _inverse(matrices: np.ndarray) -> np.ndarray:
    """NaN for each that is singular."""
    with suppress(np.linalg.LinAlgError):
        return np.linalg.inv(matrices)
    regular = (np.linalg.det(matrices) != 0)[..., None, None]
    return np.where(regular, np.linalg.inv(np.where(regular, matrices, np.eye(matrices.shape[-1]))), np.nan)


def _transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(-1, -2)


class Eigenpair:
    """The eigenvalue of a rank, counted from 1 by falling modulus. Of a conjugate pair it may be either."""

    def __init__(self, rank: int, *entries: Any) -> None:
        given = _stacked(entries)
        defined = np.isfinite(given).all((-1, -2), keepdims=True)
        self.matrix = a = np.where(defined, given, 0.0)
        roots, vectors = np.linalg.eig(a)
        chosen = np.argsort(-abs(roots), -1)[..., rank - 1, None]
        root = np.take_along_axis(roots, chosen, -1)
        tied = abs(abs(roots) - abs(root)) <= _APART * abs(roots).max(-1, keepdims=True)
        ordered = tied.sum(-1, keepdims=True) == np.where(root.imag == 0, 1, 2)
        root = np.where(ordered & defined[..., 0], root, np.nan)[..., None]
        right = np.take_along_axis(vectors, chosen[..., None], -1)
        # The inverse of the bordered matrix holds the left eigenvector, and the inverse away from the eigenvectors.
        order = a.shape[-1]
        bordered = np.zeros((*a.shape[:-2], order + 1, order + 1), right.dtype)
        bordered[..., :-1, :-1], bordered[..., :-1, -1:] = np.nan_to_num(root) * np.eye(order) - a, right
        bordered[..., -1:, :-1] = _transposed(right).conj()
        inverse = _inverse(bordered)
        left = inverse[..., -1:, :-1]
        self.resolvent = inverse[..., :-1, :-1] - right @ (left @ inverse[..., :-1, :-1])
        self.right = right + self.resolvent @ (a @ right - root * right)
        self.left = left + (left @ a - root * left) @ self.resolvent
        self.left /= self.left @ self.right
        self.root = root + self.left @ (a @ self.right - root * self.right)

    @cached_property
    def value(self) -> np.ndarray:
        root = self.root[..., 0, 0]
        return np.where(root.imag == 0, root.real, np.nan)

    @cached_property
    def modulus(self) -> np.ndarray:
        return abs(self.root[..., 0, 0])

    @cached_property
    def projector(self) -> np.ndarray:
        return np.where(self.root.imag == 0, (self.right @ self.left).real, np.nan)


class EigenpairError:
    """Of each part of an Eigenpair, given the errors of the matrix's entries."""

    def __init__(self, pair: Eigenpair, *entries: Any) -> None:
        a, root, order = pair.matrix, pair.root, pair.matrix.shape[-1]
        slack = _stacked(entries) + (order + 2) * (abs(a) + abs(root) * np.eye(order))
        self.right, self.left, self.resolvent = abs(pair.right), abs(pair.left), abs(pair.resolvent)
        self.after = abs(a @ pair.right - root * pair.right) / _UNIT + slack @ self.right
        self.before = abs(pair.left @ a - root * pair.left) / _UNIT + self.left @ slack
        moved = self.left @ self.after
        steady = moved * self.resolvent.sum((-1, -2), keepdims=True) * _UNIT < 1e-4  # so that first order holds
        self.moved = np.where(steady, moved, np.nan)
        self.value = self.modulus = self.moved[..., 0, 0]

    @cached_property
    def projector(self) -> np.ndarray:
        size = self.right @ self.left
        turned = self.resolvent @ self.after @ self.left + self.right @ self.before @ self.resolvent
        return turned + size * (self.left @ self.right + 0 * self.moved) * (size.shape[-1] + 2)


def eigenpart(pair: Any, part: str, *place: int) -> Any:
    return getattr(pair, part)[(..., *place)]
