"""Lowering that leaves spectra, exponentials and large inverses to NumPy (matrices.py). It adds these operations:

eigenpair(entries...; rank), exponential(entries...), inverse(entries...)
part(one of these; "value", "modulus", or "entries" and a place)
"""

from __future__ import annotations

from itertools import product

from symdemog.compiling import graph
from symdemog.compiling.fast.matrices import LARGEST_REAL
from symdemog.compiling.graph import NAN, ONE, ZERO, Node, node
from symdemog.compiling.loops import LoopLowering
from symdemog.compiling.lowering import Frame, as_ratio
from symdemog.compiling.slopes import slope_by
from symdemog.errors import UnsupportedError
from symdemog.language.nodes import Determinant
from symdemog.language.scope import Root

_WRITTEN_OUT = 8  # the order up to which an inverse is


class MatrixLowering(LoopLowering):
    def matrix(self, op: str, operands: list[Node], shape: tuple[int, int]) -> Node:
        if op in ("eigenvalue", "matrix_projector"):
            matrix, rank = operands
            if not (graph.is_whole(rank) and 1 <= rank.data <= shape[0]):
                raise UnsupportedError("the rank of an eigenvalue is not a number")
            whole = node("eigenpair", *matrix.args, data=int(rank.data))
        elif op == "matrix_exp" or (op == "matrix_inverse" and shape[0] > _WRITTEN_OUT):
            whole = node("exponential" if op == "matrix_exp" else "inverse", *operands[0].args)
        else:
            return super().matrix(op, operands, shape)
        if op == "eigenvalue":
            return node("part", whole, data=("value",))
        places = product(*map(range, shape))
        return node("matrix", *(node("part", whole, data=("entries", *place)) for place in places), data=shape)

    def function(self, name: str, args: list[Node]) -> Node:
        if name == "Abs" and args[0].op == "part" and args[0].data == ("value",):
            return node("part", *args[0].args, data=("modulus",))
        return super().function(name, args)

    def root(self, definition: Root, unknown: Node, frame: Frame) -> Node:
        """A polynomial that is not of the Euler-Lotka kind is solved as an eigenproblem."""
        try:
            return super().root(definition, unknown, frame)
        except UnsupportedError:
            entries, below = self._pencil(definition, unknown, frame) or self._companion(definition, frame)
        value = node("part", node("eigenpair", *entries, data=LARGEST_REAL), data=("value",))
        lower, upper = unknown.args[:2]
        denominator = graph.total(c * self.power(value, graph.number(k)) if k else c for k, c in enumerate(below))
        tests = [node("not", graph.compare("eq", denominator, ZERO))]
        tests += [] if lower is -graph.INFINITY else [graph.compare("lt", lower, value)]
        tests += [] if upper is graph.INFINITY else [graph.compare("lt", value, upper)]
        return graph.select(graph.conjunction(tests), value, NAN)

    def _pencil(self, definition: Root, unknown: Node, frame: Frame) -> tuple[list[Node], list[Node]] | None:
        """A, if the equation is det(A - x*I) = 0 or det(x*I - A) = 0."""
        if not isinstance(definition.body, Determinant):
            return None
        matrix = self.lower(definition.body.args[0], frame.within(definition.unknown, unknown))
        slopes = [slope_by(entry, unknown) for entry in matrix.args]
        identity = [i == j for i, j in product(*map(range, matrix.data))]
        if slopes[0] not in (ONE, -ONE) or slopes != [slopes[0] if on else ZERO for on in identity]:
            return None
        return [-slopes[0] * graph.substitute(entry, unknown, ZERO) for entry in matrix.args], [ONE]

    def _companion(self, definition: Root, frame: Frame) -> tuple[list[Node], list[Node]]:
        """The numerator's companion matrix, and the denominator's coefficients."""
        ratio = as_ratio(definition.body, definition.unknown)
        if ratio is None or not 2 <= len(ratio[0]) <= 50:
            raise UnsupportedError(f"the equation for {definition.name} is not known to have just one root")
        (*lower, top), below = ([self.lower(coefficient, frame) for coefficient in side] for side in ratio)
        shifts = [ONE if i == j else ZERO for i in range(len(lower) - 1) for j in range(len(lower))]
        return [-coefficient / top for coefficient in reversed(lower)] + shifts, below
