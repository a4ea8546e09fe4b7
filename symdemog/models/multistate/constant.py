"""Multistate populations whose rates are constant, or all move in proportion (Schoen 2006, sections 2.4.3 and 8.2)."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError, SymdemogWarning, UndefinedError
from symdemog.language import matrices
from symdemog.language.nodes import Integral, Local, Sum
from symdemog.models.changing.reader import Assumptions, Entries, Reader, T, place
from symdemog.models.changing.sheet import Point, Sheet, until
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.models.multistate.base import ODE, Flows, Solved
from symdemog.models.multistate.exponential import Explicit, Exponential, flows, has_explicit_roots
from symdemog.projection import states

_MOST_INVERTED = 4  # states up to which an inverse is written out
_TYPICAL = (0.01, 0.1)


def read_rates(read: Reader, rates: Any, mortality: Any = None, *variables: Local) -> sp.ImmutableMatrix:
    """A whole rate matrix; or, with `mortality`, the transfers alone, from which the diagonal is worked out."""
    given = read.matrix(rates, "the rates", *variables)
    deaths = [] if mortality is None else read.formulas(mortality, "the mortality", *variables, length=given.rows)
    for (i, j), rate in given.todok().items():
        if i != j and not set(variables) & rate.free_symbols:
            read.signed(rate, place("the rates", i, j), "<=")
    for symbol in sorted(sp.Tuple(*given, *deaths).free_symbols - set(variables), key=str):
        read.typical.setdefault(symbol.name, lambda random: random.uniform(*_TYPICAL))
    if mortality is None:
        if given.todok() and not given.diagonal().todok():
            message = (
                "the diagonal is zero, so those who move are replaced in the state that they leave; "
                "if these are the transfers alone, give each state's mortality too, which may be 0"
            )
            warnings.warn(message, SymdemogWarning, stacklevel=3)
        return given
    if any(rate != 0 for rate in given.diagonal()):
        raise InputError("with mortality given, the rates are the transfers alone, so their diagonal must be zero")
    for state, rate in enumerate(deaths, 1):
        read.signed(rate, f"the mortality of state {state}", "<=")
    return given - sp.diag(*(sum(given.col(j)) + rate for j, rate in enumerate(deaths)))


class BaseRates(Flows):
    """Solved by the exponential of one matrix: written out if it can be, and whole where roots coincide."""

    _matrix: sp.ImmutableMatrix

    def _exponential(self, sheet: Sheet) -> Exponential:
        kind = Explicit if has_explicit_roots(self._matrix) and not sheet.general else Exponential
        return sheet.once(Exponential, lambda: kind(sheet, self._matrix))

    def _person_years(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        raise NotImplementedError

    def _scale(self, at: Point) -> float:
        """What the error of a rate that may be zero is measured against."""
        return 0.01 * float(np.abs(at(self._matrix)).max())

    def person_years(self, t: Any = "t") -> Derivation:
        """The time lived in each state (row) up to time t, for one person in each state (column) at time 0."""

        def solve(sheet: Sheet) -> Solved:
            time = self._time(sheet, t)
            lived = self._person_years(sheet, time)
            return Solved(lived, lambda at: states.person_years(self._rates(at), self._order, at(time)))

        return self._derive("L", "person-years", ODE, solve)


@constructor("multistate")
class Multistate(BaseRates):
    """x' = rates*x with constant rates. Off the diagonal, column j and row i hold the transfer from j to i.

    The diagonal is natural increase less all transfers out. Or leave it zero and list each state's `mortality`.
    """

    def __init__(
        self, rates: Any, mortality: Any = None, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> None:
        read = self._reader()
        self._matrix = read_rates(read, rates, mortality)
        self._order = self._matrix.rows
        self._settle(read, assume, values)

    def _rates(self, at: Point) -> states.Rates:
        rates = at(self._matrix)
        return lambda time: rates

    def _transition(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        return self._exponential(sheet).at(time)

    def _person_years(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        return self._exponential(sheet).integral(time)

    def _expectancies(self, sheet: Sheet) -> sp.ImmutableMatrix:
        leaving, meaning = -self._matrix, "everyone leaves these states in the end"
        mortal = [j for j in range(self._order) if sp.expand(sum(leaving.col(j))) != 0]
        if stuck := set(range(self._order)) - flows(self._matrix).upstream(mortal):
            raise UndefinedError(
                f"no one in state {min(stuck) + 1} ever dies, so expectancies are infinite; leave absorbing states out"
            )
        sheet.remark("the person-years of all time: the integral of exp(mu t) is -inv(mu)")
        if self._order > _MOST_INVERTED:
            whole = Exponential(sheet, self._matrix)
            sheet.require(whole.dominant_root(), "<", 0, meaning)
            years = matrices.scale(-1, matrices.inverse(whole.matrix))
            return matrices.entries(sheet.let("Y", years, "the years in each state, by the starting state"))
        minors = [sp.factor(leaving[:k, :k].det(method="berkowitz")) for k in range(1, self._order + 1)]
        for minor in minors:  # all positive just when the population dies out (Hawkins and Simon's condition)
            sheet.require(0, "<", minor, meaning)
        top = leaving.adjugate().applyfunc(sp.factor)
        if minors[-1].is_Add:
            return top / sheet.let("D", minors[-1], "the determinant of -mu")
        return top / minors[-1]

    def expectancies(self) -> Derivation:
        """The years that one person in each state (column) can expect to live in each state (row)."""
        return self._derive(
            "e", "state expectancies", ODE,
            lambda sheet: Solved(self._expectancies(sheet), lambda at: states.expectancies(at(self._matrix))),
        )  # fmt: skip

    def life_expectancy(self) -> Derivation:
        """In all states together, by the starting state."""

        def solve(sheet: Sheet) -> Solved:
            totals = [sp.together(sum(column)) for column in self._expectancies(sheet).T.tolist()]
            return Solved(sp.Array(totals), lambda at: states.expectancies(at(self._matrix)).sum(axis=0))

        return self._derive("e", "life expectancy", ODE, solve)

    def intrinsic_rate(self) -> Derivation:
        """The root with the largest real part: the ultimate growth rate."""

        def solve(sheet: Sheet) -> Solved:
            root = self._exponential(sheet).dominant_root()
            return Solved(root, lambda at: states.intrinsic_rate(at(self._matrix)), self._scale)

        return self._derive("r", "intrinsic rate", "long-run projection", solve)

    def stable_structure(self) -> Derivation:
        """The ultimate shares of the states."""

        def solve(sheet: Sheet) -> Solved:
            vector = self._exponential(sheet).dominant_vector()
            total = sheet.let("W", sp.Add(*vector), "the total, so that the shares sum to 1")
            sheet.require(0, "<", total, "the dominant root is not repeated")
            return Solved(sp.Array(vector) / total, lambda at: states.stable_structure(at(self._matrix)))

        return self._derive("w", "stable structure", "long-run projection", solve)


@constructor("proportional_rates")
class ProportionalRates(BaseRates):
    """The rates at time t are `level` times base rates, which are as in Multistate (Schoen 2006, 8.1-8.10).

    `level` is a formula in t; or a list, with one level for each unit of time, and then t is a whole number.
    """

    def __init__(
        self,
        rates: Any,
        level: Any,
        mortality: Any = None,
        *,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._matrix = read_rates(read, rates, mortality)
        self._order = self._matrix.rows
        listed = level.lstrip().startswith("[") if isinstance(level, str) else hasattr(level, "__len__")
        self._level = read.entries(level, "z", "the levels", "<=") if listed else read.formula(level, "the level", T)
        self._settle(read, assume, values)

    def _time(self, sheet: Sheet, t: Any) -> sp.Expr:
        if not isinstance(self._level, Entries):
            return sheet.time(t)
        time = sheet.steps(t)
        sheet.read.signed(self._level.length - time, "the number of levels less the time", "<=")
        if time.is_Symbol:
            sheet.read.typical[time.name] = lambda random: int(self._level.length)
        return time

    def _clock(self, sheet: Sheet, time: sp.Expr) -> Callable[[Any], sp.Expr]:
        sheet.remark("rates in proportion commute, so only the sum of the levels matters, and not their order")
        meaning = "the cumulated level, which takes the place of time"
        if isinstance(self._level, Entries):
            z, j = sheet.sequence(self._level, "the level in each unit of time"), Local("j")
            return sheet.function("Z", [T], Sum(z(j), j, 1, T), meaning)
        z = sheet.function("z", [T], self._level, "the level of the rates")
        sheet.throughout(0, "<=", z(T), "the level of the rates is not negative", until(time))
        return sheet.function("Z", [T], sheet.integral(z(T), T, 0, T), meaning)

    def _transition(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        return self._exponential(sheet).at(self._clock(sheet, time)(time))

    def _person_years(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        Z, exponential = self._clock(sheet, time), self._exponential(sheet)
        if not isinstance(self._level, Entries):
            s = Local("s")
            return exponential.at(Z(s)).applyfunc(lambda entry: Integral(entry, s, 0, time) if entry != 0 else entry)
        z, j = sheet.sequence(self._level, ""), Local("j")
        gained, held = exponential.integral(Z(j)) - exponential.integral(Z(j - 1)), exponential.at(Z(j))

        def lived(row: int, column: int) -> sp.Expr:
            step = sp.Piecewise((gained[row, column] / z(j), z(j) > 0), (held[row, column], True))
            return Sum(step, j, 1, time) if step != 0 else step

        return sp.ImmutableMatrix(self._order, self._order, lived)

    def _rates(self, at: Point) -> states.Rates:
        rates = at(self._matrix)
        if isinstance(self._level, Entries):
            return [level * rates for level in at(self._level)]
        level = at.function(self._level, T)
        return lambda time: level(time) * rates

    def level_sensitivity(self, t: Any = "t", start: Any = "start") -> Derivation:
        """The derivative of the population at time t by the cumulated level, whenever the extra level came."""

        def solve(sheet: Sheet) -> Solved:
            time, first = self._time(sheet, t), sheet.start(start, self._order)
            people = self._population(sheet, time, first)
            named = [sheet.let(f"N{k}", entry, f"the people in state {k}") for k, entry in enumerate(people, 1)]
            return Solved(
                sp.Array(list(self._matrix * sp.Matrix(named))),
                lambda at: states.level_response(self._rates(at), at(self._matrix), at(first), at(time)),
                lambda at: self._scale(at) * at(first).sum(),
            )

        return self._derive("dN_dZ", "sensitivity to the cumulated level", f"finite differences of {ODE}", solve)
