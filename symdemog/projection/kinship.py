"""Expected kin in a stable population, from when they are born.

Each kind of kin has a distribution of birth times, counted from the woman's own birth, and a generation further is a
convolution. Those alive are what a cohort's survival leaves of it.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from symdemog.projection.curves import Curve, OfAge, convolve, overlap
from symdemog.projection.renewal import Population


@dataclass(frozen=True)
class Births:
    """Densities over time, and numbers that are born all at one time."""

    densities: list[Curve]
    pulses: list[tuple[float, float]]

    def __add__(self, other: Births) -> Births:
        return Births(self.densities + other.densities, self.pulses + other.pulses)

    def backwards(self) -> Births:
        return Births([curve.mirrored() for curve in self.densities], [(-time, size) for time, size in self.pulses])

    def then(self, other: Births, low: float = -np.inf, high: float = np.inf) -> Births:
        """Each of these births is followed by the others. Only those between two times are kept."""
        densities = [convolve(first, second, low, high) for first, second in product(self.densities, other.densities)]
        for (time, size), curve in (*product(self.pulses, other.densities), *product(other.pulses, self.densities)):
            densities.append(Curve(curve.edges + time, size * curve.series).between(low, high))
        pulses = [(s + t, a * b) for (s, a), (t, b) in product(self.pulses, other.pulses) if low < s + t < high]
        return Births([curve for curve in densities if curve], pulses)


def expected(population: Population, relation: str, age: float, living: bool) -> float:
    births, cohort = _birth_times(population, relation, age), population.cohort
    total = sum(size * (cohort.survival(age - time) if living else 1) for time, size in births.pulses if time < age)
    for curve in (curve for curve in births.densities if curve.edges[0] < age):
        if living:
            total += overlap(curve.mirrored(), cohort.exposure(np.ones_like, span=(0.0, age - curve.edges[0])), age)
        else:
            total += curve.running(age)
    return float(total)


def _birth_times(population: Population, relation: str, age: float) -> Births:
    rate, cohort = population.rate, population.cohort
    edges = population.maternity(rate).edges

    def weighted(weight: OfAge, ages: np.ndarray = edges) -> Births:
        time, size = population.pulse
        density = Curve.fit(lambda x: weight(x) * population.fertility(x), ages)
        return Births([density], [(time, size * float(weight(np.float64(time))))] if size else [])

    until_now = np.append(edges, min(max(age, edges[0]), population.ages[1]))
    fertility, maternity = weighted(np.ones_like, until_now), weighted(cohort.survival, until_now)
    # The girls born earlier, each weighted by her chance of being the mother if she lives; and the mothers themselves.
    candidates = weighted(lambda x: np.exp(-rate * x)).backwards()
    mothers = weighted(lambda x: cohort.survival(x, rate)).backwards()
    if relation in ("mother", "grandmother"):
        return candidates if relation == "mother" else mothers.then(candidates)
    if relation in ("daughters", "granddaughters"):
        return fertility if relation == "daughters" else fertility.then(maternity, high=age)
    sisters = Births([], [])
    if relation != "younger_sisters":
        sisters += mothers.then(fertility, high=0)
    if relation != "older_sisters":
        sisters += candidates.then(maternity, low=0)
    return mothers.then(sisters, high=age) if relation == "aunts" else sisters
