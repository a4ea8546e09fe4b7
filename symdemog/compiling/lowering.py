"""Expressions in a scope to the value graph. Definitions are opened here, each once for each set of arguments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy as sp

from symdemog.compiling import graph
from symdemog.compiling.graph import NAN, ONE, ZERO, Node, node, number
from symdemog.errors import InputError, UnsupportedError
from symdemog.language import functions, nodes
from symdemog.language.foreign import exact
from symdemog.language.nodes import Call, Local
from symdemog.language.scope import Condition, Definition, Let, Root, Scope
from symdemog.language.traversal import subexpressions

_CONSTANTS = {
    sp.pi: graph.PI,
    sp.oo: graph.INFINITY,
    -sp.oo: -graph.INFINITY,
    sp.nan: NAN,
    sp.zoo: graph.recip(ZERO),
    sp.I: graph.IMAGINARY,
    sp.E: node("exp", ONE),
    sp.EulerGamma: -node("digamma", ONE),
    sp.GoldenRatio: (node("sqrt", number(5)) + 1) / 2,
    sp.Catalan: (node("trigamma", number(0.25)) - graph.PI * graph.PI) / 8,
    sp.true: graph.TRUE,
    sp.false: graph.FALSE,
}
_FUNCTIONS = {function.__name__ for function in functions.FUNCTIONS.values()}
_FOLDS = {nodes.Sum: "sum", nodes.Product: "product", nodes.Table: "table"}
_RELATIONS = {"<": "lt", "<=": "le", "=": "eq", "==": "eq"}
_POLYNOMIAL_DEGREE = 200


class Frame:
    """The values of the local variables at one place, and what has been lowered there."""

    def __init__(self, values: Mapping[Local, Node] | None = None) -> None:
        self.values = dict(values or {})
        self.done: dict[Any, Node] = {}

    def within(self, variable: Local, value: Node) -> Frame:
        return Frame({**self.values, variable: value})

    def context(self, expression: sp.Basic) -> list[Node]:
        """The values of the locals that are free in an expression."""
        return [value for local, value in self.values.items() if local in expression.free_symbols]


class Lowering:
    """Lowers all that the language can say. Matrices stay whole, and recurrences stay recursive."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self.top = Frame()
        self.opened: dict[tuple[str, tuple[Node, ...]], Node] = {}
        self.groups: dict[str, list[Let]] = {}
        self.recurrences: dict[str, Node] = {}

    def result(self, expression: Any) -> Node:
        # Values in their own order first, so that a long chain of them does not recurse.
        for definition in self.scope.needed_by(expression):
            if not definition.parameters:
                self.refer(definition, ())
        return self.lower(expression, self.top)

    def condition(self, condition: Condition) -> Node:
        frame, variables = self.top, list[Node]()
        for span in condition.over:
            ends = [self.lower(end, frame) for end in (span.lower, span.upper)]
            variables.append(graph.variable("index" if span.integer else "point", ends, variables))
            frame = frame.within(span.variable, variables[-1])
        test = self.relation(condition.operator, self.lower(condition.left, frame), self.lower(condition.right, frame))
        for variable in reversed(variables):
            test = node("all" if variable.op == "index" else "everywhere", variable, test)
        return test

    def relation(self, operator: str, left: Node, right: Node) -> Node:
        if operator == "integer":
            return node("integer", left)
        if operator == "!=":
            return node("not", graph.compare("eq", left, right))
        if operator in (">", ">="):
            operator, left, right = operator.replace(">", "<"), right, left
        return graph.compare(_RELATIONS[operator], left, right)

    def lower(self, expression: Any, frame: Frame) -> Node:
        if expression not in frame.done:
            frame.done[expression] = self._lower(expression, frame)
        return frame.done[expression]

    def _lower(self, e: Any, frame: Frame) -> Node:
        if isinstance(e, sp.MatrixBase):
            return self.matrix("matrix", [self.lower(entry, frame) for entry in e.flat()], e.shape)
        if isinstance(e, sp.NDimArray):
            entries = (self.lower(entry, frame) for entry in sp.flatten(e.tolist()))
            return node("array", *entries, data=tuple(map(int, e.shape)))
        if isinstance(e, Local):
            return frame.values[e]
        if isinstance(e, Call | sp.Symbol):
            return self._name(e, tuple(self.lower(argument, frame) for argument in getattr(e, "arguments", ())))
        if e in _CONSTANTS:
            return _CONSTANTS[e]
        if isinstance(e, sp.Rational | sp.Float):
            return number(Fraction(*exact(e).as_numer_denom()) if e.is_Float else Fraction(e.p, e.q))
        if isinstance(e, nodes.Binder):
            return self.binder(e, frame)
        if isinstance(e, nodes.MatrixOp):
            operands = [self.lower(operand, frame) for operand in e.operands]
            return operands[0] if e.operation == "named" else self.matrix(f"matrix_{e.operation}", operands, e.shape)
        if isinstance(e, sp.Piecewise):
            pieces = [(self.lower(test, frame), self.lower(value, frame)) for value, test in e.args]
            return reduce(lambda rest, piece: graph.select(piece[0], piece[1], rest), reversed(pieces), NAN)
        if isinstance(e, sp.hyper):
            return node("hyper", *(self.lower(a, frame) for a in (e.argument, *e.ap, *e.bq)), data=len(e.ap))
        return self._operation(e, [self.lower(argument, frame) for argument in e.args])

    def _operation(self, e: Any, args: list[Node]) -> Node:
        name = type(e).__name__
        if e.is_Add:
            return self.total(args)
        if e.is_Mul:
            return self.product(args)
        if e.is_Pow:
            return self.power(*args)
        if e.is_Relational:
            return self.relation(e.rel_op, *args)
        if isinstance(e, sp.ITE):
            return node("or", node("and", args[0], args[1]), node("and", node("not", args[0]), args[2]))
        if isinstance(e, sp.And | sp.Or | sp.Min | sp.Max):
            return reduce(lambda a, b: node(name.lower() if e.is_Boolean else name, a, b), args)
        if isinstance(e, sp.Not | nodes.Join):
            return node(name.lower(), *args)
        if isinstance(e, nodes.Entry | nodes.Determinant | nodes.Eigenvalue):
            return self.matrix(name.lower(), args, e.args[0].shape)
        if name in _FUNCTIONS:
            return self.function(name, args)
        raise UnsupportedError(f"{name} cannot be evaluated as a number")

    def total(self, terms: list[Node]) -> Node:
        return graph.total(terms)

    def product(self, factors: list[Node]) -> Node:
        return graph.product(factors)

    def power(self, base: Node, exponent: Node) -> Node:
        if exponent.op == "number" and exponent.data < 0:
            if graph.is_whole(exponent):
                return self.power(graph.recip(base), -exponent)
            return graph.recip(self.power(base, -exponent))
        if exponent is ONE:
            return base
        return node("sqrt", base) if exponent is number(0.5) else node("power", base, exponent)

    def function(self, name: str, args: list[Node]) -> Node:
        """Steps are written with comparisons, so that later passes know of one kind of jump."""
        x = args[0]
        if name == "KroneckerDelta":
            return graph.select(graph.compare("eq", x, args[1]), ONE, ZERO)
        if name == "Heaviside":
            at_zero = graph.select(graph.compare("eq", x, ZERO), args[1], ZERO)
            return graph.select(graph.compare("lt", ZERO, x), ONE, at_zero)
        if name == "ceiling":
            return -node("floor", -x)
        if name == "Mod":
            return x - args[1] * node("floor", x / args[1])
        return node(name, *args)

    def matrix(self, op: str, operands: list[Node], shape: tuple[int, int]) -> Node:
        return node(op, *operands, data=tuple(shape) if op == "matrix" else None)

    def binder(self, e: nodes.Binder, frame: Frame) -> Node:
        context = frame.context(e)
        if isinstance(e, nodes.Limit):
            point = self.lower(e.point, frame)
            variable = graph.variable("unknown", [point, point, *context], context)
            return node("limit", variable, self.lower(e.body, frame.within(e.variable, variable)), data=e.approach)
        ends = [self.lower(end, frame) for end in e.args[2:]]
        if isinstance(e, nodes.Integral):
            return self.integral(e, ends, frame)
        variable = graph.variable("index", ends, context)
        return node(_FOLDS[type(e)], variable, self.lower(e.body, frame.within(e.variable, variable)))

    def integral(self, e: nodes.Integral, ends: Sequence[Node], frame: Frame) -> Node:
        variable = graph.variable("point", ends, frame.context(e))
        body = self.lower(e.body, frame.within(e.variable, variable))
        return node("integral", variable, body, *switches(body, variable))

    def _name(self, e: Any, arguments: tuple[Node, ...]) -> Node:
        definition = self.scope.definitions.get(e.name)
        if definition is not None:
            return self.refer(definition, arguments)
        if not isinstance(e, Call):
            return node("input", data=e.name)
        if e.name not in self.scope.vectors:
            raise InputError(f"the function {e.name} has no definition, so the formula has no value")
        return node("element", *arguments, data=e.name)

    def refer(self, definition: Definition, arguments: tuple[Node, ...]) -> Node:
        if isinstance(definition, Let) and definition.parameters and self.group(definition):
            return self.recurrence(definition, arguments)
        key = (definition.name, arguments)
        if key not in self.opened:
            self.opened[key] = self.open(definition, arguments)
        return self.opened[key]

    def open(self, definition: Definition, arguments: Sequence[Node]) -> Node:
        """A definition's body at these arguments, overridden by its base cases."""
        frame = Frame(dict(zip(definition.parameters, arguments, strict=True))) if arguments else self.top
        if isinstance(definition, Root):
            ends = [self.lower(end, frame) for end in (definition.lower, definition.upper)]
            return self.root(definition, node("unknown", *ends, *arguments, data=definition.name), frame)
        value = self.lower(definition.body, frame)
        for case in reversed(getattr(definition, "cases", ())):
            tests = (graph.compare("eq", *pair) for pair in self._pattern(definition, case.arguments, frame))
            value = self.choose(graph.conjunction(tests), self.lower(case.body, frame), value)
        return value

    def choose(self, test: Node, then: Node, otherwise: Node) -> Node:
        """Between two scalars or two matrices."""
        return graph.select(test, then, otherwise)

    def _pattern(self, definition: Definition, wanted: Sequence[sp.Expr], frame: Frame) -> list[tuple[Node, Node]]:
        """The pairs that are equal where a base case holds."""
        pairs = zip(definition.parameters, wanted, strict=True)
        return [(frame.values[own], self.lower(fixed, frame)) for own, fixed in pairs if fixed != own]

    def root(self, definition: Root, unknown: Node, frame: Frame) -> Node:
        polynomials = None if definition.form else as_ratio(definition.body, definition.unknown)
        if polynomials:
            above, below = ([self.lower(c, frame) for c in side] for side in polynomials)
            return node("polynomial_root", *unknown.args[:2], *above, *below, data=(definition.name, len(above)))
        residual = self.lower(definition.body, frame.within(definition.unknown, unknown))
        return node("root", unknown, residual, data=(definition.name, definition.form))

    def group(self, definition: Let) -> list[Let]:
        """The recurrences that call this one and are called by it. Empty if it is not recursive."""
        if definition.name not in self.groups:
            scope, reached = self.scope, self.scope.reach(definition.mentions)
            circle = [] if definition.name not in reached else [
                d for d in scope.definitions.values() if d.name in reached and definition.name in scope.reach([d.name])
            ]  # fmt: skip
            self.groups[definition.name] = [d for d in circle if isinstance(d, Let) and d.parameters]
        return self.groups[definition.name]

    def recurrence(self, definition: Let, arguments: tuple[Node, ...]) -> Node:
        """call(recurrence or its frame, arguments...; member), of recurrence(frame, members...).

        A member is its rule, then for each base case a rule that is all zeros where it holds, and its value.
        """
        group = self.group(definition)
        key = group[0].name
        if key not in self.recurrences:
            itself = self.recurrences[key] = node("frame", data=key)
            self.recurrences[key] = node("recurrence", itself, *(self._member(member, itself) for member in group))
        return node("call", self.recurrences[key], *arguments, data=group.index(definition))

    def _member(self, definition: Let, itself: Node) -> Node:
        given = node("arguments", itself, data=definition.name)
        frame = Frame({local: node("argument", given, data=k) for k, local in enumerate(definition.parameters)})
        rules = [self.lower(definition.body, frame)]
        for case in definition.cases:
            gaps = [own - fixed for own, fixed in self._pattern(definition, case.arguments, frame)]
            rules += [node("array", *gaps, data=(len(gaps),)), self.lower(case.body, frame)]
        return node("member", *(node("rule", given, rule) for rule in rules), data=definition.name)


