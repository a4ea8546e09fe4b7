"""Users' numbers, checked."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symdemog.errors import InputError

Array = NDArray[np.float64]
_SHAPES = ("one number", "a list of numbers", "a table of numbers")


def numbers(
    given: Any, what: str, axes: int | None = 1, *, like: Array | None = None, least: float = 0, most: float = np.inf
) -> Array:
    """Finite, within bounds, and with so many axes or the shape of `like`."""
    try:
        array = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers") from None
    if like is not None and array.shape != like.shape:
        raise InputError(f"{what} must have shape {like.shape}, not {array.shape}")
    if not array.size or (like is None and axes is not None and array.ndim != axes):
        raise InputError(f"{what} must be {_SHAPES[1 if axes is None else axes]}")
    bad = np.flatnonzero(~(np.isfinite(array) & (array >= least) & (array <= most)))
    if len(bad):
        bounds = f" from {least:g} to {most:g}" if most < np.inf else " and not negative" * (least == 0)
        raise InputError(f"{what} must be finite{bounds}, but entry {bad[0] + 1} is {array.flat[bad[0]]:g}")
    return array


def number(given: Any, what: str, least: float = 0, most: float = np.inf) -> float:
    return float(numbers(given, what, 0, least=least, most=most))


def positive(given: Any, what: str) -> float:
    if (value := number(given, what)) == 0:
        raise InputError(f"{what} must be positive")
    return value


def shares(given: Any, what: str, like: Array) -> Array:
    counts = numbers(given, what, like=like)
    return counts / positive(counts.sum(), f"the total of {what}")


def line(x: Array, y: Array, what: str) -> tuple[float, float]:
    """The intercept and slope, by least squares."""
    if len(np.unique(x)) < 2:
        raise InputError(f"a fit needs at least two ages at which {what}")
    slope, intercept = np.polyfit(x, y, 1)
    return float(intercept), float(slope)
