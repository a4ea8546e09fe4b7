"""The series and limits of a Derivation, each with a numerical route of its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError, SymdemogError, UndefinedError, UnsupportedError
from symdemog.language.draft import Draft
from symdemog.language.formula import Formula, each_entry
from symdemog.language.nodes import Abs, Call, Eigenvalue, Local, MatrixOp, Ranged
from symdemog.language.printing import to_text
from symdemog.language.scope import Condition, Parameter
from symdemog.language.series import Expansion
from symdemog.language.traversal import names_in, subexpressions
from symdemog.models import crosscheck, inputs
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation, plain_function
from symdemog.projection import differences

_HIGHEST_ORDER = 12
_LOOK_AHEAD = 3  # powers to search for the first error term that is not zero
_STEPS = (sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.Mod)
_SWITCHES = (*_STEPS, sp.Min, sp.Max, sp.Abs, Abs, Eigenvalue)


def series(whole: Derivation, name: Any, at: Any, order: int) -> Derivation:
    if not isinstance(order, int) or not 0 <= order <= _HIGHEST_ORDER:
        raise InputError(f"the order of a series is a whole number from 0 to {_HIGHEST_ORDER}")
    variable, point = _point(whole, name, at)
    if point.is_infinite:
        raise UnsupportedError(f"a series is about a finite point; put 1/h for {variable} with subs, and expand in h")
    sides = _sides(whole.formula, variable, point)

    def part(low: int, high: int, title: str) -> Derivation:
        def terms(expansion: Expansion, entry: sp.Expr) -> sp.Expr:
            found = _agreed(expansion, entry, high, sides)
            kept = (k for k in range(low, high + 1) if found[k].is_number or expansion.constant(found[k]) != 0)
            return sp.Add(*(found[k] * (variable - point) ** k for k in kept))

        route = whole.route and _fitted(whole.route, variable, point, sides[0], range(low, high + 1))
        formula = _expanded(whole.formula, variable, point, terms, whole.route)
        return Derivation(formula, whole.name, title, route, whole.remarks, labels=whole.labels)

    result = part(0, order, f"{whole.title}, to order {order} in {variable - point}")
    for power in range(order + 1, order + 1 + _LOOK_AHEAD):
        error = replace(part(power, power, ""), name="error")
        if not _vanishes(error.expr):
            break
    title = f"error, which is of order {power}" + (" or higher" if _vanishes(error.expr) else ", to leading order")
    return replace(result, error=replace(error, title=title))


def limit(whole: Derivation, name: Any, at: Any) -> Derivation:
    variable, point = _point(whole, name, at)
    sides = _sides(whole.formula, variable, point)

    def value(expansion: Expansion, entry: sp.Expr) -> sp.Expr:
        return _in_the_end(expansion, entry) if point.is_infinite else _agreed(expansion, entry, 0, sides)[0]

    formula = _without(_expanded(whole.formula, variable, point, value, whole.route), variable)
    route = whole.route and _approached(
        whole.route, variable, point, sides[0], variable in whole.formula.scope.integers
    )
    title = f"limit of the {whole.title} as {variable} tends to {point}"
    return Derivation(formula, whole.name, title, route, whole.remarks, labels=whole.labels)


def _in_the_end(expansion: Expansion, entry: sp.Expr) -> sp.Expr:
    """Where the limit turns on the signs of exponential rates, it is given on the condition that they die away."""
    try:
        return expansion.at_infinity(entry)
    except UnsupportedError:
        t = expansion.variable
        rates = {term: sp.cancel(term.args[0] / t) for term in entry.atoms(sp.exp) if t in term.free_symbols}
        fading = {term: sp.Dummy() for term, k in rates.items() if not (k.is_number or expansion.varies(k))}
        outline = entry.xreplace(fading)
        if not fading or not outline.is_polynomial(t, *fading.values()):
            raise
        if expansion.varies(outline.xreplace({t: sp.Dummy()})):
            raise
    for term in sorted(fading, key=sp.default_sort_key):
        decay = -sp.sign(expansion.at) * rates[term]
        expansion.conditions.append(Condition(sp.S.Zero, "<", decay, meaning=f"{to_text(term)} dies away"))
    return expansion.at_infinity(outline.xreplace(dict.fromkeys(fading.values(), sp.S.Zero)))


def _point(whole: Derivation, name: Any, at: Any) -> tuple[sp.Symbol, sp.Expr]:
    variable = whole.formula.variable(name)
    if not isinstance(variable, sp.Symbol):
        raise UnsupportedError(f"{name} belongs to a vector; put a symbol in its place with subs first")
    point = (
        sp.oo
        if at in ("oo", np.inf)
        else -sp.oo
        if at in ("-oo", -np.inf)
        else inputs.formulas([at], "the point", Draft())[0]
    )
    if clash := names_in(point) & {variable.name, *whole.formula.scope.definitions}:
        raise InputError(f"the point cannot be given in terms of {min(clash)}")
    if variable in whole.formula.scope.integers and point.is_finite:
        raise InputError(f"{variable} is a whole number, so it cannot tend to {point}; use subs")
    return variable, point


def _sides(formula: Formula, variable: sp.Symbol, point: sp.Expr) -> list[int]:
    """From above (1), from below (-1) or both, as the assumptions allow."""
    bounds = [c for c in formula.scope.assumptions if c.operator in ("<", "<=")]
    above = [c for c in bounds if c.right == variable and (c.left - point).is_extended_nonnegative]
    below = [c for c in bounds if c.left == variable and (point - c.right).is_extended_nonnegative]
    if outside := [c for c in above + below if point not in (c.left, c.right)]:
        raise InputError(f"{variable} = {point} is outside the model, where {outside[0]}")
    return [1] if above else [-1] if below else [1, -1]


def _agreed(expansion: Expansion, entry: sp.Expr, order: int, sides: list[int]) -> list[sp.Expr]:
    first, *others = (expansion.coefficients(entry, order, side) for side in sides)
    if not all(_same(a, b) for other in others for a, b in zip(first, other, strict=True)):
        raise UndefinedError(
            f"the quantity behaves differently on the two sides of {expansion.variable} = {expansion.at}"
        )
    return first


def _same(a: sp.Expr, b: sp.Expr) -> bool:
    """As ratios of polynomials in their other parts. Exact values at a random point spare a slow cancellation."""
    random = np.random.default_rng(0)

    @cache
    def value(node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(value, node.args))
        return node if node.is_Rational else sp.Integer(random.integers(1, 2**62))

    return a == b or value(a) - value(b) == 0 or sp.cancel(a - b) == 0


def _vanishes(result: Any) -> bool:
    entries: list[sp.Expr] = []
    each_entry(lambda entry: entries.append(entry) or entry, result)  # type: ignore[func-returns-value]
    return all(entry == 0 for entry in entries)


def _expanded(
    formula: Formula, variable: sp.Symbol, point: sp.Expr, form: Callable[..., sp.Expr], route: Route | None
) -> Formula:
    """The formula's conditions become conditions at the point. One that fails only at the point itself is an edge."""
    draft = formula.draft()
    draft.taken |= names_in(point)
    expansion = Expansion(draft, variable, point, lambda value: _constant(draft, value, route))
    try:
        result = each_entry(lambda entry: form(expansion, entry), formula.expr)
        conditions = [_at_point(expansion, condition) for condition in formula.conditions]
    except UnsupportedError:
        if formula.fallback is None:
            raise
        return _expanded(formula.fallback, variable, point, form, route)
    fallback = None
    if formula.fallback:
        try:
            fallback = _expanded(formula.fallback, variable, point, form, route)
        except UnsupportedError:
            fallback = None
    kept = (c for c in [*conditions, *expansion.conditions] if c is not None)
    return Formula(draft.scope(), result, tuple(dict.fromkeys(kept)), fallback)


