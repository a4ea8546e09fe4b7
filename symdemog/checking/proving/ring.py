"""The rational normal form: an expression as a ratio of two exact polynomials in generators.

Whatever is not a sum, product or whole power is a generator. Powers of one base, sines and cosines of multiples of one
angle, and gamma functions a whole step apart share generators. Known relations, such as sqrt(d)**2 = d, are reduced.
Generators need not be independent: a zero numerator proves that the expression is zero, but not the other way round.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import TYPE_CHECKING, Any

import flint
import sympy as sp

from symdemog.checking.proving.atoms import ONE, ZERO, Implicit, base_and_exponent, offset, order, symbols
from symdemog.checking.proving.effort import Stuck, require

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

Polynomial = Any  # flint.fmpq_mpoly
Ratio = tuple[Polynomial, Polynomial]

_DEGREE = 3000  # of one generator
_FACTORED_DEGREE, _FACTORED_TERMS = 60, 1500
_REDUCED_TERMS = 100  # a longer part is reduced by the relations at once
_ANGLE = sp.Symbol("angle#")  # stands where a family of powers has its base


def primes(number: sp.Rational) -> list[tuple[sp.Integer, int]]:
    """A positive fraction as powers of primes. What is too large to factor quickly stays whole."""
    found = []
    for whole, direction in ((number.p, 1), (number.q, -1)):
        pairs = flint.fmpz(whole).factor() if whole.bit_length() < 90 else [(whole, 1)]
        found += [(sp.Integer(int(prime)), direction * int(count)) for prime, count in pairs]
    return found


def _multiples(node: sp.Expr) -> list[tuple[sp.Expr, sp.Expr, sp.Rational]]:
    """A power as a product of base**(multiple*stem), given as (base, stem, multiple). Sound on every branch."""
    base, exponent = (_ANGLE, node.args[0]) if isinstance(node, sp.sin | sp.cos) else base_and_exponent(node)
    bases = primes(base) if base.is_Rational and base > 0 else [(base, 1)]
    parts = [term.as_coeff_Mul(rational=True) for term in sp.Add.make_args(exponent)]
    return [(each, stem, multiple * count) for each, count in bases for multiple, stem in parts]


def _is_power(node: sp.Expr) -> bool:
    return node is sp.E or isinstance(node, sp.exp) or (node.is_Pow and not node.exp.is_Integer)


class Ring:
    """The generators that some expressions need."""

    def __init__(self, context: Context, *expressions: sp.Expr) -> None:
        self.context, self.effort = context, context.effort
        self._seen: set[sp.Expr] = set()
        self._plain: list[sp.Expr] = []
        self._units: dict[tuple[sp.Expr, sp.Expr], sp.Rational] = {}
        self._gammas: dict[sp.Expr, int] = {}
        self._freed: sp.Expr | None = None
        for expression in expressions:
            self._collect(expression)
        named: dict[Any, sp.Expr] = {atom: atom for atom in self._plain}
        for (base, stem), unit in self._units.items():
            if base is _ANGLE:
                named |= {(kind, stem): kind(unit * stem) for kind in (sp.sin, sp.cos)}
            else:
                named[base, stem] = sp.Pow(base, unit * stem)
        named |= {(sp.gamma, stem): sp.gamma(stem + lowest, evaluate=False) for stem, lowest in self._gammas.items()}
        keys = sorted(named, key=lambda key: order(named[key]), reverse=True)
        self.generators = [named[key] for key in keys]
        self._place = {key: place for place, key in enumerate(keys)}
        self.polynomials = flint.fmpq_mpoly_ctx.get(("g", max(1, len(keys))), "lex")
        self.variables, self.one = self.polynomials.gens(), self.polynomials.constant(1)
        self._done: dict[sp.Expr, Ratio] = {}
        self.effort.spend(6 + len(self._seen) + 2 * len(keys))

    def _collect(self, node: sp.Expr) -> None:
        if node.is_Rational or node in self._seen:
            return
        self._seen.add(node)
        if node.is_Add or node.is_Mul:
            for argument in node.args:
                self._collect(argument)
        elif _is_power(node) or isinstance(node, sp.sin | sp.cos):
            for base, stem, multiple in _multiples(node):
                if stem == 1 and base not in (sp.E, _ANGLE):
                    self._collect(base)
                    if multiple.is_Integer:
                        continue
                    multiple = sp.Rational(1, multiple.q)
                known = self._units.get((base, stem))
                self._units[base, stem] = abs(multiple) if known is None else known.gcd(multiple)
        elif node.is_Pow:
            self._collect(node.base)
        elif isinstance(node, sp.gamma):
            stem, step = offset(node.args[0])
            if self._gammas.setdefault(stem, step) != step:
                self._gammas[stem] = min(step, self._gammas[stem])
                self._collect(stem)
        else:
            require(isinstance(node, sp.Expr) and not node.is_Number and node is not sp.zoo)
            self._plain.append(node)
            for part in self._equation_of(node) or ():
                self._collect(part)

    def _equation_of(self, atom: sp.Expr) -> list[sp.Expr] | None:
        """The coefficients of a polynomial that is zero at the atom."""
        if atom is sp.I:
            return [ONE, ZERO, ONE]
        if isinstance(atom, sp.Abs) and self.context.is_real(atom.args[0]):
            return [-(atom.args[0] ** 2), ZERO, ONE]
        return atom.coefficients if isinstance(atom, Implicit) else None

    @cached_property
    def relations(self) -> list[tuple[int, int, Ratio]]:
        """(place, degree, value): that generator to that power has that value. Outer generators come first."""
        found = []
        for key, place in self._place.items():
            if not isinstance(key, tuple):
                if key != self._freed and (coefficients := self._equation_of(key)):
                    lower = sp.Add(*(c * key**k for k, c in enumerate(coefficients[:-1])))
                    found.append((place, len(coefficients) - 1, self._ratio(-lower / coefficients[-1])))
            elif key[0] is sp.sin:
                found.append((place, 2, (1 - self._variable((sp.cos, key[1])) ** 2, self.one)))
            elif key in self._units and key[1] == 1 and key[0] is not sp.E:
                found.append((place, self._units[key].q, self._ratio(key[0])))
            elif key in self._units and key[0] == -1 and self.context.is_integer(key[1]):
                found.append((place, 2 * self._units[key].q, (self.one, self.one)))
        return found

    def solve(self, root: Implicit, symbol: sp.Expr, value: sp.Expr) -> None:
        """Let a root be free, and a symbol take the value that the root's equation gives it. Call this first."""
        self._done[symbol] = self._ratio(value)
        self._done = {symbol: self._done[symbol]}
        self._freed = root

    def _variable(self, key: Any) -> Polynomial:
        return self.variables[self._place[key]]

    def times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self.effort.spend(len(left) * len(right) // 150)
        return left * right

    def _cancel(self, top: Polynomial, bottom: Polynomial) -> Ratio:
        require(not bottom.is_zero())
        if not bottom.is_constant():
            self.effort.spend((len(top) + len(bottom)) // 8)
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        leading = bottom.leading_coefficient()
        return top / leading, bottom / leading

    def _add(self, left: Ratio, right: Ratio) -> Ratio:
        if left[1] == right[1]:
            return left[0] + right[0], left[1]
        common = left[1].gcd(right[1])
        first, second = right[1] / common, left[1] / common
        return self.times(left[0], first) + self.times(right[0], second), self.times(left[1], first)

    def _multiply(self, left: Ratio, right: Ratio) -> Ratio:
        return self.times(left[0], right[0]), self.times(left[1], right[1])

    def _cross_cancel(self, left: Ratio, right: Ratio) -> Ratio:
        """A product, kept small on the way."""
        if len(left[0]) * len(right[0]) + len(left[1]) * len(right[1]) > _REDUCED_TERMS:
            left, right = self._cancel(left[0], right[1]), self._cancel(right[0], left[1])
        return self._multiply(left, right)

    def _raise(self, ratio: Ratio, exponent: int) -> Ratio:
        require(abs(exponent) <= _DEGREE)
        top, bottom = ratio if exponent >= 0 else ratio[::-1]
        require(not bottom.is_zero())
        if len(top) <= 1 and len(bottom) == 1:
            return top ** abs(exponent), bottom ** abs(exponent)
        self.effort.spend(exponent**2 // 100)
        return reduce(self._multiply, [(top, bottom)] * abs(exponent), (self.one, self.one))

    def _ratio(self, node: sp.Expr) -> Ratio:
        if node.is_Rational:
            return self.polynomials.constant(flint.fmpq(node.p, node.q)), self.one
        if node not in self._done:
            self._done[node] = self._convert(node)
        return self._done[node]

    def _convert(self, node: sp.Expr) -> Ratio:
        if node.is_Add or node.is_Mul:
            top, bottom = reduce(self._add if node.is_Add else self._cross_cancel, map(self._ratio, node.args))
            if len(top) + len(bottom) > _REDUCED_TERMS and "relations" in vars(self):
                top, bottom = self._multiply(self._reduce(top), self._reduce(bottom)[::-1])
            return self._cancel(top, bottom)
        if _is_power(node):
            return reduce(self._multiply, (self._power(*part) for part in _multiples(node)), (self.one, self.one))
        if node.is_Pow:
            return self._raise(self._ratio(node.base), int(node.exp))
        if isinstance(node, sp.sin | sp.cos):
            return self._rotation(node)[isinstance(node, sp.sin)], self.one
        if isinstance(node, sp.gamma):
            stem, step = offset(node.args[0])
            require(step - self._gammas[stem] <= 60)
            steps = (self._add(self._ratio(stem), (k * self.one, self.one)) for k in range(self._gammas[stem], step))
            return reduce(self._multiply, steps, (self._variable((sp.gamma, stem)), self.one))
        return self._variable(node), self.one

    def _power(self, base: sp.Expr, stem: sp.Expr, multiple: sp.Rational) -> Ratio:
        if stem == 1 and base is not sp.E and multiple.is_Integer:
            return self._raise(self._ratio(base), int(multiple))
        return self._raise((self._variable((base, stem)), self.one), int(multiple / self._units[base, stem]))

    def _rotation(self, node: sp.Expr) -> tuple[Polynomial, Polynomial]:
        """The cosine and sine of the node's angle, by the addition formulas."""
        cosine, sine = self.one, 0 * self.one
        for base, stem, multiple in _multiples(node):
            count = int(multiple / self._units[base, stem])
            require(abs(count) <= 200)
            c, s = self._variable((sp.cos, stem)), self._variable((sp.sin, stem)) * (1 if count > 0 else -1)
            for _ in range(abs(count)):
                cosine, sine = self.times(cosine, c) - sine * s, self.times(sine, c) + cosine * s
        return cosine, sine

    def _reduce(self, polynomial: Polynomial) -> Ratio:
        bottom = self.one
        for place, degree, (above, below) in self.relations:
            while polynomial.degrees()[place] >= degree:
                self.effort.spend(1 + len(polynomial) // 20)
                high, low = divmod(polynomial, self.variables[place] ** degree)
                polynomial, bottom = self.times(high, above) + self.times(low, below), bottom * below
        return polynomial, bottom

    def fraction(self, expression: sp.Expr) -> Fraction:
        relations = self.relations
        top, bottom = self._ratio(expression)
        if relations:
            for place, degree, _ in relations:
                # A radical that is a whole factor of the denominator moves up, as in 1/sqrt(d) = sqrt(d)/d.
                count = bottom.term_content().degrees()[place] % degree
                if count and (self.generators[place].is_Pow or self.generators[place] is sp.I):
                    top, bottom = (part * self.variables[place] ** (degree - count) for part in (top, bottom))
            top, bottom = self._multiply(self._reduce(top), self._reduce(bottom)[::-1])
        return Fraction(self, *self._cancel(top, bottom))

    def monomial(self, degrees: Any) -> sp.Expr:
        factors = [g ** int(k) for g, k in zip(self.generators, degrees, strict=False) if k]
        self.effort.spend(1 + 2 * len(factors))
        return sp.Mul(*factors)

    def terms(self, polynomial: Polynomial, divisor: Polynomial | None = None) -> list[sp.Expr]:
        """The terms of a polynomial, each over a monomial if one is given."""
        below = (self.one if divisor is None else divisor).degrees()
        return [
            rational(value) * self.monomial([k - j for k, j in zip(degrees, below, strict=True)])
            for degrees, value in polynomial.terms()
        ]

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        return sp.Add(*self.terms(polynomial))

    def factor(self, polynomial: Polynomial) -> tuple[sp.Rational, list[tuple[Polynomial, int]]]:
        self.effort.spend(3 + len(polynomial) * (1 + len(self.places(polynomial)) // 5))
        monomial = polynomial.term_content()
        rest = polynomial / monomial
        found = [(x, int(k)) for x, k in zip(self.variables, monomial.degrees(), strict=True) if k > 0]
        if max(rest.degrees()) > _FACTORED_DEGREE or len(rest) > _FACTORED_TERMS:
            return rational(rest.leading_coefficient()), [*found, (rest / rest.leading_coefficient(), 1)]
        constant, factors = rest.factor()
        return rational(constant), found + [(factor, int(k)) for factor, k in factors]

    def remainder(self, polynomial: Polynomial, divisor: Polynomial, place: int) -> Polynomial:
        """Of a multiple of the polynomial by a power of the divisor's leading coefficient, in one generator."""
        degree, leading = divisor.degrees()[place], self.coefficients(divisor, place)[-1]
        while (excess := polynomial.degrees()[place] - degree) >= 0:
            self.effort.spend(2 + len(polynomial) // 20)
            top = self.coefficients(polynomial, place)[-1] * self.variables[place] ** excess
            polynomial = self.times(polynomial, leading) - self.times(top, divisor)
        return polynomial

    def places(self, polynomial: Polynomial) -> list[int]:
        """Of the generators that occur, outer ones first."""
        return [place for place, degree in enumerate(polynomial.degrees()) if degree > 0]

    def coefficients(self, polynomial: Polynomial, place: int) -> list[Polynomial]:
        """By the powers of one generator, from the constant up."""
        found = []
        while not polynomial.is_zero():
            polynomial, low = divmod(polynomial, self.variables[place])
            found.append(low)
        return found


def rational(value: Any) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))


@dataclass(frozen=True, eq=False)
class Fraction:
    ring: Ring
    top: Polynomial
    bottom: Polynomial

    @cached_property
    def numerator(self) -> sp.Expr:
        return self.ring.expression(self.top)

    @cached_property
    def denominator(self) -> sp.Expr:
        return self.ring.expression(self.bottom)

    @property
    def generators(self) -> list[sp.Expr]:
        """Those of the numerator."""
        return [self.ring.generators[place] for place in self.ring.places(self.top)]

    @cached_property
    def factors(self) -> tuple[sp.Rational, list[tuple[sp.Expr, int]]]:
        """A constant, and irreducible polynomials with their exponents."""
        if self.top.is_zero():
            return ZERO, []
        (above, upper), (below, lower) = self.ring.factor(self.top), self.ring.factor(self.bottom)
        pairs = [*upper, *((factor, -k) for factor, k in lower)]
        return above / below, [(self.ring.expression(factor), k) for factor, k in pairs]

    @cached_property
    def _divisor(self) -> tuple[sp.Rational, Polynomial, sp.Expr]:
        """The denominator as a constant, a monomial, and the reciprocal of its other factors."""
        monomial = self.bottom.term_content()
        if len(self.bottom) == 1:
            return ONE, monomial, ONE
        constant, factors = self.ring.factor(self.bottom / monomial)
        return constant, monomial, sp.Mul(*(self.ring.expression(factor) ** -k for factor, k in factors))

    @cached_property
    def expression(self) -> sp.Expr:
        """The normal form, as an expression."""
        constant, monomial, rest = self._divisor
        return sp.Add(*self.ring.terms(self.top / flint.fmpq(constant.p, constant.q), monomial)) * rest

    @cached_property
    def summands(self) -> list[sp.Expr]:
        """Terms that add up to the fraction: a polynomial part, and the terms of a proper fraction."""
        constant, monomial, rest = self._divisor
        whole, left = divmod(self.top, self.bottom / monomial)
        return self.ring.terms(whole, monomial) + [term / constant * rest for term in self.ring.terms(left, monomial)]

    def coefficients(self, generator: sp.Expr) -> list[sp.Expr]:
        """Those of the numerator, by the powers of a generator."""
        if generator not in self.ring.generators:
            return [self.numerator]
        found = self.ring.coefficients(self.top, self.ring.generators.index(generator))
        return [self.ring.expression(coefficient) for coefficient in found]

    def split(self, variable: sp.Symbol) -> list[tuple[sp.Expr, sp.Expr]]:
        """As a sum of coefficient*kernel: the coefficients lack the variable, and each kernel is a product."""
        ring = self.ring
        moving = [variable in symbols(generator) for generator in ring.generators] or [False]
        constant, factors = ring.factor(self.bottom)
        fixed, divisor, shift = 1 / constant, ONE, [0] * len(moving)
        for factor, k in factors:
            if not any(moving[place] for place in ring.places(factor)):
                fixed *= ring.expression(factor) ** -k
            elif len(factor) == 1:
                shift[ring.places(factor)[0]] = k
            else:
                divisor *= ring.expression(factor) ** -k
        groups: dict[tuple[int, ...], list[sp.Expr]] = {}
        for degrees, value in self.top.terms():
            inner = tuple(int(k) - j if moves else 0 for k, j, moves in zip(degrees, shift, moving, strict=True))
            outer = [0 if moves else k for k, moves in zip(degrees, moving, strict=True)]
            groups.setdefault(inner, []).append(rational(value) * ring.monomial(outer))
        return [(sp.Add(*terms) * fixed, ring.monomial(inner) * divisor) for inner, terms in groups.items()]


def fraction_of(context: Context, expression: sp.Expr) -> Fraction:
    try:
        return Ring(context, expression).fraction(expression)
    except OverflowError:
        raise Stuck from None
