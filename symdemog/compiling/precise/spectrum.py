"""Eigenvalues and their projectors, from the exact characteristic polynomial of each irreducible block."""

from __future__ import annotations

import random
from dataclasses import dataclass
from functools import cmp_to_key, lru_cache

import numpy as np
from flint import acb, acb_mat, arb, ctx, fmpq, fmpq_mat, fmpq_poly

from symdemog.compiling.precise import numbers
from symdemog.compiling.precise.matrices import Matrix, defined, matrix, reachable
from symdemog.compiling.precise.numbers import NAN, Cause, Number, ball, fail, magnitude, narrow, rational, widen


@dataclass(frozen=True)
class _Eigenvalue:
    value: Number
    block: tuple[int, ...]  # the rows of the irreducible block that it belongs to


def polynomial_roots(polynomial: fmpq_poly) -> list[Number]:
    """With multiplicity. Rational roots are exact, and real ones real."""
    found = []
    for factor, count in polynomial.factor()[1]:
        linear = factor.degree() == 1
        found += ([-factor[0] / factor[1]] if linear else [narrow(z) for z, _ in factor.complex_roots()]) * count
    return found


def _block_roots(entries: list[Number], n: int) -> list[Number]:
    if n == 1:
        return [narrow(entries[0])]
    if any(isinstance(value, acb) for value in entries):
        return list(acb_mat(n, n, entries).eig(multiple=True, nonstop=True))
    roots = polynomial_roots(fmpq_mat(n, n, list(map(rational, entries))).charpoly())
    if not any(numbers.radius(value) > 0 for value in entries if isinstance(value, arb)):
        return roots
    # How far the roots move when the entries cross their balls stands in for a bound.
    draws = random.Random(0)
    moved = [rational(x) + rational(numbers.radius(x)) * draws.randrange(-999, 1000, 2) for x in entries]
    others = polynomial_roots(fmpq_mat(n, n, moved).charpoly())
    return [widen(root, 4 * min(magnitude(root - other) for other in others)) for root in roots]


def _precedence(a: _Eigenvalue, b: _Eigenvalue) -> int:
    x, y = acb(a.value), acb(b.value)
    for left, right in ((abs(x), abs(y)), (x.real, y.real), (x.imag, y.imag)):
        if not left.overlaps(right):
            return -1 if left > right else 1
    return 0


class _Same:
    """A matrix as a key, by identity: the eigenvalue and the projector of one matrix share the work."""

    def __init__(self, a: Matrix) -> None:
        self.matrix = a

    def __hash__(self) -> int:
        return id(self.matrix)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.matrix is self.matrix


@lru_cache(maxsize=4)
def _spectrum(same: _Same, bits: int) -> list[_Eigenvalue]:
    a, reach = same.matrix, reachable(same.matrix)
    found = []
    for block in dict.fromkeys(tuple(map(int, np.flatnonzero(row))) for row in reach & reach.T):
        entries = [narrow(a[i, j]) for i in block for j in block]
        found += [_Eigenvalue(root, block) for root in _block_roots(entries, len(block))]
    return sorted(found, key=cmp_to_key(_precedence))


def _ranked(a: Matrix, rank: Number) -> tuple[_Eigenvalue | None, list[_Eigenvalue]]:
    """The eigenvalue of a rank, and the others."""
    k = numbers.whole(rank)
    if k is None or not 1 <= k <= a.nrows():
        fail(f"a matrix of order {a.nrows()} has no eigenvalue of rank {rank}")
    elif all(map(numbers.is_finite, a.entries())):
        others = list(_spectrum(_Same(a), ctx.prec))
        chosen = others.pop(k - 1)
        size, mirror = abs(acb(chosen.value)), acb(chosen.value).conjugate()
        rivals = (acb(other.value) for other in others)
        if any(abs(z).overlaps(size) and not (z.overlaps(mirror) and not z.imag.contains(0)) for z in rivals):
            numbers.doubt()  # the order rests on moduli that were taken as equal
        return chosen, others
    return None, []


@defined
def eigenvalue(a: Matrix, rank: Number) -> Number:
    chosen, _ = _ranked(a, rank)
    return NAN if chosen is None else chosen.value


@defined
def matrix_projector(a: Matrix, rank: Number) -> Matrix:
    chosen, others = _ranked(a, rank)
    if chosen is None:
        return NAN
    if any(acb(chosen.value).overlaps(acb(other.value)) for other in others):
        shown = ball(chosen.value).str(6, radius=False)
        return fail(f"the eigenvalue {shown} is repeated, so it has no single pair of eigenvectors", Cause.REPEATED)
    reach = reachable(a)
    for pivot in chosen.block:
        try:
            right = _eigenvector(a, chosen.value, pivot, reach[:, pivot])
            left = _eigenvector(a.transpose(), chosen.value, pivot, reach[pivot])
        except ZeroDivisionError:
            continue
        scale = numbers.recip(sum(v * w for v, w in zip(left, right, strict=True)))
        return matrix((a.nrows(), a.nrows()), *(w * scale * v for w in right for v in left))
    return NAN


def _eigenvector(a: Matrix, root: Number, pivot: int, support: np.ndarray) -> list[Number]:
    """The right eigenvector with a 1 at the pivot, which is zero outside the support."""
    vector = [fmpq(int(i == pivot)) for i in range(a.nrows())]
    rest = [i for i in map(int, np.flatnonzero(support)) if i != pivot]
    if rest:
        shifted = matrix((len(rest),) * 2, *(root * int(i == j) - a[i, j] for i in rest for j in rest))
        solved = shifted.solve(type(shifted)(len(rest), 1, [a[i, pivot] for i in rest]))
        for i, value in zip(rest, solved.entries(), strict=True):
            vector[i] = value
    return vector