def switches(body: Node, variable: Node) -> list[Node]:
    """Tests and floors, one of which changes its value at each kink or jump of the body."""
    found = []
    for part in graph.walk([body]):
        if variable not in part.free:
            continue
        if part.op in ("lt", "le", "Min", "Max"):
            found.append(node("lt", *part.args))
        elif part.op in ("Abs", "sign"):
            found.append(node("lt", part.args[0], ZERO))
        elif part.op == "floor":
            found.append(part)
        elif part.op == "integral":  # its value has a kink where one of its ends passes one of its own
            found += [graph.substitute(s, part.args[0], end) for s in part.args[2:] for end in part.args[0].args]
    visible = body.free | variable.free
    return [s for s in dict.fromkeys(found) if variable in s.free and s.free <= visible]


def as_ratio(residual: sp.Expr, unknown: Local) -> tuple[list[sp.Expr], list[sp.Expr]] | None:
    """The coefficients of numerator and denominator, lowest first, if the residual is a ratio of polynomials."""
    parts = [part for part in subexpressions(residual) if unknown in part.free_symbols and part != unknown]
    powers = [part.exp for part in parts if part.is_Pow]
    if not all(part.is_Add or part.is_Mul or part.is_Pow for part in parts) or not all(p.is_Integer for p in powers):
        return None
    if sum(map(abs, powers)) > _POLYNOMIAL_DEGREE * 10 or max(map(abs, powers), default=0) > _POLYNOMIAL_DEGREE:
        return None
    # Whatever is free of the unknown is hidden, so that SymPy does not expand it.
    hidden = {a: sp.Dummy() for part in parts for a in part.args if unknown not in a.free_symbols and not a.is_Rational}
    shown = {mark: part for part, mark in hidden.items()}
    sides = (sp.Poly(side, unknown).all_coeffs() for side in residual.xreplace(hidden).as_numer_denom())
    above, below = ([coefficient.xreplace(shown) for coefficient in reversed(side)] for side in sides)
    return above, below
