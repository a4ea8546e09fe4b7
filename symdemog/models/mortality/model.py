"""Mortality in continuous age, from any hazard."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError, UnsupportedError
from symdemog.language.differentiation import differentiate
from symdemog.language.draft import Draft
from symdemog.language.nodes import Integral
from symdemog.language.printing import to_text
from symdemog.language.scope import Condition
from symdemog.language.traversal import fresh_local
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation
from symdemog.models.model import Model, constructor
from symdemog.models.mortality import sampling, schedules, shapes
from symdemog.models.mortality.integration import integrate
from symdemog.models.mortality.schedules import AGE, Given, at, constant, merged
from symdemog.models.mortality.survival import ZERO, Survival
from symdemog.models.mortality.working import AgeWorking, choice, derive
from symdemog.projection import cohorts
from symdemog.projection.cohorts import Cohort
from symdemog.projection.curves import Curve

_QUADRATURE = "quadrature of the hazard"
_DIFFERENCES = f"finite differences of {_QUADRATURE}"


@constructor("mortality")
class Mortality(Model):
    """The hazard is a number, or a formula in age x whose other symbols are the parameters.

    `values` are used where no others are given. A pole, as in 1/(w - x), is the age by which all have died.
    """

    headline = ("survivorship", "life_expectancy", "entropy", "modal_age")

    def __init__(
        self, hazard: Any, *, assume: str | Sequence[str] | None = None, values: Mapping[str, Any] | None = None
    ) -> None:
        self._hazard = hazard_of(hazard).assuming(assume, values)

    def __repr__(self) -> str:
        return f"<Mortality with hazard {to_text(self._hazard.expr)}>"

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self._hazard.scope.parameters)

    # The named laws

    @staticmethod
    @constructor("constant_hazard")
    def constant(mu: Any = "mu") -> Mortality:
        return _law(lambda mu: mu, constant(mu, "the hazard", "<"))

    @staticmethod
    @constructor("gompertz")
    def gompertz(a: Any = "a", b: Any = "b") -> Mortality:
        """a exp(b x)."""
        return _law(lambda a, b: a * sp.exp(b * AGE), *_senescence(a, b))

    @staticmethod
    @constructor("makeham")
    def makeham(a: Any = "a", b: Any = "b", c: Any = "c") -> Mortality:
        """a exp(b x) + c."""
        return _law(lambda a, b, c: a * sp.exp(b * AGE) + c, *_senescence(a, b), _background(c))

    @staticmethod
    @constructor("weibull")
    def weibull(k: Any = "k", s: Any = "s") -> Mortality:
        """Shape k and scale s: survivorship is exp(-(x/s)**k)."""
        shape, scale = constant(k, "the shape", "<"), constant(s, "the scale", "<")
        return _law(lambda k, s: k / s * (AGE / s) ** (k - 1), shape, scale)

    @staticmethod
    @constructor("siler")
    def siler(a1: Any = "a1", b1: Any = "b1", c: Any = "c", a2: Any = "a2", b2: Any = "b2") -> Mortality:
        """a1 exp(-b1 x) + c + a2 exp(b2 x)."""
        childhood = constant(a1, "the hazard of infancy", "<="), constant(b1, "the rate of maturing", "<")
        return _law(
            lambda a1, b1, c, a2, b2: a1 * sp.exp(-b1 * AGE) + c + a2 * sp.exp(b2 * AGE),
            *childhood,
            _background(c),
            *_senescence(a2, b2),
        )

    @staticmethod
    @constructor("from_survivorship")
    def from_survivorship(survivorship: Any) -> Mortality:
        """From a smooth formula in x for the survivors at every age, with any radix."""
        given = schedules.schedule(survivorship, "survivorship")
        if shapes.has_corners(given.expr) or given.expr == 0:
            raise InputError("survivorship must be positive at birth and smooth; for one in pieces, give the hazard")
        draft = Draft(given.scope)
        hazard = -differentiate(draft, given.expr, AGE) / given.expr
        return Mortality(Given(draft.scope(), shapes.collected(sp.powsimp(sp.factor_terms(hazard), combine="exp"))))

    # Other models made from this one

    @constructor("gamma_frailty")
    def gamma_frailty(self, variance: Any = "v") -> Mortality:
        """The cohort whose members have this hazard times a frailty, gamma distributed at birth with mean 1."""
        scope, (baseline, v) = merged(hazard_of(self), self._new(variance, "the variance of frailty", "<="))
        if shapes.last_age(baseline) is not sp.oo:
            raise UnsupportedError("gamma frailty needs a baseline hazard that is finite at every age")
        cumulative = integrate(AgeWorking(scope, closed=False), baseline, 0, AGE, (ZERO, sp.oo))
        if cumulative.has(Integral, sp.Min, sp.Max):
            t = fresh_local("u", baseline)
            cumulative = Integral(at(baseline, t), t, 0, AGE)
        return Mortality(Given(scope, baseline / (1 + v * cumulative)))

    @constructor("proportional_change")
    def proportional_change(self, delta: Any = "delta") -> Mortality:
        """The hazard times 1 + delta."""
        change = self._new(delta, "the change")
        change = change.requiring(Condition(sp.S.NegativeOne, "<=", change.expr, meaning="the hazard is not negative"))
        return _law(lambda hazard, delta: (1 + delta) * hazard, hazard_of(self), change)

    @constructor("additive_change")
    def additive_change(self, delta: Any = "delta") -> Mortality:
        """The hazard plus delta."""
        return _law(sp.Add, hazard_of(self), self._new(delta, "the change"))

    @constructor("with_cause")
    def with_cause(self, cause: Any) -> Mortality:
        """With an independent competing risk: another Mortality, or its hazard."""
        return _law(sp.Add, hazard_of(self), hazard_of(cause, "the cause"))

    @constructor("without_cause")
    def without_cause(self, cause: Any) -> Mortality:
        """With an independent cause deleted, whose hazard is part of this one."""
        return _law(lambda whole, part: shapes.collected(whole - part), hazard_of(self), hazard_of(cause, "the cause"))

    def _new(self, value: Any, what: str, sign: str | None = None) -> Given:
        if isinstance(value, str) and value in ("v", "delta") and value in Mortality(self).parameters:
            raise InputError(f"the hazard already has a parameter {value}; give {what} another name")
        return constant(value, what, sign)

    # Quantities

    def hazard(self, age: Any = "x") -> Derivation:
        return self._of_age("mu_x", "hazard", age, lambda life, x: life.hazard(x), _rate_of_loss)

    def survivorship(self, age: Any = "x") -> Derivation:
        """The chance of living from birth to an age."""
        build, compute = lambda life, x: life.survivorship(x), Cohort.survival
        return self._of_age("l_x", "survivorship", age, build, compute, alive=False)

    def life_expectancy(self, age: Any = 0) -> Derivation:
        """The years left, on average, to those alive at an age."""
        return self._of_survivors("e_x", "life expectancy", age, Survival.expectancy, Cohort.life_expectancy)

    def variance(self, age: Any = 0) -> Derivation:
        """Of the age at death, among those alive at an age."""
        return self._of_survivors("variance", "variance of the age at death", age, Survival.variance, cohorts.variance)

    def life_disparity(self, age: Any = 0) -> Derivation:
        """e-dagger: the life expectancy that is lost at death, on average, by those alive at an age."""
        return self._of_survivors("e_dagger", "life disparity", age, Survival.disparity, cohorts.life_disparity)

    def entropy(self, age: Any = 0) -> Derivation:
        """Keyfitz's entropy: the share of life expectancy lost for each share by which the hazard rises."""

        def elasticity(cohort: Cohort) -> float:
            return -cohorts.gain_from_adding(cohort, cohort.hazard) / cohort.life_expectancy()

        return self._of_survivors(
            "entropy", "entropy of the life table", age, Survival.entropy, elasticity, _DIFFERENCES
        )

    def modal_age(self) -> Derivation:
        """The last age at which deaths peak, so not infancy; 0 if they fall from birth on."""
        route = self._route("the peak of tabulated deaths", lambda v: cohorts.modal_age(self._cohort(v)))
        return derive("M", "modal age at death", [self._hazard], lambda work, mu: Survival(work, mu).mode(), route)

    def sensitivity(self, age: Any = "x") -> Derivation:
        """The change in life expectancy at birth for each unit of hazard times age added at one age."""

        def build(life: Survival, x: sp.Expr) -> sp.Expr:
            life.work.remark("each extra death at an age loses the life expectancy at that age")
            return -life.survivorship(x) * life.expectancy(x)

        title = "sensitivity of life expectancy to the hazard at one age"
        return self._of_age("de0_dmu", title, age, build, cohorts.gain_from_shock, _DIFFERENCES)

    def response(self, change: str = "proportional") -> Derivation:
        """The slope of life expectancy at birth by delta at 0, for a "proportional" or an "additive" change."""
        additive = choice(change, "the change", ("proportional", "additive")) == "additive"

        def build(life: Survival, birth: sp.Expr) -> sp.Expr:
            if not additive:
                life.work.remark("a hazard times 1 + delta raises survivorship to the power 1 + delta")
                return -life.disparity(birth)
            life.work.remark("a hazard plus delta multiplies survivorship by exp(-delta x)")
            life.law.require_finite(ZERO, 1)
            spread = life.law.variance(birth, life.expectancy)
            return -life.years(birth, lambda t: t) if spread is None else -(spread + life.expectancy() ** 2) / 2

        def compute(cohort: Cohort) -> float:
            if not additive:
                return cohorts.gain_from_adding(cohort, cohort.hazard)
            years = 10 * cohort.life_expectancy()
            return years * cohorts.gain_from_adding(cohort, lambda _: 1 / years)

        title = f"response of life expectancy to {'an additive' if additive else 'a proportional'} change"
        return self._of_survivors("de0_ddelta", title, 0, build, compute, _DIFFERENCES)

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

        route = self._route(_QUADRATURE, compute, [part], [(limit, 60)])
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

        route = self._route(_DIFFERENCES, compute, [part])
        return derive("entropy_c", "entropy of the cause", [self._hazard, part], build, route)

    def deletion_gain(self, cause: Any) -> Derivation:
        """The years of life expectancy at birth that deleting an independent cause would add."""
        part = hazard_of(cause, "the cause")

        def build(work: AgeWorking, whole: sp.Expr, hazard: sp.Expr) -> sp.Expr:
            life = _split(work, whole, hazard)
            rest = Survival(work, shapes.collected(whole - hazard), "_d", ", without the cause")
            return rest.expectancy() - life.expectancy()

        def compute(values: Values) -> float:
            return self.without_cause(part)._cohort(values).life_expectancy() - self._cohort(values).life_expectancy()

        route = replace(self._route(_QUADRATURE, compute, [part]), size=self._years)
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
            ahead = [first.survivorship(x) * (second.expectancy(x) - first.expectancy(x)) if x != 0 else
                     second.expectancy() - first.expectancy() for x in (low, high) if x != first.last_age]  # fmt: skip
            return ahead[0] - sum(ahead[1:])

        def compute(first: Cohort, second: Cohort, low: float, high: float) -> float:
            return cohorts.spliced_expectancy(first, second, low) - cohorts.spliced_expectancy(first, second, high)

        return self._decomposition("Arriaga", other, start, end, build, compute)

    def _decomposition(
        self, author: str, other: Any, start: Any, end: Any, form: Callable[..., Any], compute: Callable[..., float]
    ) -> Derivation:
        second = Mortality(other)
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
            return compute(self._cohort(values), second._cohort(values), low.number(values), high.number(values))

        route = self._route("replacing the hazard age by age", replacing, [second._hazard], [(low, 30), (high, 60)])
        given = [self._hazard, second._hazard, low, high]
        title = f"contribution to the gap in life expectancy, after {author}"
        return derive("contribution", title, given, build, replace(route, size=self._years))

    def _cohort(self, values: Values) -> Cohort:
        return cohort_of(self._hazard, values)

    def _years(self, values: Values) -> float:
        """What a difference of life expectancies is measured against."""
        return self._cohort(values).life_expectancy() / 100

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
        method: str = _QUADRATURE,
        alive: bool = True,
    ) -> Derivation:
        given = schedules.age(age)

        def build(work: AgeWorking, hazard: sp.Expr, x: sp.Expr) -> sp.Expr:
            life = Survival(work, hazard)
            if alive:
                life.require_alive(x)
            return form(life, x)

        route = self._route(method, lambda v: compute(self._cohort(v), given.number(v)), ages=[(given, 50)])
        return derive(name, title, [self._hazard, given], build, route)

    def _of_survivors(
        self,
        name: str,
        title: str,
        age: Any,
        form: Callable[[Survival, sp.Expr], sp.Expr],
        compute: Callable[[Cohort], float],
        method: str = _QUADRATURE,
    ) -> Derivation:
        return self._of_age(name, title, age, form, lambda cohort, x: compute(cohort.at(x)), method)


