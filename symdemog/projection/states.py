"""Multistate populations by an ODE solver. Columns are the state left and rows the state entered."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdemog.projection import differences, matrices

Array = NDArray[np.float64]
Rates = Callable[[float], Any] | list[Array]  # by time, or one matrix for each unit of time
Eigensystem = Callable[[float], tuple[Array, Array]]  # by time: the roots, and the vectors as columns


def integrate(slope: Callable[[float, Array], Any], start: Any, time: float) -> Array:
    from scipy.integrate import solve_ivp

    first = np.asarray(start, float)
    if time == 0:
        return first

    def flat(now: float, state: Array) -> Any:
        return np.ravel(slope(now, state.reshape(first.shape)))

    path = solve_ivp(flat, (0, time), first.ravel(), "DOP853", rtol=1e-13, atol=1e-22 * (np.abs(first).max() or 1e6))
    if not path.success:
        raise ArithmeticError(path.message)
    return path.y[:, -1].reshape(first.shape)


def solve(rates: Rates, start: Any, time: float) -> Array:
    if callable(rates):
        return integrate(lambda now, state: rates(now) @ state, start, time)
    population = np.asarray(start, float)
    for held in rates[: int(time)]:
        population = _held(held, population, 1.0)
    return population


def _held(rates: Array, start: Any, time: float) -> Array:
    return solve(lambda now: rates, start, time)


def person_years(rates: Rates, order: int, time: float) -> Array:
    """The integral is carried along as further states."""

    def counting(now: Any) -> Array:
        return np.block([[now, np.zeros((order, order))], [np.eye(order), np.zeros((order, order))]])

    joint: Rates = (lambda now: counting(rates(now))) if callable(rates) else [counting(held) for held in rates]
    return solve(joint, np.eye(2 * order, order), time)[order:]


def _interval(rates: Array) -> float:
    return 1 / (np.abs(rates).max() or 1.0)


def _step(rates: Array) -> Array:
    return np.maximum(_held(rates, np.eye(len(rates)), _interval(rates)), 0)


def expectancies(rates: Array) -> Array:
    """The years lived in one interval, for every interval that is begun."""
    return person_years(lambda now: rates, len(rates), _interval(rates)) @ matrices.occupancy(_step(rates))


def intrinsic_rate(rates: Array) -> float:
    return float(np.log(matrices.growth_rate(_step(rates))) / _interval(rates))


def stable_structure(rates: Array) -> Array:
    return matrices.stable_structure(_step(rates))


def level_response(rates: Rates, base: Array, start: Array, time: float) -> Array:
    """The effect of a short spell of the base rates at the very start."""
    onward = solve(rates, np.eye(len(start)), time)
    return differences.derivative(lambda extra: onward @ _held(base, start, extra), 0.0, 4 * _interval(base))


def chain(leaving: Array, time: float) -> Array:
    return _held(np.diag(leaving[:-1], -1) - np.diag(leaving), np.eye(len(leaving))[0], time)


def eigensystem(rates: Callable[[float], Any]) -> Eigensystem:
    """The largest root first, and each vector with first entry 1."""

    def at(time: float) -> tuple[Array, Array]:
        roots, vectors = np.linalg.eig(rates(time))
        order = np.argsort(-roots)
        return roots[order], vectors[:, order] / vectors[0, order]

    return at


def observed_rates(latent: Eigensystem, time: float) -> Any:
    """The rates under which each eigenvector moves as it does while it grows at its root."""
    roots, vectors = latent(time)
    moving = differences.derivative(lambda now: latent(now)[1], time, 10.0)
    return np.linalg.solve(vectors.T, (vectors * roots + moving).T).T
