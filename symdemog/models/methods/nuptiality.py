"""Age at first marriage."""

from __future__ import annotations

from typing import Any

import numpy as np

from symdemog.errors import InputError, UndefinedError
from symdemog.models.methods.data import Array, number, numbers, positive

# The standard has mean 0 and variance 1 with these three constants (Rodríguez, POP 502).
_SHAPE, _RATE, _SHIFT = 0.604, 1.896, 0.805


def smam(single: Any, first_age: float = 15, width: float = 5) -> float:
    """Hajnal's singulate mean age at marriage, from the shares single by age group.

    The last group lies past the age by which marriages count: 50-54 for the usual age 50. The share who never
    marry is the mean of the last two.
    """
    shares, width = numbers(single, "the shares single", most=1), positive(width, "the width")
    if len(shares) < 3:
        raise InputError("the shares single are needed for at least three age groups")
    never = shares[-2:].mean()
    if never == 1:
        raise UndefinedError("nobody marries, so there is no mean age at marriage")
    return number(first_age, "the first age") + float(width * (shares[:-1] - never).sum() / (1 - never))


def coale_mcneil(ages: Any, mean: float, deviation: float, ever: float = 1) -> Array:
    """The share ever married by each age, when `ever` marry at all, at this mean age and standard deviation."""
    from scipy.special import gammaincc

    z = (numbers(ages, "the ages", None) - number(mean, "the mean age")) / positive(deviation, "the deviation")
    with np.errstate(over="ignore"):
        return number(ever, "the share who ever marry", most=1) * gammaincc(_SHAPE, np.exp(-_RATE * (z + _SHIFT)))


def fit_coale_mcneil(ages: Any, married: Any) -> tuple[float, float, float]:
    """The mean, the deviation and the share who ever marry, by least squares on the shares ever married."""
    from scipy.optimize import least_squares

    x = numbers(ages, "the ages")
    y = numbers(married, "the shares ever married", like=x, most=1)
    if len(np.unique(y)) < 3:
        raise InputError("a fit needs at least three different shares ever married")
    start = (max(x[np.argmin(abs(y - y.max() / 2))], 1), max(np.ptp(x) / 6, 0.1), y.max())
    fit = least_squares(
        lambda p: coale_mcneil(x, *p) - y, start, bounds=((0, 1e-3, 0), (np.inf, np.inf, 1)), gtol=1e-13
    )
    if not fit.success or np.linalg.cond(fit.jac) > 1e8:
        raise UndefinedError(
            "these shares do not fix a schedule; they must cover the ages where marriage rises and levels off"
        )
    mean, deviation, ever = fit.x.tolist()
    return mean, deviation, ever
