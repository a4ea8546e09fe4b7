"""Closed forms read off the life-cycle graph (Keyfitz and Caswell 2005, 9.1.23-26 and 13.1.35).

One group of stages leads: its loops set λ. All paths are measured from one stage of it, the reference.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symdemog.errors import UndefinedError
from symdemog.language.nodes import Eigenvalue, Local
from symdemog.language.printing import Step
from symdemog.language.quoting import quote
from symdemog.language.syntax import relation
from symdemog.language.traversal import substitute
from symdemog.models.matrix import exact, radical
from symdemog.models.matrix.graph import Graph
from symdemog.models.matrix.lifecycle import LifeCycle
from symdemog.models.matrix.reduction import Reduction, removal_order
from symdemog.models.matrix.spectrum import Spectrum

_LISTED_LOOPS = 24  # more than these are summed by reducing the graph
_ARCS_IN_LINE = 40  # an equation with more has its loops named one by one


@dataclass(frozen=True)
class Plan:
    """How a life cycle is to be solved."""

    lead: Graph
    reference: int
    rivals: list[Graph]  # the other groups, which must grow more slowly
    tied: list[Graph]  # those known to grow exactly as fast
    removals: list[int] | None  # the order in which to reduce the graph; None if that is too long to read


def plan(cycle: LifeCycle) -> Plan | None:
    """None for a life cycle without a loop."""
    groups = cycle.graph.components
    if not groups:
        return None
    known = {sp.Symbol(p.name): p.default for p in cycle.scope.parameters if p.length is None and p.default is not None}
    blocks = [group.matrix() for group in groups] if len(groups) > 1 else []
    numeric = [substitute(block, known) for block in blocks]
    if blocks and all(map(exact.is_rational, numeric)):
        first, *equal = exact.fastest(numeric)
    else:
        first, equal = max(range(len(groups)), key=lambda place: len(groups[place].stages)), []
    lead, rivals, tied = groups[first], groups[:first] + groups[first + 1 :], []
    if all(map(exact.is_rational, blocks)):
        rivals, tied = [], [groups[place] for place in equal]
    elif all(block == blocks[first] for block in blocks):
        rivals, tied = [], rivals
    reference = next((stage for stage in lead.stages if lead.without(stage).is_one_way), lead.stages[0])
    return Plan(lead, reference, rivals, tied, removal_order(cycle.graph, reference))


def _radius(group: Graph) -> sp.Expr:
    return group.self_loop(group.stages[0]) if len(group.stages) == 1 else Eigenvalue(group.matrix(), 1)


class LoopSpectrum(Spectrum):
    """It holds while the leading group leads; otherwise its conditions fail."""

    def __init__(self, cycle: LifeCycle, how: Plan | None, reserved: Iterable[str] = ()) -> None:
        super().__init__(cycle, reserved)
        self.how = how

    @cached_property
    def is_dense(self) -> bool:
        dense = self.how is not None and self.how.removals is None
        if dense:
            self.remark("too many loops cross for a readable closed form, so λ and its vectors stay implicit")
        return dense

    @cached_property
    def plan(self) -> Plan:
        """For a matrix whose λ is simple."""
        if self.how is None:
            raise UndefinedError(
                "λ is 0, as no stage leads back to itself: the population dies out and has no stable state"
            )
        if self.how.tied:
            groups = " and ".join(self.cycle.label(group.stages) for group in [self.how.lead, *self.how.tied])
            raise UndefinedError(
                f"λ is repeated: {groups} grow at the same rate, so λ has no one stable state or derivative"
            )
        return self.how

    @cached_property
    def reduction(self) -> Reduction:
        assert self.how and self.how.removals is not None
        return Reduction(self.cycle, self.how.removals, self.how.reference, self.draft)

    @cached_property
    def root(self) -> sp.Expr:
        if self.how is None:
            return self.draft.let("lambda", sp.S.Zero, "no stage leads back to itself, so the population dies out")
        if self.is_dense:
            return super().root
        lead, reference = self.how.lead, self.how.reference
        here = self.cycle.label([reference])
        if len(lead.stages) == 1:
            root = self.draft.let("lambda", _radius(lead), f"the self-loop of {here} sets the growth rate")
        else:
            poles = [_radius(group) for group in lead.without(reference).components]
            root = self.draft.solve(
                "lambda",
                lambda z: self._returns(z) - 1,
                f"the Euler-Lotka equation: the loops through {here}, discounted by λ for each step, sum to 1",
                lower=sp.Max(*poles, evaluate=all(pole.is_number for pole in poles)) if poles else sp.S.Zero,
                form="discrete",
            )
        for rival in self.how.rivals:
            slower = f"{self.cycle.label(rival.stages)} alone would grow more slowly than the loops through {here}"
            self.require(_radius(rival), "<", root, slower)
        if len(lead.stages) == 1 and not _radius(lead).is_number:
            self.require(0, "<", root, "λ is not zero")
        return root

    def _returns(self, z: Local) -> sp.Expr:
        """The sum over the loops through the reference stage."""
        assert self.how
        lead, reference = self.how.lead, self.how.reference
        loops = lead.loops(reference, _LISTED_LOOPS) if lead.without(reference).is_one_way else None
        if loops is None:
            return self.reduction.returns(z)
        terms = []
        for number, loop in enumerate(loops, 1):
            path = [*loop, reference]
            arcs = sp.Mul(*(lead.arcs[i, j] for i, j in zip(path[1:], loop, strict=True)))
            term = arcs / (z * sp.Mul(*(z - lead.self_loop(stage) for stage in loop[1:])))
            if sum(map(len, loops)) > _ARCS_IN_LINE:
                route = " → ".join(str(stage + 1) for stage in path)
                term = self.draft.function(f"L{number}", [z], term, f"the loop {route}")(z)
            terms.append(term)
        return sp.Add(*terms)

    def equation(self) -> sp.Expr:
        definition = self.draft.definitions[self.root.name]
        if not hasattr(definition, "unknown"):
            return super().equation() if self.is_dense else self.root - definition.body
        return substitute(definition.body, {definition.unknown: self.root})

    def note_radicals(self) -> None:
        if self.how and len(self.how.lead.stages) == 2 and not self.is_dense:
            solved = relation(quote(self.root), "=", quote(radical.quadratic(self.how.lead)))
            self.remarks.append(Step("with two stages in its loops, λ has a form in radicals", (solved,)))

    def _vector(self, letter: str, forwards: bool) -> list[sp.Expr]:
        graph, reference, root = self.cycle.graph, self.plan.reference, self.root
        if not graph.without(reference).is_one_way:
            return self.reduction.vector(letter, root, forwards)
        graph = graph if forwards else graph.reversed()
        entries = {reference: sp.S.One}
        for stage in graph.without(reference).in_order():
            inflow = sp.Add(*(entry * entries[source] for source, entry in graph.sources(stage).items()))
            against = f"{self.cycle.label([stage])}, against 1 for {self.cycle.label([reference])}"
            reason = (
                f"row {stage + 1} of A w = λ w: the size"
                if forwards
                else f"column {stage + 1} of v' A = λ v': the value"
            )
            entries[stage] = self.name(
                f"{letter}{stage + 1}", inflow / (root - graph.self_loop(stage)), f"{reason} of {against}"
            )
        return [entries[stage] for stage in graph.stages]

    @cached_property
    def is_implicit(self) -> bool:
        return (self.cycle.order == 1 and self.how is None) or bool(self.plan and self.is_dense)

    @cached_property
    def right(self) -> Sequence[sp.Expr]:
        return super().right if self.is_implicit else self._vector("w", forwards=True)

    @cached_property
    def left(self) -> Sequence[sp.Expr]:
        return super().left if self.is_implicit else self._vector("v", forwards=False)

    def slope(self, i: int, j: int) -> sp.Expr:
        return super().slope(i, j) if self.is_implicit else self.right[j] * self.left[i] / self.overlap

    def positive_root(self) -> sp.Expr:
        return super().positive_root() if self.is_implicit else self.root

    def first_value(self) -> sp.Expr:
        if self.is_implicit:
            return super().first_value()
        stage, first = next((stage, value) for stage, value in enumerate(self.left) if value != 0)
        self.require(0, "<", first, f"{self.cycle.label([stage])} has some reproductive value")
        return first

    def is_stationary(self) -> bool:
        blocks = [group.matrix() for group in self.cycle.graph.components]
        if not (blocks and all(map(exact.is_rational, blocks))):
            return False
        top = exact.fastest([exact.ONE, *blocks])
        return top[0] == 0 and len(top) > 1
