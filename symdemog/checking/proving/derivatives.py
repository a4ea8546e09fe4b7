"""Derivatives of normal forms. They hold where the form is smooth, which is for the caller to show."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving.atoms import (
    ONE,
    PRODUCTS,
    SUMS,
    ZERO,
    Implicit,
    RunningProduct,
    RunningSum,
    UpperGamma,
    symbols,
)
from symdemog.checking.proving.effort import Stuck, require
from symdemog.language.nodes import Call, Integral, Sum
from symdemog.language.traversal import substitute

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_BY_FORMULA = (sp.exp, sp.log, sp.sin, sp.cos, sp.atan, sp.asin, sp.acos, sp.erf, sp.erfi, sp.Ei, sp.Si, sp.Shi)


def derivative(context: Context, value: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    return context.tidy(context.normal(formal(value, variable)))


def formal(value: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """By the rules of calculus alone, and not yet in normal form."""
    done: dict[sp.Expr, sp.Expr] = {variable: ONE}

    def slope(node: Any) -> sp.Expr:
        if variable not in symbols(node):
            return ZERO
        if node not in done:
            done[node] = _of_binder(node, slope) if hasattr(node, "body") else _of_function(node, slope)
        return done[node]

    return slope(value)


def _of_function(node: Any, slope: Any) -> sp.Expr:
    if node.is_Add:
        return sp.Add(*map(slope, node.args))
    if node.is_Mul:
        changes = ((i, slope(factor)) for i, factor in enumerate(node.args))
        return sp.Add(*(sp.Mul(*node.args[:i], change, *node.args[i + 1 :]) for i, change in changes if change != 0))
    if node.is_Pow:
        base, exponent = node.args
        through_base = exponent * base ** (exponent - 1) * slope(base) if slope(base) != 0 else ZERO
        return through_base + (node * sp.log(base) * slope(exponent) if slope(exponent) != 0 else ZERO)
    if isinstance(node, Call):
        raised = ([k + (i == j) for j, k in enumerate(node.orders)] for i in range(len(node.orders)))
        calls = (Call.of(node.name, *node.arguments, orders=tuple(orders)) for orders in raised)
        return sp.Add(*(call * slope(argument) for call, argument in zip(calls, node.arguments, strict=True)))
    if isinstance(node, (*_BY_FORMULA, sp.gamma, sp.LambertW)):
        return node.fdiff(1) * slope(node.args[0])
    if isinstance(node, sp.polygamma):
        return sp.polygamma(node.args[0] + 1, node.args[1]) * slope(node.args[1])
    if isinstance(node, UpperGamma) and slope(node.args[0]) == 0:
        s, z = node.args
        return -(z ** (s - 1)) * sp.exp(-z) * slope(z)
    if isinstance(node, sp.hyper) and all(slope(parameter) == 0 for parameter in (*node.ap, *node.bq)):
        return node.fdiff(3) * slope(node.argument)
    raise Stuck


def _of_binder(node: Any, slope: Any) -> sp.Expr:
    body, variable, *ends = node.args
    if isinstance(node, Implicit):
        return -substitute(slope(body) / formal(body, variable), {variable: node})
    if isinstance(node, Integral):
        moving = (
            k * slope(end) * substitute(body, {variable: end})
            for k, end in zip((-1, 1), ends, strict=True)
            if slope(end) != 0
        )
        return sp.Add(*moving, Integral(slope(body), variable, *ends) if slope(body) != 0 else ZERO)
    require(all(slope(end) == 0 for end in ends))
    if isinstance(node, SUMS):
        return type(node)(slope(body), variable, *ends)
    require(isinstance(node, PRODUCTS))
    return node * (RunningSum if isinstance(node, RunningProduct) else Sum)(slope(body) / body, variable, *ends)
