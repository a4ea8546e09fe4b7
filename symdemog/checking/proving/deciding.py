"""Whether a normal form is zero, given the equations that are known to hold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import alignment, congruence, moving_ends, roots
from symdemog.checking.proving.atoms import (
    Implicit,
    LargestRoot,
    RankedRoot,
    Term,
    Weight,
    exposed,
    find,
    is_constant,
    order,
    symbols,
)
from symdemog.checking.proving.effort import Stuck, attempt
from symdemog.checking.proving.ring import Ring
from symdemog.checking.proving.signset import NOUGHT
from symdemog.language.nodes import Binder, Call, Local, Ranged

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_ATOMS = (Ranged, Term, Call, Weight)


def vanishes(context: Context, value: sp.Expr, hypotheses: Sequence[sp.Expr] = ()) -> bool:
    """Each hypothesis is known to be zero."""
    if context.is_zero(value):
        return True
    context = context.owner(sp.Tuple(value, *hypotheses))
    key = ("vanishes", value, *hypotheses)
    return context.remembered(key, False, lambda: bool(attempt(_vanishes, context, value, list(hypotheses))))


def _vanishes(context: Context, value: sp.Expr, hypotheses: list[sp.Expr]) -> bool:
    value = context.tidy(value)
    for place, rest, equations in forms(context, value, hypotheses):
        if place.is_zero(rest) or (equations and place.is_zero(_remainder(place, rest, equations))):
            return True
        matched = congruence.with_exponents_matched(place, congruence.with_arguments_matched(place, rest))
        matched = congruence.with_gammas_reflected(place, matched)
        if matched != rest and place.is_zero(matched):
            return True
    if attempt(moving_ends.vanishes, context, value):
        return True
    propose_cases(context, value)
    return _may_hide_zero(value) and context.sign(value) == NOUGHT


def propose_cases(context: Context, value: sp.Expr) -> None:
    for node in exposed(sp.Abs, value):
        if context.is_real(node.args[0]):
            context.record.doubts.setdefault(node.args[0])


def _may_hide_zero(value: sp.Expr) -> bool:
    return bool(find((LargestRoot, sp.Abs, sp.log), value)) or any(
        p.exp.is_Rational and not p.exp.is_Integer for p in find(sp.Pow, value)
    )


def forms(
    context: Context, value: sp.Expr, hypotheses: list[sp.Expr]
) -> Iterator[tuple[Context, sp.Expr, list[sp.Expr]]]:
    """Other forms of the value, each with its context and the equations that could not be solved."""
    equations = [*hypotheses, *context.facts.equations]
    value, *equations = _with_roots_matched(context, [value, *equations])
    equations += _of_roots(context, [value, *equations])
    if (found := attempt(_solved, context, [value, *equations])) is not None:
        yield context, *found
    if find(Ranged, value) and not context.setting.anchored:
        anchored = context.anchored
        moved = [attempt(anchored.normal, each) for each in (value, *equations)]
        if moved[0] is not None:
            if (found := attempt(_solved, anchored, [each for each in moved if each is not None])) is not None:
                yield anchored, *found


def _free_roots(context: Context, values: list[sp.Expr]) -> list[Implicit]:
    """Those whose equations can be stated here."""
    known = {symbol for value in values for symbol in symbols(value)}
    return [
        root for root in find(Implicit, *values) if all(s in known or not isinstance(s, Local) for s in symbols(root))
    ]


def _of_roots(context: Context, values: list[sp.Expr]) -> list[sp.Expr]:
    found, present = [], _free_roots(context, values)
    for root in present:
        if not root.coefficients and (equation := attempt(roots.equation, context, root)) is not None:
            context.record.note("root equations", "Use the equation that each root solves", equation, sp.S.Zero)
            found.append(equation)
    for body in dict.fromkeys(root.body for root in present if isinstance(root, RankedRoot)):
        found += _of_siblings(context, [root for root in present if root.body == body])
    return found


def _of_siblings(context: Context, family: list[Implicit]) -> Iterator[sp.Expr]:
    """Eigenvalues of different ranks each solve the polynomial that is left when the others are divided out."""
    perron = [root for root in family if isinstance(root, LargestRoot)]
    ranked = [root for root in family if isinstance(root, RankedRoot)]
    if len(perron) == 1 and roots.is_perron(context, perron[0]):
        ranked = [perron[0], *(root for root in ranked if root.args[2] != 1)]
    coefficients = ranked[0].coefficients or []
    for place, root in enumerate(ranked):
        partial = [coefficients[-1]]
        for c in reversed(coefficients[:-1]):
            partial.append(c + root * partial[-1])
        *quotient, remainder = partial
        coefficients = quotient[::-1]
        if place:
            yield remainder


def _with_roots_matched(context: Context, values: list[sp.Expr]) -> list[sp.Expr]:
    """Two equations that are written differently may have one root."""
    present = [root for root in _free_roots(context, values) if isinstance(root, LargestRoot)]
    for place, later in enumerate(present):
        for earlier in present[:place]:
            if not find(Implicit, later.body) and attempt(_is_same_root, context, earlier, later):
                context.record.note("roots", "An equation with just one root is solved by the root of another")
                changed = [context.normal(value.xreplace({later: earlier})) for value in values]
                return _with_roots_matched(context, changed) if later not in find(Implicit, *changed) else changed
    return values


def _is_same_root(context: Context, known: LargestRoot, other: LargestRoot) -> bool:
    if (
        symbols(known) - symbols(other)
        or roots.crossing(context, other) is None
        or not roots.has_room_for(context, other, known)
    ):
        return False
    return vanishes(context, roots.equation(context, other, known))


def _solved(context: Context, values: list[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]]:
    """Each equation that is of the first degree in a sum, integral, term or call replaces it."""
    value, *pending = alignment.aligned(context, values)
    pending += alignment.relations(context, [value, *pending])
    left: list[sp.Expr] = []
    while pending and not context.is_zero(value):
        fraction = context.fraction(pending.pop(0))
        atoms = [g for g in fraction.generators if isinstance(g, _ATOMS)]
        for atom in sorted(atoms, key=lambda g: (isinstance(g, Term), order(g)), reverse=True):
            *others, top = fraction.coefficients(atom)
            if len(others) == 1 and not others[0].has(atom) and not top.has(atom):
                if (inverse := attempt(context.reciprocal, top)) is not None:
                    change = {atom: context.tidy(-others[0] * inverse)}
                    value, *rest = (_replaced(context, each, change) for each in (value, *pending, *left))
                    pending, left = rest[: len(pending)], rest[len(pending) :]
                    break
        else:
            left += [fraction.numerator] if fraction.generators else []
    return value, left


def _replaced(context: Context, value: sp.Expr, change: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    """Roots keep their own equations as they are."""
    kept = {root: root for root in find(Implicit, value)}
    changed = value.xreplace(change | kept)
    if changed.has(sp.nan, sp.zoo):
        raise Stuck
    return value if changed == value else context.tidy(context.normal(changed))


def _remainder(context: Context, value: sp.Expr, equations: list[sp.Expr]) -> sp.Expr:
    """A multiple of the value, by a factor that is seldom zero, less multiples of the equations."""
    ring = Ring(context, value, *equations)
    target, *pending = (ring.fraction(each).top for each in (value, *equations))
    while pending and not target.is_zero():
        equation = pending.pop(0)
        places = [
            p
            for p in ring.places(equation)
            if not is_constant(ring.generators[p]) or isinstance(ring.generators[p], Binder)
        ]
        usable = [p for p in places if any(each.degrees()[p] >= equation.degrees()[p] for each in (target, *pending))]
        for place in sorted(usable, key=lambda p: (equation.degrees()[p] > 1, p)):
            if attempt(context.reciprocal, ring.expression(ring.coefficients(equation, place)[-1])) is not None:
                target, *pending = (ring.remainder(each, equation, place) for each in (target, *pending))
                break
    return ring.expression(target)


def aligned_with(context: Context, value: sp.Expr, others: list[sp.Expr]) -> sp.Expr:
    """The value in the same terms of recurrences, and the same ranges, as the others."""
    return alignment.aligned(context, [value, *others])[0]
