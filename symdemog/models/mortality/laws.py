"""The laws of mortality that have closed forms, recognised in any hazard however it is written.

A method gives None where its law has no closed form, or where the form's provisos cannot be met.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from symdemog.models.mortality import shapes
from symdemog.models.mortality.schedules import AGE, at
from symdemog.models.mortality.working import AgeWorking

Expectancy = Callable[[], sp.Expr]  # names life expectancy at the age in question, if it is needed

_FINITE = "the cohort dies out fast enough for the integral of survivorship to converge"


@dataclass(frozen=True)
class Law:
    work: AgeWorking

    def require_finite(self, rate: sp.Expr, moment: int) -> None:
        """State what is known of when the integral of age**moment exp(-rate age) l(age) converges."""

    def expectancy(self, age: sp.Expr, rate: sp.Expr) -> sp.Expr | None:
        """The years left at an age, each discounted at a rate."""
        return None

    def disparity(self, age: sp.Expr, expectancy: Expectancy) -> sp.Expr | None:
        return None

    def variance(self, age: sp.Expr, expectancy: Expectancy) -> sp.Expr | None:
        return None

    def mode(self) -> sp.Expr | None:
        return None

    def _name(self, names: str, body: sp.Expr, age: sp.Expr, meaning: str) -> sp.Expr:
        if age == 0:
            return self.work.let(names, at(body, 0), meaning)
        return self.work.function(names, body, meaning)(age)


@dataclass(frozen=True)
class Constant(Law):
    level: sp.Expr

    def require_finite(self, rate: sp.Expr, moment: int) -> None:
        self.work.require(0, "<", self.level + rate, _FINITE)

    def expectancy(self, age: sp.Expr, rate: sp.Expr) -> sp.Expr:
        return 1 / (self.level + rate)

    def disparity(self, age: sp.Expr, expectancy: Expectancy) -> sp.Expr:
        return expectancy()

    def variance(self, age: sp.Expr, expectancy: Expectancy) -> sp.Expr:
        return 1 / self.level**2

    def mode(self) -> sp.Expr:
        self.require_finite(sp.S.Zero, 0)
        return sp.S.Zero


@dataclass(frozen=True)
class Makeham(Law):
    """c + a exp(b x), which is Gompertz's law if c is 0."""

    c: sp.Expr
    senescent: sp.Expr
    b: sp.Expr

    def _rises(self) -> bool:
        return self.work.provided("the hazard rises with age", (0, "<", at(self.senescent, 0)), (0, "<", self.b))

    def require_finite(self, rate: sp.Expr, moment: int) -> None:
        if self.c + rate == 0:
            self.work.require(0, "!=", at(self.senescent, 0), _FINITE)
            self.work.require(0, "<=", self.b, _FINITE)

    def expectancy(self, age: sp.Expr, rate: sp.Expr) -> sp.Expr | None:
        if not self._rises():
            return None
        z = self._name(
            "z zeta", self.senescent / self.b, age, "the exponential term of the hazard, over its rate of ageing"
        )
        return sp.exp(z) * sp.expint(1 + (self.c + rate) / self.b, z, evaluate=False) / self.b

    def disparity(self, age: sp.Expr, expectancy: Expectancy) -> sp.Expr | None:
        return (1 - at(self.senescent, age) * expectancy()) / self.b if self.c == 0 and self._rises() else None

    def mode(self) -> sp.Expr | None:
        b, c = self.b, self.c
        if not (self._rises() and self.work.provided("deaths have a peak", (0, "<=", c), (4 * c, "<", b))):
            return None
        peak = b
        if c != 0:
            meaning = "the exponential term y at the peak: the larger root of b y = (y + c)**2"
            peak = self.work.let("y peak", (b - 2 * c + sp.sqrt(b * (b - 4 * c))) / 2, meaning)
        start = at(self.senescent, 0)
        return sp.log(peak / start) / b if self.work.provided("the peak is after birth", (start, "<=", peak)) else None


@dataclass(frozen=True)
class Weibull(Law):
    """The hazard is scale (q x)**(k - 1)."""

    scale: sp.Expr
    q: sp.Expr
    k: sp.Expr

    def _span(self) -> sp.Expr | None:
        """s, for which the cumulative hazard is (x/s)**k."""
        level = self.scale / (self.q * self.k)
        if not self.work.provided(
            "Weibull's shape and scale are positive", *((0, "<", v) for v in (self.k, self.q, level))
        ):
            return None
        span = level ** (-1 / self.k) / self.q
        return span if span.is_Atom else self.work.let("s sigma", span, "the age at which the cumulative hazard is 1")

    def expectancy(self, age: sp.Expr, rate: sp.Expr) -> sp.Expr | None:
        if rate != 0 or (s := self._span()) is None:
            return None
        if age == 0:
            return s * sp.gamma(1 + 1 / self.k)
        z = self._name("z zeta", (AGE / s) ** self.k, age, "the cumulative hazard")
        return s * sp.exp(z) * sp.uppergamma(1 / self.k, z, evaluate=False) / self.k

    def disparity(self, age: sp.Expr, expectancy: Expectancy) -> sp.Expr | None:
        if (s := self._span()) is None:
            return None
        return (age + expectancy()) / self.k - (0 if age == 0 else (age / s) ** self.k * expectancy())

    def variance(self, age: sp.Expr, expectancy: Expectancy) -> sp.Expr | None:
        if age != 0 or (s := self._span()) is None:
            return None
        return s**2 * (sp.gamma(1 + 2 / self.k) - sp.gamma(1 + 1 / self.k) ** 2)

    def mode(self) -> sp.Expr | None:
        if (s := self._span()) is None or not self.work.provided("the hazard rises with age", (1, "<", self.k)):
            return None
        return s * (1 - 1 / self.k) ** (1 / self.k)


