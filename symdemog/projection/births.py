"""Births projected step by step under net maternity that changes. A state lists recent births, the latest first."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdemog.projection import matrices

Array = NDArray[np.float64]
Rows = Callable[[int], Array]  # net maternity by age group, for the step that ends at a time

_MOST_STEPS = 20_000
_SETTLED = 1e-12


def step(row: Array) -> Array:
    return matrices.leslie(row, np.ones(len(row) - 1))


def project(rows: Rows, start: Any, steps: int) -> Array:
    state = np.asarray(start, float)
    for time in range(1, steps + 1):
        state = step(rows(time)) @ state
    return state


def offspring(row: Array) -> float:
    """The children of one newborn, followed through life."""
    ageing, cohort, total = step(0 * row), np.eye(len(row))[0], 0.0
    while cohort.any():
        total, cohort = total + row @ cohort, ageing @ cohort
    return total


def intrinsic_growth(row: Array) -> float:
    return float(matrices.growth_rate(step(row)))


def birth_shares(rows: Rows, start: Array, time: int = 3) -> Array:
    births = rows(time) * project(rows, start, time - 1)
    return births / births.sum()


def mean_age(rows: Rows, start: Array) -> float:
    return float(birth_shares(rows, start) @ np.arange(1, len(start) + 1))


def ultimate_ratio(rows: Rows, start: Array, other: Array) -> float:
    """The births of one population over those of another under the same rates, once all age groups agree."""
    pair = np.column_stack([start, other])
    for time in range(1, _MOST_STEPS):
        pair = step(rows(time)) @ pair
        pair /= pair[0, 1]
        ratios = pair[:, 0] / pair[:, 1]
        if not np.isfinite(ratios).all():
            break
        if np.ptp(ratios) <= _SETTLED * ratios.max():
            return float(ratios[0])
    raise ArithmeticError("the projections did not settle")


def metastable_rows(pattern: Array, level: float, pace: float) -> Rows:
    return lambda time: pattern * (level * float(pace) ** time) ** np.arange(1, len(pattern) + 1)


def metastable_start(rows: Rows, pace: float) -> Array:
    """The state that a step reproduces, but for a tilt of its age structure by the pace."""
    first = step(rows(1))
    state = matrices.stable_structure(np.diag(float(pace) ** np.arange(len(first))) @ first)
    return state / state[0]


def hyperstable_rows(shares: Array, births: Callable[[Any], Any]) -> Rows:
    def row(time: int) -> Array:
        recent = births(time - np.arange(len(shares) + 1.0))
        return shares / shares.sum() * recent[0] / recent[1:]

    return row


def _transition(pattern: Array, initial: float, final: float, steps: int) -> tuple[Rows, Array]:
    ages, own = np.arange(1, len(pattern) + 1), intrinsic_growth(pattern)
    levels = np.geomspace(initial, final, steps + 1)
    start = matrices.stable_structure(step(pattern * (initial / own) ** ages))
    return (lambda time: pattern * (levels[min(time, steps)] / own) ** ages), start / start[0]


def transition_births(pattern: Array, initial: float, final: float, steps: int) -> float:
    """The ultimate births, discounted to the end of the transition."""
    rows, start = _transition(pattern, initial, final, steps)
    return float((matrices.long_run(step(rows(steps))) @ project(rows, start, steps))[0])


def transition_momentum(pattern: Array, initial: float, final: float, steps: int, years: Array) -> float:
    """Age groups past childbearing are projected too, and the living are counted before and after."""
    size = max(len(pattern), len(years))
    pattern, years = (np.pad(np.asarray(part, float), (0, size - len(part))) for part in (pattern, years))
    rows, start = _transition(pattern, initial, final, steps)
    return float(years @ matrices.long_run(step(rows(steps))) @ project(rows, start, steps) / (years @ start))
