"""Functions written in terms of the few that every kind of number provides."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from symdemog.compiling import graph
from symdemog.compiling.fast.bounds import modulus
from symdemog.compiling.graph import ONE, ZERO, Node, node, number, recip

SCAN_POINTS = 64
_MULTIPLIED = 64  # the largest power that is taken by multiplying
_BERNOULLI = ((1, 12), (-1, 720), (1, 30240), (-1, 1209600), (1, 47900160), (-691, 1307674368000), (1, 74724249600))
_IDENTITIES: dict[str, Callable[..., Node]] = {
    "cot": lambda x: recip(node("tan", x)),
    "sec": lambda x: recip(node("cos", x)),
    "csc": lambda x: recip(node("sin", x)),
    "coth": lambda x: recip(node("tanh", x)),
    "sech": lambda x: recip(node("cosh", x)),
    "csch": lambda x: recip(node("sinh", x)),
    "acot": lambda x: node("atan", recip(x)),
    "factorial": lambda x: node("gamma", x + 1),
    "beta": lambda a, b: node("gamma", a) * node("gamma", b) / node("gamma", a + b),
    "binomial": lambda n, k: node("gamma", n + 1) / node("gamma", k + 1) / node("gamma", n - k + 1),
    "re": lambda x: x,
    "conjugate": lambda x: x,
}


def before_guard(part: Node) -> Node | None:
    """Expansions whose rounding errors the guard can follow."""
    if part.op in _IDENTITIES:
        return _IDENTITIES[part.op](*part.args)
    if part.op == "power" and part.args[1].op == "number":
        base, exponent = part.args[0], part.args[1].data
        if exponent.denominator <= 2 and abs(exponent) <= _MULTIPLIED:
            value = _whole_power(base, int(abs(exponent))) * (node("sqrt", base) if exponent % 1 else ONE)
            return value if exponent >= 0 else recip(value)
    if part.op == "scaled_expint":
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


def after_guard(part: Node) -> Node | None:
    """Expansions that have no removable singularity in spite of their look, and so have bounds of their own."""
    if part.op == "exact":
        return part.args[0]
    if part.op in ("exprel", "logrel"):
        (x,) = part.args
        quotient = node("expm1" if part.op == "exprel" else "log1p", x) / x
        return graph.select(graph.compare("eq", x, ZERO), ONE, quotient)
    if part.op == "expm1_tail":
        (x,), series = part.args, ZERO
        for above, below in reversed(_BERNOULLI):
            series = number(Fraction(above, below)) + (ZERO if series is ZERO else series * (x * x))
        direct = recip(node("expm1", x)) - recip(x)
        return graph.select(graph.compare("lt", modulus(x), number(0.5)), series * x - number(0.5), direct)
    return None
