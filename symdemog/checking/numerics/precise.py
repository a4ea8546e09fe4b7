"""A formula's value at given parameters, to a given number of digits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp
from flint import fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number
from symdemog.checking.numerics.failures import Failure, Imprecise, Undefined, Unknown
from symdemog.checking.numerics.program import Program, program_for
from symdemog.checking.numerics.state import Function, Locals, State, Work, working_bits
from symdemog.errors import InputError, UndefinedError, UnsupportedError
from symdemog.language import matrices
from symdemog.language.formula import Formula, as_formula
from symdemog.language.names import canonical
from symdemog.language.nodes import Join, Table, is_matrix
from symdemog.language.scope import Condition

_WORK = 5e7


def precise_value(formula: Any, values: Mapping[str, Any], digits: int = 30) -> Any:
    """The value of a Formula, a Derivation or text: a SymPy Rational or Float, or nested lists of them.

    A value is a number (a float stands for its exact binary value), or a list for a vector. Raises UndefinedError
    where the formula has no value, and UnsupportedError where so many digits cannot be had.
    """
    formula = as_formula(formula)
    numbers, vectors = _inputs(formula, values)
    wanted = int(digits * 3.33) + 4
    bits, trouble = 64 * (wanted // 64 + 1), "too many digits cancel"
    for last in (False, False, False, True):
        with balls.precision(working_bits(bits)):
            state = State(numbers, vectors, bits, Work(_WORK), careful=True)
            try:
                result = _chosen(formula, state)
                if all(_is_accurate(x, wanted, bits if last else None) for x in _flat(result)):
                    return _convert(result, digits)
            except Imprecise as failure:
                trouble = str(failure)
            except Failure as failure:
                raise (UndefinedError if isinstance(failure, Undefined) else UnsupportedError)(str(failure)) from None
        bits *= 2
    raise UnsupportedError(f"the value cannot be found to {digits} digits: {trouble}")


def _inputs(formula: Formula, values: Mapping[str, Any]) -> tuple[dict[str, Number], dict[str, Function]]:
    given = {p.name: p.default for p in formula.parameters if p.default is not None}
    given |= {canonical(name): value for name, value in values.items()}
    numbers: dict[str, Number] = {}
    vectors = {}
    for name, value in given.items():
        if hasattr(value, "__len__") and not isinstance(value, str):
            vectors[name] = _vector(name, [balls.from_sympy(entry) for entry in value])
            declared = formula.scope.vectors.get(name)
            if declared is not None and sp.S(declared.length).is_Symbol:
                numbers.setdefault(str(declared.length), fmpq(len(value)))
        else:
            numbers[name] = balls.from_sympy(value)
    missing = formula.scope.inputs(*formula.expressions) - numbers.keys() - vectors.keys()
    if missing:
        raise InputError(f"no value is given for {', '.join(sorted(missing))}")
    return numbers, vectors


def _vector(name: str, entries: Sequence[Number]) -> Function:
    def entry(state: State, orders: tuple[int, ...], arguments: list[Number]) -> Number:
        index = balls.whole(arguments[0], f"an index of {name}")
        if any(orders) or not 1 <= index <= len(entries):
            raise Undefined(f"{name} has no entry {index}")
        return entries[index - 1]

    return entry


def _chosen(formula: Formula, state: State) -> Any:
    program = program_for(formula.scope)
    try:
        for condition in formula.conditions:
            if not _holds(program, condition, state, {}):
                raise Undefined(f"this holds only if {condition.meaning or condition}, which is not so here")
        return _nested(program, formula.expr, state, {})
    except Undefined:
        if formula.fallback is None:
            raise
        return _chosen(formula.fallback, state)


def _holds(program: Program, condition: Condition, state: State, v: Locals) -> bool:
    for span in condition.over:
        if span.variable.name not in v:
            ends = [program.code(end)(state, v) for end in (span.lower, span.upper)]
            if not span.integer or any(map(balls.infinity, ends)):
                return True  # it cannot be tested at every argument, so it is the caller's to meet
            indices = range(balls.whole(ends[0], "an index"), balls.whole(ends[1], "an index") + 1)
            return all(_holds(program, condition, state, {**v, span.variable.name: fmpq(k)}) for k in indices)
    left, right = (program.code(side)(state, v) for side in (condition.left, condition.right))
    if condition.operator == "integer":
        return balls.is_whole(balls.tidy(left))
    if condition.operator in ("=", "!="):
        return balls.is_nonzero(left - right) == (condition.operator == "!=")
    left, right = balls.real(left), balls.real(right)
    return left < right if condition.operator == "<" else not left > right


def _nested(program: Program, node: Any, state: State, v: Locals) -> Any:
    if isinstance(node, Join):
        return [entry for part in node.args for entry in _nested(program, part, state, v)]
    if isinstance(node, Table):
        first, last = (balls.whole(program.code(end)(state, v), "a length") for end in (node.lower, node.upper))
        return [_nested(program, node.body, state, {**v, node.variable.name: fmpq(k)}) for k in range(first, last + 1)]
    if is_matrix(node) or isinstance(node, sp.NDimArray):
        node = (matrices.entries(node) if is_matrix(node) else node).tolist()
    if isinstance(node, list):
        return [_nested(program, part, state, v) for part in node]
    try:
        value = program.code(node)(state, v)
    except RecursionError:
        raise Unknown("the formula is nested too deeply") from None
    return value if balls.infinity(value) else balls.finite(value)


def _flat(result: Any) -> list[Number]:
    return [x for part in result for x in _flat(part)] if isinstance(result, list) else [result]


def _is_accurate(x: Number, wanted: int, zero_below: int | None) -> bool:
    """At the last precision tried, a tiny ball around zero is taken for zero."""
    if type(x) is fmpq or balls.infinity(x) or x.rad() <= balls.size(x) * balls.two_to(-wanted):
        return True
    return zero_below is not None and not balls.is_nonzero(x) and x.rad() < balls.two_to(-zero_below // 2)


def _convert(result: Any, digits: int) -> Any:
    if isinstance(result, list):
        return [_convert(part, digits) for part in result]
    return balls.to_sympy(result, digits) if balls.is_nonzero(result) or balls.infinity(result) else sp.S.Zero
