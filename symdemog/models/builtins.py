"""Every model and quantity as a function of the formula language.

`life_expectancy(gompertz(a, b), 65)` calls the Python method of that name. In place of a model, a quantity may be
given a matrix, or the pair U, F.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from symdemog.errors import InputError
from symdemog.language import functions, matrices
from symdemog.language.draft import Draft
from symdemog.language.formula import Formula, written_out
from symdemog.language.nodes import Call, Local, is_matrix
from symdemog.language.scope import Condition
from symdemog.language.traversal import map_entries, substitute
from symdemog.models.matrix import MatrixModel
from symdemog.models.matrix.spectrum import Spectrum
from symdemog.models.model import CONSTRUCTORS, Model

_TESTS = {"<": sp.Lt, "<=": sp.Le, "=": sp.Eq, "!=": sp.Ne}


class _AnyMatrix(MatrixModel):
    """In whole matrices, so that a user's closed form is held against the eigenproblem and not against ours."""

    def _forms(self, reserved: Sequence[str]) -> list[Spectrum]:
        return [Spectrum(self._cycle, reserved)]


@dataclass
class _Arguments:
    """A model sees plain stand-in symbols; the user's formulas take their place in the result."""

    draft: Draft
    stand_ins: dict[sp.Symbol, sp.Expr]

    def convert(self, value: Any) -> Any:
        if isinstance(value, str):
            return value
        if is_matrix(value):
            table = [[self.convert(entry) for entry in row] for row in value.tolist()]
            return table if 1 not in value.shape else [entry for row in table for entry in row]
        if value in self.draft.models:
            model, inner = self.draft.models[value]
            self.stand_ins |= inner
            return model
        if value.is_Rational or value.is_infinite:
            return int(value) if value.is_Integer else value
        return self.stand_in(value)

    def stand_in(self, value: sp.Expr) -> sp.Symbol:
        known = next((symbol for symbol, meant in self.stand_ins.items() if meant == value), None)
        symbol = known or sp.Symbol(self.draft.reserve(f"given{len(self.draft.taken)}"))
        self.stand_ins[symbol] = value
        return symbol

    def matrix(self, value: sp.ImmutableMatrix) -> list[list[Any]]:
        """Entries of either sign are let through, since eigenvalues do not need a sign."""
        rows = matrices.seen(value, self.draft.definitions).tolist()
        return [[entry if entry == 0 else self.stand_in(entry) for entry in row] for row in rows]


def call_with(
    function: Callable[..., Any], name: str, arguments: list[Any], named: dict[str, Any] | None = None
) -> Any:
    """Call a constructor or a quantity on a user's arguments. Those that Python takes by name may come in order."""
    signature = inspect.signature(function)
    kinds = [parameter.kind for parameter in signature.parameters.values()]
    keywords = [p.name for p in signature.parameters.values() if p.kind == p.KEYWORD_ONLY]
    room = len(arguments) if inspect.Parameter.VAR_POSITIONAL in kinds else len(kinds) - len(keywords)
    try:
        if len(arguments) > room + len(keywords):
            raise TypeError
        bound = signature.bind(*arguments[:room], **dict(zip(keywords, arguments[room:], strict=False)), **named or {})
    except TypeError:
        raise InputError(f"the arguments of {name} are ({', '.join(signature.parameters)})") from None
    return function(*bound.args, **bound.kwargs)


def _construct(name: str, draft: Draft, *arguments: Any) -> sp.Dummy:
    given = _Arguments(draft, {})
    model = call_with(CONSTRUCTORS[name], name, list(map(given.convert, arguments)))
    for value in given.stand_ins.values():  # behind a stand-in, a schedule would look constant
        if moving := set(model.variables) & ({s.name for s in value.free_symbols} | draft.view.inputs(value)):
            raise InputError(f'a schedule in {min(moving)} is given to {name} in quotes, as in "{value}"')
    handle = sp.Dummy(name)
    draft.models[handle] = (model, given.stand_ins)
    return handle


def _quantity(name: str, draft: Draft, *arguments: Any) -> Any:
    given, rest = _Arguments(draft, {}), list(arguments)
    if not rest:
        raise InputError(f"{name} needs a model or a matrix")
    if not any(is_matrix(a) or isinstance(a, str) or a in draft.models for a in rest):
        return Call.of(name, *rest)  # births(t) is the user's own function
    first = rest.pop(0)
    if is_matrix(first):
        split = bool(rest) and is_matrix(rest[0]) and rest[0].shape == first.shape and not name.startswith("ltre")
        model: Any = (
            _AnyMatrix(U=given.matrix(first), F=given.matrix(rest.pop(0))) if split else _AnyMatrix(given.matrix(first))
        )
    else:
        model = given.convert(first)
    if not isinstance(model, Model):
        raise InputError(f"the first argument of {name} is a model or a matrix")
    if name not in model.quantities():
        raise InputError(f"this model has no {name}; it has {', '.join(model.quantities())}")
    formula = call_with(getattr(model, name), name, list(map(given.convert, rest))).formula
    return _inline(draft, formula, given.stand_ins, within_domain=not is_matrix(first))


