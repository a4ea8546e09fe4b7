"""Expressions back to syntax trees, arranged as a person would write them."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

import sympy as sp

from symdemog.language import syntax
from symdemog.language.names import fresh
from symdemog.language.nodes import (
    Binder,
    Call,
    Determinant,
    Eigenvalue,
    Entry,
    Join,
    Limit,
    Local,
    MatrixOp,
    Ranged,
)
from symdemog.language.scope import Condition, Definition, Let, Root
from symdemog.language.syntax import Node, Statement, call, name, number
from symdemog.language.traversal import names_in, substitute

_RELATIONS = {"==": "=", "!=": "!=", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
_COUNTS = frozenset("ijkntxNT")
_CONSTANTS = {
    sp.pi: name("pi"),
    sp.oo: name("oo"),
    -sp.oo: Node("negative", children=(name("oo"),)),
    sp.true: name("True"),
    sp.false: name("False"),
}
_SPELLED_OUT = {
    sp.E: lambda: call("exp", number(1)),
    sp.I: lambda: call("sqrt", quote(sp.S.NegativeOne)),
    sp.nan: lambda: _product([number(0)], [number(0)]),
    sp.zoo: lambda: _product([], [number(0)]),
    sp.EulerGamma: lambda: Node("negative", children=(call("digamma", number(1)),)),
    sp.GoldenRatio: lambda: quote((1 + sp.sqrt(5)) / 2),
}


def quote(value: Any) -> Node:
    """A tree that reads back as this scalar, vector or matrix."""
    if isinstance(value, sp.MatrixBase):
        return call("Matrix", _list(value.tolist()))
    if isinstance(value, sp.NDimArray):
        return _list(value.tolist())
    if value in _CONSTANTS:
        return _CONSTANTS[value]
    if value in _SPELLED_OUT:
        return _SPELLED_OUT[value]()
    if value.is_Symbol:
        return name(value.name)
    if value.is_Add:
        return _sum(value)
    if value.is_Rational or value.is_Mul or value.is_Pow:
        return _term(value)
    if isinstance(value, Call):
        return _call(value)
    if isinstance(value, Binder):
        return _binder(value)
    if isinstance(value, MatrixOp):
        return _matrix(value)
    return _function(value)


def _function(value: Any) -> Node:
    if isinstance(value, sp.hyper):
        return call("hyper", _list(list(value.ap)), _list(list(value.bq)), quote(value.argument))
    if isinstance(value, sp.Piecewise):
        return call("Piecewise", *(Node("tuple", children=tuple(map(quote, piece.args))) for piece in value.args))
    if isinstance(value, sp.ITE):
        return quote(value.to_nnf())
    if not value.args:
        return number(str(value)) if value.is_Float else name(str(value))
    parts = tuple(map(quote, value.pargs if isinstance(value, sp.Heaviside) else value.args))
    if isinstance(value, Entry):
        return Node("index", children=parts)
    if value.is_Relational:
        return syntax.relation(parts[0], _RELATIONS[value.rel_op], parts[1])
    if isinstance(value, sp.And | sp.Or):
        return Node("logic", children=parts, operators=("&" if isinstance(value, sp.And) else "|",) * (len(parts) - 1))
    return call(
        {Determinant: "det", Eigenvalue: "eigenvalue", Join: "Join"}.get(value.func, value.func.__name__), *parts
    )


def _list(items: list[Any]) -> Node:
    return Node("list", children=tuple(_list(item) if isinstance(item, list) else quote(item) for item in items))


def _digits(whole: int) -> str:
    """Python refuses to print an int of more than a few thousand digits in one go."""
    high, low = divmod(whole, 10**1000)
    return f"{_digits(high)}{low:01000d}" if high else str(low)


def _decimal(value: sp.Rational) -> str | None:
    """0.9775 for 391/400, while 1/2 and 1/24 stay fractions."""
    places = next((k for k in range(1, 26) if 10**k % value.q == 0), None)
    if places is None or value.q < 5 or (value.q % 5 and value.q < 100):
        return None
    digits = _digits(value.p * 10**places // value.q).rjust(places + 1, "0")
    return f"{digits[:-places]}.{digits[-places:]}"


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def _weight(term: sp.Expr) -> tuple[Any, ...]:
    """Short terms and low powers of a divisor first, which puts a series of discounted terms in order."""
    factors = [factor for factor in sp.Mul.make_args(term) if not factor.is_Rational]
    powers = [factor.exp if factor.is_Pow and factor.exp.is_Rational else 1 for factor in factors]
    bases = (factor.base if factor.is_Pow else factor for factor in factors)
    names = sorted(_natural(base.name) for base in bases if base.is_Symbol or isinstance(base, Call))
    divisors, degree = sum(-p for p in powers if p < 0), sum(p for p in powers if p > 0)
    return (divisors, degree, not names, names, sp.default_sort_key(term))


def _ordered(terms: list[sp.Expr]) -> list[sp.Expr]:
    """By rising degree, as in 1 - s + g*s, unless that would open with a minus or put the 1 of t + 1 first."""
    added = [term for term in terms if not _is_negative(term)]
    symbols = [term for term in added if term.is_Symbol]
    if terms[0].is_Rational and all(term.as_coeff_Mul()[1].is_Symbol for term in terms[1:]) and symbols:
        counts = any(symbol.name in _COUNTS or isinstance(symbol, Local) for symbol in symbols)
        if counts or terms[0] != 1:
            return [*sorted(terms[1:], key=_is_negative), terms[0]]
    if not added or added[0] == terms[0]:
        return terms
    if added == terms[-1:] and terms[-1].is_Pow:
        return terms[::-1]  # a characteristic polynomial
    return [added[0], *(term for term in terms if term != added[0])]


def _sum(value: sp.Add) -> Node:
    terms = _ordered(sorted(value.args, key=_weight))
    signs = tuple("-" if _is_negative(term) else "+" for term in terms[1:])
    rest = (quote(-term if _is_negative(term) else term) for term in terms[1:])
    return Node("sum", children=(quote(terms[0]), *rest), operators=signs)


def _term(value: sp.Expr) -> Node:
    coefficient, rest = value.as_coeff_Mul(rational=True)
    above: list[Node] = []
    below: list[Node] = []
    is_share = abs(coefficient.p) == 1 and coefficient.q < 100 and rest != 1  # x/5, not 0.2*x
    if not is_share and (decimal := _decimal(abs(coefficient))):
        above.append(number(decimal))
    else:
        above += [number(_digits(abs(coefficient.p)))] if abs(coefficient.p) != 1 else []
        below += [number(_digits(coefficient.q))] if coefficient.q != 1 else []
    for factor in sorted(sp.Mul.make_args(rest), key=_place) if rest != 1 else []:
        if not factor.is_Pow:
            above.append(quote(factor))
        elif factor.exp.is_Rational and factor.exp < 0:
            below.append(_power(factor.base, -factor.exp))
        else:
            above.append(_power(factor.base, factor.exp))
    if coefficient < 0:
        first = above[0] if above else number(1)
        if first.kind == "sum":  # a minus on the bracket alone would be multiplied in
            return Node("negative", children=(_product(above, below),))
        above[:1] = [Node("negative", children=(first,))]
    return _product(above, below)


def _place(factor: sp.Expr) -> tuple[Any, ...]:
    base = factor.base if factor.is_Pow else factor
    named = base.is_Symbol or isinstance(base, Call)
    kinds = (base.is_number, base.is_Symbol, base.is_Add, isinstance(base, sp.exp), named, not isinstance(base, Binder))
    is_age_or_time = isinstance(base, Local) or (base.is_Symbol and base.name in ("t", "x"))  # r*t, mu*x
    return ((*kinds, True).index(True), is_age_or_time, _natural(base.name) if named else (), base.sort_key())


def _natural(text: str) -> tuple[tuple[str, int], ...]:
    """L2 comes before L10."""
    return tuple((letters, int(digits or -1)) for letters, digits in re.findall(r"(\D+)(\d{0,18})", text))


def _product(above: list[Node], below: list[Node]) -> Node:
    factors, operators = list(above or [number(1)]), ["*"] * (len(above) - 1)
    if len(below) == 2 and below[0].kind == "number" and below[1].kind == "sum":
        factors, operators = factors + below, [*operators, "/", "/"]  # 2*(a + b) would be multiplied out
    elif below:
        factors, operators = [*factors, _product(below, [])], [*operators, "/"]
    return Node("product", children=tuple(factors), operators=tuple(operators)) if operators else factors[0]


def _power(base: sp.Expr, exponent: sp.Expr) -> Node:
    if exponent == 1:
        return quote(base)
    return (
        call("sqrt", quote(base)) if exponent == sp.S.Half else Node("power", children=(quote(base), quote(exponent)))
    )


def _call(value: Call) -> Node:
    if not any(value.orders):
        return call(value.name, *map(quote, value.arguments))
    variables: list[Node] = []
    points = []
    taken = {symbol.name for symbol in value.free_symbols}
    for position, (argument, order) in enumerate(zip(value.arguments, value.orders, strict=True)):
        others = sp.Tuple(*value.arguments[:position], *value.arguments[position + 1 :])
        if order and not (argument.is_Symbol and argument not in others.free_symbols):
            taken.add(stand_in := fresh("u", taken))
            points.append((name(stand_in), quote(argument)))
            variables.append(name(stand_in))
        else:
            variables.append(quote(argument))
    by = [[v, number(order)] if order > 1 else [v] for v, order in zip(variables, value.orders, strict=True) if order]
    node = call("Derivative", call(value.name, *variables), *(part for group in by for part in group))
    for variable, point in points:
        node = call("Subs", node, variable, point)
    return node


def _apart(variables: Collection[Local], *expressions: Any) -> dict[Local, Local]:
    """New names for the locals that would read as a free symbol of the same name."""
    free = {s.name for e in expressions for s in e.free_symbols if not isinstance(s, Local)}
    taken = {s.name for e in expressions for s in e.free_symbols} | {v.name for v in variables}
    return {v: Local(fresh(v.name, taken | names_in(*expressions))) for v in variables if v.name in free}


def _binder(value: Binder) -> Node:
    renamed = _apart([value.variable], value.body)
    body, variable = (quote(substitute(part, renamed)) for part in value.args[:2])
    if isinstance(value, Limit):
        side = [Node("string", value.approach)] if value.approach in ("+", "-") else []
        return call("Limit", body, variable, quote(value.point), *side)
    assert isinstance(value, Ranged)
    return call(type(value).__name__, body, Node("tuple", children=(variable, quote(value.lower), quote(value.upper))))


def _matrix(value: MatrixOp) -> Node:
    parts = tuple(map(quote, value.operands))
    if value.operation == "named":
        return parts[0]
    if value.operation in ("add", "multiply", "scale"):
        kind: Any = "sum" if value.operation == "add" else "product"
        return Node(kind, children=parts, operators=("+" if kind == "sum" else "*",) * (len(parts) - 1))
    if value.operation == "power":
        return Node("power", children=parts)
    return call({"inverse": "inv", "exp": "exp", "projector": "eigenprojector"}[value.operation], *parts)


def quote_equation(residual: sp.Expr) -> Node:
    """residual = 0, with its negative terms moved across."""
    right = sp.Add(*(term for term in sp.Add.make_args(residual) if _is_negative(term)))
    left = residual - right
    left, right = (left, -right) if left != 0 else (-right, left)
    return syntax.relation(quote(left), "=", quote(right))


def quote_condition(condition: Condition) -> Node:
    left, right = quote(condition.left), quote(condition.right)
    if condition.operator == "integer":
        return Node("kind", "integer", (left,))
    if condition.left.is_number or (condition.right.is_Symbol and not condition.right.is_number):
        if condition.operator in ("<", "<="):
            return syntax.relation(right, condition.operator.replace("<", ">"), left)
    return syntax.relation(left, condition.operator, right)


def quote_definition(definition: Definition) -> list[Statement]:
    """The `let` lines, base cases first, or the `solve` line."""
    renamed = _apart(definition.parameters, *definition.expressions)
    definition = definition.map(lambda part: substitute(part, renamed))
    parameters = [renamed.get(parameter, parameter) for parameter in definition.parameters]
    head = definition(*parameters)
    if isinstance(definition, Root):
        ends = (definition.lower, definition.upper)
        interval = [Node("tuple", children=tuple(map(quote, ends)))] if ends != (-sp.oo, sp.oo) else []
        equation = quote_equation(substitute(definition.body, {definition.unknown: head}))
        return [Statement("solve", (quote(head), equation, *interval))]
    assert isinstance(definition, Let)
    clauses = [(definition(*case.arguments), case.body) for case in definition.cases]
    if not (clauses and definition.body.has(sp.nan)):
        clauses.append((head, definition.body))
    return [Statement("let", (quote(left), quote(right))) for left, right in clauses]
