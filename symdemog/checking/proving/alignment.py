"""Equations between the generators of some normal forms, which rewrite a longer one in terms of a shorter."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import linear, products, recurrences, signs, sums, swaps
from symdemog.checking.proving.atoms import (
    ONE,
    RunningSum,
    Term,
    exposed,
    is_infinite,
    offset,
    symbols,
)
from symdemog.checking.proving.effort import attempt
from symdemog.language.nodes import Integral, Product, Ranged, Sum

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_ROUNDS, _PEELED = 8, 6


def aligned(context: Context, values: list[sp.Expr]) -> list[sp.Expr]:
    """The same values, with neighbouring terms of recurrences and neighbouring ranges brought together."""
    for _ in range(_ROUNDS):
        changes = dict(_unfolded(context, values)) or dict(_peeled(context, values))
        if not changes:
            break
        values = [context.tidy(context.normal(value.xreplace(changes))) for value in values]
    return values


def _unfolded(context: Context, values: list[sp.Expr]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Apply the rule at the latest index, if all that it gives is no earlier than what is there already."""
    families: dict[Any, list[tuple[int, Any, sp.Expr, Term]]] = {}
    for node in exposed(Term, *values):
        sequence, index = recurrences.of_term(context, node.name, node.values)
        stem, steps = offset(index)
        members = tuple(recurrences.group(context.setting.scope, sequence.definition))
        families.setdefault((members, stem, sequence.fixed), []).append((steps, sequence, index, node))
    for (members, stem, _), family in families.items():
        earliest, latest = (choose(steps for steps, *_ in family) for choose in (min, max))
        for steps, sequence, index, node in family:
            if steps < latest or (steps == earliest and not _has_history(context, sequence, values)):
                continue
            if not context.positive(index - sequence.starts[-1]):
                context.record.doubts.setdefault(context.tidy(index - sequence.starts[-1]))
            elif (rule := attempt(sequence.rule, context, index)) is not None:
                called = [other for other in exposed(Term, rule[node.entry]) if other.name in members]
                indices = [recurrences.of_term(context, other.name, other.values)[1] for other in called]
                if all(offset(at)[0] != stem or offset(at)[1] >= earliest for at in indices):
                    context.record.note("recurrences", "Apply the rule of each recurrence", node, rule[node.entry])
                    yield node, rule[node.entry]


def _has_history(context: Context, sequence: recurrences.Sequence, values: list[sp.Expr]) -> bool:
    """Whether a sum runs over earlier terms, as in a renewal equation."""
    return any(fold.body.has(Term) for fold in exposed((Sum, RunningSum), *values))


def _peeled(context: Context, values: list[sp.Expr]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Sums or products whose ends differ by whole numbers give up terms until they have one range."""
    families: dict[Any, list[Ranged]] = {}
    for fold in exposed((Sum, Product), *values):
        stems = tuple(end if is_infinite(end) else offset(end)[0] for end in fold.args[2:])
        families.setdefault((type(fold), stems), []).append(fold)
    for (kind, _), family in families.items():
        lower, upper = (
            choose((fold.args[k] for fold in family), key=lambda end: 0 if is_infinite(end) else offset(end)[1])
            for choose, k in ((max, 2), (min, 3))
        )
        run = (sums.Summation if kind is Sum else products.Multiplication)(context, lower, upper)
        for fold in family:
            before, after = (0 if a == b else int(b - a) for a, b in ((fold.lower, lower), (upper, fold.upper)))
            if 0 < before + after <= _PEELED and run.is_regular():
                indices = [*(fold.lower + k for k in range(before)), *(fold.upper - k for k in range(after))]
                ends = [attempt(context.evaluate, fold.body, {fold.variable: index}) for index in indices]
                if None not in ends:
                    context.record.note("index shift", "Take the end terms out of each sum or product")
                    yield fold, run.join(kind(fold.body, fold.variable, lower, upper), *ends)


def relations(context: Context, values: list[sp.Expr]) -> Iterator[sp.Expr]:
    """Combinations of sums or integrals that are zero."""
    folds = exposed((Integral, Sum, RunningSum), *values)
    yield from _by_ranges(context, folds)
    if context.setting.anchored:
        for fold in folds:
            if (swapped := attempt(swaps.swapped, context, fold)) is not None:
                yield fold - swapped
    families: dict[Any, list[Ranged]] = {}
    for fold in folds:
        families.setdefault((type(fold), *fold.args[2:]), []).append(fold)
    for family in families.values():
        if len(family) > 1:
            yield from attempt(_by_bodies, context, family) or ()


def _by_bodies(context: Context, family: list[Ranged]) -> list[sp.Expr]:
    """Over one range, fractions may add up though their kernels differ."""
    inner = signs.inside(context, family[0])
    bodies = [context.normal.body(fold, inner) for fold in family]
    common: dict[sp.Expr, int] = {}
    for body in bodies:
        for factor, k in inner.fraction(inner.fraction(body).denominator).factors[1]:
            if factor.is_Add and inner.variable in symbols(factor):
                common[factor] = max(k, common.get(factor, 0))
    if not common and not any(body.is_Add or body.has(sp.sin, sp.cos, sp.gamma) for body in bodies):
        return []
    scale = sp.Mul(ONE, *(factor**k for factor, k in common.items()))
    rows = zip(family, linear.vectors(inner, [body * scale for body in bodies]), strict=True)
    found = [context.fraction(each).numerator for each in linear.dependencies(context, rows)]
    if found:
        context.record.note("linearity", "Join the sums or integrals that have one range")
    return found


def _by_ranges(context: Context, folds: list[Ranged]) -> Iterator[sp.Expr]:
    """Ranges that lie end to end."""
    families: dict[Any, list[Ranged]] = {}
    for fold in folds:
        step = int(isinstance(fold, Sum))
        if not isinstance(fold, RunningSum) and (not step or sums.Summation(context, *fold.args[2:]).is_regular()):
            families.setdefault((type(fold), *fold.args[:2]), []).append(fold)
    for (kind, *_), family in families.items():
        if len(family) > 1 and any(a.lower != b.lower for a, b in combinations(family, 2)):
            rows = ((fold, {fold.upper: ONE, fold.lower - int(kind is Sum): -ONE}) for fold in family)
            yield from linear.dependencies(context, rows)
