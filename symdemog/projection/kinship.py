"""Expected kin in a stable population, from when they are born.

Each kind of kin has a density of birth times, counted from the woman's own birth. Those alive are what a cohort's
survival leaves of it.
"""

from __future__ import annotations

import numpy as np

from symdemog.projection.curves import Curve, convolve, overlap
from symdemog.projection.renewal import Population


def expected(population: Population, relation: str, age: float, living: bool) -> float:
    if relation in ("mother", "grandmother"):
        return _ancestor(population, relation, age)
    total = 0.0
    for births in _birth_times(population, relation, age):
        if age > births.edges[0]:
            alive = _survival(population, age - births.edges[0])
            total += overlap(births.mirrored(), alive, age) if living else births.running(age)
    return float(total)


def _survival(population: Population, oldest: float) -> Curve:
    return population.cohort.exposure(np.ones_like, span=(0.0, oldest))


def _mothers_born(population: Population) -> Curve:
    """The girls born that many years earlier, each weighted by the chance of being the mother if she lives."""
    edges = population.maternity(population.rate).edges
    return Curve.fit(lambda ages: population.fertility(ages) * np.exp(-population.rate * ages), edges)


def _ancestor(population: Population, relation: str, age: float) -> float:
    earlier = _mothers_born(population)
    if relation == "grandmother":
        earlier = convolve(earlier, population.maternity(population.rate))
    return float(overlap(earlier, _survival(population, earlier.edges[-1] + age), age))


def _birth_times(population: Population, relation: str, age: float) -> list[Curve]:
    mothers, maternity = population.maternity(population.rate), population.maternity()
    first, last = mothers.edges[[0, -1]]
    if relation in ("daughters", "granddaughters"):
        if age <= first:
            return []
        daughters = Curve.fit(population.fertility, np.linspace(first, min(age, population.ages[1]), 5))
        return [daughters if relation == "daughters" else convolve(daughters, maternity)]
    fertility, born = Curve.fit(population.fertility, mothers.edges), _mothers_born(population)
    sisters = []
    if relation != "younger_sisters":
        sisters.append(Curve.fit(lambda gaps: overlap(mothers, fertility, gaps), [first - last, 0]))
    if relation != "older_sisters":
        sisters.append(Curve.fit(lambda gaps: overlap(born, maternity, gaps), [0, last - first]))
    return [convolve(mothers.mirrored(), births) for births in sisters] if relation == "aunts" else sisters
