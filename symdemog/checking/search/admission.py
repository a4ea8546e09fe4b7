"""Whether a point meets the assumptions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cache
from random import Random

from flint import fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number
from symdemog.checking.numerics.failures import Failure, Imprecise, Undefined, Unknown
from symdemog.checking.numerics.program import Program
from symdemog.checking.numerics.state import Locals, State
from symdemog.checking.search.points import Point
from symdemog.language.scope import Condition

_NEAR = 4  # within this, a condition on a function must be seen to hold; beyond it, it must not be seen to fail


def admits(program: Program, conditions: Iterable[Condition], point: Point, state: State) -> bool:
    """A condition on every argument holds by the form of the functions, or is tested at many arguments."""
    built = [choice.meets for choice in point.functions.values()]
    needed = [condition for choice in point.functions.values() for condition in choice.needs]
    steepest = state.steepest
    try:
        for condition in sorted((*conditions, *needed), key=lambda c: len(c.over)):
            if not condition.over:
                if not _holds(program, condition, state, {}):
                    return False
            elif not any(condition in met for met in built) and not holds_throughout(program, condition, state):
                return False
    except Undefined:
        return False
    finally:
        state.steepest = steepest
    return True


def holds_throughout(program: Program, condition: Condition, state: State) -> bool:
    names = [span.variable.name for span in condition.over]
    own = [x for x in state.values.values() if type(x) is fmpq] if len(names) == 1 else []
    for arguments in (*_arguments(len(names), state.careful), *((x,) for x in own)):
        near = all(abs(x) <= _NEAR for x in arguments)
        try:
            with state.at_most(1e9 if near else 3000):
                if not _holds(program, condition, state, dict(zip(names, arguments, strict=True)), lenient=True):
                    return False
        except Unknown:
            if near:
                raise
    return True


@cache
def _arguments(count: int, dense: bool) -> list[tuple[fmpq, ...]]:
    line = [fmpq(k, 2) for k in (2, -2, 0, 4, 1, -5, 7, 10, 17, -17, 30, 60, 110, -90, 220, 2000, -2000)]
    if dense:
        line += [fmpq(k, 16) for k in range(-80, 161)] + [fmpq(k, 2) for k in range(-120, 301)]
        line += [side * fmpq(3, 2) ** k for k in range(12, 50) for side in (1, -1)]
    if count == 1:
        return [(x,) for x in line]
    random = Random(0)
    return [tuple(random.choice(line) for _ in range(count)) for _ in range(2 * len(line))] + [(line[0],) * count]


def _sides(program: Program, condition: Condition, state: State, v: Locals) -> Iterator[Number]:
    for side in (condition.left, condition.right):
        state.spend(program.cost(side) + 4)
        yield program.code(side)(state, v)


def _holds(program: Program, condition: Condition, state: State, v: Locals, lenient: bool = False) -> bool:
    left, right = _sides(program, condition, state, v)
    if condition.operator == "integer":
        return balls.is_whole(balls.tidy(left))
    if balls.infinity(left) or balls.infinity(right):
        return condition.operator != "=" and balls.real(left) < balls.real(right)
    gap = balls.finite(right - left)
    if condition.operator == "!=":
        return balls.is_nonzero(gap)
    if condition.operator == "=":
        if balls.is_nonzero(gap):
            return False
    else:
        found = balls.sign(balls.real(gap))
        if found or balls.is_zero(gap):
            return found > 0 or (found == 0 and condition.operator == "<=")
        if condition.operator == "<" or not lenient:
            raise Imprecise("an assumption is too close to call")
    scale = max(balls.size(left), balls.size(right))
    if balls.radius(gap) > (scale if balls.is_nonzero(left) and balls.is_nonzero(right) else 1) * 2.0**-36:
        raise Imprecise("an assumption is too close to call")
    return True


def surely_holds_throughout(program: Program, condition: Condition, state: State) -> bool:
    try:
        return holds_throughout(program, condition, state)
    except Failure:
        return False
