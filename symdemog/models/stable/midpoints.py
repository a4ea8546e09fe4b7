"""The stable population's formulas for age groups of one width, each taken at its midpoint."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symdemog.errors import InputError
from symdemog.language.nodes import Local, Sum, Table
from symdemog.models.mortality.columns import GROUP, OfGroup
from symdemog.models.mortality.working import AgeWorking
from symdemog.models.stable.lotka import Lotka, Weight

i, j = GROUP, Local("j")


@dataclass(frozen=True)
class Layout:
    first_age: sp.Expr
    width: sp.Expr
    groups: int
    open_ended: bool


class Midpoints(Lotka):
    """`years` are the person-years in each group for each birth."""

    def __init__(self, work: AgeWorking, layout: Layout, years: OfGroup, fertility: OfGroup) -> None:
        self.work, self.layout, self.years, self.fertility = work, layout, years, fertility
        self.n, self.last = layout.width, layout.groups
        self.closed = self.last - layout.open_ended
        middle = layout.first_age + self.n * (i - sp.S.Half)
        self.age = work.function(
            "y midpoint", middle, "the middle of an age group, where its births are taken to fall", i
        )
        if layout.open_ended:
            work.require(fertility(self.last), "<=", 0, "the open age group has no births")

    def column(self, entry: OfGroup) -> Table:
        return Table(entry(i), i, 1, self.last)

    def total(self, entry: OfGroup) -> sp.Expr:
        return Sum(entry(j), j, 1, self.last)

    def maternity(self, weight: Weight) -> sp.Expr:
        return Sum(weight(self.age(j)) * self.years(j) * self.fertility(j), j, 1, self.closed)

    def _require_birth(self) -> None:
        if self.layout.first_age != 0:
            raise InputError(
                f"this quantity needs the age groups from birth, but they start at {self.layout.first_age}"
            )

    @cached_property
    def staying(self) -> sp.Expr:
        share = self.years(self.last) / (self.years(self.last - 1) + self.years(self.last))
        return self.work.let("s_open", share, "the share of the last two groups who are in the open one a step later")

    @cached_property
    def _women(self) -> OfGroup:
        """In the stable population, for each birth a year."""
        rate, s = self.rate, self.staying
        fall = sp.exp(-rate * self.n)
        self.work.require(s * fall, "<", 1, "the open group empties faster than births decline")
        body = sp.exp(-rate * self.age(i)) * self.years(i)
        last = sp.exp(-rate * self.age(self.last)) * self.years(self.last) * (1 - s) / (1 - s * fall)
        meaning = "the women in a group for each birth a year; the open group sums a geometric series of cohorts"
        return self.work.draft.recurrence(self.work.unused("w women"), i, {self.last: last}, lambda _: body, meaning)

    def _require_whole_life(self) -> None:
        self._require_birth()
        if not self.layout.open_ended:
            raise InputError("this quantity needs the whole of life: end with an open group, and pass open_ended=True")

    def alive(self, rate: sp.Expr) -> sp.Expr:
        self._require_whole_life()
        return self.total(self.years if rate == 0 else self._women)

    def age_structure(self) -> Table:
        return self.column(lambda group: self.birth_rate * self._women(group))

    def _values(self, names: str, rate: sp.Expr, meaning: str) -> OfGroup:
        later = Sum(sp.exp(-rate * self.n * (j - i)) * self.years(j) * self.fertility(j), j, i + 1, self.closed)
        return self.work.function(names, self.n * (self.fertility(i) / 2 + later / self.years(i)), meaning, i)

    @property
    def reproductive_value(self) -> OfGroup:
        meaning = "reproductive value at the middle of a group: half of its own births, and the later ones discounted"
        return self._values("v value", self.rate, meaning)

    def stable_equivalent(self, women: OfGroup) -> sp.Expr:
        body = self.total(lambda group: women(group) * self.reproductive_value(group))
        return self.work.let("V total", body, "the total reproductive value") / (self.birth_rate * self.mothers_age)

    def momentum(self, kind: str, women: OfGroup | None) -> sp.Expr:
        self._require_whole_life()
        women = women or self._women
        size = self.work.let("P size", self.total(women), "the size of the population now")
        self.work.require(0, "<", size, "the population is not empty")
        if kind == "frauenthal":
            births = self.total(lambda group: women(group) * self.fertility(group))
            return self.frauenthal(self.work.let("b birth_rate", births / size, "the birth rate now"))
        self.work.remark("fertility is divided by R0 from now on, and births settle at the daughters to come over A0")
        ahead = self._values("ahead", sp.S.Zero, "the daughters to come to a woman at the middle of a group")
        total = self.work.let(
            "V total", self.total(lambda group: women(group) * ahead(group)), "the same, for all women"
        )
        return self.life_expectancy * total / (size * self.net_rate * self.cohort_age)

    def leslie(self) -> tuple[dict[tuple[int, int], Any], list[sp.Expr]]:
        """The survival entries by (row, column), and the first row."""
        self._require_birth()
        self.work.remark("births over a step come from the mean of a cohort's fertility at its start and at its end")
        self.work.remark("those born during the step are in the first group at its end with the chance L(1)/n")
        years, f, last = self.years, self.fertility, self.last
        survival = {(k, k - 1): years(k + 1) / years(k) for k in range(1, last)}
        if self.layout.open_ended:
            survival |= dict.fromkeys([(last - 1, last - 2), (last - 1, last - 1)], self.staying)
        later = [survival[k, k - 1] * f(k + 1) if k < self.closed else 0 for k in range(1, last + 1)]
        return survival, [
            years(1) * (f(k) + then) / 2 if k <= self.closed else sp.S.Zero for k, then in enumerate(later, 1)
        ]
