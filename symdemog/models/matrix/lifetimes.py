"""The life of one individual as an absorbing Markov chain (Keyfitz and Caswell 2005, chapter 11)."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError
from symdemog.language import matrices
from symdemog.language.draft import Draft
from symdemog.language.nodes import Entry
from symdemog.language.traversal import names_in
from symdemog.models import inputs
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation
from symdemog.models.matrix.base import MatrixBase
from symdemog.models.matrix.spectrum import Spectrum
from symdemog.projection import matrices as numeric

_COHORT = "projection of a cohort"


def _visits(spectrum: Spectrum) -> sp.ImmutableMatrix:
    return matrices.entries(spectrum.generations.fundamental(spectrum.cycle.graph.stages))


def _remaining(spectrum: Spectrum, letter: str, meaning: str, each: list[sp.Expr]) -> list[sp.Expr]:
    stages = spectrum.cycle.graph.stages
    totals = spectrum.generations.accumulate(letter, meaning, dict(enumerate(each)), stages, forwards=False)
    return [totals[stage] for stage in stages]


def _lifespans(spectrum: Spectrum) -> list[sp.Expr]:
    return _remaining(spectrum, "e", "the steps still to be lived from {}", [sp.S.One] * spectrum.cycle.order)


def _as_chain(spectrum: Spectrum) -> None:
    """A variance needs probabilities. Published rates are rounded, so a sum is let pass up to 1.001."""
    survival = spectrum.generations.transitions.matrix()
    for stage in range(survival.cols):
        meaning = f"survival from {spectrum.cycle.label([stage])} is a probability"
        spectrum.require(sum(survival[:, stage]), "<=", sp.Rational(1001, 1000), meaning)


class Lifetimes(MatrixBase):
    def fundamental_matrix(self) -> Derivation:
        """The steps spent in each stage (row), starting from each stage (column); the first step counts."""
        return self._derive_whole("N", "fundamental matrix", _visits, self._route(_COHORT, numeric.occupancy, "U"))

    def occupancy_variance(self) -> Derivation:
        """The variance of each entry of the fundamental matrix (Keyfitz and Caswell 2005, 11.1.14)."""

        def form(spectrum: Spectrum) -> Any:
            n = _visits(spectrum)
            _as_chain(spectrum)
            return sp.ImmutableMatrix(*n.shape, lambda i, j: n[i, j] * (2 * n[i, i] - 1 - n[i, j]))

        def compute(u: Any) -> Any:
            return np.array([numeric.visit_moments(u, counted)[1] for counted in np.eye(len(u))])

        return self._derive_whole("V", "variance of occupancy", form, self._route(_COHORT, compute, "U"))

    def life_expectancy(self) -> Derivation:
        """The mean number of steps still to be lived from each stage, the present one included."""
        route = self._route(_COHORT, lambda u: numeric.occupancy(u).sum(axis=0), "U")
        return self._derive_whole("e", "life expectancy", lambda spectrum: sp.Array(_lifespans(spectrum)), route)

    def lifespan_variance(self) -> Derivation:
        """The variance of the steps still to be lived from each stage (Keyfitz and Caswell 2005, 11.1.17)."""

        def form(spectrum: Spectrum) -> Any:
            means = _lifespans(spectrum)
            _as_chain(spectrum)
            sums = _remaining(spectrum, "m", "life expectancy, summed over the steps to be lived from {}", means)
            return sp.Array([2 * total - mean - mean**2 for total, mean in zip(sums, means, strict=True)])

        route = self._route(_COHORT, lambda u: numeric.visit_moments(u, np.ones(len(u)))[1], "U")
        return self._derive_whole("V", "variance of lifespan", form, route)

    def survivorship(self, age: Any = "x", stage: int = 1) -> Derivation:
        """The share of those who start in a stage that is alive `age` steps later."""
        return self._by_age("l", "survivorship", age, stage, lambda alive, births: alive)

    def fertility_by_age(self, age: Any = "x", stage: int = 1) -> Derivation:
        """Offspring of all kinds in one step, per survivor, `age` steps after starting in a stage."""
        return self._by_age("m", "fertility by age", age, stage, lambda alive, births: births / alive)

    def _by_age(self, name: str, title: str, age: Any, stage: int, schedule: Callable[[Any, Any], Any]) -> Derivation:
        order = self._cycle.order
        if not isinstance(stage, int) or not 1 <= stage <= order:
            raise InputError(f"the starting stage is a number from 1 to {order}")
        steps = inputs.count(age, "the age", Draft(self._scope))

        def form(spectrum: Spectrum) -> sp.Expr:
            draft, generations = spectrum.draft, spectrum.generations
            moves = draft.let("U", generations.transitions.matrix(), "survival and transitions")
            later = matrices.power(moves, inputs.count(steps, "the age", draft))
            cohort = [Entry(later, i, stage - 1) for i in range(order)]
            alive = draft.let("l", sp.Add(*cohort), "the cohort's survivors, in all stages")
            result = schedule(alive, sp.Add(*(rate * cohort[j] for (_, j), rate in generations.fertility.arcs.items())))
            if result != alive:
                spectrum.require(0, "<", alive, "someone survives to this age")
            return result

        def compute(values: Values) -> Any:
            u, f = self._numbers("U", values), self._numbers("F", values)
            cohort = numeric.project(u, np.eye(order)[stage - 1], int(values.get(str(steps), steps)))
            return schedule(cohort.sum(), (f @ cohort).sum())

        return self._derive_whole(name, title, form, Route(_COHORT, compute), sorted(names_in(steps)))
