"""Period fertility and the timing of births (Schoen 2006, chapter 6)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symdemog.language.nodes import Integral, Local, Sum
from symdemog.language.scope import Range
from symdemog.language.traversal import substitute
from symdemog.models.changing.reader import Assumptions, T, X
from symdemog.models.changing.sheet import ChangingModel, Function, Point, Sheet
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.projection import lexis

j, tau = Local("j"), Local("tau")

_SLOW = "the mean age rises by less than a year each year"


@constructor("tempo_adjustment")
class TempoAdjustment(ChangingModel):
    """`totals` lists the period total fertility of each birth order, or is the number of orders.

    `changes` lists the yearly rise in each order's mean age: half of that from the year before to the year after.
    """

    variables = ()
    headline = ("adjusted_total", "tempo_effect")

    def __init__(
        self,
        totals: Any = "n",
        changes: Any = "r",
        *,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._totals = read.entries(totals, "TFR", "the total fertility by order", "<=")
        self._changes = read.entries(changes, "r", "the changes in mean age", length=self._totals.length)
        self._settle(read, assume, values)

    def _orders(self, sheet: Sheet) -> tuple[sp.Expr, sp.Expr]:
        total = sheet.sequence(self._totals, "the period total fertility of each birth order")(j)
        change = sheet.sequence(self._changes, "the yearly rise in the mean age at each birth order")(j)
        sheet.throughout(change, "<", 1, _SLOW, Range(j, sp.S.One, self._totals.length, integer=True))
        sheet.remark("a schedule that moves by r a year leaves the share r of a year's births for later years")
        return total, change

    def _cohort(self, at: Point) -> float:
        return sum(map(lexis.shifted_cohort_total, at(self._totals), at(self._changes)))

    def adjusted_total(self) -> Derivation:
        """What total fertility would be if no mean age moved: that of cohorts, if these changes went on."""
        sheet = self._sheet()
        total, change = self._orders(sheet)
        result = Sum(total / (1 - change), j, 1, self._totals.length)
        return sheet.derivation("TFR_star", "adjusted total fertility", result, "following a cohort", self._cohort)

    def tempo_effect(self) -> Derivation:
        """Period total fertility less the adjusted one: negative while births are put off."""
        sheet = self._sheet()
        total, change = self._orders(sheet)
        result = -Sum(total * change / (1 - change), j, 1, self._totals.length)
        return sheet.derivation(
            "effect", "tempo effect", result, "following a cohort",
            lambda at: at(self._totals).sum() - self._cohort(at), size=lambda at: 0.01 * at(self._totals).sum(),
        )  # fmt: skip


@constructor("changing_fertility")
class ChangingFertility(ChangingModel):
    """From any fertility rate in age x and time t, which applies between the two `ages`."""

    variables = ("x", "t")
    headline = ("total_fertility(t)", "adjusted_total(t)", "cohort_fertility(t)")

    def __init__(
        self, rate: Any, ages: Any = (15, 50), *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> None:
        read = self._reader()
        self._rate = read.formula(rate, "the fertility rate", X, T)
        self._ages = read.ages(ages)
        self._settle(read, assume, values)

    def _require_rates(self, sheet: Sheet, time: sp.Expr, *over: Range) -> None:
        """At every age and a time, which may depend on age and on the variables that `over` lists."""
        sheet.throughout(0, "<=", self._f(sheet, time), "fertility is not negative", Range(X, *self._ages), *over)

    def _period(self, sheet: Sheet, time: sp.Expr) -> Function:
        self._require_rates(sheet, time)
        total = sheet.integral(self._f(sheet, T), X, *self._ages)
        return sheet.function("TFR", [T], total, "total fertility: the rates of one time, over all ages")

    def _f(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return sheet.function("f", [X, T], self._rate, "the fertility rate at age x and time t")(X, time)

    def _mean_age(self, sheet: Sheet, time: sp.Expr) -> Function:
        total = self._period(sheet, time)
        sheet.require(0, "<", total(time), "there are births")
        mean = sheet.integral(X * self._f(sheet, T), X, *self._ages) / total(T)
        return sheet.function("MAC", [T], mean, "the mean age of the period's schedule")

    def _cohort(self, sheet: Sheet) -> Function:
        total = sheet.integral(self._f(sheet, tau + X), X, *self._ages)
        return sheet.function("CTFR", [tau], total, "the completed fertility of the cohort born at time tau")

    def _timing(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        self._require_rates(sheet, tau + X, Range(tau, time - self._ages[1], time - self._ages[0]))
        shares = Integral(self._f(sheet, time) / self._cohort(sheet)(time - X), X, *self._ages)
        return sheet.let("TI", shares, "the shares of their own fertility that the cohorts have at this time, summed")

    def _derive(self, name: str, title: str, t: Any, form: Function, compute: Function) -> Derivation:
        sheet = self._sheet()
        time = sheet.time(t, "", (0, 10))

        def numerically(at: Point) -> float:
            return compute(lexis.Fertility(at.function(self._rate, X, T), *at(self._ages)), at(time))

        return sheet.derivation(name, title, form(sheet, time), "quadrature over age and time", numerically)

    def total_fertility(self, t: Any = "t") -> Derivation:
        """Of the rates at time t."""
        return self._derive(
            "total",
            "total fertility",
            t,
            lambda sheet, time: self._period(sheet, time)(time),
            lexis.Fertility.period_total,
        )

    def mean_age(self, t: Any = "t") -> Derivation:
        """Of the schedule at time t."""
        return self._derive(
            "mean", "mean age of childbearing", t, lambda sheet, time: self._mean_age(sheet, time)(time),
            lexis.Fertility.mean_age,
        )  # fmt: skip

    def adjusted_total(self, t: Any = "t") -> Derivation:
        """Bongaarts and Feeney's, for one birth order: total fertility over 1 less the pace of the mean age."""

        def form(sheet: Sheet, time: sp.Expr) -> sp.Expr:
            pace = substitute(sheet.slope(self._mean_age(sheet, time)(T)), {T: time})
            sheet.require(pace, "<", 1, _SLOW)
            return self._period(sheet, time)(time) / (1 - pace)

        return self._derive("TFR_star", "adjusted total fertility", t, form, lexis.Fertility.adjusted_total)

    def cohort_fertility(self, t: Any = "t") -> Derivation:
        """The completed fertility of those born at time t."""

        def form(sheet: Sheet, time: sp.Expr) -> sp.Expr:
            self._require_rates(sheet, time + X)
            return self._cohort(sheet)(time)

        return self._derive("total", "cohort fertility", t, form, lexis.Fertility.cohort_total)

    def timing_index(self, t: Any = "t") -> Derivation:
        """Above 1 if cohorts have more than their due of births at time t (Schoen 2006, 6.8)."""
        return self._derive("TI", "timing index", t, self._timing, lexis.Fertility.timing_index)

    def average_cohort_fertility(self, t: Any = "t") -> Derivation:
        """Total fertility over the timing index: a mean of the cohorts' completed fertility (Schoen 2006, 6.9)."""
        return self._derive(
            "ACF", "average cohort fertility", t,
            lambda sheet, time: self._period(sheet, time)(time) / self._timing(sheet, time),
            lambda fertility, time: fertility.period_total(time) / fertility.timing_index(time),
        )  # fmt: skip
