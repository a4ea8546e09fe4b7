"""Reading the arguments of a model whose rates change: numbers, schedules in age and time, sequences and matrices."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import sympy as sp

from symdemog.errors import InputError, LimitError
from symdemog.language.draft import Draft
from symdemog.language.foreign import to_expression
from symdemog.language.nodes import Call, Local, is_array
from symdemog.language.scope import Condition, Parameter, Range, Scope
from symdemog.language.traversal import names_in, substitute
from symdemog.models import inputs
from symdemog.models.matrix import MatrixModel

X, T = Local("x"), Local("t")  # age and time, as users write them
MOST_STATES = 60

Sign = Literal["<", "<=", ""]  # how zero must stand to a value
Draw = Callable[[np.random.Generator], Any]
Assumptions = str | Sequence[str] | None

_WORDS = {X: "age", T: "time"}
_SIGNS = {"<": "positive", "<=": "zero or more"}


@dataclass(frozen=True)
class Entries:
    """A sequence counted from 1: the entries given, or else the vector parameter of this name."""

    name: str
    length: sp.Expr
    given: tuple[sp.Expr, ...] | None = None

    @property
    def listed(self) -> list[sp.Expr]:
        return list(self.given or (Call.of(self.name, k + 1) for k in range(self.length)))


class Reader:
    """`variables` are the names that stand for age or time in this model, so that they cannot be parameters."""

    def __init__(self, *variables: Local, draft: Draft | None = None) -> None:
        self.variables = variables
        self.draft = draft or Draft()
        self.draft.taken |= {variable.name for variable in variables}
        self.typical: dict[str, Draw] = {}

    def formula(self, value: Any, what: str, *variables: Local) -> sp.Expr:
        """One finite scalar, which may depend on the given ones of the model's variables."""
        try:
            expression = to_expression(value, self.draft)
        except InputError as error:
            raise type(error)(f"{what}: {error}") from None
        if is_array(expression) or not isinstance(expression, sp.Expr):
            raise InputError(f"{what} must be one number or formula")
        if expression.has(sp.nan, sp.zoo, sp.I) or expression.is_infinite:
            raise InputError(f"{what} must be real and finite")
        free = {symbol.name for symbol in expression.free_symbols}
        for variable in set(self.variables) - set(variables):
            if variable.name in free:
                raise InputError(f"{what} cannot depend on {variable}, which stands for {_WORDS[variable]}")
        if vectors := free & {p.name for p in self.draft.parameters if p.length is not None}:
            raise InputError(f"{what} uses the name {min(vectors)}, which is that of one of the model's vectors")
        # What a SymPy symbol for age or time assumes of itself says nothing about the model's parameters.
        names = {variable.name for variable in variables}
        self.draft.assumptions[:] = [a for a in self.draft.assumptions if not names & names_in(*a.expressions)]
        self._declare(free - names)
        return substitute(expression, {sp.Symbol(variable.name): variable for variable in variables})

    def number(self, value: Any, what: str, sign: Sign = "", typical: tuple[float, float] | None = None) -> sp.Expr:
        """A constant. If it is a lone name, cross-checks draw it from the `typical` range."""
        number = self.formula(value, what)
        self.signed(number, what, sign)
        if typical and number.is_Symbol:
            self.typical[number.name] = lambda random: random.uniform(*typical)
        return number

    def adopted(self, scope: Scope, expression: Any, what: str) -> Any:
        """A schedule or the matrix of another model, with its parameters and what it assumes of them."""
        if clash := {variable.name for variable in self.variables} & {p.name for p in scope.parameters}:
            raise InputError(f"{what} cannot depend on {min(clash)}, which stands for time")
        renamed = self.draft.adopt(scope, expression)
        self.draft.declare(scope.parameters)
        self.draft.assumptions += [condition.map(renamed) for condition in scope.assumptions]
        return renamed(expression)

    def unshared(self, value: Any, default: str, what: str) -> Any:
        """An argument whose default name must not be taken for a parameter of the same name in an earlier one."""
        if isinstance(value, str) and value == default and any(p.name == default for p in self.draft.parameters):
            raise InputError(f"the model already has a parameter {default}; give {what} another name")
        return value

    def signed(self, value: sp.Expr, what: str, sign: Sign, *over: Range) -> None:
        """Refuse a number of the wrong sign; of a formula, assume the right one."""
        if sign and value.is_number:
            if not (value.is_positive if sign == "<" else value.is_nonnegative):
                raise InputError(f"{what} must be {_SIGNS[sign]}, not {value.evalf(6)}")
        elif sign:
            spans = tuple(span for span in over if span.variable in value.free_symbols)
            self.draft.assumptions.append(Condition(sp.S.Zero, sign, value, spans, f"{what} is {_SIGNS[sign]}"))

    def count(self, value: Any, what: str, least: int = 0) -> sp.Expr:
        number = inputs.count(value, what, self.draft, least)
        self._declare({symbol.name for symbol in number.free_symbols})
        return number

    def ages(self, ages: Any) -> tuple[sp.Expr, sp.Expr]:
        """The first and last age of childbearing."""
        ends = inputs.items(ages, "the ages", self.draft)
        if len(ends) != 2:
            raise InputError("the ages are a pair: the first and the last age of childbearing")
        first = self.number(ends[0], "the first age of childbearing", "<=", (12, 17))
        last = self.number(ends[1], "the last age of childbearing", "", (45, 50))
        self.signed(last - first, "the span from the first to the last age of childbearing", "<")
        return first, last

    def formulas(self, values: Any, what: str, *variables: Local, length: Any = None) -> list[sp.Expr]:
        cells = inputs.items(values, what, self.draft)
        if not cells or length not in (None, len(cells)):
            raise InputError(f"{what} must have {length or 'one or more'} entries, not {len(cells)}")
        return [self.formula(cell, f"entry {k} of {what}", *variables) for k, cell in enumerate(cells, 1)]

    def entries(self, value: Any, name: str, what: str, sign: Sign = "", length: Any = None) -> Entries:
        """A list, or a vector parameter. With a `length`, a lone name names the vector; without, it is its length."""
        lone = isinstance(value, sp.Symbol) or (isinstance(value, str) and value.strip().isidentifier())
        if lone and length is not None:
            return self.vector(str(to_expression(value, Draft())), length, what, sign)
        if length is None and (lone or isinstance(value, int | np.integer | sp.Integer)):
            return self.vector(name, self.count(value, f"the length of {what}", least=1), what, sign)
        if length is not None and not length.is_Integer:
            raise InputError(f"{what} has {length} entries, which is not a number yet; give it as a name")
        given = self.formulas(value, what, length=length)
        for k, entry in enumerate(given, 1):
            self.signed(entry, f"entry {k} of {what}", sign)
        return Entries(name, sp.Integer(len(given)), tuple(given))

    def vector(self, name: str, length: sp.Expr, what: str, sign: Sign = "") -> Entries:
        if name in self.draft.taken:
            raise InputError(f"the name {name} is in use already, so it cannot stand for {what}")
        inputs.vector(self.draft, Parameter(name, length), sign, sign and f"each entry of {what} is {_SIGNS[sign]}")
        return Entries(name, length)

    def matrix(self, value: Any, what: str, *variables: Local, order: int | None = None) -> sp.ImmutableMatrix:
        """A square matrix, from a list of rows or from a matrix model."""
        if isinstance(value, MatrixModel):
            value = self.adopted(value._cycle.scope, value._cycle.graph.matrix(), what)
        rows = to_expression(value, self.draft) if isinstance(value, str) else value
        rows = rows.to_numpy() if hasattr(rows, "to_numpy") else rows
        rows = rows.tolist() if hasattr(rows, "tolist") else rows
        listed = isinstance(rows, list | tuple) and all(isinstance(row, list | tuple | np.ndarray) for row in rows)
        if not listed or not rows or any(len(row) != len(rows) for row in rows):
            raise InputError(f"{what} must be a square matrix, given as a list of rows")
        if order not in (None, len(rows)):
            raise InputError(f"{what} must be {order} × {order}, not {len(rows)} × {len(rows)}")
        if len(rows) > MOST_STATES:
            raise LimitError(f"{what} has {len(rows)} rows; the limit is {MOST_STATES}")
        return sp.ImmutableMatrix(
            len(rows), len(rows), lambda i, j: self.formula(rows[i][j], place(what, i, j), *variables)
        )

    def nonnegative_matrix(self, value: Any, what: str, order: int | None = None) -> sp.ImmutableMatrix:
        matrix = self.matrix(value, what, order=order)
        for (i, j), entry in matrix.todok().items():
            self.signed(entry, place(what, i, j), "<=")
        return matrix

    def scope(self, assume: Assumptions, values: Mapping[str, Any] | None) -> Scope:
        inputs.assume(self.draft, assume)
        return replace(self.draft.scope(), parameters=inputs.with_values(self.draft.parameters, values))

    def _declare(self, names: set[str]) -> None:
        known = {parameter.name for parameter in self.draft.parameters} | self.draft.definitions.keys()
        self.draft.declare(Parameter(name) for name in sorted(names - known))


def place(what: str, row: int, column: int) -> str:
    return f"the entry in row {row + 1}, column {column + 1} of {what}"