def _at_point(expansion: Expansion, condition: Condition) -> Condition | None:
    if not any(map(expansion.varies, condition.expressions)):
        return condition
    there = condition.map(expansion.value) if expansion.at.is_finite else None
    if there is None or there.left == there.right or any(e.has(sp.nan, sp.zoo) for e in there.expressions):
        return None
    return there


def _constant(draft: Draft, value: sp.Expr, route: Route | None) -> int | None:
    """0 or 1, if a value comes out as that to 30 digits at three seeded draws of the parameters."""
    if any(isinstance(symbol, Local) for symbol in value.free_symbols) or _in_pieces(draft, value):
        return None
    probe = Derivation(Formula(draft.scope(), value), "value", "value")

    def whole(at: Values) -> int | None:
        number = probe.evaluate(at, digits=35)
        near = next((k for k in (0, 1) if abs(number - k) < 1e-30), None)
        if near is None or number == near:
            return near
        # Rounding shrinks with more digits. What is merely small, as a high power of a hazard is, does not.
        return near if abs(probe.evaluate(at, digits=45) - near) < abs(number - near) / 1000 else None

    found = set()
    for seed in range(3):
        try:
            found.add(crosscheck.at_seeded(probe.formula, whole, route, seed))
        except SymdemogError:
            return None
        if None in found or len(found) > 1:
            return None
    return found.pop()


