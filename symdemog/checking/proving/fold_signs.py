"""The sign of a polynomial in sums or integrals, by bringing its terms under one sign again.

A product of two over one range is a double integral, taken over the half where one variable is the smaller. That is
how the inequalities of Cauchy, Schwarz and Chebyshev come out.
"""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import signs, signset
from symdemog.checking.proving.atoms import ONE, OO, ZERO, is_infinite, order, powers, symbols
from symdemog.checking.proving.effort import attempt, require
from symdemog.checking.proving.signset import NONNEGATIVE, NOUGHT, POSITIVE, REAL, Signs
from symdemog.language.nodes import Integral, Ranged, Sum

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context
    from symdemog.checking.proving.ring import Fraction

Terms = list[tuple[sp.Expr, list[Ranged]]]


def _range(fold: Ranged) -> tuple[Any, ...]:
    return type(fold).__name__, order(fold.lower), order(fold.upper)


def sign(context: Context, fraction: Fraction) -> Signs:
    require(any(isinstance(generator, Integral | Sum) for generator in fraction.generators))
    groups: dict[tuple[Any, ...], Terms] = {}
    for term in sp.Add.make_args(fraction.numerator):
        folds = [f for f, k in powers(term).items() if isinstance(f, Integral | Sum) and k.is_Integer for _ in range(k)]
        require(len(folds) <= 2)
        folds.sort(key=_range)
        groups.setdefault(tuple(map(_range, folds)), []).append((term / sp.Mul(*folds), folds))
    rest = sp.Add(*(coefficient for coefficient, _ in groups.pop((), [])))
    if len(groups) > 1 and all(len(key) == 1 and key[0][0] == "Integral" for key in groups):
        if (
            joined := attempt(_by_stretches, context, [term for terms in groups.values() for term in terms])
        ) is not None:
            if signset.is_one_sided(joined := signset.total([joined, context.sign(rest)])):
                return joined
    for pair in [key for key in groups if len(key) == 2 and key[0] == key[1] and key[:1] in groups]:
        # A single sum or integral is the product of itself and one of a constant.
        fold = groups[pair][0][1][0]
        if (share := _spread(context, fold, ONE)) is not None:
            unit = type(fold)(ONE, *fold.args[1:])
            groups[pair] += [(c * share, [single, unit]) for c, (single,) in groups.pop(pair[:1])]
    found = [_of_group(context, terms) for terms in groups.values()]
    if len(groups) == 1 and rest != 0:
        (terms,) = groups.values()
        if len(terms[0][1]) == 1 and (spread := _spread(context, terms[0][1][0], rest)) is not None:
            return signset.total([found[0], context.sign(rest)]) & _of_group(context, terms, spread)
    return signset.total([*found, context.sign(rest)])


def _by_stretches(context: Context, terms: Terms) -> Signs:
    """Integrals over ranges that overlap are added stretch by stretch, between neighbouring ends."""

    def is_before(a: sp.Expr, b: sp.Expr) -> bool:
        if is_infinite(a) or is_infinite(b):
            return a in (b, -OO) or b == OO
        return context.nonnegative(b - a)

    ends = list(dict.fromkeys(end for _, (fold,) in terms for end in fold.args[2:]))
    require(len(ends) <= 5)
    ends = sorted(ends, key=lambda end: sum(is_before(other, end) for other in list(ends)))
    require(all(is_before(a, b) for a, b in pairwise(ends)))
    found = []
    for k, (a, b) in enumerate(pairwise(ends)):
        shares = [(c * (int(ends.index(f.lower) <= k) - int(ends.index(f.upper) <= k)), f) for c, (f,) in terms]
        if parts := [(c, [Integral(f.body, f.variable, a, b)]) for c, f in shares if c != 0]:
            found.append(_of_group(context, parts))
    return signset.total(found)


