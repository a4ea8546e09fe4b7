"""How fast a normal form grows or falls as its variable tends to 0 or to oo, with all else held fixed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import (
    assumptions,
    deciding,
    derivatives,
    limits,
    linear,
    regularity,
    series,
    signs,
    spectra,
)
from symdemog.checking.proving.atoms import (
    HALF,
    ONE,
    OO,
    ZERO,
    Binet,
    Margin,
    RunningProduct,
    RunningSum,
    Transient,
    UpperGamma,
    Weight,
    exposed,
    is_infinite,
    powers,
    separate,
    symbols,
)
from symdemog.checking.proving.effort import Stuck, attempt, require
from symdemog.language.nodes import Call, Integral, Product, Sum

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context


@dataclass(frozen=True)
class Growth:
    """(coefficient + o(1))*ratio**X*X**power*log(X)**logs, where X is the variable or its reciprocal and tends to oo.

    With no coefficient, it is only a bound on the modulus. A ratio of zero stands for every positive ratio.
    """

    coefficient: sp.Expr | None = ONE
    ratio: sp.Expr = ONE
    power: sp.Expr = ZERO
    logs: sp.Expr = ZERO

    def __mul__(self, other: Growth) -> Growth:
        both = None if self.coefficient is None or other.coefficient is None else self.coefficient * other.coefficient
        return Growth(both, self.ratio * other.ratio, self.power + other.power, self.logs + other.logs)


def compare(inner: Context, first: Growth, second: Growth) -> int | None:
    """The sign of the first scale less the second, in the long run."""
    for gap in (first.ratio - second.ratio, first.power - second.power, first.logs - second.logs):
        if not inner.is_zero(gap):
            return 1 if inner.positive(gap) else -1 if inner.negative(gap) else None
    return 0


def _is_below(inner: Context, first: Growth, second: Growth) -> bool:
    if compare(inner, first, second) == -1:
        return True
    return inner.nonpositive(first.ratio - second.ratio) and inner.negative(first.power - second.power)


def terms(inner: Context, value: sp.Expr) -> list[sp.Expr]:
    return [c * kernel for kernel, c in linear.vector(inner, value).items()]


def vanishes(inner: Context, value: sp.Expr, scale: Growth, strict: bool = False) -> bool:
    """Whether the value is of smaller order than the scale."""

    def is_small(part: sp.Expr) -> bool:
        found = attempt(estimate, inner, part, strict)
        return found is not None and _is_below(inner, found, scale)

    return is_small(value) or (len(parts := terms(inner, value)) > 1 and all(map(is_small, parts)))


def is_negligible(inner: Context, value: sp.Expr) -> bool:
    """Smaller than every power."""
    found = attempt(estimate, inner, value, True)
    return found is not None and inner.negative(found.ratio - 1)


def is_integrable(
    context: Context, kernel: sp.Expr, variable: sp.Symbol, end: sp.Expr, side: int = 1, whole: bool = False
) -> bool:
    """Whether an integral or sum converges absolutely at one end."""
    try:
        inner, value = limits.approaching(context, end, side, whole)
        body = inner.evaluate(kernel, {variable: value})
        return vanishes(inner, body, Growth(power=-ONE if is_infinite(end) else ONE, logs=sp.S(-3) / 2), strict=True)
    except Stuck:
        return False


def by_stirling(inner: Context, value: sp.Expr) -> sp.Expr:
    """With the gamma functions of large arguments written out, exactly."""
    changes = {}
    for node in exposed(sp.gamma, value):
        (z,) = node.args
        if inner.variable in symbols(z) and _tends_to_infinity(inner, z):
            changes[node] = sp.sqrt(2 * sp.pi) * z ** (z - HALF) * sp.exp(Binet(z) - z)
    return inner.normal(value.xreplace(changes)) if changes else value


def _tends_to_infinity(inner: Context, value: sp.Expr) -> bool:
    found = estimate(inner, value, True)
    return found.coefficient is not None and inner.positive(found.coefficient) and compare(inner, found, Growth()) == 1


def estimate(inner: Context, value: sp.Expr, strict: bool = False) -> Growth:
    """If `strict`, it holds at every value of the other symbols; if not, the record is told what it relies on."""
    if inner.variable not in symbols(value):
        return Growth(value)
    if value == inner.variable:
        return Growth(power=ONE if inner.span.tending == OO else -ONE)
    inner.effort.spend(4)
    work = _Estimate(inner, strict).of
    found = inner.remembered(("growth", value, strict), None, lambda: attempt(work, value))
    require(found is not None)
    return found


@dataclass(frozen=True)
class _Estimate:
    inner: Context
    strict: bool

    def __call__(self, value: sp.Expr) -> Growth:
        return estimate(self.inner, value, self.strict)

    def _moves(self, value: sp.Basic) -> bool:
        return self.inner.variable in symbols(value)

    def of(self, node: Any) -> Growth:
        if node.is_Add:
            method = self._sum
        elif node.is_Mul or node.is_Pow or isinstance(node, sp.exp | sp.gamma):
            method = self._product
        else:
            method = self._function
        found = attempt(method, node)
        if found is None or (node.is_Add and self._cancels(found.coefficient)):
            found = attempt(self._by_series, node) or found
        if found is None:
            raise Stuck
        return found

    def _cancels(self, first: sp.Expr | None) -> bool:
        return first is not None and not self.inner.nonzero(first) and deciding.vanishes(self.inner, first)

    def _by_series(self, node: sp.Expr) -> Growth:
        small, value = series.at_zero(self.inner, node)
        power, coefficient = series.leading(small, value, self.strict)
        *_, top = parts = small.fraction(coefficient).coefficients(sp.log(small.variable))
        top = small.tidy(top / small.fraction(coefficient).denominator * (-1) ** (len(parts) - 1))
        require(not self._moves(top))
        return Growth(top, power=-power, logs=sp.Integer(len(parts) - 1))

    def _sum(self, node: sp.Expr) -> Growth:
        inner, parts = self.inner, list(map(self, node.args))
        for top in parts:
            level = [part for part in parts if not _is_below(inner, part, top)]
            if all(compare(inner, part, top) == 0 for part in level):
                known = [part.coefficient for part in level if part.coefficient is not None]
                return replace(top, coefficient=inner.tidy(sp.Add(*known)) if len(known) == len(level) else None)
        raise Stuck

    def _product(self, node: sp.Expr) -> Growth:
        inner, x = self.inner, self.inner.variable
        if (plain := by_stirling(inner, node)) != node:
            return self(plain)
        require(not isinstance(node, sp.gamma))
        found, exponent = Growth(), ZERO
        for base, power in powers(node).items():
            if not self._moves(power):
                found *= self._power(base, power)
            elif not self._moves(base) and inner.span.tending == OO and (line := inner.linear(power, x)):
                require(inner.is_real(power))
                size = inner.normal(sp.Abs(base, evaluate=False))
                require(inner.nonnegative(line[1]) or inner.relies_on(size, self.strict))
                start = inner.normal(base ** line[0]) if inner.positive(base) else None
                found *= Growth(start, inner.normal(size ** line[1]))
            else:
                require(inner.positive(base) and inner.is_real(power))
                exponent += power * inner.normal(sp.log(base))
        return found * self._exponential(inner.tidy(exponent)) if exponent != 0 else found

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Growth:
        inner = self.inner
        if not self._moves(base):
            return Growth(base**exponent)
        found = self(base)
        if exponent == 1:
            return found
        require(inner.is_real(exponent))
        first, scale = found.coefficient, (found.power * exponent, found.logs * exponent)
        if found.ratio == 0 or first is None or first == 0:
            require(inner.positive(exponent))
            return Growth(None if first is None else ZERO, inner.normal(found.ratio**exponent), *scale)
        if not exponent.is_Integer:
            require(inner.positive(first))
        elif exponent < 0:
            require(inner.relies_on(first, self.strict))
        return Growth(inner.normal(first**exponent), inner.normal(found.ratio**exponent), *scale)

    def _exponential(self, exponent: sp.Expr) -> Growth:
        """The exponent is real."""
        inner, x = self.inner, self.inner.variable
        large, found, rest = x if inner.span.tending == OO else 1 / x, Growth(), ZERO
        for kernel, c in linear.vector(inner, exponent).items():
            if kernel == large:
                found *= Growth(ratio=inner.normal(sp.exp(c)))
            elif kernel == sp.log(x):
                found *= Growth(power=c if large == x else -c)
            else:
                rest += c * kernel
        if (known := attempt(self._by_size, rest, large)) is not None:
            return found * known
        require(large == x and regularity.is_smooth(inner, rest))
        slope = derivatives.derivative(inner, rest, x)
        return found * Growth(None, inner.normal(sp.exp(self._ceiling(slope))))

    def _by_size(self, exponent: sp.Expr, large: sp.Expr) -> Growth:
        inner, size = self.inner, self(exponent)
        first, level = size.coefficient, compare(inner, size, Growth())
        if level is not None and level <= 0:
            limit = ZERO if level < 0 else first
            return Growth(None if limit is None else inner.normal(sp.exp(limit)))
        if first is None or first == 0:
            raise Stuck
        for scale, stem in ((Growth(power=ONE), large), (Growth(logs=ONE), inner.normal(sp.log(large)))):
            if compare(inner, size, scale) == 0:
                rest = attempt(self._by_size, inner.tidy(exponent - first * stem), large)
                if rest is not None:
                    return rest * self._exponential(first * stem)
        require(inner.negative(first) and compare(inner, size, Growth(logs=ONE)) == 1)
        faster = compare(inner, size, Growth(power=ONE)) == 1
        return Growth(None, ZERO) if faster else Growth(None, power=sp.Integer(-100))

    def _ceiling(self, value: sp.Expr) -> sp.Expr:
        """A constant that the value does not exceed in the long run."""
        inner, found = self.inner, ZERO
        for kernel, c in linear.vector(inner, value).items():
            stated = [b for b in self._bounds(kernel) if inner.nonnegative(c if b.upper else -c)]
            require(kernel == 1 or stated or inner.nonpositive(c * kernel))
            found += c if kernel == 1 else c * stated[0].value if stated else ZERO
        return found

    def _bounds(self, node: sp.Expr) -> list[Any]:
        stated = assumptions.bounds(self.inner, node) if isinstance(node, Call) else []
        return sorted((bound for bound in stated if not self._moves(bound.value)), key=lambda b: b.value == 0)

    def _function(self, node: Any) -> Growth:
        inner, last = self.inner, node.args[-1]
        if isinstance(node, Integral | Sum | RunningSum):
            return self._fold(node)
        if isinstance(node, Product | RunningProduct):
            return self._running_product(node)
        if isinstance(node, Weight | Transient):
            return self._weight(node)
        if isinstance(node, sp.log):
            if (near := attempt(self, inner.tidy(last - 1))) is not None and _is_below(inner, near, Growth()):
                return near
            return self._logarithm(self(last))
        if isinstance(node, sp.Abs):
            found = self(last)
            return replace(found, coefficient=found.coefficient and inner.normal(sp.Abs(found.coefficient)))
        if isinstance(node, Call | sp.erf | sp.atan | sp.sin | sp.cos) and inner.span.tending == OO:
            arguments = node.arguments if isinstance(node, Call) else node.args
            if not self.strict and None not in (ends := [attempt(limits.limit, inner, a) for a in arguments]):
                return Growth(inner.normal(node.func(*node.args[: -len(ends)], *ends)))
        if isinstance(node, Call) and inner.span.tending == OO:
            require({bound.upper for bound in self._bounds(node)} == {False, True})
            return Growth(None)
        require(not self._moves(sp.Tuple(*node.args[:-1])) and isinstance(last, sp.Expr) and inner.is_real(last))
        size = attempt(self, last)
        level = None if size is None else compare(inner, size, Growth())
        if level == 1 or (level is None and isinstance(node, sp.sin | sp.cos)):
            return self._far_out(node)
        require(size is not None and isinstance(node, UpperGamma) and level == -1)
        if node.args[0] == 0:
            return self(-sp.log(last))
        if inner.negative(node.args[0]):
            return self(-(last ** node.args[0]) / node.args[0])
        require(inner.positive(node.args[0]))
        return Growth(inner.normal(sp.gamma(node.args[0])))

    def _far_out(self, node: Any) -> Growth:
        inner, z = self.inner, node.args[-1]
        if isinstance(node, sp.sin | sp.cos):
            return Growth(None)
        rising = _tends_to_infinity(inner, z)
        require(rising or _tends_to_infinity(inner, -z))
        if isinstance(node, sp.erf | sp.atan):
            return Growth((1 if rising else -1) * (ONE if isinstance(node, sp.erf) else sp.pi / 2))
        require(rising)
        if isinstance(node, UpperGamma | sp.Ei):
            like = sp.exp(z) / z if isinstance(node, sp.Ei) else z ** (node.args[0] - 1) * sp.exp(-z)
        elif isinstance(node, sp.polygamma):
            k = node.args[0]
            like = sp.log(z) if k == 0 else (-1) ** (k + 1) * sp.factorial(k - 1) / z**k
        else:
            require(isinstance(node, sp.floor | Binet))
            like = z if isinstance(node, sp.floor) else 1 / (12 * z)
        return self(inner.normal(like))

    def _logarithm(self, size: Growth) -> Growth:
        inner = self.inner
        if size.coefficient is None or not (inner.positive(size.coefficient) and inner.positive(size.ratio)):
            raise Stuck
        if not inner.is_zero(size.ratio - 1):
            return Growth(inner.normal(sp.log(size.ratio)), power=ONE)
        if not inner.is_zero(size.power):
            return Growth(size.power, logs=ONE)
        require(size.logs == 0 and not inner.is_zero(size.coefficient - 1))
        return Growth(inner.normal(sp.log(size.coefficient)))

    def _fold(self, fold: Any) -> Growth:
        inner = self.inner
        if not self._moves(fold.body):
            require(not self._moves(fold.lower) and _tends_to_infinity(inner, fold.upper))
            kind = Integral if isinstance(fold, Integral) else Sum
            return Growth(inner.normal(kind(*fold.args[:3], OO)))
        # Dominated convergence, for a factor that falls to 0 at each point of a fixed and finite range
        require(inner.span.tending == OO and not self._moves(sp.Tuple(*fold.args[2:])))
        require(not isinstance(fold, RunningSum) and not any(map(is_infinite, fold.args[2:])))
        within = signs.inside(inner, fold)
        steady, falling = separate(inner.normal.body(fold, within), inner.variable)
        require(isinstance(fold, Sum) or regularity.is_continuous(inner.between(*fold.args[2:]), steady))
        ((base, exponent), *others) = powers(falling).items()
        rate = exponent if base == inner.variable else within.tidy(exponent / inner.variable)
        require(not others and base in (sp.E, inner.variable) and not self._moves(rate) and within.negative(rate))
        return Growth(ZERO)

    def _running_product(self, fold: Any) -> Growth:
        inner = self.inner
        require(
            inner.span.tending == OO and not self._moves(sp.Tuple(fold.body, fold.lower, fold.upper - inner.variable))
        )
        factor = inner.evaluate(fold.body, {fold.variable: inner.variable})
        require(inner.nonnegative(factor))
        return Growth(None, self._ceiling(factor))

    def _weight(self, node: Weight | Transient) -> Growth:
        inner, (_, steps, *coefficients) = self.inner, node.args
        require(inner.span.tending == OO and not self._moves(sp.Tuple(steps - inner.variable, *coefficients)))
        if isinstance(node, Transient):
            return Growth(None, sp.exp(-Margin(ONE, *coefficients)))
        return Growth(None, spectra.radius(inner, coefficients), sp.Integer(len(coefficients) - 1))