def _inline(draft: Draft, formula: Formula, stand_ins: dict[sp.Symbol, sp.Expr], within_domain: bool) -> Any:
    """The formula as an expression in the user's scope, undefined wherever the quantity is."""
    inner = sorted({s for value in stand_ins.values() for s in value.free_symbols if isinstance(s, Local)}, key=str)
    lifted = {local: sp.Symbol(draft.reserve(local.name)) for local in inner}
    if not within_domain:
        formula = replace(formula, scope=replace(formula.scope, assumptions=()))
    values: dict[Any, Any] = {formula.variable(p.name): p.default for p in formula.parameters if p.default is not None}
    values |= {symbol: substitute(value, lifted) for symbol, value in stand_ins.items()}
    result = _guarded(draft, formula.subs(values))
    return draft.bind(result, {symbol: local for local, symbol in lifted.items()}) if lifted else result


def _guarded(draft: Draft, formula: Formula) -> Any:
    scope, value = formula.scope, written_out(formula.expr)
    if isinstance(value, sp.NDimArray):
        if value.rank() > 2:
            raise InputError("this quantity has more than two axes, so it is not a matrix")
        value = sp.ImmutableMatrix(value.tolist())
    inputs = scope.inputs(*formula.expressions)
    domain = [a for a in scope.assumptions if scope.inputs(*a.expressions) <= inputs]
    parts = [part for condition in domain for part in condition.expressions]
    for name in sorted(scope.inputs(value, *formula.expressions, *parts)):
        draft.need(name)
    renamed = draft.adopt(scope, value, *formula.expressions, *parts)
    inside, holds = (renamed(_all(conditions)) for conditions in (domain, formula.conditions))
    value = renamed(value)
    if holds is not sp.true and formula.fallback:
        other = _guarded(draft, formula.fallback)
        pairs = zip(value, other, strict=True) if is_matrix(value) else [(value, other)]
        chosen = [sp.Piecewise((first, holds), (second, True)) for first, second in pairs]
        value, holds = sp.ImmutableMatrix(*value.shape, chosen) if is_matrix(value) else chosen[0], sp.true
    return map_entries(lambda entry: sp.Piecewise((entry, inside & holds), (sp.nan, True)), value)


def _all(conditions: Sequence[Condition]) -> Any:
    return sp.And(*(_TESTS[c.operator](c.left, c.right) for c in conditions if not c.over and c.operator in _TESTS))


def _leslie(draft: Draft, fertility: Any, survival: Any) -> sp.ImmutableMatrix:
    if not all(is_matrix(rates) and 1 in rates.shape for rates in (fertility, survival)):
        raise InputError("expected leslie([f1, f2, ...], [s1, ...])")
    n = len(fertility)
    if len(survival) != n - 1:
        raise InputError(f"{n} fertilities need {n - 1} survivals, but there are {len(survival)}")
    return sp.ImmutableMatrix(n, n, lambda i, j: fertility[j] if i == 0 else survival[j] if i == j + 1 else 0)


def _project(draft: Draft, A: Any, x0: Any, t: Any) -> sp.ImmutableMatrix:
    if not (is_matrix(A) and is_matrix(x0) and A.is_square and x0.rows == A.rows):
        raise InputError("expected project(A, x0, t) with a square matrix A and a column x0 of the same height")
    if is_matrix(t) or isinstance(t, str) or (t.is_number and not t.is_Integer):
        raise InputError("the number of steps is a whole number")
    return matrices.entries(matrices.power(A, t)) * x0


def _families(kind: type[Model]) -> list[type[Model]]:
    return [family for child in kind.__subclasses__() for family in (child, *_families(child))]


def register() -> None:
    """Call this once all the models are imported."""
    for family in _families(Model):
        functions.MODELS.update({name: partial(_quantity, name) for name in family.quantities()})
    for name in CONSTRUCTORS:
        functions.MODELS[name] = partial(_either, name) if name in functions.MODELS else partial(_construct, name)
    functions.MODELS.update(leslie=_leslie, project=_project)


def _either(name: str, draft: Draft, *arguments: Any) -> Any:
    """A name such as `matrix` is a quantity of a model that has it, and otherwise makes a model."""
    handle = arguments[0] if arguments and not isinstance(arguments[0], str) else None
    is_quantity = handle in draft.models and name in draft.models[handle][0].quantities()
    return (_quantity if is_quantity else _construct)(name, draft, *arguments)
