"""Limits, by extrapolation along points that halve their distance from the limit point, or double towards infinity."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise

from flint import arb, fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number, size
from symdemog.checking.numerics.convergence import MARGIN, VERGE, common_sign, grows, scatter, wynn
from symdemog.checking.numerics.failures import Diverges, Doubtful, Exhausted, Failure, Imprecise, Undefined, Unknown
from symdemog.checking.numerics.state import State

Path = Callable[[int], Number]  # the expression's value at a depth


def limit(state: State, function: Callable[[Number], Number], point: Number, approach: str, cost: int) -> Number:
    """Two paths must agree: both sides of a finite point, or the even and the odd numbers."""
    state.estimated = True
    outcomes: list[Number] = []
    for place in _approaches(balls.real(point), approach):

        def path(depth: int, place: Path = place) -> Number:
            state.spend(cost + 10)
            return balls.finite(balls.ball(state.traced(function, place(depth))[0]))

        try:
            outcomes.append(_along(state, path))
        except Diverges as divergence:
            outcomes.append(divergence)
    signs = {outcome.sign if isinstance(outcome, Diverges) else None for outcome in outcomes}
    if signs != {None}:
        reason = next(str(outcome) for outcome in outcomes if isinstance(outcome, Diverges))
        raise Diverges(reason, (signs.pop() or 0) if len(signs) == 1 else 0)
    first, second = outcomes[0], outcomes[-1]
    gap = first - second
    if not balls.is_nonzero(gap):
        return first if first.rad() < second.rad() else second
    if abs(gap) > MARGIN * gap.rad():
        raise Undefined("a limit does not exist, as it depends on how it is approached")
    raise Imprecise("a limit is hard to estimate")


def _approaches(point: Number, approach: str) -> list[Path]:
    far = balls.infinity(point)
    if far and approach == "integer":
        return [partial(_counting, far, odd) for odd in (0, 1)]
    if far:
        return [partial(_receding, far * scatter(k)) for k in (0, 1)]
    return [partial(_closing, point, side) for side, mark in ((1, "+"), (-1, "-")) if mark in approach]


def _counting(side: int, odd: int, depth: int) -> Number:
    if depth > VERGE[1]:
        raise Exhausted
    return fmpq(side * (2 * 2**depth + odd))


def _receding(start: arb, depth: int) -> Number:
    return start * balls.two_to(depth)


def _closing(point: Number, side: int, depth: int) -> Number:
    return point + (fmpq(5 * side, 7 * 2**depth) if depth <= VERGE[1] else side * balls.two_to(-depth))


def _along(state: State, path: Path) -> Number:
    try:
        with state.at_most(state.work.left / state.price / 2):
            return _from_close_by(state, path)
    except Exhausted:
        return _from_afar(state, path)


def _from_close_by(state: State, path: Path) -> Number:
    bits = state.bits
    with state.at_most(state.work.left / state.price / 8):
        path(bits // 4)  # a recurrence or a sum cannot go so far, and should find that out early
    for start in (bits // 4, bits, 2 * bits):
        try:
            estimate, last = _extrapolate(state, [path(start + k) for k in range(7 + bits // 16)], bits // 2)
        except Imprecise:
            continue
        if estimate is not None and all(_is_nearer(path, start + k * bits, estimate, last) for k in (1, 2)):
            return estimate
    values = [path(bits * k // 4) for k in range(2, 10)]
    with state.at_most(20_000):
        verge = _at_verge(path)
    if (
        len(verge) == len(VERGE) + 1
        and (error := size(verge[-1] - verge[-2])) < max(map(size, values)) * state.tolerance
    ):
        return balls.widen(verge[-1], MARGIN * (error + balls.radius(verge[-2])))
    if grows(values):
        if any(abs(value) < abs(values[-1]) for value in verge):
            raise Unknown("a limit is approached too slowly")
        raise Diverges("a limit is infinite", common_sign(values))
    swings = [_swing([path(depth + k) for k in range(16)]) for depth in (bits // 2, bits, 2 * bits)]
    if all(swing * 3 > swings[0] > 0 for swing in swings) and not any(_is_settled(x, swings[0]) for x in verge[-2:]):
        if not _is_monotone(values) and (len(verge) > 2 or all(swing * 1.2 > swings[0] for swing in swings)):
            raise Diverges("a limit does not exist, as the values keep swinging")
    if any(value.rad() * MARGIN > size(value) for value in values):
        raise Imprecise("a limit is hard to estimate")
    if size(values[-1] - values[-2]) + size(values[-2] - values[-3]) > size(values[1] - values[0]) / 4:
        raise Doubtful("a limit may not exist")
    raise Unknown("a limit is approached too slowly")


def _at_verge(path: Path) -> list[Number]:
    """Values absurdly near the limit, for as long as they can be had."""
    values = []
    with suppress(Failure):
        for depth in (*VERGE, 2 * VERGE[-1]):
            values.append(path(depth))
    return values


def _swing(values: list[Number]) -> arb:
    return max((a - b).abs_lower() for a in values for b in values)


def _is_settled(value: Number, swing: arb) -> bool:
    """So far out a phase is lost, and what still swings is a ball as wide as the swing."""
    return value.rad() * 8 < swing


def _is_monotone(values: list[Number]) -> bool:
    return bool(common_sign(b - a for a, b in pairwise(values)))


def _is_nearer(path: Path, depth: int, estimate: Number, last: Number) -> bool:
    try:
        return not abs(path(depth) - estimate) > size(last - estimate)
    except Unknown:
        return True


def _from_afar(state: State, path: Path) -> Number:
    values: list[Number] = []
    try:
        for depth in range(13):
            values.append(path(depth))
            if depth >= 8 and size(values[-1] - values[-2]) <= max(map(size, values)) * state.tolerance:
                break
    except Exhausted:
        if len(values) < 9:
            raise
    steps = [size(values[k] - values[k - 1]) for k in (-3, -2, -1)]
    floor = max(map(size, values)) * state.tolerance
    if steps[2] <= floor + values[-1].rad() * 4:
        return balls.widen(values[-1], MARGIN * (steps[2] + floor))
    if steps[2] < steps[1] < steps[0]:
        limit, error = wynn(values)
        if error < max(map(size, values)) * balls.two_to(-24):
            return balls.widen(limit, MARGIN * (error + values[-1].rad()))
        raise Unknown("a limit is approached too slowly")
    raise Doubtful("a limit may not exist")


def _extrapolate(state: State, values: list[Number], bits: int) -> tuple[Number | None, Number]:
    """The limit if the values close in on one, and the last value."""
    state.spend(3 * len(values) ** 2)
    noise = max(value.rad() for value in values)
    first, final = size(values[1] - values[0]), size(values[-1] - values[-2])
    if final > 4 * noise and not final < first * arb(0.99):
        return None, values[-1]
    limit, error = wynn(values)
    if error > max(map(size, values)) * balls.two_to(-bits) + 4 * noise:
        return None, values[-1]
    return balls.widen(limit, MARGIN * (error + noise)), values[-1]
