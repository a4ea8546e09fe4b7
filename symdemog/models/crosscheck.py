"""Holding a derived formula against an independent numerical route."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError, UndefinedError
from symdemog.language.formula import Formula
from symdemog.language.nodes import Call
from symdemog.language.scope import Parameter
from symdemog.projection import differences

Values = Mapping[str, Any]  # a float for each parameter, an array for a vector, an int for a count
Sampler = Callable[[np.random.Generator], Values]

_TRIES = 200
_DEFAULT_COUNT = 6


@dataclass(frozen=True)
class Route:
    """A way to the same number that uses `projection` and not the formula.

    `size` is for a result that may be zero by cancellation: the magnitude that its error is measured against.
    `sampler` draws typical values, for a model that the general draw would not suit.
    """

    name: str
    compute: Callable[[Values], Any]
    tolerance: float = 1e-9
    size: Callable[[Values], float] | None = None
    sampler: Sampler | None = None

    def magnitude(self, values: Values) -> float:
        return self.size(values) if self.size else float(np.max(np.abs(self.compute(values))))


@dataclass(frozen=True)
class CrossCheck:
    """`error` is the largest difference between the two, relative to the largest entry."""

    ok: bool
    error: float
    route: str
    tolerance: float
    at: Values = field(repr=False)
    value: Any = field(repr=False)
    expected: Any = field(repr=False)

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return f"{'agrees' if self.ok else 'DISAGREES'} with {self.route}: relative error {self.error:.1e}"


def cross_check(formula: Formula, evaluate: Callable[..., Any], route: Route, given: Values, seed: int) -> CrossCheck:
    """Compare at the given values. Those that are missing are the model's own, or else are drawn."""
    fixed = {p.name: p.default for p in formula.parameters if p.default is not None} | dict(given)
    fixed = {name: _plain(name, value, formula) for name, value in fixed.items()}
    failure: Exception | None = None
    for values in _candidates(formula, route.sampler, fixed, np.random.default_rng(seed)):
        try:
            value = np.asarray(evaluate(**values), float)
        except (UndefinedError, InputError) as error:
            failure = failure or error
            continue
        try:
            expected = np.asarray(route.compute(values), float)
        except ArithmeticError as error:
            failure = UndefinedError(f"{route.name} gives no value to check against: {error}")
            continue
        size = max(np.max(np.abs(expected)), route.size(values) if route.size else 0) or 1.0
        gap = float(np.max(np.abs(value - expected)) / size) if value.shape == expected.shape else np.inf
        return CrossCheck(bool(gap <= route.tolerance), gap, route.name, route.tolerance, values, value, expected)
    assert failure is not None
    raise failure


def at_seeded(formula: Formula, evaluate: Callable[[Values], Any], route: Route | None, seed: int) -> Any:
    """The value at the first seeded draw of the parameters that the model accepts."""
    for values in _candidates(formula, route.sampler if route else None, {}, np.random.default_rng(seed)):
        try:
            return evaluate(values)
        except InputError:
            continue
    raise InputError("no values were found that meet the assumptions")


def _plain(name: str, value: Any, formula: Formula) -> Any:
    try:
        array = np.array(list(value) if isinstance(value, sp.MatrixBase) else value, float)
    except (TypeError, ValueError):
        raise InputError(f"the value of {name} must be a number") from None
    if array.ndim != (name in formula.scope.vectors):
        raise InputError(f"a cross-check takes one set of values, and {name} has shape {array.shape}")
    whole = sp.Symbol(name) in formula.scope.integers and array == np.round(array)
    return array if array.ndim else int(array) if whole else float(array)


