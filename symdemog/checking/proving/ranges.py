"""Ranges of whole numbers: what sums and products have in common."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import sympy as sp

from symdemog.checking.proving import kernels, regularity
from symdemog.checking.proving.atoms import ONE, OO, ZERO, RunningProduct, RunningSum, bind, is_infinite, offset, size
from symdemog.checking.proving.effort import Stuck, Undecided, attempt, require
from symdemog.language.nodes import Call, Ranged

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context
    from symdemog.checking.proving.evaluation import Evaluation

R = TypeVar("R", bound="Run")
_WRITTEN_OUT, _PEELED = 250, 40


@dataclass(frozen=True)
class Run:
    """If `signed`, the body has a value at every integer, and a range whose ends cross counts backwards."""

    context: Context
    lower: sp.Expr
    upper: sp.Expr
    signed: bool = False
    depth: int = 10

    kind: ClassVar[Any]
    running: ClassVar[Any]
    join: ClassVar[Any]

    def total(self, body: sp.Expr) -> sp.Expr:
        """The body is a normal form in the inner variable."""
        raise NotImplementedError

    def undone(self, value: sp.Expr) -> sp.Expr:
        raise NotImplementedError

    def can_run(self, kernel: sp.Expr) -> bool:
        return regularity.is_defined(self.context.within(integer=True), kernel)

    @classmethod
    def evaluate(cls, evaluation: Evaluation, node: Ranged) -> sp.Expr:
        context = evaluation.context
        lower, upper = map(evaluation.tidy, node.args[2:])
        require(lower != OO and upper != -OO)
        require(all(is_infinite(end) or context.is_integer(end) for end in (lower, upper)))
        if isinstance(node, cls.running):
            run = cls(context, lower, upper, signed=True)
            return run.total(evaluation.body(node, run.inner))
        return cls(context, lower, upper)._in_pieces(evaluation, node)

    def _in_pieces(self, evaluation: Evaluation, node: Ranged) -> sp.Expr:
        context = self.context
        if self.is_finite and context.nonpositive(self.count):
            return self.join()
        if self.is_finite and self.count.is_Integer and self.count <= _WRITTEN_OUT:
            indices = (context.tidy(self.lower + k) for k in range(self.count))
            return self.join(*(evaluation.body(node, context, index) for index in indices))
        try:
            body = evaluation.body(node, self.inner)
        except Undecided as doubt:
            point = kernels.cut(self.inner, doubt.expression, self.lower, self.upper)
        else:
            return self.total(body)
        require(self.depth and context.is_integer(point))
        context.record.note("cases", "Split each range where the formula inside changes its form")
        pieces = ((self.lower, point - 1), (point, point), (point + 1, self.upper))
        return self.join(*(self.over(*ends)._in_pieces(evaluation, node) for ends in pieces))

    def over(self: R, lower: sp.Expr, upper: sp.Expr) -> R:
        require(self.depth)
        lower, upper = (end if is_infinite(end) else self.context.tidy(end) for end in (lower, upper))
        return replace(self, lower=lower, upper=upper, depth=self.depth - 1)

    @property
    def inner(self) -> Context:
        return self.context.within(*(() if self.signed else (self.lower, self.upper)), integer=True)

    @property
    def is_finite(self) -> bool:
        return not is_infinite(self.lower) and not is_infinite(self.upper)

    @property
    def count(self) -> sp.Expr:
        return self.context.tidy(self.upper - self.lower + 1)

    def is_regular(self) -> bool:
        """Whether the ends are known not to cross. If they may, a split into cases is proposed."""
        if self.signed or not self.is_finite or self.context.nonnegative(self.count):
            return True
        self.context.record.doubts.setdefault(self.count)
        return False

    def atom(self, kernel: sp.Expr) -> sp.Expr:
        return bind(self.kind, kernel, self.inner.variable, self.lower, self.upper)

    def at(self, kernel: sp.Expr, index: sp.Expr) -> sp.Expr:
        return self.context.at(kernel, self.inner.variable, self.context.tidy(index))

    def shifted(self, kernel: sp.Expr) -> sp.Expr:
        """Over the kernel's natural index, if that is not the present one."""
        context, j = self.context, self.inner.variable
        line = kernels.natural_variable(self.inner, kernel)
        running = kernels.moving(self.inner, RunningProduct, kernel)
        named = {call.name for fold in running for call in fold.body.atoms(Call)}
        if running and all(call.name in named for call in kernels.moving(self.inner, Call, kernel)):
            if all(fold.upper == j for fold in running):
                line = self._shortest(kernel)
        if line is None or line == (0, 1) or abs(line[1]) != 1 or not context.is_integer(line[0]):
            raise Stuck
        start, step = line
        other = self.over(
            *(start + step * end if not is_infinite(end) else step * end for end in (self.lower, self.upper)[::step])
        )
        found = other.total(other.inner.evaluate(kernel, {j: step * (j - start)}))
        context.record.note("index shift", "Shift the index of each sum or product")
        return found

    def _shortest(self, kernel: sp.Expr) -> kernels.Line | None:
        """A running product may take in a factor of its own next to it."""
        whole, j = self.context.within(integer=True), self.inner.variable
        for step in (ONE, -ONE) if not kernels.moving(whole, RunningSum, kernel) else ():
            moved = attempt(whole.evaluate, kernel, {j: j - step})
            if (
                moved is not None
                and len(terms := whole.fraction(moved).split(j)) == 1
                and size(terms[0][1]) < size(kernel)
            ):
                return step, ONE
        return None

    def anchor(self, kernel: sp.Expr) -> sp.Expr:
        """Totals that start at one index fit together as they should, whatever their ranges."""
        wanted = self.signed or self.context.setting.anchored
        if not (wanted and self.lower != -OO and self.is_regular() and self.can_run(kernel)):
            require(not self.signed)
            return self.atom(kernel)
        self.context.record.note("additivity", "Write each sum or product over ranges that start at one index")
        upper = self._up_to(kernel, self.upper) if self.is_finite else self.over(ONE, OO).atom(kernel)
        return self.join(upper, self.undone(self._up_to(kernel, self.context.tidy(self.lower - 1))))

    def _up_to(self, kernel: sp.Expr, end: sp.Expr) -> sp.Expr:
        stem, steps = offset(end)
        if abs(steps) > _PEELED:
            stem, steps = end, 0
        start = self.join() if stem == ZERO else bind(self.running, kernel, self.inner.variable, ONE, stem)
        extra = self.join(*(self.at(kernel, stem + k) for k in range(min(steps, 0) + 1, max(steps, 0) + 1)))
        return self.join(start, extra if steps >= 0 else self.undone(extra))
