"""The largest real root in an interval. A root is returned as a ball across which the residual changes sign."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise

from flint import acb, arb, ctx, fmpq, fmpq_poly

from symdemog.compiling.precise import numbers
from symdemog.compiling.precise.numbers import NAN, Cause, Number, ball, epsilon, fail, is_infinite, rational, running
from symdemog.compiling.precise.spectrum import polynomial_roots

Residual = Callable[[Number], Number]
_SCAN_BITS = 50


def _none(name: str) -> Number:
    return fail(f"the equation for {name} has no real root in its interval", Cause.NO_ROOT)


def root(residual: Residual, lower: Number, upper: Number, name: str, form: str) -> Number:
    lower, upper = numbers.real(lower), numbers.real(upper)
    if not all(numbers.is_finite(end) or is_infinite(end) for end in (lower, upper)):
        return NAN

    def value(x: Number) -> arb:
        return ball(numbers.real(residual(x)))

    with running(ctx.prec) as search:  # what fails at a trial point is not a failure of the formula
        if not lower < upper:
            found = None
        else:
            found = _falling(value, ball(lower), ball(upper)) if form else _largest(value, ball(lower), ball(upper))
        if found is not None and found.is_finite():
            found = _simplest(residual, found)
    if found is None:
        return _none(name)
    if not numbers.is_finite(found) and search.failures:
        cause = min(search.failures)
        return fail(search.failures[cause], cause)
    return found


def _simplest(residual: Residual, found: arb) -> Number:
    """A root such as 1 is returned exactly, so that what is singular there shows."""
    if not 1e-9 < abs(found) < 1e9 and not found.contains(0):
        return found
    guess = fmpq(*Fraction(float(found)).limit_denominator(10_000).as_integer_ratio())
    return guess if found.overlaps(arb(guess)) and residual(guess) == 0 else found


def _falling(value: Residual, lower: arb, upper: arb) -> arb | None:
    """The root of G - 1 for a positive falling G, which may be infinite or undefined to the left."""

    def level(x: arb) -> arb:
        y = value(x)
        return y.log1p() if y > -0.5 else y if y < 0 else (y + 1).log()

    start = (lower + upper) / 2 if lower.is_finite() and upper.is_finite() else arb(0)
    if not lower < start < upper:
        start = lower + 1 + abs(lower) if lower.is_finite() else upper - 1 - abs(upper)
    x = start.mid()
    y = level(x)
    if y.is_finite() and y.contains(0):
        return _enclose(level, x, arb(1))
    leftward = y < 0
    for further in _towards(x, lower if leftward else upper):
        z = level(further)
        if (z < 0) != leftward:
            left, right = ((further, z), (x, y)) if leftward else ((x, y), (further, z))
            return _refine(level, *_finite_left(level, left, right))
        x, y = further, z
    if leftward and y > -1 and not lower.is_exact():
        numbers.doubt()
    return None if y.is_finite() else NAN


def _towards(start: arb, end: arb) -> Iterator[arb]:
    """Points that approach an end of the interval ever faster."""
    for k in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 512, 1024, 2048, 4096):
        point = end + (start - end) / 2**k if end.is_finite() else start + end.sgn() * arb(2) ** (k - 5)
        if point.mid().overlaps(end):
            return
        yield point.mid()


def _between(a: arb, b: arb) -> arb:
    """Halfway, or halfway in magnitude when the two are far apart."""
    if a * b > 0 and not 0.125 < a / b < 8:
        return (a.sgn() * (a * b).sqrt()).mid()
    return ((a + b) / 2).mid()


def _finite_left(value: Residual, left: tuple[arb, arb], right: tuple[arb, arb]) -> tuple[arb, arb, arb, arb]:
    for _ in range(40):
        if left[1].is_finite():
            break
        x = _between(left[0], right[0])
        y = value(x)
        left, right = (left, (x, y)) if y < 0 else ((x, y), right)
    return (*left, *right)


def _refine(value: Residual, a: arb, fa: arb, b: arb, fb: arb) -> arb | None:
    """Secant steps inside a bracket, which is halved when they stall. None at a pole or a jump."""
    if not (fa.is_finite() and fb.is_finite()):
        return None
    (x, y), (last, before) = sorted([(a, fa), (b, fb)], key=lambda pair: pair[1].abs_upper())
    steps, scale, width = [arb.pos_inf()] * 2, fa.abs_upper().max(fb.abs_upper()), abs(b - a)
    slope = abs((fb - fa) / width).mid()
    for _ in range(4 * ctx.prec):
        if y.contains(0) or abs(x - last) <= epsilon(2) * abs(x):
            break
        trial = (x - y.mid() * (x - last) / (y.mid() - before.mid())).mid()
        if abs(trial - x) <= epsilon(2) * abs(x):
            break
        if not ((trial - a) * (trial - b) < 0 and abs(trial - x) < steps[-2] / 2):
            trial = _between(a, b)
        steps.append(abs(trial - x).mid())
        last, before, x, y = x, y, trial, value(trial)
        if not y.is_finite():
            return None
        if not y.overlaps(before):
            slope = abs((y - before) / (x - last)).mid()
        a, fa, b, fb = (x, y, b, fb) if (y > 0) == (fa > 0) else (a, fa, x, y)
    if not (y.contains(0) or abs(y) < scale * epsilon(ctx.prec * 3 // 4)):
        return None
    return _enclose(value, x, slope)


def _enclose(value: Residual, x: arb, slope: arb) -> arb:
    spread = (4 * value(x).abs_upper() / slope + epsilon(4) * (abs(x) if x != 0 else epsilon())).abs_upper()
    for _ in range(12):
        if value((x - spread).mid()) * value((x + spread).mid()) < 0:
            return arb(x, 2 * spread)
        spread *= 2 ** (ctx.prec // 16)
    return NAN


def _grid(lower: arb, upper: arb) -> list[arb]:
    """Falling points: even between finite ends, and geometric about zero and each end."""
    powers = [k / 4 for k in range(-40, 41)] + [sign * k for k in (*range(11, 40), 48, 64, 128) for sign in (1, -1)]
    offsets = [arb(sign * 1.0137 * 2.0**power) for power in powers for sign in (1, -1)]
    points = [centre + offset for centre in (arb(0), lower, upper) if centre.is_finite() for offset in offsets]
    if lower.is_finite() and upper.is_finite():
        points += [lower + (upper - lower) * (k + 0.4142) / 64 for k in range(64)]
    inside = {float(point): point.mid() for point in points if lower < point.mid() < upper}
    return [inside[key] for key in sorted(inside, reverse=True)]


def _largest(value: Residual, lower: arb, upper: arb, points: list[arb] | None = None) -> arb | None:
    """Scan down for a change of sign, or for a dip towards zero that hides a double root or a close pair."""

    def rough(x: arb) -> arb:
        with running(_SCAN_BITS):
            y = value(x)
        return value(x) if y.is_finite() and y.contains(0) else y

    seen: list[tuple[arb, arb]] = []
    for x in points or _grid(lower, upper):
        y = rough(x)
        if y.is_finite() and y.contains(0):
            continue
        seen.append((x, y))
        found = None
        if len(seen) > 1 and y * seen[-2][1] < 0:
            top = seen[-2][0]
            if points is None:  # once more and finer, in case there are three roots here
                found = _largest(value, x, top, [top, *((top + (x - top) * k / 16).mid() for k in range(1, 16)), x])
            else:
                found = _refine(value, x, value(x), top, value(top))
        elif len(seen) > 2 and _is_dip(*(height for _, height in seen[-3:])):
            found = _dip(value, x, seen[-3][0])
        if found is not None:
            return found
    return None


def _is_dip(*heights: arb) -> bool:
    sizes = [abs(height) for height in heights]
    same_side = all(a * b > 0 for a, b in pairwise(heights))
    return same_side and not sizes[1] > sizes[0].min(sizes[2]) and 1.05 * sizes[1] < sizes[0].max(sizes[2])


def _dip(value: Residual, a: arb, b: arb) -> arb | None:
    """Golden-section search for the lowest point."""
    top, sign, golden = b, value(b).sgn(), (3 - arb(5).sqrt()) / 2
    x = (a + (b - a) * golden).mid()
    y = sign * value(x)
    for _ in range(ctx.prec):
        if y < 0:
            return _refine(value, x, sign * y, top, value(top))
        if y.is_finite() and y.contains(0):
            return arb(x, 4 * (b - a))
        trial = (x + ((a if x - a > b - x else b) - x) * golden).mid()
        z = sign * value(trial)
        if not abs(z - y) > abs(y) / 2**30:
            return None
        if z < y:
            x, y, trial = trial, z, x
        a, b = (trial, b) if trial < x else (a, trial)
    return arb(x, 4 * (b - a))


def polynomial_root(about: tuple[str, int], lower: Number, upper: Number, *coefficients: Number) -> Number:
    """Of a ratio of polynomials: exactly, if the coefficients are rational."""
    name, count = about
    above, below = coefficients[:count], coefficients[count:]
    if not all(map(numbers.is_finite, coefficients)):
        return NAN
    if not all(isinstance(c, fmpq) for c in coefficients):
        return root(lambda x: _horner(above, x) * numbers.recip(_horner(below, x)), lower, upper, name, "")
    top, bottom = fmpq_poly(list(above)), fmpq_poly(list(below))
    if top == 0 or bottom == 0:
        return fail(f"the equation for {name} does not fix its value", Cause.POLE)
    roots = [x for x in polynomial_roots(top // top.gcd(bottom)) if not isinstance(x, acb)]
    inside = [x for x in roots if numbers.lt(lower, x) and numbers.lt(x, upper)]
    return max(inside, key=rational) if inside else _none(name)


def _horner(coefficients: tuple[Number, ...], x: Number) -> Number:
    value = fmpq(0)
    for coefficient in reversed(coefficients):
        value = value * x + coefficient
    return value
