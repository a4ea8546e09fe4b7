"""A formula: an expression in its scope, with the conditions under which it holds."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symdemog.errors import InputError, UndefinedError, UnsupportedError
from symdemog.language import matrices
from symdemog.language.differentiation import differentiate
from symdemog.language.document import read
from symdemog.language.draft import Draft
from symdemog.language.foreign import to_expression
from symdemog.language.names import canonical
from symdemog.language.nodes import Call, Join, Local, Table, is_array, is_matrix
from symdemog.language.scope import Condition, Parameter, Scope
from symdemog.language.traversal import fresh_local, map_entries, names_in, rewrite, substitute


@dataclass(frozen=True, eq=False)
class Formula:
    """`expr` is a scalar, an Array (one axis), a matrix (two), a Table or a Join.

    Values that break the scope's assumptions are outside the model. Where a condition fails, or a root does not
    exist, the quantity is `fallback` if there is one, and otherwise undefined.
    """

    scope: Scope
    expr: Any
    conditions: tuple[Condition, ...] = ()
    fallback: Formula | None = None

    @property
    def expressions(self) -> list[Any]:
        return [self.expr, *(part for condition in self.conditions for part in condition.expressions)]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """Every input that may be given: the model's in order, then the other free symbols by name."""
        listed = {parameter.name for parameter in self.scope.parameters}
        parts = self.expressions + [p for d in self.scope.needed_by(*self.expressions) for p in d.expressions]
        parts += [vector.length for vector in self.scope.vectors.values()]
        free = {s.name for part in parts for s in part.free_symbols if not isinstance(s, Local)}
        return (*self.scope.parameters, *map(Parameter, sorted(free - listed - self.scope.definitions.keys())))

    def variable(self, name: str | sp.Expr) -> sp.Expr | Parameter:
        """The symbol, the entry of a vector (f2 or f(2)) or the whole vector that a user means by a name."""
        text = canonical(getattr(name, "name", str(name)) if not isinstance(name, Call) else str(name)).strip()
        known = {parameter.name: parameter for parameter in self.parameters}
        if text in known:
            return sp.Symbol(text) if known[text].length is None else known[text]
        match = re.fullmatch(r"(\w*?)(?:(\d+)|\((\d+)\))", text)
        if match and (vector := self.scope.vectors.get(match[1])):
            index, length = int(match[2] or match[3]), sp.S(vector.length)
            if index >= 1 and (vector.open_ended or not length.is_Integer or index <= length):
                return Call.of(vector.name, index)
            raise InputError(f"{vector.name} has entries 1 to {length}, so there is no {text}")
        raise InputError(f"{text} is not a parameter; the parameters are {', '.join(known) or 'none'}")

    def missing(self, given: Collection[str]) -> list[str]:
        """The parameters that the formula needs, and that have no value yet."""
        known = {*given, *(p.name for p in self.parameters if p.default is not None)}
        known |= {name for v in self.scope.vectors.values() if v.name in known for name in names_in(v.length)}
        needed = self.scope.inputs(*self.expressions)
        return [p.name for p in self.parameters if p.name in needed and p.name not in known]

    def draft(self) -> Draft:
        return Draft(self.scope, reserved=names_in(*self.expressions))

    def transform(self, change: Callable[[Draft, Any], Any]) -> Formula:
        """A formula with a new expression, made from this one's, under the same conditions."""
        draft = self.draft()
        expression = change(draft, self.expr)
        return Formula(draft.scope(), expression, self.conditions, self.fallback and self.fallback.transform(change))

    def diff(self, variable: sp.Expr | Parameter) -> Formula:
        """By a whole vector, the derivative has one more axis, the last."""
        if not isinstance(variable, Parameter):
            if variable in self.scope.integers:
                raise InputError(f"{variable} is a whole number, so there is no derivative by it")
            return self.transform(lambda draft, expression: differentiate(draft, expression, variable))
        return self.transform(lambda draft, expression: gradient(draft, expression, variable))

    def subs(self, values: Mapping[Any, Any]) -> Formula:
        """Put numbers or formulas for parameters, in the definitions too. Keys are as `variable` returns them."""
        blank = Draft()
        scalars, vectors = {}, {}
        for key, value in values.items():
            if isinstance(key, Parameter):
                vectors[key.name] = sp.ImmutableMatrix([_scalar(item, blank) for item in _items(key, value, blank)])
            else:
                scalars[key] = _scalar(value, blank)
        # New names must not be captured by this formula's definitions.
        draft = Draft(blank.scope(), reserved=names_in(*scalars.values(), *vectors.values()))
        known = [part for condition in self.scope.assumptions for part in condition.expressions]
        renamed = draft.adopt(self.scope, *self.expressions, *known)
        for vector in (self.scope.vectors[name] for name in vectors):
            if vector.length.is_Symbol and not vector.open_ended:  # type: ignore[union-attr]
                scalars.setdefault(vector.length, sp.Integer(len(vectors[vector.name])))

        def change(part: Any) -> Any:
            return _put(part, scalars, vectors)

        for name in draft.definitions.keys() - blank.definitions.keys():
            draft.definitions[name] = replace(draft.definitions[name].map(change), origin=None)
        gone = {*vectors, *(key.name for key in scalars if key.is_Symbol)}
        draft.declare(replace(p, length=p.length and change(p.length)) for p in self.parameters if p.name not in gone)
        for name, entries in vectors.items():
            _check_length(self.scope.vectors[name], change(self.scope.vectors[name].length), len(entries))
        draft.assumptions += _open([c.map(renamed).map(change) for c in self.scope.assumptions], InputError)
        fallback = self.fallback and self.fallback.subs(values)
        try:
            conditions = _open([c.map(renamed).map(change) for c in self.conditions], UndefinedError)
        except UndefinedError:
            if fallback is None:
                raise
            return fallback
        return Formula(draft.scope(), change(renamed(self.expr)), tuple(conditions), fallback)

    def combine(self, other: Formula, operation: Callable[[Any, Any], Any]) -> Formula:
        """Apply an operation entry by entry. Parameters of the same name are the same."""
        draft = Draft(reserved=[p.name for formula in (self, other) for p in formula.parameters])
        sides, conditions = [], []
        for formula in (self, other):
            known = [part for condition in formula.scope.assumptions for part in condition.expressions]
            renamed = draft.adopt(formula.scope, *formula.expressions, *known)
            draft.declare(formula.scope.parameters)
            draft.assumptions += [condition.map(renamed) for condition in formula.scope.assumptions]
            conditions += [condition.map(renamed) for condition in formula.conditions]
            sides.append(renamed(formula.expr))
        fallback = None
        if self.fallback or other.fallback:
            fallback = (self.fallback or self).combine(other.fallback or other, operation)
        return Formula(draft.scope(), _entrywise(operation, *sides), tuple(dict.fromkeys(conditions)), fallback)


