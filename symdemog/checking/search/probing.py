"""Cheap looks at a claim or an expression at a given point, for weeding out candidate repairs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.failures import Failure
from symdemog.checking.numerics.program import program_for
from symdemog.checking.numerics.state import State, Work, working_bits
from symdemog.checking.search.draws import Draws
from symdemog.checking.search.hunt import tester_for
from symdemog.checking.search.points import Point
from symdemog.checking.search.space import Space
from symdemog.checking.search.trials import BITS, Tester
from symdemog.language.document import Claim
from symdemog.language.scope import Condition, Scope

_ALLOWANCE = 400_000


def _conditions(scope: Scope, point: Point) -> list[Condition]:
    names = point.names
    return [condition for condition in scope.assumptions if scope.inputs(*condition.expressions) <= names]


def holds_at(claim: Claim, point: Point) -> bool | None:
    """None if that cannot be told, or the point breaks an assumption."""
    trial = tester_for(claim, _conditions(claim.scope, point)).test(point, _ALLOWANCE)
    return {"holds": True, "fails": False, "undefined": False}.get(trial.outcome)


def sides_at(claim: Claim, point: Point) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """For each entry, as SymPy numbers."""
    pairs = Probe(claim.scope, point).attempt(Tester(claim, []).sides)
    return pairs and [(balls.to_sympy(left), balls.to_sympy(right)) for left, right in pairs]


def sample_points(claim: Claim, count: int, every_name: bool = False) -> list[Point]:
    """Typical points that meet the assumptions, perhaps with values for names that the claim does not rest on."""
    space = Space(claim, every_name)
    draws, tester, found = Draws(space), Tester(claim, space.conditions), []
    for _ in range(20 * count + 40):
        point = draws.draw("typical")
        try:
            with balls.precision(working_bits(BITS)):
                admitted = point is not None and tester.enter(point, Work(_ALLOWANCE), BITS, False) is not None
        except Failure:
            admitted = False
        draws.note(admitted)
        found += [point] * admitted
        if len(found) == count:
            break
    return found  # type: ignore[return-value]


class Probe:
    """Values at one point. What was worked out is kept, and the scope's definitions may be added to meanwhile."""

    def __init__(self, scope: Scope, point: Point, bits: int = BITS, allowance: float = _ALLOWANCE) -> None:
        self.program, self.point, self.bits, self.allowance = program_for(scope), point, bits, allowance
        self.spent = 0.0  # operations, of which a million take about half a second
        self._state: State | None = None

    def attempt(self, job: Callable[[State], Any]) -> Any:
        work = Work(self.allowance)
        try:
            with balls.precision(working_bits(self.bits)):
                self._state = self._state or self.point.state(self.bits, work)
                self._state.work = work
                return job(self._state)
        except Failure:
            return None
        finally:
            self.spent += work.spent

    def ball(self, expression: sp.Expr) -> balls.Number | None:
        """An fmpq, arb or acb. Do arithmetic on it within balls.precision."""
        return self.attempt(lambda state: balls.finite(self.program.code(expression)(state, {})))

    def value(self, expression: sp.Expr) -> sp.Expr | None:
        found = self.ball(expression)
        return None if found is None else balls.to_sympy(found)
