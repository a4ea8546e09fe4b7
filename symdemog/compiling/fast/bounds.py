"""Bounds on rounding error, as graph nodes, in units of one rounding."""

from __future__ import annotations

from dataclasses import dataclass, field

from symdemog.compiling import graph
from symdemog.compiling.graph import ONE, ZERO, Node, node, number

# Set by each kind of number: the size of one rounding, and how many of them a result may be out by.
UNIT, BUDGET = node("setting", data="UNIT"), node("setting", data="BUDGET")
TINY = node("mul", number(2.0**-1000), number(2.0**-60) / UNIT)  # what an underflow may lose


def modulus(value: Node) -> Node:
    if value.op == "number":
        return number(abs(value.data))
    return modulus(value.args[0]) if value.op in ("neg", "Abs") else node("Abs", value)


def times(a: Node, b: Node) -> Node:
    return ZERO if ZERO in (a, b) else a * b


@dataclass(frozen=True)
class Bound:
    """The error of a value v is at most relative*|v| + absolute.

    The relative part is a sum of sources with coefficients. Coefficients are the same in every row and are mostly
    plain numbers, so products and sums of one sign cost nothing at run time. The source ONE holds the constant.
    """

    sources: dict[Node, Node] = field(default_factory=dict)
    absolute: Node = ZERO

    @classmethod
    def of(cls, roundings: int | Node, source: Node = ONE) -> Bound:
        coefficient = roundings if isinstance(roundings, Node) else number(roundings)
        return cls({} if ZERO in (source, coefficient) else {source: coefficient})

    @property
    def is_exact(self) -> bool:
        return not self.sources and self.absolute is ZERO

    @property
    def relative(self) -> Node:
        return graph.total(coefficient * source for source, coefficient in self.sources.items())

    def __add__(self, other: Bound | int) -> Bound:
        other = Bound.of(other) if isinstance(other, int) else other
        sources = {s: self.sources.get(s, ZERO) + other.sources.get(s, ZERO) for s in self.sources | other.sources}
        return Bound(sources, self.absolute + other.absolute)

    def __or__(self, other: Bound) -> Bound:
        """The larger of each coefficient, and the sum of the absolute parts."""
        both = {s: graph.larger(c, other.sources[s]) for s, c in self.sources.items() if s in other.sources}
        return Bound(self.sources | other.sources | both, self.absolute + other.absolute)

    def scaled(self, factor: Node) -> Bound:
        return Bound({source: c * factor for source, c in self.sources.items()}, times(self.absolute, factor))

    def with_absolute(self, absolute: Node) -> Bound:
        return Bound(self.sources, absolute)

    def is_relative_within(self, variable: Node) -> bool:
        """Whether this is one relative bound for all the values of a loop's variable."""
        parts = [*self.sources, *self.sources.values()]
        return self.absolute is ZERO and not any(variable in part.free for part in parts)


def trusted(error: Node) -> Node:
    """An error that is about to go through a curved function: first order holds only while it is small."""
    if error.op == "number":
        return error
    return graph.select(graph.compare("lt", error, number(2.0**-12) / UNIT), error, graph.INFINITY)
