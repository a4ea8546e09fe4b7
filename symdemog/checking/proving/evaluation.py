"""The walk that puts an expression in normal form, from the leaves up.

It is also the proof that the expression is defined: each rule is Stuck unless its node has a value off a thin set.
Values are passed down and never substituted beforehand, so that nothing undefined cancels unseen.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import (
    assumptions,
    elementary,
    integrals,
    limits,
    matrix_algebra,
    pieces,
    products,
    reckoning,
    recurrences,
    roots,
    special,
    spectra,
    sums,
)
from symdemog.checking.proving.atoms import (
    PRODUCTS,
    SUMS,
    Flow,
    Implicit,
    LargestRoot,
    Margin,
    RankedRoot,
    Term,
    Transient,
    Weight,
    bind,
    exposed,
    is_infinite,
)
from symdemog.checking.proving.effort import Stuck, attempt, require
from symdemog.language.nodes import (
    Binder,
    Call,
    Determinant,
    Eigenvalue,
    Entry,
    Integral,
    Limit,
    Local,
    MatrixOp,
    is_matrix,
)
from symdemog.language.scope import Definition, Let, Root

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_CONSTANTS = (sp.pi, sp.E, sp.I, sp.EulerGamma, sp.Catalan)


class Evaluation:
    """Scalars become normal forms, and matrices become lists of rows of them."""

    def __init__(self, context: Context, values: Mapping[Any, Any], reading: bool = False) -> None:
        """If `reading`, the expression is the claim's own, so its poles are the claim's exceptions."""
        self.context, self.values, self.reading = context, values, reading
        self._done: dict[Any, Any] = {}

    def __call__(self, node: Any) -> Any:
        if not (self.values or self.reading or is_matrix(node)):
            if (owner := self.context.owner(node)) is not self.context:
                return owner.normal(node)
        if node not in self._done:
            self.context.effort.spend(2)
            record = self.context.record
            outer, record.reading = record.reading, self.reading
            try:
                result = self._done[node] = self._matrix(node) if is_matrix(node) else self._scalar(node)
            finally:
                record.reading = outer
            if isinstance(node, Binder | Term) and not is_matrix(node):
                for atom in exposed((Binder, Term), result):
                    self.context.owner(atom).normal._done.setdefault(atom, atom)
        return self._done[node]

    def tidy(self, node: sp.Expr) -> sp.Expr:
        return node if is_infinite(node) else self.context.tidy(self(node))

    def knows(self, node: Any) -> bool:
        return node in self._done

    def tidied(self, node: Any) -> Any:
        """For a step of a recurrence, whose value would otherwise double in length at each."""
        value, tidy = self(node), self.context.tidy
        self._done[node] = [list(map(tidy, row)) for row in value] if is_matrix(node) else tidy(value)
        return self._done[node]

    def in_context(self, context: Context) -> Evaluation:
        return self if context is self.context else Evaluation(context, self.values, self.reading)

    def body(self, node: Binder, inner: Context, value: sp.Expr | None = None) -> sp.Expr:
        """The body of a binder, with the inner context's variable, or this value, for its own."""
        values = {**self.values, node.variable: inner.variable if value is None else value}
        return Evaluation(inner, values, self.reading)(node.body)

    def entering(self, definition: Definition, arguments: Any) -> Evaluation:
        """For the body of a definition, which sees its parameters and the free symbols."""
        free = {symbol: value for symbol, value in self.values.items() if not isinstance(symbol, Local)}
        values = free | dict(zip(definition.parameters, arguments, strict=True))
        return self.context.owner(sp.Tuple(*values.values())).evaluation(values, self.reading)

    def _scalar(self, node: Any) -> sp.Expr:
        context = self.context
        if node.is_Rational or node in _CONSTANTS or isinstance(node, Margin):
            return node
        if node.is_Symbol and node in self.values:
            return self.values[node]
        if node.is_Symbol or isinstance(node, Call):
            return self._reference(node)
        if node.is_Add or node.is_Mul:
            return node.func(*map(self, node.args))
        if node.is_Pow:
            return elementary.power(context, self(node.base), self.tidy(node.exp))
        if isinstance(node, Binder):
            return self._binder(node)
        if isinstance(node, Entry | Determinant | Eigenvalue):
            return self._of_matrix(node)
        if isinstance(node, Term):
            return recurrences.term(context, node.name, tuple(map(self.tidy, node.values)), node.entry)
        if isinstance(node, Transient):
            return Transient(node.args[0], *map(self.tidy, node.args[1:]))
        if isinstance(node, Flow):
            return spectra.flows(context, list(map(self.tidy, node.args[1:])))[int(node.args[0])]
        if isinstance(node, Weight):
            step, *coefficients = map(self.tidy, node.args[1:])
            return spectra.weights(context, coefficients, step)[int(node.args[0])]
        if isinstance(node, sp.Piecewise):
            context.record.discontinuous |= sum(value is not sp.nan for value, _ in node.args) > 1
            return pieces.piecewise(self, node)
        if isinstance(node, sp.hyper):
            return special.hypergeometric(
                context, *([*map(self.tidy, part)] for part in (node.ap, node.bq, node.args[2:]))
            )
        if node is sp.GoldenRatio:
            return (1 + sp.sqrt(5)) / 2
        if isinstance(node, sp.floor | sp.ceiling) and self.reading and reckoning.is_closed(context, node):
            if (whole := attempt(reckoning.floor, context, node)) is not None:
                context.record.note("ball arithmetic", "Round each number by a ball around it")
                return whole
        name = type(node).__name__
        rule = elementary.RULES.get(name) or pieces.RULES.get(name) or special.RULES.get(name)
        if rule is None:
            raise Stuck
        context.record.discontinuous |= self.reading and name in pieces.JUMPING
        return rule(context, *(argument if is_infinite(argument) else self(argument) for argument in node.args))

    def _reference(self, node: Any) -> Any:
        scope = self.context.setting.scope
        definition = scope.definition_of(node)
        arguments = tuple(map(self.tidy, getattr(node, "arguments", ())))
        if definition is None:
            if not isinstance(node, Call):
                return node
            require(all(map(self.context.is_real, arguments)))
            return assumptions.apply_rules(self.context, Call(*node.args[:2], *arguments))
        if isinstance(definition, Let) and definition.cases:
            return recurrences.call(self, definition, arguments)
        inner = self.entering(definition, arguments)
        if isinstance(definition, Root):
            node = LargestRoot(definition.body, definition.unknown, definition.lower, definition.upper)
            value = inner(node)
            if isinstance(value, Implicit):
                self.context.record.names.setdefault(value, definition(*arguments))
            return value
        if definition.origin and definition.origin[1] and definition.meaning:
            implicit = isinstance(scope.definitions.get(definition.origin[0]), Root)
            reason = definition.meaning[0].upper() + definition.meaning[1:]
            self.context.record.note("implicit differentiation" if implicit else "differentiation", reason)
        self.context.record.note("definitions", "Write out the definitions")
        with self.context.effort.nested():
            return inner(definition.body)

    def _binder(self, node: Binder) -> sp.Expr:
        if isinstance(node, Integral):
            return integrals.evaluate(self, node)
        if isinstance(node, SUMS):
            return sums.Summation.evaluate(self, node)
        if isinstance(node, PRODUCTS):
            return products.Multiplication.evaluate(self, node)
        if isinstance(node, Limit):
            return limits.evaluate(self, node)
        if isinstance(node, LargestRoot):
            return roots.evaluate(self, node)
        require(isinstance(node, RankedRoot))
        inner = self.context.within()
        return bind(RankedRoot, inner.tidy(self.body(node, inner)), inner.variable, node.args[2])

    def _of_matrix(self, node: Any) -> sp.Expr:
        rows, indices = self(node.args[0]), [self.tidy(index) for index in node.args[1:]]
        if isinstance(node, Determinant):
            spectra.notice_pencil(self.context, rows)
            return matrix_algebra.determinant(self.context, rows)
        require(all(index.is_Integer for index in indices))
        if isinstance(node, Eigenvalue):
            return spectra.eigenvalue(self.context, rows, int(indices[0]))
        require(0 <= indices[0] < len(rows) and 0 <= indices[1] < len(rows[0]))
        return rows[indices[0]][indices[1]]

    def _matrix(self, node: Any) -> matrix_algebra.Rows:
        context = self.context
        if not isinstance(node, MatrixOp):
            return [[self(entry) for entry in row] for row in node.tolist()]
        if node.operation == "named":
            return self._reference(node.operands[0])
        if node.operation in ("power", "projector"):
            rule = spectra.power if node.operation == "power" else spectra.projector
            return rule(context, self(node.operands[0]), self.tidy(node.operands[1]))
        operations: dict[str, Any] = {
            "add": matrix_algebra.add,
            "multiply": matrix_algebra.multiply,
            "scale": matrix_algebra.scale,
            "inverse": matrix_algebra.inverse,
            "exp": spectra.exponential,
        }
        return operations[node.operation](context, *map(self, node.operands))
