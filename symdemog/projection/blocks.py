"""Populations by age and state, projected one step at a time with block Leslie matrices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
ByTime = Callable[[int], Any]


def logarithm(matrix: Array) -> Array:
    from scipy.linalg import logm

    rates = logm(matrix)
    if np.abs(rates.imag).max() > 1e-12:
        raise ArithmeticError("the matrix has no real logarithm")
    return rates.real


@dataclass(frozen=True)
class History:
    """`advance` and `fertility` give a block by age group, counted from 1, and by the time at which the step ends.

    `births` gives the births by state of the cohorts that are alive at time 0.
    """

    ages: int
    births: ByTime
    advance: Callable[[int, int], Array]
    fertility: Callable[[int, int], Array]

    def step(self, time: int) -> Array:
        from scipy.linalg import block_diag

        first = np.hstack([self.fertility(age, time) for age in range(1, self.ages + 1)])
        below = block_diag(*(self.advance(age, time) for age in range(2, self.ages + 1)))
        return np.vstack([first, np.pad(below, ((0, 0), (0, len(first))))])

    def survivors(self, age: int, time: int) -> Array:
        """Of the cohort in an age group at a time, by its present state (row) and its state at birth (column)."""
        people = np.diag(self.births(time - age + 1))
        for reached in range(2, age + 1):
            people = self.advance(reached, time - age + reached) @ people
        return people

    def project(self, start: Any, steps: int) -> Array:
        if start is None:
            start = np.concatenate([self.survivors(age, 0).sum(axis=1) for age in range(1, self.ages + 1)])
        for time in range(1, steps + 1):
            start = self.step(time) @ start
        return start


def hyperstable(shares: Array, births: ByTime, allocation: ByTime, rates: ByTime, level: Callable[..., Any]) -> History:
    """Each cohort, by its state at birth, bears its fixed share of the births that are wanted."""
    from scipy.linalg import expm

    shares = shares / shares.sum(axis=(0, 2))[:, None]

    def fertility(age: int, time: int) -> Array:
        borne = history.births(time)[:, None] * shares[age - 1]
        return np.linalg.solve(history.survivors(age, time - 1).T, borne.T).T

    history = History(
        len(shares),
        lambda time: births(time) * allocation(time) / allocation(time).sum(),
        lambda age, time: expm(level(age, time) * rates(time - age + 1)),
        fertility,
    )
    return history


@dataclass(frozen=True)
class Metastable:
    rates: Array
    fertility: Array
    allocation: Array
    levels: Array
    slopes: Array
    growth: float
    pace: float

    def _unscaled(self) -> History:
        from scipy.linalg import expm

        def trend(time: int) -> float:
            return float(self.growth) ** time * float(self.pace) ** (time * (time + 1) // 2)

        def fertility(age: int, time: int) -> Array:
            undone = expm(-(self.levels + self.slopes * time)[: age - 1].sum() * self.rates)
            return (trend(time) / trend(time - 1)) ** age * self.fertility[age - 1] @ undone

        return History(
            len(self.fertility),
            lambda time: trend(time) * self.allocation / self.allocation.sum(),
            lambda age, time: expm((self.levels[age - 2] + self.slopes[age - 2] * time) * self.rates),
            fertility,
        )

    def calibration(self) -> Array:
        """The births that are wanted at time 1, over those that the unscaled fertility gives."""
        unscaled = self._unscaled()
        return unscaled.births(1) / unscaled.project(None, 1)[: len(self.rates)]

    def history(self) -> History:
        return replace(self, fertility=self.calibration()[:, None] * self.fertility)._unscaled()
