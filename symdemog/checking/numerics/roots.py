"""The real roots of an equation in an open interval, largest first. Each is exact or enclosed by a change of sign."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise

from flint import acb, arb, fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number, sign, size
from symdemog.checking.numerics.failures import Diverges, Exhausted, Failure, Imprecise, Pole, Undefined, Unknown
from symdemog.checking.numerics.rational import Rational
from symdemog.checking.numerics.state import State, working_bits

Sample = tuple[arb, Number]  # an argument, and the residual there or the Failure that it met
_DEAR = 400  # operations for one residual


class Equation:
    def __init__(
        self, state: State, residual: Callable[[Number], Number], lower: Number, upper: Number, cost: int
    ) -> None:
        self.state, self.residual, self.cost = state, residual, cost
        self.lower, self.upper = balls.real(lower), balls.real(upper)

    def largest(self, name: str) -> Number:
        root = next(self.roots(), None)
        if root is None:
            raise Undefined(f"the equation for {name} has no real root" + " in its interval" * self._is_confined)
        return root

    @property
    def _is_confined(self) -> bool:
        return not (balls.infinity(self.lower) and balls.infinity(self.upper))

    def roots(self) -> Iterator[Number]:
        if not self.lower < self.upper:
            return iter(())
        try:
            self.state.spend(20 * self.cost)
            polynomial = Rational.of(self.state.traced(self.residual, Rational.unknown())[0])
        except TypeError:
            return self._scan()
        try:
            return iter(self._of_polynomial(polynomial))
        except Imprecise:
            return self._scan()

    def if_linear(self) -> Number | None:
        """The root, if a chord leads straight to it."""
        (a, fa), (b, fb) = self._sample(arb(1)), self._sample(arb(2))
        if isinstance(fa, Failure) or isinstance(fb, Failure) or not balls.is_nonzero(fb - fa):
            return None
        x = (a - fa * (b - a) / (fb - fa)).mid()
        residual = self._sample(x)[1] if self.lower < x < self.upper else None
        if residual is None or isinstance(residual, Failure) or sign(residual):
            return None
        self.state.estimated = True
        return self._enclose(x, fb - fa, residual)

    def _of_polynomial(self, function: Rational) -> list[Number]:
        polynomial = function.above
        if polynomial.is_zero():
            raise Pole("every number solves an equation")
        self.state.spend(100 + 40 * polynomial.degree() ** 2)
        rational = [root for root, _ in polynomial.roots()] if function.exact else []
        found = []
        for root, _ in polynomial.complex_roots():
            if root.imag.is_zero():
                exact = next((r for r in rational if root.real.contains(arb(r))), root.real)
                if self.lower < exact < self.upper:
                    found.append(exact if function.exact else self._enclose(root.real.mid()))
            elif not function.exact and size(root.imag) < size(root) * balls.two_to(-self.state.bits // 3):
                raise Imprecise("a root may be double")
        return sorted((x for x in found if self.lower < x < self.upper), key=balls.middle, reverse=True)

    def _at(self, x: Number) -> Number:
        self.state.spend(self.cost + 10)
        return balls.finite(balls.ball(balls.real(self.state.traced(self.residual, x)[0])))

    def _sample(self, x: arb) -> Sample:
        try:
            with self.state.at_most(self.state.work.left / self.state.price / 4):
                return x, self._at(x)
        except Failure as failure:
            return x, failure

    def _scan(self) -> Iterator[Number]:
        self.state.estimated = True
        before = self.state.work.left
        first = self._sample(self._place(0))
        dear = (before - self.state.work.left) / self.state.price > _DEAR
        if dear and not self.state.careful and (near := self._nearby(first)) is not None:
            yield near
            return
        samples = self._grid(dear)
        blind, found, above = None, False, None
        for upper, lower in pairwise(samples):
            if isinstance(upper[1], Unknown) and not isinstance(upper[1], Imprecise):
                blind = upper[1]
            if isinstance(upper[1], Failure):
                continue
            if not sign(upper[1]):
                root = self._touching(upper[0])
            else:
                above = upper
                if isinstance(lower[1], Failure) or sign(upper[1]) * sign(lower[1]) >= 0:
                    continue
                root = self._between(lower, upper)
            if root is not None and self.lower < root < self.upper:
                if blind:
                    raise blind
                if above and (hidden := self._just_above(root, above, dear)) is not None:
                    yield hidden
                yield root
                found = True
        if not found:
            self._rule_out(samples, dear)

    def _just_above(self, root: Number, above: Sample, dear: bool) -> Number | None:
        """Near a threshold, as of an epidemic, the root that matters lies close beside a trivial one."""
        start, span = balls.middle(root), above[0] - balls.middle(root)
        for halvings in (3, 12) if dear else (1, 2, 3, 5, 8, 12, 20, 32):
            sample = self._sample((start + span * balls.two_to(-halvings)).mid())
            if isinstance(sample[1], Failure) or not sign(sample[1]):
                break
            if sign(sample[1]) != sign(above[1]):
                return self._between(sample, above)
            above = sample
        return None

    def _rule_out(self, samples: list[Sample], dear: bool) -> None:
        """Raises Unknown unless the scan shows that there is no root: one that is not found may still exist."""
        values = [value for _, value in samples if not isinstance(value, Failure)]
        hidden = (Unknown, Diverges, Undefined) if dear else (Unknown, Diverges)
        if any(isinstance(value, hidden) for _, value in samples) or len(values) < 2:
            raise Unknown("an equation cannot be evaluated throughout its interval")
        for direction, end, outermost in ((1, self.upper, values[:2]), (-1, self.lower, values[:-3:-1])):
            beyond = [self._sample(self._place(direction * t))[1] for t in (12, 20, 40, 80, 160)]
            signs = {None if isinstance(x, Failure) else sign(x) for x in beyond if not isinstance(x, Undefined)}
            unsettled = self._heads_for_zero(*outermost) and not self._vanishes_at(end)
            if unsettled or signs - {sign(outermost[0]), *[0] * self._vanishes_at(end)}:
                raise Unknown("a root may lie beyond the values that were tried")

    def _vanishes_at(self, end: Number) -> bool:
        return not balls.infinity(end) and balls.is_zero(self._sample(end)[1])

    def _place(self, t: float) -> arb:
        """Maps the whole line onto the interval, with each unit of t doubling the reach or halving the distance."""
        lower, upper, stretch = balls.middle(self.lower), balls.middle(self.upper), arb(2) ** t
        if not self._is_confined:
            return ((stretch - 1 / stretch) / 32).mid()
        if balls.infinity(upper) or balls.infinity(lower):
            return (lower + stretch if balls.infinity(upper) else upper - 1 / stretch).mid()
        return (lower + (upper - lower) * stretch / (1 + stretch)).mid()

    def _nearby(self, start: Sample) -> Number | None:
        """The first root downhill, for an equation too dear to scan. A careful state would scan it."""
        previous, current, direction = start, self._sample(self._place(1)), 1
        if isinstance(previous[1], Failure) or isinstance(current[1], Failure):
            return None
        if size(current[1]) > size(previous[1]):
            previous, current, direction = current, previous, -1
        for t in (2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 20, 24, 28):
            if isinstance(current[1], Failure):
                break
            if not sign(current[1]):
                return self._touching(current[0])
            if sign(current[1]) != sign(previous[1]):
                return self._between(*(previous, current)[::direction])
            previous, current = current, self._sample(self._place(direction * t))
        return None

    def _grid(self, dear: bool) -> list[Sample]:
        """Samples, largest argument first, refined where the residual dips towards zero or its domain ends."""
        density, reach = (1, 7) if dear else (6, 14) if self.state.careful else (2, 10)
        samples = [self._sample(self._place(k / density)) for k in range(reach * density, -reach * density - 1, -1)]
        for direction in (1, -1):
            t = reach
            while t < 4096 and (self._heads_for_zero(samples[0][1], samples[1][1]) or (not dear and t < 64)):
                t += 1 + t // 3
                x = self._place(direction * t)
                if not self.lower < x < self.upper:
                    break
                samples.insert(0, self._sample(x))
            samples.reverse()
        if dear and not any(self._cross(*pair) for pair in pairwise(samples)):
            for t in (8, 9, 10, 12, 14, 16, 20, 24):  # a short span of ages has a large rate
                samples = [self._sample(self._place(t)), *samples, self._sample(self._place(-t))]
                if self._cross(*samples[:2]) or self._cross(*samples[-2:]):
                    break
        extra = []
        for high, low in pairwise(samples):
            if isinstance(high[1], Undefined) != isinstance(low[1], Undefined):
                extra += self._towards_edge(*((low, high) if isinstance(high[1], Undefined) else (high, low)), dear)
        for high, centre, low in zip(samples, samples[1:], samples[2:], strict=False):
            values = [high[1], centre[1], low[1]]
            if not any(isinstance(v, Failure) for v in values) and abs(sum(map(sign, values))) == 3:
                if abs(values[1]) < abs(values[0]) and not abs(values[1]) > abs(values[2]):
                    extra += self._into_dip(low, centre, high)
        return sorted(samples + extra, key=lambda sample: sample[0], reverse=True)

    @staticmethod
    def _cross(first: Sample, second: Sample) -> bool:
        values = (first[1], second[1])
        return not any(isinstance(value, Failure) for value in values) and sign(values[0]) * sign(values[1]) <= 0

    @staticmethod
    def _heads_for_zero(last: Number, before: Number) -> bool:
        if isinstance(last, Failure) or isinstance(before, Failure):
            return False
        return sign(last) == sign(before) and abs(last) < 1000 * (abs(before) - abs(last))

    def _towards_edge(self, inside: Sample, outside: Sample, dear: bool) -> list[Sample]:
        found = []
        for _ in range(12 if dear else self.state.bits):
            sample = self._sample(((inside[0] + outside[0]) / 2).mid())
            if isinstance(sample[1], Failure):
                outside = sample
            else:
                inside = sample
                found.append(sample)
        return found

    def _into_dip(self, low: Sample, best: Sample, high: Sample) -> list[Sample]:
        """A point past zero, if two roots hide between the samples."""
        for _ in range(self.state.bits):
            if abs(best[1]) > 4 * (size(low[1] - best[1]) + size(high[1] - best[1])):
                return []
            far = high if high[0] - best[0] > best[0] - low[0] else low
            trial = self._sample((best[0] + (far[0] - best[0]) * 0.382).mid())
            if isinstance(trial[1], Failure) or sign(trial[1]) != sign(best[1]):
                return [trial]
            if abs(trial[1]) < abs(best[1]):
                low, best, high = (best, trial, high) if far is high else (low, trial, best)
            else:
                low, high = (low, trial) if far is high else (trial, high)
        return [(best[0], Unknown("a root may be double"))]

    def _touching(self, x: arb) -> Number | None:
        """The root at a sample where the residual cannot be told from zero, unless that is mere loss of digits."""
        exact = balls.tidy(x)
        try:
            if type(exact) is fmpq and balls.is_zero(self._at(exact)):
                return exact
            return self._enclose(x)
        except Imprecise:
            if balls.radius(self._at(x)) < self.state.tolerance and abs(x) < 2**20 and abs(x) > 2**-20:
                if self.lower + fmpq(1, 2**20) < x < self.upper - fmpq(1, 2**20):
                    raise
            return None

    def _between(self, low: Sample, high: Sample) -> Number | None:
        """By Ridders' method, which is exact for an exponential. None if the change of sign is a pole or a jump."""
        (a, fa), (b, fb) = low, high
        start, guess = min(size(fa), size(fb)), a
        try:
            for _ in range(working_bits(self.state.bits)):
                centre = ((a + b) / 2).mid()
                fc = self._at(centre)
                if not sign(fc):
                    return self._enclose(centre, (fb - fa) / (b - a), fc)
                step = fc.mid() / (fc.mid() * fc.mid() - fa.mid() * fb.mid()).sqrt()
                previous, guess = guess, (centre + (centre - a) * sign(fa) * step).mid()
                fg = self._at(guess)
                if not sign(fg) or size(guess - previous) < size(guess) * self.state.tolerance**2:
                    if size(fg) < start * 2**-20 or not sign(fg):
                        return self._enclose(guess, (fg - fc) / (guess - centre), fg)
                ordered = sorted([(a, fa), (centre, fc), (guess, fg), (b, fb)], key=lambda sample: sample[0])
                (a, fa), (b, fb) = next(pair for pair in pairwise(ordered) if sign(pair[0][1]) != sign(pair[1][1]))
                if b - a < size(b) * self.state.tolerance and min(size(fa), size(fb)) > start * 2**-10:
                    return None
        except Pole:
            return None
        raise Imprecise("a root is hard to find")

    def _enclose(self, x: arb, slope: Number = None, residual: Number = None) -> Number:
        width = (size(x) + self.state.tolerance) * self.state.tolerance**2
        if slope is not None and type(slope) is not acb and balls.is_nonzero(slope):
            width += 16 * size(residual / slope)
        while width < (size(x) + self.state.tolerance) * 2**-12 or width < self.state.tolerance * 2**24:
            try:
                if sign(self._at((x - width).mid())) * sign(self._at((x + width).mid())) < 0:
                    return balls.widen(x, 2 * width)
            except Exhausted:
                raise
            except Failure:
                break
            width = (width * 2**12).mid()
        raise Imprecise("a root cannot be enclosed")
