"""Series and limits through definitions, implicit roots and integrals.

Whatever is folded is replaced by its Taylor polynomial, with coefficients found by differentiation. What is left
is elementary, and SymPy expands it, removable singularities included.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from symdemog.errors import UndefinedError, UnsupportedError
from symdemog.language.differentiation import differentiate
from symdemog.language.draft import Draft
from symdemog.language.nodes import Abs, Folded, Integral, Local, Sum, is_matrix
from symdemog.language.scope import Condition, Let
from symdemog.language.traversal import fresh_local, names_in, rebuild, rewrite, subexpressions, substitute

_SPARE_TERMS = 4  # a division may lose this many orders
_FAILURES = (sp.PoleError, NotImplementedError, ValueError, TypeError, ArithmeticError)


class Expansion:
    """Of expressions in one draft, about one point.

    `constant` says whether a folded value is 0 or 1 whatever the parameters, as Lotka's r is at replacement.
    """

    def __init__(self, draft: Draft, variable: sp.Expr, at: sp.Expr, constant: Callable[[sp.Expr], Any]) -> None:
        self.draft, self.variable, self.at, self.constant = draft, variable, at, constant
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
        if isinstance(node, Folded | sp.Symbol | sp.Piecewise | sp.Min | sp.Max | sp.Abs | sp.sign):
            return moving(node) if self.varies(node) else self._hide(node)
        return rebuild(node, [self._elementary(argument, moving) for argument in node.args])

    def _taylor(self, node: sp.Expr, step: sp.Expr, terms: int) -> sp.Expr:
        if node == self.variable:
            return self._elementary(self.at, self._hide) + step
        self._mind_kinks(node)
        slopes = self._slopes.setdefault(node, [node])
        while len(slopes) < terms:
            slopes.append(differentiate(self.draft, slopes[-1], self.variable))
        values = [self._at_point(slope, known=k == 0) for k, slope in enumerate(slopes[:terms])]
        return sp.Add(*(value * step**k / sp.factorial(k) for k, value in enumerate(values)))

    def _at_point(self, slope: sp.Expr, known: bool) -> sp.Expr:
        value = self.value(slope)
        if value.has(sp.nan, sp.zoo):
            value = self._inside(slope)
        number = self.constant(value) if known and not value.is_number else None
        return self._hide(value) if number is None else sp.Integer(number)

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
        unfolded, h = self._unfold(expression), sp.Dummy("h", positive=True)
        for spare in range(_SPARE_TERMS + 1):
            # A marked extra term in each polynomial shows whether its length was enough.
            marks: dict[sp.Expr, sp.Dummy] = {}

            def moving(node: sp.Expr, terms: int = order + 1 + spare, marks: Any = marks) -> sp.Expr:
                mark = 0 if node == self.variable else marks.setdefault(node, sp.Dummy(real=True))
                return self._taylor(node, side * h, terms) + mark * h**terms

            found = self._powers(self._elementary(unfolded, moving), h, order)
            if not any(term.has(*marks.values()) for term in found.values()):
                break
        else:
            raise UnsupportedError(f"no series in {self.variable} was found: too many leading terms cancel")
        if any(power < 0 for power in found):
            raise UndefinedError(f"the quantity grows without bound as {self.variable} tends to {self.at}")
        if any(not power.is_Integer or term.has(h) for power, term in found.items()):
            raise UnsupportedError(f"the quantity has no series in whole powers of {self.variable} about {self.at}")
        return [self._reveal(side**k * found.get(sp.Integer(k), sp.S.Zero)) for k in range(order + 1)]

    def _powers(self, expression: sp.Expr, h: sp.Dummy, order: int) -> dict[sp.Expr, sp.Expr]:
        regular = expression.xreplace({h: sp.S.Zero})
        try:
            if not regular.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and (taylor := _by_slopes(expression, h, order)):
                return taylor
            polynomial = sp.series(expression, h, 0, order + 1).removeO()
        except _FAILURES:
            raise UnsupportedError(f"no series in {self.variable} about {self.at} was found") from None
        found: dict[sp.Expr, sp.Expr] = {}
        for term in sp.Add.make_args(sp.expand(polynomial, power_exp=False, log=False)):
            coefficient, power = term.as_coeff_exponent(h)
            found[power] = found.get(power, 0) + coefficient
        tidy = {power: sp.factor(term) for power, term in found.items() if power <= order}
        return {power: term for power, term in tidy.items() if term != 0}

    def at_infinity(self, expression: sp.Expr) -> sp.Expr:
        """The limit as the variable runs out to the point, which is oo or -oo."""
        far = sp.Dummy("far", positive=True)

        def moving(node: sp.Expr) -> sp.Expr:
            if node == self.variable:
                return sp.sign(self.at) * far
            if isinstance(node, Integral | Sum) and not self.varies(node.body):
                ends = [self.at_infinity(end) if self.varies(end) else end for end in node.args[2:]]
                if not any(end.is_infinite and end == ends[0] for end in ends[1:]):
                    return tails.setdefault(node.func(*node.args[:2], *ends), sp.Dummy(real=True))
            raise UnsupportedError(f"no closed form was found for the limit as {self.variable} tends to {self.at}")

        tails: dict[sp.Expr, sp.Dummy] = {}
        try:
            result = sp.limit(self._elementary(self._unfold(expression), moving), far, sp.oo)
        except _FAILURES:
            result = sp.nan
        if result.has(sp.nan, sp.Limit, sp.AccumBounds, far) or (result.has(sp.oo, -sp.oo) and not result.is_number):
            raise UnsupportedError(
                f"the limit in {self.variable} was not found; it may turn on the signs of parameters"
            )
        return self._reveal(substitute(result, {dummy: node for node, dummy in tails.items()}))


def _by_slopes(expression: sp.Expr, h: sp.Dummy, order: int) -> dict[sp.Expr, sp.Expr] | None:
    """Taylor's formula, which is much quicker than SymPy's series. None if some derivative is singular."""
    found = {}
    for k in range(order + 1):
        value = expression.xreplace({h: sp.S.Zero})
        if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return None
        found[sp.Integer(k)] = sp.factor_terms(value / sp.factorial(k))
        expression = expression.diff(h) if k < order else expression
    return found