@dataclass(frozen=True)
class Linear(Law):
    """c + q x."""

    c: sp.Expr
    q: sp.Expr

    def _rises(self) -> bool:
        return self.work.provided("the hazard rises with age", (0, "<", self.q))

    def expectancy(self, age: sp.Expr, rate: sp.Expr) -> sp.Expr | None:
        if not self._rises():
            return None
        body = (self.c + rate + self.q * AGE) / sp.sqrt(2 * self.q)
        z = self._name("z zeta", body, age, "complete the square in the exponent of survivorship")
        return sp.sqrt(sp.pi / (2 * self.q)) * sp.exp(z**2) * sp.erfc(z)

    def mode(self) -> sp.Expr | None:
        return sp.Max(0, (sp.sqrt(self.q) - self.c) / self.q) if self._rises() else None


@dataclass(frozen=True)
class Hyperbolic(Law):
    """1/(p + q x): de Moivre's law and its kin for q < 0, and gamma frailty over a constant hazard for q > 0."""

    p: sp.Expr
    q: sp.Expr
    ends: bool  # at the pole

    def require_finite(self, rate: sp.Expr, moment: int) -> None:
        if self.ends:
            self.work.require(0, "<", -1 / self.q, "the hazard is positive")
        elif rate == 0:
            self.work.require(0, "<", self.p, "the hazard is positive and finite at birth")
            self.work.require((1 + moment) * self.q, "<", 1, _FINITE)
        elif self.work.holds(0, "<", self.q):
            self.work.require(0, "<=", rate, _FINITE)

    def expectancy(self, age: sp.Expr, rate: sp.Expr) -> sp.Expr | None:
        return sp.together(self.p + self.q * age) / sp.together(1 - self.q) if rate == 0 else None

    def disparity(self, age: sp.Expr, expectancy: Expectancy) -> sp.Expr:
        return expectancy() / sp.together(1 - self.q)

    def variance(self, age: sp.Expr, expectancy: Expectancy) -> sp.Expr:
        return expectancy() ** 2 / sp.together(1 - 2 * self.q)

    def mode(self) -> sp.Expr:
        if not self.ends:
            return sp.S.Zero
        self.require_finite(sp.S.Zero, 0)
        self.work.require(-1 / self.q, "!=", 1, "deaths are not spread evenly over all ages")
        return sp.Piecewise((0, -1 / self.q > 1), (-self.p / self.q, True))


@dataclass(frozen=True)
class Logistic(Law):
    """a exp(b x)/(p + q exp(b x)), as from gamma frailty over Gompertz's law."""

    a: sp.Expr
    b: sp.Expr
    p: sp.Expr

    def mode(self) -> sp.Expr | None:
        peak = sp.expand_mul(self.b * self.p)
        provisos = (0, "<", self.a), (0, "<", self.b), (self.a, "<=", peak)
        return sp.log(peak / self.a) / self.b if self.work.provided("the peak is after birth", *provisos) else None


@dataclass(frozen=True)
class Fading(Law):
    """A ratio of polynomials that falls as power/x or faster, so that survivorship ends as x**-power."""

    power: sp.Expr

    def require_finite(self, rate: sp.Expr, moment: int) -> None:
        if rate == 0:
            self.work.require(1 + moment, "<", self.power, _FINITE)
        else:
            self.work.require(0, "<=", rate, _FINITE)


def _by_tail(work: AgeWorking, hazard: sp.Expr, last_age: sp.Expr) -> Law:
    power = sp.S.Zero
    for shape, scale in shapes.terms(hazard).items():
        leading = shapes.leading_term(shape) if last_age is sp.oo else None
        if leading is None or leading[1] > -1 or not work.holds(0, "!=", sp.denom(leading[0])):
            return Law(work)
        power += scale * leading[0] if leading[1] == -1 else 0
    return Fading(work, power)


def recognise(work: AgeWorking, hazard: sp.Expr, last_age: sp.Expr) -> Law:
    terms = shapes.terms(hazard)
    level = terms.pop(sp.S.One, sp.S.Zero)
    if not terms:
        return Constant(work, level)
    (shape, scale), *others = terms.items()
    if others:
        return _by_tail(work, hazard, last_age)
    if (rate := shapes.exponential_rate(shape)) is not None:
        return Makeham(work, level, scale * shape, rate)
    if line := shapes.linear(hazard):
        return Linear(work, *line) if level != 0 else Weibull(work, line[1], sp.S.One, sp.Integer(2))
    if level == 0 and (found := shapes.power(shape)):
        p, q, k = found
        if p == 0:
            return Weibull(work, scale, q, k + 1)
        if k == -1:
            return Hyperbolic(work, p / scale, q / scale, last_age is not sp.oo)
    if level == 0:
        for u in (factor.base for factor in sp.Mul.make_args(shape) if factor.is_Pow and factor.exp == -1):
            below, rate = shapes.terms(u), shapes.exponential_rate(shape * u)
            p = below.pop(sp.S.One, sp.S.Zero)
            if rate is not None and [shapes.exponential_rate(part) for part in below] == [rate]:
                return Logistic(work, at(scale * shape * u, 0), rate, p)
    return _by_tail(work, hazard, last_age)
