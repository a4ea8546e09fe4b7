"""One evaluation at one point: the inputs, the accuracy wanted, what is known so far, and the work that is left."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from flint import acb, arb, fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number
from symdemog.checking.numerics.failures import Exhausted

Locals = dict[str, Number]
Code = Callable[["State", Locals], Any]
Function = Callable[["State", tuple[int, ...], list[Number]], Number]  # takes the orders of derivative, and arguments

STEEP = 40  # exp(-40) is about the least that a rule of quadrature notices


def working_bits(bits: int) -> int:
    """Arithmetic is far finer than the tolerance, to leave room for cancellation and extrapolation."""
    return 3 * bits + 64


class Level(int):
    """A mark in a trace that guides quadrature, and is no choice between branches."""


class Work:
    """An allowance, counted in arithmetic operations so that results never depend on the clock."""

    def __init__(self, allowed: float) -> None:
        self.allowed = self.left = allowed

    @property
    def spent(self) -> float:
        return self.allowed - self.left


class State:
    """Integrals, infinite sums and limits aim at `bits` correct bits. A careful state hunts for narrow features."""

    def __init__(
        self, values: Mapping[str, Number], functions: Mapping[str, Function], bits: int, work: Work, careful: bool
    ) -> None:
        self.values, self.functions, self.bits, self.work, self.careful = values, functions, bits, work, careful
        self.tolerance = balls.two_to(-bits)
        self.price = max(1.0, bits / 128) ** 1.3
        self.memo: dict[Any, Any] = {}
        self.depth = 0  # of recurrences
        self.limits = 0  # how many are being taken
        # Each choice between branches leaves the number whose sign decided it, or an int that names the branch.
        self.trace: list[Any] = []
        self.switches: list[Any] = []  # the same, from the parts that hold no local variable
        self.bases: list[Any] = []  # what those parts take roots and logarithms of, in a careful state
        self.kinks = 0  # how often the point lay exactly between two branches
        self.estimated = False  # whether some error bound is an estimate and not a proof
        self.steepest = 0.0  # the largest exponent that a careful state has met, tails aside

    def with_values(self, values: Mapping[str, Number]) -> State:
        return State(values, self.functions, self.bits, self.work, self.careful)

    def spend(self, operations: float) -> None:
        cost = operations * self.price if operations < 1e18 else math.inf
        if cost > self.work.left:
            raise Exhausted
        self.work.left -= cost

    @contextmanager
    def at_most(self, operations: float) -> Iterator[None]:
        withheld = max(0.0, self.work.left - operations * self.price)
        self.work.left -= withheld
        try:
            yield
        finally:
            self.work.left += withheld

    @contextmanager
    def in_tail(self) -> Iterator[None]:
        steepest = self.steepest
        try:
            yield
        finally:
            self.steepest = steepest

    def watch(self, exponent: Number) -> None:
        """Treat each order of magnitude of a large exponent as a branch, so that quadrature finds a narrow peak."""
        value = float(exponent.real if type(exponent) is acb else balls.ball(exponent))
        level, self.steepest = 0, max(self.steepest, abs(value))
        if abs(value) > STEEP:
            level = int(math.copysign(1 + math.log(min(abs(value), 1e15) / STEEP, 16) // 1, value))
        self.trace.append(Level(level))

    def sense(self, base: Number, is_radicand: bool) -> None:
        """Treat the sign of a divisor or radicand as a branch, so that quadrature finds a pole."""
        self.trace.append(Level(_branch(base)))
        if is_radicand and self.trace is self.switches:
            self.bases.append(base)

    def traced(self, function: Callable[[Number], Number], x: Number) -> tuple[Number, tuple[int, ...]]:
        """A value, and the branches that led to it."""
        outer, self.trace = self.trace, []
        try:
            value = function(x)
            return value, tuple(map(_branch, self.trace)) if self.trace else ()
        finally:
            self.trace = outer


def _branch(switch: Any) -> int:
    return switch if isinstance(switch, int) else balls.sign(switch) if type(switch) in (arb, fmpq) else 0
