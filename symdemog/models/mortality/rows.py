"""The columns of a life table as formulas in the number of the age group."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import sympy as sp

from symdemog.language.nodes import Local, Sum
from symdemog.models.mortality.columns import GROUP, Column, OfGroup, listed, require_each
from symdemog.models.mortality.rates import Rates
from symdemog.models.mortality.working import AgeWorking

i, j = GROUP, Local("j")


class Rows:
    """`label` tells the names of two tables in one working apart."""

    def __init__(self, work: AgeWorking, data: Rates, label: str = "") -> None:
        self.work, self.nax, self.label, self.last = work, data.nax, label, len(data.ages)
        self.m = data.rates.place(work)
        widths = [later - age for age, later in pairwise(data.ages)]
        self.n = listed(work, "n", widths, "the widths of the closed age groups")
        work.require(0, "<", self.m(self.last), "the open group has a positive death rate")
        if data.nax != "constant":
            a, closed = self.a(i), self.last - 1
            require_each(
                work, a, "<=", self.n(i), closed, "those who die in a group live no longer in it than its width"
            )
            require_each(work, a * self.m(i), "<", 1, closed, "nax times the rate is below 1, as q must be")

    def _column(self, name: str, body: sp.Expr, open_group: sp.Expr | None, meaning: str) -> OfGroup:
        name = self.work.unused(f"{name}{self.label} {name}{self.label}_x")
        if open_group is None:
            return self.work.draft.function(name, [i], body, meaning)
        return self.work.draft.recurrence(name, i, {self.last: open_group}, lambda _: body, meaning)

    @cached_property
    def a(self) -> OfGroup:
        n, m = self.n(i), self.m(i)
        if isinstance(self.nax, Column):
            body, rule = self.nax.place(self.work)(i), "as given"
        elif self.nax == "constant":
            body = sp.Piecewise((n / 2, sp.Eq(m, 0)), (n + 1 / m - n / self.q(i), True))
            rule = "for a hazard that is constant within it"
        elif self.nax == "keyfitz":
            infants = (sp.Rational(7, 100) + sp.Rational(17, 10) * m, sp.Eq(i, 1))
            body = sp.Piecewise(infants, (sp.Rational(3, 2), sp.Eq(n, 4) & sp.Eq(i, 2)), (n / 2, True))
            rule = "by Keyfitz's rule for infants and ages 1 to 4, and half its width after them"
        else:
            body, rule = n / 2, "half its width"
        meaning = f"the years lived in a group by those who die in it, {rule}; in the open group, one over the rate"
        return self._column("nax", body, 1 / self.m(self.last), meaning)

    @cached_property
    def q(self) -> OfGroup:
        n, m = self.n(i), self.m(i)
        body = 1 - sp.exp(-n * m) if self.nax == "constant" else n * m / (1 + (n - self.a(i)) * m)
        rule = "under a constant hazard" if self.nax == "constant" else "from the rate and nax"
        return self._column("q", body, sp.S.One, f"the chance of dying in a group, {rule}; all die in the open one")

    @cached_property
    def l(self) -> OfGroup:  # noqa: E743
        survival = sp.exp(-self.n(i - 1) * self.m(i - 1)) if self.nax == "constant" else 1 - self.q(i - 1)
        name = self.work.unused(f"l{self.label} S{self.label}")
        return self.work.draft.recurrence(
            name, i, {1: 1}, lambda l: l(i - 1) * survival, "the survivors to the start of a group"
        )

    @cached_property
    def d(self) -> OfGroup:
        return self._column("d", self.l(i) * self.q(i), None, "the deaths in a group")

    @cached_property
    def years(self) -> OfGroup:
        n, m = self.n(i), self.m(i)
        if self.nax == "constant":
            body = sp.Piecewise((n * self.l(i), sp.Eq(m, 0)), (self.d(i) / m, True))
        else:
            body = n * self.l(i + 1) + self.a(i) * self.d(i)
        meaning = "the person-years lived in a group; in the open one, its survivors over its rate"
        return self._column("L", body, self.l(self.last) / self.m(self.last), meaning)

    @cached_property
    def above(self) -> OfGroup:
        return self._column("T", Sum(self.years(j), j, i, self.last), None, "the person-years from a group on")

    @cached_property
    def e(self) -> OfGroup:
        return self._column("e", self.above(i) / self.l(i), None, "life expectancy at the start of a group")

    def disparity(self) -> sp.Expr:
        if self.nax == "constant":
            self.work.remark("the integral of -l log l, group by group")
            lost = self.a(j) * self.d(j) - self.years(j) * sp.log(self.l(j))
        else:
            body = self.e(i) + self.a(i) / self.n(i) * (self.e(i + 1) - self.e(i))
            meaning = "life expectancy at the mean age of death in a group, by interpolation"
            lost = self.d(j) * self._column("lost", body, self.e(self.last), meaning)(j)
        return self.work.let("e_dagger", Sum(lost, j, 1, self.last), "life disparity")

    def arriaga(self, other: Rows) -> OfGroup:
        direct = self.l(i) * other.years(i) / other.l(i) - self.years(i)
        own = self._column("direct", direct, None, "the years gained within a group by those who enter it")
        later = other.above(i + 1) * (self.l(i) / other.l(i) - self.l(i + 1) / other.l(i + 1))
        meaning = "the years gained later by the extra survivors: the indirect effect and the interaction"
        onward = self._column("indirect", later, sp.S.Zero, meaning)
        return lambda group: own(group) + onward(group)
