"""The stable population of Lotka, in continuous age."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symdemog.errors import InputError
from symdemog.language.names import fresh
from symdemog.language.printing import to_text
from symdemog.language.scope import Condition
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation
from symdemog.models.inputs import choice
from symdemog.models.model import Model, constructor
from symdemog.models.mortality import sampling, schedules
from symdemog.models.mortality.base import cohort_of, hazard_of
from symdemog.models.mortality.schedules import Given, merged
from symdemog.models.mortality.table import LifeTable
from symdemog.models.mortality.working import AgeWorking, derive
from symdemog.models.stable.kin import ANCESTORS, RELATIONS, Kin
from symdemog.models.stable.lotka import GENERATION_TIMES, momentum_arguments, series_order
from symdemog.models.stable.renewal import Impulse, Renewal
from symdemog.models.writeup import derivative_name, remark
from symdemog.projection import kinship, renewal
from symdemog.projection.cohorts import slope_at_zero
from symdemog.projection.renewal import Population

_PROJECTION = "projection of births"
_RATES = {"mortality": "mu", "fertility": "m"}


@dataclass(frozen=True)
class _Quantity:
    """`form` takes the working and the formulas of the arguments; `compute`, the population and their numbers."""

    name: str
    title: str
    form: Callable[..., sp.Expr]
    compute: Callable[..., Any]
    age: Given | None = None
    population: Given | None = None
    size: float = 0.0  # what its error is measured against, where it can be zero

    @property
    def arguments(self) -> list[Given]:
        return [given for given in (self.age, self.population) if given]

    def number(self, population: Population, values: Values) -> Any:
        arguments = [self.age.number(values)] if self.age else []
        return self.compute(population, *arguments, *([self.population.function(values)] if self.population else []))


@constructor("stable_population")
class StablePopulation(Model):
    """Women under fixed rates. Mortality is a Mortality or a hazard.

    Fertility is a formula in age x for the daughters born to a woman in a year, and is zero outside `ages`.
    """

    headline = ("characteristic_equation", "net_reproductive_rate", "birth_rate", "momentum")

    def __init__(
        self,
        mortality: Any,
        fertility: Any,
        ages: Any = (15, 50),
        *,
        assume: str | Sequence[str] | None = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        if isinstance(mortality, LifeTable):
            raise InputError("a life table is by age group, so its stable population is a GroupedPopulation")
        if isinstance(ages, str) or not hasattr(ages, "__len__") or len(ages) != 2:
            raise InputError("ages are the first and the last age of childbearing, such as (15, 50)")
        first = schedules.age(ages[0], "the first age of childbearing")
        last = schedules.age(ages[1], "the last age of childbearing", endless=True)
        if last.expr is not sp.oo:
            last = last.requiring(Condition(first.expr, "<", last.expr, meaning="childbearing ends after it starts"))
        if "x" in (parameter.name for age in (first, last) for parameter in age.scope.parameters):
            raise InputError("the ages of childbearing cannot hold x, which is age")
        scope, parts = merged(hazard_of(mortality), schedules.schedule(fertility, "fertility"), first, last)
        scope = Given(scope, sp.S.Zero).assuming(assume, values).scope
        self._given = [Given(scope, part) for part in parts]

    def __repr__(self) -> str:
        hazard, fertility, first, last = (to_text(given.expr) for given in self._given)
        return f"<StablePopulation with hazard {hazard}, and fertility {fertility} from age {first} to {last}>"

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those of mortality, then those of fertility."""
        return tuple(parameter.name for parameter in self._given[0].scope.parameters)

    def characteristic_equation(self) -> Derivation:
        """Lotka's equation. Its value is the root."""
        return self._derive(_Quantity("r", "equation of Lotka", Renewal.equation, lambda p: p.rate, size=1e-3))

    def intrinsic_rate(self) -> Derivation:
        """Lotka's r."""
        return self._derive(_Quantity("r", "intrinsic rate of growth", lambda s: s.rate, lambda p: p.rate, size=1e-3))

    def intrinsic_rate_series(self, order: int = 2) -> Derivation:
        """r in powers of log(R0), up to an order, with the cumulants of net maternity in the coefficients."""
        n = series_order(order)
        form, compute = lambda s: s.series(n), lambda p: renewal.truncated_rate(p.daughters(), n)
        return self._derive(_Quantity("r", f"series for the intrinsic rate to order {n}", form, compute, size=1e-3))

    def net_reproductive_rate(self) -> Derivation:
        return self._derive(
            _Quantity("R0", "net reproductive rate", lambda s: s.net_rate, Population.net_reproductive_rate)
        )

    def gross_reproductive_rate(self) -> Derivation:
        """The daughters of a woman who lives through the ages of childbearing."""
        title = "gross reproductive rate"
        return self._derive(_Quantity("GRR", title, Renewal.gross_rate, Population.gross_reproductive_rate))

    def birth_rate(self) -> Derivation:
        return self._derive(_Quantity("b", "birth rate", lambda s: s.birth_rate, Population.birth_rate))

    def death_rate(self) -> Derivation:
        return self._derive(
            _Quantity("death_rate", "death rate", Renewal.death_rate, lambda p: p.birth_rate() - p.rate)
        )

    def mean_age(self) -> Derivation:
        """Of the living."""
        return self._derive(_Quantity("mean_age", "mean age of the population", Renewal.mean_age, Population.mean_age))

    def age_structure(self, age: Any = "x") -> Derivation:
        """The share of the population for each year of age."""
        given = schedules.age(age)
        return self._derive(_Quantity("c_x", "age structure", Renewal.age_structure, Population.age_structure, given))

    def reproductive_value(self, age: Any = "x") -> Derivation:
        """Fisher's, with 1 for a newborn."""

        def form(stable: Renewal, x: sp.Expr) -> sp.Expr:
            stable.life.require_alive(x)
            return stable.reproductive_value(x)

        given = schedules.age(age)
        return self._derive(_Quantity("v_x", "reproductive value", form, Population.reproductive_value, given))

    def generation_time(self, kind: str = "parents") -> Derivation:
        """In years.

        "parents" is the mean age of mothers in the stable population, "cohort" the mean age at which a cohort has
        its daughters, and "R0" the time to grow by a factor R0.
        """
        kind = choice(kind, "the kind of generation time", GENERATION_TIMES)
        form, compute = lambda s: s.generation_time(kind), lambda p: renewal.generation_time(kind, p.daughters, p.rate)
        return self._derive(_Quantity("T", f"generation time ({kind})", form, compute))

    def stable_equivalent(self, population: Any) -> Derivation:
        """The size of the stable population that ends up as large as this one, given as women per year of age x."""
        given = schedules.schedule(population, "the population")
        form, compute = Renewal.stable_equivalent, Population.stable_equivalent
        return self._derive(_Quantity("Q", "stable equivalent population", form, compute, population=given))

    def momentum(self, population: Any = None, kind: str = "keyfitz") -> Derivation:
        """The final size over the present one, if fertility is scaled at once to replacement.

        From the stable structure this is Keyfitz's formula; `population` gives another start, as women per year of
        age x. The kind "frauenthal" is the approximation b e0/sqrt(R0).
        """
        population, kind = momentum_arguments(population, kind)
        given = None if population is None else schedules.schedule(population, "the population")
        compute = Population.momentum if kind == "keyfitz" else Population.frauenthal
        title = "population momentum" + ("" if kind == "keyfitz" else ", after Frauenthal")
        return self._derive(
            _Quantity("momentum", title, lambda s, n=None: s.momentum(kind, n), compute, population=given)
        )

    def kin(self, relation: str = "mother", age: Any = "x", count: str = "living") -> Derivation:
        """The female kin that a woman can expect at an age: those "living", or all who have been "born".

        The relations are mother, grandmother, daughters, granddaughters, older_sisters, younger_sisters, sisters and
        aunts, all through the mother's line.
        """
        relation = choice(relation, "the relation", RELATIONS)
        living = choice(count, "the count", ("living", "born")) == "living"
        if relation in ANCESTORS and not living:
            raise InputError(f'everyone has had one {relation}; the count "living" is the chance that she is alive')

        def form(stable: Renewal, x: sp.Expr) -> sp.Expr:
            stable.life.require_alive(x)
            return getattr(Kin(stable, living), relation)(x)

        def compute(population: Population, x: float) -> float:
            return kinship.expected(population, relation, x, living)

        title = f"expected {relation.replace('_', ' ')} {'alive' if living else 'born'}"
        return self._derive(_Quantity("kin", title, form, compute, schedules.age(age), size=1e-3))

    def sensitivity(
        self, to: str = "fertility", of: str = "intrinsic_rate", at: Any = "y", **arguments: Any
    ) -> Derivation:
        """The change in a quantity for each unit of rate times age added to "mortality" or "fertility" at one age.

        `arguments` are the quantity's own, as in sensitivity("mortality", "age_structure", at=20, age=65).
        """
        rate = choice(to, "`to`", _RATES)
        others = [name for name in self.quantities() if name not in ("sensitivity", "characteristic_equation")]
        quantity = getattr(self, choice(of, "`of`", others)).__func__
        struck = _Struck(self._given, rate, schedules.age(at, "the age of the change"))
        try:
            inspect.signature(quantity).bind(struck, **arguments)
        except TypeError as error:
            raise InputError(f"in the arguments of {of}: {error}") from None
        return quantity(struck, **arguments)

    def _derive(self, quantity: _Quantity) -> Derivation:
        def build(work: AgeWorking, *parts: sp.Expr) -> sp.Expr:
            return quantity.form(Renewal(work, *parts[:4]), *parts[4:])

        route = self._route(_PROJECTION, lambda values: quantity.number(self._population(values), values), quantity)
        return derive(quantity.name, quantity.title, [*self._given, *quantity.arguments], build, route)

    def _population(self, values: Values) -> Population:
        hazard, fertility, first, last = self._given
        return Population(
            cohort_of(hazard, values), fertility.function(values), (first.number(values), last.number(values))
        )

    def _route(self, name: str, compute: Callable[[Values], Any], quantity: _Quantity, *ages: Given) -> Route:
        hazard, fertility, first, last = self._given
        start = float(first.expr) if first.expr.is_number else 15.0
        end = float(last.expr) if last.expr.is_number else start + 35
        fitted = [(hazard, sampling.HAZARD), (fertility, sampling.fertility(start, end))]
        fitted += [(quantity.population, sampling.POPULATION)] if quantity.population else []
        span = min(end - start, 50)
        typical = [(first, start), (last, end), *((age, start + 0.4 * span) for age in ages)]
        typical += [(quantity.age, start + 0.7 * span)] if quantity.age else []
        return Route(name, compute, size=lambda _: quantity.size, sampler=sampling.sampler(fitted, typical))


