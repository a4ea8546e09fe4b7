"""Sums in which the ratio of one term to the last is a rational function of the index."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import derivatives, linear
from symdemog.checking.proving.atoms import HALF, ONE, OO, ZERO, is_infinite, powers, symbols
from symdemog.checking.proving.effort import Stuck, attempt, require

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context
    from symdemog.checking.proving.ranges import Run

Parameters = list[sp.Expr]
_DEGREE = 4


def _ratio(run: Run, kernel: sp.Expr) -> sp.Expr:
    """Of the next term to this one, for every term but the last."""
    require(not is_infinite(run.lower))
    inner = run.over(run.lower, run.upper - 1).inner
    return inner.tidy(inner.at(kernel, inner.variable, inner.variable + 1) / kernel)


def _parameters(inner: Context, ratio: sp.Expr) -> tuple[Parameters, Parameters, sp.Expr]:
    """a, b and z, where the ratio is z*(j + a1)*.../((j + b1)*...)."""
    z, factors = inner.fraction(ratio).factors
    found: tuple[Parameters, Parameters] = ([], [])
    for factor, k in factors:
        if inner.variable not in symbols(factor):
            z *= factor**k
        elif (line := inner.linear(factor, inner.variable)) and inner.nonzero(line[1]):
            z *= line[1] ** k
            found[k < 0].extend([inner.tidy(line[0] / line[1])] * abs(k))
        else:
            raise Stuck
    return *found, z


def antidifference(run: Run, kernel: sp.Expr) -> sp.Expr:
    """A low polynomial times the kernel and the ratio's denominator, as in Gosper's algorithm. It is then checked."""
    inner, j = run.inner, run.inner.variable
    degree = powers(kernel).get(j, ZERO)
    degree = degree if degree.is_Integer and degree > 0 else ZERO
    core = kernel / j**degree
    ratio = _ratio(run, core)
    above, below, z = _parameters(inner, ratio)
    rising, falling = z * sp.Mul(*(j + a for a in above)), sp.Mul(*(j + b - 1 for b in below))
    marker = sp.Symbol("kernel#")
    rows = [(j**k, linear.vector(inner, rising * (j + 1) ** k - falling * j**k)) for k in range(degree + 2)]
    for combination in linear.dependencies(inner, [*rows, (marker, {j**degree: ONE})]):
        if combination.has(marker):
            found = inner.admit((marker - combination) * falling * core)
            require(inner.plain.is_zero(inner.plain.at(found, j, j + 1) - inner.plain.at(found, j, j) - kernel))
            return found
    raise Stuck


def all_but_last(run: Run, kernel: sp.Expr) -> sp.Expr:
    """For binomial coefficients, whose antidifference has no plain form one step beyond the range."""
    require(run.is_finite and kernel.has(sp.gamma) and run.context.positive(run.count))
    found = antidifference(run.over(run.lower, run.upper - 1), kernel)
    context, j = run.context.plain, run.inner.variable
    value = context.tidy(context.at(found + kernel, j, run.upper) - context.at(found, j, run.lower))
    context.record.note(
        "telescoping", "Write each term as a difference, so that the sum telescopes", run.atom(kernel), value
    )
    return value


def total(run: Run, kernel: sp.Expr) -> sp.Expr:
    """The exponential, binomial and logarithmic series and their kin, perhaps weighted by a power of the index."""
    context, j = run.context, run.inner.variable
    require(run.upper == OO or (run.is_finite and context.positive(run.count)))
    degree = powers(kernel).get(j, ZERO)
    for weight in dict.fromkeys([degree, ZERO] if degree.is_Integer and 0 < degree <= _DEGREE else [ZERO]):
        if (found := attempt(_weighted, run, kernel / j**weight, weight)) is not None:
            reason = "Sum the series by the binomial theorem or by the series of exp, log, sin or cos"
            context.record.note("known series", reason, run.atom(kernel), found)
            return found
    raise Stuck


def _weighted(run: Run, core: sp.Expr, weight: sp.Expr) -> sp.Expr:
    context = run.context
    above, below, z = _parameters(run.inner, _ratio(run, core))
    above, below = ([context.tidy(p + run.lower) for p in group] for group in (above, below))
    require(all(map(context.positive, below)) or run.is_finite)
    last = context.tidy(1 - run.count) if run.is_finite else None
    # The series may start a few terms before the sum does, as that of exp does for 1/j! from j = 1.
    for skipped in range(_DEGREE):
        a, b = [p - skipped for p in above], [p - skipped for p in below]
        if ONE in b:
            b.remove(ONE)
        else:
            a.append(ONE)
        if not all(map(context.positive, b)) or (last is not None and last - skipped not in a):
            continue
        if (whole := attempt(_series, context, a, b, z, weight, run.lower - skipped, last is not None)) is None:
            continue
        term, head = ONE, ZERO
        for k in range(skipped):
            head += term * (run.lower - skipped + k) ** weight
            term *= z * sp.Mul(*(p + k for p in a)) / sp.Mul(*(p + k for p in b)) / (k + 1)
        return context.tidy((whole - head) * context.reciprocal(term) * run.at(core, run.lower))
    raise Stuck


def _series(
    context: Context, a: Parameters, b: Parameters, z: sp.Expr, weight: sp.Expr, start: sp.Expr, ends: bool
) -> sp.Expr:
    """The hypergeometric series at z, with its term k multiplied by (start + k)**weight."""
    y = context.within().variable
    if (len(a), len(b)) == (2, 1) and ends and z == 1 and weight == 0:  # Chu and Vandermonde
        value = sp.gamma(b[0]) * sp.gamma(b[0] - a[0] - a[1]) / (sp.gamma(b[0] - a[0]) * sp.gamma(b[0] - a[1]))
        require(all(context.positive(b[0] - p) for p in (*a, sp.Add(*a))))
        return context.normal(value)
    if len(a) > len(b) and not ends:
        for gap in (1 - z, 1 + z):
            require(context.positive(gap))
    if not a and not b:
        value = sp.exp(y)
    elif len(a) == 1 and not b:
        value = (1 - y) ** -a[0]
    elif not a and b in ([HALF], [3 * HALF]):
        rising = context.nonnegative(z)
        require(rising or context.nonpositive(z))
        x = 2 * sp.sqrt(y if rising else -y)
        even, odd = ((sp.exp(x) + sp.exp(-x)) / 2, (sp.exp(x) - sp.exp(-x)) / 2) if rising else (sp.cos(x), sp.sin(x))
        value = even if b == [HALF] else odd / x
    elif (a, b) == ([1, 1], [2]):
        value = -sp.log(1 - y) / y
    else:
        raise Stuck
    for _ in range(weight):
        value = start * value + y * derivatives.formal(value, y)
    found = context.plain.evaluate(value, {y: context.tidy(z)})
    context.reciprocal(context.fraction(found).denominator)
    return found
