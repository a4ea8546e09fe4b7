"""Derivatives that see through definitions, recurrences and implicit roots, and keep them folded.

The derivative of a defined name is a new definition: dT_dk for T by k, d2T_dk_ds for that by s.
"""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.function import ArgumentIndexError

from symdemog.errors import UnsupportedError
from symdemog.language import kinks, matrices
from symdemog.language.draft import Draft
from symdemog.language.nodes import (
    Abs,
    Call,
    Determinant,
    Eigenvalue,
    Entry,
    Integral,
    Join,
    Limit,
    Local,
    MatrixOp,
    Product,
    Ranged,
    Sum,
    Table,
    is_matrix,
)
from symdemog.language.scope import Case, Definition, Let, Root
from symdemog.language.traversal import fresh_local, names_in, subexpressions, substitute

_STEPWISE = (sp.floor, sp.ceiling, sp.sign, sp.Heaviside, sp.KroneckerDelta)


def differentiate(draft: Draft, expression: Any, variable: sp.Expr) -> Any:
    """The derivative by a symbol, a local, or an entry f(k) of a vector. New definitions go into the draft.

    It holds wherever the expression is smooth: kinks and jumps are a thin set. Infinite sums and improper
    integrals are differentiated term by term.
    """
    return _Derivative(draft, variable)(expression)


