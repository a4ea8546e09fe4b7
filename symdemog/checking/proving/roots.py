"""The largest real root of an equation: that it exists, in radicals where it can be, and how it compares."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import derivatives, elementary, limits, regularity, signset, spectra
from symdemog.checking.proving.atoms import (
    OO,
    ZERO,
    Implicit,
    LargestRoot,
    bind,
    is_infinite,
    outside_binders,
    size,
    symbols,
)
from symdemog.checking.proving.effort import Stuck, Undecided, attempt, require
from symdemog.checking.proving.facts import Bound
from symdemog.checking.proving.ring import Ring
from symdemog.checking.proving.signset import NEGATIVE, NOUGHT, POSITIVE, REAL, Signs
from symdemog.language.traversal import substitute

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context
    from symdemog.checking.proving.evaluation import Evaluation


def evaluate(evaluation: Evaluation, node: LargestRoot) -> sp.Expr:
    evaluation = evaluation.in_context(evaluation.context.plain)
    context = evaluation.context
    lower, upper = map(evaluation.tidy, node.args[2:])
    require(all(is_infinite(end) or context.is_real(end) for end in (lower, upper)))
    # A root that is found above 0 is larger than any below, whatever the equation does there.
    straddles = context.negative(lower) and context.positive(upper)
    for start in (ZERO, lower) if straddles else (lower,):
        try:
            return _largest(evaluation, node, context.within(start, upper, open=True), start == lower)
        except Stuck:
            if start == lower:
                raise
    raise Stuck


def _largest(evaluation: Evaluation, node: LargestRoot, inner: Context, last: bool) -> sp.Expr:
    context, x = evaluation.context, inner.variable
    with context.record.without_continuity():
        body = evaluation.body(node, inner)
    fraction = inner.fraction(body)
    if inner.polynomial(fraction.numerator, x) is None:
        tidied, whole = fraction.expression, context.within(open=True)
        found = _isolated(inner, tidied)
        if found is None:
            require(last or not exists(whole, tidied))
            require(exists(inner, tidied))
            context.record.note("roots", "Each equation has a root, since it is continuous and changes sign")
            found = _atom(inner, tidied)
    else:
        found = of_polynomial(inner, fraction.numerator, last)
    for part in outside_binders(body):
        if part.is_Pow and part.exp.is_negative and x in symbols(part) and not inner.nonzero(part.base):
            require(context.nonzero(context.at(part.base, x, found)))
    if not isinstance(found, Implicit):
        context.record.note("roots", "Solve the equations, and take the largest real root of each")
    return found


def _atom(inner: Context, body: sp.Expr) -> sp.Expr:
    return bind(LargestRoot, body, inner.variable, inner.span.lower, inner.span.upper)


def _is_inside(inner: Context, value: sp.Expr) -> bool:
    gaps = ((inner.span.lower, value - inner.span.lower), (inner.span.upper, inner.span.upper - value))
    return inner.is_real(value) and all(is_infinite(end) or inner.positive(gap) for end, gap in gaps)


def _isolated(inner: Context, body: sp.Expr) -> sp.Expr | None:
    """The root, if the unknown stands only in one exponential, power or logarithm."""
    x, fraction = inner.variable, inner.fraction(body)
    (part, *others) = [generator for generator in fraction.generators if x in symbols(generator)] or [x]
    coefficients = fraction.coefficients(part)
    if others or len(coefficients) < 2 or any(c != 0 for c in coefficients[1:-1]):
        return None
    value, degree = -coefficients[0] / coefficients[-1], len(coefficients) - 1
    if not inner.nonzero(coefficients[-1]) or not inner.is_real(value):
        return None
    base, exponent = (sp.E, part.args[0]) if isinstance(part, sp.exp) else part.args if part.is_Pow else (x, x)
    if part == sp.log(x) and degree == 1:
        found = sp.exp(value)
    elif not inner.positive(value):
        return None
    elif x not in symbols(base) and inner.positive(base) and (line := inner.linear(exponent, x)):
        if not (inner.nonzero(base - 1) and inner.nonzero(line[1]) and inner.is_real(exponent)):
            return None
        found = (sp.log(value) / sp.log(base) / degree - line[0]) / line[1]
    elif (
        base == x
        and x not in symbols(exponent)
        and inner.nonzero(exponent)
        and inner.is_real(exponent)
        and inner.positive(x)
    ):
        found = value ** (1 / (exponent * degree))
    else:
        return None
    found = inner.tidy(inner.normal(found))
    return found if _is_inside(inner, found) else None


def of_polynomial(inner: Context, polynomial: sp.Expr, whole: bool = False) -> sp.Expr:
    """Unless the range is the `whole` one, there may be roots below it."""
    x, candidates = inner.variable, []
    factors = [factor for factor, _ in inner.fraction(polynomial).factors[1] if not inner.nonzero(factor)]
    for factor in factors:
        if x not in symbols(factor):
            elementary.divisor(inner, factor)
    factors = [factor for factor in factors if x in symbols(factor)]
    alone = whole and len(factors) == 1
    if not alone:  # where one factor loses its root, another root may be the largest
        require(all(inner.relies_on((inner.polynomial(factor, x) or [ZERO])[-1], False) for factor in factors))
    try:
        for factor in factors:
            candidates += _of_irreducible(inner, factor, alone)
        best = next((a for a in candidates if all(inner.nonnegative(a - b) for b in candidates)), None)
        if best is None and len(candidates) > 1:
            raise Undecided(inner.tidy(candidates[0] - candidates[1]))
        require(best is not None)
    except Stuck:
        require(len(factors) > 1 and exists(inner, whole := monic(inner, sp.Mul(*factors))))
        return _atom(inner, whole)
    return best


def monic(inner: Context, polynomial: sp.Expr) -> sp.Expr:
    coefficients = inner.polynomial(polynomial, inner.variable) or [ZERO]
    require(inner.nonzero(coefficients[-1]))
    return sp.Add(*(inner.tidy(c / coefficients[-1]) * inner.variable**k for k, c in enumerate(coefficients)))


def _of_irreducible(inner: Context, factor: sp.Expr, alone: bool) -> list[sp.Expr]:
    """Its largest root in the range, if it has one."""
    coefficients = inner.polynomial(factor, inner.variable) or []
    require(all(map(inner.is_real, coefficients)))
    if len(coefficients) == 2:
        elementary.divisor(inner, coefficients[1], certain=alone)
        solutions = [-coefficients[0] / coefficients[1]]
    elif len(coefficients) == 3:
        c, b, a = coefficients
        require(inner.nonzero(a))
        if inner.negative(gap := inner.tidy((b**2 - 4 * a * c) / a**2)):
            return []
        require(inner.nonnegative(gap))
        solutions = [(-b / a + k * inner.normal(sp.sqrt(gap))) / 2 for k in (1, -1)]
    else:
        body, ends = monic(inner, factor), (inner.span.lower, inner.span.upper)
        if all(c.is_Rational for c in coefficients) and all(is_infinite(end) or end.is_Rational for end in ends):
            count = sp.Poly(coefficients[::-1], sp.Dummy()).count_roots(*(None if is_infinite(e) else e for e in ends))
            return [_atom(inner, body)] if count else []
        require(_known(inner, _atom(inner, body)) is not None or exists(inner, body))
        return [_atom(inner, body)]
    for solution in map(inner.tidy, solutions):
        if _is_inside(inner, solution):
            return [solution]
        if not is_infinite(inner.span.lower) and inner.nonpositive(solution - inner.span.lower):
            return []
        require(not is_infinite(inner.span.upper) and inner.nonnegative(solution - inner.span.upper))
    return []


def _known(context: Context, root: sp.Expr) -> list[Bound] | None:
    """Bounds on a root that is known to exist as a matrix's Perron root."""
    return context.plain.owner(root).memo.get(("perron", root))


