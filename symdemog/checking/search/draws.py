"""Seeded draws of points, in several styles."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from random import Random
from typing import Literal

from flint import fmpq

from symdemog.checking.search import shapes
from symdemog.checking.search.functions import Demands
from symdemog.checking.search.points import Point, is_knob
from symdemog.checking.search.space import Interval, Plan, Space

# typical: unremarkable values. plain: round numbers and plain functions, often equal. edge: ends of intervals and the
# text's own numbers. wide: orders of magnitude apart. extreme: some values tiny or huge. sharp: narrow peaks and steps.
Style = Literal["typical", "plain", "edge", "wide", "extreme", "sharp"]

PLAIN = [fmpq(*pair) for pair in ((1, 1), (2, 1), (0, 1), (1, 2), (-1, 1), (3, 1), (1, 4), (3, 4), (-1, 2), (-2, 1))]
PLAIN += [fmpq(*pair) for pair in ((1, 3), (2, 3), (4, 1), (5, 1), (1, 10), (10, 1), (3, 2), (9, 10), (1, 100))]
_LARGE_COUNTS = (13, 20, 31, 50, 100, 257, 1000, 3000, 20_000, 10**6 + 1, 10**12, 10**30)
_VANISHED = fmpq(1, 2**30)


def rounded(x: float, digits: int = 3) -> fmpq:
    return fmpq(*Fraction(f"{x:.{digits - 1}e}").as_integer_ratio())


def roundings(x: fmpq) -> Iterator[fmpq]:
    """Ever closer numbers that are short to write."""
    exact = Fraction(int(x.p), int(x.q))
    if not x or abs(math.log2(abs(exact.numerator)) - math.log2(exact.denominator)) > 900:
        return
    yield fmpq(*exact.limit_denominator(12).as_integer_ratio())
    for digits in (1, 2, 3, 4, 6, 8, 11, 14):
        step = fmpq(10) ** (math.floor(math.log10(abs(exact))) - digits + 1)
        below = (x / step).floor() * step
        yield from sorted((below, below + step), key=lambda near: abs(near - x))


class Draws:
    def __init__(self, space: Space, seed: int = 0) -> None:
        self.space, self.random = space, Random(seed)
        self.count = 0
        self.score: Counter[int] = Counter()  # for each plan, how well it has met the assumptions
        self.plan: Plan = space.plan(0)
        self._variant = 0
        self._queues: dict[str, list[str]] = {}

    def draw(self, style: Style) -> Point | None:
        self.count += 1
        variants = range(self.space.plan_count)
        working = [v for v in variants if self.score[v] > -4 or self.count % 8 == 0] or variants
        self._variant = self.random.choice(working) if self.count > 1 else 0
        self.plan = self.space.plan(self._variant)
        functions = self.space.choose_functions(lambda demand: self._families(demand, style), self.random)
        share = self.random.choice((0.25, 0.5, 1.0))  # of the symbols that are drawn in the style

        def pick(interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
            order = self.space.claim.order
            if order and interval.name == order.variable.name:
                return self._vanishing(interval, order.point != 0)
            if interval.lower is not None and interval.lower == interval.upper:
                return interval.lower
            styled = style == "plain" or self.random.random() < share
            value = getattr(self, f"_{style if styled else 'typical'}")(interval, earlier)
            return value if value in interval else self._typical(interval, earlier)

        return self.space.build(self.plan, functions, pick, self.random.randrange(4) if self.plan.solved else 0)

    def note(self, admitted: bool) -> None:
        """Of the last draw, so that a plan which cannot work is dropped."""
        self.score[self._variant] += 20 if admitted else -1

    def _families(self, demand: Demands, style: Style) -> Iterator[str]:
        """Each family in turn, so that few points see them all."""
        if style == "plain":
            plain = shapes.families(demand.is_signed, plain=True)
            yield from self.random.sample(plain, 3) if self.random.random() < 0.6 else plain
        if style == "sharp" and self.random.random() < 0.8:
            yield from self.random.sample(list(shapes.SHARP), 3)
        for _ in range(12):
            queue = self._queues.setdefault(demand.name, [])
            if not queue:
                queue += shapes.families(demand.is_signed, plain=False)
                self.random.shuffle(queue)
            yield queue.pop()

    def _inside(self, interval: Interval, distance: fmpq) -> fmpq:
        """So far from an end, or from zero. Between two ends the distance is the odds of lying towards the upper."""
        lower, upper = interval.lower, interval.upper
        if lower is None and upper is None:
            return self.random.choice((1, -1)) * distance
        if lower is None or upper is None:
            return upper - distance if lower is None else lower + distance
        near = min(distance, 1 / distance)
        share = rounded(float(near / (1 + near)))
        return lower + (upper - lower) * (share if distance < 1 else 1 - share)

    def _count(self, interval: Interval, distance: int) -> fmpq:
        lower, upper = interval.lower, interval.upper
        if lower is not None and upper is not None:
            distance %= int((upper - lower).p) + 1
            return lower + distance if self.random.random() < 0.6 else upper - distance
        return self._inside(interval, fmpq(distance))

    def _typical(self, interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
        if interval.whole:
            return self._count(interval, self.random.choice((0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 7, 9)))
        lower, upper = interval.lower, interval.upper
        if lower is not None and upper is not None:
            return lower + (upper - lower) * fmpq(self.random.randrange(30, 971), 1000)
        # Where ages run to 50 or so, a rate near 1 is no longer typical.
        small = self.space.scales[0] > 1 and self.random.random() < 0.7
        distance = rounded(math.exp(self.random.uniform(-2, 1.6)) / (self.space.scales[0] if small else 1))
        return self._inside(interval, distance)

    _sharp = _typical

    def _plain(self, interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
        others = [x for name, x in earlier.items() if x in interval and is_knob(name) == is_knob(interval.name)]
        if others and self.random.random() < 0.4:
            return self.random.choice(others)
        options = [x for x in PLAIN if x in interval][:7]
        if options:
            return self.random.choice(options)
        typical = self._typical(interval, earlier)
        return next((x for x in roundings(typical) if x in interval), typical)

    def _edge(self, interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
        ends = [end for end in (interval.lower, interval.upper) if end is not None and end in interval]
        if ends and self.random.random() < 0.6:
            return self.random.choice(ends)
        marks = [sign * x for x in (*self.space.constants, *earlier.values(), fmpq(0)) for sign in (1, -1)]
        marks += [1 / x for x in self.space.constants if x]
        mark = self.random.choice([x for x in marks if x in interval] or marks)
        nudge = fmpq(1) if interval.whole else (abs(mark) or 1) * fmpq(10) ** -self.random.choice((1, 3, 8, 20))
        return mark + self.random.choice((0, 0, 1, -1)) * nudge

    def _wide(self, interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
        if interval.whole:
            return self._count(interval, self.random.randrange(70))
        return self._inside(interval, rounded(10 ** self.random.uniform(-2.5, 2.5)))

    def _extreme(self, interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
        if interval.whole:
            return self._count(interval, self.random.choice(_LARGE_COUNTS))
        reach = self.random.choice((3, 4, 6, 9, 15, 40)) * self.random.choice((1, -1))
        distance = rounded(10 ** (reach * self.random.uniform(0.7, 1)), 2)
        return (
            self.random.choice((1, -1)) * distance
            if fmpq(0) in interval and reach < -5
            else self._inside(interval, distance)
        )

    def _vanishing(self, interval: Interval, to_infinity: bool) -> fmpq:
        """The variable of an O() term, well on its way. Its sign, or its parity, is the side that it comes from."""
        if to_infinity:
            return max(1 / _VANISHED, 2 * abs(interval.lower or 0)) + self.random.randrange(2)
        ends = [abs(end) / 2 for end in (interval.lower, interval.upper) if end]
        sides = [side * min([_VANISHED, *ends]) for side in (1, -1)]
        return self.random.choice([x for x in sides if x in interval] or sides)
