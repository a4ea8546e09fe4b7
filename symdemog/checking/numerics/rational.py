"""A rational function of one unknown. Put in place of a number, it turns an equation into its polynomial."""

from __future__ import annotations

from typing import Any

from flint import arb, fmpq, fmpq_poly

from symdemog.checking.numerics import balls

_DEGREE = 150


class Rational:
    """Raises TypeError on meeting anything else. It is not exact if a ball's midpoint has gone into it."""

    def __init__(self, above: fmpq_poly, below: fmpq_poly, exact: bool) -> None:
        if below.degree() > 0:
            common = above.gcd(below)
            above, below = above // common, below // common
        if max(above.degree(), below.degree()) > _DEGREE or above.numer().height_bits() > 4 * balls.EXACT_BITS:
            raise TypeError("the polynomial is too large")
        self.above, self.below, self.exact = above, below, exact

    @classmethod
    def unknown(cls) -> Rational:
        return cls(fmpq_poly([0, 1]), fmpq_poly([1]), True)

    @classmethod
    def of(cls, value: Any) -> Rational:
        if isinstance(value, Rational):
            return value
        number = balls.tidy(value.mid()) if type(value) is arb else value
        if type(number) not in (fmpq, int):
            raise TypeError("the coefficients are real numbers")
        return cls(fmpq_poly([number]), fmpq_poly([1]), number is value or value.is_exact())

    def __add__(self, value: Any) -> Rational:
        other = Rational.of(value)
        above = self.above * other.below + other.above * self.below
        return Rational(above, self.below * other.below, self.exact and other.exact)

    def __mul__(self, value: Any) -> Rational:
        other = Rational.of(value)
        return Rational(self.above * other.above, self.below * other.below, self.exact and other.exact)

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, value: Any) -> Rational:
        return Rational(self.below, self.above, self.exact) * value

    def __pow__(self, exponent: Any) -> Rational:
        if type(exponent) is not int or exponent > _DEGREE:
            raise TypeError("the power is not a small whole number")
        return Rational(self.above**exponent, self.below**exponent, self.exact)

    def __eq__(self, value: object) -> bool:
        return value == 0 and self.above.is_zero()

    def __getattr__(self, name: str) -> Any:
        raise TypeError(f"{name} does not give a rational function")
