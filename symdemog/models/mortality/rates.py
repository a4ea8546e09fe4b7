"""What a life table is made from: age groups, death rates, and a rule for nax."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError
from symdemog.language.names import fresh
from symdemog.models.crosscheck import Values
from symdemog.models.inputs import choice
from symdemog.models.mortality import columns
from symdemog.models.mortality.columns import Column
from symdemog.models.mortality.schedules import Given
from symdemog.projection import groups

_RULES = ("constant", "midpoint", "keyfitz")


@dataclass(frozen=True, eq=False)
class Rates:
    """`nax` is a rule, or the years lived in each closed group by those who die in it."""

    ages: list[sp.Expr]
    rates: Column
    nax: str | Column

    @property
    def inputs(self) -> list[Column]:
        return [self.rates] if isinstance(self.nax, str) else [self.rates, self.nax]

    @property
    def given(self) -> list[Given]:
        return [column.given for column in self.inputs]

    def renamed(self, taken: Collection[str]) -> Rates:
        """With other names for the vectors, to stand beside a table that has taken these."""
        rates, *nax = (replace(column, name=fresh(column.name, {*taken, "m", "a"})) for column in self.inputs)
        return Rates(self.ages, rates, nax[0] if nax else self.nax)

    def numbers(self, values: Values) -> groups.Table:
        ages, rates = np.array(self.ages, float), self.rates.numbers(values)
        if isinstance(self.nax, Column):
            return groups.Table(ages, rates, self.nax.numbers(values))
        return groups.Table(ages, rates, None if self.nax == "constant" else groups.nax_by_rule(self.nax, ages, rates))


def read_rates(rates: Any, ages: Any, nax: Any) -> Rates:
    starts = read_ages(ages)
    data = Rates(starts, columns.column(rates, "m", "the death rates", len(starts)), _nax(nax, starts))
    if all(column.entries and column.is_vector for column in data.inputs):
        _refuse_impossible(data.numbers({column.name: column.entries for column in data.inputs}))
    return data


def _refuse_impossible(table: groups.Table) -> None:
    """At once, and by age, where the numbers are known."""
    if table.rates[-1] == 0:
        raise InputError(f"the open group, from age {table.ages[-1]:g}, has no deaths, so life would never end")
    rows = zip(table.ages, np.diff(table.ages), table.rates, [] if table.nax is None else table.nax, strict=False)
    for age, n, m, a in rows:
        if a > n:
            raise InputError(f"at age {age:g}, nax is {a:g}, which is more than the group's width of {n:g}")
        if a * m >= 1:
            raise InputError(
                f"at age {age:g}, a rate of {m:g} with nax {a:g} gives a probability of dying of "
                f'{n * m / (1 + (n - a) * m):.4g}, which must be below 1; nax="constant" holds for any rate'
            )


def read_ages(ages: Any) -> list[sp.Expr]:
    starts = columns.numbers(ages, "the ages")
    if len(starts) < 2 or any(later <= earlier for earlier, later in pairwise(starts)):
        raise InputError("the ages at which the groups start must rise, and there must be at least two")
    return starts


def _nax(nax: Any, ages: list[sp.Expr]) -> str | Column:
    if isinstance(nax, str) and nax.isidentifier():
        rule = choice(nax, "the rule for nax", _RULES)
        if rule == "keyfitz" and ages[:2] != [0, 1]:
            raise InputError("Keyfitz's rule needs a first group from age 0 to 1")
        return rule
    if not isinstance(nax, str) and hasattr(nax, "__len__") and len(nax) == len(ages):
        nax = list(nax)[:-1]  # published tables have one for the open group too, which follows from its rate
    return columns.column(nax, "a", "the nax", len(ages) - 1)
