"""One claim at one point."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import sympy as sp
from flint import arb, fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number, size
from symdemog.checking.numerics.convergence import MARGIN
from symdemog.checking.numerics.failures import Diverges, Doubtful, Failure, Imprecise, Undefined, Unknown
from symdemog.checking.numerics.program import program_for
from symdemog.checking.numerics.state import State, Work, working_bits
from symdemog.checking.search.admission import admits
from symdemog.checking.search.points import Point
from symdemog.language.document import Claim
from symdemog.language.scope import Condition

# tie: a strict inequality whose sides cannot be told apart. outside: the point does not meet the assumptions.
Outcome = Literal["holds", "fails", "tie", "undefined", "unknown", "outside"]
BITS = 64
_TELLING_BITS = 30  # agreement to fewer bits than this says too little


@dataclass(frozen=True)
class Trial:
    outcome: Outcome
    point: Point
    left: Number = None
    right: Number = None
    entry: int = 0
    agreement: float = float("inf")  # in bits, for an equation
    failure: Failure | None = None
    state: Any = field(default=None, repr=False)
    cost: float = 0
    order: float | None = None  # of the remainder, where an O() claim fails

    @property
    def bits(self) -> int:
        return self.state.bits if self.state else BITS

    @property
    def is_rigorous(self) -> bool:
        """Whether it rests on ball arithmetic alone, with no quadrature, extrapolation or scan for roots."""
        return self.state is not None and not self.state.estimated


class Tester:
    """Tests an equation or an inequality. Every test draws on one allowance of work."""

    def __init__(self, claim: Claim, conditions: list[Condition]) -> None:
        self.claim, self.conditions, self.program = claim, conditions, program_for(claim.scope)
        self.spent = 0.0

    def test(self, point: Point, allowance: float, bits: int = BITS, careful: bool = False) -> Trial:
        """Digits and care are added while the outcome hangs on them."""
        work = Work(allowance)
        for factor in (1, 2, 4, 16):
            trial = self.once(point, work, bits * factor, careful or factor > 1)
            if not (trial.outcome == "tie" or isinstance(trial.failure, Imprecise)):
                break
            if factor == 4 and (trial.state is None or trial.state.estimated):
                break
        self.spent += work.spent
        return replace(trial, cost=work.spent)

    def once(self, point: Point, work: Work, bits: int, careful: bool) -> Trial:
        state = None
        with balls.precision(working_bits(bits)):
            try:
                state = self.enter(point, work, bits, careful)
                if state is None:
                    return Trial("outside", point)
                return replace(self._compare(point, state, self.sides(state)), state=state)
            except Undefined as failure:
                return Trial("undefined", point, failure=failure, state=state)
            except Unknown as failure:
                return Trial("unknown", point, failure=failure, state=state)

    def enter(self, point: Point, work: Work, bits: int, careful: bool) -> State | None:
        """The state at a point, unless the point breaks an assumption."""
        try:
            state = point.state(bits, work, careful)
            state.spend(500 / state.price)  # about what it takes to draw a point and weigh it
            return state if admits(self.program, self.conditions, point, state) else None
        except Undefined:
            return None
        except Doubtful as doubt:  # about an assumption, so it casts none on the claim
            raise Unknown(f"in an assumption, {doubt}") from None

    def sides(self, state: State) -> list[tuple[Number, Number]]:
        try:
            for part in self.claim.cancelled:
                balls.finite(self.program.code(part)(state, {}))
            return [(self._side(a, b, state), self._side(b, a, state)) for a, b in self.claim.pairs]
        except RecursionError:
            raise Unknown("the definitions are nested too deeply") from None

    def _side(self, side: sp.Expr, other: sp.Expr, state: State) -> Number:
        """Held against oo, a sum, integral or limit that diverges to an infinity has it for its value."""
        if side.is_infinite and side is not sp.zoo:
            return self.program.code(side)(state, {})
        try:
            return balls.finite(self.program.code(side)(state, {}))
        except Diverges as divergence:
            if other not in (sp.oo, -sp.oo):
                raise
            coefficient, rest = side.as_coeff_Mul()
            while (definition := self.claim.scope.definition_of(rest)) and not definition.parameters:
                rest = definition.body
            if not hasattr(rest, "variable") or not self._diverges_itself(rest, divergence):
                raise Unknown("only a whole sum, integral or limit can be held against oo") from None
            if not divergence.sign:
                raise
            return arb.pos_inf() if divergence.sign * coefficient > 0 else arb.neg_inf()

    def _diverges_itself(self, node: Any, divergence: Diverges) -> bool:
        return divergence.source is self.program.token(type(node), node.body, node.variable)

    def _compare(self, point: Point, state: State, pairs: list[tuple[Number, Number]]) -> Trial:
        """The worst entry: one that fails, or else the one that comes nearest to it."""
        trials, doubt = [], None
        for entry, (left, right) in enumerate(pairs):
            try:
                trial = (
                    self._equation(point, left, right)
                    if self.claim.operator == "="
                    else self._order(point, left, right)
                )
            except Imprecise as failure:
                doubt = failure
                continue
            trials.append(replace(trial, entry=entry) if entry else trial)
            if trial.outcome == "fails":
                return trials[-1]
        if doubt:
            raise doubt
        if len(trials) == 1:
            return trials[0]
        if self.claim.operator == "=":
            return min(trials, key=lambda trial: trial.agreement)
        return min(trials, key=lambda trial: (trial.outcome != "tie", balls.log2(trial.left - trial.right)))

    def _equation(self, point: Point, left: Number, right: Number) -> Trial:
        if balls.infinity(left) or balls.infinity(right):
            return Trial("holds" if balls.infinity(left) == balls.infinity(right) else "fails", point, left, right)
        gap = left - right
        if balls.is_nonzero(gap):
            return Trial("fails", point, left, right)
        return Trial("holds", point, left, right, agreement=_agreement(left, right))

    def _order(self, point: Point, left: Number, right: Number) -> Trial:
        left, right = balls.real(left), balls.real(right)
        small, large = (left, right) if "<" in self.claim.operator else (right, left)
        strict = "=" not in self.claim.operator
        if small < large or small > large or small == large:
            return Trial("holds" if small < large or (small == large and not strict) else "fails", point, left, right)
        return Trial("tie" if strict else "holds", point, left, right, agreement=_agreement(left, right))

    def confirm(self, trial: Trial, allowance: float) -> Trial | None:
        """The same failure from careful evaluations, which must agree if any error bound in them is an estimate."""
        earlier = trial
        for extra in (1, 2, 3):
            later = self.test(trial.point, allowance, trial.bits + extra * BITS, careful=True)
            if later.outcome != trial.outcome:
                return None
            if later.outcome == "undefined" or not later.state.estimated or _agree(earlier, later):
                return later
            earlier = later
        return None


def _agreement(left: Number, right: Number) -> float:
    """In bits. Where neither side can be told from zero, they are counted from the binary point."""
    if type(left) is fmpq and type(right) is fmpq:
        return float("inf")
    scale = [balls.log2(side) for side in (left, right) if balls.is_nonzero(side)]
    blur = balls.log2(balls.radius(left) + balls.radius(right))
    bits = max(scale, default=0.0) - blur
    if not bits >= _TELLING_BITS:
        raise Imprecise("too many digits cancel")
    return bits


def _agree(first: Trial, second: Trial) -> bool:
    if balls.infinity(second.left) or balls.infinity(second.right) or second.left == second.right:
        return True
    with balls.precision(working_bits(second.bits)):
        gaps = [balls.ball(trial.left - trial.right) for trial in (first, second)]
        same = first.entry == second.entry and not balls.is_nonzero(gaps[0] - gaps[1])
        return same and size(gaps[1]) > MARGIN * gaps[1].rad()
