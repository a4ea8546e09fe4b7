"""Whether a normal form is continuous, smooth or merely defined at every value of some bound variables."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import derivatives, growth, linear, recurrences, roots, signs
from symdemog.checking.proving.atoms import (
    ZERO,
    Flow,
    LargestRoot,
    RunningProduct,
    Term,
    UpperGamma,
    Weight,
    is_infinite,
    powers,
    symbols,
)
from symdemog.checking.proving.effort import Stuck, require
from symdemog.language.nodes import Call, Integral, Product, Ranged, Sum

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_ENTIRE = (sp.exp, sp.sin, sp.cos, sp.erf, sp.erfi, sp.Si, sp.Shi, sp.atan)


def is_continuous(context: Context, value: sp.Expr, *variables: sp.Symbol) -> bool:
    """In the context's own variable, or jointly in those given, throughout the context."""
    return _Check(context, frozenset(variables or [context.variable])).passes(value)


def is_smooth(context: Context, value: sp.Expr) -> bool:
    return _Check(context, frozenset([context.variable]), smooth=True).passes(value)


def is_smooth_at_zero(context: Context, value: sp.Expr) -> bool:
    """Strict conditions that hold at zero, on closed ranges, hold near it too."""
    return _Check(context, frozenset([context.variable]), smooth=True, at_zero=context.variable).passes(value)


def is_continuous_at_zero(context: Context, value: sp.Expr, small: sp.Symbol, others: list[sp.Symbol]) -> bool:
    return _Check(context, frozenset([small, *others]), at_zero=small).passes(value)


def is_defined(context: Context, value: sp.Expr) -> bool:
    """At every whole value of the context's variable, off a thin set of the other symbols."""
    return _Check(context, frozenset([context.variable]), discrete=True).passes(value)


