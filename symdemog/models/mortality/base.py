"""How a model of mortality turns a closed form and a numerical route into a Derivation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation
from symdemog.models.model import Model
from symdemog.models.mortality import sampling, schedules, shapes
from symdemog.models.mortality.schedules import Given
from symdemog.models.mortality.survival import Survival
from symdemog.models.mortality.working import AgeWorking, derive
from symdemog.projection.cohorts import Cohort

QUADRATURE = "quadrature of the hazard"
DIFFERENCES = f"finite differences of {QUADRATURE}"


class MortalityBase(Model):
    _hazard: Given

    def _cohort(self, values: Values) -> Cohort:
        return cohort_of(self._hazard, values)

    def _route(
        self,
        name: str,
        compute: Callable[[Values], Any],
        hazards: Sequence[Given] = (),
        ages: Sequence[tuple[Given, float]] = (),
    ) -> Route:
        fitted = [(hazard, sampling.HAZARD) for hazard in (self._hazard, *hazards)]
        return Route(name, compute, sampler=sampling.sampler(fitted, ages))

    def _of_age(
        self,
        name: str,
        title: str,
        age: Any,
        form: Callable[[Survival, sp.Expr], sp.Expr],
        compute: Callable[[Cohort, float], Any],
        method: str = QUADRATURE,
        alive: bool = True,
    ) -> Derivation:
        given = schedules.age(age)

        def build(work: AgeWorking, hazard: sp.Expr, x: sp.Expr) -> sp.Expr:
            life = Survival(work, hazard)
            if alive:
                life.require_alive(x)
            return form(life, x)

        route = self._route(method, lambda v: compute(self._cohort(v), given.number(v)), ages=[(given, 50)])
        at_birth = "e0" if name == "e_x" and given.expr == 0 else name
        return derive(at_birth, title, [self._hazard, given], build, route)

    def _of_survivors(
        self,
        name: str,
        title: str,
        age: Any,
        form: Callable[[Survival, sp.Expr], sp.Expr],
        compute: Callable[[Cohort], float],
        method: str = QUADRATURE,
    ) -> Derivation:
        return self._of_age(name, title, age, form, lambda cohort, x: compute(cohort.at(x)), method)


def hazard_of(value: Any, what: str = "the hazard") -> Given:
    """The hazard of a Mortality, or one that is given as a number or a formula."""
    if isinstance(value, MortalityBase):
        return value._hazard
    return value if isinstance(value, Given) else schedules.schedule(value, what)


def cohort_of(hazard: Given, values: Values) -> Cohort:
    return Cohort(hazard.function(values), replace(hazard, expr=shapes.last_age(hazard.expr)).number(values))
