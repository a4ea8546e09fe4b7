"""The loop program as Python over rationals and balls. The body of each binder becomes a function."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from flint import acb, arb, fmpq

from symdemog.compiling.graph import BINDERS, Node, walk
from symdemog.compiling.precise import folds, functions, matrices, numbers, quadrature, recursion, roots, spectrum
from symdemog.compiling.schedule import Block, Loop, schedule

_CONSTANTS = {"pi": "arb.pi()", "inf": "arb.pos_inf()", "nan": "arb.nan()", "i": "acb(0, 1)"}
_OPERATORS = {"add": "{} + {}", "mul": "{} * {}", "neg": "-{}"}
_RESERVED = {"and", "or", "not", "sum", "all"}
_TAMED_DEGREE = 64  # a chain of products can square a rational's length at each link


def _library() -> dict[str, Any]:
    modules = (numbers, folds, matrices, spectrum, quadrature, recursion, roots)
    public = {name: value for module in modules for name, value in vars(module).items() if not name.startswith("_")}
    return public | functions.FUNCTIONS | {"hyper": functions.hyper, "acb": acb, "arb": arb, "fmpq": fmpq}


class Program:
    """A generator function of the inputs, which yields the stages one by one, so that checks can stop it early."""

    def __init__(self, stages: Sequence[Sequence[Node]]) -> None:
        printer = _Printer()
        known: frozenset[Node] = frozenset()
        for stage in stages:
            block = schedule(stage, known=known)
            known = known.union(*(step.binders if isinstance(step, Loop) else [step] for step in block))
            printer.block(block)
            printer.line(f"yield [{', '.join(printer.names[target] for target in stage)}]")
        self.source = "\n".join(["def formula(given):", *printer.lines, ""])
        namespace: dict[str, Any] = _library() | {"labels": printer.labels}
        exec(compile(self.source, "<symdemog>", "exec"), namespace)  # noqa: S102 (names reach it only as `labels`)
        self.run: Callable[..., Any] = namespace["formula"]


class _Printer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.names: ChainMap[Node, str] = ChainMap()
        self.labels: list[Any] = []
        self.degrees: dict[Node, int] = {}
        self.serial = count()

    def line(self, text: str) -> None:
        self.lines.append("    " * len(self.names.maps) + text)

    def label(self, value: Any) -> str:
        """Users' names stay out of the source."""
        if value not in self.labels:
            self.labels.append(value)
        return f"labels[{self.labels.index(value)}]"

    def assign(self, target: Node, text: str) -> None:
        self.names[target] = f"v{next(self.serial)}"
        self.line(f"{self.names[target]} = {text}")

    def block(self, block: Block) -> None:
        for step in block:
            if isinstance(step, Loop):
                self.assign(step.binders[0], self.binder(step))
            else:
                self.assign(step, self.value(step, [self.names[argument] for argument in step.args]))

    def value(self, step: Node, args: list[str]) -> str:
        op, data, listed = step.op, step.data, ", ".join(args)
        if op in _OPERATORS:
            degree = (sum if op == "mul" else max)(self.degrees.get(argument, 1) for argument in step.args)
            self.degrees[step] = degree if degree <= _TAMED_DEGREE else 1
            return (_OPERATORS[op] if degree <= _TAMED_DEGREE else f"tame({_OPERATORS[op]})").format(*args)
        match op:
            case "number":
                return f"fmpq({_whole(data.numerator)}, {_whole(data.denominator)})"
            case "constant":
                return _CONSTANTS[data]
            case "truth":
                return str(data)
            case "input":
                return f"given[{self.label(data)}]"
            case "element":
                return f"element({self.label(data)}, given[{self.label(data)}], {listed})"
            case "array" | "join":
                return f"[{listed}]"
            case "argument":
                return f"{listed}[{data}]"
            case "call":
                return f"{args[0]}({data}, {', '.join(args[1:])})"
            case "matrix" | "hyper":
                return f"{op}({data}, {listed})"
            case "member" | "polynomial_root":
                return f"{op}({self.label(data)}, {listed})"
        return f"{op}{'_' * (op in _RESERVED)}({listed})"

    def function(self, variable: Node, block: Block, results: Sequence[Node], listed: bool = False) -> str:
        name = f"body{next(self.serial)}"
        parameter = f"x{next(self.serial)}"
        self.line(f"def {name}({parameter}):")
        self.names = self.names.new_child({variable: parameter})
        self.block(block)
        returned = ", ".join(self.names[result] for result in results)
        self.line(f"return [{returned}]" if listed else f"return {returned}")
        self.names = self.names.parents
        return name

    def binder(self, loop: Loop) -> str:
        (binder,), variable = loop.binders, loop.variable
        if binder.op == "integral":
            parts = [self._alone(variable, [binder.args[1]]), "None"]
            if binder.args[2:]:
                parts[1] = self._alone(variable, binder.args[2:], listed=True)
            return f"integral({', '.join([*parts, *(self.names[end] for end in variable.args)])})"
        body = self.function(variable, loop.body, binder.args[1:], listed=binder.op == "recurrence")
        if binder.op in ("rule", "recurrence"):
            return body if binder.op == "rule" else f"Recurrence({body})"
        lower, upper = (self.names[end] for end in variable.args[:2])
        if binder.op == "limit":
            return f"limit({body}, {lower}, {self.label(binder.data)})"
        about = f", *{self.label(binder.data)}" if binder.op == "root" else ""
        if binder.op in ("sum", "product"):
            slow = any(part.op in BINDERS | {"call"} and variable in part.free for part in walk(binder.args[1:]))
            about = f", direct={not slow}"
        return f"{binder.op}{'_' * (binder.op in _RESERVED)}({body}, {lower}, {upper}{about})"

    def _alone(self, variable: Node, results: Sequence[Node], listed: bool = False) -> str:
        """A function for some of a binder's bodies."""
        known = frozenset(value for value in self.names if variable not in value.free)
        bound = frozenset([variable]).union(*(result.free for result in results))
        return self.function(variable, schedule(results, bound=bound, known=known), results, listed)


def _whole(value: int) -> str:
    return str(value) if abs(value) < 10**100 else hex(value)  # Python refuses very long decimals
