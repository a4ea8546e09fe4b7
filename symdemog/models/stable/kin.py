"""Expected female kin in a stable population, after Keyfitz and Caswell (2005), sections 15.1 to 15.3."""

from __future__ import annotations

from typing import Any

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
        self.state = "alive" if living else "born so far"

    def _onward(self, age: Any, later: sp.Expr) -> sp.Expr:
        life = self.renewal.life
        ends = life.last_age is not sp.oo  # then survivorship is cut off there, and the cumulative hazard is not
        chance = life.survivorship(later) / life.survivorship(age) if ends and age != 0 else life.onward(age, later)
        impulse = self.renewal.struck("mortality")
        return chance * (1 - impulse.size * (impulse.past(later) - impulse.past(age))) if impulse else chance

    def _left(self, age: sp.Expr) -> sp.Expr:
        """What counts of one who was born that long ago."""
        return self._onward(0, age) if self.living else sp.S.One

    def _births(self, weight: Weight, since: Any, until: sp.Expr, ends: tuple[Any, Any], depth: int = 0) -> sp.Expr:
        """A woman's births between two ages, each with a weight. `ends` are those ages, kept to childbearing."""
        renewal = self.renewal
        total = self.work.integral(lambda t: renewal.fertility(t) * weight(t), *ends, depth)
        if impulse := renewal.struck("fertility"):
            y = impulse.age
            within = y < until if since == 0 else (since < y) & (y < until)
            total += impulse.size * sp.Piecewise((weight(y), within), (0, True))
        return total

    def _by_age(self, weight: Weight, latest: sp.Expr = AGE) -> sp.Expr:
        """Births up to age x. Those after `latest` are known to add nothing."""
        return self._births(weight, 0, AGE, (self.renewal.first, self.renewal.clipped(latest)))

    def _over_mothers(self, body: Weight) -> sp.Expr:
        renewal = self.renewal

        def reaching(age: sp.Expr) -> sp.Expr:
            return sp.exp(-renewal.rate * age) * self._onward(0, age)

        meaning = "the share of girls born to mothers aged x"
        mothers = self.work.function("W mothers", reaching(AGE) * renewal.fertility(AGE), meaning)
        total = self.work.integral(lambda t: mothers(t) * body(t), renewal.first, renewal.last)
        impulse = renewal.struck("fertility")
        return total + impulse.size * reaching(impulse.age) * body(impulse.age) if impulse else total

    def _childbearing(self, age: sp.Expr) -> sp.Expr:
        """A mother's age lies within childbearing, unless it is that of an impulse."""
        impulse = self.renewal.struck("fertility")
        return self.renewal.clipped(age) if impulse and age == impulse.age else age

    def mother(self, age: sp.Expr) -> sp.Expr:
        body = self._over_mothers(lambda t: self._onward(t, t + AGE))
        return self.work.function("M1", body, "the chance that the mother, alive at the birth, lives x years more")(age)

    def grandmother(self, age: sp.Expr) -> sp.Expr:
        body = self._over_mothers(lambda t: self.mother(t + AGE))
        return self.work.function("M2", body, "the chance that the mother's own mother is alive")(age)

    def daughters(self, age: sp.Expr) -> sp.Expr:
        body = self._by_age(lambda t: self._left(AGE - t))
        return self.work.function("D1", body, f"the daughters {self.state} of a woman aged x")(age)

    def granddaughters(self, age: sp.Expr) -> sp.Expr:
        each = self._by_age(lambda t: self._onward(0, t) * self._left(AGE - t))
        line = self.work.function("C", each, f"the daughters {self.state} of a girl born x years ago, alive or not")
        latest = AGE if self.renewal.struck("fertility") else AGE - self.renewal.first
        body = self._by_age(lambda t: line(AGE - t), latest)
        return self.work.function("D2", body, f"the daughters' daughters {self.state} of a woman aged x")(age)

    def older_sisters(self, age: sp.Expr) -> sp.Expr:
        def earlier(t: sp.Expr) -> sp.Expr:
            ends = self.renewal.first, self._childbearing(t)
            return self._births(lambda u: self._left(AGE + t - u), 0, t, ends, depth=1)

        meaning = f"the older sisters {self.state}, whose births the mother is known to have lived through"
        return self.work.function("S_old", self._over_mothers(earlier), meaning)(age)

    def younger_sisters(self, age: sp.Expr) -> sp.Expr:
        def later(t: sp.Expr) -> sp.Expr:
            start = self._childbearing(t)
            end = sp.Min(t + AGE, self.renewal.last) if start == t else self.renewal.clipped(t + AGE)
            return self._births(lambda u: self._onward(t, u) * self._left(AGE + t - u), t, t + AGE, (start, end), 1)

        meaning = f"the younger sisters {self.state}, whose births the mother must live to"
        return self.work.function("S_young", self._over_mothers(later), meaning)(age)

    def sisters(self, age: sp.Expr) -> sp.Expr:
        return self.older_sisters(age) + self.younger_sisters(age)

    def aunts(self, age: sp.Expr) -> sp.Expr:
        body = self._over_mothers(lambda t: self.sisters(t + AGE))
        return self.work.function("aunts", body, f"the mother's sisters {self.state}")(age)
