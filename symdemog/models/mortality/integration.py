"""Integrals of schedules over age, by a few rules that each state what they take for granted."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import sympy as sp

from symdemog.language.nodes import Integral, Local
from symdemog.language.traversal import rewrite, substitute
from symdemog.models.mortality import shapes
from symdemog.models.mortality.schedules import AGE, at, varies
from symdemog.models.mortality.shapes import Span
from symdemog.models.mortality.working import AgeWorking

_HOLDS = "the closed form of the integral holds"
_HIGHEST_DEGREE = 8


def integrate(work: AgeWorking, schedule: sp.Expr, low: Any, high: Any, within: Span) -> sp.Expr:
    """From low to high, which lie `within` the ages where the schedule applies. What no rule fits stays an integral."""
    low, high = sp.S(low), sp.S(high)
    if low == high:
        return sp.S.Zero
    total, rest = sp.S.Zero, sp.S.Zero
    for shape, scale in shapes.terms(schedule).items():
        found = (rule(work, shape, low, high, within) for rule in (() if high is sp.oo else _RULES))
        closed = next((value for value in found if value is not None), None)
        if closed is None:
            rest += scale * shape
        else:
            total += scale * closed
    return total + work.integral(lambda t: at(rest, t), low, high)


def written_out(work: AgeWorking, schedule: sp.Expr, within: Span) -> sp.Expr:
    """With closed forms for the integrals from birth that a schedule holds, as one of frailty does."""

    def rule(node: Any) -> Any:
        if isinstance(node, Integral) and node.lower == 0 and node.upper in (0, AGE) and not varies(node.body):
            if not any(isinstance(symbol, Local) for symbol in node.body.free_symbols - {node.variable}):
                return integrate(work, substitute(node.body, {node.variable: AGE}), 0, node.upper, within)
        return None

    return rewrite(schedule, rule)


def _constant(work: AgeWorking, shape: sp.Expr, low: sp.Expr, high: sp.Expr, within: Span) -> sp.Expr | None:
    return high - low if shape == 1 else None


def _exponential(work: AgeWorking, shape: sp.Expr, low: sp.Expr, high: sp.Expr, within: Span) -> sp.Expr | None:
    """A polynomial times an exponential, by parts."""
    factors = sp.Mul.make_args(shape)
    growth = sp.Mul(*(factor for factor in factors if shapes.exponential_rate(factor) is not None))
    polynomial = _polynomial(sp.Mul(*(factor for factor in factors if shapes.exponential_rate(factor) is None)))
    rate = shapes.exponential_rate(growth)
    if growth == 1 or rate is None or polynomial is None:
        return None
    bases = [(0, "<", factor.base) for factor in sp.Mul.make_args(growth) if factor.is_Pow]
    if not work.provided(_HOLDS, (0, "!=", rate), *bases):
        return None
    orders = range(polynomial.degree() + 1)
    primitive = growth * sp.Add(*(polynomial.diff((AGE, k)).as_expr() / (-rate) ** k for k in orders))
    ends = at(primitive, high), at(primitive, low)
    return (ends[1] - ends[0]) / -rate if rate.could_extract_minus_sign() else (ends[0] - ends[1]) / rate


def _polynomial(shape: sp.Expr) -> sp.Poly | None:
    degree = 0
    for factor in sp.Mul.make_args(shape):
        found = shapes.power(factor) if varies(factor) else (0, 0, sp.S.Zero)
        if found is None or not (found[2].is_Integer and found[2] >= 0):
            return None
        degree += found[2]
    return sp.Poly(shape, AGE, domain="EX") if degree <= _HIGHEST_DEGREE else None


def _power(work: AgeWorking, shape: sp.Expr, low: sp.Expr, high: sp.Expr, within: Span) -> sp.Expr | None:
    found = shapes.power(shape)
    if found is None or found[2] == -1:
        return None
    p, q, k = found
    base = p + q * AGE
    if k.is_Integer and k > 0:
        fits = work.provided(_HOLDS, (0, "!=", q))
    elif at(base, low) == 0:
        fits = work.provided(_HOLDS, (0, "<", q), (0, "<", k + 1))
    else:
        provisos = (0, "<", at(base, within[0])), (0, "!=", q), (0, "!=", k + 1)
        fits = work.provided_not_negative(base, within, _HOLDS, *provisos)
    start = 0 if at(base, low) == 0 else at(base, low) ** (k + 1)
    return (at(base, high) ** (k + 1) - start) / (q * (k + 1)) if fits else None


def _product(work: AgeWorking, shape: sp.Expr, low: sp.Expr, high: sp.Expr, within: Span) -> sp.Expr | None:
    """Of linear factors."""
    polynomial = _polynomial(shape)
    if polynomial is None:
        return None
    primitive = polynomial.integrate().as_expr()
    return at(primitive, high) - at(primitive, low)


def _logarithm(work: AgeWorking, shape: sp.Expr, low: sp.Expr, high: sp.Expr, within: Span) -> sp.Expr | None:
    """A multiple of u'/u: hyperbolic and logistic hazards, and gamma frailty over any baseline."""
    for u in (factor.base for factor in sp.Mul.make_args(shape) if factor.is_Pow and factor.exp == -1):
        change = shapes.slope(u)
        above, wanted = shapes.terms(shape * u), shapes.terms(change) if change is not None else {}
        ratios = {sp.cancel(wanted[part] / above[part]) for part in above} if above.keys() == wanted.keys() else set()
        if len(ratios) != 1:
            continue
        ratio, start = ratios.pop(), written_out(work, at(u, low), within)
        if work.provided_not_negative(u, within, _HOLDS, (0, "<", start), (0, "!=", ratio)):
            return sp.log(written_out(work, at(u, high), within) / start) / ratio
    return None


