"""The closed forms of the intrinsically dynamic model, for any number of age groups.

Every step's matrix has the left eigenvector q, so total reproductive value grows by exactly the dominant root of
the step. That is a linear recurrence for births with constant coefficients, and h is its impulse response.
Schoen (2005) gives the cases of two and three age groups, in the long run.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import sympy as sp

from symdemog.language.nodes import Call, Local, Sum
from symdemog.language.scope import Definition, Parameter
from symdemog.models import inputs
from symdemog.models.idm.roots import VECTORS, Subordinate
from symdemog.models.working import Working

k, u = Local("k"), Local("u")


class Forms(Working):
    def __init__(self, roots: Subordinate, reserved: Iterable[str]) -> None:
        super().__init__(roots.scope, [*VECTORS, *reserved])
        self.roots, self.q, self.n = roots, roots.q, len(roots.q)
        self.start = [Call.of("start", j + 1) for j in range(self.n)]

    def open(self, t: sp.Expr, least: int = 0) -> None:
        """Declare the model's inputs for steps 1 to t."""
        inputs.count(t, "t", self.draft, least)
        growth = Parameter("growth", t, open_ended=True, default=() if t == 0 else None)
        self.draft.declare([growth, Parameter("start", sp.Integer(self.n))])

    @cached_property
    def grown(self) -> Definition:
        meaning = "the growth of total reproductive value: the product of the dominant roots so far"
        return self.draft.recurrence("Lambda", u, {0: 1}, lambda grown: grown(u - 1) * Call.of("growth", u), meaning)

    def response(self, back: int) -> Definition:
        """h, which is zero for `back` steps before the impulse."""
        cases = dict.fromkeys(range(-back, 0), 0) | {0: 1}
        meaning = "the echo of one birth after k steps: the sum of all products of k subordinate roots"
        return self.draft.recurrence(
            "h", k, cases, lambda h: -sp.Add(*(q * h(k - m) for m, q in enumerate(self.q) if m)), meaning
        )

    def stable_mean_age(self, growth: Any) -> sp.Expr:
        return sp.Add(*(q / sp.S(growth) ** m for m, q in enumerate(self.q)))

    @cached_property
    def value(self) -> sp.Expr:
        total = sp.Add(*(q * births for q, births in zip(self.q, self.start, strict=True)))
        return self.draft.let("V0", total, "the total reproductive value at the start")

    def matrix(self, t: sp.Expr) -> sp.ImmutableMatrix:
        self.remark("the first row is net fertility, and is not negative while growth is at least lowest_growth")
        q = [*self.q, 0]
        return sp.ImmutableMatrix(
            self.n, self.n, lambda i, j: Call.of("growth", t) * q[j] - q[j + 1] if i == 0 else int(i == j + 1)
        )

    def births(self, t: sp.Expr) -> sp.Expr:
        h = self.response(self.n - 2)
        carried = []
        for s in range(self.n - 1):
            earlier = sp.Add(*(self.q[m] * self.start[m - s] for m in range(s + 1, self.n)))
            if earlier != 0:
                meaning = f"the value at step {s} of those born before the start"
                carried.append(self.draft.let(f"d{s}", earlier, meaning) * h(t - s))
        return self.value * Sum(h(k) * self.grown(t - k), k, 0, t) - sp.Add(*carried)

    def product(self, t: sp.Expr) -> sp.ImmutableMatrix:
        n, q = self.n, self.q
        h = self.response(n - 2 if t.is_Integer else 2 * n - 3)
        first = self.draft.function(
            "H", [u], Sum(h(k) * self.grown(u - k), k, 0, u), "births at step u from one birth at step 0"
        )

        def entry(i: int, j: int) -> sp.Expr:
            step = t - i
            waiting = sp.KroneckerDelta(t, i - j) if 0 < j <= i else 0  # born before the start, and still counted
            if step.is_negative:
                return waiting
            return q[j] * first(step) - sp.Add(*(q[s + j] * h(step - s) for s in range(n - j) if j)) + waiting

        return sp.ImmutableMatrix(n, n, entry)

    def mean_age(self, t: sp.Expr) -> sp.Expr:
        births = self.draft.let("B", self.births(t), "births at step t")
        self.require(births, "!=", 0, "there are births at step t")
        return self.value * self.grown(t) / births

    @cached_property
    def modulus(self) -> sp.Expr:
        return self.name("rho", self.roots.modulus, "the largest modulus of a subordinate root")

    def series(self, t: sp.Expr, power: sp.Expr, past: sp.Expr) -> sp.Expr:
        h, grown = self.response(self.n - 2), self.grown
        self.remark("term k is h(k) over the dominant roots of the last k steps; those before step 1 are all the same")
        if power is sp.oo:
            self.require(
                self.modulus, "<", past, "the series converges: past growth is above every subordinate modulus"
            )
        recent = Sum(h(k) * grown(t - k), k, 0, sp.Min(power, t) if power is not sp.oo else t)
        return (recent + (0 if (t - power).is_nonnegative else Sum(h(k) / past ** (k - t), k, t + 1, power))) / grown(t)

    def lowest_growth(self) -> sp.Expr:
        q = self.q[: max(m for m, value in enumerate(self.q) if value != 0) + 1]
        self.remark("the net fertility of age group m is growth*q(m - 1) - q(m), so there is no upper limit")
        for m, value in enumerate(q[1:], 2):
            self.require(
                0,
                "<",
                value,
                f"age group {m} has a positive reproductive value; otherwise some fertility is negative at any growth",
            )
        return sp.Max(*(q[m] / q[m - 1] for m in range(1, len(q)))) if len(q) > 1 else sp.S.Zero

    def settled(self, value: sp.Expr) -> sp.Expr:
        """The level at which births settle, given the total reproductive value once growth has stopped."""
        self.remark(
            "this is the final level of births over the present one; times b*e0 it is the momentum of the population"
        )
        self.require(self.modulus, "<", 1, "births settle: every subordinate root is less than 1 in modulus")
        return value / self.draft.let("mu_B", self.stable_mean_age(1), "the mean age of the stationary population")

    def stable_before(self, past: sp.Expr) -> sp.Expr:
        self.require(0, "<", past, "past growth is positive")
        return self.draft.let(
            "mu_A", self.stable_mean_age(past), "the mean age of the stable population before the change"
        )
