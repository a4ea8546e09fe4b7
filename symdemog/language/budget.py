"""Refusals of input whose mere reading would take long: huge numbers, and formulas that swell."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from symdemog.errors import LimitError
from symdemog.language import functions, limits
from symdemog.language.nodes import Entry, MatrixOp
from symdemog.language.traversal import apply, subexpressions

_FACTORIAL_LIKE = (sp.gamma, sp.factorial, sp.factorial2, sp.subfactorial)
_EXPANDING = {*functions.SPECIAL.values(), sp.binomial} - {sp.re, sp.im, sp.arg, sp.conjugate, sp.Heaviside, sp.frac}
_POLYNOMIALS = (sp.bell, sp.fibonacci, sp.tribonacci)
_EXPANDING -= {sp.KroneckerDelta}


class Budget:
    """The work that one text may cause."""

    def __init__(self) -> None:
        self.entries = 0
        self.sizes: dict[sp.Basic, int] = {}

    def spend(self, entries: int) -> None:
        self.entries += entries
        if self.entries > limits.MATRIX_WORK:
            raise LimitError(
                f"the matrices of a text may have at most {limits.MATRIX_WORK:,} entries, counting each use"
            )

    def size(self, node: sp.Basic) -> int:
        """How long the expression would be, were it written out. An entry of a matrix counts once."""
        if node.is_Atom or isinstance(node, Entry):
            return 1
        if node not in self.sizes:
            parts = node.todok().values() if isinstance(node, sp.MatrixBase) else node.args
            self.sizes[node] = 1 + sum(map(self.size, parts))
        return self.sizes[node]

    def measure(self, *values: Any) -> int:
        """The size of the values and of the folded matrices inside them."""
        folded = (node for node in subexpressions(*values) if isinstance(node, MatrixOp))
        return sum(map(self.size, values)) + sum(20 * math.prod(node.shape) for node in folded)


def _too_big() -> LimitError:
    return LimitError(f"this gives a number of more than {limits.NUMBER_BITS:,} bits")


def _bits(number: sp.Rational) -> int:
    return max(abs(number.p), number.q).bit_length() - 1


def check_product(factors: Iterable[sp.Expr]) -> None:
    parts = [part for factor in factors for part in sp.Mul.make_args(factor)]
    if sum(_bits(part) for part in parts if part.is_Rational) > 2 * limits.NUMBER_BITS:
        raise _too_big()
    _check_root(sum(_bits(p.base) for p in parts if p.is_Pow and p.base.is_Rational and p.exp.is_Rational))


def _check_root(bits: int) -> None:
    if bits > limits.ROOT_BITS:
        raise LimitError(f"a root may be taken of an exact number of at most {limits.ROOT_BITS:,} bits")


def check_sum(terms: Iterable[sp.Expr]) -> None:
    common = 1
    for coefficient in {term.as_coeff_Mul(rational=True)[0] for term in terms}:
        common = math.lcm(common, coefficient.q)
        if max(common.bit_length(), _bits(coefficient)) > 2 * limits.NUMBER_BITS:
            raise _too_big()


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """SymPy factorises a number to take its root, and evaluates a constant to learn its sign."""
    coefficient = base.as_coeff_Mul(rational=True)[0]
    if exponent.is_Rational and not exponent.is_Integer:
        _check_root(_bits(coefficient))
    if base.is_number and exponent.is_number and not (base.is_Rational and exponent.is_Rational) and base != 0:
        _check_logarithm(sp.Mul(exponent, sp.log(base, evaluate=False), evaluate=False))
    if exponent.is_Rational and exponent.q > 100 and coefficient != 0:
        # For 12**0.7123456789 SymPy would seek a whole number under the root, one of billions of digits.
        primes = sp.factorrat(abs(coefficient), limit=2**15)
        rest = apply(sp.Pow, base / abs(coefficient), exponent)
        return sp.Mul(rest, *(apply(sp.Pow, sp.Integer(prime), count * exponent) for prime, count in primes.items()))
    return apply(sp.Pow, base, exponent)


def call(function: Any, arguments: Sequence[sp.Expr]) -> sp.Expr:
    numeric = all(argument.is_number for argument in arguments)
    if numeric and function in (sp.exp, sp.sinh, sp.cosh):
        _check_logarithm(arguments[0], either_sign=function is not sp.exp)
    elif numeric and function in _FACTORIAL_LIKE and arguments[0].is_extended_positive:
        _check_logarithm(arguments[0] * (sp.log(arguments[0]) - 1))
    elif function in _EXPANDING and not (numeric and function is sp.binomial):
        is_long = not numeric and (function in _POLYNOMIALS or len(arguments) > 2)
        if any(a.is_Rational and abs(a) > limits.SPECIAL_ARGUMENT // (6 if is_long else 1) for a in arguments):
            return function(*arguments, evaluate=False)
    elif function in (sp.Min, sp.Max) and len(arguments) > 20:  # it would compare every pair
        return function(*arguments, evaluate=False)
    return apply(function, *arguments)


def _check_logarithm(logarithm: sp.Expr, either_sign: bool = False) -> None:
    value = logarithm.evalf(5).as_coeff_Add()[0]
    if value.is_Float and (abs(value) if either_sign else value) > limits.NUMBER_BITS * math.log(2):
        raise _too_big()
