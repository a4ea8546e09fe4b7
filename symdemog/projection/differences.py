"""Finite differences, extrapolated to a step of zero."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SHRINK = 2.0
_LEVELS = 12


def derivative(function: Callable[[float], Any], at: float, scale: float | None = None) -> NDArray[np.float64]:
    """Ridders' method. At zero, where a rate cannot go lower, the differences are taken forwards."""
    forward = at == 0 and scale is None
    step = 0.05 * (scale or abs(at) or 0.02)
    best, least = np.array(np.nan), np.inf
    previous: list[NDArray[np.float64]] = []
    for _ in range(_LEVELS):
        low = at if forward else at - step
        try:
            row = [(np.asarray(function(at + step), float) - np.asarray(function(low), float)) / (at + step - low)]
        except (ArithmeticError, ValueError):  # the step left the model's domain; a shorter one may not
            row = []
        for order, above in enumerate(previous if row else [], 1):
            gain = _SHRINK ** (order if forward else 2 * order)
            row.append((gain * row[-1] - above) / (gain - 1))
            error = max(np.max(np.abs(row[-1] - row[-2])), np.max(np.abs(row[-1] - above)))
            if error < least:
                best, least = row[-1], error
        if least <= 1e-12 * np.max(np.abs(best)):
            break
        previous, step = row if row and np.all(np.isfinite(row[0])) else [], step / _SHRINK
    return best


def gradient(function: Callable[[NDArray[np.float64]], Any], at: Any) -> NDArray[np.float64]:
    """The derivatives by each entry of an array, along new last axes."""
    point = np.array(at, float)

    def by(index: tuple[int, ...]) -> NDArray[np.float64]:
        def moved(value: float) -> Any:
            changed = point.copy()
            changed[index] = value
            return function(changed)

        return derivative(moved, point[index])

    slopes = np.stack([by(index) for index in np.ndindex(point.shape)], axis=-1)
    return slopes.reshape(slopes.shape[:-1] + point.shape)


def _most_settled(estimates: Iterator[NDArray[np.float64]]) -> NDArray[np.float64]:
    """The estimate that differs least from the one before it."""
    best, least, previous = None, np.inf, None
    for estimate in estimates:
        change = np.inf if previous is None else np.max(np.abs(estimate - previous))
        if change < least:
            best, least = estimate, change
        if least <= 1e-11 * np.max(np.abs(estimate)):
            break
        previous = estimate
    if best is None or least > 1e-7 * np.max(np.abs(best)) + 1e-13:
        raise ArithmeticError("the numerical estimates do not settle")
    return best


def _attempts(estimate: Callable[[int], Any], count: int) -> Iterator[NDArray[np.float64]]:
    for level in range(count):
        try:
            value = np.asarray(estimate(level), float)
        except (ArithmeticError, ValueError):
            continue
        if np.all(np.isfinite(value)):
            yield value


def taylor(function: Callable[[float], Any], at: float, reach: float, order: int) -> NDArray[np.float64]:
    """Taylor coefficients from values on one side of the point, never at it, over ever shorter reaches."""
    count = order + 10
    nodes = np.polynomial.chebyshev.chebpts1(count)
    # Entry (k, m) is the k-th Taylor coefficient of the m-th Chebyshev polynomial at the near end.
    basis = [np.polynomial.Chebyshev.basis(m) for m in range(count)]
    ends = np.array([[t.deriv(k)(-1) / math.factorial(k) for t in basis] for k in range(order + 1)])

    def scaled(level: int) -> Any:
        """The coefficients times reach**k, so that they can be compared in size."""
        values = np.array([function(at + reach * (1 + node) / 2 ** (level + 1)) for node in nodes], float)
        fitted = np.polynomial.chebyshev.chebfit(nodes, values.reshape(count, -1), count - 1)
        stretch = 2.0 ** ((level + 1) * np.arange(order + 1))
        return (stretch[:, None] * (ends @ fitted)).reshape(order + 1, *values.shape[1:])

    best = _most_settled(_attempts(scaled, 16))
    return best / (reach ** np.arange(order + 1.0)).reshape(-1, *[1] * (best.ndim - 1))


def far_away(function: Callable[[float], Any], direction: int) -> NDArray[np.float64]:
    """The value that a function settles at, far out."""
    return _most_settled(_attempts(lambda level: function(direction * 4.0 ** (level + 1)), 20))
