"""The Leslie model's closed forms as sums and recurrences, for any number of age classes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import sympy as sp

from symdemog.language import matrices
from symdemog.language.formula import Formula
from symdemog.language.nodes import Call, Join, Local, Product, Sum, Table
from symdemog.language.scope import Definition, Parameter, Scope
from symdemog.language.traversal import substitute
from symdemog.models.matrix.lifecycle import LifeCycle
from symdemog.models.matrix.spectrum import Spectrum
from symdemog.models.working import Working

i, j = Local("i"), Local("j")


def f(age: Any) -> sp.Expr:
    return Call.of("f", age)


def s(age: Any) -> sp.Expr:
    return Call.of("s", age)


class AgeSpectrum(Spectrum):
    """Keyfitz and Caswell 2005, 13.1.11-14. The whole matrix is built only for a quantity that needs it."""

    def __init__(self, scope: Scope, n: sp.Expr, cycle: Callable[[], LifeCycle], reserved: Iterable[str]) -> None:
        Working.__init__(self, scope, reserved)
        self.n, self._cycle = n, cycle

    @property
    def cycle(self) -> LifeCycle:  # type: ignore[override]
        return self._cycle()

    def _sum(self, term: sp.Expr) -> sp.Expr:
        return Sum(term, j, 1, self.n)

    def _each(self, entry: sp.Expr, less: int = 0) -> Table:
        return Table(entry, j, 1, self.n - less)

    @cached_property
    def l(self) -> Definition:  # noqa: E743
        meaning = "survivorship: the share of newborns that reach each age class"
        if self.n.is_Symbol:
            return self.draft.function("l", [j], Product(s(i), i, 1, j - 1), meaning)
        return self.draft.recurrence("l", j, {1: 1}, lambda l: l(j - 1) * s(j - 1), meaning)

    @cached_property
    def root(self) -> sp.Expr:
        net = f(j) * self.l(j)
        meaning = "the Euler-Lotka equation: net fertility, discounted by λ for each step, sums to 1"
        return self.draft.solve(
            "lambda", lambda z: self._sum(net * z**-j) - 1, meaning, lower=sp.S.Zero, form="discrete"
        )

    def equation(self) -> sp.Expr:
        definition: Any = self.draft.definitions[self.root.name]
        return substitute(definition.body, {definition.unknown: self.root})

    @cached_property
    def w(self) -> Definition:
        root, meaning = self.root, "the rows of A w = λ w: each age class against 1 for the first"
        return self.draft.recurrence("w", j, {1: 1}, lambda w: s(j - 1) * w(j - 1) / root, meaning)

    @cached_property
    def v(self) -> Definition:
        root, n, meaning = self.root, self.n, "the columns of v' A = λ v', back from the last age class; the first is 1"
        return self.draft.recurrence("v", j, {n: f(n) / root}, lambda v: (f(j) + s(j) * v(j + 1)) / root, meaning)

    @cached_property
    def overlap(self) -> sp.Expr:
        return self.draft.let("vw", self._sum(self.w(j) * self.v(j)), "the scalar product of v and w")

    def stable_structure(self) -> Any:
        return self._each(
            self.w(j) / self.draft.let("W", self._sum(self.w(j)), "the total, so that the shares sum to 1")
        )

    def reproductive_value(self) -> Any:
        return self._each(self.v(j))

    def sensitivity(self) -> Any:
        return Table(self._each(self.w(j) * self.v(i) / self.overlap), i, 1, self.n)

    def elasticity(self) -> Any:
        entry = sp.Piecewise((f(j), sp.Eq(i, 1)), (s(j), sp.Eq(i, j + 1)), (0, True))
        return Table(self._each(entry * self.w(j) * self.v(i) / (self.root * self.overlap)), i, 1, self.n)

    def _by_rates(self, fertility: Any, survival: Any) -> Join:
        slope = self.w(j) / self.overlap
        return Join(self._each(fertility * slope), self._each(survival * self.v(j + 1) * slope, less=1))

    def gradient(self) -> Any:
        return self._by_rates(1, 1)

    def log_gradient(self) -> Any:
        return self._by_rates(f(j) / self.root, s(j) / self.root)

    @cached_property
    def _rate(self) -> sp.Expr:
        return self.draft.let("R0", self._sum(f(j) * self.l(j)), "R0: fertility times survivorship, over all ages")

    def net_reproductive_rate(self) -> sp.Expr:
        return self._rate

    def cohort_age(self) -> sp.Expr:
        self.require(0, "<", self._rate, "R0 is not zero")
        return self._sum(j * f(j) * self.l(j)) / self._rate

    def parents_age(self) -> sp.Expr:
        return self._sum(j * f(j) * self.w(j)) / self.root

    def momentum(self, start: Any) -> sp.Expr:
        if start is None:
            now = self.w(j)
        else:
            now = (
                Call.of(start.name, j)
                if isinstance(start, Parameter)
                else matrices.entry(sp.ImmutableMatrix(start), j - 1, 0)
            )
        age = self.draft.let("mu", self.cohort_age(), "the mean age at which a cohort has its offspring")
        meaning = "the offspring still to come from each age class"
        to_come = self.draft.recurrence("R", j, {self.n: f(self.n)}, lambda r: f(j) + s(j) * r(j + 1), meaning)
        births = self.draft.let(
            "B", self._sum(now * to_come(j)) / (self._rate * age), "the level at which births settle"
        )
        size = self.draft.let("size", self._sum(now), "the size of the population now")
        self.require(0, "<", size, "the population is not empty")
        return births * self.draft.let("e0", self._sum(self.l(j)), "the steps lived for each birth") / size


class Barren(AgeSpectrum):
    """Where the Euler-Lotka equation has no root."""

    @cached_property
    def root(self) -> sp.Expr:
        self.require(self._rate, "<=", 0, "the Euler-Lotka equation has a root")
        return self.draft.let("lambda", sp.S.Zero, "nobody reproduces, so the population dies out")

    def formula(self, result: Any, fallback: Formula | None = None) -> Formula:
        if result != self.root:
            self.require(0, "<", self.root, "someone survives to reproduce")
        return super().formula(result, fallback)
