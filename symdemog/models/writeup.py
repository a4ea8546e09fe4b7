"""The steps and conditions of a derivation, read off its formula."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.language import matrices, syntax
from symdemog.language.formula import Formula
from symdemog.language.names import fresh
from symdemog.language.nodes import MatrixOp, is_matrix
from symdemog.language.parser import parse
from symdemog.language.printing import Step
from symdemog.language.quoting import quote, quote_definition, quote_equation
from symdemog.language.scope import Condition, Let
from symdemog.language.syntax import Node, Statement

if TYPE_CHECKING:
    from symdemog.models.derivation import Derivation


def remark(reason: str, formula: str = "") -> Step:
    """A step that states a principle, in the general terms of the field, and defines nothing."""
    return Step(reason, tuple(statement.parts[0] for statement in parse(formula)))


def sides(residual: sp.Expr) -> sp.Eq:
    right = -sp.Add(*(term for term in sp.Add.make_args(residual) if term.could_extract_minus_sign()))
    return sp.Eq(residual + right, right, evaluate=False)


def derivative_name(name: str, by: str) -> str:
    earlier = re.fullmatch(r"d(\d*)(\w+?_d\w+)", name)
    return f"d{int(earlier[1] or 1) + 1}{earlier[2]}_d{by}" if earlier else f"d{name}_d{by}"


def conditions(formula: Formula) -> tuple[Condition, ...]:
    scope = formula.scope
    inputs = scope.inputs(*formula.expressions)
    relevant = (a for a in scope.assumptions if scope.inputs(*a.expressions) & inputs)
    return tuple(dict.fromkeys((*relevant, *formula.conditions)))


def steps(derivation: Derivation) -> tuple[Step, ...]:
    """Each definition that the result needs, and the result unless it is the last of these."""
    formula = derivation.formula
    result = matrices.fold(formula.expr) if is_matrix(formula.expr) else formula.expr
    shown = [result] if derivation.equation is None else [result, derivation.equation]
    definitions = formula.scope.needed_by(*shown, *formula.expressions[1:])
    written = [(d.meaning or f"the definition of {d.name}", quote_definition(d)) for d in definitions]
    reference = result.operands[0] if isinstance(result, MatrixOp) and result.operation == "named" else result
    last = definitions[-1] if definitions else None
    if derivation.equation is not None:
        equation = quote_equation(derivation.equation)
        if not any(equation in statement.parts for _, statements in written for statement in statements):
            written.append((f"the {derivation.title}", [Statement("claim", (equation,))]))
    elif last is None or last.parameters or reference != last():
        name = fresh(derivation.name, {*(d.name for d in definitions), *derivation.parameters})
        written.append((f"the {derivation.title}", [Statement("let", (syntax.name(name), quote(result)))]))
    vectors = set(formula.scope.vectors)
    nodes = [n for _, statements in written for s in statements for part in s.parts for n in part.walk()]
    numbered = vectors - {n.text for n in nodes if n.kind == "call" and any(c.kind != "number" for c in n.children)}
    sequences = frozenset(vectors | {d.name for d in definitions if _is_sequence(d)})
    return tuple(
        Step(
            reason, tuple(replace(s, parts=tuple(_number(p, numbered) for p in s.parts)) for s in statements), sequences
        )
        for reason, statements in written
    )


def stating(workings: tuple[Step, ...], equation: sp.Expr) -> Step:
    quoted = quote_equation(equation)
    stated = (step for step in workings for s in step.statements if isinstance(s, Statement) and quoted in s.parts)
    return next(stated, workings[-1])


def _is_sequence(definition: Any) -> bool:
    indices = bool(definition.parameters) and all(p.name in ("i", "j", "k", "m") for p in definition.parameters)
    return indices or (isinstance(definition, Let) and bool(definition.cases))


def _number(node: Node, vectors: set[str]) -> Node:
    """f(2) as f2, for a vector that is only ever read at fixed places."""
    if node.kind == "call" and node.text in vectors:
        return syntax.name(node.text + node.children[0].text)
    return replace(node, children=tuple(_number(child, vectors) for child in node.children)) if vectors else node
