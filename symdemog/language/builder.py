"""Syntax trees to expressions: names are resolved, shapes checked, and derivatives carried out."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol

import sympy as sp

from symdemog.errors import InputError, LimitError
from symdemog.language import budget, functions, limits, matrices
from symdemog.language.draft import Draft
from symdemog.language.forms import FORMS
from symdemog.language.nodes import Call, Local, is_matrix
from symdemog.language.syntax import Node
from symdemog.language.traversal import map_entries

Locals = Mapping[str, Any]
_COMPARISONS = {"=": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_WRITTEN_OUT = 50_000  # parts in a product of matrices
_CONSTANTS = {"pi": sp.pi, "oo": sp.oo}


class NotMatrixError(InputError):
    """A number stands where a matrix must."""


class Names(Protocol):
    """What the text around a formula says about its names."""

    arbitrary: set[str]  # built-in names that the user has taken for functions of their own
    whole: set[str]  # the names that are assumed to be integers where the formula stands

    def refer(self, node: Node, arguments: list[Any]) -> Any:
        """The value of a name or call that the user defined, else None."""

    def defines(self, name: str) -> bool: ...


class Builder:
    """Builds scalars and written-out matrices."""

    def __init__(self, draft: Draft, names: Names) -> None:
        self.draft, self.names = draft, names
        self.budget = budget.Budget()
        self.arities: dict[str, int] = {}  # of the arbitrary functions
        self.parts: list[sp.Expr] = []  # whatever may be undefined, in case SymPy's arithmetic cancels it
        self.kinks: list[sp.Expr] = []  # zero where something that has been differentiated has a corner or a jump

    def value(self, node: Node, local: Locals) -> Any:
        method: Callable[[Node, Locals], Any] | None = getattr(self, f"_{node.kind}", None)
        if method is None:
            raise node.error(f"expected a formula, but found a {node.kind}")
        try:
            value = method(node, local)
            if is_matrix(value):
                self.budget.spend(len(value))
            return value
        except InputError as error:
            raise (error if error.line else type(error)(error.message, node.line, node.column)) from None

    def quantity(self, node: Node, local: Locals) -> Any:
        """A scalar or a matrix, and not a model."""
        value = self.value(node, local)
        return value if is_matrix(value) else self.as_scalar(value, node)

    def scalar(self, node: Node, local: Locals) -> sp.Expr:
        return self.as_scalar(self.value(node, local), node)

    def as_scalar(self, value: Any, node: Node) -> sp.Expr:
        if isinstance(value, sp.Dummy):
            raise unasked(value, node)
        if not is_matrix(value):
            return value
        if value.shape != (1, 1):
            raise node.error(f"expected a number, but found a {size(value)} matrix")
        return value[0, 0]

    def matrix(self, node: Node, local: Locals, square: bool = False) -> sp.ImmutableMatrix:
        value = self.value(node, local)
        if not is_matrix(value):
            message = "expected a matrix, but found a number; is its definition missing?"
            raise NotMatrixError(message, node.line, node.column)
        if square and not value.is_square:
            raise node.error(f"expected a square matrix, but this one is {size(value)}")
        return value

    def condition(self, node: Node, local: Locals) -> Any:
        """The condition of one piece of a Piecewise."""
        if node.kind == "name" and node.text in ("True", "False"):
            return sp.true if node.text == "True" else sp.false
        if node.kind == "logic" or (node.kind == "call" and node.text in ("And", "Or")):
            join = sp.And if node.text == "And" or "&" in node.operators else sp.Or
            return join(*(self.condition(child, local) for child in node.children))
        named = {"Eq": "=", "Ne": "!="}.get(node.text) if node.kind == "call" and len(node.children) == 2 else None
        if node.kind != "relation" and not named:
            raise node.error("expected a comparison or True")
        if "≈" in node.operators:
            raise node.error("a condition is exact, and cannot hold ≈")
        sides = [self.scalar(child, local) for child in node.children]
        try:
            links = zip([named] if named else node.operators, sides, sides[1:], strict=False)
            return sp.And(*(_COMPARISONS[operator](left, right) for operator, left, right in links))
        except TypeError:
            raise node.error("only real numbers can be compared") from None

    def note(self, value: Any) -> Any:
        self.parts.extend(value if is_matrix(value) else [value])
        return value

    def _number(self, node: Node, local: Locals) -> sp.Expr:
        exponent = node.text.lower().partition("e")[2]
        if len(node.text) > limits.NUMERAL_LENGTH or abs(int(exponent or 0)) > limits.NUMERAL_LENGTH:
            raise LimitError(f"a number may have at most {limits.NUMERAL_LENGTH:,} digits")
        return sp.Rational(*Fraction(node.text).as_integer_ratio())

    def _name(self, node: Node, local: Locals) -> Any:
        if node.text in local:
            return local[node.text]
        if node.text in _CONSTANTS:
            return _CONSTANTS[node.text]
        defined = self.names.refer(node, [])
        return sp.Symbol(node.text) if defined is None else self.note(defined)

    def _negative(self, node: Node, local: Locals) -> Any:
        return -self.quantity(node.children[0], local)

    def _sum(self, node: Node, local: Locals) -> Any:
        values = [self.quantity(child, local) for child in node.children]
        terms = [-v if sign == "-" else v for sign, v in zip(("+", *node.operators), values, strict=True)]
        shapes = [term.shape if is_matrix(term) else (1, 1) for term in terms]
        for child, term, shape in zip(node.children, terms, shapes, strict=True):
            if shape != shapes[0]:
                fault = InputError if is_matrix(term) and is_matrix(terms[0]) else NotMatrixError
                raise fault(f"cannot add {describe(terms[0])} and {describe(term)}", child.line, child.column)
        if all(map(is_matrix, terms)):
            return sp.ImmutableMatrix(
                *shapes[0], [_add(cells) for cells in zip(*(t.flat() for t in terms), strict=True)]
            )
        return _add([self.as_scalar(term, node) for term in terms])

    def _product(self, node: Node, local: Locals) -> Any:
        scalars, matrix = [], None
        for operator, child in zip(("*", *node.operators), node.children, strict=True):
            factor = self.quantity(child, local)
            if operator == "/":
                if is_matrix(factor) and factor.shape != (1, 1):
                    raise child.error("cannot divide by a matrix; multiply by inv(...)")
                scalars.append(self.note(1 / self.as_scalar(factor, child)))
            elif not is_matrix(factor):
                scalars.append(factor)
            elif matrix is None:
                matrix = factor
            elif matrix.cols == factor.rows:
                matrix = self._multiply(matrix, factor)
            elif (1, 1) in (matrix.shape, factor.shape):
                lone, matrix = (matrix, factor) if matrix.shape == (1, 1) else (factor, matrix)
                scalars.append(lone[0, 0])
            else:
                raise child.error(f"cannot multiply {describe(matrix)} by {describe(factor)}")
        budget.check_product(scalars)
        scalar = sp.Mul(*scalars)
        if matrix is None or scalar == 1:
            return scalar if matrix is None else matrix
        return matrix.applyfunc(lambda value: scalar * value)

    def _multiply(self, left: sp.ImmutableMatrix, right: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
        """Written out while that stays short, and else folded."""
        self.budget.spend(left.rows * right.cols)
        if self.budget.size(left) * right.cols + self.budget.size(right) * left.rows > _WRITTEN_OUT:
            return matrices.entries(matrices.multiply(left, right))
        rows, columns = left.tolist(), right.T.tolist()
        return sp.ImmutableMatrix([[_add(list(map(sp.Mul, row, column))) for column in columns] for row in rows])

    def _power(self, node: Node, local: Locals) -> Any:
        base, exponent = self.quantity(node.children[0], local), self.scalar(node.children[1], local)
        if not is_matrix(base) or base.shape == (1, 1):
            return self.note(map_entries(lambda entry: budget.power(entry, exponent), base))
        if not base.is_square:
            raise node.error(f"only a square matrix has powers, and this one is {size(base)}")
        if exponent.is_number and not exponent.is_Integer:
            raise node.children[1].error("the power of a matrix must be a whole number")
        if exponent in (0, 1):
            return base if exponent else matrices.identity(base.rows)
        if exponent == 2:
            return self._multiply(base, base)
        return self.note(matrices.entries(matrices.inverse(base) if exponent == -1 else matrices.power(base, exponent)))

    def _transpose(self, node: Node, local: Locals) -> Any:
        return self.matrix(node.children[0], local).T

    def _index(self, node: Node, local: Locals) -> sp.Expr:
        matrix = self.matrix(node.children[0], local)
        indices = [self.scalar(child, local) for child in node.children[1:]]
        if len(indices) == 1:
            if 1 not in matrix.shape:
                raise node.error(f"a {size(matrix)} matrix needs two indices")
            indices.insert(0 if matrix.rows == 1 else 1, sp.S.Zero)
        for index, length in zip(indices, matrix.shape, strict=True):
            if index.is_number and not (index.is_Integer and 0 <= index < length):
                raise node.error(f"a {size(matrix)} matrix has no index {index}; indices count from 0")
        return matrices.entry(matrix, *indices)

    def _list(self, node: Node, local: Locals) -> sp.ImmutableMatrix:
        """A list of numbers is a column, and a list of lists gives the rows."""
        rows = [child.children if child.kind == "list" else (child,) for child in node.children]
        if not rows or not rows[0]:
            raise node.error("a matrix needs at least one entry")
        if max(len(rows), len(rows[0])) > limits.MATRIX_ORDER:
            raise LimitError(f"a matrix may have at most {limits.MATRIX_ORDER} rows or columns")
        for child, row in zip(node.children, rows, strict=True):
            if len(row) != len(rows[0]):
                raise child.error(f"this row has {len(row)} entries, but the first has {len(rows[0])}")
        cells = [[self.quantity(cell, local) for cell in row] for row in rows]
        if any(is_matrix(cell) and cell.shape != (1, 1) for row in cells for cell in row):
            return _of_blocks(cells, rows)
        return sp.ImmutableMatrix([[cell[0] if is_matrix(cell) else cell for cell in row] for row in cells])

    def _call(self, node: Node, local: Locals) -> Any:
        name = node.text
        if self.names.defines(name):
            return self.note(self.names.refer(node, [self.value(child, local) for child in node.children]))
        if name not in self.names.arbitrary:
            if name in FORMS:
                return self.note(FORMS[name](self, node, local))
            if name in functions.MODELS:
                return self.note(self._model(node, local))
            if name in functions.FUNCTIONS or name in functions.ROOTS:
                return self.note(self._library(node, local))
        if name in _CONSTANTS or not node.children:
            raise node.error(f"{name} is a constant; a product needs '*'" if node.children else "expected an argument")
        if self.arities.setdefault(name, len(node.children)) != len(node.children):
            raise node.error(f"{name} has {len(node.children)} argument(s) here, but {self.arities[name]} elsewhere")
        return Call.of(name, *(self.scalar(child, local) for child in node.children))

    def _model(self, node: Node, local: Locals) -> Any:
        model = functions.MODELS[node.text]
        arguments = [c.text if c.kind == "string" else self.value(c, local) for c in node.children]
        try:
            inspect.signature(model).bind(self.draft, *arguments)
        except TypeError:
            expected = ", ".join(list(inspect.signature(model).parameters)[1:])
            raise node.error(f"{node.text} is built in, and is called as {node.text}({expected})") from None
        value = model(self.draft, *arguments)
        return matrices.entries(value) if is_matrix(value) else value

    def _library(self, node: Node, local: Locals) -> Any:
        name, values = node.text, [self.value(child, local) for child in node.children]
        if name == "exp" and len(values) == 1 and is_matrix(values[0]) and values[0].is_square:
            return matrices.entries(matrices.exponential(values[0]))
        arguments = [self.as_scalar(value, child) for value, child in zip(values, node.children, strict=True)]
        function = functions.FUNCTIONS.get(name)
        counts = [1] if function is None else [2] if name == "beta" else function.nargs
        if not arguments or len(arguments) not in counts:
            hint = "" if name not in functions.SPECIAL else f"; for a function of your own, assume {name}(x) real"
            raise node.error(f"the built-in {name} does not take {len(arguments)} argument(s){hint}")
        try:
            if function is None:
                return budget.power(arguments[0], functions.ROOTS[name])
            if function in (sp.re, sp.im, sp.arg, sp.conjugate, sp.sign) and not arguments[0].is_number:
                return function(*arguments, evaluate=False)
            return budget.call(function, arguments)
        except InputError:
            raise
        except (ValueError, TypeError, ArithmeticError, NotImplementedError, AttributeError):
            raise node.error(f"{name} is not defined at these arguments") from None


def _add(terms: Sequence[sp.Expr]) -> sp.Expr:
    budget.check_sum(terms)
    return sp.Add(*terms)


def unasked(model: sp.Dummy, node: Node) -> InputError:
    return node.error(
        f"{model.name}(...) is a model; ask for one of its quantities, as in life_expectancy(gompertz(a, b))"
    )


def _of_blocks(cells: list[list[Any]], written: list[tuple[Node, ...]]) -> sp.ImmutableMatrix:
    """A bare 0 is a block of zeros, as large as its neighbours make it."""
    heights = [next((cell.rows for cell in row if is_matrix(cell)), 1) for row in cells]
    widths = [next((cell.cols for cell in column if is_matrix(cell)), 1) for column in zip(*cells, strict=True)]
    if max(sum(heights), sum(widths)) > limits.MATRIX_ORDER:
        raise LimitError(f"a matrix may have at most {limits.MATRIX_ORDER} rows or columns")
    rows: list[list[sp.Expr]] = []
    for row, nodes, height in zip(cells, written, heights, strict=True):
        blocks = []
        for cell, node, width in zip(row, nodes, widths, strict=True):
            block = cell if is_matrix(cell) else sp.zeros(height, width) if cell == 0 else sp.Matrix([cell])
            if block.shape != (height, width):
                fault = InputError if is_matrix(cell) else NotMatrixError
                raise fault(f"expected a {height} × {width} block, but found {describe(cell)}", node.line, node.column)
            blocks.append(block.tolist())
        rows += [[entry for block in blocks for entry in block[i]] for i in range(height)]
    return sp.ImmutableMatrix(rows)


def size(matrix: Any) -> str:
    return "{} × {}".format(*matrix.shape)


def describe(value: Any) -> str:
    return f"a {size(value)} matrix" if is_matrix(value) else "a number"


def local_names(parameters: tuple[Local, ...]) -> dict[str, Local]:
    return {parameter.name: parameter for parameter in parameters}
