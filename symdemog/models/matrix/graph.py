"""The life-cycle graph: an arc leads from stage j to stage i where entry (i, j) is not zero."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np
import sympy as sp
from numpy.typing import NDArray

Arcs = dict[tuple[int, int], sp.Expr]  # (stage entered, stage left) to the entry, for non-zero entries


class Graph:
    def __init__(self, arcs: Arcs, stages: Iterable[int]) -> None:
        self.stages = sorted(stages)
        kept = set(self.stages)
        self.arcs = {(i, j): entry for (i, j), entry in sorted(arcs.items()) if i in kept and j in kept}

    def within(self, stages: Iterable[int]) -> Graph:
        return Graph(self.arcs, stages)

    def without(self, stage: int) -> Graph:
        return self.within(set(self.stages) - {stage})

    def reversed(self) -> Graph:
        return Graph({(j, i): entry for (i, j), entry in self.arcs.items()}, self.stages)

    def matrix(self) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix([[self.arcs.get((i, j), 0) for j in self.stages] for i in self.stages])

    def self_loop(self, stage: int) -> sp.Expr:
        return self.arcs.get((stage, stage), sp.S.Zero)

    def sources(self, stage: int) -> dict[int, sp.Expr]:
        """The other stages that lead straight to this one, with their entries."""
        return {j: entry for (i, j), entry in self.arcs.items() if i == stage != j}

    @cached_property
    def _reaches(self) -> NDArray[np.bool_]:
        """Entry (i, j) says whether i can be reached from j, in no steps or more."""
        paths = np.eye(max(self.stages, default=0) + 1, dtype=np.float32)
        for place in self.arcs:
            paths[place] = 1
        for _ in range(len(paths).bit_length()):
            paths = np.sign(paths @ paths)
        return paths > 0

    def downstream(self, stages: Iterable[int]) -> set[int]:
        return set(np.flatnonzero(self._reaches[:, list(stages)].any(axis=1)).tolist())

    def upstream(self, stages: Iterable[int]) -> set[int]:
        return set(np.flatnonzero(self._reaches[list(stages)].any(axis=0)).tolist())

    @cached_property
    def components(self) -> list[Graph]:
        """The groups of stages that lead to one another, leaving out any stage that lies on no loop."""
        groups = dict.fromkeys(frozenset(self.downstream([s]) & self.upstream([s])) for s in self.stages)
        return [self.within(group) for group in groups if len(group) > 1 or self.self_loop(min(group)) != 0]

    @property
    def is_one_way(self) -> bool:
        """Whether self-loops are the only loops."""
        return all(len(component.stages) == 1 for component in self.components)

    def in_order(self) -> list[int]:
        """For a one-way graph: each stage after all that lead to it."""
        ancestors = {stage: self.upstream([stage]) for stage in self.stages}
        return list(
            dict.fromkeys(a for s in self.stages for a in sorted(ancestors[s], key=lambda a: len(ancestors[a])))
        )

    def loops(self, stage: int, most: int) -> list[list[int]] | None:
        """The loops from a stage back to it, shortest first; None if there are too many.

        The graph is irreducible and one-way without that stage, so no search is a dead end.
        """

        def extend(path: list[int]) -> Iterator[list[int]]:
            for i, j in self.arcs:
                if j == path[-1] and i == stage:
                    yield path
                elif j == path[-1] != i:
                    yield from extend([*path, i])

        found = list(islice(extend([stage]), most + 1))
        return sorted(found, key=len) if len(found) <= most else None
