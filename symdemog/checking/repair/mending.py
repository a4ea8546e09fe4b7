"""Try slips in the claim and in the definitions that it uses, commonest first."""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, tee
from typing import Any

from symdemog.checking.numerics import balls
from symdemog.checking.repair import editing as ed
from symdemog.checking.repair import fitting
from symdemog.checking.repair.advice import Advice, Repair
from symdemog.checking.repair.bench import Bench, Pairs, size
from symdemog.checking.repair.gauge import Gauge
from symdemog.checking.repair.inlining import inlined
from symdemog.checking.repair.recognising import Recogniser, as_float
from symdemog.checking.repair.slips import Slip, each_slip
from symdemog.language.plain import plain
from symdemog.language.syntax import Node, Statement

# Work, in the evaluator's operations. A million take about half a second.
_STAGE, _DEAR_STAGE, _TOTAL = 600_000, 2_000_000, 6_000_000
_AFTER_ONE = 150_000  # on further repairs, once there is one
_CANDIDATE = 300
_DEAR = 15_000  # to evaluate the claim
_MOST = 2
_SEARCHES = 6
_LARGEST = 600  # parts of a formula whose slips are tried


@dataclass(frozen=True)
class _Candidate:
    slip: Slip
    clause: Statement | None = None  # the definition that it changes, if not the claim


def mend(bench: Bench, gauge: Gauge) -> Advice:
    return _Mending(bench, gauge).run()


