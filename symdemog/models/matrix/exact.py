"""Exact comparison of the growth rates of irreducible numeric matrices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import sympy as sp

ONE = sp.ImmutableMatrix([[1]])


def is_rational(matrix: sp.ImmutableMatrix) -> bool:
    return all(entry.is_Rational for entry in matrix)


def fastest(blocks: Sequence[sp.ImmutableMatrix]) -> list[int]:
    """The places of the rational blocks whose Perron root is the largest. More than one is a true tie."""
    rough = [np.abs(np.linalg.eigvals(np.array(block.tolist(), float))).max() for block in blocks]
    close = [place for place, root in enumerate(rough) if root >= 0.9 * max(rough)]
    if len(close) == 1:
        return close
    _, owners = max(sp.intervals([_characteristic(blocks[place]) for place in close]), key=lambda root: root[0])
    return sorted(close[owner] for owner in owners)


def _characteristic(block: sp.ImmutableMatrix) -> sp.Poly:
    import flint

    polynomial = flint.fmpq_mat(*block.shape, [flint.fmpq(entry.p, entry.q) for entry in block]).charpoly()
    return sp.Poly([int(c) for c in reversed(polynomial.numer().coeffs())], sp.Symbol("z"))
