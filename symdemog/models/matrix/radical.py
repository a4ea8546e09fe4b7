"""λ in radicals, on request."""

from __future__ import annotations

import sympy as sp

from symdemog.errors import UnsupportedError
from symdemog.language.draft import Draft
from symdemog.language.nodes import Abs
from symdemog.models.matrix.graph import Graph
from symdemog.models.matrix.lifecycle import LifeCycle


def quadratic(group: Graph) -> sp.Expr:
    a, b, c, d = group.matrix()
    return (a + d + sp.sqrt((a - d) ** 2 + 4 * b * c)) / 2


def growth_rate(cycle: LifeCycle, draft: Draft) -> sp.Expr:
    roots = []
    for group in cycle.graph.components:
        if len(group.stages) > 3:
            raise UnsupportedError(
                f"radicals stop at 3 stages, and {cycle.label(group.stages)} all lead to one another"
            )
        size = len(group.stages)
        roots.append(group.matrix()[0] if size == 1 else quadratic(group) if size == 2 else _cubic(group, draft))
    return sp.Max(*roots) if roots else sp.S.Zero


def _cubic(group: Graph, draft: Draft) -> sp.Expr:
    """Cardano's formula. Of three real roots, the principal cube root and its conjugate give the largest."""
    block = group.matrix()
    shift = block.trace() / 3
    minors = sp.Add(*(block[i, i] * block[j, j] - block[i, j] * block[j, i] for i, j in ((0, 1), (0, 2), (1, 2))))
    p = draft.let("p", shift**2 - minors / 3, "with λ = x + trace/3, the characteristic equation is x³ = 3 p x + 2 q")
    q = draft.let("q", shift**3 - shift * minors / 2 + block.det(method="laplace") / 2, "its constant term, halved")
    gap = draft.let("D", q**2 - p**3, "negative where all three roots are real")
    third = sp.Rational(1, 3)
    real = sp.Add(*(sp.sign(x, evaluate=False) * Abs(x) ** third for x in (q + sp.sqrt(gap), q - sp.sqrt(gap))))
    return shift + sp.Piecewise((real, gap >= 0), (2 * sp.re((q + sp.sqrt(gap)) ** third, evaluate=False), True))
