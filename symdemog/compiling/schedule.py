"""The value graph put in order as nested blocks: the loop program that printers turn into source.

Each value is computed once, in the outermost block where its variables are bound.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from symdemog.compiling.graph import BINDERS, VARIABLES, Node, walk


@dataclass(frozen=True)
class Loop:
    """Binders over one variable that run together. After `body`, the other operands of each are known."""

    binders: tuple[Node, ...]
    body: Block

    @property
    def variable(self) -> Node:
        return self.binders[0].args[0]


Block = list[Node | Loop]


def schedule(
    targets: Sequence[Node],
    fused: Mapping[str, str] | None = None,
    bound: frozenset[Node] = frozenset(),
    known: frozenset[Node] = frozenset(),
) -> Block:
    """The steps that compute the targets. Independent binders share a loop if `fused` gives them one kind."""
    stage: dict[Node, int] = {}  # how many loops must have run first
    groups: dict[object, list[Node]] = {}
    for current in walk(targets, known):
        here = current.free <= bound and current.op not in VARIABLES
        is_loop = here and current.op in BINDERS
        stage[current] = max((stage.get(argument, 0) for argument in current.args), default=0) + is_loop
        if here:
            kind = fused.get(current.op) if is_loop and fused else None
            key = current if kind is None else (current.args[0], stage[current], kind)
            groups.setdefault(key, []).append(current)
    known = known.union(*groups.values())
    block: Block = []
    for group in sorted(groups.values(), key=lambda group: (stage[group[0]], group[0].op not in BINDERS)):
        if group[0].op not in BINDERS:
            block.append(group[0])
            continue
        variable = group[0].args[0]
        outer = known if variable not in bound else frozenset(k for k in known if variable not in k.free)
        bodies = [body for binder in group for body in binder.args[1:]]
        block.append(Loop(tuple(group), schedule(bodies, fused, bound | {variable}, outer)))
    return block
