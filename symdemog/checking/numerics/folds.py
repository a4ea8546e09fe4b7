"""Sums, products, integrals and limits: the nodes that bind a variable."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from flint import fmpq

from symdemog.checking.numerics import balls, series
from symdemog.checking.numerics.balls import Number
from symdemog.checking.numerics.failures import Diverges
from symdemog.checking.numerics.limits import limit
from symdemog.checking.numerics.quadrature import Antiderivative
from symdemog.checking.numerics.state import Code, Locals, State
from symdemog.language.nodes import Binder, Integral, Limit, Product, Sum

if TYPE_CHECKING:
    from symdemog.checking.numerics.program import Program


def compile_binder(program: Program, node: Binder) -> Code:
    return _Fold(program, node).code


class _Fold:
    def __init__(self, program: Program, node: Any) -> None:
        self.node, self.body, self.variable = node, program.code(node.body), node.variable.name
        self.cost = program.cost(node.body)
        self.outer = [name for name in program.locals_in(node.body) if name != self.variable]
        self.token = program.token(type(node), node.body, node.variable)
        self.ends = [program.code(end) for end in ([node.point] if isinstance(node, Limit) else node.args[2:])]
        kinds = {Integral: self._integral, Limit: self._limit, Sum: self._discrete, Product: self._discrete}
        self.evaluate: Code = kinds[type(node)]

    def code(self, s: State, v: Locals) -> Number:
        try:
            return self.evaluate(s, v)
        except Diverges as divergence:
            divergence.source = divergence.source or self.token
            raise

    def _function(self, s: State, v: Locals) -> Callable[[Number], Number]:
        body, variable, inner = self.body, self.variable, dict(v)

        def function(x: Number) -> Number:
            inner[variable] = x
            return body(s, inner)

        return function

    def _kept(self, s: State, v: Locals, new: Callable[[], Any], *more: Any) -> Any:
        """What all folds of this body share while the variables around it keep their values."""
        around = [v[name] for name in self.outer]
        name = (self.token, *more, *map(balls.key, around))
        if name not in s.memo:
            s.memo[name] = (new(), around)
        return s.memo[name][0]

    def _integral(self, s: State, v: Locals) -> Number:
        lower, upper = (end(s, v) for end in self.ends)
        return self._kept(s, v, lambda: Antiderivative(s, self._function(s, v), self.cost)).between(lower, upper)

    def _limit(self, s: State, v: Locals) -> Number:
        s.limits += 1
        try:
            with s.in_tail():
                return limit(s, self._function(s, v), self.ends[0](s, v), self.node.approach, self.cost)
        finally:
            s.limits -= 1

    def _discrete(self, s: State, v: Locals) -> Number:
        lower, upper = (end(s, v) for end in self.ends)
        is_sum = isinstance(self.node, Sum)
        combine, empty = (operator.add, balls.ZERO) if is_sum else (operator.mul, balls.ONE)
        if balls.infinity(lower) > 0 or balls.infinity(upper) < 0:
            return empty
        what = "a limit of a sum or product"
        first, last = (None if balls.infinity(end) else balls.whole(end, what) for end in (lower, upper))
        term = self._function(s, v)
        if first is None or last is None:
            endless = series.infinite_sum if is_sum else series.infinite_product
            up, down = first or 0, -1 if last is None else last
            rising = endless(s, lambda k: term(fmpq(up + k)), self.cost) if last is None else empty
            return combine(rising, endless(s, lambda k: term(fmpq(down - k)), self.cost) if first is None else empty)
        totals = self._kept(s, v, lambda: [empty], first)
        count, traced = max(0, last - first + 1), len(s.trace)
        s.spend(max(0, count + 1 - len(totals)) * (self.cost + 3))
        for k in range(first + len(totals) - 1, last + 1):
            totals.append(balls.bounded(combine(totals[-1], term(fmpq(k)))))
        result = totals[count]
        if len(s.trace) > traced and self.outer:
            del totals[1:]  # the branches must be traced afresh each time
        elif not self.outer:
            del s.trace[traced:]
        return result
