"""Which values are known never to be negative, or never positive. Sums of one sign do not cancel."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterable, MutableMapping

from symdemog.compiling import graph
from symdemog.compiling.graph import ONE, ZERO, Node

_POSITIVE = {"exp", "sqrt", "Abs", "cosh", "erfc", "exprel", "logrel", "constant", "nonnegative", "scaled_expint"}
_AS_ARGUMENT = {"recip", "expm1", "log1p", "sinh", "tanh", "atan", "erf", "floor", "sign", "exact"}


class Signs:
    """1 for a value that is not negative, -1 for one that is not positive, and 0 if neither is known."""

    def __init__(self, known: MutableMapping[Node, int], vectors: set[str], steps: frozenset[Node]) -> None:
        self.known, self.vectors = known, vectors
        self.steps = steps  # the scans whose earlier values are taken not to be negative

    @classmethod
    def given(cls, assumptions: Iterable[Node], lengths: dict[str, Node]) -> Signs:
        """From tests that the kernel makes, so that they hold in each row that it accepts."""
        known, vectors = {}, set()
        for test in assumptions:
            index, test = test.args if test.op == "all" else (None, test)
            if test.op in ("lt", "le") and test.args[0].op == "number" and test.args[0].data >= 0:
                value = test.args[1]
                if index is None and value.op in ("input", "element"):
                    known[value] = 1
                elif index and value.op == "element" and value.args[0] is index:
                    vectors |= {value.data} if index.args == (ONE, lengths[value.data]) else set()
        return cls(known, vectors, frozenset())

    def within(self, step: Node) -> Signs:
        return Signs(ChainMap({}, self.known), self.vectors, self.steps | {step})

    def __call__(self, value: Node) -> int:
        for part in graph.walk([value], self.known):
            # What rests on a step has a sign only once its scan has one.
            if all(variable.op != "step" or variable in self.steps for variable in part.free):
                self.known[part] = self._of(part)
        return self.known.get(value, 0)

    def _of(self, part: Node) -> int:
        op, args = part.op, part.args
        signs = [self.known.get(argument, 0) for argument in args]
        if op in _POSITIVE or op == "earlier":
            return 1
        if op in _AS_ARGUMENT or op in ("read", "index", "unknown"):
            return signs[0] if op in _AS_ARGUMENT else max(signs[0], 0)
        match op:
            case "number":
                return 1 if part.data >= 0 else -1
            case "element":
                return int(part.data in self.vectors)
            case "neg":
                return -signs[0]
            case "mul":
                return 1 if args[0] is args[1] else signs[0] * signs[1]
            case "Max" if 1 in signs:
                return 1
            case "add" | "Min" | "Max" | "select":
                found = {sign for sign, argument in zip(signs[-2:], args[-2:], strict=True) if argument is not ZERO}
                return found.pop() if len(found) == 1 else 0
            case "power":
                return int(signs[0] == 1 or (args[1].op == "number" and args[1].data % 2 != 1))
            case "sum":
                return signs[1]
            case "product":
                return max(signs[1], 0)
            case "horner":
                return signs[1] * max(signs[2], 0)
            case "point":
                return int(signs[0] == signs[1] == 1)
            case "integral":
                lower, upper = args[0].args[:2]
                rising = upper is graph.INFINITY or graph.compare("le", lower, upper) is graph.TRUE
                return signs[1] * (rising or (lower is ZERO and self.known.get(upper) == 1))
            case "root":
                return 1 if part.data[1] == "discrete" else signs[0]
            case "scan":
                inside = self.within(args[0])
                return int(all(inside(body) == 1 for body in args[1:]))
        return 0
