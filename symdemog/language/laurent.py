"""Truncated series in one small quantity, which know how far they can be trusted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

_SINGULAR = (sp.nan, sp.zoo, sp.oo, -sp.oo)


class NoSeriesError(ArithmeticError):
    """The expression has a branch point or an essential singularity."""


class TooShortError(ArithmeticError):
    """All the known terms of a divisor cancel."""


@dataclass(frozen=True)
class Laurent:
    """The sum of terms[k]*h**k, with an error of order h**known."""

    terms: dict[int, sp.Expr]
    known: int

    @property
    def leading(self) -> int:
        """The lowest power that may not vanish."""
        return next((k for k in sorted(self.terms) if sp.cancel(self.terms[k]) != 0), self.known)

    def __add__(self, other: Laurent) -> Laurent:
        known = min(self.known, other.known)
        powers = {k for k in [*self.terms, *other.terms] if k < known}
        return _tidy({k: self.terms.get(k, 0) + other.terms.get(k, 0) for k in powers}, known)

    def __mul__(self, other: Laurent) -> Laurent:
        known = min(
            self.known + min(other.terms, default=other.known), other.known + min(self.terms, default=self.known)
        )
        terms: dict[int, sp.Expr] = {}
        for i, a in self.terms.items():
            for j, b in other.terms.items():
                if i + j < known:
                    terms[i + j] = terms.get(i + j, 0) + a * b
        return _tidy(terms, known)

    def through(self, function: Callable[[sp.Expr], sp.Expr]) -> Laurent:
        """A function of this series, by Taylor's formula about its constant term."""
        if self.known <= 0:
            raise TooShortError
        if any(k < 0 for k in self.terms) and self.leading < 0:
            raise NoSeriesError
        z, centre = sp.Dummy(real=True), self.terms.get(0, sp.S.Zero)
        rest = Laurent({k: term for k, term in self.terms.items() if k > 0}, self.known)
        slope, power, total = function(z), Laurent({0: sp.S.One}, self.known), Laurent({}, self.known)
        for k in range(self.known):
            value = slope.subs(z, centre)
            if value.has(*_SINGULAR, sp.Derivative, sp.Subs, sp.meijerg):
                raise NoSeriesError
            total += Laurent({0: value / sp.factorial(k)}, self.known) * power
            slope, power = slope.diff(z), power * rest
        return total

    def __pow__(self, exponent: sp.Expr) -> Laurent:
        if exponent.is_Integer and 0 < exponent <= 4:
            return self if exponent == 1 else self * self ** (exponent - 1)
        low = self.leading
        if low >= self.known:
            raise TooShortError
        if not (low * exponent).is_Integer:
            raise NoSeriesError
        unit = Laurent({k - low: term for k, term in self.terms.items() if k >= low}, self.known - low)
        raised, shift = unit.through(lambda z: z**exponent), int(low * exponent)
        return Laurent({k + shift: term for k, term in raised.terms.items()}, raised.known + shift)


def _tidy(terms: dict[int, sp.Expr], known: int) -> Laurent:
    return Laurent({k: term for k, term in terms.items() if term != 0}, known)


def expand(expression: sp.Expr, moving: dict[sp.Expr, Laurent], known: int) -> Laurent:
    """An elementary expression in symbols, some of which stand for series."""
    done = dict(moving)

    def visit(node: sp.Expr) -> Laurent:
        if node not in done:
            done[node] = of(node) if node.free_symbols & moving.keys() else _tidy({0: node}, 2 * known)
        return done[node]

    def of(node: sp.Expr) -> Laurent:
        if node.is_Add or node.is_Mul:
            result, *others = map(visit, node.args)
            for other in others:
                result = result + other if node.is_Add else result * other
            return result
        varying = [argument for argument in node.args if argument.free_symbols & moving.keys()]
        if node.is_Pow and varying == [node.base]:
            return visit(node.base) ** node.exp
        if node.is_Pow:
            return (visit(node.exp) * visit(node.base).through(sp.log)).through(sp.exp)
        if len(varying) != 1 or not isinstance(varying[0], sp.Expr):
            raise NoSeriesError
        return visit(varying[0]).through(lambda z: node.func(*(z if a in varying else a for a in node.args)))

    return visit(expression)
