"""Integrals that have a value over a whole range, though no antiderivative: those of Euler and of Gauss."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp
from sympy.simplify.fu import TR8

from symdemog.checking.proving import antiderivatives, derivatives, linear
from symdemog.checking.proving.atoms import ONE, OO, ZERO, exposed, is_infinite, powers, symbols
from symdemog.checking.proving.effort import Stuck, attempt, require

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_MOMENTS = 6
_P = sp.Symbol("power#")


def value(context: Context, kernel: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """Of an elementary kernel in the next variable, over a range that is known to have room."""
    inner = context.within(lower, upper, open=True)
    if (lower, upper) == (-OO, OO) and (found := attempt(_of_bell, context, inner, kernel)) is not None:
        return found
    x, line, unit = inner.variable, context.within(ZERO, OO, open=True), context.within(ZERO, ONE, open=True)
    changes = []  # each is a range, the old variable in terms of the new, and the modulus of its slope
    if not is_infinite(lower) and not is_infinite(upper):
        changes += [(unit, a + (b - a) * x, upper - lower) for a, b in ((lower, upper), (upper, lower))]
    elif not is_infinite(lower):
        changes.append((line, lower + x, ONE))
    for node in exposed(sp.exp, kernel):
        if (rate := inner.linear(node.args[0], x)) and upper == OO:
            step = 1 / rate[1] if context.positive(rate[1]) else -1 / rate[1]
            if context.positive(step):
                change = (line, step * sp.log(x)) if lower == -OO else (unit, lower - step * sp.log(x))
                changes.append((*change, step / x))
    for place, old, slope in changes[:3]:
        try:
            terms = linear.vector(place, place.evaluate(kernel, {x: place.normal(old)}) * slope)
            return context.tidy(sp.Add(*(c * _of_euler(context, place, each) for each, c in terms.items())))
        except Stuck:
            continue
    raise Stuck


def _of_euler(context: Context, inner: Context, kernel: sp.Expr) -> sp.Expr:
    """x**(p - 1)*log(x)**k, times exp(-c*x**q) or (1 + c*x**q)**e on all positive x, or (1 - x**q)**e up to 1."""
    x, factors = inner.variable, powers(kernel)
    p, k = factors.pop(x, ZERO) + 1, factors.pop(sp.log(x), ZERO)
    scale = ONE
    for base in [base for base, e in factors.items() if e.is_Integer and -base in factors]:
        if -base in factors:
            scale *= sp.S.NegativeOne ** factors[base]
            factors[-base] += factors.pop(base)
    require(k.is_Integer and 0 <= k <= _MOMENTS and x not in symbols(p) and len(factors) in (1, 2))
    if len(factors) == 2:
        (first, e), (second, other) = factors.items()
        require(e == other and (e.is_Integer or (inner.positive(first) and inner.positive(second))))
        factors = {first * second: e}
    ((base, e),) = factors.items()
    terms = linear.vector(inner, e if base is sp.E else base)
    start = terms.pop(ONE, ZERO)
    require(len(terms) == 1)
    ((stem, c),) = terms.items()
    q = powers(stem).get(x, ZERO)
    require(len(powers(stem)) == 1 and x not in symbols(q) and context.nonzero(q) and context.positive(p / q))
    s, far = _P / q, inner.span.upper == OO
    if base is sp.E:
        require(far and start == 0 and context.negative(c))
        found = sp.gamma(s) * (-c) ** -s
    else:
        require(x not in symbols(e) and (context.positive(start) or (e.is_Integer and context.nonzero(start))))
        if far:
            require(context.positive(c / start) and context.positive(-e - p / q))
            found = start**e * (c / start) ** -s * sp.gamma(s) * sp.gamma(-e - s) / sp.gamma(-e)
        else:
            require(context.is_zero(start + c) and context.positive(e + 1) and context.positive(q))
            found = start**e * sp.gamma(s) * sp.gamma(e + 1) / sp.gamma(s + e + 1)
    require(context.positive(q) or context.negative(q))
    for _ in range(k):
        found = derivatives.formal(found, _P)
    return context.evaluate(scale * found / (q if context.positive(q) else -q), {_P: context.tidy(p)})


def _of_bell(context: Context, inner: Context, kernel: sp.Expr) -> sp.Expr:
    """x**k*exp(a*x**2 + b*x) times sines and cosines, which are the parts of the same with a complex b."""
    x, factors = inner.variable, powers(kernel)
    k, exponent = factors.pop(x, ZERO), inner.polynomial(factors.pop(sp.E, ZERO), x) or []
    require(k.is_Integer and 0 <= k <= _MOMENTS and len(exponent) == 3 and context.negative(exponent[2]))
    require(all(x in symbols(base) and antiderivatives.is_wave(inner, base, n) for base, n in factors.items()))
    require(sum(factors.values()) <= _MOMENTS)
    (c, b, a), total = exponent, ZERO
    moment = sp.sqrt(sp.pi / -a) * sp.exp(c - _P**2 / (4 * a))
    for _ in range(k):
        moment = derivatives.formal(moment, _P)
    for term in sp.Add.make_args(sp.expand(TR8(sp.Mul(*(base**n for base, n in factors.items()))))):
        scale, wave = term.as_independent(x, as_Add=False)
        require(wave == 1 or isinstance(wave, sp.sin | sp.cos))
        line = (ZERO, ZERO) if wave == 1 else inner.linear(wave.args[0], x)
        if line is None or line[0] != 0:
            raise Stuck
        up, down = (context.evaluate(moment, {_P: b + side * sp.I * line[1]}) for side in (1, -1))
        total += scale * ((up - down) / (2 * sp.I) if isinstance(wave, sp.sin) else (up + down) / 2)
    return context.tidy(total)
