"""Populations by age and state whose projection matrices telescope (Schoen 2006, chapter 9).

A population vector lists the states of the first age group, then those of the second, and so on. In both models a
cohort advances by powers of one base matrix, so the population at each age can be traced back to its births.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from symdemog.errors import InputError, LimitError
from symdemog.language import matrices
from symdemog.language.nodes import Determinant, Integral, Local, Sum
from symdemog.language.scope import Range
from symdemog.models import inputs
from symdemog.models.changing.reader import MOST_STATES, Assumptions, Reader, T, X
from symdemog.models.changing.sheet import ChangingModel, Function, Point, Sheet
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.models.multistate.constant import read_rates
from symdemog.projection import blocks

j, z = Local("j"), Local("z")


def _joined(rows: list[list[Any]]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(sp.Matrix.vstack(*(sp.Matrix.hstack(*map(matrices.entries, row)) for row in rows)))


class AgesAndStates(ChangingModel):
    """Without a `start`, the population is on the model's own path."""

    headline: ClassVar[tuple[str, ...]] = ("population(t)", "matrix(t)")

    def _read(self, read: Reader, fertility: Any, advancement: Any, rates: Any, *variables: Local) -> None:
        if (advancement is None) == (rates is None):
            raise InputError("give either the base matrix of advancement or the base rates, but not both")
        self._as_rates = advancement is None
        if self._as_rates:
            self._base = read_rates(read, rates, None, *variables)
        else:
            self._base = read.matrix(advancement, "the advancement", *variables)
        self._states = self._base.rows
        given = inputs.items(fertility, "the fertility", read.draft)
        if len(given) < 2:
            raise InputError("the fertility is a list of matrices, one for each of at least two age groups")
        if len(given) * self._states > MOST_STATES:
            raise LimitError(f"ages times states may be at most {MOST_STATES}")
        self._fertility = [
            read.nonnegative_matrix(block, f"the fertility of age group {age}", self._states)
            for age, block in enumerate(given, 1)
        ]
        self._ages = len(given)

    def _power(self, sheet: Sheet, time: sp.Expr) -> Function:
        """The base matrix of the cohort born at a time, to any real power."""
        by_cohort = [T] if T in self._base.free_symbols else []
        cohorts = Range(T, -sp.Integer(self._ages), time, integer=True)
        for (row, column), entry in self._base.todok().items():
            if row != column or not self._as_rates:
                sheet.throughout(0, "<=", entry, "no move between states has a negative rate or chance", cohorts)

        def named(name: str, body: Any, meaning: str) -> Any:
            return sheet.function(name, [T], body, meaning)(T) if by_cohort else sheet.let(name, body, meaning)

        rates = self._base
        if not self._as_rates:
            identity = matrices.identity(self._states)
            change = named("E", self._base - identity, "the base matrix of advancement, less the identity")
            determinant = self._base.det() if self._states <= 3 else Determinant(self._base)
            sheet.throughout(0, "<", determinant, "the advancement has a real logarithm", cohorts)
            body = matrices.multiply(change, matrices.inverse(matrices.add(identity, matrices.scale(z, change))))
            slope = sheet.function("dlog", [z, *by_cohort], body, "the derivative of log(I + z E) by z")
            rates = matrices.entries(slope(z, *by_cohort)).applyfunc(lambda entry: Integral(entry, z, 0, 1))
        mu = named("mu", rates, "the base rates, whose exponential advances a cohort by one age group")
        power = sheet.function(
            "P", [z, *by_cohort], matrices.exponential(matrices.scale(z, mu)), "advancement at level z"
        )
        return lambda level, born=None: power(level, *[born] * len(by_cohort))

    def _base_rates(self, at: Point) -> blocks.ByTime:
        base = at.function(self._base, T)
        return base if self._as_rates else lambda born: blocks.logarithm(base(born))

    def _named_fertility(self, sheet: Sheet) -> list[Any]:
        meaning = "fertility of age group {}: columns are the mother's state at birth and rows the child's"
        return [sheet.let(f"F{age}", block, meaning.format(age)) for age, block in enumerate(self._fertility, 1)]

    def _cohorts(self, sheet: Sheet, time: sp.Expr) -> tuple[Function, Function]:
        """By age group and time: what takes births relative to the trend to the living, and its inverse."""
        raise NotImplementedError

    def _weights(self, sheet: Sheet) -> list[Any]:
        """The first row of blocks, for births relative to the trend."""
        raise NotImplementedError

    def _relative(self, sheet: Sheet) -> sp.ImmutableMatrix:
        """The births by state, relative to the trend, on the model's own path."""
        raise NotImplementedError

    def _advance(self, sheet: Sheet, age: int, time: sp.Expr) -> Any:
        """Into an age group, in the step that ends at a time."""
        raise NotImplementedError

    def _history(self, at: Point) -> blocks.History:
        raise NotImplementedError

    def _leslie(self, first: list[Any], below: list[Any]) -> sp.ImmutableMatrix:
        zeros, ages = matrices.zeros(self._states, self._states), range(self._ages)
        return _joined([first, *([below[i] if i == k else zeros for k in ages] for i in ages[:-1])])

    def _product(self, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
        (carry, trace), n, ages = self._cohorts(sheet, time), self._states, range(self._ages)
        rows = self._leslie(self._weights(sheet), [matrices.identity(n)] * self._ages)
        constant = sheet.let("S", rows, "the constant block Leslie matrix of births relative to the trend")
        zeros = matrices.zeros(n, n)
        outer = (
            _joined([[block(i + 1, at) if i == k else zeros for k in ages] for i in ages])
            for block, at in ((carry, time), (trace, sp.S.Zero))
        )
        product = matrices.multiply(next(outer), matrices.power(constant, time), next(outer))
        return matrices.entries(
            sheet.let("M", product, "back to births at time 0, all the steps at once, on to the living")
        )

    def matrix(self, t: Any = "t") -> Derivation:
        """The block Leslie matrix of the step that ends at time t."""
        sheet = self._sheet()
        time = sheet.steps(t)
        sheet.remark("the first row undoes advancement, so it may be negative: no real fertility then gives this path")
        carry, trace = self._cohorts(sheet, time)
        first = [
            sheet.let(
                f"B{age}", matrices.multiply(carry(1, time), weight, trace(age, time - 1)), f"births to age group {age}"
            )
            for age, weight in enumerate(self._weights(sheet), 1)
        ]
        result = self._leslie(first, [self._advance(sheet, age, time) for age in range(2, self._ages + 1)])
        return sheet.derivation(
            "A", "projection matrix", result, "direct construction", lambda at: self._history(at).step(at(time))
        )

    def product(self, t: Any = "t") -> Derivation:
        """The product of the matrices of steps 1 to t, the latest on the left."""
        sheet = self._sheet()
        time = sheet.steps(t)
        return sheet.derivation(
            "M", "product matrix", self._product(sheet, time), "stepwise projection",
            lambda at: self._history(at).project(np.eye(self._ages * self._states), at(time)),
        )  # fmt: skip

    def population(self, t: Any = "t", start: Any = None) -> Derivation:
        """The people at time t: the states of the first age group, then those of the second, and so on."""
        sheet = self._sheet()
        time, first = sheet.steps(t), None if start is None else sheet.start(start, self._ages * self._states)
        if first is None:
            carry = self._cohorts(sheet, time)[0]
            groups = (matrices.entries(carry(age, time)) * self._relative(sheet) for age in range(1, self._ages + 1))
            people = [entry for group in groups for entry in group]
        else:
            people = list(self._product(sheet, time) * sp.Matrix(first.listed))
        return sheet.derivation(
            "N", "population by age and state", sp.Array(people), "stepwise projection",
            lambda at: self._history(at).project(None if first is None else at(first), at(time)),
        )  # fmt: skip


def _shares(sheet: Sheet, allocation: list[sp.Expr], *over: Range) -> list[sp.Expr]:
    for state, share in enumerate(allocation, 1):
        sheet.throughout(0, "<", share, f"some births are in state {state}", *over)
    total = sp.expand(sp.Add(*allocation))
    return [share / total for share in allocation]


@constructor("mash")
class MASH(AgesAndStates):
    """The multi-age and state hyperstable model: the rates that yield any `births` and `allocation` of them to states.

    Both are formulas in the time t; the allocation is a list, scaled to sum to 1. `fertility` has a matrix for each age
    group, and each row, taken over all of them, is scaled to sum to 1. The cohort born at time t has the base matrix
    `advancement`, or exp(`rates`), and enters age group x at time t by that matrix to the power `level`.
    """

    variables = ("x", "t")

    def __init__(
        self,
        fertility: Any,
        births: Any,
        allocation: Any,
        advancement: Any = None,
        level: Any = 1,
        *,
        rates: Any = None,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._read(read, fertility, advancement, rates, T)
        self._births = read.formula(births, "the births", T)
        self._allocation = read.formulas(allocation, "the allocation", T, length=self._states)
        self._level = read.formula(level, "the level", X, T)
        self._settle(read, assume, values)

    def _z(self, sheet: Sheet, time: sp.Expr) -> Function:
        level = sheet.function("z", [X, T], self._level, "the level of the rates on entering age group x at time t")
        times = Range(T, 2 - sp.Integer(self._ages), time, integer=True)
        ages = Range(X, sp.Integer(2), sp.Integer(self._ages), integer=True)
        sheet.throughout(0, "<=", level(X, T), "the level of the rates is not negative", ages, times)
        return level

    def _cohorts(self, sheet: Sheet, time: sp.Expr) -> tuple[Function, Function]:
        span = Range(T, -sp.Integer(self._ages), time, integer=True)
        births = sheet.function("B", [T], self._births, "the births in all states")
        sheet.throughout(0, "<", births(T), "births are positive", span)
        shares, power, born = _shares(sheet, self._allocation, span), self._power(sheet, time), T - j + 1
        by_state = sp.ImmutableMatrix.diag(*(births(T) * share for share in shares))
        G = sheet.function("G", [T], by_state, "the births in each state")
        passed = Sum(self._z(sheet, time)(X, T - j + X), X, 2, j)
        Z = sheet.function("Z", [j, T], passed, "the levels that age group j at time t has passed through")
        carry = matrices.multiply(power(Z(j, T), born), G(born))
        trace = matrices.multiply(matrices.inverse(G(born)), power(-Z(j, T), born))
        return (
            sheet.function(
                "C", [j, T], carry, "age group j at time t: its births, advanced; columns are the state at birth"
            ),
            sheet.function("V", [j, T], trace, "the inverse of that"),
        )

    def _weights(self, sheet: Sheet) -> list[Any]:
        totals = [sp.expand(sum(sum(block.row(k)) for block in self._fertility)) for k in range(self._states)]
        for state, total in enumerate(totals, 1):
            sheet.require(0, "<", total, f"some mothers bear children of state {state}")
        if all(total == 1 for total in totals):
            return self._named_fertility(sheet)
        scale = sheet.let("K", sp.ImmutableMatrix.diag(*(1 / total for total in totals)), "so that each row sums to 1")
        return [matrices.multiply(scale, block) for block in self._named_fertility(sheet)]

    def _relative(self, sheet: Sheet) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix.ones(self._states, 1)

    def _advance(self, sheet: Sheet, age: int, time: sp.Expr) -> Any:
        return self._power(sheet, time)(self._z(sheet, time)(age, time), time - age + 1)

    def _history(self, at: Point) -> blocks.History:
        births, allocation = at.function(self._births, T), at.function(self._allocation, T)
        return blocks.hyperstable(
            at(self._fertility), births, allocation, self._base_rates(at), at.function(self._level, X, T)
        )


@constructor("masm")
class MASM(AgesAndStates):
    """The multi-age and state metastable model: births are growth**t * pace**(t*(t + 1)/2), in a fixed `allocation`.

    At time t age group i advances by the base matrix `advancement`, or exp(`rates`), to the power
    levels[i] + slopes[i]*t. The rows of the `fertility` matrices are scaled so that the allocation renews itself.
    """

    headline = ("calibration", "population(t)", "matrix(t)")

    def __init__(
        self,
        fertility: Any,
        allocation: Any,
        advancement: Any = None,
        levels: Any = None,
        slopes: Any = None,
        growth: Any = 1,
        pace: Any = 1,
        *,
        rates: Any = None,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._read(read, fertility, advancement, rates)
        self._allocation = read.formulas(allocation, "the allocation", length=self._states)
        steps = self._ages - 1
        self._levels = read.formulas([1] * steps if levels is None else levels, "the levels", length=steps)
        self._slopes = read.formulas([0] * steps if slopes is None else slopes, "the slopes", length=steps)
        self._growth = read.number(growth, "the growth", "<", (0.9, 1.2))
        self._pace = read.number(pace, "the pace", "<", (0.97, 1.02))
        self._settle(read, assume, values)

    def _cohorts(self, sheet: Sheet, time: sp.Expr) -> tuple[Function, Function]:
        for level, slope in zip(self._levels, self._slopes, strict=True):
            for end in (0, time):
                sheet.require(0, "<=", level + slope * end, "the level of the rates is not negative")
        births = sheet.function("B", [T], self._growth**T * self._pace ** (T * (T + 1) / 2), "the births in all states")
        power = self._power(sheet, time)

        def passed(age: int, now: sp.Expr) -> sp.Expr:
            return sp.Add(*(self._levels[i] + self._slopes[i] * (now - age + i + 2) for i in range(age - 1)))

        def block(sign: int, name: str, meaning: str) -> Function:
            def at(age: int, now: sp.Expr) -> Any:
                moved = power(sign * passed(age, T)) if age > 1 else matrices.identity(self._states)
                body = matrices.scale(births(T - age + 1) ** sign, moved)
                return sheet.function(f"{name}{age}", [T], body, meaning.format(age))(now)

            return at

        return (
            block(1, "C", "age group {} at time t: its births, advanced; columns are the state at birth"),
            block(-1, "V", "from age group {} at time t back to its births, relative to the trend"),
        )

    def _uncalibrated(self, sheet: Sheet) -> list[Any]:
        power, weights = self._power(sheet, sp.S.Zero), []
        for age, block in enumerate(self._named_fertility(sheet), 1):
            behind = sp.Add(*((age - 1 - i) * slope for i, slope in enumerate(self._slopes[: age - 1])))
            moved = matrices.multiply(block, power(-behind)) if behind != 0 else block
            weight = matrices.scale(self._pace ** (age * (age - 1) // 2), moved)
            meaning = f"fertility of age group {age} relative to the trend; its cohort advanced at earlier levels"
            weights.append(block if weight == block else sheet.let(f"Y{age}", weight, meaning))
        return weights

    def _factors(self, sheet: Sheet) -> list[sp.Expr]:
        shares = self._relative(sheet)
        renewal = matrices.multiply(matrices.add(*self._uncalibrated(sheet)), shares)
        borne = matrices.entries(sheet.let("y", renewal, "the births that the allocation would give before scaling"))
        for state, births in enumerate(borne, 1):
            sheet.require(0, "<", births, f"some mothers bear children of state {state}")
        return [share / births for share, births in zip(shares, borne, strict=True)]

    def _weights(self, sheet: Sheet) -> list[Any]:
        scale = sheet.let("K", sp.ImmutableMatrix.diag(*self._factors(sheet)), "so that the allocation renews itself")
        return [matrices.multiply(scale, weight) for weight in self._uncalibrated(sheet)]

    def _relative(self, sheet: Sheet) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(_shares(sheet, self._allocation))

    def _advance(self, sheet: Sheet, age: int, time: sp.Expr) -> Any:
        return self._power(sheet, time)(self._levels[age - 2] + self._slopes[age - 2] * time)

    def _numbers(self, at: Point) -> blocks.Metastable:
        given = (self._fertility, self._allocation, self._levels, self._slopes, self._growth, self._pace)
        return blocks.Metastable(self._base_rates(at)(0), *map(at, given))

    def _history(self, at: Point) -> blocks.History:
        return self._numbers(at).history()

    def calibration(self) -> Derivation:
        """The factor by which the fertility for children of each state is scaled (Schoen 2006, 9.26)."""
        sheet = self._sheet()
        return sheet.derivation(
            "k", "calibration factors", sp.Array(self._factors(sheet)), "one step of projection",
            lambda at: self._numbers(at).calibration(),
        )  # fmt: skip
