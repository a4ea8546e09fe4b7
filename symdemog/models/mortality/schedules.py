"""What the user gives: formulas in age x, and ages, each in the scope of its own symbols."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symdemog.errors import InputError, SymdemogWarning
from symdemog.language.draft import Draft
from symdemog.language.foreign import to_expression
from symdemog.language.nodes import Local, is_array
from symdemog.language.scope import Condition, Parameter, Scope
from symdemog.language.traversal import names_in, substitute
from symdemog.models import inputs
from symdemog.models.crosscheck import Values
from symdemog.models.numeric import evaluate
from symdemog.projection.curves import OfAge

AGE = Local("x")


@dataclass(frozen=True, eq=False)
class Given:
    """A schedule, which is a formula in AGE, or a single value."""

    scope: Scope
    expr: sp.Expr

    def number(self, values: Values) -> float:
        return float(evaluate(self.expr, self.scope, values))

    def function(self, values: Values) -> OfAge:
        return lambda ages: evaluate(self.expr, self.scope, {**values, AGE: ages}) + 0 * ages

    def assuming(self, assume: str | Sequence[str] | None, values: Mapping[str, Any] | None = None) -> Given:
        draft = Draft(self.scope)
        inputs.assume(draft, assume)
        return Given(replace(draft.scope(), parameters=inputs.with_values(draft.parameters, values)), self.expr)

    def requiring(self, *conditions: Condition) -> Given:
        """With more assumptions. One between numbers is decided at once."""
        kept = []
        for condition in conditions:
            gap = condition.right - condition.left
            if not gap.is_number:
                kept.append(condition)
            elif not (gap.is_extended_positive or (gap.is_zero and condition.operator == "<=")):
                raise InputError(f"expected that {condition.meaning}, but {condition} is false")
        return replace(self, scope=replace(self.scope, assumptions=(*self.scope.assumptions, *kept)))


def schedule(value: Any, what: str) -> Given:
    """A number, or a formula in which x is age."""
    draft = Draft()
    expression = _scalar(value, what, draft)
    names = draft.view.inputs(expression)
    if "x" not in names and (stray := sorted(names & {"t", "age"})):
        message = f"{what} does not vary with age, which is called x; {stray[0]} is taken for a parameter"
        warnings.warn(message, SymdemogWarning, stacklevel=3)
    draft.assumptions = [a for a in draft.assumptions if "x" not in names_in(*a.expressions)]
    return _declared(draft, draft.bind(expression, {sp.Symbol("x"): AGE}))


def constant(value: Any, what: str, sign: Any = None) -> Given:
    """A number or formula that is the same at every age. With sign "<" or "<=", zero stands so to it."""
    draft = Draft()
    given = _declared(draft, _scalar(value, what, draft))
    if any(parameter.name == "x" for parameter in given.scope.parameters):
        raise InputError(f"{what} cannot hold x, which is age")
    meaning = f"{what} is {'positive' if sign == '<' else 'not negative'}"
    return given.requiring(Condition(sp.S.Zero, sign, given.expr, meaning=meaning)) if sign else given


def age(value: Any, what: str = "the age", endless: bool = False) -> Given:
    """A number or a formula, which may be called x; if `endless`, it may be oo."""
    draft = Draft()
    given = _declared(draft, _scalar(value, what, draft, endless))
    return given.requiring(Condition(sp.S.Zero, "<=", given.expr, meaning=f"{what} is not negative"))


def merged(*parts: Given) -> tuple[Scope, list[sp.Expr]]:
    """One scope for all, in which parameters of the same name are the same."""
    draft = Draft(reserved=[name for part in parts for name in part.scope.inputs(part.expr)])
    expressions = []
    for part in parts:
        known = [side for condition in part.scope.assumptions for side in condition.expressions]
        renamed = draft.adopt(part.scope, part.expr, *known)
        defaults = {p.name: p for p in draft.parameters if p.default is not None}
        offered = {p.name: p for p in part.scope.parameters if p.default is not None}
        for name in defaults.keys() & offered.keys():
            if defaults[name] != offered[name]:
                raise InputError(f"{name} is given two values; parameters of one name are the same, so rename one")
        draft.parameters = [offered.get(p.name, p) for p in draft.parameters]
        draft.declare(defaults.get(p.name, p) for p in part.scope.parameters)
        draft.assumptions += [condition.map(renamed) for condition in part.scope.assumptions]
        expressions.append(renamed(part.expr))
    return draft.scope(), expressions


def at(expression: sp.Expr, age: sp.Expr | int) -> sp.Expr:
    return substitute(expression, {AGE: age})


def varies(expression: sp.Expr) -> bool:
    return AGE in expression.free_symbols


def _scalar(value: Any, what: str, draft: Draft, endless: bool = False) -> sp.Expr:
    if not isinstance(value, str | sp.Basic) and not hasattr(value, "__float__"):
        raise InputError(f"{what} must be a number, text or a SymPy expression, not {value!r:.60}")
    expression = to_expression(value, draft)
    scalar = isinstance(expression, sp.Expr) and not is_array(expression)
    if not scalar or expression.has(sp.nan, sp.zoo, sp.I) or (expression.is_infinite and not endless):
        raise InputError(f"{what} must be one finite real number or formula, not {value!r:.60}")
    return expression


def _declared(draft: Draft, expression: sp.Expr) -> Given:
    parts = [expression, *(part for d in draft.view.needed_by(expression) for part in d.expressions)]
    free = {symbol.name for part in parts for symbol in part.free_symbols if not isinstance(symbol, Local)}
    draft.declare(map(Parameter, sorted(free - draft.definitions.keys())))
    return Given(draft.scope(), expression)
