"""O() claims at one point: whether the remainder over h**k stays bounded as h goes to its limit."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import takewhile

import sympy as sp
from flint import arb, fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number, log2, size
from symdemog.checking.numerics.convergence import grows
from symdemog.checking.numerics.failures import Doubtful, Exhausted, Imprecise, Undefined, Unknown
from symdemog.checking.numerics.state import Work, working_bits
from symdemog.checking.search.points import Point
from symdemog.checking.search.trials import BITS, Tester, Trial
from symdemog.language.document import Claim
from symdemog.language.scope import Condition


class _Outside(Exception):
    pass


class OrderTester(Tester):
    """A depth d stands for h = 2**-d, or 2**d on the way to infinity."""

    def __init__(self, claim: Claim, conditions: list[Condition]) -> None:
        super().__init__(claim, conditions)
        assert claim.order is not None
        self.name, self.to_infinity = claim.order.variable.name, claim.order.point == sp.oo
        self.power = balls.from_sympy(-claim.order.power if self.to_infinity else claim.order.power)
        self.estimated = False  # whether the digits of a side are dear, as with integrals
        self.shallow = False  # whether the work grows with the variable, as when it counts terms

    def once(self, point: Point, work: Work, bits: int, careful: bool) -> Trial:
        try:
            try:
                return self._judge(point, work, bits, careful)
            except Exhausted:
                if self.shallow or not self.to_infinity:
                    raise
                self.shallow = True
                return self._judge(point, work, bits, careful)
        except _Outside:
            return Trial("outside", point)
        except Undefined as failure:
            return Trial("undefined", point, failure=failure)
        except Unknown as failure:
            return Trial("unknown", point, failure=failure)

    def _judge(self, point: Point, work: Work, bits: int, careful: bool) -> Trial:
        if self.shallow:
            return self._ladder(point, [6, 7, 8, 9, 10, 11, 12], work, bits, careful)
        power = max(1.0, float(self.power))
        depth = bits * 5 // 16
        exact_depth = 4 * depth
        if not self.estimated:
            rungs = [self._rung(point, exact_depth // 2, work, bits + _whole_levels(power * exact_depth / 3), careful)]
        if self.estimated:
            finer = _whole_levels(min(power * depth + 24, 256))
            rungs = [self._rung(point, d, work, max(bits, finer), careful) for d in (depth // 2, depth)]
        else:
            rungs.append(self._rung(point, exact_depth, work, bits + _whole_levels(power * exact_depth / 3), careful))
        verdicts = [_is_bounded([rung[entry] for rung in rungs]) for entry in range(len(rungs[0]))]
        if all(verdicts):
            return Trial("holds", point)
        if not self.estimated:
            depths = [exact_depth * k // 2 for k in range(3, 11)]
            return self._ladder(point, depths, work, bits + _whole_levels(power * depths[-1] / 3), careful)
        first, second = (rung[verdicts.index(False)] for rung in rungs)
        seen = power - (log2(second) - log2(first)) / (depth - depth // 2) if balls.is_nonzero(second) else power
        if not careful and abs(second) > 16 * size(first) and balls.is_nonzero(first):
            return Trial("fails", point, entry=verdicts.index(False), order=seen)  # a careful test must confirm it
        bits = max(2 * BITS, min(bits, 4 * BITS))
        deepest = int((bits - 40) / max(1.6, seen))
        step = max(1, deepest // 8)
        return self._ladder(point, [deepest - k * step for k in (4, 3, 2, 1, 0)], work, bits, careful)

    def _ladder(self, point: Point, depths: list[int], work: Work, bits: int, careful: bool) -> Trial:
        rungs = [self._rung(point, depth, work, bits, careful) for depth in depths]
        with balls.precision(working_bits(bits)):
            for entry, every in enumerate(zip(*rungs, strict=True)):
                ratios = _sharp(every)
                if grows(ratios) and (not self.shallow or _is_steady(ratios)):
                    before, last = depths[len(ratios) - 2 : len(ratios)]
                    rate = (log2(ratios[-1]) - log2(ratios[-2])) / (last - before)
                    if careful and self._steepness(point, work) > last * 0.4 + 3:
                        raise Imprecise("the remainder may settle only very near the limit")
                    return Trial("fails", point, entry=entry, order=float(self.power) - rate)
                if not _is_bounded(list(ratios)):
                    blurred = not all(abs(ratio) > 64 * ratio.rad() for ratio in ratios)
                    raise (Imprecise if blurred else Doubtful)("the order of the remainder is unclear")
        return Trial("holds", point)

    def _at(self, point: Point, depth: int) -> Point:
        start = point.values[self.name]
        if self.to_infinity:
            shift = max(0, start.p.bit_length() - 32)
            return point.moved(**{self.name: fmpq(2) ** (depth + shift) + start.floor() % 2})
        shift = max(0, start.q.bit_length() - start.p.bit_length() - 30)
        return point.moved(**{self.name: balls.sign(start) * fmpq(1, 2) ** (depth + 2 * shift)})

    def _rung(self, point: Point, depth: int, work: Work, bits: int, careful: bool) -> list[Number]:
        """The remainder over h**k, for each entry."""
        with balls.precision(working_bits(bits)):
            state = self.enter(self._at(point, depth), work, bits, careful)
            if state is None and depth < 30:  # it may be too far from the limit for the assumptions
                admitted = self.enter(point, work, BITS, careful)
                state = admitted and self._at(point, depth).state(bits, work, careful)
            if state is None:
                raise _Outside
            pairs = self.sides(state)
            self.estimated |= state.estimated
            h = abs(arb(state.values[self.name]))
            return [
                balls.ball(left - right) * h ** (self.power * (1 if self.to_infinity else -1)) for left, right in pairs
            ]

    def _steepness(self, point: Point, work: Work) -> float:
        """Beside exp(300), h = 2**-100 is not yet small. An exponent that grows with the depth is no such obstacle."""
        found = []
        for depth in (2, 12):
            with balls.precision(working_bits(BITS)):
                state = self._at(point, depth).state(BITS, work, careful=True)
                try:
                    self.sides(state)
                except Undefined:
                    continue
                found.append(state.steepest)
        return min(found, default=0.0)

    def confirm(self, trial: Trial, allowance: float) -> Trial | None:
        later = self.test(trial.point, allowance, 2 * BITS, careful=True)
        return replace(later, state=None) if later.outcome == trial.outcome else None


def _whole_levels(bits: float) -> int:
    return BITS * math.ceil(bits / BITS)


def _sharp(ratios: tuple[Number, ...]) -> tuple[Number, ...]:
    """Without the deepest ones, if a quotient such as 0/0 has blurred them and enough are left."""
    kept = tuple(takewhile(lambda ratio: abs(ratio) > 64 * ratio.rad(), ratios))
    return kept if len(kept) >= 3 else ratios


def _is_bounded(ratios: list[Number]) -> bool:
    """Whether the later ratios are no larger than the earlier ones, or are lost in a small error."""
    half = len(ratios) // 2
    known = max((ratio.abs_lower() for ratio in ratios[:half]), default=arb(0))
    limit = known * (1.001 if half == 1 else 1.1)
    return all(size(r) <= limit or (not balls.is_nonzero(r) and size(r) < 2**-16) for r in ratios[half:])


def _is_steady(ratios: tuple[Number, ...]) -> bool:
    """Near enough to the limit that each doubling has the same effect."""
    a, b, c = (abs(ratios[k] - ratios[k - 1]) for k in (-3, -2, -1))
    return abs(log2(c / b) - log2(b / a)) < 0.01 or log2(b / a) > 20
