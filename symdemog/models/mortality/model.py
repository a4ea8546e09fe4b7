"""Mortality in continuous age, from any hazard."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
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
from symdemog.models.derivation import Derivation
from symdemog.models.inputs import choice
from symdemog.models.model import constructor
from symdemog.models.mortality import schedules, shapes
from symdemog.models.mortality.base import DIFFERENCES, hazard_of
from symdemog.models.mortality.causes import Causes, without
from symdemog.models.mortality.integration import integrate
from symdemog.models.mortality.schedules import AGE, Given, at, constant, merged
from symdemog.models.mortality.survival import ZERO, Survival
from symdemog.models.mortality.working import AgeWorking, derive
from symdemog.projection import cohorts
from symdemog.projection.cohorts import Cohort
from symdemog.projection.curves import Curve


@constructor("mortality")
class Mortality(Causes):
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
        scope, (baseline, v) = merged(hazard_of(self), _new(self, variance, "the variance of frailty", "<="))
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
        change = _new(self, delta, "the change")
        change = change.requiring(Condition(sp.S.NegativeOne, "<=", change.expr, meaning="the hazard is not negative"))
        return _law(lambda hazard, delta: (1 + delta) * hazard, hazard_of(self), change)

    @constructor("additive_change")
    def additive_change(self, delta: Any = "delta") -> Mortality:
        """The hazard plus delta."""
        return _law(sp.Add, hazard_of(self), _new(self, delta, "the change"))

    @constructor("with_cause")
    def with_cause(self, cause: Any) -> Mortality:
        """With an independent competing risk: another Mortality, or its hazard."""
        return _law(sp.Add, hazard_of(self), hazard_of(cause, "the cause"))

    @constructor("without_cause")
    def without_cause(self, cause: Any) -> Mortality:
        """With an independent cause deleted, whose hazard is part of this one."""
        return Mortality(without(hazard_of(self), hazard_of(cause, "the cause")))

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
            "entropy", "entropy of the life table", age, Survival.entropy, elasticity, DIFFERENCES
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
        return self._of_age("de0_dmu", title, age, build, cohorts.gain_from_shock, DIFFERENCES)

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
        return self._of_survivors("de0_ddelta", title, 0, build, compute, DIFFERENCES)


def _law(hazard: Callable[..., sp.Expr], *parts: Given) -> Mortality:
    scope, expressions = merged(*parts)
    return Mortality(Given(scope, hazard(*expressions)))


def _new(baseline: Any, value: Any, what: str, sign: str | None = None) -> Given:
    """A default name must not fall together with one of the baseline's by chance."""
    if isinstance(value, str) and value in ("v", "delta") and value in Mortality(baseline).parameters:
        raise InputError(f"the hazard already has a parameter {value}; give {what} another name")
    return constant(value, what, sign)


def _senescence(a: Any, b: Any) -> tuple[Given, Given]:
    return constant(a, "the level of senescent mortality", "<"), constant(b, "the rate of ageing", "<")


def _background(c: Any) -> Given:
    return constant(c, "the hazard that is the same at every age", "<=")


def _rate_of_loss(cohort: Cohort, age: float) -> float:
    """The hazard as the route integrates it."""
    return float(Curve.fit(cohort.hazard, [age, min(age + 1, (age + cohort.last_age) / 2)], size=1.0)(np.float64(age)))
