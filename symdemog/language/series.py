"""Series and limits through definitions, implicit roots and integrals.

Whatever is folded is replaced by its Taylor polynomial, with coefficients found by differentiation. What is left
is elementary, and is expanded term by term, removable singularities included.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import sympy as sp

from symdemog.errors import UndefinedError, UnsupportedError
from symdemog.language import laurent
from symdemog.language.differentiation import differentiate
from symdemog.language.draft import Draft
from symdemog.language.laurent import Laurent
from symdemog.language.nodes import Abs, Folded, Integral, Local, Sum, is_matrix
from symdemog.language.scope import Condition, Let
from symdemog.language.traversal import fresh_local, names_in, rebuild, rewrite, subexpressions, substitute

_SPARE_TERMS = 4  # a division may lose this many orders
_MOST_FACTORED = 80  # operations; factoring more, with radicals among them, can take minutes
_FAR = sp.Dummy("far", positive=True)
_FAILURES = (sp.PoleError, NotImplementedError, ValueError, TypeError, ArithmeticError)


class Expansion:
    """Of expressions in one draft, about one point.

    `constant` says whether a folded value is 0 or 1 whatever the parameters, as Lotka's r is at replacement.
    """

    def __init__(self, draft: Draft, variable: sp.Expr, at: sp.Expr, constant: Callable[[sp.Expr], Any]) -> None:
        self.draft, self.variable, self.at, self.constant = draft, variable, at, cache(constant)
        self.conditions: list[Condition] = []  # that the point is not at a kink
        self._hidden: dict[sp.Expr, sp.Dummy] = {}
        self._slopes: dict[sp.Expr, list[sp.Expr]] = {}

    def varies(self, node: sp.Basic) -> bool:
        return self.variable.name in self.draft.view.reach(names_in(node))

    def _unfold(self, expression: sp.Expr) -> sp.Expr:
        def rule(node: Any) -> Any:
            definition = self.draft.view.definition_of(node)
            plain = isinstance(definition, Let) and not definition.cases and not is_matrix(definition.body)
            if definition and plain and not self.draft.view.is_recursive(definition.name):
                return self._unfold(definition.at(*getattr(node, "arguments", ())))
            if isinstance(node, sp.expint) and self._is_unbounded(node.args[1]):
                order, z = node.args  # this form can be expanded under the integral
                u = fresh_local("u", node)
                return sp.exp(-z) / z * Integral(sp.exp(-u) * (1 + u / z) ** -order, u, 0, sp.oo)
            return None

        return rewrite(expression, rule)

    def _is_unbounded(self, z: sp.Expr) -> bool:
        return self.at.is_finite and substitute(1 / z, {self.variable: self.at}) == 0

    def value(self, node: sp.Expr) -> sp.Expr:
        """At the point itself."""
        return self.draft.bind(node, {self.variable: self.at})

    def _hide(self, node: sp.Expr) -> sp.Expr:
        """A symbol for a value that SymPy should not look into, with its sign where that is assumed."""
        if node.is_Rational:
            return node
        if node not in self._hidden:
            signs = {}
            for c in self.draft.assumptions:
                if c.operator == "<" and c.right == node and c.left.is_nonnegative:
                    signs = {"positive": True}
                elif c.operator == "<" and c.left == node and c.right.is_nonpositive:
                    signs = {"negative": True}
            self._hidden[node] = sp.Dummy(**(signs or {"real": True}))
        return self._hidden[node]

    def _reveal(self, expression: sp.Expr) -> sp.Expr:
        shown = substitute(expression, {dummy: node for node, dummy in self._hidden.items()})
        return rewrite(shown, lambda node: Abs(*node.args) if type(node) is sp.Abs else None)

    def _elementary(self, node: Any, moving: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """`moving` stands in for the variable, and for each folded part that rests on it."""
        by_order = isinstance(node, sp.expint | sp.uppergamma | sp.lowergamma) and self.varies(node.args[0])
        stepwise = isinstance(node, sp.floor | sp.ceiling)
        if (
            by_order
            or stepwise
            or isinstance(node, Folded | sp.Symbol | sp.Piecewise | sp.Min | sp.Max | sp.Abs | sp.sign)
        ):
            return moving(node) if self.varies(node) else self._hide(node)
        return rebuild(node, [self._elementary(argument, moving) for argument in node.args])

    def _taylor(self, node: sp.Expr, side: int, known: int) -> Laurent:
        if node == self.variable:
            values = [self._elementary(self.at, self._hide), sp.S.One][:known]
        else:
            self._mind_kinks(node)
            slopes = self._slopes.setdefault(node, [node])
            while len(slopes) < known:
                slopes.append(differentiate(self.draft, slopes[-1], self.variable))
            values = [self._at_point(slope) for slope in slopes[:known]]
        return Laurent({k: value * side**k / sp.factorial(k) for k, value in enumerate(values) if value != 0}, known)

    def _at_point(self, slope: sp.Expr) -> sp.Expr:
        value = rewrite(self.value(slope), _moment)
        if value.has(sp.nan, sp.zoo):
            value = self._inside(slope)
        number = self.constant(value) if not value.is_number else None
        return self._elementary(value, self._hide) if number is None else sp.Integer(number)

    def _inside(self, node: sp.Expr) -> sp.Expr:
        """An integrand or summand with a removable singularity at the point has its limit taken first."""

        def rule(part: Any) -> Any:
            if isinstance(part, Integral | Sum) and self.varies(part.body):
                return part.func(self.coefficients(part.body, 0)[0], *part.args[1:])
            return None

        value = self.value(rewrite(self._unfold(node), rule))
        if value.has(sp.nan, sp.zoo):
            raise UnsupportedError(f"no series in {self.variable} was found: a part of the formula is singular there")
        return value

    def _mind_kinks(self, node: sp.Expr) -> None:
        for part in subexpressions(node):
            switches = []
            if isinstance(part, sp.core.relational.Relational):
                switches = [part.lhs - part.rhs]
            elif isinstance(part, sp.Abs | sp.sign):
                switches = [part.args[0]]
            elif isinstance(part, sp.floor | sp.ceiling):
                switches = [part - part.args[0]]
            elif isinstance(part, sp.Min | sp.Max):
                switches = [a - b for k, a in enumerate(part.args) for b in part.args[:k]]
            for switch in switches:
                if self.varies(switch) and not any(isinstance(s, Local) for s in switch.free_symbols):
                    there = self.value(switch)
                    if there == 0:
                        raise UnsupportedError(f"the formula changes its form at {self.variable} = {self.at}")
                    if not there.is_number:
                        self.conditions.append(Condition(there, "!=", meaning="the formula has no kink at the point"))

    def coefficients(self, expression: sp.Expr, order: int, side: int = 1) -> list[sp.Expr]:
        """Of the powers 0 to `order` of (variable - at), approached from above (side 1) or below (-1)."""
        parts: dict[sp.Expr, sp.Dummy] = {}
        outline = self._elementary(self._unfold(expression), lambda node: parts.setdefault(node, sp.Dummy(real=True)))
        for known in range(order + 1, order + 2 + _SPARE_TERMS):
            try:
                moving = {symbol: self._taylor(node, side, known) for node, symbol in parts.items()}
                found = laurent.expand(outline, moving, known)
            except laurent.TooShortError:
                continue
            except laurent.NoSeriesError:
                if order == 0 and list(parts) == [self.variable]:
                    there = self._elementary(self.at, self._hide)
                    return [self._limit(outline.xreplace({parts[self.variable]: there + side / _FAR}))]
                raise UnsupportedError(f"no series in whole powers of {self.variable - self.at} was found") from None
            if min(found.terms, default=0) < 0 and found.leading < min(0, found.known):
                raise self._unbounded()
            if found.known > order:
                return [self._reveal(_neat(side**k * found.terms.get(k, sp.S.Zero))) for k in range(order + 1)]
        raise UnsupportedError(f"no series in {self.variable} was found: too many leading terms cancel")

    def _unbounded(self) -> UndefinedError:
        return UndefinedError(f"the quantity grows without bound as {self.variable} tends to {self.at}")

    def _limit(self, expression: sp.Expr) -> sp.Expr:
        try:
            result = sp.limit(expression, _FAR, sp.oo)
        except _FAILURES:
            result = sp.nan
        if result.is_infinite:
            raise self._unbounded()
        if result.has(sp.nan, sp.Limit, sp.AccumBounds, _FAR, sp.oo, -sp.oo):
            raise UnsupportedError(f"the limit in {self.variable} was not found; it may turn on the parameters' signs")
        return self._reveal(result)

    def at_infinity(self, expression: sp.Expr) -> sp.Expr:
        """The limit as the variable runs out to the point, which is oo or -oo."""

        def end(node: sp.Expr) -> sp.Expr:
            runs_out = (node - self.variable).is_number
            return node if not self.varies(node) else self.at if runs_out else self.at_infinity(node)

        def moving(node: sp.Expr) -> sp.Expr:
            if node == self.variable:
                return sp.sign(self.at) * _FAR
            if isinstance(node, Integral | Sum) and not self.varies(node.body) and not self.varies(node.lower):
                return tails.setdefault(node.func(*node.args[:3], end(node.upper)), sp.Dummy(real=True))
            raise UnsupportedError(f"no closed form was found for the limit as {self.variable} tends to {self.at}")

        tails: dict[sp.Expr, sp.Dummy] = {}
        outline = self._elementary(self._unfold(expression), moving)
        if tails and outline.has(_FAR):  # how fast the tail vanishes would then matter
            raise UnsupportedError(f"no closed form was found for the limit as {self.variable} tends to {self.at}")
        return substitute(self._limit(outline), {dummy: node for node, dummy in tails.items()})


def _moment(node: sp.Expr) -> sp.Expr | None:
    """The integral of a polynomial against exp(-u) over all positive u, as the terms of expint's series are."""
    if not isinstance(node, Integral) or (node.lower, node.upper) != (0, sp.oo):
        return None
    u = node.variable
    weighted = sp.expand(node.body * sp.exp(u))
    if not weighted.is_polynomial(u) or any(isinstance(n, Folded) for n in subexpressions(weighted)):
        return None
    return sp.Add(*(c * sp.factorial(k) for (k,), c in sp.Poly(weighted, u).terms()))


def _neat(coefficient: sp.Expr) -> sp.Expr:
    if sp.count_ops(coefficient) > _MOST_FACTORED:
        return sp.factor_terms(coefficient)
    return min(sp.factor_terms(coefficient), sp.factor(coefficient), key=sp.count_ops)
