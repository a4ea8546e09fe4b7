"""Recurrences that cancel, and are the same in every row, taken out of a kernel.

Their errors would count against every row. So they are computed once, in pairs of doubles, and handed to the kernel
as vectors: the values, and bounds on their errors.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from symdemog.compiling import graph
from symdemog.compiling.fast import arrays, pairs
from symdemog.compiling.fast.guard import Guard, readings_of
from symdemog.compiling.fast.signs import Signs
from symdemog.compiling.graph import ZERO, Node, node, number
from symdemog.compiling.linear import collected


class Prelude:
    def __init__(self, fixed: Collection[str]) -> None:
        self._fixed = set(fixed)  # the inputs that are the same in every row
        self._tables: dict[tuple[Node, object], int] = {}  # by scan and label

    @property
    def names(self) -> list[str]:
        """Of the vectors, in order. No parameter has a space in its name."""
        return [f"{kind} {k}" for k in range(len(self._tables)) for kind in ("value", "error")]

    def taken_from(self, roots: Sequence[Node]) -> list[Node]:
        """The roots, with inexact(value, error) for each reading of such a recurrence."""
        done: dict[Node, Node] = {}
        chosen: set[Node] = set()
        for old in graph.walk(roots):
            done[old] = graph.rebuild(old, [done[argument] for argument in old.args])
            if old.op == "scan" and not old.free and graph.inputs_of([old]) <= self._fixed:
                if len(readings_of(old)) > 1 and not Signs.given([], {})(old):
                    chosen.add(old)
            elif old.op == "read" and old.args[0] in chosen:
                k = self._tables.setdefault((old.args[0], old.data), len(self._tables))
                place = _position(old.args[0].args[0], old.args[1]) + 1
                done[old] = node(
                    "inexact", *(node("element", place, data=f"{kind} {k}") for kind in ("value", "error"))
                )
        return [done[root] for root in roots]

    def stores(self, placed: Callable[[Node], Node | None], row: Node) -> Node:
        """A sum whose computation fills the vectors."""
        guard, sums = Guard(Signs.given([], {}), thorough=True), []
        for (scan, label), k in self._tables.items():
            step = scan.args[0]
            index = graph.variable("index", [ZERO, _position(step, step.args[1])], [])
            reading = node("read", scan, step.args[0] + index * step.data[1], data=label)
            index, value = graph.transform([index, reading], placed)
            error = guard.total(value) * number(pairs.SETTINGS["UNIT"] / arrays.SETTINGS["UNIT"])
            stored = (node("store", row, index, entry, data=2 * k + j) for j, entry in enumerate((value, error)))
            sums.append(node("sum", index, graph.total(stored)))
        return graph.total(sums)


def _position(step: Node, index: Node) -> Node:
    return collected((index - step.args[0]) * step.data[1])
