"""Derivatives on the value graph: the slope of an equation for Newton's method, and the growth of rounding errors."""

from __future__ import annotations

from collections.abc import Callable

from symdemog.compiling import graph
from symdemog.compiling.graph import ONE, PI, ZERO, Node, node, recip
from symdemog.errors import UnsupportedError


def _bell(x: Node) -> Node:
    return node("exp", -(x * x)) * 2 / node("sqrt", PI)


# Each takes the argument and the function's value.
SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "neg": lambda x, y: -ONE,
    "recip": lambda x, y: -(y * y),
    "sqrt": lambda x, y: recip(y) / 2,
    "exp": lambda x, y: y,
    "expm1": lambda x, y: y + 1,
    "exprel": lambda x, y: y * (node("expm1_tail", x) + 1),
    "log": lambda x, y: recip(x),
    "log1p": lambda x, y: recip(x + 1),
    "Abs": lambda x, y: graph.select(graph.compare("lt", x, ZERO), -ONE, ONE),
    "sin": lambda x, y: node("cos", x),
    "cos": lambda x, y: -node("sin", x),
    "tan": lambda x, y: y * y + 1,
    "sinh": lambda x, y: node("cosh", x),
    "cosh": lambda x, y: node("sinh", x),
    "tanh": lambda x, y: recip(node("cosh", x) * node("cosh", x)),
    "asin": lambda x, y: recip(node("sqrt", ONE - x * x)),
    "acos": lambda x, y: -recip(node("sqrt", ONE - x * x)),
    "atan": lambda x, y: recip(x * x + 1),
    "asinh": lambda x, y: recip(node("sqrt", x * x + 1)),
    "acosh": lambda x, y: recip(node("sqrt", x * x - 1)),
    "atanh": lambda x, y: recip(ONE - x * x),
    "erf": lambda x, y: _bell(x),
    "erfc": lambda x, y: -_bell(x),
}


def slope_by(value: Node, variable: Node) -> Node:
    return tangent(value, lambda part: ONE if part is variable else None, variable)


def tangent(value: Node, seed: Callable[[Node], Node | None], within: Node) -> Node:
    """The change of a value, given that of the seeds. Only what rests on the variable `within` can change."""
    changes: dict[Node, Node] = {}
    for part in graph.walk([value]):
        if within in part.free:
            moves = [changes.get(argument, ZERO) for argument in part.args]
            change = seed(part)
            if change is None and part.op not in graph.VARIABLES and (part.op == "integral" or set(moves) != {ZERO}):
                change = _change(part, moves, changes)
            changes[part] = change or ZERO
    return changes.get(value, ZERO)


def _times(factor: Node, move: Node) -> Node:
    return ZERO if move is ZERO else factor * move


def _change(part: Node, moves: list[Node], changes: dict[Node, Node]) -> Node:
    op, args = part.op, part.args
    if op in SLOPES:
        return SLOPES[op](args[0], part) * moves[0]
    match op:
        case "add":
            return moves[0] + moves[1]
        case "mul":
            return _times(args[1], moves[0]) + _times(args[0], moves[1])
        case "power":
            base, exponent = args
            lowered = base if exponent - 1 is ONE else node("power", base, exponent - 1)
            return _times(exponent * lowered, moves[0]) + _times(part * node("log", base), moves[1])
        case "select":
            return graph.select(args[0], moves[1], moves[2])
        case "Min" | "Max":
            return graph.select(graph.compare("lt", *args), *(moves if op == "Min" else moves[::-1]))
        case "lt" | "le" | "eq" | "floor" | "sign":
            return ZERO
        case "sum":
            return node("sum", args[0], moves[1])
        case "horner":
            index, coefficient, x = args
            weighted = node("horner", index, (index - index.args[0]) * coefficient, x)
            own = ZERO if moves[1] is ZERO else node("horner", index, moves[1], x)
            return own + _times(weighted * (x.args[0] if x.op == "recip" else recip(x)), moves[2])
        case "integral":
            point, body = args[:2]
            ends = [_times(graph.substitute(body, point, end), changes.get(end, ZERO)) for end in point.args[:2]]
            return (ZERO if moves[1] is ZERO else node("integral", point, moves[1])) + ends[1] - ends[0]
    raise UnsupportedError(f"the slope of {op} cannot be written as a loop")
