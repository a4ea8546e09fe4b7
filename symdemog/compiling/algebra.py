"""Operations on small matrices, written out entry by entry. Zeros that are known cost nothing."""

from __future__ import annotations

from functools import reduce

from symdemog.compiling import graph
from symdemog.compiling.graph import NAN, ONE, ZERO, Node, node, number
from symdemog.errors import UnsupportedError

Rows = list[list[Node]]
_MOST_PRODUCTS = 3000


def written_out(op: str, operands: list[Node]) -> Node:
    """An operation whose matrices are `matrix` nodes."""
    match op:
        case "entry":
            return _entry(*operands)
        case "determinant":
            return _eliminate(_rows(operands[0]))[1]
        case "matrix_add":
            sums = (graph.total(entries) for entries in zip(*(part.args for part in operands), strict=True))
            return node("matrix", *sums, data=operands[0].data)
        case "matrix_scale":
            return _matrix([[_times(operands[0], value) for value in row] for row in _rows(operands[1])])
        case "matrix_multiply":
            return _matrix(reduce(_multiply, map(_rows, operands)))
        case "matrix_inverse":
            return _matrix(_eliminate(_rows(operands[0]))[0])
        case "matrix_power":
            return _power(*operands)
    raise UnsupportedError(f"the {op.removeprefix('matrix_')} of a matrix cannot be written as a loop")


def _rows(matrix: Node) -> Rows:
    width = matrix.data[1]
    return [list(matrix.args[k : k + width]) for k in range(0, len(matrix.args), width)]


def _matrix(rows: Rows) -> Node:
    return node("matrix", *(value for row in rows for value in row), data=(len(rows), len(rows[0])))


def _identity(order: int) -> Rows:
    return [[ONE if i == j else ZERO for j in range(order)] for i in range(order)]


def _times(a: Node, b: Node) -> Node:
    return ZERO if ZERO in (a, b) else a * b


def _afford(products: int) -> None:
    if products > _MOST_PRODUCTS:
        raise UnsupportedError("a matrix is too large to be written out")


def _multiply(a: Rows, b: Rows) -> Rows:
    _afford(sum(value is not ZERO for row in a for value in row) * len(b[0]))
    return [[graph.total(map(_times, row, column)) for column in zip(*b, strict=True)] for row in a]


def _entry(matrix: Node, row: Node, column: Node) -> Node:
    def pick(index: Node, values: list[Node]) -> Node:
        chosen = NAN
        for k, value in enumerate(values):
            chosen = graph.select(graph.compare("eq", index, number(k)), value, chosen)
        return chosen

    if graph.is_whole(row) and 0 <= row.data < matrix.data[0]:
        start = int(row.data) * matrix.data[1]
        return pick(column, list(matrix.args[start : start + matrix.data[1]]))
    return pick(row, [pick(column, values) for values in _rows(matrix)])


def _eliminate(a: Rows) -> tuple[Rows, Node]:
    """The inverse and the determinant. Pivots are chosen by structure, not by size, so a poor one loses accuracy."""
    n, determinant = len(a), ONE
    _afford(n**3)
    rows = [row + unit for row, unit in zip(a, _identity(n), strict=True)]
    for k in range(n):
        place = next((i for i in range(k, n) if rows[i][k] is not ZERO), k)
        rows[k], rows[place] = rows[place], rows[k]
        determinant = _times(determinant if place == k else -determinant, rows[k][k])
        scale = graph.recip(rows[k][k])
        rows[k] = [_times(value, scale) for value in rows[k]]
        for i in set(range(n)) - {k}:
            rows[i] = [value - _times(rows[i][k], above) for value, above in zip(rows[i], rows[k], strict=True)]
    return [row[n:] for row in rows], determinant


def _power(matrix: Node, exponent: Node) -> Node:
    """A scan from the identity. A negative power is outside its table."""
    if exponent.free or matrix.free:
        raise UnsupportedError("the power of a matrix that changes in a loop cannot be written as one")
    order = matrix.data[0]
    step = node("step", ZERO, exponent, data=("power", 1))
    labels = tuple((matrix, k) for k in range(order * order))
    before = node("matrix", *(node("earlier", step, step - 1, data=label) for label in labels), data=matrix.data)
    pairs = zip(_matrix(_identity(order)).args, _matrix(_multiply(_rows(matrix), _rows(before))).args, strict=True)
    scan = node("scan", step, *(graph.select(graph.compare("eq", step, ZERO), *pair) for pair in pairs), data=labels)
    return node("matrix", *(node("read", scan, exponent, data=label) for label in labels), data=matrix.data)
