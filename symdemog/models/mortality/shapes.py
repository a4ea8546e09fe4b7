"""Recognising the shape of a schedule: its terms, its sign, and where it ends."""

from __future__ import annotations

from collections.abc import Iterable

import sympy as sp

from symdemog.errors import UnsupportedError
from symdemog.language.differentiation import differentiate
from symdemog.language.draft import Draft
from symdemog.language.nodes import Call, Integral
from symdemog.language.traversal import subexpressions, substitute
from symdemog.models.mortality.schedules import AGE, at, varies

Span = tuple[sp.Expr, sp.Expr]

_CORNERS = (sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.Heaviside, sp.floor, sp.ceiling, sp.sign, sp.Mod)


def factored(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The factor that is the same at every age, and the rest."""
    factors = sp.Mul.make_args(expression)
    return sp.Mul(*(f for f in factors if not varies(f))), sp.Mul(*(f for f in factors if varies(f)))


def terms(expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Each shape in a sum, with its coefficient. The shape of the constant term is 1."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(expression):
        scale, shape = factored(term)
        inner = terms(shape) if shape.is_Add else {sp.powsimp(shape, combine="exp", deep=False): sp.S.One}
        for part, coefficient in inner.items():
            found[part] = found.get(part, 0) + scale * coefficient
    return {shape: scale for shape, scale in found.items() if sp.expand_mul(scale) != 0}


def collected(expression: sp.Expr) -> sp.Expr:
    return sp.Add(*(scale * shape for shape, scale in terms(expression).items()))


def linear(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """(p, q) of p + q x."""
    found = terms(expression)
    return (found.get(sp.S.One, sp.S.Zero), found[AGE]) if found.keys() - {sp.S.One} == {AGE} else None


def exponential_rate(shape: sp.Expr) -> sp.Expr | None:
    """b, for a shape that is a multiple of exp(b x)."""
    rate = sp.S.Zero
    for factor in sp.Mul.make_args(shape):
        base, exponent = (sp.E, factor.args[0]) if isinstance(factor, sp.exp) else factor.as_base_exp()
        line = linear(exponent)
        if varies(base) or line is None:
            return None
        rate += line[1] * sp.log(base)
    return rate


def power(shape: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """(p, q, k) of (p + q x)**k."""
    base, exponent = shape.args if shape.is_Pow else (shape, sp.S.One)
    line = linear(base)
    return (*line, exponent) if line and not varies(exponent) else None


def slope(expression: sp.Expr) -> sp.Expr | None:
    """By age, unless that needs a function that is not written out."""
    if any(isinstance(node, (Call, *_CORNERS)) and varies(node) for node in _outside_integrals(expression)):
        return None
    try:
        return differentiate(Draft(), expression, AGE)
    except UnsupportedError:
        return None


def _outside_integrals(node: sp.Basic) -> Iterable[sp.Basic]:
    yield node
    if not isinstance(node, Integral) or varies(node.body):
        for argument in node.args:
            yield from _outside_integrals(argument)


def has_corners(*expressions: sp.Expr) -> bool:
    return any(isinstance(node, _CORNERS) and varies(node) for node in subexpressions(*expressions))


def last_age(hazard: sp.Expr) -> sp.Expr:
    """The age by which all have died: a pole of the hazard, such as w in 1/(w - x). Without one, oo."""
    poles = []
    for factor in (factor for shape in terms(hazard) for factor in sp.Mul.make_args(shape)):
        if factor.is_Pow and factor.exp.is_Integer and factor.exp < 0 and _is_polynomial(factor.base):
            for part in sp.Mul.make_args(sp.factor(factor.base)):
                line = linear(part.as_base_exp()[0])
                if line and line[0] != 0 and (line[0] / line[1]).could_extract_minus_sign():
                    poles.append(-line[0] / line[1])
    return sp.Min(*poles)


def leading_term(shape: sp.Expr) -> tuple[sp.Expr, int] | None:
    """(c, k) of c x**k, which a ratio of polynomials comes to at high ages unless a leading coefficient is 0."""
    scale, degree = sp.S.One, 0
    for base, exponent in (factor.as_base_exp() for factor in sp.Mul.make_args(shape)):
        if not (exponent.is_Integer and varies(base) and _is_polynomial(base)):
            return None
        polynomial = sp.Poly(base, AGE, domain="EX")
        scale, degree = scale * polynomial.LC() ** exponent, degree + polynomial.degree() * int(exponent)
    return scale, degree


def _is_polynomial(expression: sp.Expr) -> bool:
    powers = (power(shape) for shape in terms(expression) if shape != 1)
    return all(found and found[2].is_Integer and 0 < found[2] <= 8 for found in powers)


def witnesses(expression: sp.Expr, span: Span, rising: bool = True) -> list[sp.Expr] | None:
    """Values free of age: if none is negative, neither is the schedule anywhere in the span. None if unknown."""
    low, high = span
    if not varies(expression):
        return None if expression.is_negative else [expression]
    if isinstance(expression, sp.exp | sp.Abs) or (expression.is_Pow and expression.exp.is_even):
        return []
    if line := linear(expression):
        ends = [at(expression, low), line[1] if high is sp.oo else sp.expand_mul(at(expression, high))]
        return _of_all(ends, span)
    if expression.is_Pow:
        return witnesses(expression.base, span)
    if isinstance(expression, sp.Piecewise):
        return _of_all((value for value, _ in expression.args), span)
    if isinstance(expression, Integral) and (expression.lower, expression.upper) == (0, AGE):
        inner = None if varies(expression.body) else substitute(expression.body, {expression.variable: AGE})
        return None if inner is None else witnesses(inner, (sp.S.Zero, high))
    if isinstance(expression, sp.Max):
        return next((found for part in expression.args if (found := witnesses(part, span)) is not None), None)
    if expression.is_Mul:
        scale, shape = factored(expression)
        return _of_all([scale, *sp.Mul.make_args(shape)], span)
    if not expression.is_Add:
        return None
    parts = [scale * shape for shape, scale in terms(expression).items()]
    subtracts = any(factored(part)[0].could_extract_minus_sign() or factored(part)[0].is_Add for part in parts)
    if subtracts and rising and (change := slope(expression)) is not None:
        start, growth = at(expression, low), witnesses(collected(change), span, rising=False)
        if growth is not None and start.is_finite is not False and not start.is_negative and start is not sp.nan:
            return [sp.expand_mul(start), *growth]
    return _of_all(parts, span)


def _of_all(parts: Iterable[sp.Expr], span: Span) -> list[sp.Expr] | None:
    found: list[sp.Expr] = []
    for part in parts:
        if (more := witnesses(part, span)) is None:
            return None
        found += more
    return found
