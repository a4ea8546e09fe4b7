"""Sums, products, tables and limits, finite and infinite."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from flint import acb, arb, ctx, fmpq

from symdemog.compiling.precise import numbers
from symdemog.compiling.precise.functions import FUNCTIONS
from symdemog.compiling.precise.numbers import NAN, Number, ball, epsilon, fail, is_infinite, magnitude, tame, widen
from symdemog.errors import LimitError

Body = Callable[[Number], Any]
_MOST_TERMS = 10**7
_PLAIN_TERMS = 4096  # of a series, before it is extrapolated
_DIVERGES = "an infinite sum or product diverges, or converges too slowly to be evaluated"


def _indices(lower: Number, upper: Number) -> list[fmpq] | None:
    first, last = numbers.whole(lower), numbers.whole(upper)
    if first is None or last is None:
        if lower > upper and (is_infinite(lower) or is_infinite(upper)):
            return []
        fail("the limits of a sum or product must be whole numbers")
        return None
    if last - first > _MOST_TERMS:
        raise LimitError(f"a sum or product may have at most {_MOST_TERMS:,} terms")
    return list(map(fmpq, range(first, last + 1)))


def _is_endless(lower: Number, upper: Number) -> bool:
    return (is_infinite(lower) or is_infinite(upper)) and lower < upper


def sum_(body: Body, lower: Number, upper: Number, direct: bool) -> Number:
    """`direct` says that any term can be had without those before it."""
    if _is_endless(lower, upper):
        if not is_infinite(lower):
            return _series(lambda k: body(lower + k), direct) if _indices(lower, lower) else NAN
        middle = fmpq(0) if is_infinite(upper) else upper
        return sum_(lambda k: body(-k), -middle, -lower, direct) + sum_(body, middle + 1, upper, direct)
    indices, total = _indices(lower, upper), fmpq(0)
    for index in indices or ():
        total = tame(total + body(index))
    return NAN if indices is None else total


def product(body: Body, lower: Number, upper: Number, direct: bool) -> Number:
    if _is_endless(lower, upper):
        zeros = []

        def logarithm(index: Number) -> Number:
            factor = body(index)
            if factor == 0:
                zeros.append(index)
            return fmpq(0) if zeros else FUNCTIONS["log"](factor)

        total = sum_(logarithm, lower, upper, direct)
        return fmpq(0) if zeros else FUNCTIONS["exp"](total)
    indices, result = _indices(lower, upper), fmpq(1)
    for index in indices or ():
        result = tame(result * body(index))
    return NAN if indices is None else result


def table(body: Body, lower: Number, upper: Number) -> list[Any]:
    return [body(index) for index in _indices(lower, upper) or ()]


def all_(body: Body, lower: Number, upper: Number) -> bool:
    """An endless range is followed for its first terms."""
    if is_infinite(lower):
        lower = (0 if is_infinite(upper) else upper) - fmpq(200)
    return all(table(body, lower, lower + 400 if is_infinite(upper) else upper))


def _series(term: Callable[[int], Number], direct: bool) -> Number:
    """Terms are added in blocks that double, until one block is negligible and later terms stay so."""
    terms: list[Number] = []
    total, size = arb(0), arb(0)
    while len(terms) < _PLAIN_TERMS * (1 + ctx.prec // 256):
        block = [ball(term(k)) for k in range(len(terms), max(128, 2 * len(terms)))]
        terms += block
        total, size = total + sum(block), size + sum(map(magnitude, block))
        if not total.is_finite():
            return NAN
        if size > 0 and sum(value.abs_lower() for value in block) <= epsilon(16) * size:
            later = [len(terms) * k + k // 2 for k in ((2, 7, 32, 2**8, 2**14, 2**30) if direct else (2, 7))]
            if not any(abs(ball(term(k))) > epsilon(16) * size for k in later):
                return widen(total, epsilon(16) * size)
    if size == 0 and (not direct or term(2**32) == 0):
        return fmpq(0)
    # The terms must fall faster than 1/k, or fall and alternate.
    far = 2**32 if direct else len(terms) // 2
    before, after = (abs(ball(term(k))) for k in (far, 2 * far))
    alternating = not isinstance(terms[-1], acb) and terms[-1] * terms[-2] < 0
    return _extrapolated(terms) if after < before * (0.98 if alternating else 0.49) else fail(_DIVERGES)


def _extrapolated(terms: list[Number]) -> Number:
    """Levin's transformation of the partial sums."""
    n = len(terms)
    order = min(ctx.prec // 12, n // 8)
    estimates = [_levin(terms, start, k) for start, k in ((order, order), (2 * order, order), (n - 8, 4))]
    value, error = estimates[1], magnitude(estimates[1] - estimates[0])
    # The last terms must tell the same story as the first.
    if abs(value - estimates[2]) > 4 * error + magnitude(value) / 2**20:
        return fail(_DIVERGES)
    return widen(value, 4 * error) if error.is_finite() else fail(_DIVERGES)


def _levin(terms: list[Number], start: int, order: int) -> Number:
    partial, above, below = sum(terms[:start]), arb(0), arb(0)
    for j in range(order + 1):
        partial += terms[start + j]
        weight = (-1) ** j * math.comb(order, j) * arb(start + j + 1) ** (order - 2) / terms[start + j]
        above, below = above + weight * partial, below + weight
    return above / below


def limit(body: Body, point: Number, approach: str) -> Number:
    """The values near the point, as one ball. It shrinks as the precision is raised if the limit exists."""
    nearness = [fmpq(3, 7) * fmpq(2) ** -(ctx.prec // 8), fmpq(5, 11) * fmpq(2) ** -(ctx.prec // 7)]
    if is_infinite(point):
        far = [fmpq((1 / h).floor() + k) if approach == "integer" else 1 / h + k for h in nearness for k in (0, 1)]
        values = [body(x if point > 0 else -x) for x in far]
    else:
        sides = [sign for mark, sign in (("+", 1), ("-", -1)) if mark in approach]
        values = [body(point + sign * h) for h in nearness for sign in sides]
    spread = max(magnitude(value - values[-1]) for value in values)
    if not all(map(numbers.is_finite, values)) or spread > (1 + magnitude(values[0])) / 2**10:
        numbers.doubt()
        return fail("a limit does not exist, or is approached too slowly to be evaluated")
    return widen(values[-1], 4 * spread)
