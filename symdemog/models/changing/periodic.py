"""Rates that repeat: a cycle of projection matrices, such as the seasons of a year."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError
from symdemog.language import matrices
from symdemog.language.nodes import Eigenvalue, Local
from symdemog.language.scope import Case, Let
from symdemog.models import inputs
from symdemog.models.changing.reader import Assumptions
from symdemog.models.changing.sheet import ChangingModel, Point, Sheet
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.projection import seasons


@constructor("periodic")
class Periodic(ChangingModel):
    """`phases` lists the matrices in the order in which they act. Phases count from 1, and time 0 begins phase 1."""

    headline = ("growth_rate", "stable_structure", "product(t)")

    def __init__(self, phases: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None) -> None:
        read = self._reader()
        self._phases: list[sp.ImmutableMatrix] = []
        for k, phase in enumerate(inputs.items(phases, "the phases", read.draft), 1):
            order = self._phases[0].rows if self._phases else None
            self._phases.append(read.nonnegative_matrix(phase, f"the matrix of phase {k}", order))
        if not self._phases:
            raise InputError("a cycle needs at least one matrix")
        self._order = self._phases[0].rows
        self._settle(read, assume, values)

    def _phase(self, phase: Any) -> int:
        """Counted from zero."""
        if isinstance(phase, bool) or str(phase) not in map(str, range(1, len(self._phases) + 1)):
            raise InputError(f"the phase is a whole number from 1 to {len(self._phases)}, not {phase!r:.60}")
        return int(phase) - 1

    def _named(self, sheet: Sheet, first: int = 0) -> list[Any]:
        named = [sheet.let(f"B{k}", matrix, f"the matrix of phase {k}") for k, matrix in enumerate(self._phases, 1)]
        return named[first:] + named[:first]

    def _chain(self, factors: list[Any]) -> Any:
        """The first acts first."""
        return (
            matrices.multiply(*reversed(factors))
            if len(factors) > 1
            else (factors or [matrices.identity(self._order)])[0]
        )

    def _cycle(self, sheet: Sheet, first: int) -> Any:
        meaning = f"one whole cycle from the start of phase {first + 1}; later phases stand to the left"
        return sheet.let("A", self._chain(self._named(sheet, first)), meaning)

    def _root(self, sheet: Sheet, first: int) -> sp.Expr:
        meaning = "the dominant root of the cycle, which is the same from whichever phase it starts"
        if self._order > 2:
            return sheet.let("lambda", Eigenvalue(self._cycle(sheet, first), 1), meaning)
        if self._order == 1:
            return sheet.let("lambda", sp.Mul(*(phase[0] for phase in self._phases)), meaning)
        cycle = matrices.entries(self._cycle(sheet, first))
        if len(self._phases) <= 3:
            cycle = sp.prod(reversed(self._rotated(first)))
        a, b, c, d = (sheet.let(f"a{row}{column}", cycle[row - 1, column - 1], "an entry of the cycle's product")
                      for row in (1, 2) for column in (1, 2))  # fmt: skip
        return sheet.let("lambda", (a + d + sp.sqrt((a - d) ** 2 + 4 * b * c)) / 2, meaning)

    def _rotated(self, first: int) -> list[sp.ImmutableMatrix]:
        return self._phases[first:] + self._phases[:first]

    def _projector(self, sheet: Sheet, first: int) -> Any:
        meaning = "w v', for the cycle's dominant right and left eigenvectors with v' w = 1"
        return sheet.let("P", matrices.projector(self._cycle(sheet, first)), meaning)

    def _numbers(self, at: Point, first: int = 0) -> Any:
        return at(self._rotated(first)).astype(float)

    def _product(self, sheet: Sheet, time: sp.Expr) -> Any:
        named, period = self._named(sheet), len(self._phases)
        cycles = matrices.power(self._cycle(sheet, 0), sp.floor(time / period))
        if time.is_Integer:
            return self._chain([cycles, *named[: time % period]])
        cases = tuple(Case((sp.Integer(k),), self._chain(named[:k])) for k in range(1, period))
        meaning = "the first j phases of a cycle"
        part = Let(sheet.draft.reserve("C"), (Local("j"),), matrices.identity(self._order), cases, meaning=meaning)
        return matrices.multiply(matrices.named(sheet.draft.add(part)(sp.Mod(time, period)), cycles.shape), cycles)

    def cycle(self, phase: Any = 1) -> Derivation:
        """The matrix that projects over a whole cycle from the start of a phase, entry by entry."""
        sheet, first = self._sheet(), self._phase(phase)
        small = self._order ** len(self._phases) <= 256
        result = sp.prod(reversed(self._rotated(first))) if small else matrices.entries(self._cycle(sheet, first))
        return sheet.derivation(
            "A",
            "matrix of one cycle",
            result,
            "stepwise projection",
            lambda at: seasons.cycle(self._numbers(at, first)),
        )

    def product(self, t: Any = "t") -> Derivation:
        """The product of the matrices of the first t phases."""
        sheet = self._sheet()
        time = sheet.steps(t)
        return sheet.derivation(
            "M", "product matrix", matrices.entries(self._product(sheet, time)), "stepwise projection",
            lambda at: seasons.project(self._numbers(at), np.eye(self._order), at(time)),
        )  # fmt: skip

    def population(self, t: Any = "t", start: Any = "start") -> Derivation:
        """By stage, after t phases."""
        sheet = self._sheet()
        time, first = sheet.steps(t), sheet.start(start, self._order)
        product = sheet.let("M", self._product(sheet, time), "whole cycles, and then the phases that are left over")
        result = sp.Array(list(matrices.entries(product) * sp.Matrix(first.listed)))
        return sheet.derivation(
            "N", "population", result, "stepwise projection",
            lambda at: seasons.project(self._numbers(at), at(first), at(time)),
        )  # fmt: skip

    def growth_rate(self) -> Derivation:
        """The factor by which the population grows over a whole cycle, in the long run."""
        sheet = self._sheet()
        return sheet.derivation(
            "lambda", "growth per cycle", self._root(sheet, 0), "long-run projection",
            lambda at: seasons.growth_rate(self._numbers(at)),
        )  # fmt: skip

    def stable_structure(self, phase: Any = 1) -> Derivation:
        """The shares of the stages at the start of a phase, in the long run."""
        sheet, first = self._sheet(), self._phase(phase)
        onto = matrices.entries(self._projector(sheet, first))
        total = sheet.let("W", sp.Add(*onto), "the total, so that the shares sum to 1")
        result = sp.Array([sp.Add(*row) / total for row in onto.tolist()])
        return sheet.derivation(
            "w", "cyclically stable structure", result, "long-run projection",
            lambda at: seasons.stable_structure(self._numbers(at, first)),
        )  # fmt: skip

    def reproductive_value(self, phase: Any = 1) -> Derivation:
        """At the start of a phase, scaled so that its mean over the stable structure is 1."""
        sheet, first = self._sheet(), self._phase(phase)
        result = sp.Array([sp.Add(*column) for column in matrices.entries(self._projector(sheet, first)).T.tolist()])
        return sheet.derivation(
            "v", "reproductive value", result, "long-run projection",
            lambda at: seasons.reproductive_value(self._numbers(at, first)),
        )  # fmt: skip

    def _sensitivity(self, sheet: Sheet, first: int) -> sp.ImmutableMatrix:
        meaning = f"the cycle is D B{first + 1}, with D the other phases, so the derivative is the transpose of P D"
        moved = self._chain([*self._named(sheet, first)[1:], self._projector(sheet, first)])
        return matrices.entries(sheet.let("PD", moved, meaning)).T

    def sensitivity(self, phase: Any = 1) -> Derivation:
        """The derivative of the growth per cycle by each entry of one phase's matrix."""
        sheet, first = self._sheet(), self._phase(phase)
        return sheet.derivation(
            "S", "sensitivity", self._sensitivity(sheet, first), "moving each entry in turn",
            lambda at: seasons.sensitivity(self._numbers(at), first),
        )  # fmt: skip

    def elasticity(self, phase: Any = 1) -> Derivation:
        """The same in proportional terms. Each phase's elasticities sum to 1."""
        sheet, first = self._sheet(), self._phase(phase)
        root = self._root(sheet, first)
        sheet.require(0, "<", root, "the population does not die out")
        result = self._sensitivity(sheet, first).multiply_elementwise(self._phases[first]) / root
        return sheet.derivation(
            "E", "elasticity", result, "moving each entry in turn",
            lambda at: seasons.elasticity(self._numbers(at), first),
        )  # fmt: skip
