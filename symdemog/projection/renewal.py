"""Births projected forward from a schedule of net maternity, and the stable population that they build."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from symdemog.projection import matrices
from symdemog.projection.cohorts import Cohort
from symdemog.projection.curves import Array, Curve, OfAge

Daughters = tuple[Array, Array]  # ages of a mother, and the daughters that a newborn girl will have at each

_STEPS = 40


def _births_matrix(daughters: Daughters) -> tuple[Array, float, float]:
    """The matrix that steps past births forward; the step; and the share born within their mother's own step.

    Each birth is split between the two nearest steps, which keeps both their number and their mean age.
    """
    ages, masses = daughters
    step = ages.max() / _STEPS
    lag, part = np.divmod(ages / step, 1.0)
    kernel = np.bincount(np.append(lag, lag + 1).astype(int), np.append(masses * (1 - part), masses * part))
    return matrices.leslie(kernel[1:] / (1 - kernel[0]), np.ones(len(kernel) - 2)), step, kernel[0]


def growth_rate(discounted: Callable[[float], Daughters]) -> float:
    """The growth of projected births. A trial trend is taken out first, and the step's error goes with it."""
    rate, change = 0.0, 0.0
    for _ in range(200):
        try:
            ages, masses = discounted(rate + change)
        except ArithmeticError:  # so steep a decline that the sum has no end
            change /= 2
            continue
        if not masses.sum() > 0:
            break
        rate, gap = rate + change, np.log(masses.sum())
        if abs(gap) < 1e-10:
            matrix, step, _ = _births_matrix((ages, masses))
            return rate + float(np.log(matrices.growth_rate(matrix))) / step
        change = gap * masses.sum() / (ages @ masses)
    raise ArithmeticError("births settle to no steady growth")


def birth_level(daughters: Daughters) -> float:
    """The births a year to which one birth leads in the end, when each girl has one daughter in all."""
    matrix, step, at_once = _births_matrix(daughters)
    return float(matrices.long_run(matrix)[0, 0]) / (1 - at_once) / step


def generation_time(kind: str, discounted: Callable[[float], Daughters], rate: float) -> float:
    """Near r = 0 the time to grow by R0 is lost to rounding, and lies midway between the other two."""
    ages, masses = discounted(0.0)
    if kind == "R0" and abs(np.log(masses.sum())) > 5e-5:
        return float(np.log(masses.sum()) / rate)
    times = {"cohort": 1 / birth_level((ages, masses / masses.sum())), "parents": 1 / birth_level(discounted(rate))}
    return times.get(kind, sum(times.values()) / 2)


def truncated_rate(daughters: Daughters, order: int) -> float:
    """The Taylor polynomial of r in log R0, as the level of fertility moves: Cauchy's integral gives its terms."""
    ages, masses = daughters
    shares = masses / masses.sum()
    mean = ages @ shares
    radius = min(2.0, 0.25 * mean**2 / ((ages - mean) ** 2 @ shares))
    levels = radius * np.exp(2j * np.pi * np.arange(64) / 64)
    rates = levels / mean
    for _ in range(12):
        terms = np.exp(levels[:, None] - rates[:, None] * ages) * shares
        rates = rates + np.log(terms.sum(axis=1)) * terms.sum(axis=1) / (terms @ ages)
    coefficients = np.fft.fft(rates).real[: order + 1] / 64
    return float(np.polynomial.polynomial.polyval(np.log(masses.sum()) / radius, coefficients))