def _spread(context: Context, fold: Ranged, value: sp.Expr) -> sp.Expr | None:
    """The constant whose sum or integral over the range is this value."""
    if is_infinite(fold.lower) or is_infinite(fold.upper):
        return None
    length = fold.upper - fold.lower + int(isinstance(fold, Sum))
    if context.nonnegative(length) and not context.positive(length):
        context.record.doubts.setdefault(context.tidy(length))
    return value / length if context.positive(length) else None


def _of_group(context: Context, terms: Terms, extra: sp.Expr = ZERO) -> Signs:
    first, *more = terms[0][1]
    outer = signs.inside(context, first)
    at = context.normal.body
    if not more:
        body = sp.Add(extra, *(coefficient * at(fold, outer) for coefficient, (fold,) in terms))
        return signs.accumulated(context, first, _almost_everywhere(outer, body))
    if _range(first) != _range(more[0]):
        inner = signs.inside(outer, more[0])
        body = sp.Add(*(c * at(f, outer) * at(g, inner) for c, (f, g) in terms))
        return signs.accumulated(context, first, signs.accumulated(context, more[0], inner.sign(body)))
    whole = isinstance(first, Sum)
    if not whole and outer.span.lower != first.lower:
        return REAL
    inner = outer.within(first.lower, outer.variable, integer=whole, open=not whole)
    body = sp.Add(*(c * (at(f, outer) * at(g, inner) + at(f, inner) * at(g, outer)) for c, (f, g) in terms))
    return signs.accumulated(context, first, inner.sign(body))


def _almost_everywhere(inner: Context, body: sp.Expr) -> Signs:
    """An integrand may touch zero at single points and still make the integral positive."""
    found = inner.sign(body)
    if inner.span.integer or not found & NOUGHT or (found & ~NONNEGATIVE and signset.opposite(found) & ~NONNEGATIVE):
        return found
    for factor, k in inner.fraction(body).factors[1]:
        if k > 0 and not inner.nonzero(factor):
            line = inner.linear(factor, inner.variable)
            if not line or not inner.nonzero(line[1]):
                return found
    return found & ~NOUGHT or found


def _exponentials(fold: Ranged) -> dict[sp.Expr, sp.Expr]:
    pairs = powers(fold.body).items()
    return {base: k for base, k in pairs if fold.variable in symbols(k) and fold.variable not in symbols(base)}


def by_jensen(context: Context, fraction: Fraction) -> Signs:
    """With positive weights, the mean of an exponential is at least the exponential of the mean."""
    folds = [g for g in fraction.generators if isinstance(g, Integral | Sum) and _exponentials(g)]
    require(len(folds) == 1)
    fold, coefficients = folds[0], fraction.coefficients(folds[0])
    require(len(coefficients) == 2 and not any(map(is_infinite, fold.args[2:])))
    grown, inner = _exponentials(fold), signs.inside(context, fold)
    require(sp.Tuple(*coefficients).has(sp.exp, sp.Pow) or any(base.has(Ranged) for base in grown))
    require(all(map(context.positive, grown)))
    exponent = sp.Add(*(power * sp.log(base) for base, power in grown.items()))
    weight = sp.Mul(*(base**power for base, power in powers(fold.body).items() if base not in grown))
    require(inner.positive(inner.evaluate(weight, {fold.variable: inner.variable})))
    total, moment = (context.normal(type(fold)(body, *fold.args[1:])) for body in (weight, weight * exponent))
    require(context.positive(total) and inner.is_real(inner.evaluate(exponent, {fold.variable: inner.variable})))
    least = total * context.normal(sp.exp(moment / total))
    line = inner.linear(inner.evaluate(exponent, {fold.variable: inner.variable}), inner.variable)
    excess = POSITIVE if isinstance(fold, Integral) and line and context.nonzero(line[1]) else NONNEGATIVE
    constant, slope = coefficients
    return signset.total([context.sign(constant + slope * least), signset.product([context.sign(slope), excess])])
