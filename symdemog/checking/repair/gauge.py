"""One point at which the claim fails. A variant that fails there too needs no further look."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from flint import acb, fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number
from symdemog.checking.repair.bench import Bench, Pairs
from symdemog.checking.search import Point, Probe

BITS = 512  # for arithmetic on values
_FIRST_LOOK = 1_500_000


@dataclass
class Gauge:
    probe: Probe
    operator: str
    entry: int = 0  # of a matrix: where the claim fails
    gap: Number | None = None  # left - right there, if it is defined
    limit: Any = None  # for an O() claim: a remainder below this may be of a higher order
    tolerance: float = 1e-11  # how well a fitted number is known
    cost: float = 0  # of the claim itself, in operations

    def difference(self, pair: tuple[Any, Any]) -> Number | None:
        left = self.probe.ball(pair[0])
        right = None if left is None else self.probe.ball(pair[1])
        with balls.precision(BITS):
            return None if right is None else left - right

    def holds(self, pairs: Pairs, operator: str) -> bool:
        for pair in (*pairs[self.entry :], *pairs[: self.entry]):
            gap = self.difference(pair)
            if gap is None or self.breaks(gap, operator):
                return False
        return True

    def breaks(self, gap: Number, operator: str) -> bool:
        if self.limit is not None:
            return bool(abs(balls.ball(gap)) > self.limit)
        if operator == "!=":
            return not balls.is_nonzero(gap)
        if operator == "=" or type(gap) is acb:
            return balls.is_nonzero(gap)
        if balls.is_zero(gap):
            return "=" not in operator
        return balls.sign(gap) == (1 if "<" in operator else -1)


def gauge_for(bench: Bench) -> Gauge | None:
    """At a typical point if the claim fails at one, since the simplest counterexample is full of coincidences."""
    undefined = None
    for gauge in _gauges(bench):
        gaps = [gauge.difference(pair) for pair in bench.claim.pairs]
        gauge.cost = gauge.probe.spent
        gauge.probe.allowance = min(_FIRST_LOOK, 3 * gauge.cost + 30_000)
        failing = [k for k, gap in enumerate(gaps) if gap is not None and gauge.breaks(gap, gauge.operator)]
        if any(gap is None for gap in gaps):
            undefined = undefined or replace(gauge, entry=[gap is None for gap in gaps].index(True))
        elif failing:
            entry = max(failing, key=lambda k: balls.log2(gaps[k])) if bench.claim.order else failing[0]
            if not bench.claim.order:
                return replace(gauge, entry=entry, gap=gaps[entry])
            if balls.log2(gaps[entry]) > balls.log2(balls.radius(gaps[entry])) + 16:
                return replace(gauge, entry=entry, gap=gaps[entry], limit=balls.size(gaps[entry]) / 8)
        if bench.spent > 2 * _FIRST_LOOK:
            break
    return None if bench.claim.order else undefined


def near_limit(point: Point, name: str, depth: int) -> Point:
    """With a symbol at 2**-depth, on the side of 0 where it was; a negative depth is on the way to infinity."""
    side = -1 if point.values[name] < 0 and depth > 0 else 1
    return point.moved(**{name: side * fmpq(1, 2) ** depth})


def _gauges(bench: Bench) -> Iterator[Gauge]:
    order, operator, known = bench.claim.order, bench.claim.operator, bench.counterexample
    if order is None:
        for point in bench.samples[:3]:
            yield Gauge(bench.probe(point, allowance=_FIRST_LOOK), operator)
        for other in bench.samples[:1]:
            known = replace(
                known, values={**other.values, **known.values}, functions={**other.functions, **known.functions}
            )
        yield Gauge(bench.probe(known, allowance=_FIRST_LOOK), operator)
        return
    for point in (*bench.samples[:1], known):
        for depth, bits in ((24, 64), (18, 128), (10, 128)):
            near = near_limit(point, order.variable.name, depth if order.point == 0 else -depth)
            probe = bench.probe(near, bits=bits, allowance=_FIRST_LOOK)
            yield Gauge(probe, operator, tolerance=min(0.01, 2.0 ** (9 - depth)))