@dataclass(frozen=True, eq=False)
class Population:
    """`pulse` is an age, and the extra daughters that a woman has as she reaches it."""

    cohort: Cohort
    fertility: OfAge
    ages: tuple[float, float]
    pulse: tuple[float, float] = (0.0, 0.0)

    def maternity(self, rate: float = 0.0) -> Curve:
        return self.cohort.exposure(self.fertility, rate, (max(self.ages[0], self.cohort.start), self.ages[1]))

    def daughters(self, rate: float = 0.0, weight: OfAge | None = None) -> Daughters:
        """Of one who is alive at the cohort's start, discounted to then, and perhaps weighted by her age."""
        ages, masses = np.empty(0), np.empty(0)
        if self.cohort.start < self.ages[1]:
            weighted = replace(self, fertility=lambda x: self.fertility(x) * weight(x)) if weight else self
            ages, masses = weighted.maternity(rate).rule()
        age, size = self.pulse
        if size and age >= self.cohort.start:
            extra = size * self.cohort.survival(age, rate) * (weight(age) if weight else 1)
            ages, masses = np.append(ages, age), np.append(masses, extra)
        return ages, masses

    @cached_property
    def rate(self) -> float:
        return growth_rate(self.daughters)

    def net_reproductive_rate(self) -> float:
        return float(self.daughters()[1].sum())

    def gross_reproductive_rate(self) -> float:
        return total(self.fertility, self.ages[0], min(self.ages[1], self.cohort.last_age)) + self.pulse[1]

    def birth_rate(self) -> float:
        """The births that the women alive have, over their number."""
        return float(self.daughters(self.rate)[1].sum()) / self.cohort.life_expectancy(self.rate)

    def mean_age(self) -> float:
        span = (0.0, self.cohort.horizon(self.rate, power=1))
        ages, masses = self.cohort.exposure(np.ones_like, self.rate, span).rule()
        return float(ages @ masses / masses.sum())

    def age_structure(self, ages: Any) -> Array:
        return self._newborns * self.cohort.survival(ages, self.rate)

    def reproductive_value(self, age: float) -> float:
        """The line of descent that one woman founds, against that of a newborn."""
        older = replace(self, cohort=self.cohort.at(age))
        return float(older.daughters(self.rate)[1].sum() / self.daughters(self.rate)[1].sum())

    def stable_equivalent(self, population: OfAge) -> float:
        """The size in the long run, with its growth taken out."""
        return self._settled(population, self.rate, 1.0)

    def momentum(self, population: OfAge | None = None) -> float:
        """The size in the long run over the size now, once fertility is scaled to replacement."""
        size = total(population, 0.0, self.cohort.last_age) if population else 1.0
        return self._settled(population or self.age_structure, 0.0, 1 / self.net_reproductive_rate()) / size

    def frauenthal(self, population: OfAge | None = None) -> float:
        """The approximation to momentum, from the births that the women alive have now."""
        women, (first, last) = population or self.age_structure, self.ages
        births = total(lambda x: women(x) * self.fertility(x), first, min(last, self.cohort.last_age))
        births += self.pulse[1] * float(women(np.float64(self.pulse[0])))
        size = total(population, 0.0, self.cohort.last_age) if population else 1.0
        return births / size * self.cohort.life_expectancy() / np.sqrt(self.net_reproductive_rate())

    @cached_property
    def _newborns(self) -> float:
        return 1 / self.cohort.life_expectancy(self.rate)

    def _settled(self, population: OfAge, rate: float, scale: float) -> float:
        """Women who pass each age from now on have daughters, whose own descendants are projected."""
        ages, masses = self.daughters(rate)
        edges = [0.0, min(self.cohort.shock[0], ages.max()), *np.linspace(0, max(ages.max(), self._oldest(rate)), 9)]
        cohorts = Curve.fit(lambda x: population(x) / self.cohort.survival(x, rate), edges)
        first = scale * self.daughters(rate, cohorts.running)[1].sum()
        return float(first * birth_level((ages, scale * masses)) * self.cohort.life_expectancy(rate))

    def _oldest(self, rate: float) -> float:
        return float(self.maternity(rate).edges[-1])


def total(density: OfAge, low: float, high: float) -> float:
    """An integral over ages; one without end is followed until three doublings of age add nothing."""
    if np.isfinite(high):
        return Curve.fit(density, np.linspace(low, high, 9)).total()
    parts = [total(density, low, low + 128)]
    for doubling in range(7, 330):
        parts.append(total(density, low + 2.0**doubling, low + 2.0 ** (doubling + 1)))
        if len(parts) > 3 and np.abs(parts[-3:]).sum() <= 1e-16 * abs(sum(parts)):
            return sum(parts)
    raise ArithmeticError("a schedule does not fall fast enough to have a total")