@dataclass(frozen=True)
class _Check:
    context: Context
    variables: frozenset[sp.Symbol]
    smooth: bool = False
    discrete: bool = False
    at_zero: sp.Symbol | None = None

    def passes(self, value: sp.Expr) -> bool:
        try:
            self.visit(value)
        except Stuck:
            return False
        return True

    def visit(self, node: Any) -> None:
        if self.variables & symbols(node) and not node.is_Symbol and (self, node) not in self.context.memo:
            self.context.effort.spend(2)
            self._node(node)
            self.context.memo[self, node] = True

    def _value(self, value: sp.Expr) -> sp.Expr:
        return value if self.at_zero is None else self.context.at(value, self.at_zero, ZERO)

    def _positive(self, value: sp.Expr) -> bool:
        return self.context.positive(self._value(value))

    def _nonzero(self, value: sp.Expr) -> bool:
        if self.discrete or not self.variables & symbols(value):
            return self.context.seldom_zero(value)
        return self.context.nonzero(self._value(value))

    def _node(self, node: Any) -> None:
        if node.is_Mul or node.is_Pow:
            for base, exponent in powers(node).items():
                self._power(base, exponent)
            return
        if isinstance(node, Ranged):
            return self._fold(node)
        if isinstance(node, LargestRoot):
            return self._root(node)
        arguments = node.arguments if isinstance(node, Call) else node.values if isinstance(node, Term) else node.args
        for argument in arguments:
            self.visit(argument)
        require(node.is_Add or isinstance(node, (Call, Flow, *_ENTIRE)) or self._function(node))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> None:
        context = self.context
        self.visit(base)
        self.visit(exponent)
        if base is sp.E or not self.variables & (symbols(base) | symbols(exponent)):
            return
        whole = context.is_integer(exponent)
        if (
            whole
            and context.nonnegative(exponent)
            and (exponent.is_Integer or self.at_zero is None or not self.variables & symbols(exponent))
        ):
            return
        if self.at_zero is not None and not self.variables & symbols(base):
            require(context.relies_on(base, strict=False))  # 0**h jumps at h = 0
        elif whole or self.discrete or not self.variables & symbols(base):
            require(self._nonzero(base))
        elif not self._positive(base):
            touches_zero = not self.smooth and context.nonnegative(base)
            fixed = not self.variables & symbols(exponent)
            require(touches_zero and (context.nonnegative(exponent) if fixed else context.positive(exponent)))

    def _function(self, node: Any) -> bool:
        context, last = self.context, node.args[-1]
        if isinstance(node, sp.log):
            return self._nonzero(last) and (self.discrete or context.is_real(last))
        if isinstance(node, sp.Abs):
            return not self.smooth or self._nonzero(last)
        if isinstance(node, sp.gamma | sp.polygamma | sp.Ei):
            return self._positive(last)
        if isinstance(node, UpperGamma):
            return self._positive(last) or (
                not self.smooth and context.nonnegative(last) and self._positive(node.args[0])
            )
        if isinstance(node, sp.LambertW):
            return len(node.args) == 1 and self._positive(last + 1 / sp.E)
        if isinstance(node, sp.asin | sp.acos):
            return self._positive(1 - last) and self._positive(1 + last)
        if isinstance(node, Weight):
            return context.nonnegative(node.args[1]) or self._nonzero(node.args[2])
        if isinstance(node, Term):
            return self.discrete and recurrences.is_defined(context, node)
        return self.discrete and isinstance(node, sp.floor)

    def _fold(self, fold: Ranged) -> None:
        context = self.context
        for end in fold.args[2:]:
            self.visit(end)
        lower, upper = (end if is_infinite(end) else self._value(end) for end in fold.args[2:])
        inner = context.between(lower, upper) if isinstance(fold, Integral) else signs.inside(context, fold)
        body = context.normal.body(fold, inner)
        own = [inner.variable] if isinstance(fold, Integral) or self.discrete else []
        check = replace(self, context=inner, variables=self.variables.union(own))
        if isinstance(fold, Integral) and self.discrete:
            require(is_continuous(inner, body))
        check.visit(body)
        if isinstance(fold, RunningProduct):
            require(check._nonzero(body))
        if is_infinite(lower) or is_infinite(upper):
            require(not isinstance(fold, Product) and upper == sp.oo and not is_infinite(lower))
            require(self._converges(fold))

    def _converges(self, fold: Ranged) -> bool:
        """Uniformly as the variables move, with all derivatives, since the body falls exponentially."""
        context = self.context
        if self.discrete or not self.variables & symbols(fold.body):
            return growth.is_integrable(context, fold.body, fold.variable, sp.oo, whole=isinstance(fold, Sum))
        far = context.near(sp.oo, integer=isinstance(fold, Sum))
        for kernel in linear.vector(far, context.normal.body(fold, far)):
            for base, exponent in powers(kernel).items():
                if self.variables & symbols(sp.Tuple(base, exponent)):
                    if far.variable in symbols(base) or not far.linear(exponent, far.variable):
                        return False
            there = kernel if self.at_zero is None else far.at(kernel, self.at_zero, ZERO)
            if not growth.is_negligible(far, there):
                return False
        return True

    def _root(self, root: LargestRoot) -> None:
        """The implicit function theorem, for an equation that has just one root."""
        context = self.context.plain
        require(not self.discrete and not self.variables & symbols(sp.Tuple(*root.args[2:])))
        inner = context.within(*root.args[2:], open=True)
        body = context.normal.body(root, inner)
        replace(self, context=inner, variables=self.variables | {inner.variable}).visit(body)
        if root.coefficients and root.coefficients[-1] == 1 and root.args[3] == sp.oo and self.at_zero is not None:
            # The roots of a monic polynomial move continuously, so a simple largest one stays the largest.
            there = context.at(root, self.at_zero, ZERO)
            slope = context.evaluate(
                derivatives.formal(root.body, root.variable), {root.variable: there, self.at_zero: ZERO}
            )
            if context.positive(slope):
                return
        require(roots.direction(inner, body) is not None)
        if self.at_zero is not None:
            body = inner.at(body, self.at_zero, ZERO)
            require(roots.direction(inner, body) is not None)
        require(roots.exists(inner, body))
