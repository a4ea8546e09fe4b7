"""A claim in one case: read into normal forms, and shown directly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symdemog.checking.proving import assumptions, deciding, growth, inequalities, limits, reckoning, series
from symdemog.checking.proving.atoms import OO, ZERO, is_infinite, size, symbols
from symdemog.checking.proving.context import Context
from symdemog.checking.proving.effort import Pole, Stuck, Undecided, attempt, require
from symdemog.checking.proving.signset import NEGATIVE, POSITIVE, UNREAL
from symdemog.language.document import Claim
from symdemog.language.nodes import Limit
from symdemog.language.traversal import names_in

_SHOWN_WORK = 1500  # for a formula that is only shown


def differences(context: Context, claim: Claim, values: dict[Any, Any]) -> list[sp.Expr]:
    """Left less right, entry by entry. Stuck unless every part is defined off a thin set."""
    fixed = context.facts.values
    evaluation = context.evaluation(fixed | {s: context.evaluate(at, fixed) for s, at in values.items()}, True)
    for part in claim.cancelled:
        evaluation(part)
    if claim.operator != "=":
        require(all(not context.sign(evaluation(min(pair, key=size))) & UNREAL for pair in claim.pairs))
    return [evaluation(left) - evaluation(right) for left, right in claim.pairs]


def show(context: Context, claim: Claim, earlier: Sequence[dict[Any, Any]] = ()) -> None:
    """By induction, the claim may be supposed at each of the `earlier` values."""
    if claim.order is not None:
        return _show_order(context, claim)
    if claim.operator == "=" and isinstance(claim.left, Limit) and is_infinite(claim.right):
        evaluation = context.evaluation(context.facts.values, reading=True)
        require(not claim.cancelled or differences(context, replace(claim, left=ZERO, right=ZERO), {}))
        return limits.show_unbounded(evaluation, claim.left, POSITIVE if claim.right == OO else NEGATIVE)
    if claim.operator != "=" and _by_balls(context, claim):
        return context.record.note("ball arithmetic", "Enclose each side in a ball; the balls lie apart, in this order")
    gaps = differences(context, claim, {})
    context.record.is_read = True
    supposed = [gap for values in earlier for gap in _supposed(context, claim, values)]
    if claim.operator == "=":
        require(all(deciding.vanishes(context, gap, supposed) for gap in gaps))
        for side in claim.pairs[0] if len(gaps) == 1 and not supposed else ():
            attempt(_note_side, context, side)
        reason = "Over a common denominator, the difference of the sides is exactly zero"
        return context.record.note("normal form", reason)
    strict, direction = len(claim.operator) == 1, 1 if claim.operator[0] == ">" else -1
    context.record.discontinuous |= strict
    for gap in supposed:
        assumptions.suppose(context, direction * gap, strict)
    if supposed:
        gaps = [deciding.aligned_with(context, gap, supposed) for gap in gaps]
    require(all(inequalities.holds(context, direction * gap, strict) for gap in gaps))


def _supposed(context: Context, claim: Claim, values: dict[Any, Any]) -> list[sp.Expr]:
    """A hypothesis says nothing at its own poles, which need not be poles of the claim."""
    record = context.record
    poles, record.poles = record.poles, {}
    try:
        return differences(context, claim, values)
    except Pole:
        return []
    finally:
        record.removable |= dict.fromkeys(record.poles)
        record.poles = poles


def _note_side(context: Context, side: sp.Expr) -> None:
    with context.effort.at_most(_SHOWN_WORK):
        value = context.evaluation(context.facts.values, reading=True)(side)
        context.record.note("normal form", "Bring the sides to normal form", side, context.tidy(value))


def _by_balls(context: Context, claim: Claim) -> bool:
    if not reckoning.is_closed(context, claim.left, claim.right, *claim.cancelled):
        return False
    for pair in claim.pairs:
        smaller, larger = pair if claim.operator[0] == "<" else pair[::-1]
        if (found := reckoning.is_below(context, smaller, larger)) is None:
            return False
        require(found)
    return all(reckoning.is_finite(context, part) for part in claim.cancelled)


def _show_order(context: Context, claim: Claim) -> None:
    order, facts = claim.order, context.facts
    assert order
    h, far = order.variable, order.point != 0
    require(h not in facts.values and h not in facts.pinned and (far or not context.is_integer(h)))
    require(
        h.name not in names_in(*facts.values.values(), *(p for rule in facts.rules for p in (rule.call, rule.value)))
    )
    sides = [k for k in (1, -1) if not context.nonpositive(k * h)]
    require(sides)
    for side in [1] if far else sides:
        inner, value = limits.approaching(context, order.point, side, context.is_integer(h))
        try:
            with context.record.without_continuity():
                gaps = differences(inner, claim, {h: value})
        except Undecided as doubt:
            require(inner.variable not in symbols(doubt.expression))
            raise
        context.record.is_read = True
        for gap in gaps:
            _show_small(inner, gap, -order.power if far else order.power)
    where = f"1/{h}" if far else h
    context.record.note("series", f"Expand the difference of the sides in powers of {where}")
    context.record.note("normal form", "Each coefficient below the stated order is exactly zero")


def _show_small(inner: Context, gap: sp.Expr, power: sp.Expr) -> None:
    """The gap is at most a multiple of this power of the small quantity."""
    try:
        with inner.record.without_continuity():
            small, value = series.at_zero(inner, gap)
            terms = series.expand(small, value, power).terms
    except Stuck:
        inner.record.discontinuous = True
        scale = growth.Growth(power=-power)
        for term in growth.terms(inner, gap):
            found = attempt(growth.estimate, inner, term)
            require(growth.vanishes(inner, term, scale) or (found and growth.compare(inner, found, scale) == 0))
        return
    require(small.variable not in symbols(terms.get(power, ZERO)))
    require(all(deciding.vanishes(small, c) for k, c in sorted(terms.items()) if k < power))