class _Struck(StablePopulation):
    """Its quantities are the derivatives of the population's own, by an impulse to one rate."""

    def __init__(self, given: list[Given], rate: str, age: Given) -> None:
        self._given, self._rate, self._age = given, rate, age

    def _derive(self, quantity: _Quantity) -> Derivation:
        given = [*self._given, self._age, *quantity.arguments]
        taken = {name for part in given for name in (*part.scope.inputs(part.expr), *part.scope.definitions)}
        size = sp.Symbol(fresh(f"{_RATES[self._rate]}_y", taken))

        def build(work: AgeWorking, *parts: sp.Expr) -> sp.Expr:
            work.draft.taken.add(size.name)
            stable = Renewal(work, *parts[:4])
            stable.life.require_alive(parts[4])
            stable.impulse = Impulse(self._rate, parts[4], size)
            return quantity.form(stable, *parts[5:])

        def compute(values: Values) -> Any:
            population, age = self._population(values), self._age.number(values)

            def changed(area: float) -> Any:
                if self._rate == "fertility":
                    return quantity.number(replace(population, pulse=(age, area / 5)), values) * 5
                return quantity.number(
                    replace(population, cohort=replace(population.cohort, shock=(age, area))), values
                )

            return slope_at_zero(changed)

        route = self._route(f"finite differences of {_PROJECTION}", compute, quantity, self._age)
        route = replace(route, size=lambda v: max(abs(quantity.number(self._population(v), v)), quantity.size) / 10)
        struck = derive(quantity.name, quantity.title, given, build, route)
        change = (
            "takes that share of the survivors past it" if self._rate == "mortality" else "adds that many daughters"
        )
        principle = remark(f"an area {size} added to {self._rate} at one age {change}; differentiate by it at 0")
        return Derivation(
            struck.formula.diff(size).subs({size: 0}),
            derivative_name(quantity.name, size.name),
            f"sensitivity of the {quantity.title} to {self._rate} at one age",
            route,
            (principle, *struck.remarks),
        )
