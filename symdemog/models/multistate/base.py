"""What the continuous multistate models share: x' = mu(t) x, solved by a transition matrix."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from symdemog.models.changing.reader import Entries
from symdemog.models.changing.sheet import ChangingModel, Point, Sheet
from symdemog.models.derivation import Derivation
from symdemog.projection import states

ODE = "an ODE solver"


@dataclass(frozen=True)
class Solved:
    """A closed form, and the same by its numerical route."""

    result: Any
    compute: Callable[[Point], Any]
    size: Callable[[Point], float] | None = None


class Flows(ChangingModel):
    """Columns are the state left and rows the state entered."""

    headline: ClassVar[tuple[str, ...]] = ("transition(t)",)
    _order: int

    def _transition(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        raise NotImplementedError

    def _rates(self, at: Point) -> states.Rates:
        raise NotImplementedError

    def _time(self, sheet: Sheet, t: Any) -> sp.Expr:
        return sheet.time(t)

    def _solution(self, at: Point, start: Any, time: sp.Expr) -> Any:
        return states.solve(self._rates(at), start, at(time))

    def _derive(self, name: str, title: str, route: str, solve: Callable[[Sheet], Solved]) -> Derivation:
        def derive(sheet: Sheet) -> Derivation:
            solved = solve(sheet)
            return sheet.derivation(name, title, solved.result, route, solved.compute, size=solved.size)

        return self._with_fallback(derive)

    def _population(self, sheet: Sheet, time: sp.Expr, start: Entries) -> sp.Array:
        return sp.Array(list(self._transition(sheet, time) * sp.Matrix(start.listed)))

    def transition(self, t: Any = "t") -> Derivation:
        """The people in each state (row) at time t, for one person in each state (column) at time 0."""

        def solve(sheet: Sheet) -> Solved:
            time = self._time(sheet, t)
            return Solved(self._transition(sheet, time), lambda at: self._solution(at, np.eye(self._order), time))

        return self._derive("M", "transition matrix", ODE, solve)

    def population(self, t: Any = "t", start: Any = "start") -> Derivation:
        """The people in each state at time t."""

        def solve(sheet: Sheet) -> Solved:
            time, first = self._time(sheet, t), sheet.start(start, self._order)
            return Solved(self._population(sheet, time, first), lambda at: self._solution(at, at(first), time))

        return self._derive("N", "population", ODE, solve)
