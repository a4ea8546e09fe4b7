"""A formula as one function: its parameters, the checks on them, its statements and its header."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
import sympy as sp

from symdemog.compiling import graph
from symdemog.compiling.export.code import Function, call, variable
from symdemog.compiling.export.translation import Translation
from symdemog.compiling.graph import Node, node
from symdemog.compiling.loops import LoopLowering
from symdemog.compiling.lowering import Frame
from symdemog.compiling.problem import shape_of
from symdemog.errors import UnsupportedError
from symdemog.language.formula import Formula
from symdemog.language.printing import to_text
from symdemog.language.scope import Condition, Definition, Parameter, Root

_MOST_STEPS = 20_000


class _NamingLowering(LoopLowering):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.names: dict[Node, tuple[str, str]] = {}

    def open(self, definition: Definition, arguments: Sequence[Node]) -> Node:
        value = super().open(definition, arguments)
        self.names.setdefault(value, (definition.name, definition.meaning))
        return value

    def root(self, definition: Root, unknown: Node, frame: Frame) -> Node:
        if definition.form:
            return super().root(definition, unknown, frame)
        residual = self.lower(definition.body, frame.within(definition.unknown, unknown))
        return node("root", unknown, residual, data=(definition.name, ""))


@dataclass
class _Lowered:
    result: Node
    shape: list[Node]
    lengths: dict[str, Node]
    tests: dict[Condition, Node]
    unchecked: list[Condition]
    names: dict[Node, tuple[str, str]]

    @property
    def roots(self) -> list[Node]:
        return [self.result, *self.shape, *self.lengths.values(), *self.tests.values()]


def _lower(formula: Formula, parameters: Sequence[Parameter]) -> _Lowered:
    given = {parameter.name for parameter in parameters}
    assumed = [a for a in formula.scope.assumptions if formula.scope.inputs(*a.expressions) <= given]
    reaches: dict[Any, Any] = {}
    for _ in range(2):  # the first pass learns how far each recurrence is read
        lowering = _NamingLowering(formula.scope, reaches)
        tests, unchecked = {}, []
        for condition in dict.fromkeys([*assumed, *formula.conditions]):
            try:
                if not all(span.integer for span in condition.over):
                    raise UnsupportedError("it is about a whole range")
                tests[condition] = lowering.condition(condition)
            except UnsupportedError:
                unchecked.append(condition)
        result, shape = lowering.result(formula.expr), [lowering.result(axis) for axis in shape_of(formula.expr)]
        lengths = {p.name: lowering.result(sp.S(p.length)) for p in parameters if p.length is not None}
    return _Lowered(result, shape, lengths, tests, unchecked, lowering.names)


def _parameters(formula: Formula) -> tuple[list[Parameter], dict[str, str]]:
    """Those that the formula needs; and for each that is just the length of a vector, that vector."""
    needed = formula.scope.inputs(*formula.expressions)
    vectors = [vector for name, vector in formula.scope.vectors.items() if name in needed]
    needed |= formula.scope.inputs(*(sp.S(vector.length) for vector in vectors))
    counted = {str(v.length): v.name for v in reversed(vectors) if sp.S(v.length).is_Symbol and not v.open_ended}
    return [parameter for parameter in formula.parameters if parameter.name in needed], counted


def function_for(formula: Formula, name: str) -> Function:
    parameters, counted = _parameters(formula)
    try:
        lowered = _lower(formula, parameters)
    except RecursionError:
        raise UnsupportedError("the definitions are too deep to be exported") from None
    except UnsupportedError as error:
        raise UnsupportedError(f"{name} cannot be exported: {error}") from None
    parts = graph.walk(lowered.roots)
    if len(parts) > _MOST_STEPS:
        raise UnsupportedError(f"the formula has {len(parts):,} operations; at most {_MOST_STEPS:,} are exported")
    inputs = {parameter.name: variable(parameter.name, 0) for parameter in parameters}
    code = Translation(lowered.roots, inputs, lowered.names)
    for size, vector in counted.items():
        code.write("size = length(vector)", size=inputs[size], vector=inputs[vector])
    for wanted in (p for p in parameters if p.length is not None and counted.get(str(p.length)) != p.name):
        (length,) = code.compute([lowered.lengths[wanted.name]])
        message = ast.Constant(
            f"{wanted.name} needs {'at least ' * wanted.open_ended}{to_text(sp.S(wanted.length))} entries"
        )
        template = f"if length(vector) {'<' if wanted.open_ended else '!='} size:\n    refuse(message)"
        code.write(template, vector=inputs[wanted.name], size=length, message=message)
    for condition, test in lowered.tests.items():
        if test is not graph.TRUE and not (condition.operator == "integer" and str(condition.left) in counted):
            message = ast.Constant(f"expected {condition}" + (f": {condition.meaning}" if condition.meaning else ""))
            code.write("if not test:\n    refuse(message)", test=code.compute([test])[0], message=message)
    result = _finish(code, lowered)
    given = [parameter for parameter in parameters if parameter.name not in counted]
    return Function(
        name,
        [inputs[p.name].id for p in given],
        code.code,
        list(_notes(formula, lowered, parts)),
        frozenset(inputs[p.name].id for p in given if p.length is not None),
        {inputs[p.name].id: _default(p) for p in given if p.default is not None},
        result,
    )


def _default(parameter: Parameter) -> Any:
    numbers = np.array(parameter.default, float)
    return numbers.item() if parameter.length is None else numbers.ravel().tolist()


def _finish(code: Translation, lowered: _Lowered) -> str:
    """Write the result, and give the name of its vector if it has one."""
    if not lowered.shape:
        code.store(lowered.result, lambda value: code.write("return value", value=value))
        return ""
    result, place, places = code.fresh("result"), code.fresh("place"), count(1)
    *sizes, size = code.compute([*lowered.shape, graph.product(lowered.shape)])
    code.write("result = table(size, 0)", result=result, size=size)
    in_loops = any(part.op == "table" for part in graph.walk([lowered.result]))

    def put(value: ast.expr) -> None:
        at = place if in_loops else ast.Constant(next(places))
        if in_loops:
            code.write("place = place + 1", place=place)
        if not (isinstance(value, ast.Constant) and value.value == 0):
            code.write("result[place] = value", result=result, place=at, value=value)

    if in_loops:
        code.write("place = 0", place=place)
    code.store(lowered.result, put)
    code.write("return value", value=call("shaped", result, *sizes) if len(sizes) > 1 else result)
    return result.id


def _notes(formula: Formula, lowered: _Lowered, parts: Sequence[Node]) -> Iterator[str]:
    """What is returned, and what this function does not keep of all that a compiled one promises."""
    if lowered.shape:
        yield f"The result has {' by '.join(to_text(axis) for axis in shape_of(formula.expr))} entries."
    if any(part.op == "root" and not part.data[1] for part in parts):
        yield (
            "A root is the highest change of sign on a grid of 4000 points, refined by bisection. A double root, or two"
            " roots within about 3% of each other, can be missed, and a lower one returned."
        )
    if any(part.op == "integral" for part in parts):
        yield "An integral is NaN unless two successive sums agree to 1e-12. A very narrow peak can be missed."
    if formula.fallback:
        yield "Where the closed form's conditions fail there is no value here, though symdemog may have one."
    yield from (f"Taken for granted, and not checked: {condition}." for condition in lowered.unchecked)
