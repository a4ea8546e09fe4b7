"""Realistic values for a cross-check: the user's parameters are fitted roughly to a human schedule."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from symdemog.errors import SymdemogError
from symdemog.models.crosscheck import Sampler, Values
from symdemog.models.mortality.schedules import AGE, Given
from symdemog.models.numeric import evaluate
from symdemog.projection.curves import Array

Target = tuple[Array, Array]  # ages, and a schedule's values at them

_AGES = np.array([0.5, 2, 10, 20, 30, 45, 60, 75, 90])
HAZARD: Target = (_AGES, 0.02 * np.exp(-_AGES) + 0.002 + 1e-4 * np.exp(0.085 * _AGES))
POPULATION: Target = (_AGES, np.exp(-0.03 * _AGES))
_DRAWS = 400
_ROUNDS = 15


def fertility(first: float, last: float) -> Target:
    shares = np.linspace(0.1, 0.9, 7)
    span = min(last - first, 50.0)
    return first + span * shares, 18 * shares * (1 - shares) ** 2 / span


def sampler(schedules: Sequence[tuple[Given, Target]], ages: Sequence[tuple[Given, float]] = ()) -> Sampler:
    """Draws within 3% of the fitted values. An age that is a name is near the number beside it."""

    @cache
    def fitted() -> Values:
        values = {given.expr.name: typical for given, typical in ages if given.expr.is_Symbol}
        for given, target in schedules:
            values |= {p.name: float(p.default) for p in given.scope.parameters if p.default is not None}
            values |= _fit(given, target, values)
        return values

    return lambda random: {name: value * random.uniform(0.97, 1.03) for name, value in fitted().items()}


def _fit(given: Given, target: Target, known: Values) -> dict[str, float]:
    """A random search over orders of magnitude, which then closes in on its best draws."""
    used = given.scope.inputs(given.expr)
    names = [parameter.name for parameter in given.scope.parameters if parameter.name in used - known.keys()]
    if not names:
        return {}
    random = np.random.default_rng(0)
    shape = (5 * _DRAWS, len(names))
    draws = random.choice([1, -1], shape, p=[0.9, 0.1]) * 10 ** random.uniform(-5, 2.2, shape)
    misfit = _misfit(given, target, known, names)
    try:
        for _ in range(_ROUNDS):
            best = draws[np.argsort(misfit(draws))[:10]]
            moves = np.exp(
                random.normal(size=(_DRAWS, len(names))) * 10 ** random.uniform(-3, 0.5, (_DRAWS, len(names)))
            )
            draws = np.vstack([best, np.repeat(best, _DRAWS // 10, axis=0) * moves])
        return dict(zip(names, draws[np.argmin(misfit(draws))].tolist(), strict=True))
    except SymdemogError:  # a special function has no value at some draw; the general draw takes over
        return {}


def _misfit(given: Given, target: Target, known: Values, names: list[str]) -> Callable[[Array], Array]:
    ages, wanted = target
    bounds = [a for a in given.scope.assumptions if a.operator in ("<", "<=") and not a.over]
    bounds = [a for a in bounds if set(names) >= given.scope.inputs(*a.expressions)]

    def misfit(draws: Array) -> Array:
        values: dict[Any, Any] = {**known, **{name: draws[:, [k]] for k, name in enumerate(names)}, AGE: ages}
        with np.errstate(all="ignore"):
            found = evaluate(given.expr, given.scope, values)
            gaps = np.where(found == 0, 3.0, np.log(found / wanted)) ** 2
            for bound in bounds:
                gaps = np.where(evaluate(bound.right - bound.left, given.scope, values) > 0, gaps, np.inf)
        # Extreme and negative values are kept for where they are needed.
        oddness = 0.002 * np.log(np.abs(draws) / 0.1) ** 2 + (draws < 0)
        return np.nan_to_num(gaps.mean(axis=-1) + oddness.sum(axis=1), nan=np.inf)

    return misfit