def as_formula(value: Any) -> Formula:
    """A Derivation, a SymPy expression, a number, or text whose last formula or definition is the result."""
    if isinstance(value, Formula):
        return value
    if isinstance(getattr(value, "formula", None), Formula):
        return value.formula
    if not isinstance(value, str):
        draft = Draft()
        expression = to_expression(value, draft)
        return Formula(draft.scope(), expression)
    document = read(value)
    defined = [s.parts[0] for s in document.statements if s.keyword in ("let", "solve")]
    if document.claims or len(document.formulas) > 1 or not (document.formulas or defined):
        raise InputError("expected one formula, with any definitions that it needs, and no claim")
    if document.formulas:
        expression = document.formulas[0]
    else:
        last = document.scope.definitions[defined[-1].text]
        expression = last(*(sp.Symbol(parameter.name) for parameter in last.parameters))
        expression = (
            matrices.entries(matrices.named(expression, last.body.shape)) if is_matrix(last.body) else expression
        )
    defaults = tuple(Parameter(name, default=value) for name, value in document.values.items())
    return Formula(replace(document.scope, parameters=defaults), expression)


def gradient(draft: Draft, expression: Any, vector: Parameter) -> Any:
    """The derivatives by each entry of a vector parameter, along a new last axis."""
    length = sp.S(vector.length)
    explicit = isinstance(expression, sp.NDimArray | sp.MatrixBase)
    if length.is_Integer and (explicit or (length <= 12 and not is_array(expression))):
        return jacobian(draft, expression, [Call.of(vector.name, k + 1) for k in range(length)])
    index = sp.Symbol(draft.reserve("k"))
    slope = differentiate(draft, expression, Call.of(vector.name, index))
    k = Local(index.name)
    return each_entry(lambda entry: Table(entry, k, 1, length), _tabled(draft.bind(slope, {index: k})))


def jacobian(draft: Draft, expression: Any, variables: list[sp.Expr]) -> Any:
    """The derivatives by each variable, along a new last axis."""
    slopes = [differentiate(draft, written_out(expression), variable) for variable in variables]
    if not is_array(expression):
        return sp.Array(slopes)
    array = sp.Array([slope.tolist() for slope in slopes])
    moved = sp.permutedims(array, [*range(1, array.rank()), 0])
    return sp.ImmutableMatrix(moved.tolist()) if moved.rank() == 2 else moved


def written_out(value: Any) -> Any:
    """A result of known shape, entry by entry."""

    def nested(part: Any) -> Any:
        if isinstance(part, Join):
            return [entry for piece in part.args for entry in nested(piece)]
        if isinstance(part, Table):
            if not (part.upper - part.lower).is_Integer:
                raise UnsupportedError("this needs the length of the result as a number")
            places = (part.lower + k for k in range(part.upper - part.lower + 1))
            return [nested(substitute(part.body, {part.variable: place})) for place in places]
        return part.tolist() if isinstance(part, sp.NDimArray) else part

    return matrices.entries(value) if is_matrix(value) else sp.Array(nested(value)) if is_array(value) else value


