"""One set of values, with the precision raised until every result is known to the accuracy that was asked for."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import acb, arb, fmpq

from symdemog.compiling import graph
from symdemog.compiling.lowering import Lowering
from symdemog.compiling.precise import numbers
from symdemog.compiling.precise.matrices import KINDS
from symdemog.compiling.precise.numbers import Cause, Number, ball, magnitude, running
from symdemog.compiling.precise.printer import Program
from symdemog.compiling.problem import Problem
from symdemog.errors import InputError, SymdemogError, UndefinedError

Values = Mapping[str, Any]  # rationals, infinite or NaN balls, and lists of them
_GUARD_BITS = 40
_MOST_BITS = 20_000
_UNDERFLOW_BITS = 1100  # a value this close to zero is zero as a float
_SLOW = frozenset({"integral", "everywhere"})


class Singular(UndefinedError):
    """A division by zero or the like, which may yet have a limit. `sign` is that of the pole, if it has one."""

    sign = 0


class Inapplicable(UndefinedError):
    """The formula does not hold at these values, though its fallback may."""


@dataclass(frozen=True)
class _Compiled:
    program: Program
    errors: list[tuple[type[SymdemogError], str]]  # one for each check
    slow: bool  # whether high precision is dear
    movable: list[str]


class Evaluation:
    """Evaluates a problem. Each result is a flat list of real numbers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._compiled: dict[frozenset[str], _Compiled] = {}

    @cached_property
    def _parts(self) -> list[Evaluation]:
        return [Evaluation(Problem.of([formula])) for formula in self.problem.formulas]

    @cached_property
    def _fallback(self) -> Evaluation | None:
        fallback = self.problem.formulas[0].fallback
        return None if fallback is None else Evaluation(Problem.of([fallback]))

    def compiled(self, given: frozenset[str]) -> _Compiled:
        if given not in self._compiled:
            problem, lowering = self.problem, Lowering(self.problem.scope)
            results = [lowering.result(result) for result in problem.results]
            assumptions = sorted(problem.assumptions(given), key=lambda a: a.operator != "integer")
            stages = [[lowering.condition(check)] for check in (*assumptions, *problem.conditions)] + [results]
            errors: list[tuple[type[SymdemogError], str]] = [
                *((InputError, f"these values break the assumption that {a.meaning or a}") for a in assumptions),
                *(
                    (Inapplicable, f"this holds only if {c.meaning or c}, which is not so here")
                    for c in problem.conditions
                ),
            ]
            slow = any(part.op in _SLOW for part in graph.walk(results))
            self._compiled[given] = _Compiled(Program(stages), errors, slow, movable(problem, results))
        return self._compiled[given]

    def outcomes(self, values: Values, bits: int) -> list[list[Number] | SymdemogError]:
        """For each formula, its value or the reason that it has none."""
        try:
            return [*self.results(values, bits)]
        except (InputError, UndefinedError) as error:
            if len(self.problem.formulas) == 1:
                return [error]
        return [part.outcomes(values, bits)[0] for part in self._parts]

    def results(self, values: Values, bits: int) -> list[list[Number]]:
        for name in sorted(self.problem.needed & values.keys()):
            if any(isinstance(x, arb) and x.is_nan() for x in _flat(values[name])):
                raise InputError(f"{name} is NaN")
        try:
            return self._settle(values, bits)
        except Inapplicable:
            if len(self.problem.formulas) > 1 or self._fallback is None:
                raise
            missing = self._fallback.problem.needed - values.keys()
            if missing:
                raise InputError(f"at these values, {', '.join(sorted(missing))} must be given too") from None
            return self._fallback.results(values, bits)
        except Singular as error:
            if len(self.problem.formulas) > 1:
                raise
            return [self._limit(values, bits, error)]

    def _settle(self, values: Values, bits: int, extra: int = 0) -> list[list[Number]]:
        compiled = self.compiled(frozenset(values))
        precision = bits + _GUARD_BITS + extra
        # Balls that still overlap at this precision are taken as equal.
        patient = 2 * precision if compiled.slow else 4 * precision + 2 * _span(values)
        most = 2 * patient if compiled.slow else _MOST_BITS + patient
        while True:
            with running(precision) as run:
                stages = compiled.program.run(values)
                broken = next((error for error in compiled.errors if not next(stages)[0]), None)
                results = [] if broken else [list(_flat(result)) for result in next(stages)]
                undefined = broken or not all(numbers.is_finite(x) for result in results for x in result)
                final = precision >= patient
                if broken and (final or not (run.doubt or run.failures)):
                    if Cause.NO_ROOT not in run.failures or broken[0] is InputError:
                        raise broken[0](broken[1])
                if undefined and final and run.failures:
                    raise _failure(run.failures)
                if not undefined and (final or not run.doubt):
                    floor = precision // 2 if compiled.slow and final else _UNDERFLOW_BITS + bits
                    settled = [[_settled(x, bits, floor) for x in result] for result in results]
                    if not any(x is None for result in settled for x in result):
                        return settled
            if precision >= most:
                if undefined:
                    raise UndefinedError("the formula has no finite value here")
                raise UndefinedError(f"the value does not settle, even at {precision:,} bits of precision")
            precision *= 2

    def _limit(self, values: Values, bits: int, error: Singular) -> list[Number]:
        """The value that the formula tends to from every direction that is tried and allowed."""
        compiled = self.compiled(frozenset(values))
        depth = bits + 20 + (0 if compiled.slow else bits + _span(values))
        approaches = []
        for direction in range(len(_DIRECTIONS) if compiled.movable else 0):
            try:
                nearby = (_moved(values, compiled.movable, direction, depth * k // 2) for k in (2, 3))
                approaches.append([self._settle(point, bits + 4, depth)[0] for point in nearby])
            except (InputError, UndefinedError):
                continue
        if len(approaches) < 2:
            raise error
        with running(bits + _GUARD_BITS):
            entries = zip(*(zip(*approach, strict=True) for approach in approaches), strict=True)
            return [_common_limit(pairs, bits, error) for pairs in entries]


def movable(problem: Problem, results: Sequence[graph.Node]) -> list[str]:
    """The inputs to move in search of a limit. Counts stay, and so do exponents and steps unless they divide."""
    parts = graph.walk(results)
    counts = [p for p in parts if p.op == "index"] + [p.args[0] for p in parts if p.op == "element"]
    counts += [p.args[1] for p in parts if p.op in ("call", "read", "matrix_power")]
    held = [p.args[1] for p in parts if p.op == "power"] + [
        p.args[0] for p in parts if p.op in ("select", "floor", "sign")
    ]
    dividing = graph.inputs_of(p for p in parts if p.op in ("recip", "log"))
    fixed = {symbol.name for symbol in problem.scope.integers} | problem.shaping | graph.inputs_of(counts)
    fixed |= graph.inputs_of(held) - dividing
    return sorted(graph.inputs_of(results) - fixed)


# The way that zeros move, and the way that other values move in proportion. None is a way of each one's own.
_DIRECTIONS = ((1, -1), (-1, 1), (1, -1), (1, None), (None, -1), (0, -1))


def _moved(values: Values, names: Sequence[str], direction: int, depth: int) -> Values:
    draws = random.Random(direction // 2)  # the first two directions are opposite
    of_zeros, of_others = _DIRECTIONS[direction]

    def move(x: Number) -> Number:
        if isinstance(x, list):
            return [move(entry) for entry in x]
        step, own = fmpq(draws.randrange(256, 1024), 2 ** (depth + 10)), draws.choice((1, -1))
        way = of_zeros if x == 0 else of_others
        return x if not isinstance(x, fmpq) else x + (own if way is None else way) * step * (x or 1)

    return {**values, **{name: move(values[name]) for name in names}}


def _common_limit(pairs: Sequence[tuple[Number, Number]], bits: int, error: Singular) -> Number:
    """From a value near the point and one nearer still, in each direction."""
    if all(magnitude(nearer) * 2**8 <= magnitude(near) for near, nearer in pairs):
        return fmpq(0)
    value = pairs[0][1]
    if all(magnitude(x - value) * 2 ** (bits - 1) <= magnitude(value) for pair in pairs for x in pair):
        return value
    if all(magnitude(nearer) > 1.1 * magnitude(near) for near, nearer in pairs):
        pole = Singular(f"{error}, and has a pole here")
        signs = {1 if nearer > 0 else -1 for _, nearer in pairs}
        pole.sign = signs.pop() if len(signs) == 1 else 0
        raise pole
    raise Singular(f"{error}, and has no limit here")


def _failure(failures: Mapping[Cause, str]) -> UndefinedError:
    cause = min(failures)
    kind = {Cause.POLE: Singular, Cause.OTHER: UndefinedError}.get(cause, Inapplicable)
    return kind(f"the formula is undefined: {failures[cause]}")


def _flat(value: Any) -> Iterator[Number]:
    if isinstance(value, KINDS):
        yield from value.entries()
    elif isinstance(value, list):
        for part in value:
            yield from _flat(part)
    else:
        yield value


def _settled(x: Number, bits: int, floor: int) -> Number | None:
    """A real value, if it is known to so many bits, or is within 2**-floor of zero."""
    if isinstance(x, fmpq):
        return x
    if isinstance(x, acb):
        if not x.imag.contains(0):
            raise UndefinedError(f"the value is not a real number: it is about {x.str(6, radius=False)}")
        x = numbers.widen(x.real, magnitude(x.imag))
    if x.rel_accuracy_bits() >= bits:
        return x
    return fmpq(0) if x.contains(0) and magnitude(x) < arb(2) ** -floor else None


def _span(values: Values) -> int:
    """How many binary places the largest or smallest input lies from 1."""
    entries = [x for x in _flat(list(values.values())) if isinstance(x, fmpq) and x != 0]
    return max((abs(x.p.bit_length() - x.q.bit_length()) for x in entries), default=0)


def to_float(x: Number) -> float:
    if isinstance(x, fmpq):
        try:
            return int(x.p) / int(x.q)
        except OverflowError:
            return math.inf if x > 0 else -math.inf
    return float(ball(x))
