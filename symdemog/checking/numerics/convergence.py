"""What a sequence tends to, and whether it tends to anything.

Extrapolation finds a number for many a divergent sequence too, and a slow one can look divergent for long. So both
are held against probes very far out, which balls of unbounded exponent make cheap.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from flint import acb, arb

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number, size
from symdemog.checking.numerics.failures import Diverges, Failure
from symdemog.checking.numerics.state import State

MARGIN = 1024  # an estimated error is multiplied by this
VERGE = (2**9, 2**12, 2**16, 2**24, 2**48, 2**140)  # depths at which a ball still costs no more than any other


def wynn(values: Sequence[Number]) -> tuple[Number, arb]:
    """The limit of a sum of geometric sequences by Wynn's epsilon algorithm, and an estimate of its error."""
    column = [balls.middle(value) for value in values]
    before = [arb(0)] * len(column)
    best, error = column[-1], _spread(column)
    for order in range(1, len(values) - 2):
        steps = [b - a for a, b in pairwise(column)]
        if not all(map(balls.is_nonzero, steps)):
            break
        before, column = column, [(earlier + 1 / step).mid() for earlier, step in zip(before[1:], steps, strict=False)]
        if order % 2 == 0 and _spread(column) < error:
            best, error = column[-1], _spread(column)
    return best, error


def _spread(column: Sequence[Number]) -> arb:
    return size(column[-1] - column[-2]) + size(column[-1] - column[-3])


def levin(terms: Sequence[Number], totals: Sequence[Number], first: int) -> Number | None:
    """The sum of a series whose terms fall like a power, by Levin's u transform. `first` counts the first term."""
    if not all(map(balls.is_nonzero, terms)):
        return None
    order = len(terms) - 1
    above = below = arb(0)
    for j, (term, total) in enumerate(zip(terms, totals, strict=True)):
        weight = (-1) ** j * math.comb(order, j) * (first + j) ** (order - 2) / balls.middle(term)
        above, below = above + weight * balls.middle(total), below + weight
    return (above / below).mid() if balls.is_nonzero(below) else None


def grows(values: Sequence[Number]) -> bool:
    """Whether values at evenly spaced depths rise in modulus by steps that do not shrink, as a logarithm's do."""
    steps = [abs(balls.ball(b)) - abs(balls.ball(a)) for a, b in pairwise(values)]
    return all(step > 0 for step in steps) and all(b > a * arb(0.999) for a, b in pairwise(steps))


def common_sign(values: Iterable[Number]) -> int:
    signs = {0 if type(value) is acb else balls.sign(value) for value in values}
    return signs.pop() if len(signs) == 1 else 0


def scatter(index: int) -> arb:
    """A number from 1 to 2 that no period divides."""
    x = arb(2).sqrt() * (index % 1009 + 1)
    return (1 + x - x.floor()).mid()


class Horizon:
    """A tail seen from far away. probe(k) is about what the tail gains between 2**k and twice that."""

    def __init__(
        self, state: State, probe: Callable[[int], Number], allowance: float, verge: Sequence[int] = VERGE
    ) -> None:
        self.verge = verge
        self.state, self.probe, self.allowance = state, probe, allowance
        self.depths = [state.bits * k // 2 for k in range(1, 5)]
        self.far = self._probes(self.depths)

    def _probes(self, depths: Iterable[int]) -> list[Number]:
        """Empty if the terms cannot be had out there."""
        try:
            with self.state.at_most(self.allowance):
                return [balls.finite(balls.ball(self.probe(depth))) for depth in depths]
        except Failure:
            return []

    def refuse_divergence(self, what: str, of_terms: bool = False) -> None:
        """Raise Diverges if the gains keep one sign and never fall; for a sum, also if its terms never fall."""
        slack = 1 - balls.two_to(-self.state.bits // 4)

        def never_fall(values: Sequence[Number]) -> bool:
            return bool(values) and all(abs(b) > abs(a) * slack for a, b in pairwise(values))

        if not never_fall(self.far):
            return
        if self.relents():
            return
        depths = range(self.depths[1], self.depths[3], max(1, self.state.bits // 24))
        gains = self._probes(depths)
        if never_fall(gains) and common_sign(gains):
            raise Diverges(f"{what} diverges", common_sign(gains))
        if of_terms and never_fall([g / (balls.two_to(k) * scatter(k)) for g, k in zip(gains, depths, strict=False)]):
            raise Diverges(f"{what} diverges")

    def relents(self) -> bool:
        """Whether the gains fall after all, absurdly far out, as those of exp(-x**0.01) do."""
        found = (gain for depth in self.verge for gain in self._probes([depth]))
        return any(size(gain) * 2 < abs(self.far[-1]) for gain in found)

    @property
    def rate(self) -> float | None:
        """The base-2 logarithm of the ratio of one gain to the one before, if it can be seen."""
        if not self.far or not all(map(balls.is_nonzero, self.far[2:])):
            return None
        return (balls.log2(self.far[3]) - balls.log2(self.far[2])) / (self.depths[3] - self.depths[2])

    def is_quiet(self, depth: int, floor: arb) -> bool:
        """Whether nothing above the floor shows from this depth on. What cannot be seen is taken as quiet."""
        if not self.far:
            return True
        nearer = self._probes([depth + k for k in (0, 1, 2, 3, 4, 6, 8, 11, 14, 18, 24)])
        beyond = [gain for gain, k in zip(self.far, self.depths, strict=True) if k > depth]
        return not any(abs(gain) > floor for gain in (*nearer, *beyond))
