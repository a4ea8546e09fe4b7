"""Integrals by adaptive Gauss-Legendre panels, with the tanh-sinh rule for an end that is singular.

The estimated error joins the radius of the result. An integral that does not settle has no value.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import count, pairwise
from typing import Any

from flint import arb, ctx, fmpq

from symdemog.compiling.precise import numbers
from symdemog.compiling.precise.numbers import NAN, Number, ball, epsilon, fail, is_infinite, magnitude, running, widen

Integrand = Callable[[Number], Number]
Switches = Callable[[Number], list[Any]]
_SPARE_BITS = 22  # the working precision less the accuracy that is sought
_PANELS = 600
_PIECES = 5000
_CUT = 0.46875  # off centre, so that the two sides of a pole do not cancel


class _Unsettled(Exception):
    pass


def integral(integrand: Integrand, switches: Switches | None, lower: Number, upper: Number) -> Number:
    lower, upper = numbers.real(lower), numbers.real(upper)
    if lower == upper:
        return fmpq(0)
    if not all(numbers.is_finite(end) or is_infinite(end) for end in (lower, upper)):
        return NAN
    if lower > upper:
        return -integral(integrand, switches, upper, lower)
    if is_infinite(lower):
        middle = fmpq(0) if is_infinite(upper) else upper
        left = integral(lambda x: integrand(-x), switches and (lambda x: switches(-x)), -middle, -lower)
        return left + integral(integrand, switches, middle, upper)
    with running(ctx.prec) as inner:
        try:
            work = _Integration(integrand, switches)
            return work.to_infinity(ball(lower)) if is_infinite(upper) else work.over(ball(lower), ball(upper))
        except _Unsettled:
            pass
        cause = min(inner.failures, default=None)
        # An integrand that has no value wherever it is tried lacks one because of a parameter, and may have a limit.
        width = 1 if is_infinite(upper) else upper - lower
        tried = (integrand(lower + width * ball(share)) for share in (0.3719, 0.8123))
        local = cause in (None, numbers.Cause.POLE) and any(map(numbers.is_finite, tried))
    if not local:
        return NAN if cause is None else fail(inner.failures[cause], cause)
    return fail("an integral diverges, or is too irregular to be evaluated")


@lru_cache(maxsize=16)
def _legendre(bits: int) -> list[tuple[arb, arb]]:
    """Nodes and weights on (0, 1)."""
    degree = max(8, bits // 6)
    pairs = (arb.legendre_p_root(degree, k, weight=True) for k in range(degree))
    return [((1 + x) / 2, weight / 2) for x, weight in pairs]


@lru_cache(maxsize=4096)
def _tanh_sinh(t: float, bits: int) -> tuple[arb, arb]:
    """The node on (0, 1), and its weight."""
    grown = (arb.pi() * arb(t).sinh()).exp()
    return grown / (1 + grown), arb.pi() * arb(t).cosh() * grown / (1 + grown) ** 2


class _Integration:
    def __init__(self, integrand: Integrand, switches: Switches | None) -> None:
        self.integrand, self.switches = integrand, switches
        self.size = arb(0)  # the integral of the modulus so far, which errors are measured against
        self.pieces = 0

    def over(self, a: arb, b: arb) -> Number:
        ends = [a, *self._breaks(a, b), b]
        return sum(self._smooth(left, right) for left, right in pairwise(ends))

    def to_infinity(self, start: arb) -> Number:
        total, near = arb(0), arb(0)
        for far in (arb(4) ** k for k in range(10 if self.switches is None else 30)):
            part = self.over(start + near, start + far)
            total, near = total + part, far
            if start + far > 200 and self.size > 0 and self._has_died(start, far):
                return widen(total, epsilon(_SPARE_BITS) * self.size)
            if far > 4**8 and (self.switches is None or not self._breaks(start + far, start + far * 2**40)):
                break
        return total + self._singular(lambda t: self.integrand(start + near / t) * near / (t * t), required=True)

    def _has_died(self, start: arb, distance: arb) -> bool:
        """Whether the integrand is negligible from here on, as far as it can be followed."""
        for k in range(200):
            x = distance * arb(1.1) ** (k * (k + 1) // 2)
            with running(ctx.prec):
                height = magnitude(self.integrand((start + x).mid())) * x
            if not height.is_finite():
                return k > 2
            if height > epsilon(_SPARE_BITS - 4) * self.size:
                return False
            if 0 < height < self.size * arb(2) ** -(20 * ctx.prec) or x > 2**60:
                break
        return True

    def _breaks(self, a: arb, b: arb) -> list[arb]:
        """The points where a switch changes, by bisection between those of a grid."""
        if self.switches is None:
            return []
        grid = [(a + (b - a) * t).mid() for t in (epsilon(8), *((k + 0.4142) / 32 for k in range(32)), 1 - epsilon(8))]
        states = [(x, self.switches(x)) for x in grid]
        pending, found = list(pairwise(states))[::-1], []
        while pending:
            (x, before), (y, after) = left, right = pending.pop()
            if before == after:
                continue
            if abs(y - x) <= epsilon(4) * (abs(a) + abs(b)):
                found.append(x.union(y))
                self.pieces += 1
                if self.pieces > _PIECES:
                    raise _Unsettled
                continue
            centre = (x + (y - x) * _CUT).mid()
            middle = (centre, self.switches(centre))
            pending += [(middle, right), (left, middle)]
        # A tie gives two changes at one place.
        gap = epsilon(_SPARE_BITS - 6) * (abs(a) + abs(b))
        return [x for last, x in pairwise([a, *found]) if x - last > gap and b - x > gap]

    def _rule(self, a: arb, b: arb) -> tuple[Number, arb]:
        width, total, size = b - a, arb(0), arb(0)
        for x, weight in _legendre(ctx.prec):
            term = weight * self.integrand(a + width * x)
            total, size = total + term, size + abs(term)
        return total * width, (size * width).abs_upper()

    def _smooth(self, a: arb, b: arb) -> Number:
        """Split the panel with the largest error until the errors are small together."""
        serial = count()
        panels: list[Any] = []  # a heap of (-error, serial, size, value, halves)

        def examine(left: arb, right: arb, coarse: Number, depth: int) -> None:
            centre = (left + (right - left) * _CUT).mid()
            (first, size), (second, more) = self._rule(left, centre), self._rule(centre, right)
            fine = first + second
            if not fine.is_finite():
                raise _Unsettled
            error = (fine - coarse).abs_lower()
            if depth == 6 and (left is a or right is b):
                end, width = (left, right - left) if left is a else (right, left - right)
                value = self._singular(lambda t: self.integrand(end + width * t) * abs(width), required=False)
                if value is not None:
                    fine, error = value, arb(0)
            halves = ((left, centre, first, depth + 1), (centre, right, second, depth + 1))
            heapq.heappush(panels, (-error, next(serial), size + more, fine, halves))

        examine(a, b, self._rule(a, b)[0], 0)
        while True:
            error, size = -sum(panel[0] for panel in panels), sum(panel[2] for panel in panels)
            if not error > epsilon(_SPARE_BITS) * (size + self.size):
                self.size = (self.size + size).abs_upper()
                return widen(sum(panel[3] for panel in panels), error)
            if len(panels) > _PANELS:
                raise _Unsettled
            for half in heapq.heappop(panels)[4]:
                examine(*half)

    def _singular(self, function: Integrand, required: bool) -> Number:
        """Over (0, 1), with a singularity allowed at 0."""
        total, size, last = arb(0), arb(0), None
        for level in range(ctx.prec.bit_length() + 1):
            step, tail = 0.5 / 2**level, arb(0)
            for side in (1, -1):
                for term in self._terms(function, side, step, level):
                    total, size, edge = total + term, size + magnitude(term), magnitude(term)
                    if edge < epsilon() * size:
                        break
                tail += edge
            value, allowed = total * step, size * step + self.size
            if not value.is_finite() or tail > allowed / 2**12:
                break
            if last is not None and level > 1:
                error = (value - last).abs_lower()
                if not error > epsilon(_SPARE_BITS) * allowed + 4 * tail:
                    return widen(value, error + 4 * tail)
            last = value
        if required:
            raise _Unsettled
        return None

    def _terms(self, function: Integrand, side: int, step: float, level: int) -> Iterator[Number]:
        """The new terms of a level on one side, as far out as they can be told from the end."""
        first = 1 if level or side < 0 else 0
        for k in range(first, int(12 / step), 2 if level else 1):
            x, weight = _tanh_sinh(side * k * step, ctx.prec)
            term = weight * function(x)
            if not term.is_finite() and k * step > 2:
                return
            yield term


def everywhere(test: Callable[[Number], bool | None], lower: Number, upper: Number) -> bool | None:
    """Whether a test holds at each point of a scan. A point where it has no value is passed over."""
    steps = [fmpq(k, 2) for k in range(1, 241)] + [fmpq(2) ** k for k in (*range(-20, -1), *range(7, 21))]
    if is_infinite(lower) and is_infinite(upper):
        points = [fmpq(0), *steps, *(-step for step in steps)]
    elif is_infinite(lower) or is_infinite(upper):
        points = [lower + step if is_infinite(upper) else upper - step for step in (0, *steps)]
    else:
        points = [lower + (upper - lower) * fmpq(k, 200) for k in range(201)] if lower <= upper else []
    with running(ctx.prec):
        return all(test(point) is not False for point in points)
