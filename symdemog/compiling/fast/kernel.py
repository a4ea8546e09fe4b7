"""A problem as one guarded loop over the rows of a batch.

The kernel stores every result, and accepts a row only if its checks hold and its errors are within the budget.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import sympy as sp

from symdemog.compiling import graph
from symdemog.compiling.fast import expansions
from symdemog.compiling.fast.bounds import BUDGET, TINY, Bound, modulus
from symdemog.compiling.fast.guard import Guard
from symdemog.compiling.fast.printer import print_kernel
from symdemog.compiling.fast.signs import Signs
from symdemog.compiling.graph import ONE, TRUE, ZERO, Node, node, number
from symdemog.compiling.loops import LoopLowering, lower_to_loops
from symdemog.compiling.precise.evaluation import movable
from symdemog.compiling.problem import Problem
from symdemog.errors import UnsupportedError

ROW = node("row")


@dataclass(frozen=True)
class Kernel:
    """kernel(rows, rejected, inputs..., sizes..., results...)"""

    source: str
    functions: frozenset[str]  # the operations that it calls for


class Plan:
    """A problem lowered for floating point, given the names of the parameters that have values."""

    def __init__(self, problem: Problem, given: Collection[str]) -> None:
        vectors = {name: sp.S(vector.length) for name, vector in problem.scope.vectors.items()}

        def lower(lowering: LoopLowering) -> list[list[Node]]:
            return [
                [lowering.result(result) for result in problem.results],
                [lowering.condition(assumption) for assumption in problem.assumptions(given)],
                [lowering.condition(condition) for condition in problem.conditions],
                [lowering.result(length) for length in vectors.values()],
            ]

        groups = lower_to_loops(problem.scope, lower)
        self.movable = movable(problem, groups[0])
        everything = [part for group in groups[:3] for part in group]
        self.sizes = sorted(graph.inputs_of(_counts(everything)))
        self.inputs = sorted(graph.inputs_of(everything) - set(self.sizes))
        self.vectors = frozenset(vectors)
        if self.vectors.intersection(self.sizes):
            raise UnsupportedError("a loop's limit or an index is read from a vector")
        self.results, self.assumptions, self.conditions, lengths = (graph.transform(g, self._placed) for g in groups)
        if not all(map(graph.is_count, _counts([*self.results, *self.assumptions, *self.conditions]))):
            raise UnsupportedError("a loop's limit or an index is not a sum of whole numbers")
        self.lengths = dict(zip(vectors, lengths, strict=True))
        self.open_ended = {name for name, vector in problem.scope.vectors.items() if vector.open_ended}
        points = [part for part in graph.walk(self.results) if part.op == "point"]
        self.underflows = any(point.args[1] is graph.INFINITY for point in points)  # as a matter of course
        self.integrates = bool(points)
        self._kernels: dict[tuple[bool, bool], Kernel] = {}

    def _placed(self, part: Node) -> Node | None:
        if part.op == "input" and part.data in self.sizes:
            return node("size", data=part.data)
        if part.op in ("input", "element"):
            return node(part.op, *part.args, ROW, data=part.data)
        if part.op == "everywhere":
            return _scanned(*part.args)
        return expansions.before_guard(part)

    def kernel(self, thorough: bool, strict: bool = False) -> Kernel:
        """With `strict`, even a result that cancels inside an integral must be accurate relative to itself."""
        if (thorough, strict) not in self._kernels:
            guard = Guard(Signs.given(self.assumptions, self.lengths), thorough)
            tests = [guard.holds(test, lenient=True) for test in self.assumptions]
            tests += [guard.holds(test, lenient=False) for test in self.conditions]
            output = _Output(guard, strict)
            stored = _together([output.store(result, k, ZERO) for k, result in enumerate(self.results)])
            tests += [stored.accurate, graph.compare("le", stored.bound.relative, BUDGET)]
            tests.append(graph.compare("lt", modulus(stored.checksum), graph.INFINITY))
            (batch,) = graph.transform([node("batch", ROW, graph.conjunction(tests))], expansions.after_guard)
            source = print_kernel(batch, self.inputs, self.sizes, len(self.results))
            self._kernels[thorough, strict] = Kernel(source, frozenset(part.op for part in graph.walk([batch])))
        return self._kernels[thorough, strict]


def _counts(roots: list[Node]) -> list[Node]:
    """The values that have to be the same in every row, since they steer loops."""
    found: list[Node] = []
    for part in graph.walk(roots):
        found += part.args[:2] if part.op in ("index", "step") else part.args[:1] if part.op == "element" else ()
        found += part.args[1:] if part.op in ("read", "earlier") else ()
    # A loop's variable stands for itself: what else its scan rests on does not steer it.
    return graph.transform(found, lambda part: node("index") if part.op == "step" else None)


def _scanned(point: Node, test: Node) -> Node:
    """A test over a real range, at a fixed set of points."""
    if test.op not in ("lt", "le") or not any(point in side.free for side in test.args):
        raise UnsupportedError("this condition over a range is not checked in floating point")
    lower, upper = point.args
    index = graph.variable("index", [ZERO, number(expansions.SCAN_POINTS)], [test])
    share = index / expansions.SCAN_POINTS
    if lower.op == "neg" and lower.args[0] is graph.INFINITY:
        raise UnsupportedError("a condition over all real numbers is not checked in floating point")
    at = lower + (index * index * index / 1024 if upper is graph.INFINITY else (upper - lower) * share)
    a, b = (graph.substitute(side, point, at) for side in test.args)
    return node("all", index, graph.compare(test.op, a, b))


@dataclass(frozen=True)
class _Stored:
    """Some entries of the results. The checksum is finite if they all are."""

    checksum: Node
    bound: Bound  # on those whose error is relative, so that one test serves them all
    accurate: Node  # the test of the others
    length: Node


def _together(parts: list[_Stored]) -> _Stored:
    bound = Bound()
    for part in parts:
        bound |= part.bound
    checksum, length = (graph.total(getattr(part, name) for part in parts) for name in ("checksum", "length"))
    return _Stored(checksum, bound, graph.conjunction(part.accurate for part in parts), length)


class _Output:
    def __init__(self, guard: Guard, strict: bool) -> None:
        self.guard, self.strict = guard, strict

    def store(self, value: Node, result: int, offset: Node) -> _Stored:
        if value.op in ("array", "matrix", "join"):
            parts = []
            for part in value.args:
                parts.append(self.store(part, result, offset))
                offset = offset + parts[-1].length
            return _together(parts)
        if value.op == "table":
            return self._table(value.args[0], value.args[1], result, offset)
        bound, checksum = self.guard(value), node("store", ROW, offset, value, data=result)
        if bound.absolute is ZERO:
            return _Stored(checksum, bound, TRUE, ONE)
        size = self.guard.size(value)
        size = size if self.strict else graph.larger(size, self._uncancelled(value) or size)
        allowed = BUDGET * size + (TINY * 2**50 if self.guard.thorough else ZERO)
        return _Stored(checksum, Bound(), graph.compare("le", self.guard.total(value), allowed), ONE)

    def _table(self, index: Node, body: Node, result: int, offset: Node) -> _Stored:
        lower = index.args[0]
        width = _width(body)
        each = self.store(body, result, offset + (index - lower) * width)
        bound, accurate = each.bound, each.accurate
        if not bound.is_relative_within(index):
            bound, accurate = Bound(), graph.conjunction([accurate, graph.compare("le", bound.relative, BUDGET)])
        accurate = accurate if accurate is TRUE else node("all", index, accurate)
        return _Stored(node("sum", index, each.checksum), bound, accurate, _width(node("table", index, body)))

    def _uncancelled(self, value: Node, depth: int = 0) -> Node | None:
        """The size that a result would have if nothing cancelled inside its integrals; None if it has none."""
        op = value.op
        if op == "integral" and not self.guard.signs(value.args[1]):
            return modulus(node("rough", value.args[0], modulus(value.args[1]), value.args[1]))
        if op == "root" and value.data[1] == "continuous":
            return modulus(graph.recip(node("last_slope", value))) + modulus(value)
        if op == "integral":
            return modulus(value)
        if op not in ("neg", "mul", "recip", "add") or depth > 8:
            return None
        sizes = [self._uncancelled(part, depth + 1) for part in value.args]
        if not (all if op == "add" else any)(sizes):
            return None
        first, *others = (size or modulus(part) for size, part in zip(sizes, value.args, strict=True))
        return first if op == "neg" else graph.rebuild(value, [first, *others])


def _width(value: Node) -> Node:
    """The number of entries in a result."""
    if value.op == "table":
        lower, upper = value.args[0].args
        return graph.larger(upper - lower + 1, ZERO) * _width(value.args[1])
    return graph.total(map(_width, value.args)) if value.op in ("array", "matrix", "join") else ONE
