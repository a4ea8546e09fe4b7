"""Causes of death, and the decomposition by age of a gap in life expectancy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy as sp

from symdemog.errors import UnsupportedError
from symdemog.language.scope import Condition
from symdemog.models.crosscheck import Values
from symdemog.models.derivation import Derivation
from symdemog.models.mortality import schedules, shapes
from symdemog.models.mortality.base import DIFFERENCES, QUADRATURE, MortalityBase, cohort_of, hazard_of
from symdemog.models.mortality.integration import integrate
from symdemog.models.mortality.schedules import AGE, Given, merged
from symdemog.models.mortality.survival import ZERO, Survival
from symdemog.models.mortality.working import AgeWorking, derive
from symdemog.projection import cohorts
from symdemog.projection.cohorts import Cohort


class Causes(MortalityBase):
    def cause_probability(self, cause: Any, age: Any = sp.oo) -> Derivation:
        """The chance that a newborn dies of a cause, by an age or ever. The cause's hazard is part of this one."""
        part, limit = hazard_of(cause, "the cause"), schedules.age(age, endless=True)

        def build(work: AgeWorking, whole: sp.Expr, hazard: sp.Expr, x: sp.Expr) -> sp.Expr:
            life = _split(work, whole, hazard)
            risk = work.function("mu_c cause", hazard, "the hazard of the cause")
            end = sp.Min(x, life.last_age)
            if not (shapes.varies(whole) or shapes.varies(hazard)) and work.provided("some die", (0, "<", whole)):
                return hazard / whole * (1 if end is sp.oo else 1 - life.survivorship(end))
            return work.integral(lambda t: risk(t) * life.survivorship(t), 0, end)

        def compute(values: Values) -> float:
            end = limit.number(values)
            return self._cohort(values).exposure(part.function(values), span=(0.0, end)).total() if end else 0.0

        route = self._route(QUADRATURE, compute, [part], [(limit, 60)])
        return derive("q_c", "probability of dying of the cause", [self._hazard, part, limit], build, route)

    def cause_entropy(self, cause: Any) -> Derivation:
        """The share of life expectancy lost for each share by which one cause rises. These add up to the entropy."""
        part = hazard_of(cause, "the cause")

        def build(work: AgeWorking, whole: sp.Expr, hazard: sp.Expr) -> sp.Expr:
            life = _split(work, whole, hazard)
            load = work.function(
                "H_c", integrate(work, hazard, 0, AGE, life.span), "the cumulative hazard of the cause"
            )
            return life.years(ZERO, load) / life.expectancy()

        def compute(values: Values) -> float:
            cohort = self._cohort(values)
            return -cohorts.gain_from_adding(cohort, part.function(values)) / cohort.life_expectancy()

        route = self._route(DIFFERENCES, compute, [part])
        return derive("entropy_c", "entropy of the cause", [self._hazard, part], build, route)

    def deletion_gain(self, cause: Any) -> Derivation:
        """The years of life expectancy at birth that deleting an independent cause would add."""
        part = hazard_of(cause, "the cause")

        def build(work: AgeWorking, whole: sp.Expr, hazard: sp.Expr) -> sp.Expr:
            life = _split(work, whole, hazard)
            rest = Survival(work, shapes.collected(whole - hazard), "_d", ", without the cause")
            return rest.expectancy() - life.expectancy()

        def compute(values: Values) -> float:
            return (
                cohort_of(without(self._hazard, part), values).life_expectancy()
                - self._cohort(values).life_expectancy()
            )

        route = replace(self._route(QUADRATURE, compute, [part]), size=self._years)
        return derive("gain", "gain from deleting the cause", [self._hazard, part], build, route)

    def pollard(self, other: Any, start: Any = 0, end: Any = sp.oo) -> Derivation:
        """Pollard's part, due to the ages from start to end, of the other's life expectancy less this one's."""

        def build(first: Survival, second: Survival, low: sp.Expr, high: sp.Expr) -> sp.Expr:
            first.work.remark("each death averted among the second's survivors gains the first's life expectancy")

            def gain(t: sp.Expr) -> sp.Expr:
                return (first.hazard(t) - second.hazard(t)) * second.survivorship(t) * first.expectancy(t)

            return first.work.integral(gain, low, high)

        def compute(first: Cohort, second: Cohort, low: float, high: float) -> float:
            return cohorts.spliced_expectancy(second, first, high) - cohorts.spliced_expectancy(second, first, low)

        return self._decomposition("Pollard", other, start, end, build, compute)

    def arriaga(self, other: Any, start: Any = 0, end: Any = sp.oo) -> Derivation:
        """Arriaga's part of the same gap: the direct effect, with the indirect effect and the interaction."""

        def build(first: Survival, second: Survival, low: sp.Expr, high: sp.Expr) -> sp.Expr:
            first.work.remark(
                "the gap that the first's survivors have ahead of them at the start, less that at the end"
            )

            def ahead(x: sp.Expr) -> sp.Expr:
                return (1 if x == 0 else first.survivorship(x)) * (second.expectancy(x) - first.expectancy(x))

            return ahead(low) - (0 if high == first.last_age else ahead(high))

        def compute(first: Cohort, second: Cohort, low: float, high: float) -> float:
            return cohorts.spliced_expectancy(first, second, low) - cohorts.spliced_expectancy(first, second, high)

        return self._decomposition("Arriaga", other, start, end, build, compute)

    def _decomposition(
        self, author: str, other: Any, start: Any, end: Any, form: Callable[..., Any], compute: Callable[..., float]
    ) -> Derivation:
        second = hazard_of(other, "the other hazard")
        low, high = schedules.age(start, "the first age"), schedules.age(end, "the last age", endless=True)
        if high.expr is not sp.oo:
            high = high.requiring(Condition(low.expr, "<=", high.expr, meaning="the ages are in order"))

        def build(work: AgeWorking, mine: sp.Expr, theirs: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
            lives = Survival(work, mine, "1", ", in the first"), Survival(work, theirs, "2", ", in the second")
            if lives[0].last_age != lives[1].last_age:
                raise UnsupportedError("a decomposition needs two hazards that reach the same last age")
            high = lives[0].last_age if high is sp.oo else high
            for life in lives:
                life.law.require_finite(ZERO, 0)
                life.require_alive(low if high == life.last_age else high)
            return form(*lives, low, high)

        def replacing(values: Values) -> float:
            return compute(self._cohort(values), cohort_of(second, values), low.number(values), high.number(values))

        route = self._route("replacing the hazard age by age", replacing, [second], [(low, 30), (high, 60)])
        given = [self._hazard, second, low, high]
        title = f"contribution to the gap in life expectancy, after {author}"
        return derive("contribution", title, given, build, replace(route, size=self._years))

    def _years(self, values: Values) -> float:
        """What a difference of life expectancies is measured against."""
        return self._cohort(values).life_expectancy() / 100


def without(hazard: Given, cause: Given) -> Given:
    scope, (whole, part) = merged(hazard, cause)
    return Given(scope, shapes.collected(whole - part))


def _split(work: AgeWorking, whole: sp.Expr, cause: sp.Expr) -> Survival:
    life = Survival(work, whole)
    work.require_not_negative(cause, life.span, "the hazard of the cause")
    work.require_not_negative(shapes.collected(whole - cause), life.span, "the hazard of the other causes")
    return life
