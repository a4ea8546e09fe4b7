"""Populations carried forward by cohort, and tables fitted to margins."""

from __future__ import annotations

from typing import Any

import numpy as np

from symdemog.errors import InputError, UndefinedError
from symdemog.models.methods.data import Array, numbers, positive

_MOST_STEPS = 100_000
_MOST_SWEEPS = 20_000


def cohort_component(
    population: Any,
    person_years: Any,
    daughters: Any,
    steps: int = 1,
    *,
    width: float = 5,
    radix: float = 1,
    migrants: Any = None,
) -> Array:
    """Women by age group at the start and after each step of `width` years.

    `person_years` is nLx for `radix` births, with Tx last. `daughters` is for each woman and year. Either may have a
    row for each step, as may `migrants`, the net arrivals in a step: half come at its start and half at its end.
    """
    start, width, radix = (
        numbers(population, "the population"),
        positive(width, "the width"),
        positive(radix, "the radix"),
    )
    if not isinstance(steps, int | np.integer) or not 0 <= steps <= _MOST_STEPS or len(start) < 2:
        raise InputError(f"a projection has at least two age groups, and from 0 to {_MOST_STEPS:,} steps")

    def by_step(given: Any, what: str, least: float = 0) -> Array:
        array = numbers(given, what, None, least=least)
        if array.shape not in (start.shape, (steps, len(start))):
            raise InputError(f"{what} must have shape {start.shape}, or {(steps, len(start))} with a row for each step")
        return np.broadcast_to(array, (steps, len(start)))

    years, rates = by_step(person_years, "the person-years") / radix, by_step(daughters, "the daughters")
    if (years[:, :-1] > width).any() or not years[:, :-1].all():
        raise InputError(
            f"the person-years of a closed group are above 0 and at most {width * radix:g}; give the radix and width"
        )
    moves = by_step(np.zeros_like(start) if migrants is None else migrants, "the migrants", -np.inf) / 2
    path = [start]
    for lived, rate, moved in zip(years, rates, moves, strict=True):
        before = path[-1] + moved
        after = np.array(
            [0, *(before[:-2] * lived[1:-1] / lived[:-2]), before[-2:].sum() * lived[-1] / lived[-2:].sum()]
        )
        after[0] = lived[0] * rate @ (before + after) / 2
        path.append(after + moved)
        if min(before.min(), path[-1].min()) < 0:
            raise UndefinedError(f"in step {len(path) - 1} more women leave an age group than it has")
    return np.array(path)


def ipf(table: Any, row_totals: Any, column_totals: Any) -> Array:
    """Iterative proportional fitting: the table with these totals that keeps the odds ratios of the one given."""
    fitted = numbers(table, "the table", 2)
    rows = numbers(row_totals, "the row totals", like=fitted[:, 0])
    columns = numbers(column_totals, "the column totals", like=fitted[0])
    if not np.isclose(rows.sum(), columns.sum(), rtol=1e-9, atol=0):
        raise InputError(f"the row totals add to {rows.sum():.10g}, but the column totals to {columns.sum():.10g}")
    columns *= rows.sum() / (columns.sum() or 1)
    for _ in range(_MOST_SWEEPS):
        for lines, totals in ((fitted, rows), (fitted.T, columns)):
            sums = lines.sum(axis=1)
            lines *= (totals / np.where(sums > 0, sums, 1))[:, None]
        if all(
            np.allclose(fitted.sum(axis), totals, rtol=1e-12, atol=0) for axis, totals in enumerate((columns, rows))
        ):
            return fitted
    raise UndefinedError("the totals cannot be reached by scaling; the table's zeros may rule them out")
