"""The functions of the life table for one hazard, each named in a working when it is first needed."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import sympy as sp

from symdemog.errors import UnsupportedError
from symdemog.language.differentiation import differentiate
from symdemog.language.scope import Condition, Range
from symdemog.models.mortality import laws, shapes
from symdemog.models.mortality.integration import integrate, written_out
from symdemog.models.mortality.schedules import AGE, at, varies
from symdemog.models.mortality.working import AgeWorking

OfAge = Callable[[sp.Expr], sp.Expr]
ZERO = sp.S.Zero


class Survival:
    """`label` tells the names of two hazards in one working apart."""

    def __init__(self, work: AgeWorking, hazard: sp.Expr, label: str = "", whose: str = "") -> None:
        self.work, self.given, self.label, self.whose = work, hazard, label, whose
        self.last_age = shapes.last_age(hazard)
        self.span = (ZERO, self.last_age)
        self.law = laws.recognise(work, hazard, self.last_age)
        work.require(0, "<", self.last_age, "the hazard's pole, by which all have died, is after birth")
        self.hazard = self._function("mu hazard", written_out(work, hazard, self.span), "the hazard")
        work.require_not_negative(hazard, self.span, f"the hazard{whose}", self.hazard(AGE))

    def _names(self, names: str) -> str:
        return " ".join(name + self.label for name in names.split())

    def _function(self, names: str, body: sp.Expr, meaning: str) -> OfAge:
        return self.work.function(self._names(names), body, meaning + self.whose)

    def _at(self, names: str, age: sp.Expr, body: Callable[[sp.Expr], sp.Expr], meaning: str) -> sp.Expr:
        """At birth a value such as e0, and otherwise a call such as e(x)."""
        if age != 0:
            return self._function(names, body(AGE), f"{meaning} at age x")(age)
        at_birth = " ".join(f"{name}0{self.label and '_' + self.label}" for name in names.split())
        return self.work.let(at_birth, body(ZERO), f"{meaning} at birth{self.whose}")

    @cached_property
    def cumulative(self) -> OfAge:
        body = integrate(self.work, self.given, 0, AGE, self.span)
        return self._function("H Lambda", body, "the cumulative hazard: the hazard's integral from birth")

    @cached_property
    def survivorship(self) -> OfAge:
        body = sp.exp(-self.cumulative(AGE))
        if self.last_age is not sp.oo:
            body = sp.Piecewise((body, self.last_age > AGE), (0, True))
        return self._function("l S", body, "survivorship: the chance of living from birth to age x")

    def onward(self, age: sp.Expr, later: sp.Expr) -> sp.Expr:
        """The chance of living from one age to a later one."""
        if age == 0:
            return self.survivorship(later)
        return sp.exp(self.cumulative(age) - self.cumulative(later))

    def require_alive(self, age: sp.Expr) -> None:
        if self.last_age is not sp.oo:
            self.work.require(age, "<", self.last_age, "some are still alive at that age")

    def years(self, age: sp.Expr, weight: OfAge) -> sp.Expr:
        """The years left at an age, each with a weight."""
        return self.work.integral(lambda t: weight(t) * self.onward(age, t), age, self.last_age)

    def discounted(self, age: sp.Expr, rate: sp.Expr = ZERO) -> sp.Expr:
        self.law.require_finite(rate, 0)
        closed = self.law.expectancy(age, rate)
        return self.years(age, lambda t: sp.exp(-rate * (t - age))) if closed is None else closed

    def expectancy(self, age: sp.Expr = ZERO) -> sp.Expr:
        return self._at("e E", age, self.discounted, "life expectancy, the integral of survivorship,")

    def _disparity(self, age: sp.Expr) -> sp.Expr:
        self.law.require_finite(ZERO, 0)
        closed = self.law.disparity(age, lambda: self.expectancy(age))
        if closed is not None:
            return closed
        return self.years(age, lambda t: self.cumulative(t) - (0 if age == 0 else self.cumulative(age)))

    def disparity(self, age: sp.Expr) -> sp.Expr:
        self.work.remark(
            "the life expectancy lost at death, summed over deaths, is by parts the integral of -l log l",
            "Integral(mu(t)*l(t)*e(t), (t, 0, oo)) = -Integral(l(t)*log(l(t)), (t, 0, oo))",
        )
        return self._disparity(age)

    def entropy(self, age: sp.Expr) -> sp.Expr:
        return sp.expand_mul(self.disparity(age) / self.expectancy(age), deep=False)

    def variance(self, age: sp.Expr) -> sp.Expr:
        self.law.require_finite(ZERO, 1)
        closed = self.law.variance(age, lambda: self.expectancy(age))
        if closed is not None:
            return closed
        meaning = "the mean square of the years left, by parts,"
        square = self._at("square", age, lambda x: 2 * self.years(x, lambda t: t - x), meaning)
        return square - self.expectancy(age) ** 2

    def mode(self) -> sp.Expr:
        work = self.work
        work.remark(
            "deaths, mu(x) l(x), peak where the hazard's slope is its square", "Derivative(mu(x), x) = mu(x)**2"
        )
        if (closed := self.law.mode()) is not None:
            return closed
        if shapes.has_corners(self.given):
            raise UnsupportedError("the modal age needs a smooth hazard, and this one has a jump or a kink")
        if any(varies(wave) for wave in self.given.atoms(sp.sin, sp.cos, sp.tan)):
            raise UnsupportedError("the modal age is the last peak of deaths, and a hazard that cycles may have none")
        rise = differentiate(work.draft, self.hazard(AGE), AGE) - self.hazard(AGE) ** 2
        meaning = "deaths either have a peak after birth or fall at every age"
        work.conditions.append(Condition(rise, "<=", ZERO, (Range(AGE, *self.span),), meaning))
        work.otherwise = work.formula(ZERO)
        work.conditions.pop()
        mode = work.draft.solve(
            work.unused("M mode"),
            lambda m: at(rise, m),
            "the last age at which deaths peak",
            lower=ZERO,
            upper=self.last_age,
        )
        if self.last_age is not sp.oo:  # otherwise deaths fall in the end
            work.require(at(differentiate(work.draft, rise, AGE), mode), "<=", 0, "the last turn in deaths is a peak")
        return mode
