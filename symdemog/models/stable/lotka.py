"""Lotka's equation and what follows from it, whether net maternity is integrated over age or summed over groups."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.utilities.iterables import partitions

from symdemog.errors import InputError, LimitError
from symdemog.models.inputs import choice
from symdemog.models.mortality.schedules import constant
from symdemog.models.mortality.working import AgeWorking

Weight = Callable[[sp.Expr], Any]

GENERATION_TIMES = ("parents", "cohort", "R0")
_MOMENTA = ("keyfitz", "frauenthal")
_HIGHEST_ORDER = 20


class Lotka:
    """A subclass says how net maternity is added up, and how many are alive for each birth."""

    work: AgeWorking

    def maternity(self, weight: Weight) -> sp.Expr:
        """The daughters that a newborn will have, each weighted by a function of her age at the time."""
        raise NotImplementedError

    def alive(self, rate: sp.Expr) -> sp.Expr:
        """The women alive for each birth of this year, if births have grown at a rate."""
        raise NotImplementedError

    @property
    def life_expectancy(self) -> sp.Expr:
        return self.work.let("e0 E0", self.alive(sp.S.Zero), "life expectancy at birth")

    def residual(self, rate: sp.Expr) -> sp.Expr:
        return self.maternity(lambda age: sp.exp(-rate * age)) - 1

    @cached_property
    def rate(self) -> sp.Expr:
        work = self.work
        meaning = "Lotka's equation: births grow at the rate r that makes a girl's discounted daughters one"
        root = work.draft.solve(work.unused("r rho"), self.residual, meaning, form="continuous")
        # Implicit differentiation divides by this, and finds it by its origin.
        fall = work.draft.definitions[self._mothers_age(root).name]
        work.draft.add(replace(fall, origin=(f"D_{root.name}", ())))
        return root

    def equation(self) -> sp.Expr:
        self.work.equation = self.residual(self.rate)
        return self.rate

    def _mothers_age(self, rate: sp.Expr) -> sp.Expr:
        body = self.maternity(lambda age: age * sp.exp(-rate * age))
        return self.work.let("kappa A_r", body, "the mean age of childbearing in the stable population")

    @property
    def mothers_age(self) -> sp.Expr:
        return self._mothers_age(self.rate)

    @property
    def net_rate(self) -> sp.Expr:
        meaning = "the net reproductive rate: the daughters that a newborn girl will have"
        return self.work.let("R0 NRR", self.maternity(lambda age: 1), meaning)

    @property
    def cohort_age(self) -> sp.Expr:
        self.work.require(0, "<", self.net_rate, "some daughters are born")
        body = self.maternity(lambda age: age) / self.net_rate
        return self.work.let("A0 A_c", body, "the mean age at which a cohort has its daughters")

    def unless_stationary(self, ratio: sp.Expr, limit: Callable[[], sp.Expr]) -> sp.Expr:
        """A ratio that is 0/0 at R0 = 1. Without parameters to move, its limit there has to be stated."""
        if self.work.draft.view.inputs(self.net_rate) & {parameter.name for parameter in self.work.draft.parameters}:
            return ratio
        return sp.Piecewise((limit(), sp.Eq(self.net_rate, 1)), (ratio, True))

    def generation_time(self, kind: str) -> sp.Expr:
        if kind == "R0":
            time = self.unless_stationary(sp.log(self.net_rate) / self.rate, lambda: self.cohort_age)
            return self.work.let("T T_R0", time, "the time to grow by a factor R0")
        return self.mothers_age if kind == "parents" else self.cohort_age

    @property
    def birth_rate(self) -> sp.Expr:
        women = self.work.let("N alive", self.alive(self.rate), "the women alive for each birth of this year")
        return self.work.let("b birth_rate", 1 / women, "the birth rate")

    def frauenthal(self, birth_rate: sp.Expr) -> sp.Expr:
        self.work.remark("Frauenthal's approximation: births settle at their present number over the root of R0")
        self.work.require(0, "<", self.net_rate, "some daughters are born")
        return birth_rate * self.life_expectancy / sp.sqrt(self.net_rate)

    def series(self, order: int) -> sp.Expr:
        """Lagrange's inversion of the equation in cumulants, with a term for each partition."""
        work = self.work
        work.remark(
            "the logarithm of Lotka's equation is a series in the cumulants of net maternity",
            "log(R0) = Sum((-1)**(j + 1)*kappa(j)*r**j/factorial(j), (j, 1, oo))",
        )
        work.remark(f"invert it for r in powers of z, with an error of order z**{order + 1}")
        mean = self.cohort_age
        z = work.let("z zeta", sp.log(self.net_rate) / mean, "r, if all daughters were born at the mean age")
        steps = {j: (-1) ** j * value / (sp.factorial(j) * mean) for j, value in self._cumulants(order).items()}
        total = sp.S.Zero
        for n in range(1, order + 1):
            coefficient = sum(
                sp.factorial(n - 1 + sum(parts.values()))
                * sp.Mul(*(steps[size + 1] ** count / sp.factorial(count) for size, count in parts.items()))
                for parts in partitions(n - 1)
            )
            total += coefficient / sp.factorial(n) * z**n
        return total

    def _cumulants(self, order: int) -> dict[int, sp.Expr]:
        """From the second on."""
        mean = self.cohort_age
        moments: dict[int, sp.Expr] = {}
        cumulants: dict[int, sp.Expr] = {}
        for n in range(2, order + 1):
            body = self.maternity(lambda age, n=n: (age - mean) ** n) / self.net_rate  # type: ignore[misc]
            meaning = f"cumulant {n} of the age at which a cohort has its daughters"
            if n > 3:
                moments[n] = self.work.let(f"M{n}", body, f"central moment {n} of that age")
                lower = (sp.binomial(n - 1, k - 1) * cumulants[k] * moments[n - k] for k in range(2, n - 1))
                body = moments[n] - sum(lower)
            cumulants[n] = self.work.let(f"kappa{n}", body, meaning)
            moments.setdefault(n, cumulants[n])
        return cumulants


def momentum_arguments(population: Any, kind: Any) -> tuple[Any, str]:
    """The name of a kind may stand first, where it would otherwise be read as a population."""
    if isinstance(population, str) and population.lower() in _MOMENTA:
        population, kind = None, population
    return population, choice(kind, "the kind of momentum", _MOMENTA)


def series_order(order: Any) -> int:
    number = constant(order, "the order of the series").expr
    if not number.is_Integer or number < 1:
        raise InputError(f"the order of the series must be a whole number of at least 1, not {order!r:.60}")
    if number > _HIGHEST_ORDER:
        raise LimitError(f"the order of the series may be at most {_HIGHEST_ORDER}")
    return int(number)
