"""Functions written in terms of the few that every kind of number provides."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from mpmath import bernfrac

from symdemog.compiling import graph
from symdemog.compiling.fast.bounds import modulus
from symdemog.compiling.graph import ONE, ZERO, Node, node, number, recip

_MULTIPLIED = 64  # the largest power that is taken by multiplying
_EULER = 0.5772156649015329
_IDENTITIES: dict[str, Callable[..., Node]] = {
    "cot": lambda x: recip(node("tan", x)),
    "sec": lambda x: recip(node("cos", x)),
    "csc": lambda x: recip(node("sin", x)),
    "coth": lambda x: recip(node("tanh", x)),
    "sech": lambda x: recip(node("cosh", x)),
    "csch": lambda x: recip(node("sinh", x)),
    "acot": lambda x: node("atan", recip(x)),
    "sinc": lambda x: graph.select(graph.compare("eq", x, ZERO), ONE, node("sin", x) / x),
    "factorial": lambda x: node("gamma", x + 1),
    "beta": lambda a, b: node("gamma", a) * node("gamma", b) / node("gamma", a + b),
    "binomial": lambda n, k: node("gamma", n + 1) / node("gamma", k + 1) / node("gamma", n - k + 1),
    "RisingFactorial": lambda x, n: node("gamma", x + n) / node("gamma", x),
    "FallingFactorial": lambda x, n: node("gamma", x + 1) / node("gamma", x - n + 1),
    "re": lambda x: x,
    "conjugate": lambda x: x,
}


def before_guard(part: Node, paired: bool = True) -> Node | None:
    """Expansions whose rounding errors the guard can follow. Unless `paired`, they need serve only doubles."""
    if part.op in _IDENTITIES:
        return _IDENTITIES[part.op](*part.args)
    if part.op == "polygamma" and part.args[0] is ZERO:
        return node("digamma", part.args[1])
    if part.op == "power" and part.args[1].op == "number":
        base, exponent = part.args[0], part.args[1].data
        if exponent.denominator <= 2 and abs(exponent) <= _MULTIPLIED:
            value = _whole_power(base, int(abs(exponent))) * (node("sqrt", base) if exponent % 1 else ONE)
            return value if exponent >= 0 else recip(value)
    if part.op == "scaled_expint" and (paired or part.args[0] is not ONE):
        # The integral of exp(-z*t)/(1 + t)**n over t > 0, with 1 + t = exp(u) and u scaled to fall at rate 1.
        order, z = part.args
        point = graph.variable("point", [ZERO, graph.INFINITY], part.args)
        scale = recip(z + modulus(order) + 4)
        u = point * scale
        value = node("integral", point, node("exp", (ONE - order) * u - z * node("expm1", u))) * scale
        return graph.select(graph.compare("lt", ZERO, z), value, graph.NAN)
    return None


def _whole_power(base: Node, count: int) -> Node:
    if count <= 1:
        return base if count else ONE
    half = _whole_power(base, count // 2)
    return half * half * (base if count % 2 else ONE)


def after_guard(part: Node, paired: bool = False) -> Node | None:
    """Expansions that have no removable singularity in spite of their look, and so have bounds of their own."""
    if not part.args:
        return None
    x = part.args[-1]
    match part.op:
        case "exact" | "inexact":
            return part.args[0]
        case "nonnegative":
            return graph.select(graph.compare("le", ZERO, x), x, graph.NAN)
        case "exprel" | "logrel":
            quotient = node("expm1" if part.op == "exprel" else "log1p", x) / _off_zero(x)
            return graph.select(graph.compare("eq", x, ZERO), ONE, quotient)
        case "expm1_tail":
            terms = [Fraction(*bernfrac(n)) / math.factorial(n) for n in range(2, 30 if paired else 16, 2)]
            direct = recip(node("expm1", _off_zero(x))) - recip(_off_zero(x))
            series = _polynomial(x * x, terms) * x - number(0.5)
            return graph.select(graph.compare("lt", modulus(x), number(0.5)), series, direct)
        case "scaled_expint":
            return _scaled_e1(x)
    return None


def _off_zero(x: Node) -> Node:
    """For a branch that is not taken at zero, and must not divide by it."""
    return graph.select(graph.compare("eq", x, ZERO), ONE, x)


def _polynomial(x: Node, coefficients: Sequence[Fraction]) -> Node:
    value = number(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = value * x + number(coefficient)
    return value


def _scaled_e1(z: Node) -> Node:
    """The power series below 1.5, and the continued fraction above, with one division."""
    split = number(1.5)
    low, w = node("Min", z, split), recip(node("Max", z, split))
    series = _polynomial(-low, [Fraction(1, n * math.factorial(n)) for n in range(1, 21)]) * low
    near = node("exp", low) * (series - number(_EULER) - node("log", low))
    above, below = ZERO, ONE
    for k in range(62, -1, -1):
        above, below = w * below, (w * (2 * k + 1) + 1) * below - w * (k + 1) ** 2 * above
    return graph.select(graph.compare("lt", z, split), near, above / below)
