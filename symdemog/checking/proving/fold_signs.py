"""The sign of a polynomial in sums or integrals, by bringing its terms under one sign again.

A product of two over one range is a double integral, taken over the half where one variable is the smaller. That is
how the inequalities of Cauchy, Schwarz and Chebyshev come out.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import signs, signset
from symdemog.checking.proving.atoms import ONE, ZERO, is_infinite, order, powers
from symdemog.checking.proving.effort import require
from symdemog.checking.proving.signset import NONNEGATIVE, NOUGHT, REAL, Signs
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
