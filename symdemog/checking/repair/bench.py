"""A refuted claim with the text around it, set up so that many variants of it can be read and weighed cheaply."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any

import sympy as sp

from symdemog.checking.repair import editing as ed
from symdemog.checking.repair.places import free_names, places
from symdemog.checking.repair.slips import Vocabulary
from symdemog.checking.search import Point, Probe, holds_at, sample_points, search
from symdemog.errors import SymdemogError
from symdemog.language.builder import Builder, Locals
from symdemog.language.document import Claim, Document, Reading, build, links_of, setting_of
from symdemog.language.nodes import is_matrix
from symdemog.language.scope import Scope
from symdemog.language.survey import Survey, free_uses
from symdemog.language.syntax import Node, Statement

Pairs = list[tuple[sp.Expr, sp.Expr]]
_PHRASES = 16
_NODE = 120  # reading one part of a formula, in the evaluator's operations
_SAMPLES = 6


class _Remembering(Builder):
    """Variants share most of their parts, so each part is built once."""

    def __init__(self, builder: Builder) -> None:
        super().__init__(builder.draft, builder.names)
        self.arities = builder.arities
        self.known: dict[Any, Any] = {}
        self.spent = 0.0

    def value(self, node: Node, local: Locals) -> Any:
        key = (node, *local.items())
        if key not in self.known:
            value = self.known[key] = super().value(node, local)
            self.spent += _NODE * (len(value) if is_matrix(value) else 1) * (30 if node.text == "Derivative" else 1)
        return self.known[key]


def context(document: Document, claim: Claim) -> list[Statement]:
    """The definitions of a document, and the assumptions that hold for one of its claims."""
    kept = [s for s in document.statements if s.keyword != "claim" or s.parts[0].kind == "relation"]
    stated = ((at, s.parts[0]) for at, s in enumerate(kept) if s.keyword == "claim" and s.line == claim.line)
    place = next(at for at, relation in stated if claim.syntax in links_of(relation))
    return [statement for statement in setting_of(kept, place) if statement.keyword in ("let", "solve", "assume")]


class Bench:
    def __init__(self, statements: Sequence[Statement], relation: Node, counterexample: Point) -> None:
        self.statements, self.relation, self.counterexample = list(statements), relation, counterexample
        self.reading = Reading([*statements, Statement("claim", (relation,))], None)
        self.builder = self.reading.builder = self.reading.names.builder = _Remembering(self.reading.builder)
        (self.claim,) = self.reading.document().claims
        self.scope = Scope(self.reading.draft.definitions)  # it grows with the draft
        self.survey = Survey.of(self.reading.statements)
        self.probes: list[Probe] = []
        self.searches = 0
        self._versions = count()

    @property
    def spent(self) -> float:
        return self.builder.spent + sum(probe.spent for probe in self.probes)

    def charge(self, operations: float) -> None:
        """For work that no probe sees."""
        self.builder.spent += operations

    def probe(self, point: Point, **options: Any) -> Probe:
        self.probes.append(Probe(self.scope, point, **options))
        return self.probes[-1]

    @cached_property
    def samples(self) -> list[Point]:
        """Typical points, those with the least round values first, since round values make coincidences."""
        points = sample_points(self.claim, _SAMPLES, every_name=True) or sample_points(self.claim, _SAMPLES)
        return sorted(points, key=lambda point: -len({abs(x) for x in point.values.values()} - {0, 1, 2}))

    @cached_property
    def used(self) -> list[Statement]:
        """The clauses of the definitions that the claim rests on, nearest first."""
        names = list(dict.fromkeys(use.text for use in free_uses(self.relation)))
        for name in names:
            names += [other for other in self.reading.names.uses.get(name, ()) if other not in names]
        return [clause for name in names for clause in self.reading.names.clauses.get(name, ())]

    @cached_property
    def formulas(self) -> list[Node]:
        return [self.relation, *(clause.parts[1] for clause in self.used)]

    @cached_property
    def vocabulary(self) -> Vocabulary:
        survey = self.survey
        scope = self.claim.scope
        inputs = scope.reach(scope.definitions) | scope.inputs(*(e for c in scope.assumptions for e in c.expressions))
        names = tuple(dict.fromkeys([*free_names(self.relation), *(name for name in survey.values if name in inputs)]))[
            :20
        ]
        parts = (place.node for formula in self.formulas for place in places(formula) if place.role != "claim")
        phrases = [part for part in dict.fromkeys(parts) if part.children and part.kind not in ("negative", "product")]
        sides = [ed.without_order(side)[0] for side in self.relation.children]
        phrases = [part for part in phrases if part.text != "O" and size(part) <= 9 and part not in sides]
        return Vocabulary(
            names,
            tuple(survey.functions.items()),
            frozenset(survey.matrices),
            frozenset(survey.integers),
            tuple(phrases[:_PHRASES]),
        )

    def sides(self, relation: Node, clauses: Sequence[Statement] = ()) -> Pairs | None:
        """Entry by entry, if the variant has a meaning. Clauses take the place of the definitions that they name."""
        if clauses:
            relation = self._redefine(relation, clauses)
        self.builder.budget.entries, self.builder.parts, self.reading.names.open = 0, [], []
        try:
            left, right, _ = self.reading.sides(relation)
        except (SymdemogError, RecursionError):
            return None
        return list(zip(left, right, strict=True)) if is_matrix(left) else [(left, right)]

    def value(self, formula: Node) -> sp.Expr | None:
        """Of a scalar formula."""
        pairs = self.sides(replace(self.relation, children=(formula, ed.ZERO), operators=("=",)))
        return pairs[0][0] if pairs and len(pairs) == 1 else None

    def affected_by(self, name: str) -> list[str]:
        """A definition, and those in use that rest on it."""
        found, uses = [name], self.reading.names.uses
        in_use = dict.fromkeys(clause.parts[0].text for clause in self.used)
        for changed in found:
            found += [other for other in in_use if changed in uses[other] and other not in found]
        return found

    def _redefine(self, relation: Node, clauses: Sequence[Statement]) -> Node:
        """What changes is defined afresh under other names, so that the rest keeps its values."""
        version, (changed, *others) = next(self._versions), self.affected_by(clauses[0].parts[0].text)
        names = {name: f"{name}__{version}" for name in (changed, *others)}
        every = [*clauses, *(clause for name in others for clause in self.reading.names.clauses[name])]
        self.reading.names.add(replace(c, parts=tuple(ed.renamed(part, names) for part in c.parts)) for c in every)
        return ed.renamed(relation, names)

    def read(self, relation: Node, statements: Sequence[Statement] | None = None) -> Claim | None:
        """A variant, read from the start as its user would have it read."""
        try:
            around = self.statements if statements is None else statements
            return build([*around, Statement("claim", (relation,))]).claims[0]
        except SymdemogError:
            return None

    def passes(self, claim: Claim | None) -> bool:
        """Whether the whole search supports it."""
        if claim is None:
            return False
        self.charge(20 * _NODE * len(self.statements))
        if any(holds_at(claim, point) is False for point in self._hurdles(claim)):
            return False
        self.searches += 1
        try:
            return search(claim, simplest=False).verdict == "supported"
        except SymdemogError:
            return False

    def _hurdles(self, claim: Claim) -> Iterator[Point]:
        needed = claim.scope.inputs(claim.left, claim.right, *([claim.order.variable] if claim.order else []))
        for point in (self.counterexample, *self.samples[1:2]):
            if needed <= point.names and not (claim.order and not point.values.get(claim.order.variable.name)):
                yield point


def size(node: Node) -> int:
    return sum(1 for _ in node.walk())