def is_perron(context: Context, root: sp.Expr) -> bool:
    return _known(context, root) is not None


def has_room_for(context: Context, root: LargestRoot, value: sp.Expr) -> bool:
    """Whether the value lies in the range where the root is sought."""
    return _is_inside(context.within(*root.args[2:], open=True), value)


def exists(inner: Context, body: sp.Expr) -> bool:
    """The body is continuous, and has opposite signs near the two ends."""
    lower, upper = inner.span.lower, inner.span.upper
    if not (is_infinite(lower) or is_infinite(upper) or inner.positive(upper - lower)):
        return False
    if not (regularity.is_continuous(inner, body) and inner.is_real(body)):
        return False
    ends = {attempt(_sign_at_end, inner, body, end, side) for end, side in ((upper, -1), (lower, 1))}
    return ends == {POSITIVE, NEGATIVE}


def _sign_at_end(inner: Context, body: sp.Expr, end: sp.Expr, side: int) -> Signs:
    assert inner.parent
    x = inner.variable
    try:
        near, value = limits.approaching(inner.parent, end, side)
        return limits.eventual_sign(near, near.evaluate(body, {x: value}))
    except Stuck:
        pass
    # What rises ever faster, on a scale that runs out to infinity at this end, grows without bound.
    require(regularity.is_smooth(inner, body))
    outward = sp.Integer(-side) if is_infinite(end) else end - x
    slope = outward * derivatives.derivative(inner, body, x)
    signs = inner.sign(slope)
    require(signs in (POSITIVE, NEGATIVE))
    require(not inner.sign(outward * derivatives.derivative(inner, slope, x)) & ~(signs | NOUGHT))
    return signs


