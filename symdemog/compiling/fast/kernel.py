"""A problem as one guarded loop over the rows of a batch.

The kernel stores every result, and accepts a row only if its checks hold and its errors are within the budget.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial

import sympy as sp

from symdemog.compiling import graph
from symdemog.compiling.fast import arrays, expansions, pairs
from symdemog.compiling.fast.bounds import BUDGET, UNIT, Bound, modulus
from symdemog.compiling.fast.guard import Guard
from symdemog.compiling.fast.matrix_lowering import MatrixLowering
from symdemog.compiling.fast.prelude import Prelude
from symdemog.compiling.fast.printer import print_kernel
from symdemog.compiling.fast.signs import Signs
from symdemog.compiling.graph import ONE, TRUE, ZERO, Node, node, number
from symdemog.compiling.loops import LoopLowering, lower_to_loops
from symdemog.compiling.problem import Problem
from symdemog.errors import UnsupportedError

ROW = node("row")
_SCAN_POINTS = 64
_NEGLIGIBLE = number(2.0**-1000) / UNIT  # an absolute error that any result may have


@dataclass(frozen=True)
class Variant:
    """One of a plan's kernels."""

    uniform: frozenset[str] = frozenset()  # the inputs that are the same in every row
    thorough: bool = False  # it allows for overflow and underflow
    paired: bool = False
    wide: bool = False  # it runs on complex numbers of a wider range, for which the guard does not hold
    screening: bool = False  # its two results say whether an assumption, and whether a condition, surely fails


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

        self._groups = lower_to_loops(problem.scope, lower, MatrixLowering)
        everything = [part for group in self._groups[:3] for part in group]
        self.sizes = sorted(graph.inputs_of(_counts(everything)))
        self.inputs = sorted(graph.inputs_of(everything) - set(self.sizes))
        self.vectors = list(vectors)
        if vectors.keys() & self.sizes:
            raise UnsupportedError("a loop's limit or an index is read from a vector")
        placed = graph.transform(everything, partial(self._placed, Variant()))
        if not all(map(graph.is_count, _counts(placed))):
            raise UnsupportedError("a loop's limit or an index is not a sum of whole numbers")
        parts = graph.walk(placed)
        self.integrates = any(part.op == "point" for part in parts)
        self.underflows = any(part.op == "point" and part.args[1] is graph.INFINITY for part in parts)  # routinely
        self.has_checks = any(self._groups[1:3])
        self.has_numba = arrays.NUMPY_ONLY.isdisjoint(part.op for part in parts)
        self.has_pairs = self.has_numba and pairs.MISSING.isdisjoint(part.op for part in parts)
        self._sources: dict[Variant, str] = {}

    @cached_property
    def lines(self) -> int:
        return self.source(Variant(thorough=self.underflows)).count("\n")

    def _placed(self, variant: Variant, part: Node) -> Node | None:
        if part.op == "input" and part.data in self.sizes:
            return node("size", data=part.data)
        if part.op in ("input", "element"):
            return node(part.op, *part.args, ZERO if part.data in variant.uniform else ROW, data=part.data)
        if part.op == "everywhere":
            return _scanned(*part.args)
        return expansions.before_guard(part, variant.paired)

    def source(self, variant: Variant) -> str:
        """It defines kernel(rows, rejected, inputs..., the prelude's vectors..., sizes..., results...)."""
        if variant not in self._sources:
            prelude, groups = self._without_prelude(variant)
            placed = partial(self._placed, replace(variant, uniform=variant.uniform.union(prelude.names)))
            results, assumptions, conditions, lengths = (graph.transform(group, placed) for group in groups)
            signs = Signs.given([] if variant.screening else assumptions, dict(zip(self.vectors, lengths, strict=True)))
            guard, tests = Guard(signs, variant.thorough), []
            if variant.screening:
                unbroken = (graph.conjunction(map(guard.may_hold, checks)) for checks in (assumptions, conditions))
                results = [graph.select(test, ZERO, ONE) for test in unbroken]
                checksum = graph.total(node("store", ROW, ZERO, value, data=k) for k, value in enumerate(results))
            else:
                output = _Output(guard, strict=variant.uniform >= set(self.inputs))
                stored = _together([output.store(result, k, ZERO) for k, result in enumerate(results)])
                tests += [guard.holds(test, lenient=True) for test in assumptions]
                tests += [guard.holds(test, lenient=False) for test in conditions]
                tests += [stored.accurate, _within_budget(stored.bound)]
                checksum = stored.checksum
            self._sources[variant] = self._printed(tests, checksum, variant.paired, prelude.names, len(results))
        return self._sources[variant]

    def prelude(self, variant: Variant) -> tuple[str, int]:
        """A kernel on pairs for one row, and how many vectors it stores for the variant's kernel."""
        prelude, _ = self._without_prelude(variant)
        checksum = prelude.stores(partial(self._placed, replace(variant, paired=True)), ROW)
        return self._printed([], checksum, True, [], len(prelude.names)), len(prelude.names)

    def _without_prelude(self, variant: Variant) -> tuple[Prelude, list[list[Node]]]:
        prelude, (results, *others) = Prelude([*variant.uniform, *self.sizes]), self._groups
        plain = variant.paired or variant.screening or not self.has_pairs or variant.uniform >= set(self.inputs)
        return prelude, [results if plain else prelude.taken_from(results), *others]

    def _printed(self, tests: list[Node], checksum: Node, paired: bool, vectors: list[str], results: int) -> str:
        accepted = graph.conjunction([*tests, graph.compare("lt", modulus(checksum), graph.INFINITY)])
        (batch,) = graph.transform([node("batch", ROW, accepted)], partial(expansions.after_guard, paired=paired))
        return print_kernel(batch, self.inputs + vectors, self.sizes, results)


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
    index = graph.variable("index", [ZERO, number(_SCAN_POINTS)], [test])
    if lower is -graph.INFINITY:
        raise UnsupportedError("a condition over all real numbers is not checked in floating point")
    at = lower + (index * index * index / 1024 if upper is graph.INFINITY else (upper - lower) * index / _SCAN_POINTS)
    a, b = (graph.substitute(side, point, node("exact", at)) for side in test.args)
    return node("all", index, graph.compare(test.op, a, b))


