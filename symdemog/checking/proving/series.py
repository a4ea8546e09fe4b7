"""Series in a variable that tends to 0 from above. Each knows the order of its error.

Powers may be fractions, and a coefficient may be a polynomial in the logarithm of the variable. The error may then
hold a power of that logarithm too.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import deciding, derivatives, growth, regularity
from symdemog.checking.proving.atoms import ONE, OO, ZERO, Binet, UpperGamma, powers, symbols
from symdemog.checking.proving.effort import Stuck, require
from symdemog.language.nodes import Binder
from symdemog.language.traversal import substitute

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

_RETRIES, _LONGEST = 4, 16


@dataclass(frozen=True)
class Series:
    terms: dict[Any, sp.Expr]
    known: Any  # the error is of this order

    @property
    def low(self) -> Any:
        return min(self.terms, default=self.known)


class _TooShort(Stuck):
    """All the known terms of a divisor cancel."""


def at_zero(inner: Context, value: sp.Expr) -> tuple[Context, sp.Expr]:
    """The same value in a variable that tends to 0, which is the reciprocal of one that tends to oo."""
    if inner.span.tending == 0:
        return inner, value
    assert inner.parent
    small = inner.parent.near(ZERO)
    return small, small.evaluate(growth.by_stirling(inner, value), {inner.variable: 1 / small.variable})


def expand(inner: Context, value: sp.Expr, order: Any, strict: bool = False) -> Series:
    """With an error that is at most a constant times this power. If `strict`, at every value of the other symbols."""
    length = max(1, int(sp.ceiling(order)))
    for _ in range(_RETRIES):
        require(length <= _LONGEST)
        expansion = _Expansion(inner, length, strict)
        try:
            found = expansion(value)
        except _TooShort:
            length += 2
            continue
        if found.known > order or (found.known == order and not expansion.logarithmic):
            return found
        length += max(1, int(sp.ceiling(order - found.known)))
    raise Stuck


def leading(inner: Context, value: sp.Expr, strict: bool) -> tuple[Any, sp.Expr]:
    """The lowest power whose coefficient is not shown to vanish, and that coefficient."""
    for order in (1, 3, 6):
        for power, coefficient in sorted(expand(inner, value, order, strict).terms.items()):
            if inner.nonzero(coefficient) or not deciding.vanishes(inner, coefficient):
                return power, coefficient
    raise Stuck


class _Expansion:
    def __init__(self, inner: Context, length: int, strict: bool) -> None:
        self.inner, self.h, self.length, self.strict = inner, inner.variable, sp.Integer(length), strict
        self.logarithmic = False
        self._done: dict[sp.Expr, Series] = {self.h: Series({ONE: ONE}, OO)}

    def __call__(self, node: sp.Expr) -> Series:
        if node not in self._done:
            self._done[node] = self._of(node) if self.h in symbols(node) else self._made([(ZERO, node)], OO)
        return self._done[node]

    def _made(self, terms: Iterable[tuple[Any, sp.Expr]], known: Any) -> Series:
        groups: dict[Any, list[sp.Expr]] = {}
        for power, coefficient in terms:
            self.inner.effort.spend(1)
            if power < known:
                groups.setdefault(power, []).append(coefficient)
        summed = {power: self.inner.tidy(sp.Add(*group)) for power, group in groups.items()}
        return Series({power: c for power, c in summed.items() if c != 0}, known)

    def _times(self, left: Series, right: Series) -> Series:
        known = min(left.known + right.low, right.known + left.low)
        if len(left.terms) > 1 and len(right.terms) > 1:
            known = min(known, left.low + right.low + self.length + 1)
        pairs = ((i + j, a * b) for i, a in left.terms.items() for j, b in right.terms.items() if i + j < known)
        return self._made(pairs, known)

    def _of(self, node: Any) -> Series:
        if node.is_Add:
            parts = list(map(self, node.args))
            return self._made((term for part in parts for term in part.terms.items()), min(p.known for p in parts))
        if node.is_Mul or node.is_Pow or isinstance(node, sp.exp):
            return self._product(node)
        if isinstance(node, sp.log):
            return self._logarithm(node.args[0])
        if isinstance(node, Binet):
            return self._binet(node.args[0])
        if isinstance(node, UpperGamma) and self.h not in symbols(node.args[0]) and self(node.args[1]).low > 0:
            return self._gamma_near_zero(*node.args)
        if regularity.is_smooth_at_zero(self.inner, node):
            slopes = zip(range(self.length), self._slopes(node, self.h, ZERO), strict=False)
            return self._made(((sp.Integer(k), slope) for k, slope in slopes), self.length)
        return self._composed(node)

    def _slopes(self, node: sp.Expr, variable: sp.Symbol, point: sp.Expr) -> Iterator[sp.Expr]:
        """Taylor's coefficients."""
        for k in count():
            yield self.inner.at(node, variable, point) / sp.factorial(k)
            node = derivatives.formal(node, variable)

    def _composed(self, node: Any) -> Series:
        """A smooth function of an argument with a removable singularity."""
        moving = [argument for argument in node.args if self.h in symbols(argument)]
        require(len(moving) == 1 and not (isinstance(node, Binder) and moving[0] == node.body))
        centre, rest = self._centred(self(moving[0]))
        near = self.inner.near(ZERO)
        require(self.inner.is_real(moving[0]))
        outer = node.func(*(centre + near.variable if a == moving[0] else a for a in node.args))
        require(regularity.is_smooth_at_zero(near, outer))
        return self._through(rest, self._slopes(substitute(outer, {near.variable: self.h}), self.h, ZERO))

    def _centred(self, series: Series) -> tuple[sp.Expr, Series]:
        if series.known <= 0:
            raise _TooShort
        require(all(deciding.vanishes(self.inner, c) for k, c in series.terms.items() if k < 0))
        centre = series.terms.get(ZERO, ZERO)
        require(self.h not in symbols(centre))
        return centre, Series({k: c for k, c in series.terms.items() if k > 0}, series.known)

    def _through(self, small: Series, coefficients: Iterable[sp.Expr]) -> Series:
        """A power series in a series that tends to 0."""
        known = min(small.known, max(self.length, small.low)) if small.terms or small.known != OO else OO
        small, power, terms = Series(small.terms, known), Series({ZERO: ONE}, known), []
        for coefficient in coefficients:
            terms += [(k, coefficient * c) for k, c in power.terms.items()]
            power = self._made(self._times(power, small).terms.items(), known)
            if not power.terms:
                break
        return self._made(terms, known)

    def _unit(self, base: sp.Expr, positive: bool) -> tuple[Any, sp.Expr, Series]:
        """k, c and u, where the base is c*h**k*(1 + u)."""
        series = self(base)
        for low, first in sorted(series.terms.items()):
            if self.inner.nonzero(first) or not deciding.vanishes(self.inner, first):
                require(self.h not in symbols(first))
                require(self.inner.positive(first) if positive else self.inner.relies_on(first, self.strict))
                rest = ((k - low, c / first) for k, c in series.terms.items() if k > low)
                return low, first, self._made(rest, series.known - low)
        raise _TooShort

    def _product(self, node: sp.Expr) -> Series:
        factors, exponent, found = [], ZERO, Series({ZERO: ONE}, OO)
        for base, power in powers(node).items():
            if self.h in symbols(power):
                require(self.h not in symbols(base) or self.inner.positive(base))
                require(self.h in symbols(base) or self.inner.nonzero(base))
                exponent += power * sp.log(base)
            elif isinstance(base, UpperGamma) and power == 1 and self._is_large(base.args[1]):
                exponent -= base.args[1]
                found = self._times(found, self._gamma_far_out(*base.args))
            else:
                factors.append((base, power))
        if exponent != 0:
            try:
                centre, rest = self._centred(self(exponent))
            except _TooShort:
                raise
            except Stuck:
                require(growth.is_negligible(self.inner, node))
                return Series({}, self.length + _LONGEST)
            first = self.inner.normal(sp.exp(centre))
            found = self._times(found, self._through(rest, (first / sp.factorial(k) for k in count())))
        for base, power in factors:
            found = self._times(found, self._power(base, power))
        return found

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Series:
        if self.h not in symbols(base):
            return self(base**exponent)
        if exponent.is_Integer and 0 < exponent <= _LONGEST:
            return self(base) if exponent == 1 else self._times(self(base), self._power(base, exponent - 1))
        low, first, rest = self._unit(base, positive=not self.inner.is_integer(exponent))
        shift, scale = low * exponent, self.inner.normal(first**exponent)
        require(shift.is_Rational)
        binomials = (scale * sp.Mul(*(exponent - i for i in range(k))) / sp.factorial(k) for k in count())
        raised = self._through(rest, binomials)
        return Series({k + shift: c for k, c in raised.terms.items()}, raised.known + shift)

    def _logarithm(self, value: sp.Expr) -> Series:
        low, first, rest = self._unit(value, positive=True)
        self.logarithmic |= low != 0
        constant = self.inner.normal(sp.log(first)) + low * sp.log(self.h)
        return self._through(rest, (sp.Rational((-1) ** (k + 1), k) if k else constant for k in count()))

    def _is_large(self, value: sp.Expr) -> bool:
        series = self(value)
        return bool(series.terms and series.low < 0) and self.inner.positive(series.terms[series.low])

    def _gamma_far_out(self, s: sp.Expr, z: sp.Expr) -> Series:
        """exp(z)*uppergamma(s, z), by its asymptotic series."""
        require(self.h not in symbols(s))
        falling = (sp.Mul(*(s - 1 - i for i in range(k))) for k in count())
        return self._times(self._power(z, s - 1), self._through(self._power(z, -ONE), falling))

    def _gamma_near_zero(self, s: sp.Expr, z: sp.Expr) -> Series:
        require(s == 0 or (s.is_Rational and not s.is_Integer))
        steps = ((-1) ** (k + 1) / sp.factorial(k) / (s + k) if s + k else ZERO for k in count())
        tail = self._times(self._power(z, s), self._through(self(z), steps))
        head = self(sp.gamma(s) if s else -sp.EulerGamma - sp.log(z))
        return self._made([*head.terms.items(), *tail.terms.items()], min(head.known, tail.known))

    def _binet(self, value: sp.Expr) -> Series:
        """Stirling's series, for an argument that tends to oo."""
        small = self._power(value, -ONE)
        require(small.terms and small.low > 0 and self.inner.positive(value))
        return self._through(small, (sp.bernoulli(k + 1) / (k * (k + 1)) if k % 2 else ZERO for k in count()))
