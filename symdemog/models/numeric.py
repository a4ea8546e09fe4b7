"""The user's own formula as plain NumPy, for the routes.

Everyday functions are worked out here, so that a fault of the compiler cannot reach both sides of a cross-check.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from symdemog.language.formula import Formula
from symdemog.language.nodes import Abs, Call, Local
from symdemog.language.scope import Scope
from symdemog.language.traversal import substitute
from symdemog.models.derivation import plain_function

_UNARY = {sp.exp: np.exp, sp.log: np.log, sp.sin: np.sin, sp.cos: np.cos, sp.tanh: np.tanh, Abs: np.abs}
_FOLDED: dict[type, Callable[[Any, Any], Any]] = {
    sp.Add: np.add,
    sp.Mul: np.multiply,
    sp.Pow: np.power,
    sp.Min: np.minimum,
    sp.Max: np.maximum,
    sp.And: np.logical_and,
    sp.Or: np.logical_or,
    sp.StrictLessThan: np.less,
    sp.LessThan: np.less_equal,
    sp.StrictGreaterThan: np.greater,
    sp.GreaterThan: np.greater_equal,
}


def evaluate(expression: sp.Basic, scope: Scope, values: Mapping[Any, Any]) -> Any:
    """`values` has a number or an array for each parameter, by name, and for each free Local."""

    def visit(node: Any) -> Any:
        if node is sp.true:
            return True
        if node.is_Number or node.is_NumberSymbol:
            return float(node)
        if node.is_Symbol and node.name not in scope.definitions:
            return np.asarray(values[node if isinstance(node, Local) else node.name], float)
        if isinstance(node, Call) and node.name in values and node.arguments[0].is_Integer:
            return np.asarray(values[node.name], float)[..., int(node.arguments[0]) - 1]
        if type(node) in _UNARY:
            return _UNARY[type(node)](visit(node.args[0]))
        if type(node) in _FOLDED:
            return reduce(_FOLDED[type(node)], map(visit, node.args))
        if isinstance(node, sp.Piecewise):
            return np.select([visit(test) for _, test in node.args], [visit(value) for value, _ in node.args], np.nan)
        return _compiled(node, scope, values)

    with np.errstate(all="ignore"):
        return visit(expression)


def _compiled(node: sp.Expr, scope: Scope, values: Mapping[Any, Any]) -> Any:
    free = {symbol: sp.Symbol(symbol.name) for symbol in node.free_symbols if isinstance(symbol, Local)}
    formula = Formula(Scope(scope.definitions), substitute(node, free))
    named = {key: value for key, value in values.items() if isinstance(key, str)}
    return np.asarray(plain_function(formula)(named | {local.name: values[local] for local in free}), float)
