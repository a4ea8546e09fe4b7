"""Following a cohort through its life: R0, the cohort's generation time, and momentum."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symdemog.errors import UndefinedError
from symdemog.language import matrices
from symdemog.language.nodes import Eigenvalue, Entry
from symdemog.models.matrix import exact
from symdemog.models.matrix.graph import Graph
from symdemog.models.matrix.lifecycle import LifeCycle
from symdemog.models.working import Working

Amounts = Mapping[int, sp.Expr]  # by stage; a stage that is left out has none


def _dot(left: Amounts, right: Amounts) -> sp.Expr:
    return sp.Add(*(left[stage] * right[stage] for stage in left.keys() & right.keys()))


class Generations:
    def __init__(self, cycle: LifeCycle, working: Working) -> None:
        self.cycle, self.working, self.draft = cycle, working, working.draft
        self.transitions, self.fertility = cycle.parts
        if cycle.split is None:
            working.remark("the first row is taken to be births and the rest survival; give U and F to say otherwise")
        self.newborn = sorted({i for i, _ in self.fertility.arcs})
        self.fertile = sorted({j for _, j in self.fertility.arcs})
        self.between = self.transitions.downstream(self.newborn) & self.transitions.upstream(self.fertile)
        self._fundamentals: dict[tuple[int, ...], Any] = {}

    def mortal(self, stages: Iterable[int]) -> Graph:
        """The transitions among some stages, which everyone must leave in the end."""
        graph = self.transitions.within(stages)
        for group in graph.components:
            block, where = group.matrix(), self.cycle.label(group.stages)
            if not exact.is_rational(block):
                staying = block[0] if len(block) == 1 else Eigenvalue(block, 1)
                self.working.require(
                    staying, "<", 1, f"everyone leaves {where} in the end, so that lifetimes are finite"
                )
            elif 0 in exact.fastest([block, exact.ONE]):
                raise UndefinedError(
                    f"nobody leaves {where} (survival there is 1 or more), so lifetime totals are infinite"
                )
        return graph

    def fundamental(self, stages: Iterable[int]) -> Any:
        """inv(I - U) for some stages, in their order."""
        graph = self.mortal(stages)
        key = tuple(graph.stages)
        if key not in self._fundamentals:
            among = "" if len(key) == self.cycle.order else f" among {self.cycle.label(key)}"
            moves = self.draft.let("U", graph.matrix(), f"survival and transitions{among}")
            leaving = matrices.add(matrices.identity(len(key)), matrices.scale(-1, moves))
            meaning = "the fundamental matrix: the steps spent in each stage (row) from each stage (column)"
            self._fundamentals[key] = self.draft.let("N", matrices.inverse(leaving), meaning)
        return self._fundamentals[key]

    def accumulate(
        self, letter: str, meaning: str, each: Amounts, stages: Iterable[int], forwards: bool = True
    ) -> Amounts:
        """N x, or x' N backwards, within some stages. `meaning` has a {} for the stage."""
        graph = self.mortal(stages)
        if not graph.is_one_way:
            visits = matrices.entries(self.fundamental(graph.stages))
            sums = (visits if forwards else visits.T) * sp.Matrix([each.get(stage, 0) for stage in graph.stages])
            return {s: self._name(letter, meaning, s, value) for s, value in zip(graph.stages, sums, strict=True)}
        graph = graph if forwards else graph.reversed()
        totals: dict[int, sp.Expr] = {}
        for stage in graph.in_order():
            inflow = each.get(stage, 0) + _dot(graph.sources(stage), totals)
            totals[stage] = self._name(letter, meaning, stage, inflow / (1 - graph.self_loop(stage)))
        return totals

    def _name(self, letter: str, meaning: str, stage: int, value: sp.Expr) -> sp.Expr:
        return self.working.name(f"{letter}{stage + 1}", value, meaning.format(self.cycle.label([stage])))

    @cached_property
    def _one_kind(self) -> tuple[Amounts, Amounts] | None:
        """F as a brood times a rate of brooding, where all newborns are alike or all parents are."""
        arcs = self.fertility.arcs
        if len(self.newborn) <= 1:
            return dict.fromkeys(self.newborn, sp.S.One), {j: entry for (_, j), entry in arcs.items()}
        if len(self.fertile) == 1:
            return {i: entry for (i, _), entry in arcs.items()}, {self.fertile[0]: sp.S.One}
        return None

    def _time(self, stages: Iterable[int]) -> Amounts:
        assert self._one_kind
        who = "a newborn" if len(self.newborn) == 1 else "one parent's brood"
        return self.accumulate("N", f"the steps that {who} can expect to spend in {{}}", self._one_kind[0], stages)

    def _to_come(self, stages: Iterable[int]) -> Amounts:
        assert self._one_kind
        what = "offspring" if len(self.newborn) == 1 else "broods"
        return self.accumulate("R", f"the {what} still to come from {{}}", self._one_kind[1], stages, forwards=False)

    def next_generation(self, stages: Iterable[int]) -> tuple[Any, Any]:
        """F N and N."""
        visits = self.fundamental(stages)
        births = self.draft.let("F", self.fertility.within(stages).matrix(), "births")
        meaning = "the next-generation matrix: lifetime offspring of each kind (row) from each stage (column)"
        return self.draft.let("K", matrices.multiply(births, visits), meaning), visits

    def _rate(self, time: Amounts | None, offspring: Any) -> sp.Expr:
        if time is None:
            return self.draft.let("R0", Eigenvalue(offspring, 1), "R0 is the growth from one generation to the next")
        assert self._one_kind
        return self.draft.let("R0", _dot(self._one_kind[1], time), "R0: fertility times the time spent in each stage")

    @cached_property
    def _lives(self) -> tuple[Amounts | None, Any, Any]:
        """The time in each stage between births; or, with several kinds of newborn and parent, F N and N."""
        if self._one_kind:
            return self._time(self.between), None, None
        return (None, *self.next_generation(self.between)) if self.between else ({}, None, None)

    @cached_property
    def net_reproductive_rate(self) -> sp.Expr:
        if not self.between:
            return self.draft.let("R0", sp.S.Zero, "no newborn can reach a stage that reproduces")
        return self._rate(*self._lives[:2])

    def positive(self, rate: sp.Expr) -> sp.Expr:
        self.working.require(0, "<", rate if self.between else 0, "R0 is not zero")
        return rate

    @cached_property
    def cohort_age(self) -> sp.Expr:
        rate = self.positive(self.net_reproductive_rate)
        time, offspring, visits = self._lives
        if time is None:
            return self._mixed_age(offspring, visits)[1]
        return _dot(self._to_come(self.between), time) / rate

    def _mixed_age(self, offspring: Any, visits: Any) -> tuple[Any, sp.Expr]:
        meaning = "weighs the kinds of newborn by their stable mix and their value"
        mix = self.draft.let("Q", matrices.projector(offspring), meaning)
        weighted = matrices.multiply(mix, visits)
        return mix, sp.Add(*(Entry(weighted, i, i) for i in range(visits.shape[0])))

    def momentum(self, start: Sequence[sp.Expr]) -> sp.Expr:
        """Births settle at the offspring still to come over R0 times the generation time."""
        every = self.transitions.stages
        now = self.working.name("size", sp.Add(*start), "the size of the population now")
        self.working.require(0, "<", now, "the population is not empty")
        age_meaning = "the mean age at which a cohort has its offspring"
        if self._one_kind:
            time, to_come = self._time(every), self._to_come(every)
            rate = self.positive(self._rate(time, None))
            age = self.draft.let("mu", _dot(to_come, time) / rate, age_meaning)
            future = _dot(to_come, dict(enumerate(start)))
            births = self.draft.let("B", future / (rate * age), "the level at which births settle")
            return births * self.draft.let("e0", sp.Add(*time.values()), "the steps lived for each birth") / now
        offspring, visits = self.next_generation(every)
        self.positive(self._rate(None, offspring))
        mix, age = self._mixed_age(offspring, visits)
        settled = matrices.multiply(sp.ImmutableMatrix.ones(1, len(every)), visits, mix, sp.ImmutableMatrix(start))
        return Entry(settled, 0, 0) / (self.draft.let("mu", age, age_meaning) * now)
