"""Births that are R(t) times those of one generation before."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

Births = Callable[[Any], Any]


def project(rate: Callable[[Any], Any], length: float, generations: int) -> float:
    births = 1.0
    for generation in range(1, generations + 1):
        births *= rate(generation * length)
    return float(births)


def fitted_births(
    rate: Callable[[Any], Any], length: float, degree: int, growths: Sequence[float], frequencies: Sequence[float]
) -> Births:
    """Log births as the mix of powers, exponentials and sinusoids that meets the equation at many times."""

    def curves(time: Any) -> Any:
        waves = [wave(frequency * time) for frequency in frequencies for wave in (np.sin, np.cos)]
        powers = [(time / length) ** power for power in range(1, degree + 1)]
        return np.stack([*powers, *(np.exp(growth * time) for growth in growths), *waves], axis=-1)

    times = 3 * length * np.polynomial.chebyshev.chebpts1(61) / max(1, length * max(np.abs(growths), default=0))
    changes = curves(times) - curves(times - length)
    scale = np.abs(changes).max(axis=0)
    mix = np.linalg.lstsq(changes / scale, np.log(rate(times)), rcond=None)[0] / scale
    return lambda time: np.exp((curves(np.asarray(time, float)) - curves(np.zeros(()))) @ mix)


def peak(curve: Births, period: float) -> float:
    """The time of the maximum, within one cycle from 0, of a curve that is symmetric about it."""
    from scipy.optimize import brentq

    grid = np.linspace(0, period, 65)
    near, step = grid[np.argmax(curve(grid))], period / 16
    return float(brentq(lambda time: curve(time + step) - curve(time - step), near - step, near + step) % period)


def swing(curve: Births, period: float) -> float:
    """The maximum over the minimum."""
    return float(curve(peak(curve, period)) / curve(peak(lambda time: -curve(time), period)))