def direction(inner: Context, body: sp.Expr) -> Signs | None:
    """The sign of the slope at the root, if the range has room for just one root, and that one simple."""
    x = inner.variable
    coefficients = inner.polynomial(body, x)
    if coefficients and inner.nonnegative(inner.span.lower):  # Descartes' rule of signs
        top = inner.sign(coefficients[-1])
        row = [inner.sign(c) for c in reversed(coefficients)]
        change = next((k for k, each in enumerate(row) if each & ~(top | NOUGHT)), len(row))
        if top in (POSITIVE, NEGATIVE) and not any(each & ~(signset.opposite(top) | NOUGHT) for each in row[change:]):
            return top
    if not regularity.is_smooth(inner, body):
        return None
    slope = attempt(derivatives.derivative, inner, body, x)
    return signs if slope is not None and (signs := inner.sign(slope)) in (POSITIVE, NEGATIVE) else None


def inside(context: Context, root: LargestRoot) -> tuple[Context, sp.Expr]:
    """The context of the unknown, and the equation in it."""
    context = context.plain.owner(root)
    inner = context.within(*root.args[2:], open=True)
    return inner, context.normal.body(root, inner)


def crossing(context: Context, root: LargestRoot) -> Signs | None:
    owner = context.plain.owner(root)
    return owner.remembered(("crossing", root), None, lambda: direction(*inside(owner, root)))


def equation(context: Context, root: Implicit, value: sp.Expr | None = None) -> sp.Expr:
    """The body at the root, which is zero, or at another value."""
    return context.evaluate(root.body, {root.variable: root if value is None else value})


def bounds(context: Context, root: LargestRoot) -> list[Bound]:
    ends = [Bound(end, upper, True) for end, upper in zip(root.args[2:], (False, True), strict=True)]
    found = [*(_known(context, root) or []), *(bound for bound in ends if not is_infinite(bound.value))]
    if not found and signset.is_one_sided(signs := attempt(side, context, root, ZERO) or REAL):
        found.append(Bound(ZERO, not signs & POSITIVE, not signs & NOUGHT))
    return found


def side(context: Context, root: LargestRoot, value: sp.Expr) -> Signs:
    """The sign of the root less the value."""
    context = context.plain
    lower, upper = root.args[2:]
    if not is_infinite(lower) and context.nonpositive(value - lower):
        return POSITIVE
    if not is_infinite(upper) and context.nonnegative(value - upper):
        return NEGATIVE
    if not all(is_infinite(end) or context.positive(k * (value - end)) for end, k in ((lower, 1), (upper, -1))):
        return REAL
    if is_perron(context, root) and signset.is_settled(
        signs := attempt(spectra.perron_side, context, root, value) or REAL
    ):
        return signs
    if not context.is_real(value) or (there := attempt(equation, context, root, value)) is None:
        return REAL
    signs = context.sign(there)
    if isinstance(value, LargestRoot) and not signset.is_one_sided(signs):
        signs &= context.sign(there - equation(context, value))
    if (slope := crossing(context, root)) is not None:
        return signset.opposite(signset.product([slope, signs & REAL]))
    if not root.coefficients or root.coefficients[-1] != 1 or upper != OO:
        return REAL
    if not signs & ~(NEGATIVE | NOUGHT):
        return POSITIVE | signs & NOUGHT
    beyond = context.within(value, OO, open=True)
    if beyond.positive(equation(beyond, root, beyond.variable)):
        return NEGATIVE | signs & NOUGHT
    return REAL


def is_zero_by_a_parameter(context: Context, value: sp.Expr) -> bool:
    """A root's polynomial is solved for a symbol instead, which leaves no relation and lets common factors cancel."""
    ring = Ring(context, value)
    present = [each for each in ring.generators if isinstance(each, Implicit) and each.coefficients]
    require(len(present) == 1)
    (root,) = present
    symbol, solution = parameter(context, root)
    require(symbol in ring.generators)
    ring.solve(root, symbol, solution)
    return ring.fraction(value).top.is_zero()


def parameter(context: Context, root: Implicit) -> tuple[sp.Expr, sp.Expr]:
    """A symbol in which the root's polynomial is of the first degree, and its value in terms of the root."""
    require(root.coefficients)
    found = context.owner(root).remembered(("parameter", root), None, lambda: _parameter(context.owner(root), root))
    require(found is not None)
    return found


def _parameter(context: Context, root: Implicit) -> tuple[sp.Expr, sp.Expr] | None:
    inner = context.within()
    fraction = inner.fraction(substitute(root.body, {root.variable: inner.variable}))
    lines = [(g, fraction.coefficients(g)) for g in fraction.generators if g.is_Symbol and g != inner.variable]
    for symbol, line in sorted(((g, c) for g, c in lines if len(c) == 2), key=lambda pair: size(pair[1][1])):
        constant, slope = (substitute(part, {inner.variable: root}) for part in line)
        if attempt(context.reciprocal, slope) is not None:
            return symbol, -constant / slope
    return None
