"""Where a formula may have a corner or a jump, so that the rules of calculus do not give its derivative."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import sympy as sp

from symdemog.language.nodes import Call, Local, Ranged
from symdemog.language.scope import Let, Scope
from symdemog.language.traversal import subexpressions, substitute

_CALLS = 200  # of definitions, that are looked into
_FACTORED = 12  # parts


def parts_seen(scope: Scope, expression: Any) -> list[Any]:
    """The parts of a formula, and those of the definitions that it calls, at their arguments."""
    found = dict.fromkeys(subexpressions(expression))
    pending, room = list(found), _CALLS
    while pending and room:
        node = pending.pop()
        definition = scope.definition_of(node) if isinstance(node, Call | sp.Symbol) else None
        if isinstance(definition, Let) and not definition.cases:
            given = dict(zip(definition.parameters, getattr(node, "arguments", ()), strict=True))
            new = [part for part in subexpressions(substitute(definition.body, given)) if part not in found]
            found |= dict.fromkeys(new)
            pending, room = pending + new, room - 1
    return list(found)


def kinks(parts: list[Any]) -> list[sp.Expr]:
    """Expressions that are zero at each corner or jump."""
    return list(dict.fromkeys(gap for node in parts for gap in _gaps(node)))


def _gaps(node: Any) -> Iterator[sp.Expr]:
    if isinstance(node, sp.Abs | sp.sign | sp.Heaviside):
        yield node.args[0]
    elif isinstance(node, sp.Min | sp.Max):
        yield from (first - second for first, second in combinations(node.args, 2))
    elif isinstance(node, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        yield node.lhs - node.rhs
    elif isinstance(node, sp.floor | sp.ceiling):
        yield node.args[0] - node
    elif isinstance(node, sp.Mod):
        yield node


def fading_factors(parts: list[Any], variable: sp.Expr) -> Iterator[sp.Expr]:
    """Where r is zero, the terms of an endless total of r*exp(-r*x) say nothing of its slope: it may even jump."""
    for fold in (node for node in parts if isinstance(node, Ranged) and any(end.is_infinite for end in node.args[2:])):
        factor, kernel = fold.body.as_independent(fold.variable, as_Add=False)
        if variable in kernel.free_symbols:
            yield factor


def hidden_jumps(parts: list[Any]) -> Iterator[sp.Expr]:
    """Where a formula in local variables may jump though it has no step in it, as Abs(u)/u does at u = 0."""
    yield from (node.args[0] for node in parts if isinstance(node, sp.arg | sp.atan2) and _is_local(node))
    powers = [node for node in parts if node.is_Pow and _is_local(node.base)]
    radicands = [node.base for node in powers if not node.exp.is_Integer]
    divisors = [node.base for node in powers if node.exp.is_negative]
    divisors += [node.args[0] for node in parts if isinstance(node, sp.log) and _is_local(node)]
    if not divisors:
        return
    squares = (factor for each in radicands for factor, k in _factors(each).items() if k % 2 == 0)
    for gap in filter(_is_local, (*kinks(parts), *squares)):
        if any(gap in kinks(list(subexpressions(d))) or _factors(gap).keys() & _factors(d) for d in divisors):
            yield gap
    # The two sides of a branch cut, as in log(u) - log(-u)
    cuts = dict.fromkeys([*radicands, *(node.args[0] for node in parts if isinstance(node, sp.log))])
    yield from (cut for cut in cuts if -cut in cuts and _is_local(cut))


def is_singular_at(parts: list[Any], variable: Local, point: sp.Expr) -> bool:
    """Whether a logarithm, or a power that may be negative, is taken of something that is zero there."""
    powers = (node for node in parts if node.is_Pow and not node.exp.is_positive)
    bases = (node.args[0] for node in (*powers, *(node for node in parts if isinstance(node, sp.log))))
    return any(substitute(base, {variable: point}) == 0 for base in bases if variable in base.free_symbols)


def _is_local(node: sp.Basic) -> bool:
    return any(isinstance(symbol, Local) for symbol in node.free_symbols)


def _factors(node: sp.Expr) -> dict[sp.Expr, int]:
    """Those in local variables, with their counts. Only a short polynomial of low degree is factored."""
    parts = list(subexpressions(node))
    plain = all(p.is_Symbol or p.is_Rational or p.is_Add or p.is_Mul or (p.is_Pow and p.exp in (2, 3)) for p in parts)
    if plain and len(parts) <= _FACTORED:
        pairs = sp.factor_list(node)[1]
    else:
        pairs = [f.args if f.is_Pow and f.exp.is_Integer else (f, 1) for f in sp.Mul.make_args(node)]
    return {-f if f.could_extract_minus_sign() else f: k for f, k in pairs if _is_local(f)}
