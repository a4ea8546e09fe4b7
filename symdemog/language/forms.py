"""The calls that are not plain functions of numbers: sums, integrals, derivatives, pieces and matrices."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.errors import LimitError, UnsupportedError
from symdemog.language import budget, kinks, limits, matrices
from symdemog.language.differentiation import differentiate
from symdemog.language.names import CONSTANTS
from symdemog.language.nodes import Determinant, Eigenvalue, Integral, Limit, Local, Product, Sum, is_matrix
from symdemog.language.syntax import Node
from symdemog.language.traversal import fresh_local, map_entries, substitute

if TYPE_CHECKING:
    from symdemog.language.builder import Builder, Locals


def _arguments(node: Node, usage: str, *counts: int) -> tuple[Node, ...]:
    if len(node.children) not in counts:
        raise node.error(f"expected {node.text}({usage})")
    return node.children


def _variable_name(node: Node) -> str:
    if node.kind != "name" or node.text in CONSTANTS:
        raise node.error("expected the name of a variable")
    return node.text


def _bound(node: Node, local: Locals) -> tuple[Local, Locals]:
    name = _variable_name(node)
    variable = fresh_local(name, *(value for other, value in local.items() if other != name))
    return variable, {**local, name: variable}


def _ranged(builder: Builder, node: Node, local: Locals, ranges: tuple[Node, ...] | None = None) -> Any:
    """Several ranges nest, the first innermost."""
    ranges = node.children[1:] if ranges is None else ranges
    if not ranges or ranges[-1].kind != "tuple" or len(ranges[-1].children) != 3:
        usage = f"{node.text}(formula, (variable, lower, upper))"
        raise (ranges[-1] if ranges else node).error(f"this {node.text} needs its limits; expected {usage}")
    name, *ends = ranges[-1].children
    lower, upper = (builder.scalar(end, local) for end in ends)
    variable, inner = _bound(name, local)
    body = _ranged(builder, node, inner, ranges[:-1]) if ranges[:-1] else builder.quantity(node.children[0], inner)
    for end, written in zip((lower, upper), ends, strict=True):
        if node.text != "Integral" and end.is_number and not (end.is_Integer or end in (sp.oo, -sp.oo)):
            raise written.error(f"the limits of a {node.text} are whole numbers")
    if node.text == "Table":
        return _table(builder, node, body, variable, lower, upper)
    if node.text == "Product":
        if is_matrix(body) and body.shape != (1, 1):
            raise node.error("the order of a product of matrices matters; write it as a recurrence")
        return Product(builder.as_scalar(body, node), variable, lower, upper)
    fold = Sum if node.text == "Sum" else Integral
    return map_entries(lambda entry: fold(entry, variable, lower, upper), body)


def _table(
    builder: Builder, node: Node, body: Any, variable: Local, lower: sp.Expr, upper: sp.Expr
) -> sp.ImmutableMatrix:
    """A column of values; a table of columns has them as its rows."""
    if not (lower.is_Integer and upper.is_Integer and 0 <= upper - lower < limits.MATRIX_ORDER):
        raise node.error(f"the limits of a Table are numbers, for 1 to {limits.MATRIX_ORDER} entries")
    cells = list(body) if is_matrix(body) else [body]
    builder.budget.spend(int(upper - lower + 1) * sum(map(builder.budget.size, cells)))
    return sp.ImmutableMatrix([[substitute(c, {variable: k}) for c in cells] for k in range(lower, upper + 1)])


def _limit(builder: Builder, node: Node, local: Locals) -> Any:
    formula, name, point, *side = _arguments(node, 'formula, variable, point), with "+" or "-" for one side', 3, 4)
    if side and (side[0].kind != "string" or side[0].text not in ("+", "-", "+-")):
        raise side[0].error('expected "+" or "-"')
    variable, inner = _bound(name, local)
    at = builder.scalar(point, local)
    whole = name.text in builder.names.whole and at in (sp.oo, -sp.oo)
    approach = "integer" if whole else side[0].text if side else "+-"
    return map_entries(lambda entry: Limit(entry, variable, at, approach), builder.value(formula, inner))


def _free(builder: Builder, node: Node, local: Locals) -> sp.Symbol:
    """The variable of a Derivative or Subs: a local, a free symbol, or a defined value taken as free."""
    name = _variable_name(node)
    variable = local.get(name, sp.Symbol(name))
    if not variable.is_Symbol or (name not in local and is_matrix(builder.value(node, local))):
        raise node.error(f"{name} is not a scalar variable")
    return variable


def _derivative(builder: Builder, node: Node, local: Locals) -> Any:
    if len(node.children) < 2:
        raise node.error("expected Derivative(formula, variable), or Derivative(formula, variable, order)")
    wanted: list[tuple[Node, sp.Expr]] = []
    for child in node.children[1:]:
        if child.kind == "tuple" and len(child.children) == 2:
            wanted.append((child.children[0], builder.scalar(child.children[1], local)))
        elif child.kind == "number" and wanted:
            wanted[-1] = (wanted[-1][0], builder.scalar(child, local))
        else:
            if wanted and child.text in builder.names.whole and child.text not in local:
                raise child.error("the order of a derivative is a whole number, written out")
            wanted.append((child, sp.S.One))
    value, known = builder.quantity(node.children[0], local), len(builder.draft.definitions)
    used = (part for definition in builder.draft.view.needed_by(value) for part in definition.expressions)
    allowed = limits.FORMULA_SIZE + 10 * min(builder.budget.measure(*used), limits.FORMULA_SIZE)
    for name, order in wanted:
        if not (order.is_Integer and order >= 0):
            raise node.error("the order of a derivative is a whole number, written out")
        if sum(count for _, count in wanted if count.is_Integer) > limits.DERIVATIVE_ORDER:
            raise LimitError(f"the order of a derivative may be at most {limits.DERIVATIVE_ORDER}")
        variable = _free(builder, name, local)
        if order:
            parts = kinks.parts_seen(builder.draft.view, value)
            gaps = [*kinks.kinks(parts), *kinks.fading_factors(parts, variable)]
            builder.kinks += [gap for gap in gaps if variable in gap.free_symbols]
        for _ in range(order):
            value = differentiate(builder.draft, value, variable)
            added = list(builder.draft.definitions.values())[known:]
            if builder.budget.measure(value, *(part for new in added for part in new.expressions)) > allowed:
                raise LimitError(f"worked out, this derivative has more than {allowed:,} parts")
    return value


def _subs(builder: Builder, node: Node, local: Locals) -> Any:
    formula, names, points = _arguments(node, "formula, variable, value", 3)
    several = names.kind in ("tuple", "list")
    if several and (points.kind != names.kind or len(points.children) != len(names.children)):
        raise points.error("expected one value for each variable")
    pairs = zip(names.children, points.children, strict=True) if several else [(names, points)]
    values = {_free(builder, name, local): builder.scalar(point, local) for name, point in pairs}
    # What is noted inside is about the variable, not about the value that it takes.
    noted, known = len(builder.parts), len(builder.kinks)
    value = builder.value(formula, local)
    del builder.parts[noted:]
    builder.kinks[known:] = [substitute(gap, values) for gap in builder.kinks[known:]]
    if 0 in builder.kinks[known:]:
        raise UnsupportedError("a derivative may not exist at a corner or a jump; take its Limit from one side")
    free = {symbol: at for symbol, at in values.items() if not isinstance(symbol, Local)}
    stand_ins = {symbol: fresh_local(symbol.name, value, *values.values(), *values) for symbol in free}
    lifted = builder.draft.bind(value, stand_ins) if free else value
    return substitute(lifted, {stand_ins.get(symbol, symbol): at for symbol, at in values.items()})


def _piecewise(builder: Builder, node: Node, local: Locals) -> sp.Expr:
    if not node.children or any(piece.kind != "tuple" or len(piece.children) != 2 for piece in node.children):
        raise node.error("expected Piecewise((value, condition), ..., (value, True))")
    noted = len(builder.parts)
    pieces = [(builder.scalar(p.children[0], local), builder.condition(p.children[1], local)) for p in node.children]
    del builder.parts[noted:]  # a piece need only be defined where it is chosen
    return sp.Piecewise(*pieces) if any(condition is not sp.false for _, condition in pieces) else sp.nan


def _hyper(builder: Builder, node: Node, local: Locals) -> sp.Expr:
    above, below, argument = _arguments(node, "[a, ...], [b, ...], z", 3)
    groups = [group.children if group.kind in ("list", "tuple") else (group,) for group in (above, below)]
    return sp.hyper(*([builder.scalar(p, local) for p in group] for group in groups), builder.scalar(argument, local))


def _scalars(usage: str, count: int, function: Callable[..., sp.Expr]) -> Callable[..., sp.Expr]:
    return lambda builder, node, local: function(*(builder.scalar(c, local) for c in _arguments(node, usage, count)))


def _of_square(function: Callable[[Any], Any]) -> Callable[..., Any]:
    return lambda builder, node, local: function(builder.matrix(_arguments(node, "matrix", 1)[0], local, square=True))


def _filled(builder: Builder, node: Node, local: Locals) -> sp.ImmutableMatrix:
    sizes = [builder.scalar(child, local) for child in _arguments(node, "rows, columns", 1, 2)]
    if not all(size.is_Integer and size > 0 for size in sizes):
        raise node.error("the size of a matrix is a positive whole number, written out")
    if max(sizes) > limits.MATRIX_ORDER:
        raise LimitError(f"a matrix may have at most {limits.MATRIX_ORDER} rows or columns")
    return getattr(sp.ImmutableMatrix, node.text)(sizes[0], sizes[-1])


def _diagonal(builder: Builder, node: Node, local: Locals) -> sp.ImmutableMatrix:
    """Of numbers and square blocks, or of one vector."""
    blocks = [builder.quantity(child, local) for child in node.children]
    if not blocks:
        raise node.error("expected diag(a, b, ...)")
    if len(blocks) == 1 and is_matrix(blocks[0]) and 1 in blocks[0].shape:
        blocks = list(blocks[0])
    if sum(max(block.shape) if is_matrix(block) else 1 for block in blocks) > limits.MATRIX_ORDER:
        raise LimitError(f"a matrix may have at most {limits.MATRIX_ORDER} rows or columns")
    return sp.ImmutableMatrix(sp.diag(*blocks))


def _hadamard(builder: Builder, node: Node, local: Locals) -> sp.ImmutableMatrix:
    left, right = (builder.matrix(child, local) for child in _arguments(node, "matrix, matrix", 2))
    if left.shape != right.shape:
        raise node.error("an entry-by-entry product needs two matrices of one shape")
    return left.multiply_elementwise(right)


def _spectral(builder: Builder, node: Node, local: Locals) -> Any:
    written, ranked = _arguments(node, "matrix, rank", 2)
    matrix, rank = builder.matrix(written, local, square=True), builder.scalar(ranked, local)
    if rank.is_number and not (rank.is_Integer and 1 <= rank <= matrix.rows):
        raise ranked.error(f"expected a rank from 1 to {matrix.rows}")
    if node.text == "eigenvalue":
        return Eigenvalue(matrices.fold(matrix), rank)
    return matrices.entries(matrices.projector(matrix, rank))


def _misplaced_order(builder: Builder, node: Node, local: Locals) -> Any:
    raise node.error("O(...) may stand only as a term of one side of a claim with '='")


FORMS: dict[str, Callable[[Builder, Node, Locals], Any]] = {
    **dict.fromkeys(("Sum", "Product", "Integral", "Table"), _ranged),
    **dict.fromkeys(("eye", "zeros", "ones"), _filled),
    **dict.fromkeys(("eigenvalue", "eigenprojector"), _spectral),
    "Limit": _limit,
    "Derivative": _derivative,
    "Subs": _subs,
    "Piecewise": _piecewise,
    "O": _misplaced_order,
    "hyper": _hyper,
    "Rational": _scalars("numerator, denominator", 2, lambda p, q: p / q),
    "root": _scalars("number, degree", 2, lambda x, n: budget.power(x, 1 / n)),
    "E1": _scalars("x", 1, lambda x: sp.expint(1, x)),
    "Matrix": lambda builder, node, local: builder.matrix(_arguments(node, "[[a, b], [c, d]]", 1)[0], local),
    "transpose": lambda builder, node, local: builder.matrix(_arguments(node, "matrix", 1)[0], local).T,
    "det": _of_square(lambda matrix: Determinant(matrices.fold(matrix))),
    "inv": _of_square(lambda matrix: matrices.entries(matrices.inverse(matrix))),
    "trace": _of_square(lambda matrix: matrix.trace()),
    "diag": _diagonal,
    "hadamard": _hadamard,
}