def hazard_of(value: Any, what: str = "the hazard") -> Given:
    """The hazard of a Mortality, or one that is given as a number or a formula."""
    if isinstance(value, Mortality):
        return value._hazard
    return value if isinstance(value, Given) else schedules.schedule(value, what)


def cohort_of(hazard: Given, values: Values) -> Cohort:
    return Cohort(hazard.function(values), replace(hazard, expr=shapes.last_age(hazard.expr)).number(values))


def _law(hazard: Callable[..., sp.Expr], *parts: Given) -> Mortality:
    scope, expressions = merged(*parts)
    return Mortality(Given(scope, hazard(*expressions)))


def _senescence(a: Any, b: Any) -> tuple[Given, Given]:
    return constant(a, "the level of senescent mortality", "<"), constant(b, "the rate of ageing", "<")


def _background(c: Any) -> Given:
    return constant(c, "the hazard that is the same at every age", "<=")


def _split(work: AgeWorking, whole: sp.Expr, cause: sp.Expr) -> Survival:
    life = Survival(work, whole)
    work.require_not_negative(cause, life.span, "the hazard of the cause")
    work.require_not_negative(shapes.collected(whole - cause), life.span, "the hazard of the other causes")
    return life


def _rate_of_loss(cohort: Cohort, age: float) -> float:
    """The hazard as the route integrates it."""
    return float(Curve.fit(cohort.hazard, [age, min(age + 1, (age + cohort.last_age) / 2)], size=1.0)(np.float64(age)))
