"""Sums in normal form: split by linearity, telescoped where they can be, and else reduced to simplest kernels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symdemog.checking.proving import antiderivatives, growth, hypergeometric, kernels, limits, linear
from symdemog.checking.proving.atoms import ONE, OO, ZERO, RunningSum, Weight, is_infinite, powers
from symdemog.checking.proving.effort import Stuck, attempt, require
from symdemog.checking.proving.ranges import Run
from symdemog.language.nodes import Sum
from symdemog.language.traversal import substitute


class Summation(Run):
    kind, running, join = Sum, RunningSum, sp.Add

    def undone(self, value: sp.Expr) -> sp.Expr:
        return -value

    def total(self, body: sp.Expr) -> sp.Expr:
        terms = linear.vector(self.inner, body)
        try:
            total = self._term_by_term(terms)
        except Stuck:
            # The terms may diverge though their sum does not.
            whole = self.inner.tidy(body)
            require(len(terms) > 1 and not self.signed and self._converges(whole))
            return self.atom(whole)
        if len(terms) > 1:
            self.context.record.note("linearity", "Split sums and integrals term by term, and take out constants")
        return total

    def _term_by_term(self, terms: linear.Vector) -> sp.Expr:
        found = {k: attempt(self._antidifference, k) for k in terms if self._is_worked_out(k)}
        found = {kernel: primitive for kernel, primitive in found.items() if primitive is not None}
        worked = None
        if found and self.is_regular():
            worked = attempt(self._across, sp.Add(*(terms[kernel] * found[kernel] for kernel in found)))
        if worked is None:
            worked, found = ZERO, {}
        elif found.keys() != {ONE}:
            whole = self.atom(sp.Add(*(terms[kernel] * kernel for kernel in found)))
            reason = "Write each term as a difference, so that the sum telescopes"
            if not self.is_finite:
                reason += "; the series converges, since the last part has a limit"
            self.context.record.note("telescoping", reason, whole, worked)
        return worked + sp.Add(*(c * self._of_kernel(kernel) for kernel, c in terms.items() if kernel not in found))

    def _is_worked_out(self, kernel: sp.Expr) -> bool:
        setting = self.context.setting
        if not kernels.is_elementary(self.inner, kernel):
            return False
        if kernel == 1 or setting.closed or setting.anchored or not self.is_finite:
            return True
        self.context.record.deferred = True
        return False

    def _difference(self, value: sp.Expr) -> sp.Expr:
        j = self.inner.variable
        return self.inner.at(value, j, j + 1) - value

    def _antidifference(self, kernel: sp.Expr) -> sp.Expr:
        """A(j), where A(j + 1) - A(j) is the kernel throughout the range."""
        inner, j = self.inner, self.inner.variable
        if kernel == 1:
            return j
        factors = powers(kernel).items()
        if all(antiderivatives.is_wave(inner, b, k) or (isinstance(b, Weight) and k == 1) for b, k in factors):
            return inner.admit(linear.primitive(inner, kernel, self._difference))
        require(not self.signed)
        found = attempt(self._of_rational, kernel)
        return hypergeometric.antidifference(self, kernel) if found is None else found

    def _of_rational(self, kernel: sp.Expr) -> sp.Expr:
        inner, j = self.inner, self.inner.variable
        poles, rest = antiderivatives.partial_fractions(inner, kernel)
        require(poles and inner.polynomial(rest, j) is not None)
        found = sp.Add(*(c * self._antidifference(each) for each, c in linear.vector(inner, rest).items()))
        for residue, line, k in poles:
            slope = inner.tidy(self._difference(line))
            require(inner.nonzero(slope) and inner.positive(line / slope))
            step = sp.polygamma(k - 1, inner.tidy(line / slope), evaluate=False)
            found += residue * step * (-1) ** (k - 1) / sp.factorial(k - 1) / slope**k
        return inner.admit(inner.normal(found))

    def _across(self, primitive: sp.Expr) -> sp.Expr:
        upper, lower = (
            limits.toward(self.context, primitive, self.inner.variable, end, whole=True)
            if is_infinite(end)
            else self.at(primitive, end)
            for end in (self.upper + 1 if self.upper != OO else OO, self.lower)
        )
        return self.context.tidy(upper - lower)

    def _converges(self, kernel: sp.Expr) -> bool:
        ends = [end for end in (self.lower, self.upper) if is_infinite(end)]
        if not all(growth.is_integrable(self.context, kernel, self.inner.variable, end, whole=True) for end in ends):
            return False
        if ends:
            self.context.record.note("convergence", "The infinite series converge, by comparison")
        return True

    def _of_kernel(self, kernel: sp.Expr) -> sp.Expr:
        key = ("sum", kernel, self.lower, self.upper, self.signed)
        if key not in self.context.memo:
            self.context.memo[key] = self._reduced(kernel)
        return self.context.memo[key]

    def _reduced(self, kernel: sp.Expr) -> sp.Expr:
        if not self.signed and self._is_worked_out(kernel):
            for closed_form in (hypergeometric.total, hypergeometric.all_but_last):
                if (found := attempt(closed_form, self, kernel)) is not None:
                    return found
        if self.context.setting.anchored:
            for method in (self.shifted, self._by_parts):
                if (found := attempt(method, kernel)) is not None:
                    return found
        require(self._converges(kernel))
        return self.anchor(kernel)

    def _by_parts(self, kernel: sp.Expr) -> sp.Expr:
        require(kernels.nested(kernel) and self.is_regular() and self.can_run(kernel))
        whole = replace(self, signed=True)
        parts = kernels.by_parts(whole.inner, kernel, self._guesses(kernel), whole._difference)
        if parts is None:
            raise Stuck
        found = self._across(parts[0]) + self.over(self.lower, self.upper).total(parts[1])
        self.context.record.note("summation by parts", "Sum by parts, which swaps the order of a double sum")
        return found

    def _guesses(self, kernel: sp.Expr) -> Iterator[sp.Expr]:
        whole, fold = self.context.within(integer=True), kernels.nested(kernel)[0]
        j = whole.variable
        before = Summation(whole, ONE, j - 1, signed=True, depth=self.depth - 1)
        if self.depth and (first := attempt(before.total, substitute(kernel / fold, {j: before.inner.variable}))):
            yield first * whole.at(fold, j, j - 1)
