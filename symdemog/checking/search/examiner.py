"""From a trial that looks like a counterexample to one that is certain, or to none."""

from __future__ import annotations

from random import Random

from flint import fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.failures import Pole
from symdemog.checking.search.draws import PLAIN
from symdemog.checking.search.points import Point
from symdemog.checking.search.simplest import SMALL, simplify
from symdemog.checking.search.space import Space
from symdemog.checking.search.trials import Tester, Trial

_CONFIRMING = 12e6  # operations
_SIMPLIFYING = 6e5


class Examiner:
    def __init__(self, space: Space, tester: Tester) -> None:
        self.space, self.tester = space, tester
        claim = space.claim
        derived = any(definition.origin for definition in claim.scope.needed_by(claim.left, claim.right))
        self.has_derivative = derived or any(node.text == "Derivative" for node in claim.syntax.walk())

    def is_moderate(self, point: Point) -> bool:
        """Whether no value is much larger, smaller or finer than the text's own numbers would suggest."""
        vanishing = self.space.claim.order.variable.name if self.space.claim.order else None
        own = max((x.height_bits() for x in self.space.constants), default=0)
        return all(
            x.height_bits() <= 24 + own and (not x or abs(balls.log2(x)) <= 10 + own)
            for name, x in point.values.items()
            if name != vanishing
        )

    def credible(self, trial: Trial) -> Trial | None:
        """The failure at moderate values. At others, a rule of quadrature or an extrapolation is easily misled."""
        if not trial.is_rigorous and not self.is_moderate(trial.point):
            trial = self._simplified(trial, PLAIN)
            return trial if self.is_moderate(trial.point) else None
        return trial

    def certain(self, trial: Trial, simplest: bool) -> Trial | None:
        simplified = self._simplified(trial, PLAIN) if simplest else trial
        if found := self._confirmed(simplified) or (simplified is not trial and self._confirmed(trial)):
            return found
        if self.space.claim.order and trial.outcome == "fails":
            return self._confirmed(self._simplified(trial, SMALL))
        return None

    def _confirmed(self, trial: Trial) -> Trial | None:
        confirmed = self.tester.confirm(trial, _CONFIRMING)
        return confirmed if confirmed and self.is_not_thin(confirmed) else None

    def _simplified(self, trial: Trial, favourites: list[fmpq]) -> Trial:
        limit = self.tester.spent + max(_SIMPLIFYING, 8 * trial.cost)

        def breaks(point: Point) -> Trial | None:
            if self.tester.spent > limit:
                return None
            found = self.tester.test(point, 2 * trial.cost + 20_000, trial.bits)
            alike = found.outcome == trial.outcome and type(found.failure) is type(trial.failure)
            return found if alike and self.is_not_thin(found) else None

        return simplify(self.space, trial, breaks, favourites)

    def is_not_thin(self, trial: Trial) -> bool:
        """An undefined side, or a derivative at a kink, counts only if the points around fail too."""
        at_kink = self.has_derivative and trial.state is not None and trial.state.kinks
        if trial.outcome == "fails" and not at_kink:
            return True
        random, seen = Random(0), 0
        for _ in range(24):
            near = self._neighbour(trial.point, isinstance(trial.failure, Pole), random)
            if near.values == trial.point.values:
                return True
            found = self.tester.test(near, 3 * trial.cost + 50_000, trial.bits)
            if found.outcome not in ("outside", trial.outcome):
                return False
            seen += found.outcome != "outside"
            if seen == 4:
                break
        return seen > 0

    def _neighbour(self, point: Point, counts_too: bool, random: Random) -> Point:
        """A pole at one whole number is thin, so for a pole the counts move as well."""
        order = self.space.claim.order
        moved = {}
        fineness = fmpq(1, 2) ** (12 + max((x.q.bit_length() for x in point.values.values()), default=0))
        for name, x in point.values.items():
            if order and name == order.variable.name:
                continue
            if name not in self.space.whole:
                moved[name] = x + random.choice((1, -1)) * random.randrange(50, 100) * fineness / 64
            elif counts_too:
                moved[name] = x + random.choice((1, 2, 3, -1, -2))
        return point.moved(**moved)
