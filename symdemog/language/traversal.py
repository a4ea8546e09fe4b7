"""Walking and rewriting expressions. Shared subexpressions are visited once, and no variable is captured."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import sympy as sp

from symdemog.errors import LimitError
from symdemog.language import limits
from symdemog.language.names import fresh
from symdemog.language.nodes import Binder, Call, Local

_FACTORIAL_KIN = frozenset(
    {"gamma", "loggamma", "factorial", "factorial2", "binomial", "beta", "uppergamma", "lowergamma", "expint"}
    | {"harmonic", "polygamma", "digamma", "trigamma", "zeta", "RisingFactorial", "FallingFactorial", "fibonacci"}
    | {"bernoulli", "catalan"}
)


def subexpressions(*roots: sp.Basic) -> Iterator[sp.Basic]:
    """Each distinct node at or below the roots."""
    seen: set[sp.Basic] = set()
    pending = list(reversed(roots))
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            yield node
            pending.extend(reversed(node.args))


def names_in(*roots: sp.Basic) -> set[str]:
    """The free symbols and the functions that the roots mention, defined or not."""
    return {n.name for n in subexpressions(*roots) if isinstance(n, Call) or type(n) is sp.Symbol}


def apply(function: Any, *arguments: Any) -> sp.Basic:
    """Build a node, unless SymPy would go on to work out an enormous exact number."""
    if function is sp.Pow:
        _check_power(*arguments)
    elif function is sp.exp:
        for term in sp.Add.make_args(arguments[0]):
            coefficient, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.log):
                _check_power(rest.args[0], coefficient)
    elif getattr(function, "__name__", "") in _FACTORIAL_KIN:
        if any(a.is_Rational and abs(a) > limits.FACTORIAL_ARGUMENT for a in arguments):
            return function(*arguments, evaluate=False)
    return function(*arguments)


def _check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    if not exponent.is_Rational:
        return
    for factor in sp.Mul.make_args(base):
        number, power = factor.as_base_exp()
        if number.is_Rational and power.is_Rational:
            bits = max(abs(number.p), number.q).bit_length() - 1
            if bits * abs(power * exponent) > limits.NUMBER_BITS:
                raise LimitError(f"a power gives an exact number of more than {limits.NUMBER_BITS:,} bits")


def rebuild(node: sp.Basic, arguments: Sequence[sp.Basic]) -> sp.Basic:
    """The same kind of node with other arguments."""
    if all(new is old for new, old in zip(arguments, node.args, strict=True)):
        return node
    return apply(node.func, *arguments)


def rewrite(root: sp.Basic, rule: Callable[[Any], Any]) -> Any:
    """Apply a rule from the leaves up. It returns None to leave a node, and must not bring in a free Local."""
    done: dict[sp.Basic, sp.Basic] = {}

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            rebuilt = rebuild(node, [visit(argument) for argument in node.args])
            replaced = rule(rebuilt)
            done[node] = rebuilt if replaced is None else replaced
        return done[node]

    return visit(root)


def substitute(root: sp.Basic, values: Mapping[Any, Any]) -> Any:
    """Replace symbols, or whole calls, all at once. Definitions are not looked into: see Draft.bind for that."""
    values = {old: sp.Integer(new) if isinstance(new, int) else new for old, new in values.items() if old != new}
    if not values:
        return root
    incoming = {s for value in values.values() for s in value.free_symbols if isinstance(s, Local)}
    done: dict[sp.Basic, sp.Basic] = dict(values)

    def visit(node: sp.Basic) -> sp.Basic:
        if node not in done:
            if isinstance(node, Binder) and (node.variable in values or node.variable in incoming):
                done[node] = node.func(*under(node), *map(visit, node.args[2:]))
            else:
                done[node] = rebuild(node, [visit(argument) for argument in node.args])
        return done[node]

    def under(node: Binder) -> tuple[sp.Basic, Local]:
        variable, free = node.variable, node.body.free_symbols
        inner = {old: new for old, new in values.items() if old != variable and (old in free or not old.is_Symbol)}
        if any(variable in new.free_symbols for new in inner.values()):
            variable = inner[node.variable] = fresh_local(variable.name, node.body, *inner.values())
        return substitute(node.body, inner), variable

    return visit(root)


def fresh_local(name: str, *beside: sp.Basic) -> Local:
    """A local variable whose name is not free in any of the given expressions."""
    return Local(fresh(name, {symbol.name for expression in beside for symbol in expression.free_symbols}))


def map_entries(function: Callable[[sp.Expr], sp.Expr], value: Any) -> Any:
    """Apply a function to a scalar, or to each entry of a written-out vector or matrix."""
    return value.applyfunc(function) if isinstance(value, sp.MatrixBase | sp.NDimArray) else function(value)
