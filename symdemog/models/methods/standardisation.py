"""Comparing crude rates when compositions differ."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from symdemog.models.methods.data import Array, numbers, positive, shares


@dataclass(frozen=True)
class Standardised:
    """The last two need the standard's rates. `ratio` is the SMR: observed over expected events."""

    crude: float
    direct: float
    ratio: float | None
    indirect: float | None


@dataclass(frozen=True)
class Decomposition:
    """Each group's part of the difference in crude rates."""

    rates: Array
    composition: Array

    @property
    def difference(self) -> float:
        return float(self.rates.sum() + self.composition.sum())


def standardise(rates: Any, population: Any, standard_population: Any, standard_rates: Any = None) -> Standardised:
    """Populations are counts or shares by group."""
    m = numbers(rates, "the rates")
    own, standard = shares(population, "the population", m), shares(standard_population, "the standard population", m)
    crude, direct = float(own @ m), float(standard @ m)
    if standard_rates is None:
        return Standardised(crude, direct, None, None)
    usual = numbers(standard_rates, "the standard rates", like=m)
    ratio = crude / positive(own @ usual, "the rate expected under the standard")
    return Standardised(crude, direct, ratio, ratio * float(standard @ usual))


def kitagawa(rates: Any, population: Any, other_rates: Any, other_population: Any) -> Decomposition:
    """The first crude rate less the other, split exactly by taking their averages as the standard."""
    m = numbers(rates, "the rates")
    other_m = numbers(other_rates, "the other rates", like=m)
    c, other_c = shares(population, "the population", m), shares(other_population, "the other population", m)
    return Decomposition((m - other_m) * (c + other_c) / 2, (c - other_c) * (m + other_m) / 2)
