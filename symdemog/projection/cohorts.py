"""A cohort followed through a hazard, which is integrated numerically. No closed form is known here."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from symdemog.projection import differences
from symdemog.projection.curves import Array, Curve, OfAge

_EXTINCT = 1e6  # a cumulative hazard that no discounting makes up for
_NEGLIGIBLE = 40.0  # in logarithms
_OLDEST = 1e100


@dataclass(frozen=True, eq=False)
class Cohort:
    """Those alive at age `start`. `shock` is an age, and a cumulative hazard that strikes there all at once."""

    hazard: OfAge
    last_age: float = np.inf
    start: float = 0.0
    shock: tuple[float, float] = (0.0, 0.0)

    def at(self, age: float) -> Cohort:
        return replace(self, start=age)

    def cumulative_hazard(self, ages: Any) -> Array:
        curve = self._followed_to(float(np.max(ages)))
        struck = self.shock[1] * (self.start <= self.shock[0]) * (ages > self.shock[0])
        return np.where(ages > curve.edges[-1], np.inf, curve.running(ages) + struck)

    def survival(self, ages: Any, rate: float = 0.0) -> Array:
        """Discounted at `rate` since the start."""
        return np.exp(-self.cumulative_hazard(ages) - rate * (ages - self.start))

    def horizon(self, rate: float = 0.0, power: int = 0) -> float:
        """An age past which discounted survival, times a power of age, adds nothing to an integral."""
        span, most = 1.0, -np.inf
        while span < _OLDEST:
            if self.start + span >= self._end:
                return self._end
            size = (1 + power) * np.log(span) - rate * span - self.cumulative_hazard(self.start + span)
            if size < most - _NEGLIGIBLE or size == -np.inf:
                return self.start + span
            span, most = 2 * span, max(most, size)
        raise ArithmeticError("the cohort does not die out fast enough")

    def exposure(self, weight: OfAge, rate: float = 0.0, span: tuple[float, float] | None = None) -> Curve:
        """Discounted survival times a weight, over a span of ages or over all."""
        low, high = span or (self.start, np.inf)
        high = min(high, self._end) if np.isfinite(high) else max(self.horizon(rate), 2 * low - self.start)
        edges = np.clip([low, high, self.shock[0], *self._followed_to(high).edges], low, high)
        return Curve.fit(lambda ages: _times(self.survival(ages, rate), weight(ages)), edges)

    def life_expectancy(self, rate: float = 0.0) -> float:
        return self.exposure(np.ones_like, rate).total()

    @property
    def _end(self) -> float:
        return self.last_age * (1 - 1e-13)

    @cached_property
    def _known(self) -> list[Curve]:
        """The hazard as far as it has been followed; the one item is replaced as that goes further."""
        return [self._stretch(self.start, self.start + 1)]

    def _stretch(self, low: float, high: float) -> Curve:
        return Curve.fit(self.hazard, np.linspace(low, min(high, self._end), 5), size=1.0)

    def _followed_to(self, age: float) -> Curve:
        curve = self._known[0]
        while (reached := curve.edges[-1]) < min(age, self._end) and curve.running(reached) < _EXTINCT:
            curve = self._known[0] = curve.then(self._stretch(reached, 2 * reached - self.start))
        return curve


def _times(survival: Array, weight: Any) -> Array:
    """Where nobody is left, the weight may have overflowed."""
    return np.where(survival > 0, survival * weight, 0.0)


def slope_at_zero(function: Callable[[float], Any]) -> Array:
    """For a change that is measured in natural units, and may go either way."""
    return differences.derivative(function, 0.0, scale=1.0)


def variance(cohort: Cohort) -> float:
    """Of the ages at which the deaths fall."""
    mean = cohort.start + cohort.life_expectancy()
    if np.isfinite(cohort.last_age):  # deaths may crowd against the last age, so count from there
        below = cohort.exposure(lambda ages: 2 * (ages - mean)).total()
        return (mean - cohort.start) ** 2 + below
    span = (cohort.start, cohort.horizon(power=1))
    return cohort.exposure(lambda ages: (ages - mean) ** 2 * cohort.hazard(ages), span=span).total()


def life_disparity(cohort: Cohort) -> float:
    """The life expectancy that is lost at death, on average: a year at some age is lost to each earlier death."""
    return cohort.exposure(cohort.cumulative_hazard).total()


def modal_age(cohort: Cohort) -> float:
    """The last peak in a table of deaths by age, refined to where their slope is zero."""
    from scipy.optimize import brentq

    deaths = cohort.exposure(cohort.hazard)
    ages, masses = deaths.rule()
    ages = ages[np.abs(masses) > 1e-13]
    rising = np.flatnonzero(deaths.slope(ages) > 1e-9 * deaths(ages) / ages[-1])
    if not len(rising):
        return 0.0
    if rising[-1] == len(ages) - 1:
        if np.isinf(cohort.last_age):
            raise ArithmeticError("deaths have no last peak")
        return cohort.last_age
    return brentq(deaths.slope, ages[rising[-1]], ages[rising[-1] + 1], xtol=1e-14)


def gain_from_adding(cohort: Cohort, extra: OfAge) -> float:
    """How fast life expectancy moves as a multiple of `extra` joins the hazard. The multiple is never negative."""

    def expectancy(size: float) -> float:
        return replace(cohort, hazard=lambda ages: cohort.hazard(ages) + 50 * size * extra(ages)).life_expectancy()

    return float(differences.derivative(expectancy, 0.0)) / 50


def gain_from_shock(cohort: Cohort, age: float) -> float:
    return float(slope_at_zero(lambda size: replace(cohort, shock=(age, size)).life_expectancy()))


def spliced_expectancy(young: Cohort, old: Cohort, age: float) -> float:
    """Life expectancy under one hazard up to an age, and under another from there on."""
    if age >= young.last_age:
        return young.life_expectancy()
    return replace(young, hazard=lambda x: np.where(x < age, young.hazard(x), old.hazard(x))).life_expectancy()
