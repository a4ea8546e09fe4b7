"""Birth sequences in which each age group bears a fixed share of the births (Schoen 2006, sections 7.3 and 7.5).

The matrices project births: survival is part of the first row, and the subdiagonal is 1. Dividing births by a known
trend leaves a renewal equation with constant weights, so the product of the matrices telescopes.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError
from symdemog.language import matrices
from symdemog.language.nodes import Local, Sum, Table
from symdemog.language.scope import Range
from symdemog.models.changing.reader import Assumptions, Entries, Reader, T
from symdemog.models.changing.sheet import ChangingModel, Function, Point, Sheet
from symdemog.models.derivation import Derivation
from symdemog.models.matrix import MatrixModel
from symdemog.models.model import constructor
from symdemog.projection import births

i, j, m = Local("i"), Local("j"), Local("m")

_WRITTEN_OUT = 12  # age groups up to which the constant matrix is shown


def read_pattern(read: Reader, value: Any, what: str) -> Entries:
    """Net maternity by age group: a list, the number of age groups, or a Leslie model."""
    if isinstance(value, MatrixModel):
        value = _net_maternity(read.matrix(value, what))
    pattern = read.entries(value, "f", what, "<=")
    if pattern.given is None:
        size = int(pattern.length) if pattern.length.is_Integer else 6
        read.typical["f"] = lambda random: random.dirichlet(np.full(size, 4.0))
    elif not any(entry != 0 for entry in pattern.given):
        raise InputError(f"every entry of {what} is zero, so there are no births")
    return pattern


def _net_maternity(leslie: sp.ImmutableMatrix) -> list[sp.Expr]:
    """With survival moved into the first row, which changes neither the births nor the roots."""
    if any(row not in (0, column + 1) for row, column in leslie.todok()):
        raise InputError("the matrix is not a Leslie matrix: it has an entry off the first row and the subdiagonal")
    return [leslie[0, age] * sp.Mul(*(leslie[k + 1, k] for k in range(age))) for age in range(leslie.rows)]


def constant_power(sheet: Sheet, weight: Function, n: sp.Expr, steps: sp.Expr) -> Function:
    """The entries, counted from 1, of a power of the constant Leslie matrix whose first row holds the weights."""
    if n.is_Integer and n <= _WRITTEN_OUT:
        rows = sp.ImmutableMatrix(n, n, lambda a, b: weight(b + 1) if a == 0 else int(a == b + 1))
        constant = sheet.let("F", rows, "the constant matrix that projects births relative to the trend")
        power = sheet.let("Ft", matrices.power(constant, steps), "all the steps at once, since the trend telescopes")
        return lambda row, column: matrices.entry(power, row - 1, column - 1)
    meaning = "the births relative to the trend, m steps after one birth; the weights do not change with time"

    def renewal() -> Any:
        return sheet.draft.recurrence("u", m, {0: 1}, lambda u: Sum(weight(j) * u(m - j), j, 1, sp.Min(m, n)), meaning)

    u, since = sheet.once("u", renewal), steps - i + 1
    entry = sp.KroneckerDelta(j, i - steps) + Sum(weight(j + m - 1) * u(since - m), m, 1, sp.Min(since, n - j + 1))
    meaning = "age group i from age group j: its own survivors, and the descendants of its children of each step m"
    return sheet.function("Ft", [i, j], entry, meaning)


def require_primitive(sheet: Sheet, f: Function, n: sp.Expr) -> None:
    meaning = "the fertile age groups have no common divisor, so that births do not cycle for ever"
    if n != 1:
        sheet.throughout(0, "<", Sum(f(j) * sp.Mod(j, m), j, 1, n), meaning, Range(m, sp.Integer(2), n, integer=True))


class FixedShares(ChangingModel):
    """`start` lists the births of time 0 and of the steps before. Without it the population is on its own path."""

    headline = ("births(t)", "net_reproductive_rate(t)", "birth_shares", "product(t)")
    _pattern: Entries

    def _maternity(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        """The first row of a step, at the age group j."""
        raise NotImplementedError

    def _trend(self, sheet: Sheet, first: sp.Expr, last: sp.Expr) -> Function:
        """What births are divided by, for use between these times."""
        raise NotImplementedError

    def _weights(self, sheet: Sheet) -> Function:
        """The renewal equation's weights for births relative to the trend."""
        raise NotImplementedError

    def _drift(self, sheet: Sheet) -> sp.Expr:
        """The factor by which births outgrow the trend at each step, in the long run."""
        raise NotImplementedError

    def _rows(self, at: Point) -> births.Rows:
        raise NotImplementedError

    def _own_start(self, at: Point) -> Any:
        raise NotImplementedError

    @property
    def _n(self) -> sp.Expr:
        return self._pattern.length

    def _f(self, sheet: Sheet) -> Function:
        return sheet.sequence(self._pattern, "the age pattern of net maternity")

    def _shares(self, sheet: Sheet) -> Function:
        weight, drift = self._weights(sheet), self._drift(sheet)
        if drift == 1:
            return weight
        return sheet.function("p", [j], weight(j) * drift**-j, "the share of births that age group j bears")

    def _mean_age(self, sheet: Sheet) -> sp.Expr:
        return sheet.let("mu", Sum(j * self._shares(sheet)(j), j, 1, self._n), "the mean age of mothers, in steps")

    def _path(self, sheet: Sheet, first: sp.Expr, last: sp.Expr) -> Function:
        trend, drift = self._trend(sheet, first, last), self._drift(sheet)
        return lambda time: drift**time * trend(time)

    def _cohort(self, sheet: Sheet, time: sp.Expr, start: Entries | None) -> Callable[[Any], sp.Expr]:
        if start is None:
            path = self._path(sheet, 1 - self._n, time)
            return lambda group: path(time - group + 1)
        x, trend = (
            sheet.sequence(start, "the births of time 0 and of the steps before"),
            self._trend(sheet, 1 - self._n, time),
        )
        power = constant_power(sheet, self._weights(sheet), self._n, time)
        return lambda group: trend(time - group + 1) * Sum(power(group, j) * x(j) / trend(1 - j), j, 1, self._n)

    def _projected(self, at: Point, time: sp.Expr, start: Entries | None = None, less: int = 0) -> Any:
        first = self._own_start(at) if start is None else at(start)
        return births.project(self._rows(at), first, at(time) - less)

    def matrix(self, t: Any = "t") -> Derivation:
        """The matrix of the step that ends at time t."""
        sheet = self._sheet()
        time = sheet.steps(t)
        phi = sheet.function("phi", [j], self._maternity(sheet, time), "net maternity of age group j at this step")
        entry = sp.Piecewise((phi(j), sp.Eq(i, 1)), (sp.KroneckerDelta(i, j + 1), True))
        result = Table(Table(entry, j, 1, self._n), i, 1, self._n)
        return sheet.derivation(
            "A", "projection matrix", result, "direct construction", lambda at: births.step(self._rows(at)(at(time)))
        )

    def product(self, t: Any = "t") -> Derivation:
        """The product of the matrices of steps 1 to t, the latest on the left. It is exact at every t."""
        sheet = self._sheet()
        time, n = sheet.steps(t), self._n
        trend = self._trend(sheet, 1 - n, time)
        entry = trend(time - i + 1) * constant_power(sheet, self._weights(sheet), n, time)(i, j) / trend(1 - j)
        return sheet.derivation(
            "M", "product matrix", Table(Table(entry, j, 1, n), i, 1, n), "stepwise projection",
            lambda at: births.project(self._rows(at), np.eye(len(at(self._pattern))), at(time)),
        )  # fmt: skip

    def births(self, t: Any = "t", start: Any = None) -> Derivation:
        """The births at time t."""
        sheet = self._sheet()
        time, first = sheet.steps(t), None if start is None else sheet.start(start, self._n)
        result = self._cohort(sheet, time, first)(1)
        return sheet.derivation(
            "B", "births", result, "stepwise projection", lambda at: self._projected(at, time, first)[0]
        )

    def population(self, t: Any = "t", start: Any = None) -> Derivation:
        """The size at birth of each age group at time t, youngest first."""
        sheet = self._sheet()
        time, first = sheet.steps(t), None if start is None else sheet.start(start, self._n)
        result = Table(self._cohort(sheet, time, first)(i), i, 1, self._n)
        return sheet.derivation(
            "N", "birth cohorts", result, "stepwise projection", lambda at: self._projected(at, time, first)
        )

    def growth_rate(self, t: Any = "t") -> Derivation:
        """The births at time t over those a step before, once the start is forgotten."""
        sheet = self._sheet()
        time = sheet.steps(t, least=1)
        return sheet.derivation(
            "lambda", "growth of births in one step", self._growth(sheet, time), "stepwise projection",
            lambda at: self._projected(at, time)[0] / self._projected(at, time, less=1)[0],
        )  # fmt: skip

    def _growth(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        path = self._path(sheet, time - 1, time)
        return path(time) / path(time - 1)

    def net_reproductive_rate(self, t: Any = "t") -> Derivation:
        """Of the rates at time t."""
        sheet = self._sheet()
        time = sheet.steps(t)
        return sheet.derivation(
            "R", "period net reproductive rate", Sum(self._maternity(sheet, time), j, 1, self._n), "following a cohort",
            lambda at: births.offspring(self._rows(at)(at(time))),
        )  # fmt: skip

    def birth_shares(self) -> Derivation:
        """The share of births by the age group of the mother, which is the same at all times."""
        sheet = self._sheet()
        result = Table(self._shares(sheet)(j), j, 1, self._n)
        return sheet.derivation(
            "shares", "shares of births by age of mother", result, "stepwise projection",
            lambda at: births.birth_shares(self._rows(at), self._own_start(at)),
        )  # fmt: skip

    def mean_age(self) -> Derivation:
        """Of mothers, counting age group j as j steps."""
        sheet = self._sheet()
        return sheet.derivation(
            "mu", "mean age of mothers", self._mean_age(sheet), "stepwise projection",
            lambda at: births.mean_age(self._rows(at), self._own_start(at)),
        )  # fmt: skip

    def equivalent_births(self, start: Any = "start") -> Derivation:
        """All that is left of the start in the long run: the limit of births(t, start)/births(t)."""
        sheet = self._sheet()
        first, n = sheet.start(start, self._n), self._n
        require_primitive(sheet, self._f(sheet), n)
        x, path = (
            sheet.sequence(first, "the births of time 0 and of the steps before"),
            self._path(sheet, 1 - n, sp.S.Zero),
        )
        meaning = "reproductive value: the share of births borne at age group i or later"
        v = sheet.function("v", [i], Sum(self._shares(sheet)(j), j, i, n), meaning)
        return sheet.derivation(
            "Q", "equivalent births", Sum(v(i) * x(i) / path(1 - i), i, 1, n) / self._mean_age(sheet),
            "projection until the start is forgotten",
            lambda at: births.ultimate_ratio(self._rows(at), at(first), self._own_start(at)),
        )  # fmt: skip


@constructor("metastable")
class Metastable(FixedShares):
    """Age group j has net maternity f(j)*(c*k**t)**j at step t (Schoen 2006, 7.23).

    `fertility` is the list f, the number of age groups, or a Leslie model. If f sums to 1, the dominant root of step t
    is c*k**t.
    """

    def __init__(
        self,
        fertility: Any = "n",
        c: Any = "c",
        k: Any = "k",
        *,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._pattern = read_pattern(read, fertility, "the fertility")
        self._c = read.number(read.unshared(c, "c", "the level"), "the level c", "<", (1.0, 1.3))
        self._k = read.number(read.unshared(k, "k", "the pace"), "the pace k", "<", (0.97, 1.01))
        self._settle(read, assume, values)

    def _maternity(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return self._f(sheet)(j) * self._c**j * self._k ** (j * time)

    def _trend(self, sheet: Sheet, first: sp.Expr, last: sp.Expr) -> Function:
        meaning = "the product of the levels c*k**t of steps 1 to t"
        return sheet.function("g", [T], self._c**T * self._k ** (T * (T + 1) / 2), meaning)

    def _weights(self, sheet: Sheet) -> Function:
        return metastable_weights(sheet, self._f(sheet), self._k)

    def _drift(self, sheet: Sheet) -> sp.Expr:
        return metastable_root(sheet, self._weights(sheet), self._n)

    def _growth(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        return self._c * self._drift(sheet) * self._k**time

    def _rows(self, at: Point) -> births.Rows:
        return births.metastable_rows(at(self._pattern), at(self._c), at(self._k))

    def _own_start(self, at: Point) -> Any:
        return births.metastable_start(self._rows(at), at(self._k))

    def intrinsic_growth(self, t: Any = "t") -> Derivation:
        """The growth per step that would follow if the rates of time t stayed."""
        sheet = self._sheet()
        time = sheet.steps(t)
        return sheet.derivation(
            "lambda", "intrinsic growth per step", self._c * pattern_root(sheet, self._pattern) * self._k**time,
            "long-run projection", lambda at: births.intrinsic_growth(self._rows(at)(at(time))),
        )  # fmt: skip


def metastable_weights(sheet: Sheet, f: Function, k: sp.Expr) -> Function:
    meaning = "net maternity for births relative to the trend; time has dropped out"
    return sheet.function("a", [j], f(j) * k ** (j * (j - 1) / 2), meaning)


def metastable_root(sheet: Sheet, weight: Function, n: sp.Expr) -> sp.Expr:
    return _root(sheet, "lambda_s", weight, n, "the metastable characteristic equation (Schoen 2006, 7.38)")


def pattern_root(sheet: Sheet, pattern: Entries) -> sp.Expr:
    if pattern.given and sp.expand(sp.Add(*pattern.given)) == 1:
        return sp.S.One
    f = sheet.sequence(pattern, "the age pattern of net maternity")
    return _root(
        sheet, "lambda_f", f, pattern.length, "the dominant root of the pattern alone, which is 1 if it sums to 1"
    )


def _root(sheet: Sheet, name: str, weight: Function, n: sp.Expr, meaning: str) -> sp.Expr:
    def residual(z: Local) -> sp.Expr:
        return Sum(weight(j) * z**-j, j, 1, n) - 1

    return sheet.once(name, lambda: sheet.draft.solve(name, residual, meaning, lower=sp.S.Zero, form="discrete"))


@constructor("hyperstable")
class Hyperstable(FixedShares):
    """The rates that yield any chosen `births`, a formula in the time t (Schoen 2006, 7.93).

    `shares` lists the shares of births by age group of mother, or is the number of groups. They are scaled to sum to 1.
    """

    def __init__(
        self, shares: Any, births: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> None:
        read = self._reader()
        self._pattern = read_pattern(read, shares, "the shares")
        self._births = read.formula(births, "the births", T)
        self._settle(read, assume, values)

    def _maternity(self, sheet: Sheet, time: sp.Expr) -> sp.Expr:
        g = self._trend(sheet, time - self._n, time)
        return self._weights(sheet)(j) * g(time) / g(time - j)

    def _trend(self, sheet: Sheet, first: sp.Expr, last: sp.Expr) -> Function:
        g = sheet.function("g", [T], self._births, "the chosen trajectory of births")
        sheet.throughout(0, "<", g(T), "births are positive", Range(T, first, last, integer=True))
        return g

    def _weights(self, sheet: Sheet) -> Function:
        f, given = self._f(sheet), self._pattern.given
        if given and sp.expand(sp.Add(*given)) == 1:
            return f
        total = sheet.let("total", Sum(f(j), j, 1, self._n), "the total, so that the shares sum to 1")
        sheet.require(0, "<", total, "some age group bears children")
        return sheet.function("p", [j], f(j) / total, "the share of births that age group j bears")

    def _drift(self, sheet: Sheet) -> sp.Expr:
        return sp.S.One

    def _rows(self, at: Point) -> births.Rows:
        return births.hyperstable_rows(at(self._pattern), at.function(self._births, T))

    def _own_start(self, at: Point) -> Any:
        return at.function(self._births, T)(-np.arange(len(at(self._pattern)), dtype=float))