class _Derivative:
    def __init__(self, draft: Draft, variable: sp.Expr, pending: dict[Any, str] | None = None) -> None:
        self.draft, self.variable = draft, variable
        self.pending = {} if pending is None else pending  # derivatives of recurrences, while they are being defined
        self.done: dict[Any, Any] = {}
        self.moving: dict[str, bool] = {}

    def __call__(self, node: Any) -> Any:
        if node not in self.done:
            self.done[node] = self._of(node)
        return self.done[node]

    def _by(self, variable: sp.Expr) -> _Derivative:
        return _Derivative(self.draft, variable, self.pending)

    def _moves(self, name: str) -> bool:
        """Whether a defined name rests on the variable."""
        if name not in self.moving:
            free = not isinstance(self.variable, Local)
            self.moving[name] = free and self.variable.name in self.draft.view.reach([name])
        return self.moving[name]

    def _varies(self, node: Any) -> bool:
        return self.variable in node.free_symbols or any(map(self._moves, names_in(node)))

    def _of(self, node: Any) -> Any:
        if node == self.variable:
            return sp.S.One
        if isinstance(node, sp.MatrixBase | sp.NDimArray):
            return node.applyfunc(self)
        if isinstance(node, Call) or type(node) is sp.Symbol:
            return self._reference(node)
        if not node.args:
            return sp.S.Zero
        if node.is_Add:
            return sp.Add(*map(self, node.args))
        if node.is_Mul:
            slopes = [(i, slope) for i, slope in enumerate(map(self, node.args)) if slope != 0]
            return sp.Add(*(sp.Mul(*node.args[:i], slope, *node.args[i + 1 :]) for i, slope in slopes))
        if node.is_Pow:
            return self._power(node)
        if isinstance(node, Ranged):
            return self._ranged(node)
        if isinstance(node, Join):
            return Join(*map(self, node.args))
        if isinstance(node, MatrixOp):
            return self._matrix(node)
        if isinstance(node, Entry | Determinant | Eigenvalue):
            return self._of_matrix(node)
        if isinstance(node, sp.Piecewise):
            return self._piecewise(node)
        if not self._varies(node) or isinstance(node, _STEPWISE):
            return sp.S.Zero
        return self._function(node)

    def _power(self, node: sp.Pow) -> sp.Expr:
        base, exponent = node.args
        result = exponent * base ** (exponent - 1) * self(base) if self(base) != 0 else sp.S.Zero
        return result + node * sp.log(base) * self(exponent) if self(exponent) != 0 else result

    def _piecewise(self, node: sp.Piecewise) -> sp.Expr:
        """A piece that holds at one point alone has no slope of its own; the pieces around it give the slope."""
        tests = {n for _, condition in node.args for n in subexpressions(condition) if isinstance(n, sp.Eq | sp.Ne)}
        around = {test: sp.S(isinstance(test, sp.Ne)) for test in tests if self(test.lhs - test.rhs) != 0}
        pieces = [(value, condition.xreplace(around)) for value, condition in node.args]
        kept = [(self(value), condition) for value, condition in pieces if condition is not sp.false]
        return sp.Piecewise(*kept) if kept else sp.nan

    def _function(self, node: Any) -> sp.Expr:
        if isinstance(node, Limit):
            raise UnsupportedError("a limit cannot safely be differentiated; take the derivative inside it")
        if isinstance(node, sp.Abs):
            inner = node.args[0]
            if self._is_real(inner):
                return sp.sign(inner, evaluate=False) * self(inner)
            return Abs(inner) * sp.re(self(inner) / inner, evaluate=False)
        if isinstance(node, sp.re | sp.im | sp.conjugate):
            return node.func(self(node.args[0]), evaluate=False)
        if isinstance(node, sp.Min | sp.Max):
            first, rest = node.args[0], node.func(*node.args[1:])
            chosen = first <= rest if isinstance(node, sp.Min) else first >= rest
            return sp.Piecewise((self(first), chosen), (self(rest), True))
        if isinstance(node, sp.Mod):
            return self(node.args[0]) - sp.floor(node.args[0] / node.args[1]) * self(node.args[1])
        if isinstance(node, sp.hyper):
            if self._varies(sp.Tuple(*node.ap, *node.bq)):
                raise UnsupportedError("hyper cannot be differentiated by its parameters")
            return node.fdiff(3) * self(node.argument)
        slopes = [(i, slope) for i, slope in enumerate(map(self, node.args)) if slope != 0]
        return sp.Add(*(_library_slope(node, i) * slope for i, slope in slopes))

    def _is_real(self, node: sp.Expr) -> bool:
        parts = [part for definition in self.draft.view.needed_by(node) for part in definition.expressions]
        return not any(
            n is sp.I
            or (n.is_Pow and not n.exp.is_Integer and not n.base.is_positive)
            or isinstance(n, Eigenvalue | sp.log | sp.LambertW | sp.asin | sp.acos | sp.acosh | sp.atanh)
            or (isinstance(n, MatrixOp) and n.operation == "projector")
            for n in subexpressions(node, *parts)
        )

    def _ranged(self, node: Ranged) -> sp.Expr:
        index, lower, upper = node.variable, node.lower, node.upper
        body = node.body
        if index == self.variable:
            index = fresh_local(index.name, body, index)
            body = substitute(body, {node.variable: index})
        if isinstance(node, Integral) and self._has_moving_singular_end(body, index, lower, upper):
            # Leibniz's rule would give oo - oo, so the range is first made a fixed one.
            share, length = fresh_local("u", body, index, lower, upper), upper - lower
            return self(length * Integral(substitute(body, {index: lower + share * length}), share, 0, 1))
        slope = self(body)
        if isinstance(node, Table):
            return Table(slope, index, lower, upper)
        if isinstance(node, Integral):
            self._refuse_moving_jump(body, index)
            ends = [sign * self(end) * substitute(body, {index: end}) for sign, end in ((1, upper), (-1, lower))
                    if self(end) != 0]  # fmt: skip
            return sp.Add(_outside(Integral, slope, index, lower, upper) if slope != 0 else 0, *ends)
        if any(self(end) != 0 for end in (lower, upper)):
            raise UnsupportedError(f"{self.variable} counts the terms of a sum or product, so has no derivative")
        if slope == 0:
            return sp.S.Zero
        if isinstance(node, Sum):
            return _outside(Sum, slope, index, lower + int(self._starts_with_constant(body, index, lower)), upper)
        # Leaving out one factor at a time stays right where a factor is zero.
        k = fresh_local(index.name, body, slope, lower, upper, index)
        others = Product(body, index, lower, k - 1) * Product(body, index, k + 1, upper)
        return Sum(substitute(slope, {index: k}) * others, k, lower, upper)

    def _starts_with_constant(self, body: sp.Expr, index: Local, lower: sp.Expr) -> bool:
        """The slope of z**k is written k*z**(k - 1), which at k = 0 has no value at z = 0; that term is left out."""
        powers = (n for n in kinks.parts_seen(self.draft.view, body) if n.is_Pow and index in n.exp.free_symbols)
        if lower.is_infinite or not any(
            self._varies(n.base) and substitute(n.exp, {index: lower}) == 0 for n in powers
        ):
            return False
        return self(substitute(body, {index: lower})) == 0

    def _has_moving_singular_end(self, body: sp.Expr, index: Local, *ends: sp.Expr) -> bool:
        moving = [end for end in ends if self(end) != 0]
        if not moving or any(end.is_infinite for end in ends):
            return False
        parts = kinks.parts_seen(self.draft.view, body)
        return any(kinks.is_singular_at(parts, index, end) for end in moving)

    def _refuse_moving_jump(self, body: sp.Expr, index: Local) -> None:
        """A jump that moves through an integral adds a term which the integrand's own derivative lacks."""
        refusal = f"the integrand may jump at a point that moves with {self.variable}; split the integral there"
        if any(map(self._varies, kinks.hidden_jumps(kinks.parts_seen(self.draft.view, body)))):
            raise UnsupportedError(refusal)
        inner = [part for definition in self.draft.view.needed_by(body) for part in definition.expressions]
        for node in subexpressions(body, *inner):
            if isinstance(node, (sp.core.relational.Relational, sp.Mod, *_STEPWISE)) and self._varies(body):
                locals_ = {symbol for symbol in node.free_symbols if isinstance(symbol, Local)}
                passed_in = locals_ and node not in set(subexpressions(body)) and self._passes_variable(body, inner)
                if passed_in or (locals_ and self._varies(node)):
                    raise UnsupportedError(refusal)

    def _passes_variable(self, body: sp.Expr, inner: list[Any]) -> bool:
        calls = (n for n in subexpressions(body, *inner) if isinstance(n, Call) and n.name in self.draft.definitions)
        return any(self._varies(argument) for call in calls for argument in call.arguments)

    def _reference(self, node: Any) -> Any:
        """A symbol or a call, whose value is a scalar."""
        definition = self.draft.definitions.get(node.name)
        if definition is not None:
            return sp.Add(*(factor * slope for factor, slope in self._chain(definition, node)))
        if not isinstance(node, Call):
            return sp.S.Zero
        if isinstance(self.variable, Call) and node.name == self.variable.name:
            return sp.KroneckerDelta(node.arguments[0], self.variable.arguments[0])
        terms = []
        for i, argument in enumerate(node.arguments):
            if self(argument) != 0:
                if any(p.name == node.name and p.length is not None for p in self.draft.parameters):
                    raise UnsupportedError(f"{self.variable} picks an entry of {node.name}, so has no derivative")
                orders = tuple(order + (k == i) for k, order in enumerate(node.orders))
                terms.append(Call.of(node.name, *node.arguments, orders=orders) * self(argument))
        return sp.Add(*terms)

    def _chain(self, definition: Definition, node: Any) -> list[tuple[sp.Expr, Any]]:
        """The chain rule's terms: how fast each input moves, and the definition's slope by that input."""
        arguments = getattr(node, "arguments", ())
        inputs: list[tuple[sp.Expr, Any]] = [(self(a), i) for i, a in enumerate(arguments) if self(a) != 0]
        if self._moves(definition.name):
            inputs.append((sp.S.One, self.variable))
        return [(factor, self._slope(definition, by, arguments)) for factor, by in inputs]

    def _slope(self, definition: Definition, by: Any, arguments: tuple[sp.Expr, ...]) -> Any:
        base, earlier = definition.origin or (definition.name, ())
        origin = (base, (*earlier, by))
        derived = next((d for d in self.draft.definitions.values() if d.origin == origin), None)
        if derived is None:
            if origin in self.pending:
                derived = Let(self.pending[origin], definition.parameters, definition.body, (Case((), sp.nan),))
            else:
                derived = self._define(definition, by, origin)
        if isinstance(derived, Let) and not derived.cases and (derived.body.is_Atom or matrices.is_zero(derived.body)):
            return derived.at(*arguments)
        reference = derived(*arguments)
        return matrices.named(reference, definition.body.shape) if is_matrix(definition.body) else reference

    def _define(self, definition: Definition, by: Any, origin: tuple[str, tuple[Any, ...]]) -> Definition:
        labels = [definition.parameters[b].name if isinstance(b, int) else _label(b) for b in origin[1]]
        order = len(labels) if len(labels) > 1 else ""
        name = self.pending[origin] = self.draft.reserve(f"d{order}{origin[0]}" + "".join(f"_d{x}" for x in labels))
        slope = self._by(definition.parameters[by]) if isinstance(by, int) else self
        if isinstance(definition, Root):
            body, cases = self._implicit(definition, slope), ()
            meaning = f"differentiate the equation for {definition.name} implicitly by {labels[-1]}"
        else:
            assert isinstance(definition, Let)
            for case in definition.cases:
                fixed = [a for a, p in zip(case.arguments, definition.parameters, strict=True) if a != p]
                if (isinstance(by, int) and case.arguments[by] in fixed) or any(slope(a) != 0 for a in fixed):
                    raise UnsupportedError(f"{labels[-1]} counts the steps of {definition.name}, so has no derivative")
            body = slope(definition.body) if definition.body is not sp.nan else sp.nan
            cases = tuple(Case(case.arguments, slope(case.body)) for case in definition.cases)  # type: ignore[assignment]
            meaning = f"differentiate {definition.name} by {labels[-1]}"
        return self.draft.add(Let(name, definition.parameters, body, cases, meaning=meaning, origin=origin))

    def _implicit(self, root: Root, slope: _Derivative) -> sp.Expr:
        at_root = {root.unknown: root(*root.parameters)}
        origin = (f"D_{root.name}", ())
        fall = next((d for d in self.draft.definitions.values() if d.origin == origin), None)
        if fall is None:
            body = substitute(-self._by(root.unknown)(root.body), at_root)
            meaning = f"how fast the equation for {root.name} falls as {root.name} rises"
            name = self.draft.reserve(origin[0])
            fall = self.draft.add(Let(name, root.parameters, body, meaning=meaning, origin=origin))
        return substitute(slope(root.body), at_root) / fall(*root.parameters)

    def _of_matrix(self, node: Any) -> sp.Expr:
        matrix, change = node.args[0], self(node.args[0])
        if any(self(index) != 0 for index in node.args[1:]):
            raise UnsupportedError(f"{self.variable} is an index, so has no derivative")
        if matrices.is_zero(change):
            return sp.S.Zero
        if isinstance(node, Entry):
            return matrices.entry(change, *node.args[1:])
        order, moved = matrix.shape[0], matrices.entries(change)
        if isinstance(node, Eigenvalue):
            onto = matrices.projector(matrix, node.args[1])
            return sp.Add(*(Entry(onto, j, i) * value for (i, j), value in moved.todok().items()))
        # Row by row, which holds at a singular matrix too.
        rows, new = matrices.entries(matrix).tolist(), moved.tolist()
        changed = (i for i in range(order) if any(value != 0 for value in new[i]))
        return sp.Add(*(Determinant(sp.ImmutableMatrix([*rows[:i], new[i], *rows[i + 1 :]])) for i in changed))

    def _matrix(self, node: MatrixOp) -> Any:
        operation, operands = node.operation, node.operands
        if operation == "named":
            terms = self._chain(self.draft.definitions[operands[0].name], operands[0])
            return matrices.add(matrices.zeros(*node.shape), *(matrices.scale(*term) for term in terms))
        slopes = [self(operand) for operand in operands]
        if operation == "add":
            return matrices.add(*slopes)
        if operation == "scale":
            return matrices.add(matrices.scale(slopes[0], operands[1]), matrices.scale(operands[0], slopes[1]))
        if operation == "multiply":
            return matrices.add(
                *(matrices.multiply(*operands[:i], s, *operands[i + 1 :]) for i, s in enumerate(slopes))
            )
        matrix, change = operands[0], slopes[0]
        if any(slope != 0 for slope in slopes[1:]):
            raise UnsupportedError(f"{self.variable} is a whole number in a matrix {operation}, so has no derivative")
        if matrices.is_zero(change):
            return change
        if operation == "inverse":
            return matrices.scale(-1, matrices.multiply(node, change, node))
        if operation == "projector":
            return _projector_slope(node, change)
        is_scaled = isinstance(matrix, MatrixOp) and matrix.operation == "scale"
        if operation == "exp" and is_scaled and matrices.is_zero(self(matrix.operands[1])):
            return matrices.multiply(change, node)
        written, moved = matrices.entries(matrix), matrices.entries(change)
        if operation == "exp" and (written * moved - moved * written).expand().is_zero_matrix:
            return matrices.multiply(change, node)
        # A function of [[M, dM], [0, M]] has its derivative at M in the upper right block.
        n = node.shape[0]
        block = sp.ImmutableMatrix(written.row_join(moved).col_join(matrices.zeros(n, n).row_join(written)))
        return matrices.entries(MatrixOp(operation, 2 * n, 2 * n, block, *operands[1:]))[:n, n:]


