"""Integrals over time of the curves that demographers fit: polynomials, exponentials and sinusoids."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symdemog.language.nodes import Local
from symdemog.language.traversal import substitute

_MOST_DEGREE = 12
_LONGEST = 70  # operations


@dataclass(frozen=True)
class Term:
    """v**degree * exp(exponent) * (cosine*cos(angle) + sine*sin(angle)), with the exponent and angle linear in v."""

    degree: int
    exponent: sp.Expr
    angle: sp.Expr
    cosine: sp.Expr
    sine: sp.Expr


def slope(line: sp.Expr, v: Local) -> sp.Expr | None:
    """Of an expression that is linear in v."""
    parts = [term.as_independent(v, as_Add=False) for term in sp.Add.make_args(sp.expand_mul(line))]
    return sp.Add(*(c for c, rest in parts if rest == v)) if all(rest in (0, 1, v) for _, rest in parts) else None


def terms(expression: sp.Expr, v: Local) -> list[Term] | None:
    """The expression as a sum of such terms, if it is one."""
    found = [_term(product, v) for product in _products(expression, v)]
    return None if None in found else [term for term in found if term]


def _products(expression: sp.Expr, v: Local) -> list[sp.Expr]:
    """Multiplied out, with whatever is free of v left as it was written."""
    if v not in expression.free_symbols:
        return [expression]
    if expression.is_Add:
        constant, rest = expression.as_independent(v)
        return [constant, *(p for part in sp.Add.make_args(rest) for p in _products(part, v))]
    factors = list(sp.Mul.make_args(expression))
    if expression.is_Pow and expression.exp.is_Integer and 1 < expression.exp <= _MOST_DEGREE:
        factors = [expression.base] * int(expression.exp)
    if len(factors) == 1:
        return factors
    products = [sp.S.One]
    for factor in factors:
        products = list(sp.Add.make_args(sp.Add(*(p * q for p in products for q in _products(factor, v)))))
    return products


def _term(product: sp.Expr, v: Local) -> Term | None:
    constant, rest = product.as_independent(v, as_Add=False)
    degree, exponent, wave = 0, sp.S.Zero, None
    for factor in sp.Mul.make_args(rest) if v in rest.free_symbols else ():
        base, power = factor.as_base_exp()
        if base == v and power.is_Integer and 0 < power <= _MOST_DEGREE:
            degree = int(power)
        elif base is sp.E or (base.is_number and base.is_positive):
            exponent += power * sp.log(base)
        elif isinstance(factor, sp.sin | sp.cos) and wave is None:
            wave = factor
        else:
            return None
    angle = sp.S.Zero if wave is None else wave.args[0]
    if slope(exponent, v) is None or slope(angle, v) is None:
        return None
    cosine, sine = (sp.S.Zero, constant) if isinstance(wave, sp.sin) else (constant, sp.S.Zero)
    return Term(degree, exponent, angle, cosine, sine)


def definite(expression: sp.Expr, v: Local, lower: Any, upper: Any) -> sp.Expr | None:
    """The integral, unless it has no closed form here, or only one that is too long to read."""
    parts = terms(expression, v)
    if parts is None:
        return None
    primitives = sp.Add.make_args(sp.Add(*(_by_parts(term, v) for term in parts)))
    total = sp.Add(*(sp.factor_terms(substitute(p, {v: upper}) - substitute(p, {v: lower})) for p in primitives))
    return total if sp.count_ops(total) <= _LONGEST else None


def _by_parts(term: Term, v: Local) -> sp.Expr:
    rate, frequency = slope(term.exponent, v), slope(term.angle, v)
    cosine, sine, factor, total = term.cosine, term.sine, sp.S.One, sp.S.Zero

    def wave() -> sp.Expr:
        return sp.exp(term.exponent) * (cosine * sp.cos(term.angle) + sine * sp.sin(term.angle))

    if rate == 0 and frequency == 0:
        return v ** (term.degree + 1) * wave() / (term.degree + 1)
    size = rate**2 + frequency**2  # type: ignore[operator]
    for degree in range(term.degree, -1, -1):
        cosine, sine = (rate * cosine - frequency * sine) / size, (frequency * cosine + rate * sine) / size
        total, factor = total + factor * v**degree * wave(), -degree * factor
    return total
