"""Balls around formulas that hold no symbol, straight from their definitions and with no normal form on the way."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from operator import add, mul
from typing import TYPE_CHECKING, Any

import flint
import sympy as sp
from flint import acb, acb_mat

from symdemog.checking.proving import balls
from symdemog.checking.proving.atoms import symbols
from symdemog.checking.proving.effort import Stuck, attempt, require
from symdemog.language.nodes import (
    Call,
    Determinant,
    Eigenvalue,
    Entry,
    Integral,
    Local,
    MatrixOp,
    Product,
    Sum,
    is_matrix,
)
from symdemog.language.scope import Let

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_MEROMORPHIC = ("tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth", "erfc")
_STEPS = 2000


def is_closed(context: Context, *nodes: Any) -> bool:
    """Whether the formulas rest on no symbol and no arbitrary function."""
    free = (symbol for node in nodes for symbol in symbols(node))
    return not any(isinstance(symbol, Local) for symbol in free) and not context.setting.scope.inputs(*nodes)


def is_below(context: Context, smaller: sp.Expr, larger: sp.Expr) -> bool | None:
    """Whether two real numbers are in this strict order, or None if balls cannot tell."""
    for precision in balls.PRECISIONS:
        with flint.ctx.workprec(precision):
            top = _top(context)
            if (first := attempt(top, smaller)) is None or (second := attempt(top, larger)) is None:
                return None
            if _is_real(first) and _is_real(second) and (first.real < second.real or first.real > second.real):
                return bool(first.real < second.real)
    return None


def is_finite(context: Context, node: sp.Expr) -> bool:
    with flint.ctx.workprec(balls.PRECISIONS[0]):
        return (ball := attempt(_top(context), node)) is not None and bool(ball.is_finite())


def floor(context: Context, node: sp.Expr) -> sp.Expr:
    with flint.ctx.workprec(balls.PRECISIONS[0]):
        return sp.Integer(_whole(_top(context)(node)))


def _top(context: Context) -> Reckoning:
    key, known = ("reckoning", flint.ctx.prec), context.setting.shared
    if key not in known:
        known[key] = Reckoning(context.setting.tops[False], {})
    return known[key]


def _is_real(ball: acb) -> bool:
    return bool(ball.is_finite() and ball.imag.is_zero())


def _whole(ball: acb) -> int:
    require(_is_real(ball) and ball.real.is_exact() and abs(ball.real) < 2**4000)
    found = ball.real.unique_fmpz()
    require(found is not None)
    return int(found)


class Reckoning(balls.Enclosure):
    def __init__(
        self, context: Context, values: Mapping[Any, acb], analytic: bool = False, top: Reckoning | None = None
    ) -> None:
        super().__init__(context, values, analytic)
        self._top = top or self

    def _with(self, values: Mapping[Any, acb], analytic: bool) -> Reckoning:
        return Reckoning(self.context, values, analytic, self._top)

    def __call__(self, node: Any) -> Any:
        if node not in self._done:
            if self._top is not self and self._values.keys().isdisjoint(symbols(node)):
                return self._top(node)
            self._done[node] = self._matrix(node) if is_matrix(node) else self._scalar(node)
        return self._done[node]

    def _scalar(self, node: Any) -> acb:
        if node.is_Rational or node.is_Add or node.is_Mul or node.is_Pow:
            return self._node(node)
        try:
            return self._of_language(node)
        except Stuck:
            if self._top is not self:
                raise
        return balls.Enclosure(self.context, {})(self.context.closed.normal(node))

    def _of_language(self, node: Any) -> acb:
        if node.is_Symbol or isinstance(node, Call):
            return self._reference(node)
        if isinstance(node, Entry):
            matrix, (i, j) = self(node.args[0]), (_whole(self(index)) for index in node.args[1:])
            require(0 <= i < matrix.nrows() and 0 <= j < matrix.ncols())
            return matrix[i, j]
        if isinstance(node, Determinant):
            return self(node.args[0]).det()
        if isinstance(node, Eigenvalue):
            return self._eigenvalue(*node.args)
        if isinstance(node, sp.Piecewise):
            value = next((value for value, condition in node.args if self._holds(condition)), sp.nan)
            require(value is not sp.nan)
            return self(value)
        if isinstance(node, sp.floor | sp.ceiling | sp.Min | sp.Max | sp.re | sp.im | sp.arg | sp.atan2):
            return self._not_analytic(type(node).__name__, *map(self, node.args))
        if type(node).__name__ in _MEROMORPHIC:
            return getattr(self(node.args[0]), type(node).__name__)()
        if isinstance(node, sp.conjugate):
            require(not self.analytic)
            return self(node.args[0]).conjugate()
        if isinstance(node, sp.factorial):
            return (self(node.args[0]) + 1).gamma()
        require(isinstance(node, Integral | Sum | Product | sp.Function) or not node.args)
        return self._node(node)

    def _ends(self, node: Any) -> tuple[int, int]:
        require(not any(end.is_infinite for end in node.args[2:]))
        return _whole(self(node.lower)), _whole(self(node.upper))

    def _not_analytic(self, name: str, *values: acb) -> acb:
        require(not self.analytic and all(value.is_finite() for value in values))
        if name in ("re", "im", "arg"):
            require(name != "arg" or not values[0].contains(0))
            return acb(values[0].arg() if name == "arg" else values[0].real if name == "re" else values[0].imag)
        require(all(map(_is_real, values)))
        reals = [value.real for value in values]
        if name == "atan2":
            return self._not_analytic("arg", acb(reals[1], reals[0]))
        if name in ("Min", "Max"):
            return acb(reduce(lambda a, b: a.min(b) if name == "Min" else a.max(b), reals))
        return acb(reals[0].floor() if name == "floor" else reals[0].ceil())

    def _holds(self, condition: Any) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(self._holds, condition.args))
        require(condition.is_Relational)
        gap = self(condition.lhs) - self(condition.rhs)
        require(_is_real(gap) and (gap.is_zero() or not gap.contains(0)))
        return bool(condition.func(0 if gap.is_zero() else 1 if gap.real > 0 else -1, 0))

    def _reference(self, node: Any) -> Any:
        definition = self.context.setting.scope.definition_of(node)
        if not isinstance(definition, Let):
            raise Stuck
        arguments = [self(argument) for argument in getattr(node, "arguments", ())]
        require(all(argument.is_finite() for argument in arguments))
        if definition.cases:
            return self._top._term(definition, tuple(map(_whole, arguments)))
        return self._entered(definition, arguments, definition.body)

    def _entered(self, definition: Let, arguments: Any, body: Any) -> Any:
        self.context.effort.spend(1)
        with self.context.effort.nested():
            return self._with(dict(zip(definition.parameters, map(acb, arguments), strict=True)), self.analytic)(body)

    def _term(self, definition: Let, arguments: tuple[int, ...]) -> Any:
        key = (definition.name, arguments)
        if key not in self._done:
            body = definition.body
            for case in reversed(definition.cases):
                if all(
                    self._entered(definition, arguments, a) == k for a, k in zip(case.arguments, arguments, strict=True)
                ):
                    body = case.body
                require(all(a.is_Integer or isinstance(a, Local) for a in case.arguments))
            starts = [case.arguments[0] for case in definition.cases]
            if body is definition.body and all(start.is_Integer for start in starts):
                # From the bottom up, or a long recurrence would nest too deeply.
                require(arguments[0] - max(starts) <= _STEPS)
                if (definition.name, (arguments[0] - 4, *arguments[1:])) not in self._done:
                    for k in range(max(starts) + 1, arguments[0] - 3):
                        attempt(self._term, definition, (k, *arguments[1:]))
            self._done[key] = self._entered(definition, arguments, body)
        return self._done[key]

    def _matrix(self, node: Any) -> acb_mat:
        self.context.effort.spend(1 + node.shape[0] * node.shape[1] // 8)
        if not isinstance(node, MatrixOp):
            return acb_mat([[self(cell) for cell in row] for row in node.tolist()])
        operation, (first, *rest) = node.operation, node.operands
        if operation == "named":
            return self._reference(first)
        if operation in ("add", "multiply", "scale"):
            return reduce(add if operation == "add" else mul, map(self, node.operands))
        if operation == "projector":
            return self._projector(first, *rest)
        matrix, steps = self(first), _whole(self(rest[0])) if rest else -1
        if operation == "exp":
            return matrix.exp()
        require(abs(steps) < 2**60)
        return (matrix if steps >= 0 else matrix.inv(nonstop=True)) ** abs(steps)

    def _eigenvalue(self, node: Any, rank: sp.Expr) -> acb:
        matrix, place = self(node), _whole(self(rank))
        require(not self.analytic and all(map(_is_real, matrix.entries())) and 1 <= place <= matrix.nrows())
        if ("roots", node) not in self._done:
            self.context.effort.spend(matrix.nrows() ** 2 * 4)
            self._done["roots", node] = balls.roots_of(matrix.charpoly().coeffs())
        return balls.ranked(self._done["roots", node], place)

    def _projector(self, node: Any, rank: sp.Expr) -> acb_mat:
        """adj(z*I - A) over the slope of det(z*I - A), by Horner's rule."""
        matrix, z = self(node), self._eigenvalue(node, rank)
        polynomial, identity = matrix.charpoly(), matrix**0
        adjugate = term = identity
        for c in reversed(polynomial.coeffs()[1:-1]):
            term = matrix * term + identity * c
            adjugate = adjugate * z + term
        return adjugate * (1 / polynomial.derivative()(z))
