"""Lowering to loops over real scalars, for the back ends that compute in floating point.

Matrices are written out, and three operations are added to those of graph.py:

    scan (step(first, last, context...; name and direction), bodies...; labels)
        fills one table for each label, from index `first` to `last`. The direction is 1 or -1.
    read (scan, index; label), and earlier (step, index; label) inside the scan itself
        an entry of a table; NaN if it is outside the table, or not yet filled
    horner (index(lower, upper), coefficient, x)
        the sum of coefficient * x**(index - lower)

An integral's variable is point(lower, upper, breaks...), and its body is smooth between the breaks. A root is
root(unknown, G, slope; name and form), for G = 1, and G may hold nonnegative(x) (convexity.py). What has no such
form raises UnsupportedError.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, TypeVar

from symdemog.compiling import algebra, convexity, graph
from symdemog.compiling.graph import ONE, ZERO, Node, node, number
from symdemog.compiling.linear import from_terms, terms_of
from symdemog.compiling.lowering import Frame, switches
from symdemog.compiling.nesting import nested
from symdemog.compiling.slopes import slope_by
from symdemog.compiling.stable import StableLowering
from symdemog.errors import UnsupportedError
from symdemog.language import nodes
from symdemog.language.scope import Let, Root, Scope
from symdemog.language.traversal import subexpressions

T = TypeVar("T")


def lower_to_loops(scope: Scope, job: Callable[[LoopLowering], T], kind: type[LoopLowering] | None = None) -> T:
    """Run a job of lowering. A first pass learns how far each recurrence is read, so that one table serves all."""
    first = (kind or LoopLowering)(scope, {})
    try:
        result = job(first)
        return job(type(first)(scope, first.reaches)) if first.reaches else result
    except RecursionError:
        raise UnsupportedError("the definitions are circular or too deep to be written as loops") from None


class LoopLowering(StableLowering):
    def __init__(self, scope: Scope, reaches: dict[Any, Fraction]) -> None:
        super().__init__(scope)
        self.reaches = reaches
        self.filling: dict[str, Node] = {}  # the step of each scan that is being lowered
        self.scans: dict[Node, Node] = {}

    def matrix(self, op: str, operands: list[Node], shape: tuple[int, int]) -> Node:
        return super().matrix(op, operands, shape) if op == "matrix" else algebra.written_out(op, operands)

    def choose(self, test: Node, then: Node, otherwise: Node) -> Node:
        if then.op != "matrix":
            return graph.select(test, then, otherwise)
        entries = (graph.select(test, *pair) for pair in zip(then.args, otherwise.args, strict=True))
        return node("matrix", *entries, data=then.data)

    def binder(self, e: nodes.Binder, frame: Frame) -> Node:
        if isinstance(e, nodes.Limit):
            raise UnsupportedError("a limit cannot be written as a loop")
        fold = super().binder(e, frame)
        return (nested(*fold.args) or fold) if fold.op == "sum" else fold

    def integral(self, e: nodes.Integral, ends: Sequence[Node], frame: Frame) -> Node:
        variable, body = super().integral(e, ends, frame).args[:2]
        breaks = []
        for switch in switches(body, variable):
            gap = switch.args[0] - switch.args[-1]
            slope = slope_by(gap, variable)
            if switch.op != "lt" or variable in slope.free:
                raise UnsupportedError("an integrand has kinks or jumps whose places are not known")
            breaks.append(-graph.substitute(gap, variable, ZERO) / slope)
        broken = graph.variable("point", [*ends, *dict.fromkeys(breaks)], frame.context(e))
        return node("integral", broken, graph.substitute(body, variable, broken))

    def root(self, definition: Root, unknown: Node, frame: Frame) -> Node:
        for form in [definition.form] if definition.form else ["continuous", "discrete"]:
            # Where the discrete form has a positive root, that is the largest.
            lower, *rest = unknown.args
            lower = ZERO if lower is -graph.INFINITY else graph.larger(lower, ZERO)
            x = (
                node("unknown", lower, *rest, data=unknown.data)
                if form == "discrete" and not definition.form
                else unknown
            )
            level = self._level(definition, x, form, frame.within(definition.unknown, x))
            if level is not None:
                return node("root", x, level, slope_by(level, x), data=(definition.name, form))
        raise UnsupportedError(f"the equation for {definition.name} is not known to have just one root")

    def _level(self, definition: Root, unknown: Node, form: str, frame: Frame) -> Node | None:
        if definition.form:
            return self.lower(definition.body + 1, frame)
        return convexity.level_of(self.lower(definition.body, frame), unknown, form)

    def total(self, terms: list[Node]) -> Node:
        """A polynomial in the reciprocal of an unknown is nested."""
        powers = (_as_power(part) for term in terms for part in graph.factors(term))
        x = next((x for x, k in powers if k > 1 and x.op == "recip" and x.args[0].op == "unknown"), None)
        if x is None:
            return super().total(terms)
        by_degree: dict[int, list[Node]] = {}
        for term in terms:
            parts = graph.factors(term)
            degree = sum(k for base, k in map(_as_power, parts) if base is x)
            by_degree.setdefault(degree, []).append(graph.product(p for p in parts if _as_power(p)[0] is not x))
        value, degrees = ZERO, sorted(by_degree, reverse=True)
        for degree, below in zip(degrees, [*degrees[1:], 0], strict=True):
            value = value + graph.total(by_degree[degree])
            value = value * self.power(x, number(degree - below)) if degree > below else value
        return value

    def recurrence(self, definition: Let, arguments: tuple[Node, ...]) -> Node:
        if not definition.cases:
            return self.open(definition, arguments)
        group = self.group(definition)
        place, name = _stepping(definition), group[0].name
        index, context = arguments[place], arguments[:place] + arguments[place + 1 :]
        if name in self.filling:
            step = self.filling[name]
            if context != step.args[2:]:
                raise UnsupportedError(f"the recurrence {definition.name} steps through more than one index")
            return self.open(definition, arguments) if index is step else _entries("earlier", step, index, definition)
        direction = _direction(group)
        members = [member for member in group if member.cases]
        starts = [start for member in members for start in self._starts(member, context)]
        first = reduce(graph.larger, starts) if direction < 0 else -reduce(graph.larger, (-s for s in starts))
        step = node("step", first, self._reach(name, index, direction), *context, data=(name, direction))
        if step not in self.scans:
            self.filling[name] = step
            bodies: dict[tuple[str, int], Node] = {}
            for member in members:
                at = _stepping(member)
                value = self.open(member, (*context[:at], step, *context[at:]))
                bodies |= {(member.name, k): v for k, v in enumerate(value.args if value.op == "matrix" else [value])}
            del self.filling[name]
            self.scans[step] = node("scan", step, *bodies.values(), data=tuple(bodies))
        return _entries("read", self.scans[step], index, definition)

    def _starts(self, member: Let, context: tuple[Node, ...]) -> list[Node]:
        place = _stepping(member)
        others = member.parameters[:place] + member.parameters[place + 1 :]
        if len(others) != len(context):
            raise UnsupportedError(f"{member.name} and the recurrences that call it take different parameters")
        return [
            self.lower(case.arguments[place], Frame(dict(zip(others, context, strict=True)))) for case in member.cases
        ]

    def _reach(self, name: str, index: Node, direction: int) -> Node:
        """The last index that a table needs, for this reading and those that differ from it by a constant."""
        terms = terms_of(_extreme(index, direction))
        constant = terms.pop(ONE, Fraction(0)) * direction
        key = (name, frozenset(terms.items()))
        self.reaches[key] = max(constant, self.reaches.get(key, constant))
        return from_terms(terms) + number(self.reaches[key] * direction)


def _stepping(definition: Let) -> int:
    """The position of the parameter that the base cases fix."""
    places = {k for case in definition.cases for k, a in enumerate(case.arguments) if a != definition.parameters[k]}
    if len(places) != 1 or any(
        definition.parameters[min(places)] in case.arguments[min(places)].free_symbols for case in definition.cases
    ):
        raise UnsupportedError(f"the recurrence {definition.name} steps through more than one index")
    return places.pop()


def _direction(group: list[Let]) -> int:
    places = {member.name: _stepping(member) for member in group if member.cases}
    for member in group:
        for call in subexpressions(member.body):
            if isinstance(call, nodes.Call) and call.name in places:
                for gap in (call.arguments[places[call.name]] - own for own in member.parameters):
                    if gap.is_Integer and gap > 0:
                        return -1
    return 1


def _entries(op: str, source: Node, index: Node, definition: Let) -> Node:
    if not nodes.is_matrix(definition.body):
        return node(op, source, index, data=(definition.name, 0))
    shape = tuple(definition.body.shape)
    entries = (node(op, source, index, data=(definition.name, k)) for k in range(shape[0] * shape[1]))
    return node("matrix", *entries, data=shape)


def _extreme(index: Node, sign: int) -> Node:
    """A bound on an index over all the loops around it: from above if the sign is positive."""
    while index.free:
        terms = terms_of(index)
        term = max(terms, key=lambda term: len(term.free), default=ONE)
        if not term.free:
            return from_terms(terms)
        way = sign if terms[term] > 0 else -sign
        if term.op in ("Min", "Max"):
            bound = node(term.op, *(_extreme(part, way) for part in term.args))
        elif term.op in ("index", "step"):
            bound = term.args[way * (term.data[1] if term.op == "step" else 1) > 0]
        else:
            raise UnsupportedError("a recurrence is read at an index whose range is not known")
        index = number(terms.pop(term)) * bound + from_terms(terms)
    return index


def _as_power(value: Node) -> tuple[Node, int]:
    if value.op == "power" and graph.is_whole(value.args[1]):
        return value.args[0], int(value.args[1].data)
    return value, 1
