"""Lines through a point, along which one symbol takes values that random draws would seldom meet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from flint import fmpq

from symdemog.checking.search.points import Point
from symdemog.checking.search.space import Interval, Pick, Plan, Space

_POWERS = (2, 3, 4, 5, 6, 8, 11, 15, 20, 30, 45, 70, 100, 150, 220, 330, 500, 1000)  # of ten
_HAIR = fmpq(1, 10**30)
_COUNTS = 400


def lines(space: Space, plan: Plan, start: Point, name: str) -> Iterator[Iterator[Point]]:
    """Each line leads to points that are no cheaper than those before, so it can be left when the work runs out."""
    found: list[Interval] = []

    def note(interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
        found.extend([interval] * (interval.name == name))
        return start.values[interval.name]

    def along(values: Iterable[fmpq]) -> Iterator[Point]:
        for value in filter(found[0].__contains__, values):
            point = space.build(plan, start.functions, _keeping({**start.values, name: value}), start.branch)
            if point:
                yield point

    space.build(plan, start.functions, note)
    for values in _values(found[0], space.constants) if found else ():
        yield along(values)


def _keeping(values: Mapping[str, fmpq]) -> Pick:
    """Each symbol keeps its value, unless the one that moved has left it no room there."""

    def pick(interval: Interval, earlier: Mapping[str, fmpq]) -> fmpq:
        lower, upper = interval.lower, interval.upper
        if values[interval.name] in interval:
            return values[interval.name]
        if lower is None:
            return (upper or 0) - fmpq(1)
        if upper is None:
            return lower + 1
        return lower if interval.whole else (lower + upper) / 2

    return pick


def _values(interval: Interval, constants: list[fmpq]) -> Iterator[Iterable[fmpq]]:
    marks = sorted({fmpq(0), fmpq(1), *constants[:30]})
    nudge = 1 if interval.whole else _HAIR
    yield (side * mark + step * nudge for mark in marks for side in (1, -1) for step in (0, 1, -1))
    if interval.whole:
        yield ((interval.lower or 0) + fmpq(k) for k in range(_COUNTS))
    for side, end, other in ((1, interval.upper, interval.lower), (-1, interval.lower, interval.upper)):
        if end is None:
            yield ((other or 0) + side * 2 * fmpq(10) ** k for k in _POWERS)
        elif not interval.whole:
            yield (end - side * fmpq(10) ** -k for k in _POWERS)
