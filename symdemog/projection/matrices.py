"""Matrix models by projection: the population is stepped forward, doubling the horizon each time.

Every function is analytic in the entries, so `by_entries` can differentiate it with a complex step.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[Any]

_DOUBLINGS = 56  # a horizon of 7e16 steps
_STEP = 1e-60


def leslie(fertility: Any, survival: Any) -> Matrix:
    matrix = np.diag(np.asarray(survival), -1)
    matrix[0] = fertility
    return matrix


def project(matrix: Matrix, start: Any, steps: int) -> Matrix:
    population = np.asarray(start)
    for _ in range(steps):
        population = matrix @ population
    return population


def growth_rate(matrix: Matrix) -> Any:
    """The mean growth per step over a very long horizon, which exists for cycling populations too."""
    log_rate = 0.0
    for doubling in range(_DOUBLINGS):
        size = matrix.sum()
        if size.real == 0:
            return 0.0
        log_rate += np.log(size) / 2**doubling
        matrix = (matrix / size) @ (matrix / size)
    return np.exp(log_rate)


def long_run(matrix: Matrix) -> Matrix:
    """The limit of (A/λ)**t. Half of the population waits at each step, which averages over any cycle."""
    rate = growth_rate(matrix)
    steps = (matrix / rate if rate.real else matrix) + np.eye(len(matrix))
    for _ in range(_DOUBLINGS):
        steps = steps @ steps
        steps /= np.trace(steps)
    return steps


def stable_structure(matrix: Matrix) -> Matrix:
    population = long_run(matrix).sum(axis=1)
    return population / population.sum()


def reproductive_value(matrix: Matrix) -> Matrix:
    """The eventual population founded by one individual of each stage, against the first stage that founds any."""
    founded = long_run(matrix).sum(axis=0)
    return founded / founded[np.flatnonzero(founded.real)[0]]


def damping_ratio(matrix: Matrix) -> float:
    moduli = np.sort(np.abs(np.linalg.eigvals(matrix)))
    return float(moduli[-1] / moduli[-2])


def by_entries(function: Callable[[Matrix], Any], matrix: Matrix) -> Matrix:
    """The derivatives by each entry, along two new last axes."""
    slopes = []
    for place in np.ndindex(matrix.shape):
        moved = matrix.astype(complex)
        moved[place] += _STEP * 1j
        slopes.append(np.imag(function(moved)) / _STEP)
    stacked = np.stack(slopes, axis=-1)
    return stacked.reshape(stacked.shape[:-1] + matrix.shape)


def sensitivity(matrix: Matrix) -> Matrix:
    """By moving each entry in turn; for a large matrix, from the long run of one projection."""
    return by_entries(growth_rate, matrix) if len(matrix) <= 12 else long_run(matrix).T


def occupancy(transitions: Matrix) -> Matrix:
    """The steps that a cohort from each stage (column) spends in each stage (row), summed until it has died out."""
    total, later = np.eye(len(transitions)), transitions
    for _ in range(_DOUBLINGS):
        total, later = total + later @ total, later @ later
    return total


def _between_births(transitions: Matrix, fertility: Matrix) -> Matrix:
    """The transitions without the stages that lie on no path from a birth to a birth: they may never empty."""
    born, fertile = (fertility != 0).any(axis=1), (fertility != 0).any(axis=0)
    moves = transitions != 0
    for _ in transitions:
        born, fertile = born | moves[:, born].any(axis=1), fertile | moves[fertile].any(axis=0)
    return transitions * np.outer(born & fertile, born & fertile)


def net_reproductive_rate(transitions: Matrix, fertility: Matrix) -> Any:
    """The growth of one generation over the last."""
    return growth_rate(fertility @ occupancy(_between_births(transitions, fertility)))


def cohort_generation_time(transitions: Matrix, fertility: Matrix) -> Any:
    """The mean age at which a cohort has its offspring; the first step is age 1."""
    visits = occupancy(_between_births(transitions, fertility))
    generations = long_run(fertility @ visits)
    return np.trace(generations @ fertility @ visits @ visits) / np.trace(generations @ fertility @ visits)


def parents_generation_time(transitions: Matrix, fertility: Matrix) -> Any:
    """One over the share of steps, along a line of descent, that are births."""
    matrix = transitions + fertility
    return growth_rate(matrix) / np.trace(long_run(matrix) @ fertility)


def replacement_generation_time(transitions: Matrix, fertility: Matrix) -> Any:
    """The time to grow by R0. Near λ = 1 that ratio is lost to rounding, and lies midway between the other two."""
    rate = np.log(growth_rate(transitions + fertility))
    if abs(rate) < 1e-6:
        return (cohort_generation_time(transitions, fertility) + parents_generation_time(transitions, fertility)) / 2
    return np.log(net_reproductive_rate(transitions, fertility)) / rate


GENERATION_TIMES = {
    "parents": parents_generation_time,
    "cohort": cohort_generation_time,
    "R0": replacement_generation_time,
}


def momentum(transitions: Matrix, fertility: Matrix, start: Any) -> Any:
    replacement = transitions + fertility / net_reproductive_rate(transitions, fertility)
    return (long_run(replacement) @ start).sum() / np.sum(start)


def visit_moments(transitions: Matrix, counted: Matrix) -> tuple[Matrix, Matrix]:
    """The mean and variance of the number of steps spent in the counted stages, from each stage.

    Both moments are carried back over a horizon that doubles: a count is this step's plus that of the rest.
    """
    n = len(transitions)
    onward, here = transitions.T, np.diag(counted)
    step = np.block([[onward, np.zeros((n, n))], [2 * here @ onward, onward]])
    mean, square = np.split(occupancy(step) @ np.concatenate([counted, counted]), 2)
    return mean, square - mean**2


def cumulative_distance(matrix: Matrix, start: Any) -> Any:
    """How far the discounted population strays from its limit, summed over all steps and then over stages."""
    limit = long_run(matrix)
    gap = np.asarray(start) - limit @ start
    return np.abs(occupancy(matrix / growth_rate(matrix) - limit) @ gap).sum()
