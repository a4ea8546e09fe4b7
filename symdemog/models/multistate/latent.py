"""Changing rates that are solved through latent rates (Schoen 2001).

If latent rates nu(t) have eigenvectors W(t) and roots R(t), the observed rates are mu = nu + W' inv(W), and x' = mu x
is solved by W(t) exp(integral of R) inv(W(0)). Each eigenvector has first entry 1.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symdemog.language import matrices
from symdemog.language.scope import Range
from symdemog.language.traversal import substitute
from symdemog.models.changing.reader import Assumptions, T
from symdemog.models.changing.sheet import Point, Sheet, until
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.models.multistate.base import ODE, Flows
from symdemog.projection import states


@dataclass(frozen=True)
class Frame:
    """W, the diagonal of R, and mu, as formulas in the time t."""

    vectors: sp.ImmutableMatrix
    roots: list[sp.Expr]
    rates: sp.ImmutableMatrix


def at_time(expression: Any, time: Any) -> Any:
    return substitute(expression, {T: time})


def two_state_frame(sheet: Sheet, seconds: list[sp.Expr], roots: list[sp.Expr], rates: list[list[sp.Expr]]) -> Frame:
    """From the second entries of the two eigenvectors."""
    named = [sheet.function(f"r{k}", [T], root, f"latent root {k}")(T) for k, root in enumerate(roots, 1)]
    return Frame(sp.ImmutableMatrix([[1, 1], seconds]), named, sp.ImmutableMatrix(rates))


class Latent(Flows):
    """Without a `start`, the population begins as the first eigenvector, and stays on it."""

    headline = ("matrix(t)", "population(t)")

    def _build(self, sheet: Sheet, span: Range) -> Frame:
        """Records what must hold at each time in the span."""
        raise NotImplementedError

    def _frame(self, sheet: Sheet, span: Range) -> Frame:
        frame = self._build(sheet, span)
        for (i, j), rate in frame.rates.todok().items():
            if i != j:
                sheet.throughout(0, "<=", rate, f"the rate from state {j + 1} to state {i + 1} is not negative", span)
        return frame

    def _plain(self) -> Frame:
        """In the user's own symbols, for the routes."""
        sheet = self._sheet()
        frame = self._build(sheet, Range(T))
        vectors, roots, rates = map(sheet.inlined, (frame.vectors, sp.Tuple(*frame.roots), frame.rates))
        return Frame(vectors, list(roots), rates)

    def _rates(self, at: Point) -> states.Rates:
        """The observed rates are the model; the solver knows nothing of the latent ones."""
        return at.function(self._plain().rates, T)

    def _eigensystem(self, at: Point) -> states.Eigensystem:
        frame = self._plain()
        vectors, roots = at.function(frame.vectors, T), at.function(frame.roots, T)
        return lambda time: (roots(time), vectors(time))

    def _growth(self, sheet: Sheet, frame: Frame, time: sp.Expr, k: int) -> sp.Expr:
        growth = sp.exp(sheet.integral(frame.roots[k], T, 0, T), evaluate=False)
        return sheet.function(f"L{k + 1}", [T], growth, f"the growth of component {k + 1} since time 0")(time)

    def _transition(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        frame = self._frame(sheet, until(time))
        meaning = "split the start into latent eigenvectors, and let each grow at its own root"
        W = sheet.function("W", [T], frame.vectors, "the latent eigenvectors, as columns")
        growth = sp.ImmutableMatrix.diag(*(self._growth(sheet, frame, time, k) for k in range(self._order)))
        return matrices.entries(sheet.let("M", matrices.multiply(W(time), growth, matrices.inverse(W(0))), meaning))

    def _observed(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        return at_time(self._frame(sheet, Range(T, time, time)).rates, time)

    def matrix(self, t: Any = "t") -> Derivation:
        """The observed rates at time t."""
        sheet = self._sheet()
        time = sheet.time(t)
        return sheet.derivation(
            "mu", "observed rates", self._observed(sheet, time), "finite differences of the eigenvectors",
            lambda at: states.observed_rates(self._eigensystem(at), at(time)),
        )  # fmt: skip

    def natural_increase(self, t: Any = "t") -> Derivation:
        """The birth rate less the death rate that the observed rates imply in each state."""
        sheet = self._sheet()
        time = sheet.time(t)
        totals = sp.Array([sp.Add(*column) for column in self._observed(sheet, time).T.tolist()])

        def rates(at: Point) -> Any:
            return states.observed_rates(self._eigensystem(at), at(time))

        return sheet.derivation(
            "rho", "natural increase", totals, "finite differences of the eigenvectors",
            lambda at: rates(at).sum(axis=0), size=lambda at: np.abs(rates(at)).max(),
        )  # fmt: skip

    def population(self, t: Any = "t", start: Any = None) -> Derivation:
        """The people in each state at time t."""
        if start is not None:
            return super().population(t, start)
        sheet = self._sheet()
        time = sheet.time(t)
        frame = self._frame(sheet, until(time))
        for entry in at_time(frame.vectors.col(0), 0):
            sheet.require(0, "<=", entry, "the first eigenvector, where the population starts, is not negative")
        result = sp.Array(list(at_time(frame.vectors.col(0), time) * self._growth(sheet, frame, time, 0)))
        return sheet.derivation(
            "N", "population", result, ODE, lambda at: self._solution(at, self._eigensystem(at)(0.0)[1][:, 0], time)
        )


@constructor("latent_rates")
class LatentRates(Latent):
    """Two states, from latent rates [[a, b], [c, d]] that are formulas in the time t (Schoen 2001, 12-14)."""

    _order = 2

    def __init__(self, latent: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None) -> None:
        read = self._reader()
        self._latent = read.matrix(latent, "the latent rates", T, order=2)
        self._settle(read, assume, values)

    def _named(self, sheet: Sheet, span: Range) -> list[sp.Expr]:
        meanings = (
            "of change of state 1",
            "from state 2 to state 1",
            "from state 1 to state 2",
            "of change of state 2",
        )
        named = [
            sheet.function(name, [T], rate, f"the latent rate {meaning}")(T)
            for name, rate, meaning in zip(("nu11", "nu12", "nu21", "nu22"), self._latent, meanings, strict=True)
        ]
        sheet.throughout(0, "<", named[1], "the rate from state 2 to state 1 is positive", span)
        return named

    def _build(self, sheet: Sheet, span: Range) -> Frame:
        a, b, c, d = self._named(sheet, span)
        square = (a - d) ** 2 + 4 * b * c
        sheet.throughout(0, "<", square, "the latent roots are real and distinct", span)
        gap = sheet.function("D", [T], sp.sqrt(square), "the gap between the latent roots")(T)
        dq, db, dc = map(sheet.slope, (a - d, b, c))
        # Schoen's 14, with the logarithms multiplied out so that it holds where c or a - d is zero.
        onward = c + ((a - d) * (c * db / b + dc) - 2 * c * dq) / gap**2
        staying = d + ((a - d) * dq - (a - d) ** 2 * db / b + 2 * (b * dc - c * db)) / gap**2
        onward = sheet.function("mu21", [T], onward, "the observed rate from state 1 to state 2")(T)
        staying = sheet.function("mu22", [T], staying, "the observed rate of change of state 2")(T)
        seconds = [
            sheet.function(f"w{k}", [T], (d - a + sign * gap) / (2 * b), f"state 2 over state 1 in eigenvector {k}")(T)
            for k, sign in ((1, 1), (2, -1))
        ]
        return two_state_frame(sheet, seconds, [(a + d + gap) / 2, (a + d - gap) / 2], [[a, b], [onward, staying]])

    def _eigensystem(self, at: Point) -> states.Eigensystem:
        return states.eigensystem(at.function(self._latent, T))


@constructor("hierarchical")
class Hierarchical(LatentRates):
    """People move only from state 2 to state 1: the latent rates are [[a, b], [0, d]] (Schoen 2001, 25)."""

    def __init__(
        self, a: Any, b: Any, d: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> None:
        super().__init__([[a, b], [0, d]], assume=assume, values=values)

    def _build(self, sheet: Sheet, span: Range) -> Frame:
        a, b, _, d = self._named(sheet, span)
        sheet.throughout(a, "<", d, "state 2 has the greater latent root: a < d", span)
        w = sheet.function("w", [T], (d - a) / b, "state 2 over state 1 in the first eigenvector")(T)
        staying = d + sheet.slope(d - a) / (d - a) - sheet.slope(b) / b
        staying = sheet.function("mu22", [T], staying, "the observed rate of change of state 2: d + w'/w")(T)
        return two_state_frame(sheet, [w, sp.S.Zero], [d, a], [[a, b], [sp.S.Zero, staying]])
