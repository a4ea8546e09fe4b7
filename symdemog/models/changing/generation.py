"""Births when the length of a generation is constant (Schoen 2006, section 7.2)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import sympy as sp

from symdemog.errors import UnsupportedError
from symdemog.language.nodes import Local, Product
from symdemog.language.scope import Range
from symdemog.language.traversal import substitute
from symdemog.models.changing.primitives import Term, slope, terms
from symdemog.models.changing.reader import Assumptions, T
from symdemog.models.changing.sheet import ChangingModel, Point, Sheet
from symdemog.models.derivation import Derivation
from symdemog.models.model import constructor
from symdemog.projection import generations

_COLLOCATION = "collocation of g(t) = R(t) g(t - A)"


def _power_sum(power: int, count: sp.Expr) -> sp.Expr:
    """1**(power - 1) + ... + count**(power - 1), for a count that need not be whole."""
    return (sp.bernoulli(power, count + 1) - sp.bernoulli(power, 1)) / power


@constructor("constant_generation")
class ConstantGeneration(ChangingModel):
    """Births obey g(t) = R(t)*g(t - length), with g(0) = 1. The net reproductive rate R is a formula in the time t."""

    headline: ClassVar[tuple[str, ...]] = ("generation(n)",)

    def __init__(
        self, rate: Any, length: Any, *, assume: Assumptions = None, values: Mapping[str, Any] | None = None
    ) -> None:
        read = self._reader()
        self._rate = read.formula(rate, "the net reproductive rate", T)
        self._length = read.number(length, "the length of a generation", "<", (25, 32))
        self._settle(read, assume, values)

    def _log_terms(self) -> tuple[list[sp.Expr], list[Term] | None]:
        """The constants that log R takes logarithms of, and its terms."""
        constant, rest = self._rate.as_independent(T, as_Add=False)
        powers = [(constant, sp.S.One), *(factor.as_base_exp() for factor in sp.Mul.make_args(rest))]
        found = terms(sp.Add(*(power * sp.log(base) for base, power in powers)), T)
        simple = found is not None and all((t.degree != 0) + (t.exponent != 0) + (t.angle != 0) <= 1 for t in found)
        return [base for base, _ in powers], found if simple else None

    def _summed(self, sheet: Sheet, term: Term, time: sp.Expr) -> sp.Expr:
        """The part of log g whose change over a generation is this term of log R."""
        length = self._length
        if term.angle != 0:
            half = slope(term.angle, T) * length / 2
            meaning = "a generation is not a whole number of cycles, at which births resonate"
            sheet.require(sp.floor(half / sp.pi), "!=", half / sp.pi, meaning)
            wave = term.cosine * sp.sin(term.angle + half) - term.sine * sp.cos(term.angle + half)
            primitive = wave / (2 * sp.sin(half))
        elif term.exponent != 0:
            primitive = term.cosine * sp.exp(term.exponent) / (1 - sp.exp(-length * slope(term.exponent, T)))
        else:
            power = term.degree + 1
            primitive = term.cosine * sp.factor(length**term.degree * _power_sum(power, T / length))
        return sp.factor_terms(substitute(primitive, {T: time}) - substitute(primitive, {T: 0}))

    def _fitted(self, at: Point) -> generations.Births:
        parts = self._log_terms()[1] or []
        return generations.fitted_births(
            at.function(self._rate, T),
            at(self._length),
            1 + max((term.degree for term in parts), default=0),
            [at(slope(term.exponent, T)) for term in parts if term.exponent != 0],
            [at(slope(term.angle, T)) for term in parts if term.angle != 0],
        )

    def generation(self, n: Any = "n") -> Derivation:
        """The births at the time of n whole generations. It holds for any R."""
        sheet = self._sheet()
        count, j = (
            sheet.read.count(sheet.read.unshared(n, "n", "the number of generations"), "the number of generations"),
            Local("j"),
        )
        R = sheet.function("R", [T], self._rate, "the net reproductive rate")
        meaning = "the net reproductive rate is not negative"
        sheet.throughout(0, "<=", R(j * self._length), meaning, Range(j, sp.S.One, count, integer=True))
        return sheet.derivation(
            "g", "births after whole generations", Product(R(j * self._length), j, 1, count), "stepwise projection",
            lambda at: generations.project(at.function(self._rate, T), at(self._length), at(count)),
        )  # fmt: skip

    def births(self, t: Any = "t") -> Derivation:
        """At any time, where log R is a sum of powers, exponentials and sinusoids of t.

        Any factor whose period is a generation would solve the equation too; this solution has none.
        """
        sheet = self._sheet()
        time, (constants, parts) = sheet.time(t, ""), self._log_terms()
        if parts is None:
            raise UnsupportedError(
                "births between whole generations have a closed form only if the logarithm of the net reproductive "
                "rate is a sum of powers, exponentials and sinusoids of t; use generation(n)"
            )
        for constant in constants:
            sheet.require(0, "<", constant, "the net reproductive rate is positive")
        sheet.remark("sum log R over the generations, one term at a time", "log(g(t)) - log(g(t - A)) = log(R(t))")
        result = sp.exp(sp.Add(*(self._summed(sheet, term, time) for term in parts)), evaluate=False)
        return sheet.derivation("g", "births", result, _COLLOCATION, lambda at: self._fitted(at)(at(time)))


@constructor("cyclical")
class Cyclical(ConstantGeneration):
    """The net reproductive rate is exp(amplitude*sin(2*pi*t/period)) (Schoen 2006, 7.10)."""

    headline = ("births(t)", "phase", "amplification")

    def __init__(
        self,
        amplitude: Any = "b",
        period: Any = "T",
        length: Any = "A",
        *,
        assume: Assumptions = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        read = self._reader()
        self._amplitude = read.number(amplitude, "the amplitude", "<", (0.1, 0.3))
        self._period = read.number(period, "the period", "<", (40, 120))
        self._length = read.number(length, "the length of a generation", "<", (25, 32))
        self._rate = sp.exp(self._amplitude * sp.sin(2 * sp.pi * T / self._period))
        self._settle(read, assume, values)

    def _turn(self, sheet: Sheet) -> sp.Expr:
        cycles = self._length / self._period
        meaning = "a generation is not a whole number of cycles, at which births resonate"
        sheet.require(sp.floor(cycles), "!=", cycles, meaning)
        return sheet.let(
            "u", cycles - sp.floor(cycles), "the part of a cycle by which a generation exceeds whole cycles"
        )

    def _peak(self, at: Point) -> float:
        return generations.peak(self._fitted(at), at(self._period))

    def phase(self) -> Derivation:
        """How long after the peak of the net reproductive rate births peak, as a fraction of a cycle."""
        sheet = self._sheet()
        return sheet.derivation(
            "theta", "phase difference", sp.Rational(1, 4) - self._turn(sheet) / 2, f"the peak found by {_COLLOCATION}",
            lambda at: self._peak(at) / at(self._period) - 0.25, size=lambda at: 0.25,
        )  # fmt: skip

    def amplification(self) -> Derivation:
        """The ratio of the highest births to the lowest, over the same ratio of the net reproductive rate."""
        sheet = self._sheet()
        result = sp.exp(self._amplitude * (1 / sp.sin(sp.pi * self._turn(sheet)) - 2))
        return sheet.derivation(
            "M", "relative amplification", result, f"the extremes found by {_COLLOCATION}",
            lambda at: generations.swing(self._fitted(at), at(self._period))
            / generations.swing(at.function(self._rate, T), at(self._period)),
        )  # fmt: skip
