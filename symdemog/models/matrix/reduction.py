"""Reducing a life-cycle graph: stages are removed one by one, and the paths through them become arcs."""

from __future__ import annotations

import sympy as sp

from symdemog.language.draft import Draft
from symdemog.language.nodes import Local
from symdemog.language.traversal import substitute
from symdemog.models.matrix.graph import Graph
from symdemog.models.matrix.lifecycle import LifeCycle

_READABLE_PATHS = 20  # beyond two for each stage


def removal_order(graph: Graph, reference: int) -> list[int] | None:
    """Fewest new paths first. None if they come to more than can be read, unless the graph is one-way."""
    arcs, order, paths = {(i, j) for i, j in graph.arcs if i != j}, [], 0
    rest = graph.without(reference)
    if rest.is_one_way:
        return rest.in_order()
    remaining = list(rest.stages)
    while remaining:
        through = {m: [(i, j) for i, a in arcs if a == m for b, j in arcs if b == m] for m in remaining}
        stage = min(remaining, key=lambda m: len(through[m]))
        paths += max(len(through[stage]) - 2, 0)
        if paths > _READABLE_PATHS:
            return None
        arcs = {arc for arc in [*arcs, *through[stage]] if stage not in arc and arc[0] != arc[1]}
        remaining.remove(stage)
        order.append(stage)
    return order


class Reduction:
    """Gaussian elimination of A w = λ w, with each new arc a named function of λ."""

    def __init__(self, cycle: LifeCycle, order: list[int], reference: int, draft: Draft) -> None:
        self.cycle, self.reference, self.draft = cycle, reference, draft
        self.z = z = Local("lambda")
        arcs = dict(cycle.graph.arcs)
        # For each removed stage: what it gets from the remaining stages, what it gives them, and λ less its loops.
        self.removed: list[tuple[int, dict[int, sp.Expr], dict[int, sp.Expr], sp.Expr]] = []
        for m in order:
            touching = {(i, j): self._named(i, j, arcs.pop((i, j))) for i, j in sorted(arcs) if m in (i, j)}
            gap = z - touching.pop((m, m), 0)
            gets = {j: entry for (i, j), entry in touching.items() if i == m}
            gives = {i: entry for (i, j), entry in touching.items() if j == m}
            for i, onward in gives.items():
                for j, inward in gets.items():
                    arcs[i, j] = arcs.get((i, j), 0) + onward * inward / gap
            self.removed.append((m, gets, gives, gap))
        self.back = arcs[reference, reference]

    def _named(self, i: int, j: int, entry: sp.Expr) -> sp.Expr:
        if self.z not in entry.free_symbols:
            return entry
        to = "back to itself" if i == j else f"to {self.cycle.label([i])}"
        meaning = f"the paths from {self.cycle.label([j])} {to}, direct or through the stages removed so far"
        return self.draft.function(f"b{i + 1}_{j + 1}", [self.z], entry, meaning)(self.z)

    def returns(self, root: sp.Expr) -> sp.Expr:
        """All paths from the reference stage back to it, discounted."""
        return substitute(sp.Add(*(term / self.z for term in sp.Add.make_args(self.back))), {self.z: root})

    def vector(self, letter: str, root: sp.Expr, forwards: bool) -> list[sp.Expr]:
        entries = {self.reference: sp.S.One}
        for stage, gets, gives, gap in reversed(self.removed):
            flow = sp.Add(*(entry * entries[other] for other, entry in (gets if forwards else gives).items()))
            value = substitute(flow / gap, {self.z: root})
            meaning = f"the {'size' if forwards else 'value'} of {self.cycle.label([stage])}, put back into the graph"
            entries[stage] = value if value == 0 else self.draft.let(f"{letter}{stage + 1}", value, meaning)
        return [entries[stage] for stage in self.cycle.graph.stages]
