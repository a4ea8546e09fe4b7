"""The value graph that formulas are lowered to. Equal nodes are one object, which is how work is shared.

A node is an operation, its operands and a constant `data`. Nothing has side effects, and an undefined value is NaN,
so both sides of a `select` may be computed. The operations:

    number (a Fraction), constant ("pi", "inf", "nan", "i"), truth, input (a name), element(index; a vector's name)
    add, mul, neg, recip, power, and each function under its name in the formula language
    lt, le, eq, and, or, not, integer, select(test, then, otherwise)
    array(entries...; shape), join(vectors...), and the matrix operations

A binder's first operand is its variable, whose own operands say where it ranges:

    sum, product, all, table (index(lower, upper), body)
    integral (point(lower, upper), body, switches...): the body is smooth while no switch changes its value
    everywhere (point(lower, upper), test)
    root (unknown(lower, upper, context...), residual; name and form)
    limit (unknown(point, point, context...), body; approach)

Recurrences are `recurrence` and `call` nodes in general (lowering.py), and `scan` and `read` as loops (loops.py).
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Container, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

VARIABLES = frozenset({"index", "point", "unknown", "frame", "arguments", "step", "row"})
BINDERS = frozenset(
    {"sum", "product", "all", "table", "integral", "everywhere", "root", "limit", "recurrence", "rule"}
    | {"scan", "horner", "rough", "root_error", "batch"}
)
_COUNTING = frozenset({"add", "neg", "Min", "Max", "lt", "le", "eq", "and", "or", "not", "integer"})


class Node:
    """Made by `node` and the functions below, never directly."""

    __slots__ = ("__weakref__", "args", "data", "free", "op")
    op: str
    args: tuple[Node, ...]
    data: Any
    free: frozenset[Node]  # the variables that it rests on

    def __add__(self, other: Node | int) -> Node:
        return add(self, _lift(other))

    def __sub__(self, other: Node | int) -> Node:
        return add(self, -_lift(other))

    def __mul__(self, other: Node | int) -> Node:
        return mul(self, _lift(other))

    def __truediv__(self, other: Node | int) -> Node:
        return mul(self, recip(_lift(other)))

    def __neg__(self) -> Node:
        if self.op == "number":
            return number(-self.data)
        return self.args[0] if self.op == "neg" else node("neg", self)

    def __repr__(self) -> str:
        return f"<{self.op} {'' if self.data is None else self.data}>"


_interned: WeakValueDictionary[Any, Node] = WeakValueDictionary()
_interning = threading.Lock()


def node(op: str, *args: Node, data: Any = None) -> Node:
    # Keyed by id, so that the table does not keep operands alive; the node itself does.
    key = (op, data, *map(id, args))
    with _interning:
        made = _interned.get(key)
        if made is None:
            made = _interned[key] = Node()
            made.op, made.args, made.data = op, args, data
            made.free = frozenset().union(*(argument.free for argument in args))
            if op in VARIABLES:
                made.free |= {made}
            elif op in BINDERS:
                made.free -= {args[0]}
        return made


def number(value: int | float | Fraction) -> Node:
    return node("number", data=Fraction(value))


def _lift(value: Node | int) -> Node:
    return value if isinstance(value, Node) else number(value)


ZERO, ONE = number(0), number(1)
PI, INFINITY, NAN, IMAGINARY = (node("constant", data=name) for name in ("pi", "inf", "nan", "i"))
TRUE, FALSE = node("truth", data=True), node("truth", data=False)


def is_whole(value: Node) -> bool:
    """Whether this is a whole number, written out."""
    return value.op == "number" and value.data.denominator == 1


def is_count(value: Node, depth: int = 0) -> bool:
    """Whether this is a modest whole number, or a test of some, that is the same in every row of a batch."""
    if value.op in _COUNTING or (value.op == "mul" and value.args[0].op == "number"):
        return depth < 10 and all(is_count(part, depth + 1) for part in value.args)
    return value.op in ("size", "index", "step", "truth") or (is_whole(value) and abs(value.data) <= 10**7)


def add(a: Node, b: Node) -> Node:
    if a.op == "number":
        a, b = b, a
    if a.op == "number":
        return number(a.data + b.data)
    if b.op == "number" and a.op == "add" and a.args[1].op == "number":
        return add(a.args[0], add(a.args[1], b))
    return a if b is ZERO else node("add", a, b)


def mul(a: Node, b: Node) -> Node:
    if b.op == "number":
        a, b = b, a
    if b.op == "number":
        return number(a.data * b.data)
    if a.op == "neg" or (a.op == "number" and a.data < 0):
        return -mul(-a, b)
    if b.op == "neg":
        return -mul(a, -b)
    return b if a is ONE else node("mul", a, b)


def recip(a: Node) -> Node:
    if a.op == "number" and a is not ZERO:
        return number(1 / a.data)
    return -recip(-a) if a.op == "neg" else node("recip", a)


def total(terms: Iterable[Node]) -> Node:
    return reduce(add, terms, ZERO)


def product(parts: Iterable[Node]) -> Node:
    return reduce(mul, parts, ONE)


def factors(value: Node, most: int = 40) -> list[Node]:
    """The factors of a product, with -1 for each change of sign. A long product is opened only so far."""
    found: list[Node] = []
    pending = [value]
    while pending:
        current = pending.pop()
        if current.op in ("mul", "neg") and len(found) + len(pending) < most:
            pending += reversed(current.args if current.op == "mul" else (-ONE, *current.args))
        else:
            found.append(current)
    return found


def compare(op: str, a: Node, b: Node) -> Node:
    if a.op == b.op == "number":
        return node("truth", data={"lt": a.data < b.data, "le": a.data <= b.data, "eq": a is b}[op])
    return node(op, a, b)


def conjunction(tests: Iterable[Node]) -> Node:
    kept = [test for test in dict.fromkeys(tests) if test is not TRUE]
    return reduce(lambda a, b: node("and", a, b), kept) if kept else TRUE


def larger(a: Node, b: Node) -> Node:
    if a.op == b.op == "number":
        return number(max(a.data, b.data))
    return a if a is b else node("Max", a, b)


def select(test: Node, then: Node, otherwise: Node) -> Node:
    if test.op == "truth":
        return then if test.data else otherwise
    return node("select", test, then, otherwise)


def variable(op: str, operands: Sequence[Node], beside: Iterable[Node]) -> Node:
    """A variable that is not free in `beside`. Loops over one range get one variable, so that they can be fused."""
    taken = frozenset().union(*(value.free for value in beside))
    return next(v for k in range(len(taken) + 1) if (v := node(op, *operands, data=k)) not in taken)


def walk(roots: Iterable[Node], skip: Container[Node] = ()) -> list[Node]:
    """Each node at or below the roots, operands first."""
    order: list[Node] = []
    seen: set[Node] = set()
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        current, ready = pending.pop()
        if ready:
            order.append(current)
        elif current not in seen and current not in skip:
            seen.add(current)
            pending.append((current, True))
            pending.extend((argument, False) for argument in reversed(current.args))
    return order


_BUILDERS: dict[str, Callable[..., Node]] = {
    "add": add,
    "mul": mul,
    "neg": Node.__neg__,
    "recip": recip,
    "select": select,
}


def rebuild(old: Node, args: Sequence[Node]) -> Node:
    if tuple(args) == old.args:
        return old
    return _BUILDERS[old.op](*args) if old.op in _BUILDERS else node(old.op, *args, data=old.data)


def transform(roots: Sequence[Node], rule: Callable[[Node], Node | None]) -> list[Node]:
    """Apply a rule from the leaves up. It returns None to leave a node."""
    done: dict[Node, Node] = {}
    for old in walk(roots):
        new = rebuild(old, [done[argument] for argument in old.args])
        done[old] = rule(new) or new
    return [done[root] for root in roots]


def substitute(root: Node, old: Node, new: Node) -> Node:
    """Put a value for a variable."""
    done = {old: new}
    for current in walk([root]):
        if old in current.free and current is not old:
            done[current] = rebuild(current, [done.get(argument, argument) for argument in current.args])
    return done.get(root, root)


def inputs_of(roots: Iterable[Node]) -> set[str]:
    return {current.data for current in walk(roots) if current.op in ("input", "element")}
