"""The metastable and hyperstable models in continuous age and time (Schoen 2006, sections 7.3.2 and 7.5.1)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from symdemog.language.nodes import Integral, Local
from symdemog.language.scope import Range
from symdemog.language.traversal import substitute
from symdemog.models.changing.reader import Assumptions, T, X
from symdemog.models.changing.sheet import ChangingModel, Function, Point, Sheet
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.projection import differences, lexis
from symdemog.projection.curves import OfAge

_ROUTE = "quadrature of the renewal equation"


class ContinuousShares(ChangingModel):
    """Each age bears the same share of the births at all times."""

    variables = ("x", "t")
    headline = ("births(t)", "net_reproductive_rate(t)", "intrinsic_rate(t)")
    _ages: tuple[sp.Expr, sp.Expr]

    def _maternity(self, sheet: Sheet, time: sp.Expr) -> Function:
        """Net maternity at a time, by age."""
        raise NotImplementedError

    def _births(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _growth(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _shares(self, sheet: Sheet) -> Function:
        raise NotImplementedError

    def _surface(self, at: Point) -> lexis.Fertility:
        raise NotImplementedError

    def _history(self, at: Point) -> OfAge:
        """Births by time, for the renewal equation to work on."""
        raise NotImplementedError

    def _intrinsic(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return self._lotka(sheet, "r", self._maternity(sheet, time)(X), "Lotka's equation for the rates of this time")

    def _lotka(self, sheet: Sheet, name: str, maternity: sp.Expr, meaning: str) -> sp.Expr:
        def residual(rate: Local) -> sp.Expr:
            return Integral(sp.exp(-rate * X) * maternity, X, *self._ages) - 1

        return sheet.once(name, lambda: sheet.draft.solve(name, residual, meaning, form="continuous"))

    def _schedule(self, sheet: Sheet, name: str, body: sp.Expr, meaning: str) -> Function:
        schedule = sheet.function(name, [X], body, meaning)
        sheet.throughout(0, "<=", schedule(X), "net maternity is not negative", Range(X, *self._ages))
        return schedule

    def _derive(self, name: str, title: str, t: Any, form: Function, compute: Function, size: float = 0) -> Derivation:
        sheet = self._sheet()
        time = sheet.time(t, "")
        result = form(sheet, time)
        return sheet.derivation(name, title, result, _ROUTE, lambda at: compute(at, at(time)), size=lambda at: size)

    def _renewed(self, at: Point, time: float) -> float:
        return self._surface(at).renewed(self._history(at), time)

    def net_maternity(self, age: Any = "x", t: Any = "t") -> Derivation:
        """Survival times fertility, at an age of childbearing."""
        sheet = self._sheet()
        reached, time = sheet.read.number(age, "the age", typical=(20, 35)), sheet.time(t, "")
        for gap in (reached - self._ages[0], self._ages[1] - reached):
            sheet.require(0, "<=", gap, "the age is one of childbearing")
        return sheet.derivation(
            "maternity", "net maternity", self._maternity(sheet, time)(reached), "direct construction",
            lambda at: self._surface(at).rate(at(reached), at(time)),
        )  # fmt: skip

    def births(self, t: Any = "t") -> Derivation:
        """The births at time t."""
        return self._derive("B", "births", t, self._births, self._renewed)

    def birth_growth(self, t: Any = "t") -> Derivation:
        """The growth rate of births at time t. Under fixed mortality, age x grows as births did at time t - x."""

        def compute(at: Point, time: float) -> Any:
            surface, history = self._surface(at), self._history(at)
            return differences.derivative(lambda now: np.log(surface.renewed(history, now)), time, 20.0)

        return self._derive("growth", "growth rate of births", t, self._growth, compute, size=0.01)

    def intrinsic_rate(self, t: Any = "t") -> Derivation:
        """The growth rate that would follow if the rates of time t stayed."""
        return self._derive(
            "r", "intrinsic rate", t, self._intrinsic, lambda at, time: self._surface(at).growth(time), size=0.001
        )

    def net_reproductive_rate(self, t: Any = "t") -> Derivation:
        """Of the rates at time t."""
        return self._derive(
            "R", "period net reproductive rate", t,
            lambda sheet, time: Integral(self._maternity(sheet, time)(X), X, *self._ages),
            lambda at, time: self._surface(at).period_total(time),
        )  # fmt: skip

    def mean_age(self) -> Derivation:
        """Of mothers, which is the same at all times."""
        sheet = self._sheet()

        def compute(at: Point, time: float = 7.0) -> float:
            return self._surface(at).renewed(self._history(at), time, lambda age: age) / self._renewed(at, time)

        result = sheet.integral(X * self._shares(sheet)(X), X, *self._ages)
        return sheet.derivation("mu", "mean age of mothers", result, _ROUTE, compute)


@constructor("continuous_metastable")
class ContinuousMetastable(ContinuousShares):
    """Net maternity is `maternity`, a formula in age x, times exp(h*x*t). There is one birth at time 0."""

    def __init__(
        self,
        maternity: Any,
        h: Any = "h",
        ages: Any = (15, 50),
        *,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._initial = read.formula(maternity, "the net maternity", X)
        self._h = read.number(read.unshared(h, "h", "the pace"), "the pace h", typical=(-5e-4, 2e-4))
        self._ages = read.ages(ages)
        self._settle(read, assume, values)

    def _phi(self, sheet: Sheet) -> Function:
        return self._schedule(sheet, "phi", self._initial, "net maternity at time 0")

    def _maternity(self, sheet: Sheet, time: sp.Expr) -> Function:
        return lambda age: self._phi(sheet)(age) * sp.exp(self._h * age * time)

    def _rho(self, sheet: Sheet) -> sp.Expr:
        meaning = "put exp(rho t + h t**2/2) into the renewal equation, and time drops out; rho is Schoen's r + s"
        return self._lotka(sheet, "rho", self._phi(sheet)(X) * sp.exp(self._h * X**2 / 2), meaning)

    def _births(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return sp.exp(self._rho(sheet) * time + self._h * time**2 / 2)

    def _growth(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return self._rho(sheet) + self._h * time

    def _intrinsic(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return (
            self._lotka(sheet, "r0", self._phi(sheet)(X), "Lotka's equation for the rates of time 0") + self._h * time
        )

    def _shares(self, sheet: Sheet) -> Function:
        share = self._phi(sheet)(X) * sp.exp(self._h * X**2 / 2 - self._rho(sheet) * X)
        return sheet.function("p", [X], share, "the share of births that age x bears")

    def _surface(self, at: Point) -> lexis.Fertility:
        initial, h = at.function(self._initial, X), at(self._h)
        return lexis.Fertility(lambda age, time: initial(age) * np.exp(h * age * time), *at(self._ages))

    def _history(self, at: Point) -> OfAge:
        """Fitted to the renewal equation at time 0 alone, so that it is tested at any other time."""
        h = at(self._h)
        slope = self._surface(at).growth(0.0, h)
        return lambda time: np.exp((slope + h * time / 2) * time)


@constructor("continuous_hyperstable")
class ContinuousHyperstable(ContinuousShares):
    """The net maternity that yields any `births`, a formula in the time t.

    `shares` is the density of births by the age x of the mother. It is scaled to integrate to 1.
    """

    def __init__(
        self,
        shares: Any,
        births: Any,
        ages: Any = (15, 50),
        *,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._pattern = read.formula(shares, "the shares", X)
        self._trajectory = read.formula(births, "the births", T)
        self._ages = read.ages(ages)
        self._settle(read, assume, values)

    def _g(self, sheet: Sheet, time: sp.Expr) -> Function:
        g = sheet.function("g", [T], self._trajectory, "the chosen trajectory of births")
        sheet.throughout(0, "<", g(T), "births are positive", Range(T, time - self._ages[1], time))
        return g

    def _shares(self, sheet: Sheet) -> Function:
        f = self._schedule(sheet, "f", self._pattern, "the age pattern of births")
        total = sheet.let("total", sheet.integral(f(X), X, *self._ages), "the total, so that the shares integrate to 1")
        sheet.require(0, "<", total, "some age bears children")
        return sheet.function("p", [X], f(X) / total, "the share of births that age x bears")

    def _maternity(self, sheet: Sheet, time: sp.Expr) -> Function:
        p, g = self._shares(sheet), self._g(sheet, time)
        return sheet.function(
            "phi", [X], p(X) * g(time) / g(time - X), "the births due from age x, for each one born then"
        )

    def _births(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return self._g(sheet, time)(time)

    def _growth(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        g = self._g(sheet, time)
        return substitute(sheet.slope(g(T)), {T: time}) / g(time)

    def _surface(self, at: Point) -> lexis.Fertility:
        return lexis.hyperstable(at.function(self._pattern, X), self._history(at), *at(self._ages))

    def _history(self, at: Point) -> OfAge:
        return at.function(self._trajectory, T)
