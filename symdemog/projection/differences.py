"""Finite differences, extrapolated to a step of zero."""

from __future__ import annotations

from collections.abc import Callable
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
