"""The stable population and the Leslie matrix, from person-years and fertility rates by age group."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation
from symdemog.models.inputs import choice
from symdemog.models.matrix import MatrixModel
from symdemog.models.model import Model, constructor
from symdemog.models.mortality import columns
from symdemog.models.mortality.columns import GROUP, Column, OfGroup
from symdemog.models.mortality.rates import Rates
from symdemog.models.mortality.rows import Rows
from symdemog.models.mortality.schedules import Given, constant, merged
from symdemog.models.mortality.table import LifeTable, rates_of
from symdemog.models.mortality.working import AgeWorking, derive
from symdemog.models.stable.lotka import GENERATION_TIMES, momentum_arguments, series_order
from symdemog.models.stable.midpoints import Layout, Midpoints
from symdemog.projection import renewal
from symdemog.projection.curves import Array
from symdemog.projection.groups import Groups


class _GivenYears:
    def __init__(self, years: Column, radix: sp.Expr) -> None:
        self.years, self.radix, self.given = years, radix, [years.given]

    def place(self, work: AgeWorking) -> OfGroup:
        years = self.years.place(work)
        return years if self.radix == 1 else work.function("nL", years(GROUP) / self.radix, "for each birth", GROUP)

    def numbers(self, values: Values) -> Array:
        return self.years.numbers(values) / float(self.radix)


class _TableYears:
    """A life table's person-years, with its narrower groups added together."""

    def __init__(self, table: Rates, width: sp.Expr) -> None:
        ages = table.ages
        starts = [width * k for k in range(min(int(ages[-1] / width), len(ages)) + 1)]
        if ages[0] != 0 or len(starts) < 2 or not set(starts) <= set(ages):
            raise InputError(
                f"the life table must start at birth, and have a group that starts at each multiple of {width}"
            )
        self.table, self.given, self.rows = table, table.given, [ages.index(start) for start in starts]

    def place(self, work: AgeWorking) -> OfGroup:
        years, ends = Rows(work, self.table).years, [*self.rows[1:], len(self.table.ages)]
        if len(self.rows) == ends[-1]:
            return years
        sums = [sp.Add(*(years(row + 1) for row in range(*span))) for span in zip(self.rows, ends, strict=True)]
        return columns.listed(work, "nL", sums, "the person-years in groups of one width")

    def numbers(self, values: Values) -> Array:
        return np.add.reduceat(self.table.numbers(values).person_years(), self.rows)


