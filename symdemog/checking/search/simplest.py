"""From a counterexample to the plainest one that is near it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random

from flint import fmpq

from symdemog.checking.search import shapes
from symdemog.checking.search.draws import roundings
from symdemog.checking.search.points import Point
from symdemog.checking.search.space import Space
from symdemog.checking.search.trials import Trial

SMALL = [fmpq(0), fmpq(1, 100), fmpq(-1, 100), fmpq(1, 10), fmpq(-1, 10), fmpq(1, 2), fmpq(1), fmpq(2)]


def simplify(space: Space, trial: Trial, breaks: Callable[[Point], Trial | None], favourites: list[fmpq]) -> Trial:
    """`breaks` gives the trial at a point if the claim fails there in the same way."""
    vanishing = space.claim.order and space.claim.order.variable.name
    for sweep in range(3):
        before = trial
        for name in [name for name in trial.point.values if name in space.whole and name != vanishing]:
            trial = _least_count(trial, name, breaks)
        if sweep < 2:
            for name in space.demands:
                trial = _first(trial, _plainer_functions(space, trial.point, name), breaks)
        for name in [name for name in trial.point.values if name not in space.whole and name != vanishing]:
            candidates = _plainer_values(trial.point.values[name], favourites)
            trial = _first(trial, [trial.point.moved(**{name: x}) for x in candidates], breaks)
        if trial is before:
            break
    return trial


def _first(trial: Trial, candidates: Iterator[Point] | list[Point], breaks: Callable[[Point], Trial | None]) -> Trial:
    return next(filter(None, map(breaks, candidates)), trial)


def _plainer_values(x: fmpq, favourites: list[fmpq]) -> list[fmpq]:
    if x in favourites:
        return favourites[: favourites.index(x)]
    shorter = [near for near in roundings(x) if near.height_bits() < x.height_bits() and near not in favourites]
    return favourites + list(dict.fromkeys(shorter))


def _plainer_functions(space: Space, point: Point, name: str) -> Iterator[Point]:
    demand = space.demands[name]
    for family in shapes.families(demand.is_signed, plain=True):
        if family == point.functions[name].family or demand.formula:
            return
        choice = space.choose(demand, family, 10 if space.scales[0] > 1 else 1, Random(0))
        yield replace(point, functions={**point.functions, name: choice})


def _least_count(trial: Trial, name: str, breaks: Callable[[Point], Trial | None]) -> Trial:
    """The first few counts are tried in turn, and then the rest by bisection."""
    start = int(trial.point.values[name].p)
    side = -1 if start < 0 else 1
    small = [k for k in (1, 2, 0, 3, -1, 4, 5, 6) if abs(k) < abs(start) or (start < 0 and k == -start)]
    found = _first(trial, [trial.point.moved(**{name: fmpq(k)}) for k in small], breaks)
    passing, failing = 6, abs(start)
    while found is trial or failing < abs(start):
        if failing - passing <= 1:
            break
        centre = (passing + failing) // 2 if failing < 4 * passing else 2 * passing
        if better := breaks(found.point.moved(**{name: fmpq(side * centre)})):
            found, failing = better, centre
        else:
            passing = centre
    return found
