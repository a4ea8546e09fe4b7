"""Functions of age as Chebyshev series on panels, which are split until the series are exact to rounding.

Kinks, jumps and integrable poles need no notice: the panels close in on them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

Array = NDArray[np.float64]
OfAge = Callable[[Any], Any]

_DEGREE = 16
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(_DEGREE + 1)
_ROUNDS = 400
_MOST_PANELS = 20_000


@dataclass(frozen=True, eq=False)
class Curve:
    """Zero outside its edges."""

    edges: Array
    series: Array  # one row for each panel

    @classmethod
    def fit(cls, function: OfAge, edges: Any, size: float | None = None) -> Curve:
        """`size` is what an error in the integral is measured against; by default, the integral itself."""
        edges = np.unique(np.asarray(edges, float))
        lows, highs = edges[:-1], edges[1:]
        values = _sample(function, lows, highs)
        for _ in range(_ROUNDS):
            series = values @ _TO_SERIES
            rough = _is_rough(lows, highs, values, series, size)
            if not rough.any():
                order = np.argsort(lows)
                return cls(np.append(lows[order], edges[-1]), series[order])
            if len(lows) > _MOST_PANELS:
                break
            cuts = np.linspace(lows[rough], highs[rough], 5)
            left, right = cuts[:-1].ravel(), cuts[1:].ravel()
            lows, highs = np.append(lows[~rough], left), np.append(highs[~rough], right)
            values = np.vstack([values[~rough], _sample(function, left, right)])
        raise ArithmeticError("a schedule is too rough, or too steep, to be integrated")

    def __call__(self, ages: Any) -> Array:
        inside = (self.edges[0] <= ages) & (ages <= self.edges[-1])
        return np.where(inside, self._read(self.series, ages), 0.0)

    def then(self, later: Curve) -> Curve:
        return Curve(np.append(self.edges[:-1], later.edges), np.vstack([self.series, later.series]))

    def between(self, low: float, high: float) -> Curve | None:
        edges = np.clip(self.edges, low, high)
        return Curve.fit(self, edges) if np.ptp(edges) else None

    def mirrored(self) -> Curve:
        return Curve(-self.edges[::-1], self.series[::-1] * (-1.0) ** np.arange(_DEGREE + 1))

    def slope(self, ages: Any) -> Array:
        return self._read(chebyshev.chebder(self.series, axis=1) * 2 / np.diff(self.edges)[:, None], ages)

    def running(self, ages: Any) -> Array:
        """The integral up to each age."""
        return self._read(self._primitive, ages)

    def rule(self) -> tuple[Array, Array]:
        """Ages, and masses at them, that stand for the curve in an integral against any smooth weight."""
        ages, weights = _gauss(self.edges)
        return ages.ravel(), (weights * (self.series @ chebyshev.chebvander(_GAUSS_NODES, _DEGREE).T)).ravel()

    def total(self) -> float:
        return float(self.rule()[1].sum())

    @cached_property
    def _primitive(self) -> Array:
        series = chebyshev.chebint(self.series, lbnd=-1, axis=1) * np.diff(self.edges)[:, None] / 2
        series[1:, 0] += np.cumsum(series.sum(axis=1))[:-1]
        return series

    def _read(self, series: Array, ages: Any) -> Array:
        ages = np.clip(ages, self.edges[0], self.edges[-1])
        panel = np.minimum(np.searchsorted(self.edges, ages, side="right"), len(series)) - 1
        low, high = self.edges[panel], self.edges[panel + 1]
        return chebyshev.chebval(2 * (ages - low) / (high - low) - 1, series.T[:, panel], tensor=False)


def overlap(first: Curve, second: Curve, shifts: Any) -> Array:
    """The integral of first(x) second(x + shift), for each shift."""

    def one(shift: float) -> float:
        edges = np.append(first.edges, second.edges - shift)
        ages, weights = _gauss(np.unique(np.clip(edges, first.edges[0], first.edges[-1])))
        return float(np.sum(weights * first(ages) * second(ages + shift)))

    return np.vectorize(one, otypes=[float])(shifts)


def convolve(first: Curve, second: Curve, low: float, high: float) -> Curve | None:
    """The density of the sum of two independent waits, between two times; None if it has nothing there."""
    backwards = first.mirrored()
    corners = np.clip(np.add.outer(first.edges[[0, -1]], second.edges[[0, -1]]), low, high)
    size = abs(first.total() * second.total())
    return Curve.fit(lambda sums: overlap(backwards, second, sums), corners, size) if np.ptp(corners) else None


def _gauss(edges: Array) -> tuple[Array, Array]:
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + _GAUSS_NODES), half * _GAUSS_WEIGHTS


def _sample(function: OfAge, lows: Array, highs: Array) -> Array:
    """The end nodes lie just inside the panel, so that a pole or a jump at an edge is not stepped on."""
    lows, highs = lows[:, None], highs[:, None]
    margin = 1e-16 * (highs - lows)
    ages = lows + (highs - lows) * (1 + _NODES) / 2
    ages = np.clip(ages, np.nextafter(lows + margin, np.inf), np.nextafter(highs - margin, -np.inf))
    with np.errstate(all="ignore"):
        values = np.broadcast_to(np.asarray(function(ages), float), ages.shape)
    if not np.isfinite(values).all():
        raise ArithmeticError(f"a schedule has no finite value at age {ages[~np.isfinite(values)].min():.6g}")
    return values


def _is_rough(lows: Array, highs: Array, values: Array, series: Array, size: float | None) -> NDArray[np.bool_]:
    widths, heights = highs - lows, np.abs(values).max(axis=1)
    tails = np.abs(series[:, -3:]).max(axis=1)
    rounding = 2e-14 * heights + 4e-15 * np.maximum(-lows, highs) * np.ptp(values, axis=1) / widths
    whole = np.abs(values).mean(axis=1) @ widths if size is None else size
    return (tails > rounding) & (tails * widths > 1e-16 * whole)