def _bell(work: AgeWorking, shape: sp.Expr, low: sp.Expr, high: sp.Expr, within: Span) -> sp.Expr | None:
    """exp(-c (p + q x)**2), as for an accident hump or a normal curve of fertility."""
    if not isinstance(shape, sp.exp):
        return None
    scale, square = shapes.factored(-shape.args[0])
    found = shapes.power(square)
    if found is None or found[2] != 2 or not work.provided(_HOLDS, (0, "<", scale), (0, "!=", found[1])):
        return None
    area = sp.erf(sp.sqrt(scale) * square.base, evaluate=False)
    return sp.sqrt(sp.pi) * (at(area, high) - at(area, low)) / (2 * sp.sqrt(scale) * found[1])


def _wave(work: AgeWorking, shape: sp.Expr, low: sp.Expr, high: sp.Expr, within: Span) -> sp.Expr | None:
    """A seasonal term."""
    line = shapes.linear(shape.args[0]) if isinstance(shape, sp.sin | sp.cos) else None
    if line is None or not work.provided(_HOLDS, (0, "!=", line[1])):
        return None
    primitive = sp.sin(*shape.args) if isinstance(shape, sp.cos) else -sp.cos(*shape.args)
    return (at(primitive, high) - at(primitive, low)) / line[1]


def _pieces(work: AgeWorking, shape: sp.Expr, low: sp.Expr, high: sp.Expr, within: Span) -> sp.Expr | None:
    """Pieces in order of age, each of which holds below some age."""
    if not isinstance(shape, sp.Piecewise) or shape.args[-1].cond is not sp.true:
        return None
    tests = [test for _, test in shape.args[:-1]]
    if not all(isinstance(t, sp.Lt | sp.Le | sp.Gt | sp.Ge) and t.lts == AGE and not varies(t.gts) for t in tests):
        return None
    starts = [low, *(test.gts for test in tests)]
    if not work.provided("the pieces are in order of age", *((a, "<=", b) for a, b in pairwise(starts))):
        return None
    total = sp.S.Zero
    for (value, _), start, end in zip(shape.args, starts, [*starts[1:], sp.oo], strict=True):
        reached = sp.Min(high if start == low else sp.Max(high, start), end)
        total += integrate(work, value, start, reached, (start, within[1] if end is sp.oo else end))
    return total


_RULES: tuple[Callable[..., sp.Expr | None], ...] = (
    _constant,
    _exponential,
    _power,
    _product,
    _logarithm,
    _bell,
    _wave,
    _pieces,
)
