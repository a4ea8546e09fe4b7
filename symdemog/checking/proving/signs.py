"""The sign of a normal form: from its build if that settles it, and else factor by factor."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import (
    assumptions,
    balls,
    bounds,
    limits,
    polynomial_signs,
    recurrences,
    roots,
    signset,
)
from symdemog.checking.proving.atoms import (
    PRODUCTS,
    SUMS,
    Binet,
    Flow,
    LargestRoot,
    Margin,
    RankedRoot,
    RunningProduct,
    Term,
    Transient,
    UpperGamma,
    Weight,
    is_constant,
    is_infinite,
)
from symdemog.checking.proving.effort import Stuck, attempt
from symdemog.checking.proving.signset import ANY, NEGATIVE, NONNEGATIVE, NOUGHT, POSITIVE, REAL, UNREAL, Signs
from symdemog.language.nodes import Call, Integral, Ranged, Sum

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_SEARCH = 6000  # the work that one question may take


def sign(context: Context, value: sp.Expr) -> Signs:
    signs = by_structure(context, value)
    if signset.is_settled(signs):
        return signs

    def work() -> Signs:
        try:
            with context.effort.at_most(_SEARCH):
                return signs & search(context, value) or signs
        except Stuck:
            return signs

    return context.remembered(("sign", value), signs, work)


def search(context: Context, value: sp.Expr) -> Signs:
    signs = ANY
    if is_constant(value) and signset.is_settled(signs := balls.sign(context, value)):
        return signs
    if value.is_Mul or (value.is_Pow and value.exp.is_Integer):
        parts = (part.args if part.is_Pow and part.exp.is_Integer else (part, 1) for part in sp.Mul.make_args(value))
        signs &= signset.product(signset.power(context.sign(base), int(k)) for base, k in parts)
        if signset.is_one_sided(signs):
            return signs
    fraction = context.fraction(value)
    constant, factors = fraction.factors
    each = (signset.power(_of_factor(context.owner(factor), factor), k) for factor, k in factors)
    signs &= signset.product([signset.of_number(constant), *each])
    if not signset.is_settled(signs) and sum(1 for factor, k in factors if k > 0 and factor.is_Add) > 1:
        whole = _of_factor(context.owner(fraction.numerator), fraction.numerator)
        signs &= signset.product([whole, signset.power(context.sign(fraction.denominator), -1)])
    return signs


def _of_factor(context: Context, factor: sp.Expr) -> Signs:
    signs = by_structure(context, factor)
    if signset.is_settled(signs):
        return signs

    def work() -> Signs:
        found = signs & polynomial_signs.sign(context, factor)
        if context.span.tending is not None and not signset.is_settled(found):
            found &= attempt(limits.eventual_sign, context, factor) or ANY
        elif context.depth > 1 and not signset.is_settled(found):
            found &= attempt(limits.sign_near_zero, context, factor) or ANY
        return found or signs

    return context.remembered(("factor", factor), signs, work)


def by_structure(context: Context, value: sp.Expr) -> Signs:
    if value.is_Rational or is_infinite(value):
        return signset.of_number(value)
    context = context.owner(value)

    def work() -> Signs:
        context.effort.spend(1)
        signs = _of_node(context, value)
        return signs & context.facts.signs.get(value, ANY) or signs

    return context.remembered(("structure", value), ANY, work)


def _of_node(context: Context, node: Any) -> Signs:
    if node.is_Add or node.is_Mul:
        parts = [by_structure(context, argument) for argument in node.args]
        return signset.total(parts) if node.is_Add else signset.product(parts)
    if node.is_Pow and node.exp.is_Integer:
        return signset.power(by_structure(context, node.base), int(node.exp))
    if node.is_Symbol or isinstance(node, Call):
        stated = assumptions.bounds(context, node)
        return bounds.implied_sign(context, stated) & assumptions.stated_sign(context, node)
    if node.is_NumberSymbol or isinstance(node, Margin):
        return POSITIVE
    if isinstance(node, Ranged):
        return _of_fold(context, node)
    if isinstance(node, LargestRoot):
        return bounds.implied_sign(context, roots.bounds(context, node))
    if isinstance(node, Term):
        return recurrences.sign(context, node)
    if isinstance(node, sp.Abs):
        return POSITIVE | context.sign(node.args[0]) & NOUGHT
    if node.is_Pow:
        return _of_power(context, node.base, node.exp)
    if node is sp.I:
        return UNREAL
    if isinstance(node, RankedRoot | sp.hyper) or not all(map(context.is_real, node.args)):
        return ANY & ~NOUGHT if isinstance(node, sp.exp | sp.gamma) else ANY
    return _of_real_function(context, node)


def _of_power(context: Context, base: sp.Expr, exponent: sp.Expr) -> Signs:
    signs = context.sign(base)
    if not signs & ~NONNEGATIVE and context.is_real(exponent):
        return signs | POSITIVE
    if not signs & UNREAL and context.is_integer(exponent):
        return POSITIVE | signs & NOUGHT | (0 if context.is_integer(exponent / 2) else NEGATIVE)
    return ANY & ~NOUGHT | signs & NOUGHT


def _of_real_function(context: Context, node: Any) -> Signs:
    """Its arguments are real."""
    argument = node.args[0]
    if isinstance(node, sp.exp | UpperGamma | Binet | sp.zeta):
        return POSITIVE
    if isinstance(node, sp.log):
        return context.sign(argument - 1) & REAL if context.nonnegative(argument) else ANY
    if isinstance(node, sp.gamma):
        return POSITIVE if context.positive(argument) else POSITIVE | NEGATIVE
    if isinstance(node, sp.erf | sp.erfi | sp.atan | sp.Si | sp.Shi):
        return context.sign(argument)
    if isinstance(node, sp.sin):
        inside = context.positive(sp.pi - argument) and context.positive(sp.pi + argument)
        return context.sign(argument) if inside else REAL
    if isinstance(node, sp.cos):
        inside = context.positive(sp.pi / 2 - argument) and context.positive(sp.pi / 2 + argument)
        return POSITIVE if inside else REAL
    if isinstance(node, sp.polygamma):
        return REAL if argument == 0 else POSITIVE if argument % 2 else NEGATIVE
    if isinstance(node, sp.LambertW):
        above = len(node.args) == 1 and context.nonnegative(argument + 1 / sp.E)
        return context.sign(argument) if above else ANY
    if isinstance(node, sp.asin | sp.acos):
        inside = context.nonnegative(1 - argument) and context.nonnegative(1 + argument)
        return context.sign(argument if isinstance(node, sp.asin) else 1 - argument) if inside else ANY
    return REAL if isinstance(node, sp.floor | sp.Ei | Weight | Flow | Transient) else ANY


def inside(context: Context, fold: Ranged) -> Context:
    """The context in which the body of a sum, product or integral is read."""
    if isinstance(fold, Integral):
        return context.between(fold.lower, fold.upper, open=True)
    return context.within(*(fold.args[2:] if type(fold) in (SUMS[0], PRODUCTS[0]) else ()), integer=True)


def _of_fold(context: Context, fold: Ranged) -> Signs:
    inner = inside(context, fold)
    body = attempt(context.normal.body, fold, inner)
    signs = ANY if body is None else inner.sign(body)
    if isinstance(fold, PRODUCTS):
        if signs & UNREAL or (isinstance(fold, RunningProduct) and signs & NOUGHT):
            return ANY & ~NOUGHT | signs & NOUGHT if signs & UNREAL else REAL
        return signs | POSITIVE
    if isinstance(fold, Integral | Sum):
        return accumulated(context, fold, signs)
    if not signset.is_one_sided(signs):
        return ANY if signs & UNREAL else REAL
    return signset.product([signs, context.sign(fold.upper)])


def accumulated(context: Context, fold: Ranged, signs: Signs) -> Signs:
    """The sign of a sum or integral over this fold's range, from the signs of its terms."""
    if not signset.is_one_sided(signs):
        return ANY if signs & UNREAL else REAL
    length = fold.upper - fold.lower
    if fold.upper.is_infinite or fold.lower.is_infinite:
        extent = NEGATIVE if fold.lower == sp.oo or fold.upper == -sp.oo else POSITIVE
    elif not isinstance(fold, Integral):
        extent = POSITIVE if context.nonnegative(length) else NONNEGATIVE
    else:
        extent = context.sign(length)
    return signset.product([signs, extent])
