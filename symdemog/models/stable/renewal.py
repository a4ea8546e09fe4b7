"""The stable population's formulas in continuous age."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import sympy as sp

from symdemog.models.mortality import shapes
from symdemog.models.mortality.integration import integrate
from symdemog.models.mortality.laws import Constant
from symdemog.models.mortality.schedules import AGE, at, varies
from symdemog.models.mortality.survival import ZERO, Survival
from symdemog.models.mortality.working import AgeWorking
from symdemog.models.stable.lotka import Lotka, Weight


@dataclass(frozen=True)
class Impulse:
    """An area of `size` added to a rate at one age. Formulas carry it to first order, to be differentiated by it."""

    rate: str  # "mortality" or "fertility"
    age: sp.Expr
    size: sp.Symbol

    def past(self, age: sp.Expr) -> sp.Expr:
        """1 if it lies before an age, else 0."""
        return sp.S.Zero if age == 0 else sp.Piecewise((1, self.age < age), (0, True))


class Renewal(Lotka):
    def __init__(self, work: AgeWorking, hazard: sp.Expr, fertility: sp.Expr, first: sp.Expr, last: sp.Expr) -> None:
        self.work, self.given = work, fertility
        self.life = Survival(work, hazard)
        self.first, self.last = first, self.life.last_age if last is sp.oo else last
        self.impulse: Impulse | None = None
        if self.life.last_age not in (sp.oo, self.last):
            work.require(self.last, "<=", self.life.last_age, "childbearing ends by the age at which all have died")
        self.fertility = work.function("m f fertility", fertility, "fertility: daughters a year for each woman aged x")
        work.require_not_negative(fertility, (self.first, self.last), "fertility", self.fertility(AGE))

    def clipped(self, age: sp.Expr) -> sp.Expr:
        """The nearest age of childbearing."""
        return sp.Min(sp.Max(age, self.first), self.last)

    def struck(self, rate: str) -> Impulse | None:
        return self.impulse if self.impulse and self.impulse.rate == rate else None

    def maternity(self, weight: Weight, since: sp.Expr = ZERO, depth: int = 0) -> sp.Expr:
        def daughters(age: sp.Expr) -> sp.Expr:
            return weight(age) * self.life.onward(since, age)

        def after(low: sp.Expr) -> sp.Expr:
            return self.work.integral(lambda t: daughters(t) * self.fertility(t), low, self.last, depth)

        total = after(self.first if since == 0 else self.clipped(since))
        if impulse := self.impulse:
            y = impulse.age
            change = daughters(y) if impulse.rate == "fertility" else -after(self.clipped(y))
            total += (
                impulse.size * sp.Piecewise((0, y < since), (change, True)) if since != 0 else impulse.size * change
            )
        return total

    def _lived(self, weight: Weight) -> sp.Expr:
        """Person-years from birth, each with a weight."""
        total = self.life.years(ZERO, weight)
        if impulse := self.struck("mortality"):
            lost = self.work.integral(lambda t: weight(t) * self.life.survivorship(t), impulse.age, self.life.last_age)
            total -= impulse.size * lost
        return total

    def alive(self, rate: sp.Expr) -> sp.Expr:
        if self.impulse is None:
            return self.life.discounted(ZERO, rate)
        self.life.law.require_finite(rate, 1)
        return self._lived(lambda t: sp.exp(-rate * t))

    @property
    def life_expectancy(self) -> sp.Expr:
        return super().life_expectancy if self.impulse else self.life.expectancy()

    @property
    def _steady(self) -> tuple[sp.Expr, sp.Expr] | None:
        """The hazard and fertility, if neither varies with age."""
        law = self.life.law
        return (law.level, self.given) if isinstance(law, Constant) and not varies(self.given) else None

    @cached_property
    def rate(self) -> sp.Expr:
        if self._steady is None or self.last is not sp.oo or self.impulse:
            return super().rate
        (mu, m), first = self._steady, self.first
        self.work.require(0, "<", m, "some daughters are born")
        self.work.remark("with constant rates, Lotka's integral is elementary", "m*exp(-(r + mu)*alpha)/(r + mu) = 1")
        if first == 0:
            return self.work.let("r rho", m - mu, "births less deaths")
        self.work.require(0, "<", first, "childbearing starts after birth")
        return self.work.let("r rho", sp.LambertW(m * first) / first - mu, "the root of Lotka's equation")

    @property
    def net_rate(self) -> sp.Expr:
        if self.impulse or self._steady is None:
            return super().net_rate
        mu, m = self._steady
        if self.last is sp.oo:
            self.life.law.require_finite(ZERO, 0)
        elif not self.work.provided("some die", (0, "!=", mu)):
            return super().net_rate
        beyond = 0 if self.last is sp.oo else sp.exp(-mu * self.last)
        meaning = "the net reproductive rate: fertility times the years lived at the ages of childbearing"
        return self.work.let("R0 NRR", m * (sp.exp(-mu * self.first) - beyond) / mu, meaning)

    def gross_rate(self) -> sp.Expr:
        if self.last is sp.oo and not varies(self.given):
            self.work.require(self.given, "<=", 0, "fertility falls with age fast enough to have a total")
        impulse = self.struck("fertility")
        total = integrate(self.work, self.given, self.first, self.last, (self.first, self.last))
        return total + (impulse.size if impulse else 0)

    def death_rate(self) -> sp.Expr:
        return self.birth_rate - self.rate

    def mean_age(self) -> sp.Expr:
        self.life.law.require_finite(self.rate, 1)
        return self.birth_rate * self._lived(lambda t: t * sp.exp(-self.rate * t))

    def age_structure(self, age: sp.Expr) -> sp.Expr:
        survivors = self.life.survivorship(AGE)
        if impulse := self.struck("mortality"):
            survivors *= 1 - impulse.size * impulse.past(AGE)
        body = self.birth_rate * sp.exp(-self.rate * AGE) * survivors
        return self.work.function("c share", body, "those aged x are the survivors of the births x years ago")(age)

    def _value(self, names: str, rate: sp.Expr, meaning: str) -> Weight:
        return self.work.function(names, self.maternity(lambda t: sp.exp(-rate * (t - AGE)), AGE), meaning)

    def reproductive_value(self, age: sp.Expr) -> sp.Expr:
        meaning = "reproductive value: the daughters still to come to a woman aged x, discounted to now"
        return self._value("v value", self.rate, meaning)(age)

    def _total(self, value: Weight, population: Weight) -> sp.Expr:
        """In parts, since a value has a corner where childbearing starts and a jump at an impulse."""
        ends = [ZERO, self.first, self.last]
        if self.impulse:
            y = self.impulse.age
            ends = [ZERO, sp.Min(y, self.first), self.first, self.clipped(y), self.last, sp.Max(y, self.last)]
        parts = pairwise(ends)
        return sp.Add(*(self.work.integral(lambda u: population(u) * value(u), *part, depth=1) for part in parts))

    def population(self, density: sp.Expr) -> Weight:
        women = self.work.function("n N women", density, "the women aged x now")
        self.work.require_not_negative(density, self.life.span, "the population", women(AGE))
        return women

    def stable_equivalent(self, density: sp.Expr) -> sp.Expr:
        women = self.population(density)
        total = self.work.let("V total", self._total(self.reproductive_value, women), "the total reproductive value")
        self.work.remark("births come to V exp(r t)/kappa, whatever the ages of the women now")
        return total / (self.birth_rate * self.mothers_age)

    def size(self, density: sp.Expr) -> sp.Expr:
        span = self.life.span
        if span[1] is sp.oo and not varies(density):
            self.work.require(density, "<=", 0, "the population falls with age fast enough to have a total")
        women = self.population(density)
        total = (
            self.work.integral(women, *span)
            if shapes.has_corners(density)
            else integrate(self.work, density, *span, span)
        )
        size = self.work.let("P size", total, "the size of the population now")
        self.work.require(0, "<", size, "the population is not empty")
        return size

    def momentum(self, kind: str, density: sp.Expr | None) -> sp.Expr:
        if kind == "frauenthal":
            return self.frauenthal(self.birth_rate if density is None else self._present_birth_rate(density))
        self.work.remark("fertility is divided by R0 from now on, and births settle at the daughters to come over A0")
        if density is None:
            self.work.remark("Keyfitz: in a stable population, the daughters to come are b (R0 - 1)/(r R0) a head")
            to_come = self.birth_rate * self.unless_stationary((self.net_rate - 1) / self.rate, lambda: self.cohort_age)
        else:
            ahead = self._value("ahead", ZERO, "the daughters still to come to a woman aged x, at today's rates")
            total = self.work.let("V total", self._total(ahead, self.population(density)), "the same, for all women")
            to_come = total / self.size(density)
        return self.life_expectancy * to_come / (self.net_rate * self.cohort_age)

    def _present_birth_rate(self, density: sp.Expr) -> sp.Expr:
        women = self.population(density)
        births = self.work.integral(lambda t: women(t) * self.fertility(t), self.first, self.last)
        if impulse := self.struck("fertility"):
            births += impulse.size * at(density, impulse.age)
        return self.work.let("b birth_rate", births / self.size(density), "the birth rate now")
