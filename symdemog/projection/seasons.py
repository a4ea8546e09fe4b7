"""Populations under matrices that follow one another: a repeating cycle, or a bridge between two regimes."""

from __future__ import annotations

from typing import Any

import numpy as np

from symdemog.projection import matrices
from symdemog.projection.matrices import Matrix


def project(phases: Any, start: Any, steps: int) -> Matrix:
    population = np.asarray(start)
    for time in range(steps):
        population = phases[time % len(phases)] @ population
    return population


def cycle(phases: Any) -> Matrix:
    return project(phases, np.eye(len(phases[0])), len(phases))


def growth_rate(phases: Any) -> Any:
    return matrices.growth_rate(cycle(phases))


def stable_structure(phases: Any) -> Matrix:
    return matrices.stable_structure(cycle(phases))


def reproductive_value(phases: Any) -> Matrix:
    """The discounted population that one individual of each stage founds."""
    return matrices.long_run(cycle(phases)).sum(axis=0)


def sensitivity(phases: Any, phase: int) -> Matrix:
    return matrices.by_entries(lambda moved: growth_rate([*phases[:phase], moved, *phases[phase + 1 :]]), phases[phase])


def elasticity(phases: Any, phase: int) -> Matrix:
    return sensitivity(phases, phase) * phases[phase] / growth_rate(phases)


def bridge(before: Matrix, after: Matrix) -> Matrix:
    """The matrix that sends each eigenvector of the one to the image of its partner under the other."""

    def components(matrix: Matrix) -> Matrix:
        roots, vectors = np.linalg.eig(matrix)
        vectors = vectors[:, np.lexsort((-roots.imag, -roots.real.round(12), -np.abs(roots).round(12)))]
        return vectors / vectors[0]

    return np.linalg.solve(components(before).T, (after @ components(after)).T).T.real
