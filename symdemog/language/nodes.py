"""The expression nodes that the language adds to SymPy's.

SymPy's own Sum, Product, Integral and Limit are not used: they rewrite themselves, and its sums change sign
when their limits cross. Every node here stays as it was built. Symbols carry no SymPy assumptions; the scope
holds what is known about them.

Formulas are scalar throughout. A matrix is an ImmutableMatrix of scalars or a folded MatrixOp, and stands only
inside Entry, Determinant, Eigenvalue or another MatrixOp, or as the whole of a definition or result.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import sympy as sp
from sympy.core.symbol import Str


class Local(sp.Symbol):
    """A parameter of a definition, or the variable of a sum or integral. Never equal to a free symbol."""


class Abs(sp.Abs):
    """The modulus, left alone unless its argument is a number: SymPy's would split symbols into re and im."""

    @classmethod
    def eval(cls, argument: sp.Expr) -> sp.Expr | None:
        return sp.Abs(argument) if argument.is_number and argument.is_comparable else None


class Folded(sp.Expr):
    """A node that SymPy treats as an opaque scalar."""

    is_commutative = True
    is_number = False

    def __new__(cls, *args: Any) -> Any:
        parts = (Str(a) if isinstance(a, str) else sp.Integer(a) if isinstance(a, int) else a for a in args)
        return sp.Expr.__new__(cls, *parts)

    @cached_property
    def _free(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*(argument.free_symbols for argument in self.args))

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(self._free)

    def _sympystr(self, printer: Any) -> str:
        from symdemog.language.printing import to_text

        return to_text(self)

    def _latex(self, printer: Any) -> str:
        from symdemog.language.printing import to_latex

        return to_latex(self)


class Call(Folded):
    """A defined function, an arbitrary one, or an entry of a vector parameter (counted from 1).

    `orders` counts the derivatives by each argument, and is all zeros unless the function is arbitrary.
    """

    @classmethod
    def of(cls, name: str, *arguments: sp.Expr | int, orders: tuple[int, ...] = ()) -> Call:
        return cls(name, sp.Tuple(*(orders or [0] * len(arguments))), *arguments)

    @property
    def name(self) -> str:
        return self.args[0].name

    @property
    def orders(self) -> tuple[int, ...]:
        return tuple(int(order) for order in self.args[1])

    @property
    def arguments(self) -> tuple[sp.Expr, ...]:
        return self.args[2:]


class Binder(Folded):
    """(body, variable, ...): the variable is a Local, bound in the body alone."""

    @property
    def body(self) -> sp.Expr:
        return self.args[0]

    @property
    def variable(self) -> Local:
        return self.args[1]

    @cached_property
    def _free(self) -> frozenset[sp.Symbol]:
        return frozenset(self.body.free_symbols - {self.variable}).union(*(a.free_symbols for a in self.args[2:]))


class Ranged(Binder):
    """(body, variable, lower, upper)."""

    @property
    def lower(self) -> sp.Expr:
        return self.args[2]

    @property
    def upper(self) -> sp.Expr:
        return self.args[3]


class Sum(Ranged):
    """Over whole numbers; 0 when upper < lower."""


class Product(Ranged):
    """Over whole numbers; 1 when upper < lower."""


class Integral(Ranged):
    """Changes sign when its limits are swapped."""


class Table(Ranged):
    """A result with one more axis than its body. Its length may be a symbol."""


class Join(Folded):
    """Vectors (Arrays or Tables) set end to end."""


class Limit(Binder):
    """(body, variable, point, approach): approach is "+-", "+", "-", or "integer" for whole numbers."""

    @property
    def point(self) -> sp.Expr:
        return self.args[2]

    @property
    def approach(self) -> str:
        return self.args[3].name


class MatrixOp(Folded):
    """(operation, rows, columns, operands...): a matrix that is kept folded.

    named: a Symbol or Call that a definition gives a matrix for. add, multiply: matrices. scale: a scalar and a
    matrix. inverse, exp: a matrix. power: a matrix and an integer. projector: a matrix and a rank k; this is
    w v*/(v* w) for the eigenvalue of that rank, and is undefined unless that eigenvalue is simple.
    """

    @property
    def operation(self) -> str:
        return self.args[0].name

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.args[1]), int(self.args[2])

    @property
    def operands(self) -> tuple[Any, ...]:
        return self.args[3:]


class Entry(Folded):
    """(matrix, row, column), counted from zero."""


class Determinant(Folded):
    """(matrix,)."""


class Eigenvalue(Folded):
    """(matrix, k): the k-th eigenvalue, counted from 1 with multiplicity.

    The order is by falling modulus, then falling real part, then falling imaginary part. So the first
    eigenvalue of a non-negative matrix is its Perron root.
    """


def is_matrix(value: Any) -> bool:
    return isinstance(value, sp.MatrixBase | MatrixOp)


def is_array(value: Any) -> bool:
    """Whether a result has axes."""
    return is_matrix(value) or isinstance(value, sp.NDimArray | Table | Join)
