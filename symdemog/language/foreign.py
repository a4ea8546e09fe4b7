"""Python numbers, text and SymPy expressions, as users pass them, to the language's own expressions."""

from __future__ import annotations

import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symdemog.errors import InputError
from symdemog.language import nodes
from symdemog.language.differentiation import differentiate
from symdemog.language.document import build
from symdemog.language.draft import Draft
from symdemog.language.names import canonical
from symdemog.language.parser import parse_expression
from symdemog.language.scope import Condition
from symdemog.language.syntax import Statement
from symdemog.language.traversal import map_entries, names_in, rebuild, substitute

_FOLDS = {sp.Sum: nodes.Sum, sp.Product: nodes.Product, sp.Integral: nodes.Integral}
_SIGNS = (("positive", "<", False), ("nonnegative", "<=", False), ("negative", "<", True), ("nonpositive", "<=", True))


def exact(number: Any) -> sp.Expr:
    """A number as the decimal that was typed: 0.1 is 1/10. Infinities and NaN pass through."""
    if isinstance(number, numbers.Rational):
        return sp.Rational(int(number.numerator), int(number.denominator))
    if isinstance(number, bool) or not isinstance(number, numbers.Real | Decimal | sp.Number):
        raise InputError(f"expected a real number, but found {number!r:.60}")
    if isinstance(number, sp.Float) and number._prec <= 53:
        number = float(number)
    try:
        return sp.Rational(*Fraction(str(number)).as_integer_ratio())
    except ValueError:
        return sp.Float(float(number))


def to_expression(value: Any, draft: Draft) -> Any:
    """One scalar or matrix. Text may use the draft's definitions; what a SymPy symbol assumes joins the draft."""
    if isinstance(value, str):
        document = build([Statement("claim", (parse_expression(value),))], draft.scope())
        for definition in document.scope.definitions.values():
            draft.add(definition)
        result = document.formulas[0]
    elif isinstance(value, sp.MatrixBase):
        result = _from_sympy(value.as_immutable(), draft)
    else:
        result = _from_sympy(value, draft) if isinstance(value, sp.Basic) else exact(value)
    draft.taken |= names_in(result)
    return result


def _from_sympy(node: Any, draft: Draft) -> Any:
    if isinstance(node, sp.MatrixBase | sp.NDimArray):
        return map_entries(lambda entry: _from_sympy(entry, draft), node)
    if isinstance(node, nodes.Folded | nodes.Local):
        return node
    if node.is_Float:
        return exact(node)
    if node.is_Symbol:
        return _symbol(node, draft)
    if isinstance(node, sp.MatrixExpr):
        return _from_sympy(node.as_explicit(), draft)
    if type(node) in _FOLDS:
        body = _from_sympy(node.function, draft)
        for variable, *ends in node.limits:
            if len(ends) != 2:
                raise InputError(f"the integral over {variable} needs both of its limits")
            body = _FOLDS[type(node)](*_bind(body, variable), *(_from_sympy(end, draft) for end in ends))
        return body
    if isinstance(node, sp.Limit):
        body, variable, point, side = node.args
        approach = "integer" if variable.is_integer and point.is_infinite else str(side)
        return nodes.Limit(*_bind(_from_sympy(body, draft), variable), _from_sympy(point, draft), approach)
    if isinstance(node, sp.Derivative):
        result = _from_sympy(node.expr, draft)
        for variable in node.variables:
            result = differentiate(draft, result, _plain(variable))
        return result
    if isinstance(node, sp.Subs):
        points = (_from_sympy(point, draft) for point in node.point)
        return substitute(_from_sympy(node.expr, draft), dict(zip(map(_plain, node.variables), points, strict=True)))
    if isinstance(node, sp.Indexed):
        raise InputError(f"write {node} as a call, such as f(j)")
    arguments = [_from_sympy(argument, draft) for argument in node.args]
    if isinstance(node, AppliedUndef):
        return nodes.Call.of(canonical(node.name), *arguments)
    return nodes.Abs(*arguments) if isinstance(node, sp.Abs) else rebuild(node, arguments)


def _plain(symbol: sp.Symbol) -> sp.Symbol:
    """Names end up in printed formulas, so each must be one that the grammar allows."""
    name = canonical("".join(c for c in symbol.name if c not in "\\{}"))
    if not name.isidentifier() or name.startswith("_"):
        raise InputError(f"the symbol {symbol.name!r:.60} needs a name of letters, digits and underscores")
    return sp.Symbol(f"{name}_{symbol.dummy_index}" if symbol.is_Dummy else name)


def _symbol(symbol: sp.Symbol, draft: Draft) -> sp.Symbol:
    plain = _plain(symbol)
    for sign, operator, below in _SIGNS:
        if getattr(symbol, f"is_{sign}"):
            left, right = (plain, sp.S.Zero) if below else (sp.S.Zero, plain)
            draft.assumptions.append(Condition(left, operator, right))  # type: ignore[arg-type]
            break
    if symbol.is_integer:
        draft.assumptions.append(Condition(plain, "integer"))
    return plain


def _bind(body: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, nodes.Local]:
    local = nodes.Local(_plain(variable).name)
    return substitute(body, {_plain(variable): local}), local
