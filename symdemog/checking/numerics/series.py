"""Infinite sums and products."""

from __future__ import annotations

from collections.abc import Callable

from flint import acb, arb

from symdemog.checking.numerics import balls, library
from symdemog.checking.numerics.balls import Number, log2, size
from symdemog.checking.numerics.convergence import MARGIN, VERGE, Horizon, common_sign, levin, scatter, wynn
from symdemog.checking.numerics.failures import Diverges, Doubtful, Exhausted, Pole, Unknown
from symdemog.checking.numerics.state import Level, State

Terms = Callable[[int], Number]  # counted from 0
_MOST_TERMS = 2**16
_RATIO_TEST_FROM = 512


def infinite_sum(state: State, term: Terms, cost: int) -> Number:
    with state.in_tail():
        return _Series(state, term, cost).sum()


def infinite_product(state: State, factor: Terms, cost: int) -> Number:
    vanished = []

    def logarithm(k: int) -> Number:
        value = factor(k)
        if balls.is_zero(value):
            vanished.append(k)
        return library.log(value)

    try:
        return library.exp(infinite_sum(state, logarithm, cost + 4))
    except Pole:
        if not vanished:
            raise
    except Diverges as divergence:
        if divergence.sign == 0:
            raise Doubtful("a product may diverge") from None
        if divergence.sign > 0:
            raise Diverges("a product diverges") from None
    return balls.ZERO


class _Series:
    """Terms are added in blocks that double, until a block is negligible or two extrapolations agree."""

    def __init__(self, state: State, term: Terms, cost: int) -> None:
        self.state, self.term, self.cost = state, term, cost
        self.terms: list[Number] = []
        self.totals: list[Number] = []
        self.masses: list[arb] = []  # the sum of the moduli in each block
        self.branches: tuple[int, ...] = ()  # of the last term
        self.far_branches: set[tuple[int, ...]] = set()
        self.estimates: dict[str, Number] = {}
        self.horizon = Horizon(state, self._probe, 600 + 100 * cost + 40 * state.bits, VERGE[:2])
        state.estimated = True

    def _at(self, index: int) -> tuple[Number, tuple[int, ...]]:
        value, branches = self.state.traced(self.term, index)
        return value, tuple(branch for branch in branches if not isinstance(branch, Level))

    def _probe(self, depth: int) -> Number:
        self.state.spend(self.cost)
        index = int((balls.two_to(depth) * scatter(depth)).mid().fmpq().floor()) + depth % 6
        value, branches = self._at(index)
        self.far_branches.add(branches)
        return value * index

    def sum(self) -> Number:
        self.horizon.refuse_divergence("a sum", of_terms=True)
        count = 8
        while count <= _MOST_TERMS:
            try:
                self._extend(count)
            except Exhausted:
                break
            result = self._negligible_rest() if count >= 16 else None
            if result is None and count >= 32:
                result = self._extrapolated()
            if result is not None:
                return result
            if count >= _RATIO_TEST_FROM * self.state.bits // 64 and not self.horizon.far:
                self._ratio_test()
            count *= 2
        rate = self.horizon.rate
        if len(self.masses) > 5 and self.masses[-1] > self.masses[-2] * 0.9 and (rate is None or rate > -0.05):
            raise Doubtful("a sum may diverge")
        raise Unknown("a sum converges too slowly")

    def _extend(self, count: int) -> None:
        start = len(self.terms)
        self.state.spend((count - start) * (self.cost + 8))
        total = self.totals[-1] if start else arb(0)
        for k in range(start, count):
            term, self.branches = self._at(k)
            term = balls.finite(balls.ball(term))
            total += term
            self.terms.append(term)
            self.totals.append(total)
        self.masses.append(sum(map(size, self.terms[start:]), arb(0)))

    @property
    def _floor(self) -> arb:
        return (sum(self.masses, arb(0)) * self.state.tolerance + self.totals[-1].rad()).mid()

    def _negligible_rest(self) -> Number | None:
        count = len(self.terms)
        last = 4 * sum(map(size, self.terms[-count // 4 :]), arb(0))
        if not last <= self._floor or (count < 256 and self._floor.is_zero()):
            return None
        if not self.horizon.is_quiet(count.bit_length() - 1, self._floor):
            return None
        return balls.widen(self.totals[-1], 4 * last + self._floor)

    def _converges(self) -> bool:
        """Whether the terms have settled into a pattern that converges."""
        rate, count = self.horizon.rate, len(self.terms)
        if self.far_branches - {self.branches}:
            return False
        swings = size(self.totals[-1] - self.totals[count // 2 - 1]) * 4 < self.masses[-1]
        local = log2(self.masses[-1]) - log2(self.masses[-2]) - swings  # terms of changing sign need only fall
        if rate is None:
            return local < -0.05 or (bool(self.horizon.far) and size(self.horizon.far[-1]) < self._floor)
        # Terms that fall geometrically in the end may be extrapolated from the start, however slowly they fall.
        return rate < -1000 or (local < 0 and rate - swings < -1e-3)

    def _extrapolated(self) -> Number | None:
        if not self._converges():
            return None
        count = len(self.terms)
        window = min(count // 2, self.state.bits // 3)
        self.state.spend(4 * window**2)
        estimates = {"geometric": wynn(self.totals[-window:])[0]}
        estimates["power"] = levin(self.terms[-window:], self.totals[-window:], count - window + 1)
        if count >= 1024:
            estimates["logarithms"] = wynn([self.totals[2**k - 1] for k in range(count.bit_length())])[0]
        earlier, self.estimates = self.estimates, {name: e for name, e in estimates.items() if e is not None}
        wanted = self._floor
        if count >= 4096:  # settle for less
            wanted = sum(self.masses, arb(0)) * balls.two_to(-24 if count >= 16384 else -48)
        rising = not self.masses[-1] < 2 * self.masses[-2]
        for name, estimate in self.estimates.items():
            if rising and not size(estimate) > size(self.totals[-1]):
                continue  # terms that still grow extrapolate backwards, to where they came from
            if name in earlier and (error := size(estimate - earlier[name])) <= wanted:
                return balls.widen(estimate, MARGIN * (error + self._floor))
        return None

    def _ratio_test(self) -> None:
        """For terms that cannot be had far out: growth at a steady geometric rate, or terms that stay level."""
        count = len(self.terms)
        blocks = [self.terms[k * count // 8 : (k + 1) * count // 8] for k in range(2, 8)]
        if not all(map(balls.is_nonzero, self.terms[count // 4 :])) or acb in map(type, self.terms):
            return
        levels = [log2(sum(map(size, block), arb(0))) for block in blocks]
        early, late = levels[1] - levels[0], levels[-1] - levels[-2]
        level = all(self.terms[-1].overlaps(term) for term in self.terms[count // 4 :])
        if level or (early > 1 and late > 0.98 * early):
            if not self.branches:  # a condition on the index could end the growth later
                raise Diverges("a sum diverges", common_sign(self.terms[count // 4 :]))
