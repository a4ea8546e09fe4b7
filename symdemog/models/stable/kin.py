"""Expected female kin in a stable population, after Goodman, Keyfitz and Pullum (1974)."""

from __future__ import annotations

import sympy as sp

from symdemog.models.mortality.schedules import AGE
from symdemog.models.stable.lotka import Weight
from symdemog.models.stable.renewal import Renewal

ANCESTORS = ("mother", "grandmother")
RELATIONS = (*ANCESTORS, "daughters", "granddaughters", "older_sisters", "younger_sisters", "sisters", "aunts")


class Kin:
    """One method for each relation, of the woman's age. Unless `living`, it counts all who have been born."""

    def __init__(self, renewal: Renewal, living: bool) -> None:
        self.renewal, self.work, self.living = renewal, renewal.work, living
        self.l, self.m = renewal.life.survivorship, renewal.fertility
        self.state = "alive" if living else "born so far"

    def _left(self, age: sp.Expr) -> sp.Expr:
        """What counts of one who was born that long ago."""
        return self.l(age) if self.living else sp.S.One

    def _over_mothers(self, body: Weight) -> sp.Expr:
        renewal = self.renewal
        density = sp.exp(-renewal.rate * AGE) * self.l(AGE) * self.m(AGE)
        mothers = self.work.function("W mothers", density, "the share of girls born to mothers aged x")
        return self.work.integral(lambda t: mothers(t) * body(t), renewal.first, renewal.last)

    def mother(self, age: sp.Expr) -> sp.Expr:
        body = self._over_mothers(
            lambda t: self.renewal.life.onward(t, t + AGE) if self._endless else self.l(t + AGE) / self.l(t)
        )
        return self.work.function("M1", body, "the chance that the mother, alive at the birth, lives x years more")(age)

    @property
    def _endless(self) -> bool:
        """Whether childbearing goes on to ages where survivorship underflows."""
        return self.renewal.last is sp.oo

    def grandmother(self, age: sp.Expr) -> sp.Expr:
        body = self._over_mothers(lambda t: self.mother(t + AGE))
        return self.work.function("M2", body, "the chance that the mother's own mother is alive")(age)

    def daughters(self, age: sp.Expr) -> sp.Expr:
        body = self._by_age(lambda t: self.m(t) * self._left(AGE - t), AGE)
        return self.work.function("D1", body, f"the daughters {self.state} of a woman aged x")(age)

    def granddaughters(self, age: sp.Expr) -> sp.Expr:
        each = self._by_age(lambda t: self.l(t) * self.m(t) * self._left(AGE - t), AGE)
        line = self.work.function("C", each, f"the daughters {self.state} of a girl born x years ago, alive or not")
        body = self._by_age(lambda t: self.m(t) * line(AGE - t), AGE - self.renewal.first)
        return self.work.function("D2", body, f"the daughters' daughters {self.state} of a woman aged x")(age)

    def _by_age(self, births: Weight, age: sp.Expr) -> sp.Expr:
        return self.work.integral(births, self.renewal.first, self.renewal.clipped(age))

    def older_sisters(self, age: sp.Expr) -> sp.Expr:
        def earlier(t: sp.Expr) -> sp.Expr:
            return self.work.integral(lambda u: self.m(u) * self._left(AGE + t - u), self.renewal.first, t, depth=1)

        meaning = f"the older sisters {self.state}, whose births the mother is known to have lived through"
        return self.work.function("S_old", self._over_mothers(earlier), meaning)(age)

    def younger_sisters(self, age: sp.Expr) -> sp.Expr:
        def later(t: sp.Expr) -> sp.Expr:
            def births(u: sp.Expr) -> sp.Expr:
                return self.renewal.life.onward(t, u) * self.m(u) * self._left(AGE + t - u)

            return self.work.integral(births, t, sp.Min(t + AGE, self.renewal.last), depth=1)

        meaning = f"the younger sisters {self.state}, whose births the mother must live to"
        return self.work.function("S_young", self._over_mothers(later), meaning)(age)

    def sisters(self, age: sp.Expr) -> sp.Expr:
        return self.older_sisters(age) + self.younger_sisters(age)

    def aunts(self, age: sp.Expr) -> sp.Expr:
        body = self._over_mothers(lambda t: self.sisters(t + AGE))
        return self.work.function("aunts", body, f"the mother's sisters {self.state}")(age)
