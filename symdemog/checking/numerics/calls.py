"""Defined functions, each value worked out once, and recurrences of any length without deep recursion."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from flint import arb, fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number
from symdemog.checking.numerics.failures import Exhausted, Undefined, Unknown
from symdemog.checking.numerics.state import Code, Locals, State

Body = Callable[[State, list[Number]], Any]
_DEPTH = 12  # steps of a recurrence on Python's own stack
_TRACE_KEPT = 32
_ARGUMENT_BITS = 8000


class _Deeper(Exception):
    """Carries a call that must be worked out first, from the top of the stack."""


def remembered(body: Body) -> Body:
    def call(state: State, arguments: list[Number]) -> Any:
        name = (body, *map(balls.key, arguments))
        known = state.memo.get(name)
        if known is not None:
            state.trace += known[1]
            return known[0]
        trace = state.trace
        start = len(trace)
        value = body(state, arguments)
        del trace[start + _TRACE_KEPT :]
        state.memo[name] = (value, trace[start:], arguments)
        return value

    return call


def _reined(state: State, value: arb) -> arb:
    """A ball swells at each step even where the true error shrinks, and a limit needs thousands of steps.

    Only a ball that rounding alone has swollen is cut back. A confirmation at other digits shows a true instability.
    """
    floor = abs(value.mid()) * state.tolerance * state.tolerance
    return balls.widen(value.mid(), floor) if floor < value.rad() < floor * 2**16 else value


def given(inputs: Mapping[str, Any], name: str) -> Any:
    try:
        return inputs[name]
    except KeyError:
        raise Unknown(f"{name} has no value") from None


def at_nodes(token: object, name: str, orders: tuple[int, ...], argument: Code) -> Code:
    """A call of an arbitrary function. Integrals over one interval share their nodes, and so its values."""

    def call(state: State, v: Locals) -> Number:
        x = argument(state, v)
        if type(x) is not arb:
            return given(state.functions, name)(state, orders, [x])
        known = state.memo.get(key := (token, id(x)))
        if known is None:
            start = len(state.trace)
            value = given(state.functions, name)(state, orders, [x])
            state.memo[key] = (value, state.trace[start:], x)
            return value
        state.trace += known[1]
        return known[0]

    return call


def recurrent(name: str, body: Body, past_base: Callable[[State, list[Number], list[Number]], bool]) -> Body:
    """`past_base` says whether a step from some arguments to others leads away from every base case."""

    def step(state: State, arguments: list[Number]) -> Any:
        if state.depth > _DEPTH:
            raise _Deeper(call, arguments)
        if any(type(a) is fmpq and a.height_bits() > _ARGUMENT_BITS for a in arguments):
            raise Exhausted
        state.depth += 1
        try:
            value = balls.bounded(body(state, arguments))
            return _reined(state, value) if state.limits and type(value) is arb else value
        finally:
            state.depth -= 1

    call = remembered(step)

    def entry(state: State, arguments: list[Number]) -> Any:
        if state.depth:
            return call(state, arguments)
        pending, astray, start = [(call, arguments)], 0, len(state.trace)
        if any(type(a) is fmpq and a.q == 1 and abs(a) > int(max(state.work.left, 1e4)) for a in arguments):
            raise Exhausted
        while True:
            function, given = pending[-1]
            del state.trace[start:]
            try:
                value = function(state, given)
            except _Deeper as deeper:
                if deeper.args[0] is call and function is call:
                    astray = astray + 1 if past_base(state, given, deeper.args[1]) else 0
                if astray > 8:
                    where = ", ".join(map(balls.to_text, arguments))
                    raise Undefined(f"the recurrence for {name}({where}) never reaches a base case") from None
                pending.append(deeper.args)
            else:
                pending.pop()
                if not pending:
                    return value

    return entry
