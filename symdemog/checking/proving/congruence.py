"""Generators that are written differently and yet are tied, since their arguments are."""

from __future__ import annotations

from functools import reduce
from itertools import combinations
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving.atoms import UpperGamma, base_and_exponent, exposed
from symdemog.checking.proving.ring import Ring
from symdemog.language.nodes import Call

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_FUNCTIONS = (Call, sp.log, sp.gamma, sp.erf, sp.atan, sp.floor, sp.Abs, sp.LambertW, UpperGamma)


def _is_loose(value: sp.Expr) -> bool:
    """Whether a normal form might be written in another way."""
    fractions = (p for p in exposed(sp.Pow, value) if p.base.is_Add or (p.exp.is_Rational and not p.exp.is_Integer))
    return any(True for _ in fractions) or bool(exposed((sp.sin, sp.cos, sp.gamma, sp.exp), value))


def with_exponents_matched(context: Context, value: sp.Expr) -> sp.Expr:
    """The exponents of each base over one denominator, so that those which add up do so term by term."""
    families: dict[sp.Expr, list[sp.Expr]] = {}
    for node in exposed((sp.exp, sp.Pow), value):
        base, exponent = base_and_exponent(node)
        if not exponent.is_Rational:
            families.setdefault(base, []).append(node)
    changes = {}
    for base, family in families.items():
        exponents = [base_and_exponent(node)[1] for node in family]
        if len(family) > 1 and any(map(_is_loose, exponents)):
            ring = Ring(context, *exponents)
            fractions = [ring.fraction(exponent) for exponent in exponents]
            common = reduce(lambda a, b: ring.times(a, b / a.gcd(b)), (each.bottom for each in fractions))
            below = ring.expression(common)
            for node, each in zip(family, fractions, strict=True):
                top = ring.fraction(each.numerator * ring.expression(common / each.bottom))
                parts = (term / below / top.denominator for term in sp.Add.make_args(top.numerator))
                changes[node] = sp.Mul(*(base**part for part in parts))
    return value.xreplace(changes)


def with_arguments_matched(context: Context, value: sp.Expr) -> sp.Expr:
    changes: dict[Any, Any] = {}
    loose = [node for node in exposed(_FUNCTIONS, value) if any(map(_is_loose, node.args))]
    for first, second in combinations(loose[:12], 2):
        if first.func == second.func and first not in changes and len(first.args) == len(second.args):
            pairs = zip(first.args, second.args, strict=True)
            if all(a == b or (isinstance(a, sp.Expr) and context.is_zero(a - b)) for a, b in pairs):
                changes.setdefault(second, first)
    return value.xreplace(changes)


def with_gammas_reflected(context: Context, value: sp.Expr) -> sp.Expr:
    """gamma(s)*gamma(1 - s) = pi/sin(pi*s), off the poles that each has."""
    gammas = exposed(sp.gamma, value)
    for first, second in combinations(gammas[:8], 2):
        steps = context.tidy(first.args[0] + second.args[0] - 1)
        if steps.is_Integer and abs(steps) <= 12 and not context.is_integer(s := first.args[0]):
            between = sp.Mul(*(k + 1 - s for k in range(min(steps, 0), max(steps, 0)))) ** sp.sign(steps)
            sine = context.normal(sp.sin(sp.pi * s))
            if context.seldom_zero(sine):
                return value.xreplace({second: between * sp.pi * context.reciprocal(sine) / first})
    return value
