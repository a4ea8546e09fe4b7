"""Families of smooth functions on the whole line, chosen to share as little as possible."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from random import Random

import sympy as sp

Shape = Callable[[sp.Expr, sp.Rational, sp.Rational], sp.Expr]  # of z, with a near 1 and b of either sign

POSITIVE: dict[str, Shape] = {
    "wave": lambda z, a, b: 1 + a / 4 + sp.sin(2 * a * z + b),
    "rational": lambda z, a, b: (a + (z - b) ** 2) / (2 + z**2),
    "hump": lambda z, a, b: 1 / (a + (z - b) ** 2),
    "bathtub": lambda z, a, b: sp.exp(-2 * a * z) + a / 5 + sp.exp(z / 2) / 10,
    "quadratic": lambda z, a, b: a / 4 + (z - b) ** 2 / 2,
    "rising logistic": lambda z, a, b: 1 / (1 + sp.exp(b - 2 * a * z)),
    "falling logistic": lambda z, a, b: 1 / (1 + sp.exp(2 * a * z - b)),
    "bell": lambda z, a, b: a / 50 + sp.exp(-2 * a * (z - b) ** 2),
    "growth": lambda z, a, b: sp.exp(a * z / 2),
    "decay": lambda z, a, b: sp.exp(-a * z),
    "rising hyperbola": lambda z, a, b: sp.sqrt(a + z**2) + z + b**2 / 8,
    "falling hyperbola": lambda z, a, b: sp.sqrt(a + z**2) - z + b**2 / 8,
    "ripple": lambda z, a, b: sp.exp(2 * sp.sin(3 * a * z + b)) / 2,
    "rising step": lambda z, a, b: sp.Rational(8, 5) + sp.atan(4 * a * (z - b)),
    "falling step": lambda z, a, b: sp.Rational(8, 5) - sp.atan(4 * a * (z - b)),
    "two humps": lambda z, a, b: 1 / (1 + 9 * (z - b) ** 2) + a / (1 + 4 * (z - b - 2) ** 2),
    "trend and cycle": lambda z, a, b: sp.exp(b * z / 8) * (2 + sp.cos(3 * a * z)),
    "spike": lambda z, a, b: a / 100 + 5 / (1 + 100 * (z - b) ** 2),
}
SIGNED: dict[str, Shape] = {
    "sine": lambda z, a, b: sp.sin(2 * a * z + b) + b / 7,
    "cubic": lambda z, a, b: z**3 / 4 - a * z + b,
    "rising cubic": lambda z, a, b: z**3 / 8 + a * z + b,
    "swing": lambda z, a, b: (z - b) / (a + z**2),
    "arch": lambda z, a, b: a - (z - b) ** 2,
    "saturating": lambda z, a, b: b - sp.exp(-a * z),
    "plunging": lambda z, a, b: b - sp.exp(a * z / 2),
}
# Dear to integrate, and tried only against inequalities.
SHARP: dict[str, Shape] = {
    "needle": lambda z, a, b: 1 / (sp.Rational(1, 10**6) + (z - sp.floor(4 * a) / 4) ** 2),
    "needle at zero": lambda z, a, b: 1 / (sp.Rational(1, 10**6) + z**2),
    "needle at one": lambda z, a, b: 1 / (sp.Rational(1, 10**6) + (z - 1) ** 2),
    "notch": lambda z, a, b: sp.Rational(1, 10**6) + (z - sp.floor(abs(b))) ** 2,
    "surge": lambda z, a, b: sp.exp(30 * a * z),
    "collapse": lambda z, a, b: sp.exp(-30 * a * z),
    "cliff": lambda z, a, b: sp.Rational(11, 7) - sp.atan(200 * (z - b)),
    "wall": lambda z, a, b: sp.Rational(11, 7) + sp.atan(200 * (z - b)),
}

# For showing a counterexample, plainest first.
PLAIN_POSITIVE: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "constant": lambda z: sp.S.One,
    "parabola": lambda z: 1 + z**2,
    "exponential": sp.exp,
    "negative exponential": lambda z: sp.exp(-z),
    "bump": lambda z: 1 / (1 + z**2),
    "raised sine": lambda z: 2 + sp.sin(z),
}
PLAIN_SIGNED: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "constant": lambda z: sp.S.One,
    "line": lambda z: z,
    "square": lambda z: z**2,
    "cube": lambda z: z**3,
}
_VARIANTS = 4  # of each family, few enough that their compiled forms are reused


def families(signed: bool, plain: bool) -> list[str]:
    if plain:
        return list(PLAIN_SIGNED | PLAIN_POSITIVE if signed else PLAIN_POSITIVE)
    return list(SIGNED | POSITIVE if signed else POSITIVE)


def draw(family: str, variables: tuple[sp.Expr, ...], scale: int, random: Random) -> sp.Expr:
    """A function of the family that varies over about `scale`. It is positive if the family is."""
    plain = (PLAIN_SIGNED | PLAIN_POSITIVE).get(family)
    if plain:
        return plain(sum((k + 1) * x for k, x in enumerate(variables)) / sp.S(scale))
    first, *others = (x / scale for x in variables)
    shape = _member(family, first, random.randrange(_VARIANTS))
    for z in others:
        # Neither a sum nor a product of functions of one argument, unless a sign of derivative asks for that.
        kind = random.choice(("mixed", "mixed", "mixed", "product", "sum"))
        other = _member(random.choice(list(POSITIVE)), z, random.randrange(_VARIANTS))
        shape = shape + other if kind == "sum" else shape * other
        if kind == "mixed":
            shape += _member(random.choice(("hump", "wave", "rational")), first * 2 / 3 - z, 0)
    return shape


@lru_cache(maxsize=2048)
def _member(family: str, z: sp.Expr, variant: int) -> sp.Expr:
    random = Random(f"{family} {variant}")
    a = sp.Rational(random.choice((6, 7, 8, 9, 11, 12, 13, 14, 17)), 10)
    b = sp.Rational(random.choice((3, 7, 9, 13, 17, 23, 31)) * (-1 if variant == 0 else 1), 10)
    return (POSITIVE | SIGNED | SHARP)[family](z, a, b)
