"""Integrals, by adaptive piecewise polynomials that are kept, so an inner integral is worked out only once."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from flint import arb

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number, log2, size
from symdemog.checking.numerics.convergence import MARGIN, Horizon, scatter, wynn
from symdemog.checking.numerics.failures import Doubtful, Exhausted, Imprecise, Pole, Unknown
from symdemog.checking.numerics.panels import Panel, rule
from symdemog.checking.numerics.state import State, working_bits

_END_HALVINGS = 9  # a panel this small that is still rough, at an end, is taken for a singularity


class _Singular(Exception):
    """The integrand was found to be singular at a point, which is now listed."""


class Antiderivative:
    """The integrals of one integrand between any limits. Each inner method returns a value and its mass, ∫|f|."""

    def __init__(self, state: State, integrand: Callable[[Number], Number], cost: int) -> None:
        self.state, self.integrand, self.cost = state, integrand, cost
        self.rule = rule(state.bits)
        self.panels: list[Panel] = []  # in order, perhaps with gaps
        self.starts: list[arb] = []
        self.breaks: list[arb] = []  # kinks, jumps and poles
        self.singular: list[tuple[arb, int]] = []  # a point, and the side of it on which the trouble lies
        self.tails: dict[Any, tuple[Number, arb]] = {}
        state.estimated = True

    def between(self, lower: Number, upper: Number) -> Number:
        lower, upper = balls.real(lower), balls.real(upper)
        if lower is upper or lower == upper:
            return balls.ZERO
        a, b = (balls.middle(end if balls.infinity(end) else balls.finite(end)) for end in (lower, upper))
        if a == b:
            return balls.widen(arb(0), size(self._at(a)[0]) * (balls.radius(lower) + balls.radius(upper)) * 2)
        value, _ = self._span(min(a, b), max(a, b), arb(0))
        for end, at in ((lower, a), (upper, b)):
            blur = balls.radius(end)
            if blur > self.state.tolerance * self.state.tolerance * abs(at):
                value = balls.widen(value, 2 * blur * size(self._at(at)[0]))
        return value if a < b else -value

    def _at(self, x: arb) -> tuple[Number, tuple[int, ...]]:
        self.state.spend(self.cost + 6)
        found = self.state.traced(self.integrand, x)
        balls.finite(found[0])
        return found

    def _span(self, a: arb, b: arb, floor: arb) -> tuple[Number, arb]:
        """Errors below the floor do not matter."""
        while True:
            cut = next((x for x, _ in self.singular if a < x < b), None)
            if cut is None and balls.infinity(a) and balls.infinity(b):
                cut = arb(0)
            if cut is not None:
                return _join(self._span(a, cut, floor), self._span(cut, b, floor))
            if balls.infinity(a) or balls.infinity(b):
                side, end = (1, a) if balls.infinity(b) else (-1, b)
                reach = max([arb(1), side * end * 2, *(side * x * 2 for x, _ in self.singular)])
                depth = int(log2(reach) + 0.999)
                edge = side * balls.two_to(depth)
                near = self._span(min(end, edge), max(end, edge), floor)
                return _join(near, self._tail(arb(0), side, depth, 1, near[1]))
            for end, side in ((a, 1), (b, -1)):
                if (end, side) in self.singular:
                    depth = int(log2(b - a) // 1) - 1
                    edge = (end + side * balls.two_to(depth)).mid()
                    rest = self._span(edge, b, floor) if side > 0 else self._span(a, edge, floor)
                    return _join(rest, self._tail(end, side, depth, -1, rest[1]))
            try:
                return self._regular(a, b, floor)
            except _Singular:
                continue

    def _regular(self, a: arb, b: arb, floor: arb, watch_ends: bool = True) -> tuple[Number, arb]:
        self._cover(a, b)
        while True:
            value = mass = rough = noise = worst = arb(0)
            first = chosen = bisect_right(self.starts, a) - 1
            for place in range(first, len(self.panels)):
                panel = self.panels[place]
                if panel.lower >= b:
                    break
                lower, upper = max(a, panel.lower), min(b, panel.upper)
                part, height = panel.part(lower, upper)
                length = upper - lower
                error = panel.roughness * length
                value, mass = value + part, mass + height * length
                rough, noise = rough + error, noise + panel.noise * length
                if error > worst:
                    worst, chosen = error, place
            self.state.spend(20 + 8 * (place - first))
            if not rough > max((mass * self.state.tolerance).mid(), floor, noise.mid()):
                return balls.widen(value, rough + noise + mass * self.state.tolerance / 2**20), mass.mid()
            self._split(chosen, a, b, watch_ends)

    def _split(self, place: int, a: arb, b: arb, watch_ends: bool) -> None:
        panel = self.panels[place]
        lower, upper = panel.lower, panel.upper
        halvings = log2(b - a) - log2(upper - lower)
        if watch_ends and halvings >= _END_HALVINGS:
            for end, side in ((lower, 1), (upper, -1)):
                if end in (a, b, *self.breaks) and self._stays_rough(end, side, upper - lower):
                    self._mark(end, side)
        if halvings > self.state.bits * (1 if self.state.careful else 0.7):
            raise Imprecise("an integrand is too rough")
        centre = ((lower + upper) / 2).mid()
        self._put(place, place + 1, self._build(lower, centre) + self._build(centre, upper))

    def _stays_rough(self, end: arb, side: int, length: arb) -> bool:
        """Tells a singularity from a boundary layer, which is smooth when seen from close by."""
        step = side * length * balls.two_to(-self.state.bits // 2)
        try:
            values = [self._at((end + k * step).mid())[0] for k in (arb(0.0625), 1, 2, 3, 4)]
            nearest = self._at((end + step * self.state.tolerance).mid())[0]
        except (Pole, Imprecise):
            return True
        bend = values[1] - 3 * values[2] + 3 * values[3] - values[4]
        blurred = balls.radius(nearest) > size(values[1]) * self.state.tolerance * 2**20
        return blurred or size(bend) * 2**12 > min(size(values[0] - values[4]), size(values[1] - values[4]))

    def _mark(self, point: arb, side: int) -> None:
        self.singular.append((point, side))
        self._put(0, len(self.panels), [p for p in self.panels if (p.lower if side > 0 else p.upper) != point])
        raise _Singular

    def _put(self, start: int, stop: int, panels: list[Panel]) -> None:
        self.panels[start:stop] = panels
        self.starts[start:stop] = [panel.lower for panel in panels]

    def _cover(self, a: arb, b: arb) -> None:
        place, reached = bisect_right(self.starts, a), a
        if place:
            reached = max(a, self.panels[place - 1].upper)
        while reached < b:
            if place == len(self.panels) or self.starts[place] > reached:
                end = b if place == len(self.panels) else min(b, self.starts[place])
                self._put(place, place, self._build(reached, end))
            reached, place = self.panels[place].upper, place + 1

    def _build(self, lower: arb, upper: arb) -> list[Panel]:
        """Panels from lower to upper, cut wherever the integrand changes branch."""
        built, pending = [], [(lower, upper)]
        while pending:
            lower, upper = pending.pop()
            centre, half = (lower + upper) / 2, (upper - lower) / 2
            nodes = self.state.memo.get(name := (Panel, lower, upper))
            if nodes is None:
                nodes = self.state.memo[name] = [(centre + half * node).mid() for node in self.rule.nodes]
            # The ends come first, so that an inner integral covers its whole range at once.
            ends = [self._near_end(nodes[0], lower, 1), self._near_end(nodes[-1], upper, -1)]
            found = [ends[0], *map(self._at, nodes[1:-1]), ends[1]]
            change = next((k for k, (p, q) in enumerate(pairwise(found)) if p[1] != q[1]), None)
            if change is None or half < size(centre) * self.state.tolerance:
                self.state.spend(4 * len(nodes))
                built.append(Panel(lower, upper, [value for value, _ in found], self.rule))
            else:
                cut = self._locate(nodes[change], nodes[change + 1], found[change][1])
                self.breaks.append(cut)
                pending += [(cut, upper), (lower, cut)]
        return built

    def _near_end(self, node: arb, end: arb, side: int) -> tuple[Number, tuple[int, ...]]:
        try:
            return self._at(node)
        except (Pole, Imprecise):
            if (end, side) not in self.singular and len(self.singular) < 8:
                self._mark(end, side)
            raise

    def _locate(self, left: arb, right: arb, branches: tuple[int, ...]) -> arb:
        """Where the branches stop being these."""
        for _ in range(working_bits(self.state.bits) - 24):
            centre = arb(0) if left < 0 < right else ((left + right) / 2).mid()
            try:
                same = self._at(centre)[1] == branches
            except (Pole, Imprecise):
                return centre
            left, right = (centre, right) if same else (left, centre)
        return right

    def _tail(self, origin: arb, side: int, depth: int, step: int, beside: arb) -> tuple[Number, arb]:
        """From origin + side*2**depth out to infinity (step 1) or in to the origin (step -1), an octave at a time."""
        name = (origin, side, depth, step)
        if name not in self.tails:

            def edge(k: int) -> arb:
                return (origin + side * balls.two_to(depth + step * k)).mid()

            def octave(k: int, floor: arb) -> tuple[Number, arb]:
                try:
                    low, high = sorted((edge(k), edge(k + 1)))
                    return self._regular(low, high, floor, watch_ends=False)
                except _Singular:
                    raise Imprecise("an integrand is too rough") from None

            def probe(k: int) -> Number:
                distance = balls.two_to(depth + step * k) * scatter(k)
                return self._at((origin + side * distance).mid())[0] * distance

            with self.state.in_tail():
                self.tails[name] = self._add_octaves(octave, probe, beside)
        return self.tails[name]

    def _add_octaves(
        self, octave: Callable[[int, arb], tuple[Number, arb]], probe: Callable[[int], Number], beside: arb
    ) -> tuple[Number, arb]:
        state = self.state
        horizon = Horizon(state, probe, 600 + 60 * self.cost)
        horizon.refuse_divergence("an integral")
        total, mass, totals, masses = arb(0), arb(0), [], [beside]
        for k in range(2 * state.bits):
            rising = k >= 6 and masses[-1] >= masses[-2] * 0.999 and masses[-1] > 0
            if rising and k == 6 and not horizon.far:  # an inner integral made the probes dear
                horizon = Horizon(state, probe, state.work.left / state.price / 3)
                horizon.refuse_divergence("an integral")
            floor = ((mass + beside) * state.tolerance).mid()
            try:
                gain, weight = octave(k, floor)
            except (Exhausted, Imprecise):
                if rising and k >= 10:
                    raise Doubtful("an integral may diverge") from None
                raise
            total, mass = total + gain, mass + weight
            totals.append(total)
            masses.append(weight)
            if weight <= floor and (k >= 8 or 0 < weight < masses[-2]) and horizon.is_quiet(k + 1, floor):
                return balls.widen(total, 4 * weight + floor), mass
            if k >= 7 and k % 4 == 3 and weight > 0 and masses[-2] > 0:
                rate, far = log2(weight) - log2(masses[-2]), horizon.rate
                if (rate < -0.01 and not horizon.far) or (far is not None and far < -1e-3 and abs(rate - far) < 0.2):
                    state.spend(3 * min(k, state.bits // 3) ** 2)
                    limit, error = wynn(totals[-state.bits // 3 :])
                    noise = total.rad() / min(1.0, -(rate if far is None else far)) ** 2
                    if error < floor + noise:
                        return balls.widen(limit, MARGIN * (error + noise)), mass
        if masses[-1] > masses[-2] * 0.98:
            raise Doubtful("an integral may diverge")
        raise Unknown("an integral converges too slowly")


def _join(first: tuple[Number, arb], second: tuple[Number, arb]) -> tuple[Number, arb]:
    return first[0] + second[0], first[1] + second[1]
