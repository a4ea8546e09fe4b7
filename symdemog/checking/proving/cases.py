"""The plan of a proof: directly if it can be, and else by cases or by induction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symdemog.checking.proving import assumptions, goals
from symdemog.checking.proving.atoms import ZERO, find, ordered, symbols
from symdemog.checking.proving.context import Context, Setting
from symdemog.checking.proving.effort import Effort, Pole, Stuck, Undecided, attempt, require
from symdemog.checking.proving.record import Argument, Record
from symdemog.checking.proving.signset import NEGATIVE, NOUGHT, POSITIVE
from symdemog.language.document import Claim
from symdemog.language.nodes import Local, MatrixOp, Product, Sum, is_matrix
from symdemog.language.scope import Condition, Let
from symdemog.language.traversal import names_in

_DEPTH = 5
_ATTEMPT = 85_000  # the work for one direct attempt


@dataclass(frozen=True)
class Case:
    claim: Claim
    effort: Effort
    conditions: tuple[Condition, ...]
    earlier: tuple[dict[Any, Any], ...] = ()  # values at which the claim holds by the hypothesis of induction
    inducted: bool = False
    depth: int = 0

    def _context(self, closed: bool = False) -> Context:
        context = Context(Setting(self.claim.scope, self.effort, closed=closed))
        assumptions.install(context, self.conditions)
        context.record.relied_on |= context.record.removable  # what an assumption allows may lie just there
        return context

    def _with(self, *conditions: Condition, **changes: Any) -> Case:
        require(self.depth < _DEPTH and not any(condition in self.conditions for condition in conditions))
        return replace(self, conditions=(*self.conditions, *conditions), depth=self.depth + 1, **changes)

    def prove(self) -> Argument:
        """Stuck if no proof is found."""
        doubts: list[sp.Expr] = []
        is_read = False
        for closed in (False, True):
            context = self._context(closed)
            if context.facts.impossible:
                require(self.depth)
                return Argument.of("cases", "The assumptions rule this case out") + self._left_out(context.record)
            try:
                with self.effort.at_most(_ATTEMPT):
                    goals.show(context, self.claim, self.earlier)
                return context.record.argument() + self._left_out(context.record)
            except Undecided as doubt:
                if _is_free(doubt.expression):
                    return self._split(context, doubt.expression)
            except Pole:
                if not context.record.is_read:
                    raise
            except Stuck:
                pass
            doubts += filter(_is_free, context.record.doubts)
            is_read |= context.record.is_read
            if not context.record.deferred:
                break
        if is_read and not self.inducted and (found := self._by_induction()) is not None:
            return found
        require(doubts)
        return self._split(context, doubts[0])

    def _left_out(self, record: Record) -> Argument:
        """A method may have left out a thin set on which the claim has a meaning, and continuity may not reach it."""
        found = Argument()
        for factor in record.left_out():
            require(_is_free(factor))
            found += self._on(record, Condition(factor, "=", ZERO))
        return found

    def _on(self, record: Record, condition: Condition, thin: bool = True) -> Argument:
        try:
            return self._with(condition).prove().under(f"Where {record.said(condition)}")
        except Pole:
            require(thin and condition.operator == "=")
            return Argument(exceptions=(record.said(condition),))

    def _split(self, context: Context, value: sp.Expr) -> Argument:
        require(context.is_real(value))
        signs, whole = context.sign(value), context.is_integer(value)
        found = Argument.of("cases", "Take each case in turn")
        for sign, direction in ((POSITIVE, 1), (NEGATIVE, -1), (NOUGHT, 0)):
            if signs & sign:
                if not direction or (whole and context.nonpositive(direction * value - 1)):
                    condition = Condition(value, "=", sp.Integer(direction))
                else:
                    condition = Condition(ZERO, "<", value) if direction > 0 else Condition(value, "<", ZERO)
                found += self._on(context.record, condition, not direction and context.seldom_zero(value))
        for factor in list(context.record.removable):
            # The value itself has no sign where a method divided by zero.
            if not context.record.is_pole(factor) and symbols(factor) & symbols(value):
                require(_is_free(factor))
                found += self._on(context.record, Condition(factor, "=", ZERO))
        return found

    def _by_induction(self) -> Argument | None:
        if self.claim.order is not None:
            return None
        context = self._context()
        for symbol, length in self._counters(context):
            for bound in context.facts.bounds.get(symbol, []):
                if not bound.upper and context.is_integer(bound.value):
                    start = bound.value + int(bound.strict)
                    if (found := attempt(self._induct, context.record, symbol, start, length)) is not None:
                        return found
                    break
        return None

    def _counters(self, context: Context) -> Iterator[tuple[sp.Symbol, int]]:
        """The whole numbers to try induction on, each with the number of earlier values to suppose."""
        scope, sides = self.claim.scope, [side for pair in self.claim.pairs for side in pair]
        needed = scope.needed_by(*sides)
        parts = [*sides, *(part for definition in needed for part in definition.expressions)]
        recurrences = [d for d in needed if isinstance(d, Let) and d.cases]
        length = max((len(d.cases) for d in recurrences), default=0)
        # One entry of a vector obeys a recurrence of higher order.
        height = max((d.body.shape[0] for d in recurrences if is_matrix(d.body)), default=1)
        if length or find((Sum, Product, MatrixOp), *parts) or self.claim.operator != "=":
            for symbol in ordered(s for s in context.facts.integers if s.is_Symbol and s not in context.facts.values):
                if symbol.name in scope.inputs(*sides):
                    yield symbol, max(1, min(length, 4))
                    if 1 < height <= 3 and len(self.claim.pairs) == 1:
                        yield symbol, height

    def _induct(self, record: Record, symbol: sp.Symbol, start: sp.Expr, length: int) -> Argument:
        earlier = tuple({symbol: symbol - k} for k in range(1, length + 1))
        step = self._with(Condition(start + length, "<=", symbol), earlier=earlier, inducted=True)
        context, scope = step._context(), self.claim.scope
        require(not context.facts.impossible and symbol not in context.facts.values)
        require(not any(symbol in symbols(value) for value in context.facts.values.values()))
        for condition in self.conditions:
            if symbol.name in scope.reach(names_in(*condition.expressions)):
                require(not condition.over and all(assumptions.holds(context, condition, at) for at in earlier))
        found = Argument.of("induction", f"Use induction on {symbol}")
        before = " and ".join(f"{symbol} - {k}" for k in range(1, length + 1))
        for k in range(length):
            base = Condition(symbol, "=", start + k)
            found += self._with(base, inducted=True).prove().under(f"For {record.said(base)}")
        return found + step.prove().under(f"For {record.said(step.conditions[-1])}, supposing the claim at {before}")


def _is_free(value: sp.Expr) -> bool:
    return bool(value.free_symbols or value.args) and not any(isinstance(symbol, Local) for symbol in symbols(value))
