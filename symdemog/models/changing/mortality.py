"""Mortality that changes over time, in a population with one birth a year (Schoen 2006, chapter 5)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symdemog.errors import InputError
from symdemog.language.nodes import Integral, Local
from symdemog.language.scope import Range
from symdemog.language.traversal import rewrite, substitute
from symdemog.models.changing.primitives import definite, slope
from symdemog.models.changing.reader import Assumptions, Reader, T, X
from symdemog.models.changing.sheet import ChangingModel, Function, Point, Sheet, until
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.models.mortality.model import Mortality, hazard_of
from symdemog.models.mortality.schedules import Given
from symdemog.projection.lexis import Wedge, shifting

s, tau = Local("s"), Local("tau")

_ROUTE = "quadrature along each cohort"


class WedgeModel(ChangingModel):
    variables = ("x", "t")
    headline = ("cal(t)", "period_life_expectancy(t)", "cohort_life_expectancy(t)")

    def _wedge(self, at: Point) -> Wedge:
        raise NotImplementedError

    def _time(self, sheet: Sheet, t: Any) -> sp.Expr:
        raise NotImplementedError

    def _cal(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _period(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _cohort(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _deaths(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _age_at_death(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def _derive(self, name: str, title: str, t: Any, form: Function, compute: Function, size: float = 0) -> Derivation:
        def derive(sheet: Sheet) -> Derivation:
            time = self._time(sheet, t)
            result = form(sheet, time)
            return sheet.derivation(
                name, title, result, _ROUTE, lambda at: compute(self._wedge(at), at(time)), size=lambda at: size
            )

        return self._with_fallback(derive)

    def cal(self, t: Any = "t") -> Derivation:
        """The cross-sectional average length of life: the size of the population at time t."""
        return self._derive("CAL", "cross-sectional average length of life", t, self._cal, Wedge.count)

    def period_life_expectancy(self, t: Any = "t") -> Derivation:
        """At birth, under the rates of time t."""
        return self._derive(
            "e0", "period life expectancy", t, self._period, lambda wedge, time: wedge.period(time).life_expectancy()
        )

    def cohort_life_expectancy(self, t: Any = "t") -> Derivation:
        """At birth, of those born at time t."""
        return self._derive(
            "ec", "cohort life expectancy", t, self._cohort, lambda wedge, time: wedge.cohort(time).life_expectancy()
        )

    def gap(self, t: Any = "t") -> Derivation:
        """Cohort less period life expectancy."""
        return self._derive(
            "gap", "gap between cohort and period life expectancy", t,
            lambda sheet, time: self._cohort(sheet, time) - self._period(sheet, time),
            lambda wedge, time: wedge.cohort(time).life_expectancy() - wedge.period(time).life_expectancy(), size=1,
        )  # fmt: skip

    def momentum(self, t: Any = "t") -> Derivation:
        """The factor by which the population would still grow if the rates of time t stayed."""
        return self._derive(
            "Omega", "mortality momentum", t, lambda sheet, time: self._period(sheet, time) / self._cal(sheet, time),
            lambda wedge, time: wedge.period(time).life_expectancy() / wedge.count(time),
        )  # fmt: skip

    def deaths(self, t: Any = "t") -> Derivation:
        """For each birth, at time t."""
        return self._derive("D", "deaths per birth", t, self._deaths, Wedge.deaths)

    def mean_age_at_death(self, t: Any = "t") -> Derivation:
        """Of the deaths at time t."""
        return self._derive("Y", "mean age at death", t, self._age_at_death, Wedge.mean_age_at_death)


@constructor("changing_mortality")
class ChangingMortality(WedgeModel):
    """From any hazard in age x and time t, which must hold for all the past that the living have seen."""

    def __init__(self, hazard: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None) -> None:
        read = self._reader()
        self._hazard = read.formula(hazard, "the hazard", X, T)
        self._settle(read, assume, values)

    def period(self, t: Any = "t") -> Mortality:
        """The life table of the rates of time t."""
        sheet = self._sheet()
        return _table(sheet, substitute(self._hazard, {T: self._time(sheet, t)}))

    def cohort(self, t: Any = "t") -> Mortality:
        """The life table of those born at time t."""
        sheet = self._sheet()
        return _table(sheet, substitute(self._hazard, {T: self._time(sheet, t) + X}))

    def _wedge(self, at: Point) -> Wedge:
        return Wedge(at.function(self._hazard, X, T))

    def _time(self, sheet: Sheet, t: Any) -> sp.Expr:
        time = sheet.time(t, "", (0, 10))
        if sp.Symbol("x") in time.free_symbols:
            raise InputError("the time cannot depend on x, which stands for age")
        return time

    def _mu(self, sheet: Sheet, until: sp.Expr) -> Function:
        mu = sheet.function("mu", [X, T], self._hazard, "the hazard at age x and time t")
        varying = [factor for factor in sp.Mul.make_args(self._hazard) if not isinstance(factor, sp.exp)]
        spans = Range(X, sp.S.Zero), Range(T, upper=until)
        sheet.throughout(0, "<=", sp.Mul(*varying), "the hazard is not negative", *spans)
        return mu

    def _survivors(self, sheet: Sheet, until: sp.Expr) -> Function:
        along = self._mu(sheet, until)(s, tau + s)
        passed = Integral(along, s, 0, X) if sheet.general else sheet.integral(along, s, 0, X)
        for divisor in sorted(_divisors(passed), key=sp.default_sort_key):
            sheet.require(0, "!=", divisor, "the closed form of the cumulative hazard holds")
            sheet.has_fallback = True
        return sheet.function("l", [X, tau], sp.exp(-passed), "survival to age x of the cohort born at time tau")

    def _count(self, sheet: Sheet, time: sp.Expr, weight: sp.Expr = sp.S.One) -> sp.Expr:
        return Integral(weight * self._survivors(sheet, time)(X, time - X), X, 0, sp.oo)

    def _cal(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return sheet.let("CAL", self._count(sheet, time), "the survivors of all cohorts at this time")

    def _period(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return life_expectancy(sheet, substitute(self._hazard, {T: time}), "period")

    def _cohort(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return life_expectancy(sheet, substitute(self._hazard, {T: time + X}), "cohort")

    def _deaths(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return sheet.let("D", self._count(sheet, time, self._mu(sheet, time)(X, time)), "the deaths at this time")

    def _age_at_death(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return self._count(sheet, time, X * self._mu(sheet, time)(X, time)) / self._deaths(sheet, time)

    def _acle(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        years = Integral(self._survivors(sheet, sp.oo)(X, tau), X, 0, sp.oo)
        ec = sheet.function("ec", [tau], years, "life expectancy of the cohort born at time tau")
        return self._count(sheet, time, ec(time - X)) / self._cal(sheet, time)

    def acle(self, t: Any = "t") -> Derivation:
        """Average cohort life expectancy: of the cohorts alive at time t, each weighted by its survivors."""
        return self._derive(
            "ACLE", "average cohort life expectancy", t, self._acle, Wedge.average_cohort_life_expectancy
        )


def _divisors(expression: sp.Expr) -> set[sp.Expr]:
    """Those that are the same at every age and time, and may be zero."""
    bases = {power.base for power in expression.atoms(sp.Pow) if power.exp.is_negative}
    return {base for base in bases if base.free_symbols and not base.has(Local)}


def _table(sheet: Sheet, hazard: sp.Expr) -> Mortality:
    return Mortality(Given(sheet.draft.scope(), _gathered(hazard)))


def _gathered(hazard: sp.Expr) -> sp.Expr:
    """With each exponent that is linear in age written as p + q*x, so that its law is plain to see."""

    def rule(node: Any) -> Any:
        rate = slope(node.args[0], X) if isinstance(node, sp.exp) else None
        return None if rate is None else sp.exp(sp.expand_mul(substitute(node.args[0], {X: 0})) + rate * X)

    return rewrite(hazard, rule)


def life_expectancy(sheet: Sheet, hazard: sp.Expr, label: str) -> sp.Expr:
    """By the closed form of the hazard's law, where it has one."""
    return sheet.once(label, lambda: sheet.include(_table(sheet, hazard).life_expectancy().formula, label))


