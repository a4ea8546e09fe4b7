"""Expressions to Python closures over exact rationals and balls. It shares no code with symdemog.compiling."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any
from weakref import WeakKeyDictionary

import sympy as sp
from flint import acb, arb, fmpq

from symdemog.checking.numerics import balls, calls, folds, library, matrices
from symdemog.checking.numerics.balls import Number
from symdemog.checking.numerics.failures import Pole, Undefined, Unknown
from symdemog.checking.numerics.roots import Equation
from symdemog.checking.numerics.state import Code, Locals, State
from symdemog.language.nodes import Binder, Call, Determinant, Eigenvalue, Entry, Local, MatrixOp
from symdemog.language.scope import Definition, Let, Root, Scope
from symdemog.language.traversal import subexpressions

_CONSTANTS: dict[Any, Callable[[], Number]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.Catalan: arb.const_catalan,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.I: lambda: acb(0, 1),
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
    sp.true: lambda: True,
    sp.false: lambda: False,
}
_SIGNS = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
_PROGRAMS: WeakKeyDictionary[Scope, Program] = WeakKeyDictionary()


def program_for(scope: Scope) -> Program:
    if scope not in _PROGRAMS:
        _PROGRAMS[scope] = Program(scope.definitions)
    return _PROGRAMS[scope]


class Program:
    """Compiles on demand. A definition is looked up when it is first met."""

    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self.scope = Scope(definitions)
        self._code: dict[sp.Basic, Code] = {}
        self._locals: dict[sp.Basic, tuple[str, ...]] = {}
        self._costs: dict[sp.Basic, int] = {}
        self._defined: dict[str, calls.Body] = {}
        self._shared: dict[Any, Any] = {}

    def code(self, node: sp.Basic) -> Code:
        if node not in self._code:
            code = self._compile(node)
            if node.args or self.scope.definition_of(node):
                if not self.locals_in(node):
                    code = _once(code, self.cost(node) if isinstance(node, Binder | MatrixOp) else 2 + len(node.args))
                elif isinstance(node, Binder | MatrixOp | Determinant | sp.MatrixBase):
                    code = _by_locals(code, self.locals_in(node))
            self._code[node] = code
        return self._code[node]

    def locals_in(self, node: sp.Basic) -> tuple[str, ...]:
        """The names of its free local variables."""
        if node not in self._locals:
            parts = [set(self.locals_in(part)) for part in _parts(node)]
            if isinstance(node, Binder):
                parts = [parts[0] - {node.variable.name}, *parts[2:]]
            self._locals[node] = (node.name,) if isinstance(node, Local) else tuple(sorted(set().union(*parts)))
        return self._locals[node]

    def cost(self, node: sp.Basic) -> int:
        """About how many operations one evaluation takes, loops and definitions aside."""
        if node not in self._costs:
            own = 1 if node.is_Add or node.is_Mul or node.is_Atom else 4
            inner = () if isinstance(node, Binder) else _parts(node)
            self._costs[node] = own + sum(self.cost(part) if self.locals_in(part) else 1 for part in inner)
        return self._costs[node]

    def token(self, *about: Any) -> object:
        """A cheap key that stands for these expressions in a state's memo."""
        return self._shared.setdefault(about, object())

    def _compile(self, node: Any) -> Code:
        if isinstance(node, sp.MatrixBase):
            cells, (rows, columns) = [self.code(cell) for cell in node], node.shape
            return lambda s, v: matrices.build(rows, columns, [cell(s, v) for cell in cells])
        if isinstance(node, Local):
            name = node.name
            return lambda s, v: v[name]
        if node.is_Symbol or isinstance(node, Call):
            return self._reference(node)
        if node.is_Rational or node.is_Float:
            number = balls.from_sympy(node)
            return lambda s, v: number
        if node in _CONSTANTS:
            constant = _CONSTANTS[node]
            return lambda s, v: constant()
        if node is sp.zoo or node is sp.nan:
            return _failing(Pole, "division by zero" if node is sp.zoo else "an expression has no value")
        if node.is_Add or node.is_Mul:
            return _chain(node.is_Add, [self.code(part) for part in node.args])
        if node.is_Pow:
            return self._power(node)
        if isinstance(node, Binder):
            return folds.compile_binder(self, node)
        if isinstance(node, MatrixOp | Entry | Determinant | Eigenvalue):
            return self._of_matrices(node)
        if isinstance(node, sp.Piecewise | sp.logic.boolalg.Boolean | sp.Min | sp.Max):
            return self._choice(node)
        return self._function(node)

    def _power(self, node: sp.Pow) -> Code:
        base, exponent = map(self.code, node.args)
        whole = int(node.exp) if node.exp.is_Integer else None
        if whole == 2:
            return lambda s, v: (x := base(s, v)) * x
        if whole is not None and whole >= 0:
            return lambda s, v: balls.whole_power(base(s, v), whole)

        def power(s: State, v: Locals) -> Number:
            x = base(s, v)
            if s.careful:
                s.sense(x, is_radicand=whole is None)
            return balls.power(x, exponent(s, v)) if whole is None else balls.whole_power(x, whole)

        return power

    def _function(self, node: Any) -> Code:
        name = type(node).__name__
        if isinstance(node, sp.hyper):
            above, below = ([self.code(p) for p in group] for group in (node.ap, node.bq))
            z = self.code(node.argument)
            return lambda s, v: library.hyper([a(s, v) for a in above], [b(s, v) for b in below], z(s, v))
        if name not in library.FUNCTIONS:
            return _failing(Unknown, f"there is no way to evaluate {name}")
        function, switch = library.FUNCTIONS[name], library.SWITCHES.get(name)
        parts = [self.code(part) for part in node.args]
        if name in library.EXPONENTIAL:
            only = parts[0]

            def exponential(s: State, v: Locals) -> Number:
                x = only(s, v)
                if s.careful:
                    s.watch(x)
                return function(x)

            return exponential
        extra = 0 if name in ("log", "sin", "cos") or switch else 30

        def call(s: State, v: Locals) -> Number:
            arguments = [part(s, v) for part in parts]
            if extra:
                s.spend(extra)
            if switch:
                s.trace += switch(*arguments)
                s.kinks += any(type(x) is not int and balls.is_zero(x) for x in s.trace[-1:])
            elif name == "log" and s.careful:
                s.sense(arguments[0], is_radicand=True)
            return function(*arguments)

        return call

    def _choice(self, node: Any) -> Code:
        if isinstance(node, sp.Piecewise):
            pieces = [(self.code(value), self.code(condition)) for value, condition in node.args]
            return lambda s, v: _piecewise(s, v, pieces)
        parts = [self.code(part) for part in node.args]
        if isinstance(node, sp.Min | sp.Max):
            side = 1 if isinstance(node, sp.Max) else -1
            return lambda s, v: side * reduce(lambda a, b: _larger(s, a, b), [side * part(s, v) for part in parts])
        if isinstance(node, sp.core.relational.Relational):
            allowed = _SIGNS[node.rel_op]
            return lambda s, v: _order(s, parts[0](s, v), parts[1](s, v)) in allowed
        if isinstance(node, sp.And | sp.Or):
            combine = all if isinstance(node, sp.And) else any
            return lambda s, v: combine(part(s, v) for part in parts)
        if isinstance(node, sp.Not):
            return lambda s, v: not parts[0](s, v)
        if isinstance(node, sp.ITE):
            return lambda s, v: parts[1 if parts[0](s, v) else 2](s, v)
        return _failing(Unknown, f"there is no way to evaluate {type(node).__name__}")

    def _of_matrices(self, node: Any) -> Code:
        kind = node.operation if isinstance(node, MatrixOp) else type(node).__name__
        operands = node.operands if isinstance(node, MatrixOp) else node.args
        order = max((max(part.shape) for part in operands if hasattr(part, "shape")), default=1)
        if kind == "Determinant" and isinstance(operands[0], sp.MatrixBase):
            cells = [self.code(cell) for cell in operands[0]]
            return lambda s, v: matrices.determinant(order, [cell(s, v) for cell in cells])
        parts = [self.code(part) for part in operands]
        if kind == "named":
            return parts[0]
        if kind == "Entry":
            matrix, row, column = parts
            return lambda s, v: matrices.entry(matrix(s, v), row(s, v), column(s, v))

        def operate(s: State, v: Locals) -> Any:
            s.spend(10 + order**3 // 2)
            return _matrix_operation(s, kind, [part(s, v) for part in parts])

        return operate

    def _reference(self, node: Any) -> Code:
        name = node.name
        parts = [self.code(part) for part in getattr(node, "arguments", ())]
        if name in self.scope.definitions:
            defined = self._definition(name)
            return lambda s, v: defined(s, [part(s, v) for part in parts])
        if isinstance(node, Call):
            orders = node.orders
            if len(parts) == 1:
                return calls.at_nodes(self.token(name, orders), name, orders, parts[0])
            return lambda s, v: calls.given(s.functions, name)(s, orders, [part(s, v) for part in parts])
        return lambda s, v: calls.given(s.values, name)

    def _definition(self, name: str) -> calls.Body:
        if name not in self._defined:
            self._defined[name] = lambda s, arguments: self._defined[name](s, arguments)  # for a recurrence's own use
            definition = self.scope.definitions[name]
            body = self._root(definition) if isinstance(definition, Root) else self._let(definition)
            if self.scope.is_recursive(name):
                self._defined[name] = calls.recurrent(name, body, self._past_base(definition))
            else:
                self._defined[name] = calls.remembered(body)
        return self._defined[name]

    def _root(self, root: Root) -> calls.Body:
        names, unknown = [p.name for p in root.parameters], root.unknown.name
        body, lower, upper = map(self.code, root.expressions)
        cost = self.cost(root.body)

        def solve(s: State, arguments: list[Number]) -> Number:
            v = dict(zip(names, arguments, strict=True))
            equation = Equation(s, lambda x: body(s, {**v, unknown: x}), lower(s, v), upper(s, v), cost)
            return equation.largest(root.name)

        return solve

    def _fixed(self, definition: Definition) -> list[list[tuple[int, Code]]]:
        """For each base case, the positions that it fixes and their values."""
        return [
            [(i, self.code(a)) for i, a in enumerate(case.arguments) if a != definition.parameters[i]]
            for case in getattr(definition, "cases", ())
        ]

    def _let(self, definition: Any) -> calls.Body:
        names, rule = [p.name for p in definition.parameters], self.code(definition.body)
        cases = list(zip(self._fixed(definition), (self.code(case.body) for case in definition.cases), strict=True))
        cost = 8 + self.cost(definition.body)
        if definition.body is sp.nan:
            rule = _failing(Undefined, f"{definition.name} is called where it has no value")

        def evaluate(s: State, arguments: list[Number]) -> Any:
            s.spend(cost)
            v = dict(zip(names, arguments, strict=True))
            for fixed, body in cases:
                if all(balls.certain_sign(arguments[i] - value(s, v)) == 0 for i, value in fixed):
                    return body(s, v)
            return rule(s, v)

        return evaluate

    def _past_base(self, definition: Definition) -> Callable[[State, list[Number], list[Number]], bool]:
        names, cases = [p.name for p in definition.parameters], self._fixed(definition)
        parts = [part for d in self.scope.needed_by(*definition.expressions) for part in d.expressions]
        # A condition, or the limits of a sum, can end a recurrence too.
        certain = isinstance(definition, Let) and not any(
            isinstance(n, sp.Piecewise | sp.Min | sp.Max | sp.Abs | sp.Mod) for n in subexpressions(*parts)
        )

        def past(s: State, before: list[Number], after: list[Number]) -> bool:
            def leaves(i: int, value: Code) -> bool:
                first, second = (value(s, dict(zip(names, at, strict=True))) for at in (before, after))
                near, far = before[i] - first, after[i] - second
                return type(far) is fmpq and type(near) is fmpq and near * (far - near) > 0 and abs(near) > 50

            return certain and all(any(leaves(i, value) for i, value in fixed) for fixed in cases)

        return past


def _parts(node: sp.Basic) -> Sequence[sp.Basic]:
    return list(node.values()) if isinstance(node, sp.MatrixBase) else node.args


def _failing(kind: type[Exception], reason: str) -> Code:
    def fail(s: State, v: Locals) -> Any:
        raise kind(reason)

    return fail


def _once(code: Code, cost: int) -> Code:
    """For what holds no local variable, and so has one value at a point."""

    def cached(s: State, v: Locals) -> Any:
        value = s.memo.get(code)
        if value is None:
            s.spend(cost)
            outer, s.trace = s.trace, s.switches
            try:
                value = s.memo[code] = balls.bounded(code(s, v))
            finally:
                s.trace = outer
        return value

    return cached


def _by_locals(code: Code, names: tuple[str, ...]) -> Code:
    remembered = calls.remembered(lambda s, arguments: code(s, dict(zip(names, arguments, strict=True))))
    return lambda s, v: remembered(s, [v[name] for name in names])


def _chain(is_sum: bool, parts: list[Code]) -> Code:
    """The short ones are written out, as they are the innermost loop of every integral."""
    if len(parts) == 2:
        a, b = parts
        return (lambda s, v: b(s, v) + a(s, v)) if is_sum else lambda s, v: b(s, v) * a(s, v)
    if len(parts) == 3:
        a, b, c = parts
        return (lambda s, v: c(s, v) + b(s, v) + a(s, v)) if is_sum else lambda s, v: c(s, v) * b(s, v) * a(s, v)
    half = len(parts) // 2
    return _chain(is_sum, [_chain(is_sum, parts[:half]), _chain(is_sum, parts[half:])])


def _order(s: State, left: Number, right: Number) -> int:
    gap = left + -1 * right if not (balls.infinity(left) or balls.infinity(right)) else fmpq(1 if left > right else -1)
    s.trace.append(gap)
    found = balls.certain_sign(gap)
    s.kinks += not found
    return found


def _larger(s: State, a: Number, b: Number) -> Number:
    s.trace.append(a + -1 * b)
    s.kinks += balls.is_zero(s.trace[-1])
    return library.larger(a, b)


def _piecewise(s: State, v: Locals, pieces: list[tuple[Code, Code]]) -> Number:
    for value, condition in pieces:
        if condition(s, v):
            return value(s, v)
    raise Undefined("no piece of a Piecewise applies")


def _matrix_operation(s: State, kind: str, operands: list[Any]) -> Any:
    first = operands[0]
    if kind in ("add", "multiply"):
        return reduce(matrices.add if kind == "add" else matrices.multiply, operands)
    if kind == "power":
        exponent = balls.whole(operands[1], "the power of a matrix")
        s.spend(exponent.bit_length() * (10 + first.nrows() ** 3 // 2))
        return matrices.power(first, exponent)
    if kind in ("Eigenvalue", "projector"):
        if id(first) not in s.memo:
            s.spend(200 + 30 * first.nrows() ** 3)
            s.memo[id(first)] = (matrices.spectrum(first), first)
        root, simple = matrices.ranked(s.memo[id(first)][0], operands[1])
        return root if kind == "Eigenvalue" else matrices.projector(first, root, simple)
    if kind == "Determinant":
        return first.det()
    if kind == "scale":
        return matrices.scale(*operands)
    return {"inverse": matrices.inverse, "exp": matrices.exponential}[kind](*operands)