def _in_pieces(draft: Draft, value: sp.Expr) -> bool:
    """Whether the parameters choose between forms, so that what holds at a few draws need not hold elsewhere."""
    view = draft.view
    nodes = list(subexpressions(value, *(part for d in view.needed_by(value) for part in d.expressions)))
    switches = list(filter(_is_switch, nodes))
    # A switch at a fixed age is moved by a parameter that is passed in as the age, or that ends an integral.
    passed = [argument for node in nodes if isinstance(node, Call) for argument in node.arguments]
    ends = [end for node in nodes if isinstance(node, Ranged) for end in (node.lower, node.upper)]
    return bool(switches and view.inputs(*switches, *passed, *ends))


def _is_switch(node: sp.Basic) -> bool:
    if isinstance(node, sp.Pow):  # the root of a square is an absolute value
        return node.exp.is_Rational and not node.exp.is_Integer and node.base.has(sp.Add)
    return isinstance(node, _SWITCHES) or (isinstance(node, MatrixOp) and node.operation == "projector")


def _without(formula: Formula, variable: sp.Symbol) -> Formula:
    """The variable is no longer a parameter."""
    scope = formula.scope
    parameters = tuple(p for p in scope.parameters if p.name != variable.name and not _is_counted(p, variable))
    assumptions = tuple(a for a in scope.assumptions if variable.name not in scope.inputs(*a.expressions))
    fallback = formula.fallback and _without(formula.fallback, variable)
    return replace(formula, scope=replace(scope, parameters=parameters, assumptions=assumptions), fallback=fallback)


def _is_counted(parameter: Parameter, variable: sp.Symbol) -> bool:
    return parameter.length is not None and variable in set(subexpressions(sp.S(parameter.length)))


def _typical(route: Route, variable: sp.Symbol, point: float) -> float:
    """How far the variable usually lies from the point."""
    drawn = route.sampler(np.random.default_rng(0)).get(variable.name) if route.sampler else None
    return abs(drawn - point) if drawn is not None and drawn != point else max(abs(point), 0.5)


def _along(route: Route, variable: sp.Symbol, values: Values) -> Callable[[float], Any]:
    return lambda x: route.compute({**values, variable.name: x})


def _fitted(route: Route, variable: sp.Symbol, point: sp.Expr, side: int, powers: range) -> Route:
    where = plain_function(point)

    def compute(values: Values) -> Any:
        at, x = where(values), values[variable.name]
        found = differences.taylor(_along(route, variable, values), at, x - at or side * 0.1, powers[-1])
        return sum(found[k] * (x - at) ** k for k in powers)

    return Route(f"a polynomial fitted to {route.name}", compute, 1e-6, route.magnitude, route.sampler)


def _approached(route: Route, variable: sp.Symbol, point: sp.Expr, side: int, whole: bool) -> Route:
    where = plain_function(point) if point.is_finite is not False else None

    def compute(values: Values) -> Any:
        function = _along(route, variable, values)
        if where is None:
            return differences.far_away(lambda x: function(int(x) if whole else x), int(sp.sign(point)))
        at = where(values)
        return differences.taylor(function, at, side * _typical(route, variable, at), 0)[0]

    return Route(f"extrapolation of {route.name}", compute, 1e-7, lambda values: 1e-3, route.sampler)
