"""Products in normal form, factor by factor."""

from __future__ import annotations

import sympy as sp

from symdemog.checking.proving import elementary, growth
from symdemog.checking.proving.atoms import ONE, RunningProduct, base_and_exponent, symbols
from symdemog.checking.proving.effort import attempt, require
from symdemog.checking.proving.ranges import Run
from symdemog.checking.proving.sums import Summation
from symdemog.language.nodes import Product


class Multiplication(Run):
    kind, running, join = Product, RunningProduct, sp.Mul

    def undone(self, value: sp.Expr) -> sp.Expr:
        return 1 / value

    def can_run(self, kernel: sp.Expr) -> bool:
        whole = self.context.within(integer=True)
        return super().can_run(kernel) and attempt(whole.reciprocal, kernel) is not None

    def total(self, body: sp.Expr) -> sp.Expr:
        inner, j = self.inner, self.inner.variable
        if not self.is_finite:
            ends = [end for end in (self.lower, self.upper) if end.is_infinite]
            require(all(growth.is_integrable(self.context, body - 1, j, end, whole=True) for end in ends))
            return self.atom(inner.tidy(body))
        if inner.is_zero(body):
            require(self.context.positive(self.count))
            return sp.S.Zero
        constant, factors = elementary.factors(inner, body)
        moving = []
        for factor, k in factors:
            if j not in symbols(factor):
                constant *= factor**k
            elif not inner.nonnegative(factor) and inner.nonpositive(factor):
                constant *= sp.S.NegativeOne**k
                moving.append((-factor, k))
            else:
                moving.append((factor, k))
        return self._of_constant(constant) * sp.Mul(*(self._of_factor(factor) ** k for factor, k in moving))

    def _of_constant(self, constant: sp.Expr) -> sp.Expr:
        if constant == 1:
            return ONE
        return self.context.normal(constant**self.count) if self.is_regular() else self.atom(constant)

    def _of_factor(self, factor: sp.Expr) -> sp.Expr:
        setting = self.context.setting
        methods = [self._of_power, *([self._of_line] if setting.closed or setting.anchored else [])]
        for method in [*methods, *([self.shifted] if setting.anchored else [])]:
            if (found := attempt(method, factor)) is not None:
                return found
        return self.anchor(factor)

    def _of_power(self, factor: sp.Expr) -> sp.Expr:
        base, exponent = base_and_exponent(factor)
        require(self.inner.variable not in symbols(base))
        summed = Summation(self.context, self.lower, self.upper, self.signed).total(exponent)
        self.context.record.note("powers", "Add the exponents in a product of powers")
        return self.context.normal(base ** self.context.tidy(summed))

    def _of_line(self, factor: sp.Expr) -> sp.Expr:
        context, j = self.context, self.inner.variable
        line = self.inner.linear(factor, j)
        require(line is not None and not self.signed and self.is_regular())
        start, slope = line or (ONE, ONE)
        rising = context.positive(slope)
        require(rising or context.negative(slope))
        step = slope if rising else -slope
        least = context.tidy((start + slope * (self.lower if rising else self.upper)) / step)
        require(context.positive(least))
        value = context.normal(step**self.count * sp.gamma(least + self.count) / sp.gamma(least))
        context.record.note(
            "special functions", "Write rising products by the gamma function", self.atom(factor), value
        )
        return value
