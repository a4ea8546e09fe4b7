"""Eigenvalues, projectors, powers and exponentials of matrices, through the characteristic polynomial."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from itertools import chain
from operator import or_
from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import balls, elementary, matrix_algebra, pieces, roots, signset
from symdemog.checking.proving.atoms import (
    ONE,
    OO,
    ZERO,
    Flow,
    LargestRoot,
    Margin,
    RankedRoot,
    Transient,
    Weight,
    bind,
    is_constant,
    offset,
    symbols,
)
from symdemog.checking.proving.effort import Stuck, Undecided, attempt, require
from symdemog.checking.proving.facts import Bound
from symdemog.checking.proving.matrix_algebra import Rows
from symdemog.checking.proving.signset import REAL, Signs

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

Coefficients = list[sp.Expr]  # of a monic polynomial, from the constant up, without the leading 1
_STEPS = 40


def _polynomial(coefficients: Coefficients, z: sp.Expr) -> sp.Expr:
    return sp.Add(*(c * z**k for k, c in enumerate([*coefficients, ONE])))


def _factors(context: Context, coefficients: Coefficients) -> list[tuple[Coefficients, int]]:
    inner = context.within()
    z, found = inner.variable, []
    for factor, k in inner.fraction(_polynomial(coefficients, z)).factors[1]:
        if z in symbols(factor):
            *lower, top = inner.polynomial(factor, z) or []
            found.append(([context.tidy(c / top) for c in lower], k))
    return found


def _in_radicals(context: Context, coefficients: Coefficients) -> list[sp.Expr]:
    """All the roots, with repeats side by side."""
    found = []
    for factor, k in _factors(context, coefficients):
        require(len(factor) <= 2)
        if len(factor) == 1:
            found += [-factor[0]] * k
        else:
            root = context.normal(sp.sqrt(context.tidy(factor[1] ** 2 - 4 * factor[0])))
            found += [context.tidy((side * root - factor[1]) / 2) for side in (1, -1) for _ in range(k)]
    return found


def _characteristic(context: Context, rows: Rows) -> Coefficients:
    coefficients = matrix_algebra.characteristic(context, rows)[:-1]
    owner = context.plain.owner(sp.Tuple(*coefficients))
    if owner.depth == context.owner(sp.Tuple(*chain(*rows))).depth:
        owner.memo.setdefault(("matrix", *coefficients), rows)
    return coefficients


def eigenvalue(context: Context, rows: Rows, rank: int) -> sp.Expr:
    context = context.plain
    require(1 <= rank <= len(rows))
    key = ("eigenvalue", tuple(map(tuple, rows)), rank)
    if key not in context.memo:
        context.memo[key] = _eigenvalue(context, rows, rank)
        if isinstance(context.memo[key], LargestRoot):
            _slope(context, rows, rank)
    return context.memo[key]


def notice_pencil(inner: Context, rows: Rows) -> None:
    """The largest root of det(z*I - A) is the Perron root of A, so what is known of that may be needed."""
    z = inner.variable
    line = inner.linear(rows[0][0], z) if inner.parent and z in symbols(rows[0][0]) else None
    if inner.parent and line and abs(line[1]) == 1:
        matrix = [[inner.tidy(z * int(i == j) - line[1] * c) for j, c in enumerate(row)] for i, row in enumerate(rows)]
        if z not in symbols(sp.Tuple(*chain(*matrix))) and all(map(inner.nonnegative, chain(*matrix))):
            attempt(eigenvalue, inner.parent, matrix, 1)


def _eigenvalue(context: Context, rows: Rows, rank: int) -> sp.Expr:
    coefficients = _characteristic(context, rows)
    context.record.note("eigenvalues", "Take each eigenvalue as a root of the characteristic polynomial")
    if rank == 1 and all(map(context.nonnegative, chain(*rows))):
        if (found := attempt(_perron, context, rows, coefficients)) is not None:
            return found
    if (found := attempt(_ranked, context, coefficients, rank)) is not None:
        return found
    z = context.within().variable
    return bind(RankedRoot, _polynomial(coefficients, z), z, rank)


def _perron(context: Context, rows: Rows, coefficients: Coefficients) -> sp.Expr:
    """The first eigenvalue of a matrix with no negative entry is its largest real one."""
    whole = context.within(open=True)
    polynomial = _polynomial(coefficients, whole.variable)
    for inner in (context.within(ZERO, OO, open=True), whole):
        if (found := attempt(roots.of_polynomial, inner, polynomial)) is not None:
            break
    else:
        found = bind(LargestRoot, roots.monic(whole, polynomial), whole.variable, -OO, OO)
    if isinstance(found, LargestRoot) and context.owner(found) is context.owner(sp.Tuple(*chain(*rows))):
        strict = _is_irreducible(context, rows)
        below = dict.fromkeys([*(rows[i][i] for i in range(len(rows))), ZERO])
        context.owner(found).memo["perron", found] = [Bound(value, False, strict) for value in below]
        for question in ("structure", "sign", "bounds"):
            context.owner(found).memo.pop((question, found), None)
    return found


def perron_side(context: Context, root: LargestRoot, value: sp.Expr) -> Signs:
    """The Perron root lies between the least and the greatest column sum, and so too for rows."""
    rows, found = _rows(context, (root.coefficients or [])[:-1]), REAL
    require(root.args[3] == OO)
    for lines in (rows, list(zip(*rows, strict=True))):
        gaps = [context.sign(sp.Add(*line) - value) for line in lines]
        if signset.is_one_sided(total := signset.total(gaps)):
            found &= total if _is_irreducible(context, rows) else total | reduce(or_, gaps)
    return found


def modulus_bounds(context: Context, root: RankedRoot) -> list[Bound]:
    rows = _rows(context, (root.coefficients or [])[:-1])
    return [Bound(eigenvalue(context, rows, 1), True, int(root.args[2]) > 1 and _is_primitive(context, rows))]


def _is_irreducible(context: Context, rows: Rows) -> bool:
    links = {(i, j) for i, row in enumerate(rows) for j, cell in enumerate(row) if context.positive(cell)}
    for edges in (links, {(j, i) for i, j in links}):
        reached = {0}
        for _ in rows:
            reached |= {j for i, j in edges if i in reached}
        if len(reached) < len(rows):
            return False
    return len(rows) > 1


def _ranked(context: Context, coefficients: Coefficients, rank: int) -> sp.Expr:
    left = _in_radicals(context, coefficients)

    def precedes(first: sp.Expr, second: sp.Expr) -> bool:
        (a, b), (c, d) = pieces.parts(context, first), pieces.parts(context, second)
        gaps = [a**2 + b**2 - c**2 - d**2, a - c, b - d]
        for gap in gaps:
            if context.positive(gap):
                return True
            if not context.nonnegative(gap):
                return False
        return True

    for _ in range(rank):
        best = next((a for a in left if all(a == b or precedes(a, b) for b in left)), None)
        if best is None:
            raise Stuck
        left.remove(best)
    return best


def _combine(context: Context, weights: list[sp.Expr], matrices: list[Rows]) -> Rows:
    return matrix_algebra.add(
        context, *(matrix_algebra.scale(context, *pair) for pair in zip(weights, matrices, strict=True))
    )


def _is_perron(context: Context, rows: Rows, rank: int) -> bool:
    return rank == 1 and all(map(context.nonnegative, chain(*rows))) and _is_irreducible(context, rows)


def _slope(context: Context, rows: Rows, rank: int) -> sp.Expr:
    """Of the characteristic polynomial at an eigenvalue."""
    value, coefficients = eigenvalue(context, rows, rank), matrix_algebra.characteristic(context, rows)
    slope = sp.Add(*(k * c * value ** (k - 1) for k, c in enumerate(coefficients) if k))
    if _is_perron(context, rows, rank):
        context.plain.owner(sp.Tuple(*chain(*rows))).learn_positive(slope)
    return slope


def projector(context: Context, rows: Rows, rank: sp.Expr) -> Rows:
    require(rank.is_Integer)
    value, slope = eigenvalue(context, rows, int(rank)), _slope(context, rows, int(rank))
    elementary.divisor(context, slope)
    adjugate = _combine(context, [value**k for k in range(len(rows))], matrix_algebra.resolvent(context, rows)[1])
    if _is_perron(context, rows, int(rank)) and not is_constant(value):
        owner = context.plain.owner(sp.Tuple(*chain(*rows)))
        for cell in chain(*adjugate):
            owner.learn_positive(cell)
    context.record.note("eigenvalues", "Write each eigenprojector as adj(λI - A) over the slope of det(λI - A)")
    return matrix_algebra.scale(context, 1 / slope, adjugate)


def _powers(context: Context, rows: Rows) -> list[Rows]:
    found = [matrix_algebra.identity(len(rows))]
    while len(found) < len(rows):
        found.append(matrix_algebra.multiply(context, found[-1], rows))
    return found


def power(context: Context, rows: Rows, exponent: sp.Expr) -> Rows:
    if exponent.is_Integer:
        return matrix_algebra.whole_power(context, rows, int(exponent))
    require(context.is_integer(exponent))
    if matrix_algebra.is_diagonal(rows):
        return matrix_algebra.diagonal_power(context, rows, exponent)
    context.record.note(
        "Cayley-Hamilton", "Write each power of a matrix in its first powers, by the Cayley-Hamilton theorem"
    )
    return _combine(context, weights(context, _characteristic(context, rows), exponent), _powers(context, rows))


def weights(context: Context, coefficients: Coefficients, exponent: sp.Expr) -> list[sp.Expr]:
    """The coefficients of z**exponent modulo the polynomial."""
    require(context.is_integer(exponent))
    forward = context.nonnegative(exponent)
    if not forward:
        if context.is_zero(coefficients[0]):
            raise Undecided(exponent)
        elementary.divisor(context, coefficients[0], certain=context.negative(exponent))
    stem, steps = offset(exponent)
    if context.owner(exponent).span.tending == OO and (
        found := attempt(_in_the_long_run, context, coefficients, exponent)
    ):
        return found
    if stem != 0 and context.setting.closed:
        if (found := attempt(_interpolated, context, coefficients, _power_slopes(context, exponent))) is not None:
            return found
    context.record.deferred |= stem != 0
    # Stepping forward needs no inverse, so the start is the least exponent that is known not to be negative.
    starts = (k for k in range(-3, steps + 1) if k <= 3 and context.nonnegative(stem + k))
    start = 0 if stem == 0 else next(starts, steps if forward else 0)
    require(abs(steps - start) <= (5000 if stem == 0 else _STEPS))
    found = [
        Weight(k, stem + start, *coefficients) if stem != 0 else sp.S(int(k == 0)) for k in range(len(coefficients))
    ]
    for _ in range(start, steps):
        found = [context.tidy(low - found[-1] * c) for low, c in zip([ZERO, *found[:-1]], coefficients, strict=True)]
    for _ in range(steps, start):
        top = -found[0] / coefficients[0]
        found = [*(context.tidy(w + top * c) for w, c in zip(found[1:], coefficients[1:], strict=True)), top]
    return found


def _rows(context: Context, coefficients: Coefficients) -> Rows:
    """A matrix with this characteristic polynomial and no negative entry."""
    context = context.plain.owner(sp.Tuple(*coefficients))
    rows = context.memo.get(("matrix", *coefficients), [])
    require(rows and all(map(context.nonnegative, chain(*rows))))
    return rows


def _in_the_long_run(context: Context, coefficients: Coefficients, exponent: sp.Expr) -> list[sp.Expr]:
    """The Perron root of a primitive matrix is simple, and larger in modulus than every other eigenvalue."""
    owner = context.plain.owner(sp.Tuple(*coefficients))
    rows = _rows(owner, coefficients)
    require(_is_primitive(owner, rows) and not context.setting.closed)
    root = eigenvalue(owner, rows, 1)
    quotient = [ONE]
    for c in reversed(coefficients[1:]):
        quotient.insert(0, c + root * quotient[0])
    slope = _slope(owner, rows, 1)
    context.record.deferred = True
    context.record.note("Perron-Frobenius", "The matrix is primitive, so its dominant eigenvalue rules its high powers")
    scale = context.normal(root**exponent)
    return [scale * (q / slope + Transient(k, exponent, *coefficients)) for k, q in enumerate(quotient)]


def _is_primitive(context: Context, rows: Rows) -> bool:
    """By Wielandt's bound on the first power that is positive."""
    links = {(i, j) for i, row in enumerate(rows) for j, cell in enumerate(row) if context.positive(cell)}
    for _ in range(2 * len(rows).bit_length()):
        context.effort.spend(len(links) ** 2 // 100)
        links = {(i, k) for i, j in links for middle, k in links if middle == j}
    return len(links) == len(rows) ** 2


def _power_slopes(context: Context, exponent: sp.Expr) -> Callable[[sp.Expr, int], sp.Expr]:
    def slope(z: sp.Expr, k: int) -> sp.Expr:
        if z == 0 and not context.positive(exponent - k):
            context.record.doubts.setdefault(context.tidy(exponent - k))
            raise Stuck
        falling = sp.Mul(*(exponent - i for i in range(k))) / sp.factorial(k)
        return ZERO if z == 0 else falling * context.normal(z**exponent) * context.reciprocal(z**k)

    return slope


def _interpolated(
    context: Context, coefficients: Coefficients, taylor: Callable[[sp.Expr, int], sp.Expr]
) -> list[sp.Expr]:
    """The polynomial that agrees with a function at the roots, by Newton's divided differences."""
    points = _in_radicals(context, coefficients)
    table = [taylor(z, 0) for z in points]
    newton = [table[0]]
    for k in range(1, len(points)):
        table = [
            taylor(a, k) if a == b else (table[i + 1] - table[i]) * context.reciprocal(context.tidy(b - a))
            for i, (a, b) in enumerate(zip(points, points[k:], strict=False))
        ]
        newton.append(table[0])
    found: list[sp.Expr] = []
    for z, c in zip(reversed(points), reversed(newton), strict=True):
        found = [low - z * high for low, high in zip([c, *found], [*found, ZERO], strict=True)]
    context.record.note("eigenvalues", "Write functions of a matrix by their values at its eigenvalues")
    return list(map(context.tidy, found))


def exponential(context: Context, rows: Rows) -> Rows:
    found = flows(context, _characteristic(context, rows))
    if isinstance(found[0], Flow):  # exp((s + t)*M) = exp(s*M)*exp(t*M)
        factors = [[f for f, k in context.fraction(cell).factors[1] if k > 0] for cell in chain(*rows) if cell != 0]
        if common := next((f for f in factors[0] if f.is_Add and all(f in each for each in factors)), None):
            parts = ([[context.tidy(cell * term / common) for cell in row] for row in rows] for term in common.args)
            return matrix_algebra.multiply(context, *(exponential(context, part) for part in parts))
    return _combine(context, found, _powers(context, rows))


def flows(context: Context, coefficients: Coefficients) -> list[sp.Expr]:
    """The coefficients of exp(z) modulo the polynomial."""
    found = attempt(_interpolated, context, coefficients, lambda z, k: context.normal(sp.exp(z)) / sp.factorial(k))
    return found or [Flow(k, *coefficients) for k in range(len(coefficients))]


def radius(context: Context, coefficients: Coefficients) -> sp.Expr:
    """A positive bound on the moduli of the roots."""
    context = context.plain
    z = context.within().variable
    first = bind(RankedRoot, _polynomial(coefficients, z), z, 1)
    if is_constant(first):
        return balls.enclosure(context, sp.Abs(first, evaluate=False))[1] + sp.Rational(1, 2**30)
    rows = _rows(context, coefficients)
    # The spectral radius of such a matrix is below 1 exactly if the leading minors of I - A are positive.
    gap = matrix_algebra.add(context, matrix_algebra.identity(len(rows)), matrix_algebra.scale(context, -ONE, rows))
    minors = (matrix_algebra.determinant(context, [row[:k] for row in gap[:k]]) for k in range(1, len(rows) + 1))
    require(all(map(context.positive, minors)))
    context.record.note("convergence", "The spectral radius is below 1, since the leading minors of I - A are positive")
    return sp.exp(-Margin(*coefficients))
