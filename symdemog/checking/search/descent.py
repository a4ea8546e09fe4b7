"""Local minimisation, to reach a narrow region where an inequality fails or another branch is taken."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction

from flint import fmpq

from symdemog.checking.search.points import Point
from symdemog.checking.search.space import Interval, Plan, Space

_REACH = 60.0
_BARRIER = 1e9


class Arrived(Exception):
    """Raised by an objective to end the descent."""


def descend(
    space: Space, plan: Plan, start: Point, objective: Callable[[Point], float | None], steps: int, counts: bool
) -> Point:
    """The lowest point found. Each symbol moves along a line that is mapped onto its interval; counts move if asked."""
    from scipy.optimize import minimize

    origin: dict[str, float] = {}

    def locate(interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
        if counts or not interval.whole:
            origin[interval.name] = _coordinate(interval, start.values[interval.name])
        return start.values[interval.name]

    space.build(plan, start.functions, locate)
    best = (math.inf, start)

    def height(coordinates: list[float]) -> float:
        nonlocal best
        moved = dict(zip(origin, coordinates, strict=True))

        def pick(interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
            return _value(interval, moved[interval.name]) if interval.name in moved else start.values[interval.name]

        point = space.build(plan, start.functions, pick, start.branch)
        found = objective(point) if point else None
        if point is None or found is None:
            return _BARRIER
        if found < best[0]:
            best = (found, point)
        return max(-_BARRIER, min(found, _BARRIER))

    if origin:
        first = list(origin.values())
        simplex = [first, *([x + 0.7 * (i == j) for j, x in enumerate(first)] for i in range(len(first)))]
        options = {
            "initial_simplex": simplex,
            "maxfev": steps,
            "xatol": 1e-13,
            "fatol": math.inf,
            "adaptive": len(first) > 2,
        }
        with suppress(Arrived):
            minimize(height, first, method="Nelder-Mead", options=options)
    return best[1]


def _logarithm(x: fmpq) -> float:
    return max(-_REACH, min(_REACH, math.log(int(x.p)) - math.log(int(x.q)))) if x > 0 else -8.0


def _coordinate(interval: Interval, x: fmpq) -> float:
    lower, upper = interval.lower, interval.upper
    if lower is None and upper is None:
        return math.asinh(float(x))
    return (0 if lower is None else _logarithm(x - lower)) - (0 if upper is None else _logarithm(upper - x))


def _value(interval: Interval, coordinate: float) -> fmpq:
    lower, upper = interval.lower, interval.upper
    t = max(-_REACH, min(_REACH, coordinate))
    distance = math.sinh(t) if lower is None and upper is None else math.exp(-t if lower is None else t)
    x = fmpq(*Fraction(distance).as_integer_ratio())
    if lower is not None:
        x = lower + (x if upper is None else (upper - lower) * x / (1 + x))
    elif upper is not None:
        x = upper - x
    return fmpq((x + fmpq(1, 2)).floor()) if interval.whole else x
