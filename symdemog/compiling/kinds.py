"""Rows that a kernel leaves without a value, sorted into kinds by what their surroundings suggest.

The neighbours of a singular point lie on one line, so they only suggest its limit or its pole. Rows that suggest the
same thing in the same way are of one kind, and the caller holds one row of each kind against the precise value.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from symdemog.compiling.arguments import Arguments

# How far zeros move, and how far other values move in proportion.
_DISTANCES = ((2.0**-130, 0.0), (2.0**-44, 2.0**-44), (2.0**-30, 2.0**-30), (2.0**-22, 2.0**-22), (2.0**-16, 2.0**-16))
_MODERATE = 1e12  # beyond this or its reciprocal, an input may shape the formula more finely than the neighbours see
_AGREEMENT = 1e-13
_SAMPLE = 200  # rows, on which a distance is tried first
_UNKNOWN, _SMOOTH, _ONE_SIDED, _VANISHES, _GROWS = range(5)


@dataclass(frozen=True)
class Kind:
    rows: np.ndarray
    values: np.ndarray | None  # a row of entries for each; None if they have no finite value


def singular_kinds(
    arguments: Arguments, movable: Sequence[str], undefined: np.ndarray, compute: Callable[[Arguments], np.ndarray]
) -> Iterator[Kind]:
    """`undefined` marks the rows whose own values were not finite. `compute` gives NaN where it is in doubt."""
    columns = [arguments.spread(name).reshape(arguments.rows, -1).astype(float) for name in movable]
    sizes = abs(np.hstack([*columns, np.ones((arguments.rows, 1))]))
    zero = sizes == 0
    pending = undefined & (zero | ((sizes < _MODERATE) & (sizes > 1 / _MODERATE))).all(1) & bool(movable)
    for distances in _DISTANCES:
        rows = np.flatnonzero(pending if distances[1] else pending & zero.any(1))
        known = np.ones(len(rows), bool)
        for tried in [rows[:: len(rows) // _SAMPLE], rows] if len(rows) > 20 * _SAMPLE else [rows]:
            if known.any():
                near = arguments.only(tried)
                sides = [[compute(_moved(near, movable, distances, way * k)) for k in (1, 2, 4)] for way in (1, -1)]
                with np.errstate(all="ignore"):
                    values, verdicts = _judged(np.array(sides), distances)
                known = (verdicts != _UNKNOWN).all(1)
        if not known.any():
            continue
        rows, values, verdicts = rows[known], values[known], verdicts[known]
        pending[rows] = False
        for members in _alike(np.hstack([verdicts, zero[rows]]).astype(np.uint8)):
            yield Kind(rows[members], None if (verdicts[members[0]] >= _GROWS).any() else values[members])


def undefined_kinds(values: np.ndarray) -> Iterator[Kind]:
    """Rows that are not real, or too large for a float, from their entries as complex numbers of a wider range."""
    with np.errstate(all="ignore"):
        sizes = np.where(np.isfinite(values), abs(values), np.nan)
        unreal = (abs(values.imag) > 1e-6 * sizes).any(1)
        large = (sizes / 1.001 > np.finfo(float).max).any(1) & ~unreal
    positive = values[:, 0].real > 0
    for marked in (unreal, large & positive, large & ~positive):
        if marked.any():
            yield Kind(np.flatnonzero(marked), None)


def _alike(marks: np.ndarray) -> list[np.ndarray]:
    """The numbers of the rows, in groups with equal marks."""
    if not len(marks) or (marks == marks[0]).all():
        return [np.arange(len(marks))] if len(marks) else []
    group = np.unique(np.ascontiguousarray(marks).view(f"V{marks.shape[1]}").ravel(), return_inverse=True)[1]
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _moved(arguments: Arguments, names: Sequence[str], distances: tuple[float, float], steps: int) -> Arguments:
    draws, moved = random.Random(0), {}
    for name in names:
        value = arguments.values[name].astype(float)
        shares = [draws.uniform(0.5, 1) for _ in range(value.shape[-1] if name in arguments.vectors else 1)]
        step = np.where(value == 0, distances[0], value * distances[1]) * np.squeeze(shares)
        moved[name] = value + ((value + step) - value) * steps
    return replace(arguments, values=arguments.values | moved)


def _judged(sides: np.ndarray, distances: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """The limit and the verdict for each row and entry, from values by side and distance."""
    present = np.isfinite(sides).all(1)
    both, either = present.all(0), np.where(present[0], sides[0], sides[1])
    sides = np.where(present[:, None], sides, either)
    # Richardson's extrapolation, twice over. The mean of two sides has no term of first order.
    near, middle, far = sides.mean(0)
    weight = np.where(both, 1 / 3, 1)
    value, other = near + (near - middle) * weight, middle + (middle - far) * weight
    gap = sides[0] - sides[1]
    joined = abs(2 * gap[0] - gap[1]) <= 1e-7 * abs(value)
    settled = joined & (abs(value - other) <= _AGREEMENT * abs(value)) & (abs(gap[0]) <= 1e-2 * abs(value))
    sizes = abs(sides)
    least = 1.9 if distances[1] else 1.005
    grows = (sizes[:, :2] > least * sizes[:, 1:]).all((0, 1)) & (distances[1] < 2.0**-25)
    vanishes = (sizes[:, :2] < 0.8 * sizes[:, 1:]).all((0, 1)) & (distances[1] == 0)
    signs = (sides[0, 0] > 0) + 2 * (sides[1, 0] > 0)
    choices: list[Any] = [np.where(both, _SMOOTH, _ONE_SIDED), _VANISHES, _GROWS + signs]
    return np.where(settled, value, 0.0), np.select([settled, vanishes, grows], choices, _UNKNOWN)
