"""Bounds on a generator, in terms of generators of lower rank."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import assumptions, balls, roots, signs, signset, spectra
from symdemog.checking.proving.atoms import (
    ONE,
    OO,
    ZERO,
    LargestRoot,
    RankedRoot,
    base_and_exponent,
    is_constant,
    order,
)
from symdemog.checking.proving.effort import attempt
from symdemog.checking.proving.facts import Bound
from symdemog.checking.proving.signset import NONNEGATIVE, NOUGHT, POSITIVE, REAL, Signs
from symdemog.language.nodes import Call, Integral, Product

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context


def rank(context: Context, generator: sp.Expr) -> tuple[Any, ...]:
    """Constants, then symbols in the order assumed, then functions of them, and so on for each bound variable."""
    kind = 0 if is_constant(generator) else 1 if generator.is_Symbol else 2
    return context.owner(generator).depth, kind, context.facts.ranks.get(generator, -1), order(generator)


def implied_sign(context: Context, known: list[Bound]) -> Signs:
    """The sign of a real value that has these bounds."""
    found = REAL
    for bound in known:
        gap = POSITIVE if bound.strict else NONNEGATIVE
        found &= signset.total([context.sign(bound.value), signset.opposite(gap) if bound.upper else gap])
    return found or REAL


def from_sign(value: sp.Expr, difference: Signs) -> list[Bound]:
    """The bound that a generator has, if this is the sign of generator - value."""
    if not signset.is_one_sided(difference):
        return []
    return [Bound(value, not difference & POSITIVE, not difference & NOUGHT)]


def of(context: Context, generator: sp.Expr, others: list[sp.Expr]) -> list[Bound]:
    """The likeliest to help come first. `others` are the generators beside it, which it may be compared with."""
    context_of = context.owner(generator)
    own = context_of.remembered(("bounds", generator), [], lambda: list(_own(context_of, generator)))
    relative = (bound for other in others for bound in from_sign(other, _compared(context, generator, other)))
    found = list(dict.fromkeys([*relative, *_by_tangents(context, generator, others), *own]))
    if not any(bound.value.is_Rational and not bound.upper for bound in found) or not generator.is_Symbol:
        zero = from_sign(ZERO, signs.by_structure(context, generator))
        found += [z for z in zero if not any(b.upper == z.upper and b.value.is_Rational for b in found)]
    return found


def _by_tangents(context: Context, generator: sp.Expr, others: list[sp.Expr]) -> Iterator[Bound]:
    """The logarithm lies below its tangent at any other point."""
    for other in others if isinstance(generator, sp.log) else ():
        if (
            isinstance(other, sp.log)
            and context.positive(a := generator.args[0])
            and context.positive(b := other.args[0])
        ):
            strict = context.nonzero(a - b)
            yield from (Bound(other + a / b - 1, True, strict), Bound(other + 1 - b / a, False, strict))


def _own(context: Context, generator: Any) -> Iterator[Bound]:
    yield from assumptions.bounds(context, generator)
    if is_constant(generator) and (ends := attempt(balls.enclosure, context, generator)):
        yield from (Bound(ends[0], False, False), Bound(ends[1], True, False))
    elif isinstance(generator, sp.exp) or generator.is_Pow:
        yield from _of_power(context, *base_and_exponent(generator))
    elif isinstance(generator, sp.log):
        (value,) = generator.args
        if context.positive(value):
            yield from from_sign(ZERO, context.sign(value - 1))
            strict = context.nonzero(value - 1)
            yield from (Bound(value - 1, True, strict), Bound(1 - 1 / value, False, strict))
    elif isinstance(generator, sp.sin | sp.cos | sp.erf):
        yield from (Bound(end, end > 0, isinstance(generator, sp.erf)) for end in (-ONE, ONE))
        if isinstance(generator, sp.sin):
            yield from from_sign(generator.args[0], signset.opposite(context.sign(generator.args[0])))
    elif isinstance(generator, sp.floor):
        yield from (Bound(generator.args[0] - 1, False, True), Bound(generator.args[0], True, False))
    elif isinstance(generator, LargestRoot):
        yield from roots.bounds(context, generator)
    elif isinstance(generator, sp.Abs) and isinstance(generator.args[0], RankedRoot):
        yield from attempt(spectra.modulus_bounds, context, generator.args[0]) or ()
    elif isinstance(generator, Product):
        inner = signs.inside(context, generator)
        body = context.normal.body(generator, inner)
        if inner.nonnegative(body):
            yield from from_sign(ONE, signs.accumulated(context, generator, inner.sign(body - 1)))


def _of_power(context: Context, base: sp.Expr, exponent: sp.Expr) -> Iterator[Bound]:
    if not context.nonnegative(base):
        if context.is_integer(exponent) and context.nonnegative(exponent):
            if context.nonnegative(1 - base) and context.nonnegative(1 + base):
                strict = all(map(context.positive, (exponent, 1 - base, 1 + base)))
                yield from (Bound(-ONE, False, strict), Bound(ONE, True, strict))
        return
    above_one = context.sign(base - 1)
    yield from from_sign(ONE, signset.product([above_one, context.sign(exponent)]))
    if base is sp.E:
        yield Bound(1 + exponent, False, context.nonzero(exponent))
        return
    yield from from_sign(base, signset.product([above_one, context.sign(exponent - 1)]) | context.sign(base) & NOUGHT)
    # Bernoulli's inequality
    curvature = signset.product([context.sign(exponent), context.sign(exponent - 1), signset.power(above_one, 2)])
    yield from from_sign(1 + exponent * (base - 1), curvature)


def _compared(context: Context, first: Any, second: Any) -> Signs:
    """The sign of first - second, where both are values of one monotone function."""
    if type(first) is not type(second) or first.is_Symbol or not context.is_real(second):
        return REAL
    if isinstance(first, sp.exp | sp.log | sp.erf | sp.atan):
        return context.sign(first.args[0] - second.args[0])
    if first.is_Pow and context.positive(first.base) and context.positive(second.base):
        if first.base == second.base:
            return signset.product([context.sign(first.base - 1), context.sign(first.exp - second.exp)])
        if first.exp == second.exp:
            return signset.product([context.sign(first.exp), context.sign(first.base - second.base)])
    if isinstance(first, Integral) and first.args[:3] == second.args[:3]:
        inner = context.between(first.upper, second.upper, open=True)
        body = attempt(context.normal.body, first, inner) if first.upper != OO != second.upper else None
        if body is not None and signset.is_one_sided(rising := inner.sign(body)):
            return signset.product([rising, context.sign(first.upper - second.upper)])
    if isinstance(first, Call) and first.args[:2] == second.args[:2] and len(first.arguments) == 1:
        inner = context.between(first.arguments[0], second.arguments[0])
        slope = inner.normal(Call.of(first.name, inner.variable, orders=(first.orders[0] + 1,)))
        if signset.is_one_sided(rising := inner.sign(slope)):
            return signset.product([rising, context.sign(first.arguments[0] - second.arguments[0])])
    return REAL