def _tabled(value: Any) -> Any:
    """A written-out vector or matrix as Tables, so that it can take an axis of unknown length."""
    if isinstance(value, Join):
        return Join(*map(_tabled, value.args))
    if not isinstance(value, sp.NDimArray | sp.MatrixBase):
        return value
    rows = sp.ImmutableMatrix(value.tolist())
    i, j = fresh_local("i", rows), fresh_local("j", rows)
    if isinstance(value, sp.NDimArray) and value.rank() == 1:
        return Table(matrices.entry(rows, i - 1, 0), i, 1, rows.rows)
    return Table(Table(matrices.entry(rows, i - 1, j - 1), j, 1, rows.cols), i, 1, rows.rows)


def each_entry(function: Callable[[sp.Expr], Any], value: Any) -> Any:
    """Apply a function to each scalar of a result. It must not bring in the variable of a Table."""
    if isinstance(value, Table):
        return Table(each_entry(function, value.body), *value.args[1:])
    if isinstance(value, Join):
        return Join(*(each_entry(function, part) for part in value.args))
    return map_entries(function, matrices.entries(value) if is_matrix(value) else value)


def _entrywise(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    if not is_array(right):
        return each_entry(lambda entry: operation(entry, right), left)
    if not is_array(left):
        return each_entry(lambda entry: operation(left, entry), right)
    left, right = (matrices.entries(side) if is_matrix(side) else side for side in (left, right))
    if isinstance(left, Join) and isinstance(right, Join) and len(left.args) == len(right.args):
        return Join(*(_entrywise(operation, a, b) for a, b in zip(left.args, right.args, strict=True)))
    if isinstance(left, Table) or isinstance(right, Table):
        left, right = _tabled(left), _tabled(right)
        alike = isinstance(left, Table) and isinstance(right, Table) and is_array(left.body) == is_array(right.body)
        if alike and left.upper - left.lower == right.upper - right.lower:
            i = fresh_local(left.variable.name, left, right)
            bodies = (substitute(side.body, {side.variable: i + side.lower - left.lower}) for side in (left, right))
            return Table(_entrywise(operation, *bodies), i, left.lower, left.upper)
    elif getattr(left, "shape", None) == getattr(right, "shape", ()):
        values = list(map(operation, sp.flatten(left.tolist()), sp.flatten(right.tolist())))
        return sp.ImmutableMatrix(*left.shape, values) if is_matrix(left) else sp.Array(values, left.shape)
    raise InputError("arithmetic goes entry by entry, so the two quantities must have one shape")


def _scalar(value: Any, draft: Draft) -> sp.Expr:
    if hasattr(value, "formula"):
        raise UnsupportedError("a parameter can be replaced by a number, text or a SymPy expression")
    expression = to_expression(value, draft)
    if is_array(expression) or expression.has(sp.nan):
        raise InputError(f"expected one number or formula, but found {value!r:.60}")
    return expression


def _items(vector: Parameter, value: Any, draft: Draft) -> list[Any]:
    value = to_expression(value, draft) if isinstance(value, str) else value
    if not hasattr(value, "__len__") or not len(value):
        raise InputError(f"{vector.name} is a vector, so its value is a list")
    return list(value)


def _check_length(vector: Parameter, wanted: sp.Expr, given: int) -> None:
    if wanted.is_Integer and (given < wanted or (given > wanted and not vector.open_ended)):
        raise InputError(f"{vector.name} needs {wanted} entries, but has {given}")


def _put(part: Any, scalars: Mapping[sp.Expr, sp.Expr], vectors: Mapping[str, sp.ImmutableMatrix]) -> Any:
    marks = {key: sp.Dummy() for key in [*scalars, *vectors]}  # so that no new value is itself replaced

    def rule(node: Any) -> Any:
        if isinstance(node, Call) and node.name in vectors:
            return Call.of(marks[node.name].name, *node.arguments)
        if isinstance(node, Call) and node not in scalars and not all(a.is_Integer for a in node.arguments):
            entries = [key for key in scalars if isinstance(key, Call) and key.name == node.name]
            chosen = [(marks[key], sp.Eq(node.arguments[0], key.arguments[0])) for key in entries]
            return sp.Piecewise(*chosen, (node, True)) if chosen else None
        return marks.get(node)

    columns = {marks[name].name: column for name, column in vectors.items()}

    def pick(node: Any) -> Any:
        if isinstance(node, Call) and node.name in columns:
            return matrices.entry(columns[node.name], node.arguments[0] - 1, 0)
        return None

    return rewrite(substitute(rewrite(part, rule), {marks[key]: value for key, value in scalars.items()}), pick)


def _open(conditions: list[Condition], error: type[Exception]) -> list[Condition]:
    """The conditions that are still undecided. One that is plainly false is an error."""
    undecided = []
    for condition in conditions:
        gap = condition.right - condition.left
        tests = {"<": gap.is_positive, "<=": gap.is_nonnegative, "=": gap.is_zero, "!=": gap.is_nonzero}
        holds = tests.get(condition.operator, condition.left.is_integer) if gap.is_number else None
        if holds is False and not condition.over:
            raise error(f"this holds only if {condition.meaning or condition}, which is not so here")
        if not holds:
            undecided.append(condition)
    return undecided
