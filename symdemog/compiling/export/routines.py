"""The routines that exported code calls. They are written once, in the Python that the printer can translate.

Every value is a float. A variable is first assigned in the outermost block that uses it, as C needs.
"""

from __future__ import annotations

from math import (
    cos,
    cosh,
    exp,
    expm1,
    floor,
    gamma,
    inf,
    isnan,
    lgamma,
    log,
    log1p,
    nan,
    pi,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)


def exprel(x: float) -> float:
    """(exp(x) - 1)/x, which is 1 at 0."""
    return 1 if x == 0 else expm1(x) / x


def logrel(x: float) -> float:
    """log(1 + x)/x, which is 1 at 0."""
    return 1 if x == 0 else log1p(x) / x


def expm1_tail(x: float) -> float:
    """1/(exp(x) - 1) - 1/x, by its continued fraction where the two cancel."""
    if abs(x) > 1:
        return 1 / expm1(x) - 1 / x
    tail = 0.0
    k = 38.0
    while k > 2:
        tail = x * x / (k + tail) if k > 6 else x / (k + tail)
        k = k - 4
    return tail / 2 - 0.5


def scaled_expint(n: float, x: float) -> float:
    """exp(x) times the exponential integral of order n: the integral of exp(-x*u)/(1 + u)^n from 0 to infinity."""
    if x == 0 or x == inf:
        return 0 if x > 0 else 1 / (n - 1) if n > 1 else inf
    if not x > 0:
        return nan
    # The trapezoid rule in log(u) converges geometrically, and all its terms are positive.
    step = 0.2 / sqrt(1 + max(-n, 0) / 4)
    start = -40 - log(x + abs(n) + 1)
    total = 0.0
    k = 0.0
    while start + k * step < log((50 + 4 * max(-n, 0)) / x):
        u = exp(start + k * step)
        total = total + u * exp(-x * u - n * log1p(u))
        k = k + 1
    return step * total


def lowergamma(a: float, x: float) -> float:
    """The lower incomplete gamma function."""
    if not (a > 0 and x >= 0):
        return nan
    if x > a + 1:
        return gamma(a) - exp(a * log(x) - x) * scaled_expint(1 - a, x)
    term = 1 / a
    total = 0.0
    k = 0.0
    while term > 1e-17 * total:
        total = total + term
        k = k + 1
        term = term * x / (a + k)
    return total * x**a * exp(-x)


def lambert_w(x: float) -> float:
    """The principal root of w*exp(w) = x, by Halley's method."""
    w = log1p(x) * (1 - log1p(log1p(x)) / (2 + log1p(x))) if x > -0.25 else sqrt(2 + 2 * exp(1) * x) - 1
    k = 0.0
    while k < 8 and w > -1:
        gap = w - x * exp(-w)
        w = w - gap / (w + 1 - (w + 2) * gap / (2 * w + 2))
        k = k + 1
    return w


def psi(x: float) -> float:
    """The digamma function, by recurrence and Stirling's series."""
    if x < 0:
        return psi(1 - x) - pi / tan(pi * x)
    total = 0.0
    while x < 30:
        total = total - 1 / x
        x = x + 1
    y = 1 / (x * x)
    return total + log(x) - 0.5 / x - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y / 240)))


def psi1(x: float) -> float:
    """The trigamma function, by recurrence and Stirling's series."""
    if x < 0:
        return (pi / sin(pi * x)) ** 2 - psi1(1 - x)
    total = 0.0
    while x < 30:
        total = total + 1 / (x * x)
        x = x + 1
    y = 1 / (x * x)
    return total + (1 + 0.5 / x + y * (1 / 6 - y * (1 / 30 - y * (1 / 42 - y / 30)))) / x


def beta_function(a: float, b: float) -> float:
    """Euler's beta function."""
    return exp(lgamma(a) + lgamma(b) - lgamma(a + b)) if min(a, b) > 0 else gamma(a) * gamma(b) / gamma(a + b)


def binomial(n: float, k: float) -> float:
    """The binomial coefficient."""
    if k != floor(k):
        return 1 / ((n + 1) * beta_function(k + 1, n - k + 1))
    value = 0.0 if k < 0 else 1.0
    j = 1.0
    while j <= k and value != 0:
        value = value * (n - j + 1) / j
        j = j + 1
    return value


def log_gamma(x: float) -> float:
    """The logarithm of the gamma function, where that is real."""
    return lgamma(x) if x > 0 else nan


def cotangent(x: float) -> float:
    """cos(x)/sin(x)."""
    return cos(x) / sin(x)


def signum(x: float) -> float:
    """-1, 0 or 1."""
    return 1 if x > 0 else -1 if x < 0 else x


def between(low: float, high: float) -> float:
    """A point inside an interval whose ends may be infinite."""
    if high == inf:
        return 0 if low == -inf else low + max(1, abs(low))
    return high - max(1, abs(high)) if low == -inf else (low + high) / 2


def safeguarded(guess: float, low: float, high: float) -> float:
    """Newton's guess if it lies within the bracket, and else a bisection."""
    return guess if low < guess and guess < high else between(low, high)


def grid_point(low: float, high: float, k: float) -> float:
    """The k-th of 4000 points that fall from high to low, closest together near a finite end or zero."""
    t = (2000.5 - k) / 2000
    if k > 4000:
        return nan
    if low == -inf and high == inf:
        return 1e-6 * sinh(45 * t)
    return integration_point(low, high, 3.1 * t) if high - low < inf else integration_point(low, high, 3.7 * t)


def integration_point(a: float, b: float, t: float) -> float:
    """The double-exponential change of variable (Takahasi and Mori 1974) from t to the interval from a to b."""
    u = pi / 2 * sinh(t)
    if b == inf:
        return sinh(u) if a == -inf else a + exp(u)
    if a == -inf:
        return b - exp(-u)
    return a + (b - a) / (1 + exp(-2 * u)) if t < 0 else b - (b - a) / (1 + exp(2 * u))


def integration_weight(a: float, b: float, t: float) -> float:
    """The derivative of integration_point by t."""
    u = pi / 2 * sinh(t)
    if b == inf:
        return pi / 2 * cosh(t) * (cosh(u) if a == -inf else exp(u))
    return pi / 2 * cosh(t) * (exp(-u) if a == -inf else (b - a) / (2 * cosh(u) ** 2))


def next_term(term: float, last: float, size: float) -> float:
    """A term that overflows to NaN counts for nothing once the terms before it have died away."""
    return 0 if isnan(term) and size > 0 and abs(last) < 1e-17 * size else term


def hyperbolic_cotangent(x: float) -> float:
    """cosh(x)/sinh(x)."""
    return 1 / tanh(x)
