"""How a model with changing rates turns a closed form and a numerical route into a Derivation."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from symdemog.language import matrices
from symdemog.language.differentiation import differentiate
from symdemog.language.draft import rename
from symdemog.language.formula import Formula
from symdemog.language.nodes import Call, Integral, Local, is_matrix
from symdemog.language.scope import Case, Condition, Let, Range, Scope
from symdemog.language.traversal import fresh_local, rewrite, substitute
from symdemog.models.changing.primitives import definite
from symdemog.models.changing.reader import Assumptions, Draw, Entries, Reader, Sign, T
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation
from symdemog.models.model import Model
from symdemog.models.numeric import evaluate
from symdemog.models.working import Working

Function = Callable[..., Any]


def _parts(listed: Any) -> Any:
    return listed.tolist() if is_matrix(listed) else listed


class Point:
    """The values of a cross-check. It turns what the user gave into the plain numbers and functions of a route."""

    def __init__(self, values: Values) -> None:
        self.values = values

    def __call__(self, given: Any) -> Any:
        if isinstance(given, Entries):
            return np.asarray(self.values[given.name], float) if given.given is None else self(given.listed)
        if isinstance(given, list | tuple | sp.MatrixBase):
            return np.array([self(part) for part in _parts(given)])
        if given.is_Symbol:
            return self.values[given.name]
        return int(given) if given.is_Integer else float(evaluate(given, Scope(), self.values))

    def function(self, body: Any, *variables: Local) -> Function:
        """A scalar formula takes arrays as well. A list or a matrix takes single numbers."""
        if isinstance(body, list | tuple | sp.MatrixBase):
            parts = [self.function(part, *variables) for part in _parts(body)]
            return lambda *arguments: np.array([part(*arguments) for part in parts])

        def function(*arguments: Any) -> Any:
            value = evaluate(body, Scope(), {**self.values, **dict(zip(variables, arguments, strict=True))})
            return value + np.zeros(np.broadcast(*arguments).shape)

        return function


class Sheet(Working):
    """The working of one quantity. Read its arguments first, so that the user's names are never taken.

    A definition that is asked for twice is made once, so the parts of a formula can be written independently.
    """

    def __init__(self, scope: Scope, typical: Mapping[str, Draw], general: bool = False) -> None:
        super().__init__(scope)
        self.general = general  # whether to pass over closed forms that hold only under further conditions
        self.has_fallback = False  # whether such a form was used, so that a general sheet is needed as well
        self.read = Reader(draft=self.draft)
        self.read.typical.update(typical)
        self._made: dict[Any, Any] = {}

    def time(self, value: Any, sign: Sign = "<=", typical: tuple[float, float] = (5, 40)) -> sp.Expr:
        return self.read.number(value, "the time", sign, typical)

    def steps(self, value: Any, least: int = 0) -> sp.Expr:
        return self.read.count(value, "the time", least)

    def start(self, value: Any, length: Any) -> Entries:
        return self.read.entries(value, "start", "the starting population", "<=", sp.S(length))

    def once(self, key: Any, make: Callable[[], Any]) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def let(self, name: str, body: Any, meaning: str) -> Any:
        """Name a value or a matrix, unless it is as short as a name already."""
        return body if body.is_Atom else self.once((name, body), lambda: self.draft.let(name, body, meaning))

    def function(self, name: str, variables: Iterable[Local], body: Any, meaning: str) -> Function:
        """Name a function, scalar or matrix, unless it is a constant as short as a name."""
        if body.is_Atom and not isinstance(body, Local):
            return lambda *_: body
        definition = self.once(
            (name, variables := tuple(variables), body), lambda: self.draft.function(name, variables, body, meaning)
        )
        return (lambda *at: matrices.named(definition(*at), body.shape)) if is_matrix(body) else definition

    def sequence(self, entries: Entries, meaning: str) -> Function:
        """The entries as a function of their place, which may be the index of a sum."""
        if entries.given is None:
            return lambda place: Call.of(entries.name, place)
        cases = tuple(Case((sp.Integer(k),), entry) for k, entry in enumerate(entries.given, 1))

        def define() -> Any:
            return self.draft.add(Let(self.draft.reserve(entries.name), (Local("j"),), sp.nan, cases, meaning=meaning))

        return self.once(entries, define)

    def inlined(self, expression: Any) -> Any:
        """With the names that this sheet gave to plain values and functions written out."""

        def rule(node: Any) -> Any:
            definition = self.draft.view.definition_of(node)
            if isinstance(definition, Let) and not definition.cases and not is_matrix(definition.body):
                return self.inlined(definition.at(*getattr(node, "arguments", ())))
            return None

        return rewrite(expression, rule)

    def include(self, formula: Formula, label: str) -> Any:
        """Take in another model's formula over the same parameters, with a label on each of its names."""
        self.has_fallback |= formula.fallback is not None
        formula = (self.general and formula.fallback) or formula
        new = [d for d in formula.scope.needed_by(*formula.expressions) if self.draft.definitions.get(d.name) != d]
        renamed = partial(rename, names={d.name: self.draft.reserve(f"{d.name}_{label}") for d in new})
        for d in new:
            meaning = f"{d.meaning} ({label})"
            self.draft.add(replace(d.map(renamed), name=renamed(sp.Symbol(d.name)).name, meaning=meaning, origin=None))
        self.conditions += [condition.map(renamed) for condition in formula.conditions]
        return renamed(formula.expr)

    def slope(self, expression: Any, variable: Local = T) -> Any:
        return differentiate(self.draft, expression, variable)

    def integral(self, body: sp.Expr, variable: Local, lower: Any, upper: Any) -> sp.Expr:
        """In closed form if there is a short one."""
        closed = definite(self.inlined(body), variable, lower, upper)
        if closed is not None:
            return closed
        inner = fresh_local("s", body) if variable in sp.Tuple(lower, upper).free_symbols else variable
        return Integral(substitute(body, {variable: inner}), inner, lower, upper)

    def throughout(self, left: Any, operator: Any, right: Any, meaning: str, *over: Range) -> None:
        """Record what must hold at every age or time in a range."""
        left, right = sp.S(left), sp.S(right)
        moments = {span.variable: span.lower for span in over if span.lower == span.upper}
        left, right = substitute(left, moments), substitute(right, moments)
        spans = tuple(span for span in over if span.variable in left.free_symbols | right.free_symbols)
        if not spans:
            self.require(left, operator, right, meaning)
        else:
            # Time runs up to the t that the user asks about, so the placeholder takes another name.
            s = {T: fresh_local("s", left, right)}
            spans = tuple(replace(span, variable=s.get(span.variable, span.variable)) for span in spans)
            self.conditions.append(Condition(substitute(left, s), operator, substitute(right, s), spans, meaning))

    def derivation(
        self,
        name: str,
        title: str,
        result: Any,
        route: str,
        compute: Callable[[Point], Any],
        tolerance: float = 1e-9,
        size: Callable[[Point], float] | None = None,
    ) -> Derivation:
        """`route` names the method of `compute`; the rest is as in Route."""
        typical = dict(self.read.typical)
        check = Route(
            route,
            lambda values: compute(Point(values)),
            tolerance,
            size and (lambda values: size(Point(values))),
            lambda random: {key: draw(random) for key, draw in typical.items()},
        )
        self.conditions = [
            c for c in self.conditions if c.operator != "<=" or replace(c, operator="<") not in self.conditions
        ]
        return Derivation(self.formula(result), name, title, check, tuple(dict.fromkeys(self.remarks)))


class ChangingModel(Model):
    variables: ClassVar[tuple[str, ...]] = ("t",)

    _scope: Scope
    _typical: Mapping[str, Draw]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the inputs, in the order of the constructor's arguments."""
        return tuple(parameter.name for parameter in self._scope.parameters)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} in {', '.join(self.parameters) or 'numbers'}>"

    def _reader(self) -> Reader:
        return Reader(*map(Local, self.variables))

    def _settle(self, read: Reader, assume: Assumptions, values: Mapping[str, Any] | None) -> None:
        self._scope, self._typical = read.scope(assume, values), read.typical

    def _sheet(self, general: bool = False) -> Sheet:
        return Sheet(self._scope, self._typical, general)

    def _with_fallback(self, derive: Callable[[Sheet], Derivation]) -> Derivation:
        sheet = self._sheet()
        closed = derive(sheet)
        if not sheet.has_fallback:
            return closed
        return replace(closed, formula=replace(closed.formula, fallback=derive(self._sheet(general=True)).formula))


def until(time: sp.Expr) -> Range:
    return Range(T, sp.S.Zero, time)