@constructor("grouped_population")
class GroupedPopulation(Model):
    """Women in age groups of one width. Fertility is daughters per woman and year, with an entry for each group.

    `person_years` is a LifeTable, or the column nLx for `radix` births from `first_age` on. With `open_ended` its
    last entry is Tx, as it always is for a LifeTable. Numbers become the values of the vector parameters L and f.
    """

    headline = ("intrinsic_rate", "net_reproductive_rate", "generation_time")

    def __init__(
        self,
        person_years: Any,
        fertility: Any,
        width: Any = 5,
        *,
        first_age: Any = 0,
        radix: Any = 1,
        open_ended: bool = False,
    ) -> None:
        n, first, births = (
            _number(width, "the width", "<"),
            _number(first_age, "the first age"),
            _number(radix, "the radix", "<"),
        )
        self._years: _GivenYears | _TableYears
        if isinstance(person_years, LifeTable):
            if first != 0 or births != 1:
                raise InputError("a life table has its own first age and radix")
            self._years = _TableYears(rates_of(person_years), n)
            self._layout = Layout(first, n, len(self._years.rows), True)
        else:
            years = columns.column(person_years, "L", "the person-years", sign="<")
            self._years, self._layout = _GivenYears(years, births), Layout(first, n, years.length, bool(open_ended))
            closed = years.entries[: -1 if open_ended else None]
            if not closed:
                raise InputError("an open age group needs a closed one before it")
            if any((entry - n * births).is_positive for entry in closed):
                raise InputError(
                    f"{births} births cannot live more than {n * births} years in a group: give the radix and width"
                )
        self._fertility = columns.column(fertility, "f", "the fertility rates", self._layout.groups)
        if self._layout.open_ended and any(entry.is_positive for entry in self._fertility.entries[-1:]):
            raise InputError("the open age group must have no births, since it has no midpoint")
        self._scope = merged(*self._given)[0]

    def __repr__(self) -> str:
        return f"<GroupedPopulation of {self._layout.groups} age groups; parameters: {', '.join(self.parameters)}>"

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self._scope.parameters)

    def characteristic_equation(self) -> Derivation:
        """Lotka's equation as a sum over midpoints. Its value is the root."""
        return self._derive("r", "equation of Lotka", Midpoints.equation, lambda g: g.rate, size=1e-3)

    def intrinsic_rate(self) -> Derivation:
        """Lotka's r, a year. It is close to the rate of the Leslie matrix, but not the same."""
        return self._derive("r", "intrinsic rate of growth", lambda s: s.rate, lambda g: g.rate, size=1e-3)

    def intrinsic_rate_series(self, order: int = 2) -> Derivation:
        """r in powers of log(R0), up to an order, with the cumulants of net maternity in the coefficients."""
        n = series_order(order)
        form, compute = lambda s: s.series(n), lambda g: renewal.truncated_rate(g.daughters(), n)
        return self._derive("r", f"series for the intrinsic rate to order {n}", form, compute, size=1e-3)

    def net_reproductive_rate(self) -> Derivation:
        return self._derive("R0", "net reproductive rate", lambda s: s.net_rate, lambda g: g.daughters()[1].sum())

    def generation_time(self, kind: str = "parents") -> Derivation:
        """In years, and of the same kinds as for a StablePopulation."""
        kind = choice(kind, "the kind of generation time", GENERATION_TIMES)
        form, compute = lambda s: s.generation_time(kind), lambda g: renewal.generation_time(kind, g.daughters, g.rate)
        return self._derive("T", f"generation time ({kind})", form, compute)

    def birth_rate(self) -> Derivation:
        return self._derive("b", "birth rate", lambda s: s.birth_rate, lambda g: g.age_structure() @ g.fertility)

    def age_structure(self) -> Derivation:
        """The share of the stable population in each group."""
        return self._derive("c", "age structure", Midpoints.age_structure, Groups.age_structure)

    def reproductive_value(self) -> Derivation:
        """Of a woman at the middle of each group, with 1 for a newborn."""
        form, compute = lambda s: s.column(s.reproductive_value), lambda g: g.values(g.rate)
        return self._derive("v_x", "reproductive value", form, compute)

    def stable_equivalent(self, population: Any = "N") -> Derivation:
        """The size of the stable population that ends up as large as the women in each group do."""
        form, compute = Midpoints.stable_equivalent, lambda g, women: g.settled(women, g.rate)
        return self._derive("Q", "stable equivalent population", form, compute, self._women(population))

    def momentum(self, population: Any = None, kind: str = "keyfitz") -> Derivation:
        """The final size over the present one, if fertility is scaled at once to replacement.

        `population` is the women in each group, or else is stable. The kind "keyfitz" is his integral, summed over
        groups as Preston and Guillot do; "frauenthal" is the approximation b e0/sqrt(R0).
        """
        population, kind = momentum_arguments(population, kind)

        def compute(groups: Groups, women: Any = None) -> float:
            shares = groups.age_structure() if women is None else women / women.sum()
            net = groups.daughters()[1].sum()
            if kind == "keyfitz":
                return groups.settled(shares, 0.0, 1 / net)
            return float(shares @ groups.fertility * groups.alive(0.0).sum() / np.sqrt(net))

        title = "population momentum" + ("" if kind == "keyfitz" else ", after Frauenthal")
        women = None if population is None else self._women(population)
        return self._derive("momentum", title, lambda s, women=None: s.momentum(kind, women), compute, women)

    def leslie_matrix(self) -> Derivation:
        """The matrix that projects the groups by one width, in terms of this model's parameters."""

        def form(stable: Midpoints) -> sp.ImmutableMatrix:
            survival, births = stable.leslie()
            entries = survival | {(0, k): rate for k, rate in enumerate(births)}
            return sp.ImmutableMatrix(len(births), len(births), lambda row, column: entries.get((row, column), 0))

        return self._derive("A", "Leslie matrix", form, Groups.leslie)

    def leslie(self, **values: Any) -> MatrixModel:
        """The Leslie matrix as a model of its own, at this model's numbers or at those given."""
        matrix = self.leslie_matrix().evaluate(values)
        if matrix.ndim != 2:
            raise InputError("a Leslie matrix takes one set of values")
        births = np.zeros_like(matrix)
        births[0] = matrix[0]
        starts = [f"{float(self._layout.width * k):g}" for k in range(len(matrix))]
        return MatrixModel(U=(matrix - births).tolist(), F=births.tolist(), stages=starts)

    @property
    def _given(self) -> list[Given]:
        return [*self._years.given, self._fertility.given]

    def _women(self, population: Any) -> Column:
        women = columns.column(population, "N", "the numbers of women", self._layout.groups)
        if women.is_vector and women.name in self.parameters:
            raise InputError(f"the model already uses the name {women.name}; call the population something else")
        return women

    def _derive(
        self,
        name: str,
        title: str,
        form: Callable[..., Any],
        compute: Callable[..., Any],
        women: Column | None = None,
        size: float = 0.0,
    ) -> Derivation:
        layout, extra = self._layout, [women] if women else []

        def build(work: AgeWorking, *_: sp.Expr) -> Any:
            stable = Midpoints(work, layout, self._years.place(work), self._fertility.place(work))
            return form(stable, *(column.place(work) for column in extra))

        def project(values: Values) -> Any:
            rates = self._years.numbers(values), self._fertility.numbers(values)
            groups = Groups(float(layout.first_age), float(layout.width), *rates, layout.open_ended)
            return compute(groups, *(column.numbers(values) for column in extra))

        route = Route("projection of the age groups", project, size=lambda _: size, sampler=self._sample)
        return derive(name, title, [*self._given, *(column.given for column in extra)], build, route)

    def _sample(self, random: np.random.Generator) -> Values:
        layout = self._layout
        rates = random.uniform(0.5, 4, layout.groups) / float(layout.width * layout.groups)
        rates[-1] *= not layout.open_ended
        return {self._fertility.name: rates}


def _number(value: Any, what: str, sign: str = "<=") -> sp.Expr:
    number = constant(value, what, sign).expr
    if not number.is_number:
        raise InputError(f"{what} must be a number")
    return number
