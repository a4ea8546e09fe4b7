"""Two models that are solved whatever their size or their rates: a one-way chain, and exchange between two states."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from symdemog.language.nodes import Local, Product, Sum, Table
from symdemog.language.scope import Range
from symdemog.models.changing.reader import Assumptions, T
from symdemog.models.changing.sheet import ChangingModel, Point, Sheet, until
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.models.multistate.base import ODE, Flows
from symdemog.projection import states


@constructor("progression")
class Progression(ChangingModel):
    """States that are passed in order, such as parities. `rates` lists the rate of leaving each, or is their number.

    The last rate is 0 for a state that is never left. Under proportional rates, t is the cumulated level.
    """

    headline = ("population(t)",)

    def __init__(
        self, rates: Any = "n", *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> None:
        read = self._reader()
        self._rates = read.entries(rates, "m", "the rates", "<=")
        self._settle(read, assume, values)

    def population(self, t: Any = "t") -> Derivation:
        """The share in each state at time t of those who start in the first (Bateman's formula; Schoen 2006, 8.18)."""
        sheet = self._sheet()
        time, n = sheet.time(t, typical=(2, 10)), self._rates.length
        m = sheet.sequence(self._rates, "the rate of leaving each state")
        i, j, k = Local("i"), Local("j"), Local("k")
        gaps = Product(m(i) - m(k), i, 1, k - 1) * Product(m(i) - m(k), i, k + 1, j)
        D = sheet.function("D", [j, k], gaps, "the gaps between the rate of state k and the others up to state j")
        meaning = "the rates are distinct (Multistate allows equal ones)"
        sheet.throughout(0, "!=", D(n, k), meaning, Range(k, sp.S.One, n, integer=True))
        share = Product(m(i), i, 1, j - 1) * Sum(sp.exp(-m(k) * time) / D(j, k), k, 1, j)
        return sheet.derivation(
            "N", "shares in each state", Table(share, j, 1, n), ODE, lambda at: states.chain(at(self._rates), at(time))
        )


@constructor("exchange")
class Exchange(Flows):
    """A closed population in two states, under any rates (Schoen 2006, 8.26-8.35).

    `forward`, from state 1 to state 2, and `backward` are formulas in the time t.
    """

    _order = 2

    def __init__(
        self, forward: Any, backward: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> None:
        read = self._reader()
        self._forward = read.formula(forward, "the rate from state 1 to state 2", T)
        self._backward = read.formula(backward, "the rate from state 2 to state 1", T)
        self._settle(read, assume, values)

    def _rates(self, at: Point) -> states.Rates:
        forward, backward = at.function(self._forward, T), at.function(self._backward, T)
        return lambda time: np.outer([-1, 1], [forward(time), -backward(time)])

    def _transition(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        m12 = sheet.function("m12", [T], self._forward, "the rate from state 1 to state 2")
        m21 = sheet.function("m21", [T], self._backward, "the rate from state 2 to state 1")
        for rate in (m12, m21):
            sheet.throughout(0, "<=", rate(T), "no rate of transfer is negative", until(time))
        total = sheet.integral(sp.expand_mul(self._forward + self._backward), T, 0, T)
        H, s = sheet.function("H", [T], total, "the two rates together, cumulated: the integrating factor"), Local("s")
        kept = sheet.let("K", sp.exp(-H(time)), "how much of the start is still remembered")
        meaning = "arrivals in state 1, each discounted from its own time"
        arrived = sheet.let("G", sheet.integral(m21(s) * sp.exp(H(s) - H(time)), s, 0, time), meaning)
        return sp.ImmutableMatrix([[kept + arrived, arrived], [1 - kept - arrived, 1 - arrived]])
