"""A metastable passage from one level of fertility to another, and its momentum (Schoen 2006, section 7.3.3)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from symdemog.language.nodes import Sum
from symdemog.models.changing.reader import Assumptions
from symdemog.models.changing.shares import (
    constant_power,
    i,
    j,
    metastable_root,
    metastable_weights,
    pattern_root,
    read_pattern,
    require_primitive,
)
from symdemog.models.changing.sheet import ChangingModel, Function, Point, Sheet
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.projection import births

_ROUTE = "projection through the transition and beyond"


@constructor("metastable_transition")
class MetastableTransition(ChangingModel):
    """A stable population with one birth at time 0, whose intrinsic growth per step moves geometrically from
    `initial` to `final`, which it reaches at step `steps` and keeps.

    `fertility` is net maternity by age group, at any level, or the number of age groups.
    """

    variables = ()
    headline = ("ultimate_births", "momentum")

    def __init__(
        self,
        fertility: Any = "n",
        initial: Any = "c",
        steps: Any = "N",
        final: Any = 1,
        *,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._pattern = read_pattern(read, fertility, "the fertility")
        self._initial = read.number(
            read.unshared(initial, "c", "the initial growth"), "the initial growth per step", "<", (1.05, 1.25)
        )
        self._steps = read.count(
            read.unshared(steps, "N", "the number of steps"), "the length of the transition", least=1
        )
        self._final = read.number(final, "the final growth per step", "<", (0.95, 1.05))
        self._settle(read, assume, values)

    def _shares(self, sheet: Sheet) -> Function:
        f, root = sheet.sequence(self._pattern, "the age pattern of net maternity"), pattern_root(sheet, self._pattern)
        require_primitive(sheet, f, self._pattern.length)
        meaning = "the stable share of births that age group j bears"
        return f if root == 1 else sheet.function("p", [j], f(j) * root**-j, meaning)

    def _pace(self, sheet: Sheet) -> sp.Expr:
        pace = (self._final / self._initial) ** (1 / self._steps)
        return sheet.let("k", pace, "the factor by which intrinsic growth changes at each step")

    @property
    def _gain(self) -> sp.Expr:
        """The product of the intrinsic growth of all the steps."""
        return self._initial ** ((self._steps - 1) / 2) * self._final ** ((self._steps + 1) / 2)

    def _ultimate(self, sheet: Sheet) -> sp.Expr:
        n, p, k = self._pattern.length, self._shares(sheet), self._pace(sheet)
        power = constant_power(sheet, metastable_weights(sheet, p, k), n, self._steps)
        v = sheet.function(
            "v", [i], Sum(p(j), j, i, n), "reproductive value: the share of births at age group i or later"
        )
        mean = sheet.let("mu", Sum(j * p(j), j, 1, n), "the stable mean age of mothers, in steps")
        d = sheet.function("d", [j], k ** ((j - 1) * (j - 2) / 2), "the trend at age group j, against steady growth")
        total = Sum(v(i) * d(i) * Sum(power(i, j) / d(j), j, 1, n), i, 1, n)
        return sheet.let("Q", self._gain * total / mean, "the stable equivalent of the births when the transition ends")

    def _projected(self, at: Point) -> float:
        return births.transition_births(at(self._pattern), at(self._initial), at(self._final), at(self._steps))

    def ultimate_births(self) -> Derivation:
        """Q, such that births approach Q*final**(t - steps). It is exact."""
        sheet = self._sheet()
        return sheet.derivation("Q", "ultimate births", self._ultimate(sheet), _ROUTE, self._projected)

    def approximate_births(self) -> Derivation:
        """Schoen's 7.54 for the same. Its relative error is of the order of log(k)**2, and is checked to 2%."""
        sheet = self._sheet()
        sheet.remark("an approximation: it leaves out a factor 1 + O(log(k)**2) for the changes of age structure")
        weights = metastable_weights(sheet, self._shares(sheet), self._pace(sheet))
        result = self._gain * metastable_root(sheet, weights, self._pattern.length) ** self._steps
        return sheet.derivation("Q", "approximate ultimate births", result, _ROUTE, self._projected, tolerance=0.02)

    def momentum(self, person_years: Any = "m") -> Derivation:
        """The stable equivalent population when the transition ends, over the population when it began.

        With a final growth of 1 this is the ultimate size. `person_years` is the life table's L for every age group,
        or their number.
        """
        sheet = self._sheet()
        years = sheet.read.entries(
            sheet.read.unshared(person_years, "m", "the number of age groups"), "L", "the person-years", "<="
        )
        L, last = sheet.sequence(years, "the person-years that a birth lives in age group j"), years.length
        before = sheet.let("P0", Sum(L(j) * self._initial ** (1 - j), j, 1, last), "the population per birth at first")
        after = sheet.let("P1", Sum(L(j) * self._final ** (1 - j), j, 1, last), "the population per birth in the end")
        sheet.require(0, "<", before, "the population is not empty")
        return sheet.derivation(
            "Omega", "momentum", self._ultimate(sheet) * after / before, _ROUTE,
            lambda at: births.transition_momentum(
                at(self._pattern), at(self._initial), at(self._final), at(self._steps), at(years)
            ),
        )  # fmt: skip
