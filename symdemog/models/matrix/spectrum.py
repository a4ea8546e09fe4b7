"""λ and its two eigenvectors, and the quantities that follow from them, for a matrix written out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symdemog.errors import InputError, UndefinedError
from symdemog.language import matrices
from symdemog.language.differentiation import differentiate
from symdemog.language.nodes import Abs, Call, Determinant, Eigenvalue, Entry
from symdemog.models.matrix.generations import Generations
from symdemog.models.matrix.lifecycle import LifeCycle
from symdemog.models.working import Working


def dot(left: Iterable[sp.Expr], right: Iterable[sp.Expr]) -> sp.Expr:
    return sp.Add(*(a * b for a, b in zip(left, right, strict=True)))


class Spectrum(Working):
    """λ and the vectors left implicit. This holds for every matrix whose λ is simple, whatever its structure."""

    def __init__(self, cycle: LifeCycle, reserved: Iterable[str] = ()) -> None:
        super().__init__(cycle.scope, reserved)
        self.cycle = cycle

    @property
    def may_fail(self) -> bool:
        """Whether what has been derived so far could fail where the quantity itself exists."""
        return "root" in vars(self)

    @cached_property
    def generations(self) -> Generations:
        return Generations(self.cycle, self)

    @cached_property
    def matrix(self) -> Any:
        return self.draft.let("A", self.cycle.graph.matrix(), "the projection matrix")

    @cached_property
    def root(self) -> sp.Expr:
        return self.draft.let("lambda", Eigenvalue(self.matrix, 1), "λ is the largest root of det(λI - A) = 0")

    def equation(self) -> sp.Expr:
        """What is zero at λ."""
        shift = matrices.scale(self.root, matrices.identity(self.cycle.order))
        return Determinant(matrices.add(shift, matrices.scale(-1, self.matrix)))

    def note_radicals(self) -> None:
        """Remark on λ in radicals, where that is short."""

    @cached_property
    def projector(self) -> Any:
        return self.draft.let("P", matrices.projector(self.matrix), "w v'/(v' w), where A w = λ w and v' A = λ v'")

    @cached_property
    def right(self) -> Sequence[sp.Expr]:
        ones = sp.ImmutableMatrix.ones(self.cycle.order, 1)
        w = self.draft.let("w", matrices.multiply(self.projector, ones), "the right eigenvector, up to scale")
        return list(matrices.entries(w))

    @cached_property
    def left(self) -> Sequence[sp.Expr]:
        ones = sp.ImmutableMatrix.ones(1, self.cycle.order)
        v = self.draft.let("v", matrices.multiply(ones, self.projector), "the left eigenvector, up to scale")
        return list(matrices.entries(v))

    @cached_property
    def overlap(self) -> sp.Expr:
        return self.name("vw", dot(self.left, self.right), "the scalar product of v and w")

    def slope(self, i: int, j: int) -> sp.Expr:
        """The derivative of λ by entry (i, j)."""
        return Entry(self.projector, j, i)

    def first_value(self) -> sp.Expr:
        if len(self.left) == 1:
            return self.left[0]
        pieces = [(value, value > 0) for value in self.left[:-1]]
        return self.draft.let("v_first", sp.Piecewise(*pieces, (self.left[-1], True)), "the first non-zero value")

    def stable_structure(self) -> Any:
        total = self.name("W", sp.Add(*self.right), "the total, so that the shares sum to 1")
        return sp.Array([entry / total for entry in self.right])

    def reproductive_value(self) -> Any:
        first = self.first_value()
        return sp.Array([entry / first for entry in self.left])

    def sensitivity(self) -> Any:
        return sp.ImmutableMatrix(self.cycle.order, self.cycle.order, self.slope)

    def elasticity(self) -> Any:
        arcs, order, root = self.cycle.graph.arcs, self.cycle.order, self.positive_root()
        return sp.ImmutableMatrix(order, order, lambda i, j: arcs.get((i, j), 0) * self.slope(i, j) / root)

    def positive_root(self) -> sp.Expr:
        self.require(0, "<", self.root, "λ is not zero")
        return self.root

    def variables(self) -> list[sp.Expr]:
        """The parameters one by one, a vector by its entries."""
        found = []
        for p in self.cycle.scope.parameters:
            found += [sp.Symbol(p.name)] if p.length is None else [Call.of(p.name, k + 1) for k in range(p.length)]
        if not found:
            raise InputError("this matrix holds only numbers, so it has no parameters; ask for its entries instead")
        return found

    def gradient(self) -> Any:
        """By the chain rule over the entries that hold each parameter."""
        slopes = []
        for variable in self.variables():
            moves = ((at, differentiate(self.draft, entry, variable)) for at, entry in self.cycle.graph.arcs.items())
            terms = sp.Add(*(move * self.slope(*at) for at, move in moves if move != 0))
            slopes.append(sp.factor_terms(terms) if terms.is_Add else terms)
        return sp.Array(slopes)

    def log_gradient(self) -> Any:
        root = self.positive_root()
        return sp.Array([x * slope / root for x, slope in zip(self.variables(), self.gradient(), strict=True)])

    def damping_ratio(self) -> sp.Expr:
        if self.cycle.order == 1:
            raise UndefinedError("a model of one stage has no second root, and so no damping ratio")
        first = self.draft.let(
            "lambda1", Eigenvalue(self.matrix, 1), "the dominant root of the characteristic equation"
        )
        second = self.draft.let("lambda2", Eigenvalue(self.matrix, 2), "the root of next largest modulus")
        self.require(0, "<", Abs(second), "a second root is not zero; without one the damping ratio is infinite")
        return first / Abs(second)

    def net_reproductive_rate(self) -> sp.Expr:
        return self.generations.net_reproductive_rate

    def cohort_age(self) -> sp.Expr:
        return self.generations.cohort_age

    def parents_age(self) -> sp.Expr:
        births = self.generations.fertility.arcs
        value = sp.Add(*(self.left[i] * entry * self.right[j] for (i, j), entry in births.items()))
        value = self.name("vFw", value, "the reproductive value of one step's newborns")
        self.require(0, "<", value, "births add to long-run growth; without them parents have no mean age")
        return self.root * self.overlap / value

    def is_stationary(self) -> bool:
        """Whether λ is known to be exactly 1."""
        return False

    def momentum(self, start: Sequence[sp.Expr] | None) -> sp.Expr:
        return self.generations.momentum(self.right if start is None else start)
