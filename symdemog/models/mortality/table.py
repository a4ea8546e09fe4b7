"""The life table from death rates by age group."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError, SymdemogWarning
from symdemog.language.nodes import Table
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation
from symdemog.models.model import Model, constructor
from symdemog.models.mortality import columns
from symdemog.models.mortality.columns import GROUP, OfGroup
from symdemog.models.mortality.rates import Rates, read_ages, read_rates
from symdemog.models.mortality.rows import Rows
from symdemog.models.mortality.schedules import constant, merged
from symdemog.models.mortality.working import AgeWorking, derive
from symdemog.projection import groups

_FLOWS = "the flows through each age group"
_NOTABLE_TAIL = 0.01


@constructor("life_table")
class LifeTable(Model):
    """`ages` are where the groups start, and the last group is open: its hazard is its rate, for ever.

    Rates that are numbers become the values of the vector parameter m. `nax`, the years lived in a group by those
    who die in it, is "constant" (from a constant hazard within the group), "midpoint", "keyfitz", or a list.
    The radix is 1. A quantity with an `age` gives the whole column for None, and else the group that starts there.
    """

    headline = ("death_probability", "survivorship", "life_expectancy")

    def __init__(self, rates: Any, ages: Any, nax: Any = "constant") -> None:
        self._data = read_rates(rates, ages, nax)
        self._ages = self._data.ages
        self._scope = merged(*self._data.given)[0]

    @staticmethod
    @constructor("life_table_from_survivors")
    def from_survivors(survivors: Any, ages: Any, open_rate: Any = None) -> LifeTable:
        """From l(x) at any radix, with a constant hazard within each group.

        Those alive at the last age die at `open_rate`; without one, at the rate of the group before.
        """
        starts, alive = read_ages(ages), columns.numbers(survivors, "the survivors")
        if len(alive) != len(starts):
            raise InputError(f"there are {len(starts)} ages, but {len(alive)} numbers of survivors")
        if alive[-1] == 0 or any(later > earlier for earlier, later in pairwise(alive)):
            raise InputError("survivors must be positive and never rise; end the table at the last age that any reach")
        spans = zip(pairwise(alive), pairwise(starts), strict=True)
        rates = [float(np.log1p(float(before / after - 1)) / (end - start)) for (before, after), (start, end) in spans]
        if open_rate is None and alive[-1] > _NOTABLE_TAIL * alive[0]:
            message = f"{float(alive[-1] / alive[0]):.0%} are still alive at age {float(starts[-1]):g}"
            warnings.warn(
                f"{message}; the tail goes on at the last rate, {rates[-1]:.4g}", SymdemogWarning, stacklevel=2
            )
        return LifeTable([*rates, rates[-1] if open_rate is None else open_rate], starts)

    def __repr__(self) -> str:
        return f"<LifeTable of {len(self._ages)} age groups; parameters: {', '.join(self.parameters)}>"

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self._scope.parameters)

    def death_probability(self, age: Any = None) -> Derivation:
        """nqx."""
        return self._column("nqx", "probability of dying", age, lambda rows: rows.q, groups.Table.death_probability)

    def survivorship(self, age: Any = None) -> Derivation:
        """lx."""
        return self._column("lx", "survivorship", age, lambda rows: rows.l, groups.Table.survivorship)

    def deaths(self, age: Any = None) -> Derivation:
        """ndx."""
        return self._column("ndx", "deaths", age, lambda rows: rows.d, groups.Table.deaths)

    def years_of_the_dying(self, age: Any = None) -> Derivation:
        """nax."""
        title = "years lived in a group by those who die in it"
        return self._column("ax", title, age, lambda rows: rows.a, groups.Table.years_of_the_dying)

    def person_years(self, age: Any = None) -> Derivation:
        """nLx."""
        return self._column("nLx", "person-years", age, lambda rows: rows.years, groups.Table.person_years)

    def life_expectancy(self, age: Any = "first") -> Derivation:
        """ex, at the table's first age unless given another, or None."""
        age = self._ages[0] if isinstance(age, str) and age == "first" else age
        return self._column("ex", "life expectancy", age, lambda rows: rows.e, groups.Table.life_expectancy)

    def life_disparity(self) -> Derivation:
        """e-dagger: exact under the rule "constant", and otherwise with life expectancy interpolated in each group."""
        return self._derive("e_dagger", "life disparity", Rows.disparity, groups.Table.life_disparity)

    def entropy(self) -> Derivation:
        """Life disparity over life expectancy."""
        form, compute = lambda rows: rows.disparity() / rows.e(1), lambda t: t.life_disparity() / t.life_expectancy()[0]
        return self._derive("entropy", "entropy of the life table", form, compute)

    def arriaga(self, other: LifeTable) -> Derivation:
        """Each group's part of the other's life expectancy less this one's. The other's vectors are m_b and a_b."""
        if not isinstance(other, LifeTable) or other._ages != self._ages:
            raise InputError("a decomposition needs another life table with the same age groups")
        first, second = self._data, other._data.renamed(self.parameters)

        def build(work: AgeWorking, *_: sp.Expr) -> Any:
            return Table(Rows(work, first).arriaga(Rows(work, second, "_b"))(GROUP), GROUP, 1, len(self._ages))

        def compute(values: Values) -> Any:
            return groups.stepwise_replacement(self._data.numbers(values), second.numbers(values))

        route = Route(
            "replacing the rates group by group",
            compute,
            size=lambda v: self._data.numbers(v).life_expectancy()[0] / 100,
        )
        title = "contributions to the gap in life expectancy, after Arriaga"
        return derive("contribution", title, [*self._data.given, *second.given], build, route)

    def _derive(
        self, name: str, title: str, form: Callable[[Rows], Any], compute: Callable[[groups.Table], Any]
    ) -> Derivation:
        route = Route(_FLOWS, lambda values: compute(self._data.numbers(values)), sampler=self._sample)
        return derive(name, title, self._data.given, lambda work, *_: form(Rows(work, self._data)), route)

    def _column(
        self, name: str, title: str, age: Any, form: Callable[[Rows], OfGroup], compute: Callable[[groups.Table], Any]
    ) -> Derivation:
        if age is None:
            return self._derive(name, title, lambda rows: Table(form(rows)(GROUP), GROUP, 1, len(self._ages)), compute)
        start = constant(age, "the age").expr
        if start not in self._ages:
            raise InputError(f"no age group starts at {age!r:.60}")
        place = self._ages.index(start)
        return self._derive(name, title, lambda rows: form(rows)(place + 1), lambda table: compute(table)[place])

    def _sample(self, random: np.random.Generator) -> Values:
        ages = np.array(self._ages, float)
        rates = 0.001 + 0.2 * np.exp(0.08 * (ages - ages[-1]))
        return {self._data.rates.name: rates * random.uniform(0.8, 1.2, len(ages))}


def rates_of(table: LifeTable) -> Rates:
    return table._data
