"""The intrinsically dynamic model by stepping births forward, one matrix at a time.

`polynomial` holds the coefficients of the monic polynomial of the subordinate roots, highest power first.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from symdemog.projection import matrices
from symdemog.projection.matrices import Matrix


def step_matrix(polynomial: Any, growth: float) -> Matrix:
    """The Leslie matrix of births whose roots are the subordinate ones and `growth`."""
    return matrices.leslie(-np.convolve(polynomial, [1.0, -growth])[1:], np.ones(len(polynomial) - 1))


def project(polynomial: Any, growth: Iterable[float], start: Any) -> Matrix:
    births = np.asarray(start, float)
    for rate in growth:
        births = step_matrix(polynomial, rate) @ births
    return births


def modulus(polynomial: Any) -> float:
    return float(np.max(np.abs(np.roots(polynomial)), initial=0))


def mean_age(polynomial: Any, births: Any) -> float:
    """Total reproductive value over current births, with the values from an eigen-solver."""
    roots, vectors = np.linalg.eig(step_matrix(polynomial, 2 + 2 * modulus(polynomial)).T)
    value = vectors[:, np.argmax(roots.real)].real
    return float(value @ births / (value[0] * births[0]))


def stable_births(polynomial: Any, growth: float) -> Matrix:
    return float(growth) ** -np.arange(len(polynomial))


def final_births(polynomial: Any, growth: Iterable[float], start: Any) -> float:
    """The level at which births settle when every step after these has a dominant root of 1."""
    steps = len(polynomial) + int(50 / max(-np.log(max(modulus(polynomial), 1e-3)), 1e-5))  # e**-50 of any transient
    settled = np.linalg.matrix_power(step_matrix(polynomial, 1.0), steps)
    return float((settled @ project(polynomial, growth, start))[0])


def series(polynomial: Any, growth: Any, past: float, power: int | None) -> float:
    """Births now over the growth since, from one birth `power` steps ago; without a power, from a stable past."""
    if power is None:
        return 1 / mean_age(polynomial, project(polynomial, growth, stable_births(polynomial, past)))
    rates = np.concatenate([np.full(power, past), growth])[len(growth) :]
    return float(project(polynomial, rates, np.eye(len(polynomial))[0])[0] / np.prod(rates))


def lowest_growth(polynomial: Any) -> float:
    """By bisection on the signs of the first row."""
    low, high = 0.0, 1.0
    while step_matrix(polynomial, high).min() < 0 and high < 1e300:
        high *= 2
    for _ in range(200):
        middle = (low + high) / 2
        low, high = (middle, high) if step_matrix(polynomial, middle).min() < 0 else (low, middle)
    return high


def observed_polynomial(matrix: Matrix, order: int) -> Matrix:
    """Of a Leslie matrix cut to its first `order` classes: its characteristic polynomial without the dominant root."""
    roots = np.linalg.eigvals(matrix[:order, :order])
    return np.atleast_1d(np.poly(np.delete(roots, np.argmax(roots.real))).real)
