"""Limits, and the sign that a normal form has in the end."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import deciding, growth, regularity, series, signset
from symdemog.checking.proving.atoms import OO, ZERO, is_infinite, symbols
from symdemog.checking.proving.effort import Stuck, Undecided, attempt, require
from symdemog.checking.proving.growth import Growth
from symdemog.checking.proving.signset import Signs
from symdemog.language.nodes import Limit

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context
    from symdemog.checking.proving.evaluation import Evaluation

_SIDES = {"+": (1,), "-": (-1,), "+-": (1, -1)}


def approaching(context: Context, point: sp.Expr, side: int = 1, whole: bool = False) -> tuple[Context, sp.Expr]:
    """A context, and a value in it that tends to the point: from above if the side is 1."""
    if is_infinite(point):
        inner = context.near(OO, integer=whole)
        return inner, inner.variable if point == OO else -inner.variable
    inner = context.near(ZERO)
    return inner, point + side * inner.variable


def _bodies(evaluation: Evaluation, node: Limit) -> Iterator[tuple[Context, sp.Expr]]:
    """On each side from which the point is approached."""
    context, point = evaluation.context, evaluation.tidy(node.point)
    require(is_infinite(point) or context.is_real(point))
    context.record.discontinuous = True
    for side in (1,) if is_infinite(point) else _SIDES[node.approach]:
        inner, value = approaching(context, point, side, node.approach == "integer")
        try:
            body = evaluation.body(node, inner, value)
        except Undecided as doubt:
            require(inner.variable not in symbols(doubt.expression))
            raise
        yield inner, body


def evaluate(evaluation: Evaluation, node: Limit) -> sp.Expr:
    found = [limit(inner, body) for inner, body in _bodies(evaluation, node)]
    require(deciding.vanishes(evaluation.context, found[0] - found[-1]))
    evaluation.context.record.note("limits", "Take each limit from the leading terms of its parts", node, found[0])
    return found[0]


def show_unbounded(evaluation: Evaluation, node: Limit, signs: Signs) -> None:
    for inner, body in _bodies(evaluation, node):
        require(eventual_sign(inner, body) == signs)
        require(growth.compare(inner, growth.estimate(inner, body, strict=True), Growth()) == 1)
    evaluation.context.record.note("limits", "The leading term grows without bound, with that sign")


def toward(
    context: Context, value: sp.Expr, variable: sp.Symbol, point: sp.Expr, side: int = 1, whole: bool = False
) -> sp.Expr:
    """The limit of a normal form, from one side."""
    inner, moved = approaching(context, point, side, whole)
    return limit(inner, inner.evaluate(value, {variable: moved}))


def limit(inner: Context, value: sp.Expr) -> sp.Expr:
    """Stuck unless it is finite."""
    if inner.variable not in symbols(value):
        return value
    if inner.span.tending == 0 and regularity.is_smooth_at_zero(inner, value):
        return inner.at(value, inner.variable, ZERO)
    for method in (_by_series, _by_growth) if inner.span.tending == 0 else (_by_growth, _by_series):
        if (found := attempt(method, inner, value)) is not None:
            return found
    raise Stuck


def _by_series(inner: Context, value: sp.Expr) -> sp.Expr:
    small, value = series.at_zero(inner, value)
    terms = series.expand(small, value, sp.Rational(1, 1000)).terms
    require(all(deciding.vanishes(small, c) for power, c in terms.items() if power < 0))
    require(small.variable not in symbols(found := terms.get(ZERO, ZERO)))
    return found


def _by_growth(inner: Context, value: sp.Expr) -> sp.Expr:
    if (found := attempt(_of_term, inner, value)) is not None:
        return found
    parts = [(term, attempt(_of_term, inner, term)) for term in growth.terms(inner, value)]
    hard = [term for term, found in parts if found is None]
    require(len(hard) < len(parts))
    easy = sp.Add(*(found for _, found in parts if found is not None))
    return easy + _by_series(inner, sp.Add(*hard)) if hard else easy


def _of_term(inner: Context, term: sp.Expr) -> sp.Expr:
    if growth.vanishes(inner, term, Growth()):
        return ZERO
    found = growth.estimate(inner, term)
    if found.coefficient is None or growth.compare(inner, found, Growth()) != 0:
        raise Stuck
    return found.coefficient


def eventual_sign(inner: Context, value: sp.Expr) -> Signs:
    require(inner.is_real(value))
    found = growth.estimate(inner, value, strict=True)
    if found.coefficient is None or not inner.positive(found.ratio):
        raise Stuck
    signs = inner.sign(found.coefficient)
    require(signs in (signset.POSITIVE, signset.NEGATIVE))
    return signs


def sign_near_zero(context: Context, value: sp.Expr) -> Signs:
    """A strict sign at h = 0, throughout closed and bounded ranges, holds for all small h too."""
    chain, needed = [], set(symbols(value))
    while context.span.tending != 0 or context.variable not in needed:
        span = context.span
        if context.variable in needed:
            require(span.tending is None and not is_infinite(span.lower) and not is_infinite(span.upper))
            needed |= symbols(span.lower) | symbols(span.upper)
        chain.append(context)
        require(context.parent)
        context = context.parent or context
    h = context.variable
    moving = [step for step in chain if step.variable in needed]
    require(moving)
    for step in reversed(chain):
        ends = (step.span.lower, step.span.upper) if step in moving else ()
        require(h not in symbols(sp.Tuple(*ends)))
        require(
            all(context.polynomial(end, other.variable) for end in ends for other in moving if other.depth < step.depth)
        )
        context = context.within(*ends, integer=step.span.integer)
    require(regularity.is_continuous_at_zero(context, value, h, [s.variable for s in moving if not s.span.integer]))
    signs = context.sign(context.at(value, h, ZERO))
    require(signs in (signset.POSITIVE, signset.NEGATIVE) and context.is_real(value))
    return signs
