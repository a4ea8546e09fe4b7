"""High-precision values of expressions, by a route that shares nothing with the compiler."""

from symdemog.checking.numerics.precise import precise_value

__all__ = ["precise_value"]