def _candidates(
    formula: Formula, sampler: Sampler | None, fixed: Values, random: np.random.Generator
) -> Iterator[Values]:
    counts = {}
    for vector in formula.scope.vectors.values():
        for symbol in sp.S(vector.length).free_symbols if vector.name in fixed else ():
            counts[symbol.name] = int(len(fixed[vector.name]) - (vector.length - symbol).subs(symbol, 0))
    known = counts | dict(fixed)
    missing = sorted((p for p in formula.parameters if p.name not in known), key=lambda p: p.length is not None)
    for attempt in range(_TRIES if missing else 1):
        typical = sampler(random) if sampler and attempt < _TRIES // 2 else {}
        values = dict(known)
        for parameter in missing:
            drawn = _draw(parameter, formula, values, random, spread=attempt // 20)
            suits = parameter.name in typical and np.shape(typical[parameter.name]) == np.shape(drawn)
            values[parameter.name] = typical[parameter.name] if suits else drawn
        yield values


def _draw(parameter: Parameter, formula: Formula, values: Values, random: np.random.Generator, spread: int) -> Any:
    """Within the parameter's own bounds; on later attempts over more orders of magnitude."""
    lows, highs = [], []
    for c in formula.scope.assumptions:
        if c.operator in ("<", "<=", "="):
            lows += [float(c.left)] if _is(c.right, parameter) and c.left.is_number else []
            highs += [float(c.right)] if _is(c.left, parameter) and c.right.is_number else []
    shape = () if parameter.length is None else (int(sp.S(parameter.length).subs(_counts(values))),)
    low, high = max(lows, default=-np.inf), min(highs, default=np.inf)
    if sp.Symbol(parameter.name) in formula.scope.integers:
        return int(np.clip(_DEFAULT_COUNT + random.integers(-spread, spread + 1), low + (low > 2), high))
    share = random.uniform(0.1, 0.9, shape)
    if np.isfinite(low) and np.isfinite(high):
        drawn = low + share * (high - low)
    else:
        reach = share * 10.0 ** random.uniform(-spread / 2, spread / 4, shape)
        sign = random.choice([-1, 1], shape) if spread > 1 else 1
        drawn = low + reach if np.isfinite(low) else high - reach if np.isfinite(high) else sign * reach
    return drawn if shape else float(drawn)


def _is(side: sp.Expr, parameter: Parameter) -> bool:
    return (side.is_Symbol or isinstance(side, Call)) and side.name == parameter.name


def _counts(values: Values) -> dict[sp.Symbol, int]:
    return {sp.Symbol(name): value for name, value in values.items() if isinstance(value, int)}


def differenced(route: Route, variable: sp.Expr | Parameter) -> Route:
    """The route to a derivative: finite differences of the route to the quantity."""
    name = variable.name
    index = int(variable.arguments[0]) - 1 if isinstance(variable, Call) else None

    def compute(values: Values) -> Any:
        def moved(value: Any) -> Any:
            whole = value if index is None else np.where(np.arange(len(values[name])) == index, value, values[name])
            return route.compute({**values, name: whole})

        if isinstance(variable, Parameter):
            length = int(sp.S(variable.length).subs(_counts(values)))
            return differences.gradient(moved, values[name][:length])
        return differences.derivative(moved, values[name] if index is None else values[name][index])

    def size(values: Values) -> float:
        at = np.abs(values[name] if index is None else values[name][index])
        return 1e-2 * route.magnitude(values) / (float(np.max(at)) or 1.0)

    label = route.name if route.name.startswith("finite differences") else f"finite differences of {route.name}"
    return Route(label, compute, min(100 * route.tolerance, 1e-3), size, route.sampler)


def all_differences(route: Route, parameters: Sequence[Parameter]) -> Route:
    """The route to the derivatives by every parameter, along one new last axis."""
    each = [differenced(route, p if p.length is not None else sp.Symbol(p.name)) for p in parameters]

    def compute(values: Values) -> Any:
        slopes = [(r.compute(values), p.length is None) for r, p in zip(each, parameters, strict=True)]
        return np.concatenate([slope[..., None] if scalar else slope for slope, scalar in slopes], axis=-1)

    return replace(each[0], compute=compute)