def _within_budget(bound: Bound) -> Node:
    return TRUE if bound.relative is ZERO else graph.compare("le", bound.relative, BUDGET)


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
    """Unless it is `strict`, a result that passes through zero inside an integral or a root has an absolute budget."""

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
        size = self.guard.size(value) if self.strict else self._scale(value)
        allowed = BUDGET * size + (_NEGLIGIBLE if self.guard.thorough else ZERO)
        return _Stored(checksum, Bound(), graph.compare("le", self.guard.total(value), allowed), ONE)

    def _scale(self, value: Node) -> Node:
        """|r| + 1/T for Lotka's r; and for a multiple of an integral, its size if the integrand had one sign."""
        if value.op == "root" and value.data[1] == "continuous":
            return modulus(value) + modulus(graph.recip(node("last_slope", value)))
        parts = graph.factors(value)
        for place, part in enumerate(parts):
            if part.op == "integral" and not self.guard.signs(part.args[1]):
                parts[place] = node("rough", part.args[0], modulus(part.args[1]), part.args[1])
                return modulus(graph.product(parts))
        return self.guard.size(value)

    def _table(self, index: Node, body: Node, result: int, offset: Node) -> _Stored:
        each = self.store(body, result, offset + (index - index.args[0]) * _width(body))
        bound, accurate = each.bound, each.accurate
        if not bound.is_relative_within(index):
            bound, accurate = Bound(), graph.conjunction([accurate, _within_budget(bound)])
        accurate = accurate if accurate is TRUE else node("all", index, accurate)
        return _Stored(node("sum", index, each.checksum), bound, accurate, _width(node("table", index, body)))


def _width(value: Node) -> Node:
    """The number of entries in a result."""
    if value.op == "table":
        lower, upper = value.args[0].args
        return graph.larger(upper - lower + 1, ZERO) * _width(value.args[1])
    return graph.total(map(_width, value.args)) if value.op in ("array", "matrix", "join") else ONE
