"""The symbols that stand for whole numbers: those assumed so, and those that count terms, steps or entries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import sympy as sp

from symdemog.language.nodes import Call, Eigenvalue, Entry, Local, MatrixOp, Product, Sum
from symdemog.language.scope import Definition, Let, Scope
from symdemog.language.traversal import subexpressions


def whole_symbols(scope: Scope, expressions: list[sp.Basic]) -> set[str]:
    definitions = scope.needed_by(*expressions)
    counted = {d.name: _stepped(d, scope) for d in definitions}  # the positions of the arguments that are whole
    found = {symbol.name for symbol in scope.integers}
    bodies = [(None, expressions), *((d, list(d.expressions)) for d in definitions)]
    nodes = [(definition, list(subexpressions(*parts))) for definition, parts in bodies]
    for _ in range(len(definitions) + 1):
        before = len(found) + sum(map(len, counted.values()))
        for definition, parts in nodes:
            for symbol in _symbols(_counts(parts, counted), scope):
                if not isinstance(symbol, Local):
                    found.add(symbol.name)
                elif definition and symbol in definition.parameters:
                    counted[definition.name].add(definition.parameters.index(symbol))
        if before == len(found) + sum(map(len, counted.values())):
            break
    return found


def _stepped(definition: Definition, scope: Scope) -> set[int]:
    if not isinstance(definition, Let) or not (scope.is_recursive(definition.name) or definition.body is sp.nan):
        return set()
    pairs = (zip(case.arguments, definition.parameters, strict=True) for case in definition.cases)
    return {i for case in pairs for i, (argument, parameter) in enumerate(case) if argument != parameter}


def _counts(nodes: Iterable[sp.Basic], counted: dict[str, set[int]]) -> Iterator[sp.Expr]:
    for node in nodes:
        if isinstance(node, Sum | Product):
            yield from (node.lower, node.upper)
        elif isinstance(node, Entry | Eigenvalue):
            yield from node.args[1:]
        elif isinstance(node, MatrixOp) and node.operation in ("power", "projector"):
            yield node.operands[1]
        elif isinstance(node, Call):
            yield from (node.arguments[i] for i in sorted(counted.get(node.name, ())))


def _symbols(counts: Iterable[sp.Expr], scope: Scope) -> Iterator[sp.Symbol]:
    """Those that the counts are polynomials in. Under floor and its like, a symbol may be any real."""
    for count in counts:
        definition = scope.definition_of(count)
        if definition is not None:
            if isinstance(definition, Let) and not definition.parameters:
                yield from _symbols([definition.body], scope)
        elif count.is_Symbol:
            yield count
        elif count.is_Add or count.is_Mul or count.is_Pow or isinstance(count, sp.Min | sp.Max):
            yield from _symbols(count.args, scope)
