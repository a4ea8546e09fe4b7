"""Name a number: as a simple fraction times a few of the quantities in the text."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations

import numpy as np
from flint import acb

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number
from symdemog.checking.repair import editing as ed
from symdemog.checking.repair.bench import Bench
from symdemog.checking.repair.places import free_names
from symdemog.checking.search import Probe
from symdemog.language.syntax import Node, name, number

Monomial = tuple[tuple[int, int], ...]  # each quantity's place in the list, and its power
_FRACTIONS = sorted({Fraction(p, q) for p in (*range(1, 13), 24) for q in (*range(1, 13), 16, 24, 48, 120, 720)})
_MATCHES = 4


def as_float(x: Number | None) -> float | None:
    """If it is real, finite and not zero."""
    if x is None or type(x) is acb or not balls.is_nonzero(x) or abs(balls.log2(x)) > 900:
        return None
    return float(balls.ball(x))


class Recogniser:
    """The products of up to three quantities are tabled by their logarithms at one point."""

    def __init__(self, bench: Bench, probe: Probe) -> None:
        words = bench.vocabulary
        names = [name(text) for text in words.names if text not in words.matrices]
        phrases = [phrase for phrase in words.phrases if set(free_names(phrase)) <= set(words.names)]
        near_one = [ed.total([("+", ed.ONE), (sign, part)]) for part in names[:6] for sign in "+-"]
        self.quantities: list[Node] = []
        values: list[float] = []
        for part in dict.fromkeys([*names[:12], *phrases, *near_one, name("pi")]):
            expression = bench.value(part)
            value = None if expression is None or expression.is_Rational else as_float(probe.ball(expression))
            if value is not None and value != 1:
                self.quantities.append(part)
                values.append(value)
        self.negative = [value < 0 for value in values]
        small = bench.claim.order and name(bench.claim.order.variable.name)
        powers = [(1, -1, 2, -2, *((3, 4, 5, 6, -3, -4) if part == small else (3, -3))) for part in self.quantities]
        single = [(k, power) for k, own in enumerate(powers) for power in own]
        simple = [(k, p) for k, p in single if self.quantities[k] == small or (p in (1, -1, 2) and k < 14)]
        products = [(), *combinations(single, 1), *combinations(single, 2), *combinations(simple, 3)]
        self.monomials: list[Monomial] = [m for m in products if len(dict(m)) == len(m)]
        logs = [math.log(abs(value)) for value in values]
        table = np.array([sum(logs[k] * power for k, power in monomial) for monomial in self.monomials], float)
        self.order = np.argsort(table, kind="stable")
        self.logs = table[self.order]

    def formulas(self, value: float, tolerance: float) -> Iterator[tuple[Fraction, ed.Parts]]:
        """The simplest few that have this value here, each as a fraction and factors. Some will be coincidences."""
        found: list[tuple[float, Fraction, Monomial]] = []
        fraction = Fraction(abs(value)).limit_denominator(int(min(10_000, 0.05 / math.sqrt(tolerance))) or 1)
        if fraction and fraction.numerator < 100_000 and abs(fraction / Fraction(abs(value)) - 1) < tolerance:
            found.append((_height(fraction), fraction, ()))
        wanted = math.log(abs(value)) - np.log(np.array(_FRACTIONS, float))
        starts, ends = (np.searchsorted(self.logs, wanted + side * tolerance) for side in (-1, 1))
        for fraction, start, end in zip(_FRACTIONS, starts, ends, strict=True):
            for monomial in (self.monomials[at] for at in self.order[start:end]):
                weight = sum(2 + abs(power) / 4 + bool(self.quantities[k].children) for k, power in monomial)
                found.append((weight + _height(fraction), fraction, monomial))
        for _, fraction, monomial in sorted(set(found))[:_MATCHES]:
            flips = (value < 0) + sum(power for k, power in monomial if self.negative[k])
            yield -fraction if flips % 2 else fraction, [_factor(self.quantities[k], power) for k, power in monomial]


def _height(fraction: Fraction) -> float:
    return math.log(fraction.numerator * fraction.denominator)


def _factor(quantity: Node, power: int) -> tuple[str, Node]:
    raised = quantity if abs(power) == 1 else Node("power", children=(quantity, number(abs(power))))
    return "*" if power > 0 else "/", raised


def multiplied(node: Node, fraction: Fraction, factors: ed.Parts) -> Node:
    above = [part for part in reversed(factors) if part[0] == "*"]  # each goes in front of the last
    for operator, factor in (*above, *(part for part in factors if part[0] == "/")):
        base, power = factor.children if factor.kind == "power" else (factor, ed.ONE)
        count = ed.whole(power) if base.kind == "name" else None
        for _ in range(count or 1):
            node = ed.times(node, operator, base if count else factor)
    return ed.scaled(node, fraction)