class _Mending:
    def __init__(self, bench: Bench, gauge: Gauge) -> None:
        self.bench, self.gauge, self.advice = bench, gauge, Advice()
        self.clauses = [clause for clause in bench.used if size(clause.parts[1]) <= _LARGEST][:16]
        self.tried: set[Any] = set()
        self.found: list[tuple[_Candidate, float | None]] = []
        self.allowed = min(_DEAR_STAGE, _STAGE + 10 * gauge.cost)
        self.limit = 0.0
        self.pending: dict[int, Iterator[Slip]] = {}

    def run(self) -> Advice:
        """A slip is likelier in the claim than in a definition. Each stage has its own allowance."""
        self._try(map(_Candidate, fitting.figures(self.bench, self.gauge)))
        common = [self._slips(where, cost) for cost in (1, 2) for where in ([None], self.clauses)]
        if self.bench.claim.operator != "=":  # almost any large change rescues an inequality, and means nothing
            self._try(_Candidate(slip) for slip in self._own(None) if slip.kind == "inequality" and not self._small)
            self.pending.clear()
            common = [filter(self._is_telling, stage) for stage in common]
            rare = []
        else:
            rare = [self._fits([None]), self._slips([None], 3), self._fits(self.clauses), self._slips([None], 9)]
            rare.append(self._slips(self.clauses, 9))
        for stage in (*common, *rare):
            self._try(stage)
        return self.advice

    @cached_property
    def _small(self) -> Node | None:
        return fitting.tolerated(self.bench.relation)

    def _is_telling(self, candidate: _Candidate) -> bool:
        slip = candidate.slip
        if self._small:  # within a tolerance, a claim is as good as an equation, so long as the tolerance stays
            return candidate.clause is not None or fitting.tolerated(slip.node) not in (None, self._small)
        is_inner = slip.before.kind != "number" and slip.before not in self.bench.relation.children
        is_typical = any(self.gauge.probe.point is point for point in self.bench.samples)  # a slip shows at once
        return candidate.clause is None and is_typical and is_inner and slip.kind in ("sign", "off by one")

    def _own(self, clause: Statement | None) -> Iterator[Slip]:
        formula = clause.parts[1] if clause else self.bench.relation
        if size(formula) > _LARGEST:
            return iter(())
        slips = each_slip(formula, self.bench.vocabulary, _parameters(clause))
        if clause is not None and clause.keyword == "solve":  # each of these needs a root found anew
            return (replace(slip, cost=slip.cost + 1) for slip in slips)
        if clause is not None or formula.children[1].kind == "number":
            return slips
        # The left side is the question as a rule, and the right side the answer.
        left, (first, second) = formula.children[0], tee(slips)
        later = (replace(slip, cost=slip.cost + (slip.cost > 1)) for slip in second if slip.node.children[0] != left)
        return heapq.merge((slip for slip in first if slip.node.children[0] == left), later, key=lambda s: s.cost)

    def _slips(self, clauses: Sequence[Statement | None], cost: int) -> Iterator[_Candidate]:
        """Those up to a cost that no earlier stage has reached."""

        def within(clause: Statement | None) -> Iterator[_Candidate]:
            slips = self.pending.get(id(clause)) or self._own(clause)
            self.pending[id(clause)] = slips
            for slip in slips:
                if slip.cost > cost:
                    self.pending[id(clause)] = chain([slip], slips)
                    return
                yield _Candidate(slip, clause)

        yield from heapq.merge(*map(within, clauses), key=lambda candidate: candidate.slip.cost)

    @cached_property
    def _recogniser(self) -> Recogniser:
        return Recogniser(self.bench, self.gauge.probe)

    def _fits(self, clauses: Sequence[Statement | None]) -> Iterator[_Candidate]:
        if as_float(self.gauge.gap) is None:
            return
        for clause in clauses:
            formula, gap = clause.parts[1] if clause else self.bench.relation, partial(self._gap, clause)
            slips = fitting.fitted(formula, gap, self.gauge, self._recogniser, _parameters(clause))
            yield from (_Candidate(slip, clause) for slip in slips)
            if clause is None:
                yield from map(_Candidate, fitting.lost_terms(formula, self.gauge, self._recogniser))

    def _gap(self, clause: Statement | None, formula: Node) -> float | None:
        pairs = self._sides(formula, clause) if self.bench.spent < self.limit else None
        gap = self.gauge.difference(pairs[self.gauge.entry]) if pairs and len(pairs) > self.gauge.entry else None
        return 0.0 if gap is not None and not balls.is_nonzero(gap) else as_float(gap)

    def _sides(self, formula: Node, clause: Statement | None) -> Pairs | None:
        self.bench.charge(_CANDIDATE)
        if clause is None:
            return self.bench.sides(formula)
        if self._runs_away(formula, clause):
            return None
        own = self.bench.reading.names.clauses[clause.parts[0].text]
        return self.bench.sides(self.bench.relation, _with(own, clause, formula))

    def _runs_away(self, formula: Node, clause: Statement) -> bool:
        """Whether a recurrence would step by more than a shift. Under G(t**2 - 2), t doubles its digits each time."""
        circle = self.bench.affected_by(clause.parts[0].text)

        def steps(body: Node) -> set[Node]:
            return {step for part in body.walk() if part.text in circle for step in part.children}

        def is_shift(step: Node) -> bool:
            moving = [(sign, term) for sign, term in ed.terms(step) if ed.whole(term) is None]
            return len(moving) < 2 and all(sign == "+" and term.kind == "name" for sign, term in moving)

        return not all(map(is_shift, steps(formula) - steps(clause.parts[1])))

    def _try(self, candidates: Iterable[_Candidate]) -> None:
        if self.found or self.bench.spent > _TOTAL:
            return
        self.limit = min(_TOTAL, self.bench.spent + self.allowed)
        for candidate in self._cheap_first(candidates) if self.gauge.cost > _DEAR else candidates:
            if self.found and candidate.slip.cost > self.found[0][0].slip.cost:
                return
            if self._accept(candidate):
                self.limit = self.bench.spent + _AFTER_ONE
            if self.bench.spent > self.limit or self.bench.searches >= _SEARCHES or len(self.found) == _MOST:
                return

    def _cheap_first(self, candidates: Iterable[_Candidate]) -> Iterator[_Candidate]:
        """Those that only recombine known integrals come before those that need new ones."""
        later, probe, entry = [], self.gauge.probe, self.gauge.entry
        halfway = (self.bench.spent + self.limit) / 2
        for candidate in candidates:
            pairs = self._sides(candidate.slip.node, candidate.clause) if candidate.clause is None else None
            allowance, probe.allowance = probe.allowance, _DEAR / 10
            is_cheap = pairs is not None and len(pairs) > entry and self.gauge.difference(pairs[entry]) is not None
            probe.allowance = allowance
            if is_cheap or candidate.clause or self.bench.spent > halfway:
                yield candidate
            else:
                later.append(candidate)
        if not self.found:
            yield from later

    def _accept(self, candidate: _Candidate) -> bool:
        slip, clause, gauge = candidate.slip, candidate.clause, self.gauge
        relation = self.bench.relation if clause else slip.node
        if slip.kind == "order of the error":
            return False  # the true order is measured, not guessed
        pairs = self._sides(slip.node, clause)
        key = pairs and (*pairs, relation.operators)
        if not pairs or key in self.tried or len(pairs) != len(self.bench.claim.pairs):
            return False
        self.tried.add(key)
        if not gauge.holds(pairs, relation.operators[0]) or self._is_degenerate(pairs) or self._is_idle(slip):
            return False
        if _is_vacuous(relation):  # no repair, but it may show the factor between the sides
            is_factor = slip.after.kind != "number" and not self.advice.notes
            if is_factor and (note := fitting.factor_note(slip, self.bench)):
                self.advice.notes.append(note)
            return False
        if slip.cost > 2 and all(pair == (0, 0) for pair in pairs):
            return False
        level = as_float(gauge.probe.ball(pairs[gauge.entry][0]))
        if any(self._is_same(candidate, level, *earlier) for earlier in self.found):
            return False
        if not (self._change_definition(slip, clause) if clause else self._change_claim(slip)):
            return False
        self.found.append((candidate, level))
        return True

    def _is_degenerate(self, pairs: Pairs) -> bool:
        """Whether it only says 0 = 0, where neither side was zero."""
        values = [self.gauge.probe.ball(side) for side in self.bench.claim.pairs[self.gauge.entry]]
        new = [self.gauge.probe.ball(side) for side in pairs[self.gauge.entry]]
        return all(x is not None and balls.is_nonzero(x) for x in values) and not any(map(balls.is_nonzero, new))

    def _is_idle(self, slip: Slip) -> bool:
        """Whether it leaves a formula such as T/T, which nobody would have meant to write."""
        return any(map(ed.cancels, slip.node.walk())) and not any(
            ed.cancels(part) for formula in self.bench.formulas for part in formula.walk()
        )

    def _is_same(self, new: _Candidate, level: float | None, old: _Candidate, old_level: float | None) -> bool:
        """Whether it is an earlier repair in other words, or bends the left side to a right one that was mended."""
        if level is None or old_level is None or self.bench.claim.operator != "=":
            return True
        left = self.bench.relation.children[0]
        bends = new.clause is None and old.slip.node.children[0] == left != new.slip.node.children[0]
        return bends or abs(abs(level / old_level) - 1) < self.gauge.tolerance

    def _change_claim(self, slip: Slip) -> bool:
        if not self.bench.passes(self.bench.read(slip.node)):
            return False
        self.advice.repairs.append(Repair(plain(slip.node), slip.description))
        if not self.found and not self.advice.notes and (note := fitting.factor_note(slip, self.bench)):
            self.advice.notes.append(note)
        return True

    def _change_definition(self, slip: Slip, clause: Statement) -> bool:
        """The repair is the claim with the mended definition written into it, and else only a note."""
        bench, (mended,) = self.bench, _with([clause], clause, slip.node)
        statements = _with(bench.statements, clause, slip.node)
        changed = bench.affected_by(clause.parts[0].text)
        written = inlined(
            bench.relation, [s for s in statements if s.keyword != "assume" and s.parts[0].text in changed]
        )
        is_stated = written is not None and not _is_vacuous(written) and bench.passes(bench.read(written))
        if written is not None and is_stated:
            description = f"in the definition of {clause.parts[0].text}, {slip.description}"
            self.advice.repairs.append(Repair(plain(written), description))
        # The two say the same, unless the change reaches an assumption.
        assumed = {n.text for s in statements if s.keyword == "assume" for part in s.parts for n in part.walk()}
        is_same = is_stated and not bench.claim.scope.reach(assumed) & set(changed)
        if is_same or bench.passes(bench.read(bench.relation, statements)):
            self.advice.notes.append(f"it holds as written if line {clause.line} is: {plain(mended)}")
            return True
        return is_stated


def _parameters(clause: Statement | None) -> tuple[str, ...]:
    return tuple(child.text for child in clause.parts[0].children if child.kind == "name") if clause else ()


def _with(statements: list[Statement], clause: Statement, formula: Node) -> list[Statement]:
    mended = replace(clause, parts=(clause.parts[0], formula, *clause.parts[2:]))
    return [mended if statement is clause else statement for statement in statements]


def _is_vacuous(relation: Node) -> bool:
    left, right = (_unordered(ed.without_order(side)[0]) for side in relation.children)
    return left == right


def _unordered(node: Node) -> Any:
    """The same for two formulas that differ only in the order of terms, or of factors."""
    if node.kind in ("sum", "product"):
        parts = ed.terms(node) if node.kind == "sum" else ed.factors(node)
        return frozenset(Counter((operator, _unordered(part)) for operator, part in parts).items())
    return (node.kind, node.text, node.operators, *map(_unordered, node.children))