def _outside(fold: type[Ranged], body: sp.Expr, *limits: sp.Expr) -> sp.Expr:
    """A sum or integral with its sign and numeric factor in front."""
    if body.is_Add and all(term.could_extract_minus_sign() for term in body.args):
        return -fold(-body, *limits)
    number, rest = body.as_coeff_Mul()
    return number * fold(rest, *limits)


def _projector_slope(onto: MatrixOp, change: Any) -> Any:
    """S dA P + P dA S, where S is the reduced resolvent."""
    matrix, rank = onto.operands
    reduced = matrices.reduced_resolvent(matrix, Eigenvalue(matrix, rank), onto)
    return matrices.add(matrices.multiply(reduced, change, onto), matrices.multiply(onto, change, reduced))


def _library_slope(node: sp.Function, position: int) -> sp.Expr:
    if isinstance(node, sp.expint) and position == 1:
        return -sp.expint(node.args[0] - 1, node.args[1])
    if isinstance(node, sp.expint | sp.uppergamma | sp.lowergamma) and position == 0:
        order, z = node.args
        u = fresh_local("u", node)
        if isinstance(node, sp.expint):
            return -Integral(sp.log(u) * sp.exp(-z * u) * u**-order, u, 1, sp.oo)
        ends = (z, sp.oo) if isinstance(node, sp.uppergamma) else (0, z)
        return Integral(sp.log(u) * u ** (order - 1) * sp.exp(-u), u, *ends)
    try:
        slope = node.fdiff(position + 1)
    except (ArgumentIndexError, AttributeError):
        slope = None
    if slope is None or slope.has(sp.Derivative, sp.Subs, sp.meijerg):
        raise UnsupportedError(f"no derivative of {node.func.__name__} by its argument {position + 1} is known")
    return slope


def _label(variable: sp.Expr) -> str:
    return variable.name + "".join(str(argument) for argument in getattr(variable, "arguments", ()))
