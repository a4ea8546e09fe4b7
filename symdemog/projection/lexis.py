"""Rates over age and time, integrated along periods and along cohorts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from symdemog.projection import differences
from symdemog.projection.cohorts import Cohort
from symdemog.projection.curves import Curve, OfAge

Surface = Callable[[Any, Any], Any]  # by age and time

_OLDEST = 1e9


def total(function: OfAge, *edges: float) -> float:
    return Curve.fit(function, edges).total()


def each(function: Callable[[float], float]) -> OfAge:
    return np.vectorize(function, otypes=[float])


@dataclass(frozen=True)
class Wedge:
    """One birth a year for ever. `onset`, by time, is an age at which the hazard jumps; it may jump at time 0 too."""

    hazard: Surface
    onset: Callable[[float], Any] | None = None

    def period(self, time: float) -> Cohort:
        return Cohort(lambda age: self.hazard(age, time))

    def cohort(self, born: float) -> Cohort:
        return Cohort(lambda age: self.hazard(age, born + age))

    def survival(self, age: float, born: float) -> float:
        from scipy.optimize import brentq

        if age == 0:
            return 1.0
        edges, onset = [0.0, age], self.onset
        if onset is not None:
            edges.append(np.clip(-born, 0, age))
            if age > onset(born + age):
                edges.append(brentq(lambda at: at - onset(born + at), 0, age, xtol=1e-15))
        return float(np.exp(-Curve.fit(lambda at: self.hazard(at, born + at), edges, size=1.0).total()))

    def count(self, time: float, weight: OfAge = np.ones_like) -> float:
        """The living, each with a weight by age."""
        oldest = 1.0
        while self.survival(oldest, time - oldest) * oldest**2 > 1e-15:
            if (oldest := 1.25 * oldest) > _OLDEST:
                raise ArithmeticError("the cohorts do not die out fast enough")
        living = each(lambda age: self.survival(age, time - age))
        corner = min(float(self.onset(time)), oldest) if self.onset else 0
        return Curve.fit(lambda ages: living(ages) * weight(ages), [*np.linspace(0, oldest, 9), corner], 1e4).total()

    def deaths(self, time: float) -> float:
        return self.count(time, lambda ages: self.hazard(ages, time))

    def mean_age_at_death(self, time: float) -> float:
        return self.count(time, lambda ages: ages * self.hazard(ages, time)) / self.deaths(time)

    def average_cohort_life_expectancy(self, time: float) -> float:
        return self.count(time, each(lambda age: self.cohort(time - age).life_expectancy())) / self.count(time)


@dataclass(frozen=True)
class Fertility:
    rate: Surface
    first: float
    last: float

    def over_ages(self, function: OfAge) -> float:
        return total(function, *np.linspace(self.first, self.last, 5))

    def period_total(self, time: float) -> float:
        return self.over_ages(lambda age: self.rate(age, time))

    def cohort_total(self, born: float) -> float:
        return self.over_ages(lambda age: self.rate(age, born + age))

    def mean_age(self, time: float) -> float:
        return self.over_ages(lambda age: age * self.rate(age, time)) / self.period_total(time)

    def adjusted_total(self, time: float) -> float:
        return self.period_total(time) / (1 - float(differences.derivative(self.mean_age, time, 20.0)))

    def timing_index(self, time: float) -> float:
        return self.over_ages(lambda age: self.rate(age, time) / each(self.cohort_total)(time - age))

    def renewed(self, births: OfAge, time: float, weight: OfAge = np.ones_like) -> float:
        """The births at a time to the mothers born before, where the rate is net maternity."""
        return self.over_ages(lambda age: weight(age) * self.rate(age, time) * births(time - age))

    def growth(self, time: float, bend: float = 0.0) -> float:
        """The slope of log births that renew themselves at this time, given their second derivative `bend`."""
        from scipy.optimize import brentq

        def excess(slope: float) -> float:
            return np.log(self.renewed(lambda born: np.exp((slope + bend * (born - time) / 2) * (born - time)), time))

        reach = 1 / self.last
        while excess(-reach) < 0 or excess(reach) > 0:
            reach *= 2
        return float(brentq(excess, -reach, reach, xtol=1e-17))


def shifted_cohort_total(period_total: float, shift: float) -> float:
    """The births to a cohort, where a bell-shaped period schedule moves to later ages by `shift` a year."""

    def rate(age: Any, time: Any) -> Any:
        return period_total * np.exp(-((age - shift * time) ** 2) / 2) / np.sqrt(2 * np.pi)

    reach = 1.0
    while rate(reach, reach) > 1e-20 * period_total:
        if (reach := 2 * reach) > _OLDEST:
            raise ArithmeticError("the cohort never catches up with the schedule")
    return Fertility(rate, -reach, reach).cohort_total(0.0)


def hyperstable(shares: OfAge, births: OfAge, first: float, last: float) -> Fertility:
    """The net maternity under which each age bears its share of the births."""
    whole = total(shares, first, last)
    return Fertility(lambda age, time: shares(age) / whole * births(time) / births(time - age), first, last)


def shifting(baseline: OfAge, shift: OfAge, pace: OfAge) -> Wedge:
    """A hazard that starts at the age `shift`, and is slowed by its pace. Before time 0 nothing moves."""

    def onset(time: Any) -> Any:
        return shift(np.maximum(time, 0))

    def hazard(age: Any, time: Any) -> Any:
        slowed = np.where(time < 0, 1, 1 - pace(np.maximum(time, 0)))
        return np.where(age < onset(time), 0, slowed * baseline(np.maximum(age - onset(time), 0)))

    return Wedge(hazard, onset)
