"""The sign of a polynomial in generators, by removing them one at a time, the highest in rank first."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import flint
import sympy as sp

from symdemog.checking.proving import bounds, fold_signs, roots, signs, signset
from symdemog.checking.proving.atoms import ONE, ZERO, LargestRoot, base_and_exponent, powers
from symdemog.checking.proving.effort import Stuck, attempt
from symdemog.checking.proving.facts import Bound
from symdemog.checking.proving.ring import Fraction, Ring
from symdemog.checking.proving.signset import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NOUGHT,
    POSITIVE,
    REAL,
    Signs,
)

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_DEGREE = 24
_STRICTNESS = 1500


def sign(context: Context, polynomial: sp.Expr) -> Signs:
    fraction = context.fraction(polynomial)
    if not fraction.generators or not fraction.bottom.is_one():
        return ANY
    if not all(map(context.is_real, fraction.generators)):
        return _of_complex(context, fraction)
    found, attempts = REAL, _attempts(context, fraction)
    for more in attempts:
        found = found & more or found
        if signset.is_one_sided(found):
            break
    # Whether it can be zero is worth a little more work, but not the loss of what is known.
    with suppress(Stuck), context.effort.at_most(_STRICTNESS):
        while not signset.is_settled(found) and (more := next(attempts, 0)):
            found = found & more or found
    return found


def _of_complex(context: Context, fraction: Fraction) -> Signs:
    parts = fraction.coefficients(sp.I)
    if len(parts) == 2 and all(map(context.is_real, parts)) and any(map(context.nonzero, parts)):
        return ANY & ~NOUGHT
    return ANY


def _attempts(context: Context, fraction: Fraction) -> Iterator[Signs]:
    top, *others = sorted(fraction.generators, key=lambda g: bounds.rank(context, g), reverse=True)
    coefficients = fraction.coefficients(top)
    yield attempt(fold_signs.by_jensen, context, fraction) or REAL
    yield _of_exponentials(context, fraction.numerator)
    yield attempt(fold_signs.sign, context, fraction) or REAL
    if isinstance(top, sp.sin | sp.cos):
        yield _of_wave(context, fraction, top.args[0])
    if len(coefficients) == 2:
        yield from _of_linear(context, top, *coefficients)
    if len(coefficients) <= _DEGREE:
        known = bounds.of(context, top, others)
        lowers, uppers = ([bound for bound in known if bound.upper == upper] for upper in (False, True))
        for lower, upper in itertools.product(lowers, uppers):
            yield _between(context, coefficients, lower, upper)
        for bound in known if not (lowers and uppers) or not all(b.value.is_Rational for b in known) else []:
            yield _beyond(context, coefficients, bound)
        if not others:
            yield _by_roots(coefficients, known)
        if len(coefficients) > 2:
            yield _of_even(context, top, coefficients)
    yield _of_logarithms(context, fraction.numerator)
    yield from _by_assumptions(context, fraction)


def _of_linear(context: Context, top: sp.Expr, constant: sp.Expr, slope: sp.Expr) -> Iterator[Signs]:
    if top.is_Pow and top.exp == sp.S.Half:
        first, second = context.sign(constant), signset.product([context.sign(slope), context.sign(top)])
        yield signset.total([first, second])
        # The term with the larger square gives its sign to the sum.
        excess = context.sign(constant**2 - slope**2 * top.base)
        if excess == NOUGHT:
            yield NOUGHT if signset.is_settled(first) and second == signset.opposite(first) else REAL
        elif signset.is_one_sided(excess):
            yield (first if excess & POSITIVE else second) | excess & NOUGHT
    elif isinstance(top, sp.Abs) and context.is_real(top.args[0]):
        both = [context.sign(constant + k * slope * top.args[0]) for k in (1, -1)]
        yield both[0] | both[1]
    elif isinstance(top, LargestRoot) and context.nonzero(slope):
        yield signset.product([context.sign(slope), roots.side(context, top, context.tidy(-constant / slope))])


def _of_wave(context: Context, fraction: Fraction, angle: sp.Expr) -> Signs:
    """c + a*cos + b*sin has the sign of c, if c**2 is at least a**2 + b**2."""
    rest, b, *higher = [*fraction.coefficients(sp.sin(angle)), ZERO]
    c, a, *more = [*context.fraction(rest).coefficients(sp.cos(angle)), ZERO, ZERO]
    if any(each != 0 for each in (*higher, *more)) or not signset.is_one_sided(level := context.sign(c)):
        return REAL
    margin = context.sign(c**2 - a**2 - b**2)
    return REAL if margin & ~NONNEGATIVE else level | margin & NOUGHT


def _between(context: Context, coefficients: list[sp.Expr], lower: Bound, upper: Bound) -> Signs:
    """On an interval, a polynomial is a weighted mean of its Bernstein coefficients."""
    degree, a, b = len(coefficients) - 1, lower.value, upper.value
    found: dict[int, Signs] = {}
    for k in [0, degree, *range(1, degree)]:
        context.effort.spend(3 * degree)
        terms = (
            c * math.comb(i, j) * math.comb(degree - i, k - j) * b**j * a ** (i - j)
            for i, c in enumerate(coefficients)
            for j in range(min(i, k) + 1)
            if c != 0
        )
        found[k] = context.sign(sp.Add(*terms))
        if not signset.is_one_sided(signset.total(found.values())):
            return REAL
    at_ends = (0 if lower.strict else found[0]) | (0 if upper.strict else found[degree])
    return signset.total(found.values()) | at_ends


def _beyond(context: Context, coefficients: list[sp.Expr], bound: Bound) -> Signs:
    """Expand about the bound, in powers of the distance from it."""
    found = NOUGHT
    for k in reversed(range(len(coefficients))):
        context.effort.spend(len(coefficients))
        value = sp.Add(*(c * math.comb(i, k) * bound.value ** (i - k) for i, c in enumerate(coefficients) if i >= k))
        distance = POSITIVE if bound.strict or k == 0 else NONNEGATIVE
        term = signset.product([context.sign(value), distance, NEGATIVE if bound.upper and k % 2 else POSITIVE])
        found = signset.total([found, term])
        if not signset.is_one_sided(found):
            return REAL
    return found


def _of_even(context: Context, top: sp.Expr, coefficients: list[sp.Expr]) -> Signs:
    if all(c == 0 for c in coefficients[1::2]):
        own = context.sign(top) if top.is_Symbol else REAL
        terms = (
            signset.product([context.sign(c), signset.power(own, k) if k else POSITIVE])
            for k, c in enumerate(coefficients)
        )
        return signset.total(terms)
    if len(coefficients) == 3 and signset.is_one_sided(leading := context.sign(coefficients[2])):
        c, b, a = coefficients
        if signset.is_settled(leading) and not (gap := context.sign(4 * a * c - b**2)) & ~NONNEGATIVE:
            return leading | gap & NOUGHT
    return REAL


def _by_roots(coefficients: list[sp.Expr], known: list[Bound]) -> Signs:
    """One generator and rational bounds: look for a root between them."""
    polynomial = flint.fmpq_poly([flint.fmpq(c.p, c.q) for c in coefficients])
    lower, upper = ([b.value for b in known if b.upper == side and b.value.is_Rational] for side in (False, True))
    a, b = max(lower, default=None), min(upper, default=None)
    if sp.Poly(coefficients[::-1], sp.Dummy()).count_roots(a, b):
        return REAL
    point = a if a is not None else b if b is not None else ZERO
    return signset.of_number(polynomial(flint.fmpq(point.p, point.q)))


def _of_exponentials(context: Context, polynomial: sp.Expr) -> Signs:
    """Two terms of opposite signs, each a product of powers, compare as their logarithms do."""
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(polynomial):
        grown = sp.Mul(*(f for f in sp.Mul.make_args(term) if not base_and_exponent(f)[1].is_Rational))
        groups[grown] = groups.get(grown, ZERO) + term / grown
    if len(groups) != 2:
        return REAL
    first, second = sorted((c * grown for grown, c in groups.items()), key=context.negative)
    if not context.negative(second) or not context.positive(first):
        return REAL
    ratio = powers(-first / second)
    if not all(context.positive(base) and context.is_real(exponent) for base, exponent in ratio.items()):
        return attempt(lambda: context.sign(context.normal(sp.log(first) - sp.log(-second)))) or REAL
    moving = {base: exponent for base, exponent in ratio.items() if base != 1}
    if len(moving) == 1:
        ((base, exponent),) = moving.items()
        return signset.product([context.sign(base - 1), context.sign(exponent)])
    return context.sign(sp.Add(*(exponent * context.normal(sp.log(base)) for base, exponent in moving.items())))


def _of_logarithms(context: Context, polynomial: sp.Expr) -> Signs:
    """A sum of whole multiples of logarithms has the sign of a product less one."""
    product = ONE
    for term in sp.Add.make_args(polynomial):
        multiple, stem = term.as_coeff_Mul()
        if not (isinstance(stem, sp.log) and multiple.is_Integer and abs(multiple) <= _DEGREE):
            return REAL
        if not context.positive(stem.args[0]):
            return REAL
        product *= stem.args[0] ** multiple
    return context.sign(product - 1)


def _by_assumptions(context: Context, fraction: Fraction) -> Iterator[Signs]:
    """Divide by an assumed inequality that gave no bound."""
    for assumed in context.facts.unused:
        if set(context.fraction(assumed).generators) <= set(fraction.generators):
            ring = Ring(context, fraction.numerator, assumed)
            quotient, remainder = divmod(ring.fraction(fraction.numerator).top, ring.fraction(assumed).top)
            if not quotient.is_zero():
                multiple = signset.product(
                    [context.sign(ring.expression(quotient)), signs.by_structure(context, assumed)]
                )
                yield signset.total([multiple, context.sign(ring.expression(remainder))])
