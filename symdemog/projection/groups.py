"""Life tables and stable populations by age group, from the flows through each group in turn."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symdemog.projection import matrices, renewal
from symdemog.projection.cohorts import Cohort
from symdemog.projection.curves import Array, Curve


@dataclass(frozen=True, eq=False)
class Table:
    """The last group is open. Without `nax` the hazard is constant within each group."""

    ages: Array
    rates: Array
    nax: Array | None = None

    @cached_property
    def _flows(self) -> Array:
        """For each who enters a group: its person-years, its deaths, and the years lived in it by one who dies."""
        rows = []
        for i, (width, rate) in enumerate(zip(np.diff(self.ages), self.rates, strict=False)):
            if self.nax is None:
                times, lived = Curve.fit(lambda t, m=rate: np.exp(-m * t), [0, width]).rule()  # type: ignore[misc]
                rows.append((lived.sum(), rate * lived.sum(), times @ lived / lived.sum()))
            else:  # d = m L, and L = n (1 - d) + a d
                rows.append((*np.linalg.solve([[rate, -1], [1, width - self.nax[i]]], [0, width]), self.nax[i]))
        left = Cohort(lambda ages: self.rates[-1] + 0 * ages).life_expectancy()
        return np.array([*rows, (left, 1.0, left)]).T

    def death_probability(self) -> Array:
        return self._flows[1]

    def years_of_the_dying(self) -> Array:
        return self._flows[2]

    def survivorship(self) -> Array:
        lost = np.diff(self.ages) * self.rates[:-1]
        return np.append(1.0, np.cumprod(np.exp(-lost) if self.nax is None else 1 - self._flows[1][:-1]))

    def deaths(self) -> Array:
        return self.person_years() * self.rates

    def person_years(self) -> Array:
        return self.survivorship() * self._flows[0]

    def life_expectancy(self) -> Array:
        """As the mean age at death of those who reach each group, less their age."""
        deaths, at_death = self.deaths(), self.ages + self.years_of_the_dying()
        return np.array([deaths[i:] @ (at_death[i:] - age) / deaths[i:].sum() for i, age in enumerate(self.ages)])

    def life_disparity(self) -> float:
        if self.nax is None:
            cohort = Cohort(lambda ages: self.rates[np.searchsorted(self.ages, ages, side="right") - 1])
            return cohort.exposure(cohort.cumulative_hazard).total()
        return float(
            self.deaths() @ np.interp(self.ages + self.years_of_the_dying(), self.ages, self.life_expectancy())
        )


def nax_by_rule(rule: str, ages: Array, rates: Array) -> Array:
    nax = np.diff(ages) / 2
    if rule == "keyfitz":
        nax[0] = 0.07 + 1.7 * rates[0]
        nax[1:2] = np.where(nax[1:2] == 2, 1.5, nax[1:2])
    return nax


def stepwise_replacement(first: Table, second: Table) -> Array:
    """What each group adds to life expectancy as the second's flows replace the first's, from the oldest down."""
    expectancies = []
    for kept in range(len(first.ages) + 1):
        lived, dying, _ = np.hstack([first._flows[:, :kept], second._flows[:, kept:]])
        expectancies.append(np.append(1.0, np.cumprod(1 - dying[:-1])) @ lived)
    return -np.diff(expectancies)


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups of one width, whose births fall at their midpoints. Person-years are for each birth."""

    first_age: float
    width: float
    person_years: Array
    fertility: Array
    open_ended: bool

    def daughters(self, rate: float = 0.0) -> renewal.Daughters:
        ages = self.first_age + self.width * (np.arange(len(self.fertility)) + 0.5)
        return ages, self.person_years * self.fertility * np.exp(-rate * ages)

    @cached_property
    def rate(self) -> float:
        return renewal.growth_rate(self.daughters)

    def transitions(self) -> Array:
        """The last two groups survive as one into the last, if that is open."""
        years = self.person_years
        matrix = np.diag(years[1:] / years[:-1], -1)
        if self.open_ended:
            matrix[-1, -2:] = years[-1] / years[-2:].sum()
        return matrix

    def leslie(self) -> Array:
        """Each column is what becomes of one woman, with births from the mean number at risk over the step."""
        matrix = self.transitions()
        exposure = self.width * (np.eye(len(matrix)) + matrix) / 2
        matrix[0] = self.fertility @ exposure * self.person_years[0] / self.width
        return matrix

    def alive(self, rate: float) -> Array:
        """The women in each group for each birth a year: past births, carried forward until nothing changes."""
        entering = np.zeros(len(self.fertility))
        entering[0] = self.person_years[0] * np.exp(-rate * self.width / 2)
        return matrices.occupancy(self.transitions() * np.exp(-rate * self.width)) @ entering

    def age_structure(self) -> Array:
        return self.alive(self.rate) / self.alive(self.rate).sum()

    def values(self, rate: float) -> Array:
        """The discounted daughters to come to a woman in each group, who is halfway through it."""
        ageing = self.transitions() * np.exp(-rate * self.width)
        births = self.width * self.fertility
        fertile = np.flatnonzero(births)[-1] + 1  # the groups past it may never empty, once discounted
        ahead = births[:fertile] @ matrices.occupancy(ageing[:fertile, :fertile])
        return np.append(ahead, births[fertile:]) - births / 2

    def settled(self, women: Array, rate: float, scale: float = 1.0) -> float:
        """The size in the long run, with its growth taken out."""
        ages, masses = self.daughters(rate)
        births = scale * (women @ self.values(rate)) * renewal.birth_level((ages, scale * masses))
        return float(births * self.alive(rate).sum())
