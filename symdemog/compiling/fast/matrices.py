"""Eigenvalues, projectors, exponentials and inverses for a block of rows, each with a bound on its error.

The bounds are in roundings, of first order, and entry by entry. Each takes the errors of the matrix's entries.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

LARGEST_REAL = 0  # in place of a rank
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


def _ranked(roots: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the root is, and whether it stands clear of its rivals."""
    chosen = np.argsort(-abs(roots), -1)[..., rank - 1, None]
    root = np.take_along_axis(roots, chosen, -1)
    tied = abs(abs(roots) - abs(root)) <= _APART * abs(roots).max(-1, keepdims=True)
    return chosen, tied.sum(-1, keepdims=True) == np.where(root.imag == 0, 1, 2)


def _largest_real(roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rounding scatters a multiple root far into the plane, so any to the right must be well off the axis."""
    chosen = np.where(roots.imag == 0, roots.real, -np.inf).argmax(-1, keepdims=True)
    root = np.take_along_axis(roots, chosen, -1)
    rivals = (roots.real >= root.real) & (abs(roots.imag) <= 0.05 * abs(roots).max(-1, keepdims=True))
    return chosen, (rivals.sum(-1, keepdims=True) == 1) & (root.imag == 0)


class Eigenpair:
    """The eigenvalue of a rank, counted from 1 by falling modulus. Of a conjugate pair it may be either."""

    def __init__(self, rank: int, *entries: Any) -> None:
        given = _stacked(entries)
        defined = np.isfinite(given).all((-1, -2), keepdims=True)
        self.matrix = a = np.where(defined, given, 0.0)
        roots, vectors = np.linalg.eig(a)
        chosen, ordered = _largest_real(roots) if rank == LARGEST_REAL else _ranked(roots, rank)
        root = np.take_along_axis(roots, chosen, -1)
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
    def entries(self) -> np.ndarray:
        """Of the projector."""
        return np.where(self.root.imag == 0, (self.right @ self.left).real, np.nan)


class EigenpairError:
    """From the residuals of the refined eigenvectors."""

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
    def entries(self) -> np.ndarray:
        size = self.right @ self.left
        turned = self.resolvent @ self.after @ self.left + self.right @ self.before @ self.resolvent
        return turned + size * (self.left @ self.right + 0 * self.moved) * (size.shape[-1] + 2)


def exponential(*entries: Any) -> SimpleNamespace:
    """Taylor's series and squaring, after a shift that leaves nothing to cancel in a matrix of transition rates."""
    a = _stacked(entries)
    identity, shift = np.eye(a.shape[-1]), a.diagonal(0, -1, -2).min(-1)[..., None, None]
    norm = np.nan_to_num(abs(a - shift * identity).sum(-1, keepdims=True).max(-2, keepdims=True), posinf=0)
    halvings = np.clip(np.frexp(norm)[1] - 1, 0, 20)  # so that the norm is below 2
    b, shift = np.ldexp(a - shift * identity, -halvings), np.ldexp(np.where(norm < 2**21, shift, np.nan), -halvings)
    terms, value = range(26 + len(identity), 0, -1), identity
    for k in terms:
        value = identity + b @ value / k
    powers = [value * np.exp(shift)]
    for k in range(halvings.max()):
        powers.append(np.where(k < halvings, powers[-1] @ powers[-1], powers[-1]))
    return SimpleNamespace(entries=powers[-1], powers=powers, b=b, shift=shift, halvings=halvings, terms=terms)


def exponential_error(found: SimpleNamespace, *entries: Any) -> SimpleNamespace:
    b, order = abs(found.b), found.b.shape[-1]
    slack, size, error = np.ldexp(_stacked(entries), -found.halvings) + (order + 2) * b, np.eye(order), 0 * b
    for k in found.terms:
        error, size = (b @ error + slack @ size) / k, np.eye(order) + b @ size / k
        error += size
    error = (error + 5 * size) * np.exp(found.shift)
    for k, power in enumerate(map(abs, found.powers[:-1])):
        error = np.where(k < found.halvings, power @ (error + order * power) + error @ power, error)
    return SimpleNamespace(entries=error)


def inverse(*entries: Any) -> SimpleNamespace:
    a = _stacked(entries)
    first = _inverse(a)
    return SimpleNamespace(matrix=a, entries=first + first @ (np.eye(a.shape[-1]) - a @ first))


def inverse_error(found: SimpleNamespace, *entries: Any) -> SimpleNamespace:
    a, size, order = found.matrix, abs(found.entries), found.matrix.shape[-1]
    residual = abs(np.eye(order) - a @ found.entries) / _UNIT + (_stacked(entries) + (order + 1) * abs(a)) @ size
    steady = residual.sum((-1, -2), keepdims=True) * _UNIT < 1e-4
    return SimpleNamespace(entries=np.where(steady, size @ residual, np.nan))


FUNCTIONS = {
    **{function.__name__: function for function in (exponential, exponential_error, inverse, inverse_error)},
    "eigenpair": Eigenpair,
    "eigenpair_error": EigenpairError,
    "part": lambda whole, name, *place: getattr(whole, name)[(..., *place)],
}
