"""Integrals in normal form: split by linearity, worked out where they can be, and else reduced to simplest kernels.

An integral is accepted only if its integrand is continuous inside the range, and it converges at each end.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import (
    antiderivatives,
    definite,
    derivatives,
    growth,
    kernels,
    limits,
    linear,
    regularity,
)
from symdemog.checking.proving.atoms import ONE, OO, ZERO, bind, is_infinite, powers, symbols
from symdemog.checking.proving.effort import Stuck, Undecided, attempt, require
from symdemog.language.nodes import Call, Integral
from symdemog.language.traversal import substitute

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context
    from symdemog.checking.proving.evaluation import Evaluation

_CUTS, _REDUCTIONS = 8, 10


def evaluate(evaluation: Evaluation, node: Integral) -> sp.Expr:
    lower, upper = map(evaluation.tidy, node.args[2:])
    require(all(is_infinite(end) or evaluation.context.is_real(end) for end in (lower, upper)))
    return _in_pieces(evaluation, node, lower, upper, _CUTS)


def _in_pieces(evaluation: Evaluation, node: Integral, lower: sp.Expr, upper: sp.Expr, cuts: int) -> sp.Expr:
    context = evaluation.context
    if lower == upper:
        return ZERO
    if lower == OO or upper == -OO or (lower != -OO and upper != OO and _is_reversed(context, upper - lower)):
        return -_in_pieces(evaluation, node, upper, lower, cuts)
    stretch = Stretch(context, lower, upper)
    try:
        body = evaluation.body(node, stretch.inner)
    except Undecided as doubt:
        if stretch.inner.variable in symbols(doubt.expression) and not stretch.is_ordered:
            raise Undecided(context.tidy(upper - lower)) from None
        require(cuts)
        point = kernels.cut(stretch.inner, doubt.expression, lower, upper)
    else:
        kinks = kernels.moving(stretch.inner, sp.Abs, body) if cuts and stretch.is_ordered else []
        point = attempt(kernels.cut, stretch.inner, kinks[0].args[0], lower, upper) if kinks else None
        if point is None:
            return stretch.integrate(body)
    context.record.note("cases", "Split each range where the formula inside changes its form")
    return sp.Add(*(_in_pieces(evaluation, node, *ends, cuts - 1) for ends in ((lower, point), (point, upper))))


def _is_reversed(context: Context, length: sp.Expr) -> bool:
    return not context.nonnegative(length) and context.nonpositive(length)


class Stretch:
    """A range of integration."""

    def __init__(self, context: Context, lower: sp.Expr, upper: sp.Expr, depth: int = _REDUCTIONS) -> None:
        self.context, self.lower, self.upper, self.depth = context, lower, upper, depth
        self.inner, self.closed = context.between(lower, upper, open=True), context.between(lower, upper)
        self.is_finite = not is_infinite(lower) and not is_infinite(upper)
        self.is_ordered = (self.inner.span.lower, self.inner.span.upper) == (lower, upper)

    def integrate(self, body: sp.Expr) -> sp.Expr:
        """The body is a normal form in the inner variable."""
        require(self.depth)
        if self.lower == self.upper:
            return ZERO
        terms = linear.vector(self.inner, body)
        try:
            total = self._term_by_term(terms)
        except Stuck:
            # The terms may diverge though their sum does not.
            whole = self.inner.tidy(body)
            require(len(terms) > 1 and self._converges(whole))
            return self._atom(whole)
        if len(terms) > 1:
            self.context.record.note("linearity", "Split sums and integrals term by term, and take out constants")
        return total

    def _term_by_term(self, terms: linear.Vector) -> sp.Expr:
        setting, found = self.context.setting, {}
        for kernel in terms:
            if kernels.is_elementary(self.inner, kernel):
                if kernel == 1 or setting.closed or setting.anchored or not self._is_proper(kernel):
                    found[kernel] = attempt(self._antiderivative, kernel)
                else:
                    self.context.record.deferred = True
        found = {kernel: primitive for kernel, primitive in found.items() if primitive is not None}
        worked = attempt(self._across, sp.Add(*(terms[k] * found[k] for k in found))) if found else None
        if worked is None:
            worked, found = ZERO, {}
        elif found.keys() != {ONE}:
            whole = self._atom(sp.Add(*(terms[kernel] * kernel for kernel in found)))
            self.context.record.note("antiderivatives", "Integrate by antiderivatives", whole, worked)
        return worked + sp.Add(*(c * self._of_kernel(kernel) for kernel, c in terms.items() if kernel not in found))

    def _slope(self, value: sp.Expr) -> sp.Expr:
        return derivatives.derivative(self.inner, value, self.inner.variable)

    def _antiderivative(self, kernel: sp.Expr) -> sp.Expr:
        found = self.inner.normal(antiderivatives.of(self.inner, kernel))
        require(self.inner.is_zero(self._slope(found) - kernel) and regularity.is_continuous(self.inner, kernel))
        return self.inner.admit(found)

    def _across(self, primitive: sp.Expr) -> sp.Expr:
        """The fundamental theorem of calculus."""
        context, x = self.context, self.inner.variable
        require(regularity.is_smooth(self.inner, primitive))
        whole = regularity.is_continuous(self.closed, primitive)
        require(whole or self._has_room())
        upper, lower = (
            context.at(primitive, x, end)
            if whole and not is_infinite(end)
            else limits.toward(context, primitive, x, end, side)
            for end, side in ((self.upper, -1), (self.lower, 1))
        )
        return context.tidy(upper - lower)

    def _has_room(self) -> bool:
        return self.is_ordered and (not self.is_finite or self.context.positive(self.upper - self.lower))

    def _is_proper(self, kernel: sp.Expr) -> bool:
        return self.is_finite and regularity.is_continuous(self.closed, kernel)

    def _converges(self, kernel: sp.Expr) -> bool:
        whole = regularity.is_continuous(self.closed, kernel)
        if not whole and not (self._has_room() and regularity.is_continuous(self.inner, kernel)):
            return False
        ends = [(end, side) for end, side in ((self.upper, -1), (self.lower, 1)) if is_infinite(end) or not whole]
        if not all(growth.is_integrable(self.context, kernel, self.inner.variable, *end) for end in ends):
            return False
        if ends:
            self.context.record.note("convergence", "The improper integrals converge, by comparison")
        return True

    def _atom(self, kernel: sp.Expr) -> sp.Expr:
        return bind(Integral, kernel, self.inner.variable, self.lower, self.upper)

    def _of_kernel(self, kernel: sp.Expr) -> sp.Expr:
        key = ("integral", kernel, self.lower, self.upper)
        if key not in self.context.memo:
            self.context.memo[key] = self._reduced(kernel)
        return self.context.memo[key]

    def _reduced(self, kernel: sp.Expr) -> sp.Expr:
        converges, anchored = self._converges(kernel), self.context.setting.anchored
        methods = [self._definite] if anchored or self.context.setting.closed or not self._is_proper(kernel) else []
        for method in methods + ([self._shifted, self._by_parts] if anchored or not converges else []):
            if (found := attempt(method, kernel)) is not None:
                return found
        require(converges)
        return self._from_origin(kernel) if anchored else self._atom(kernel)

    def _definite(self, kernel: sp.Expr) -> sp.Expr:
        require(self._has_room() and kernels.is_elementary(self.inner, kernel))
        value = definite.value(self.context.plain, kernel, self.lower, self.upper)
        reason = "Use the gamma, beta and normal integrals"
        self.context.record.note("special functions", reason, self._atom(kernel), value)
        return value

    def _shifted(self, kernel: sp.Expr) -> sp.Expr:
        context, x = self.context, self.inner.variable
        line = kernels.natural_variable(self.inner, kernel)
        if line is None or line == (0, 1):
            raise Stuck
        start, slope = line
        require(context.is_real(start) and context.is_real(slope) and context.nonzero(slope))
        direction = 1 if context.positive(slope) else -1
        require(context.positive(direction * slope) or self.is_finite)
        ends = [direction * e if is_infinite(e) else context.tidy(start + slope * e) for e in (self.lower, self.upper)]
        other = Stretch(context, ends[direction < 0], ends[direction > 0], self.depth - 1)
        found = direction * other.integrate(other.inner.evaluate(kernel, {x: (x - start) / slope})) / slope
        context.record.note("change of variable", "Change the variable of integration", self._atom(kernel), found)
        return found

    def _by_parts(self, kernel: sp.Expr) -> sp.Expr:
        parts = kernels.by_parts(self.inner, kernel, self._guesses(kernel), self._slope)
        if parts is None or not regularity.is_continuous(self.inner, kernel):
            raise Stuck
        found = self._across(parts[0]) + Stretch(self.context, self.lower, self.upper, self.depth - 1).integrate(
            parts[1]
        )
        self.context.record.note("integration by parts", "Integrate by parts", self._atom(kernel), found)
        return found

    def _guesses(self, kernel: sp.Expr) -> Iterator[sp.Expr]:
        """At an antiderivative, with all but one part of the kernel held fixed."""
        inner, x = self.inner, self.inner.variable
        parts = [fold for fold in kernels.moving(inner, Integral, kernel) if x not in symbols(fold.body)]
        for call in kernels.moving(inner, Call, kernel):
            for place in (i for i, k in enumerate(call.orders) if k and x in symbols(call.arguments[i])):
                lowered = tuple(k - (i == place) for i, k in enumerate(call.orders))
                parts.append(Call.of(call.name, *call.arguments, orders=lowered))
        for part in reversed(parts):
            if (guess := attempt(self._along, kernel, part)) is not None:
                yield guess
        largest = kernels.nested(kernel)[:1]
        for fold in dict.fromkeys([*(each ** powers(kernel)[each] for each in largest), *largest]):
            origin = ZERO if is_infinite(self.lower) or self.context.setting.anchored else self.lower
            stretch = Stretch(inner, origin, x, self.depth - 1)
            if (
                first := attempt(stretch.integrate, substitute(kernel / fold, {x: stretch.inner.variable}))
            ) is not None:
                yield first * fold

    def _along(self, kernel: sp.Expr, part: sp.Expr) -> sp.Expr:
        inner = self.inner
        slopes = linear.vector(inner, self._slope(part))
        other = inner.within(ZERO, OO, open=True) if inner.positive(part) else inner.within()
        have = powers(kernel)
        for slope in slopes:
            needed = (base for base in powers(slope) if isinstance(base, Call))
            if all(have.get(base, ZERO).is_positive for base in needed):
                body = (kernel / slope).xreplace({part: other.variable})
                return inner.normal(substitute(antiderivatives.of(other, body, 2), {other.variable: part}))
        raise Stuck

    def _from_origin(self, kernel: sp.Expr) -> sp.Expr:
        """Integrals that start at one point add up as they should, whatever their ranges."""
        context, x = self.context, self.inner.variable
        for origin in (ZERO, ONE):
            if all(regularity.is_continuous(context.between(origin, end), kernel) for end in (self.lower, self.upper)):
                upper, lower = (
                    ZERO if end == origin else bind(Integral, kernel, x, origin, end) if end != -OO else
                    -bind(Integral, kernel, x, end, origin)
                    for end in (self.upper, self.lower)
                )  # fmt: skip
                if self.lower != origin:
                    context.record.note("additivity", "Write each integral over ranges that start at one point")
                return upper - lower
        return self._atom(kernel)