@constructor("shifting_mortality")
class ShiftingMortality(WedgeModel):
    """Bongaarts and Feeney's model: the population at time t is the survivorship of `baseline`, older by `shift`.

    The baseline is a Mortality or a hazard in age x, and the shift a formula in t. Nobody dies below that age, and
    above it the hazard is (1 - shift') times the baseline's. Before time 0 the shift stood still.
    """

    def __init__(
        self, baseline: Any, shift: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> None:
        read, given = self._reader(), hazard_of(baseline, "the baseline")
        self._baseline = read.adopted(given.scope, given.expr, "the baseline")
        self._shift = read.formula(shift, "the shift", T)
        self._settle(read, assume, values)

    @staticmethod
    @constructor("shifting_gompertz")
    def gompertz(
        a: Any, b: Any, delay: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> ShiftingMortality:
        """From the shift of the rates: after time 0 the hazard is a*exp(b*(x - delay)), with `delay` a formula in t.

        The population's shift F solves F' = 1 - exp(b*(F - delay)), which is linear in exp(-b*F).
        """
        read, t = Reader(X, T), sp.Symbol("t")
        rate = read.number(b, "the rate of ageing", "<")
        pull = sp.exp(sp.expand_mul(rate * (s - substitute(read.formula(delay, "the delay", T), {T: s}))))
        gained = definite(pull, s, 0, t) or Integral(pull, s, 0, t)
        shift = t - sp.log(1 + rate * gained) / rate
        return ShiftingMortality(Mortality.gompertz(a, b), shift, assume=assume, values=values)

    def _time(self, sheet: Sheet, t: Any) -> sp.Expr:
        return sheet.time(t)

    def _F(self, sheet: Sheet, span: Range) -> tuple[Function, Function]:
        """The shift and its pace."""
        F = sheet.function("F", [T], self._shift, "the years by which the population's survival curve has moved")
        pace = sheet.slope(F(T))
        sheet.throughout(0, "<=", F(T), "the shift is not negative", span)
        sheet.throughout(pace, "<", 1, "the shift is slower than ageing, so that the hazard is positive", span)
        return F, lambda time: substitute(pace, {T: time})

    def _wedge(self, at: Point) -> Wedge:
        sheet = self._sheet()
        pace = sheet.inlined(sheet.slope(self._shift))
        return shifting(at.function(self._baseline, X), at.function(self._shift, T), at.function(pace, T))

    def _base(self, sheet: Sheet) -> sp.Expr:
        return life_expectancy(sheet, self._baseline, "baseline")

    def _cal(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        F = self._F(sheet, until(time))[0]
        return sheet.let("CAL", F(time) + self._base(sheet), "all live through the shift, and then as in the baseline")

    def _period(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        F, deaths = self._F(sheet, until(time))[0], self._deaths(sheet, time)
        sheet.remark("past the shift, the period's hazard is the baseline's slowed by the factor 1 - F'")
        return F(time) + life_expectancy(sheet, sheet.inlined(deaths) * self._baseline, "slowed")

    def _cohort(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        F, rate = self._F(sheet, until(sp.oo))[0], slope(self._shift, T)
        if rate is not None:
            sheet.remark("a cohort gains on a steady shift by 1 - F' a year")
            return (F(time) + self._base(sheet)) / (1 - rate)
        meaning = "the age at which the cohort catches up with the shift"
        onset = sheet.draft.solve("x0", lambda age: F(time + age) - age, meaning, lower=sp.S.NegativeOne)
        l = sheet.function("l", [X], sp.exp(-sheet.integral(self._baseline, X, 0, X)), "the baseline's survivorship")
        return onset + Integral(l(X - F(time + X)), X, onset, sp.oo)

    def _deaths(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return 1 - self._F(sheet, until(time))[1](time)

    def _age_at_death(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        sheet.remark("the shift scales the deaths at every age alike, so their mean age is CAL")
        return self._cal(sheet, time)

    def tempo_effect(self, t: Any = "t") -> Derivation:
        """The years by which period life expectancy exceeds CAL."""
        return self._derive(
            "S", "tempo effect", t, lambda sheet, time: self._period(sheet, time) - self._cal(sheet, time),
            lambda wedge, time: wedge.period(time).life_expectancy() - wedge.count(time), size=1,
        )  # fmt: skip
