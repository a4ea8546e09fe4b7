"""A user's life cycle, checked: its entries, parameters, assumptions and stage names."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from symdemog.errors import InputError, LimitError, SymdemogWarning, UndefinedError
from symdemog.language import limits
from symdemog.language.draft import Draft
from symdemog.language.foreign import to_expression
from symdemog.language.nodes import Call, Local, is_array
from symdemog.language.scope import Condition, Parameter, Scope
from symdemog.language.traversal import subexpressions
from symdemog.models.inputs import assume, with_values
from symdemog.models.matrix.graph import Arcs, Graph


@dataclass(frozen=True, eq=False)
class LifeCycle:
    """`split` is the pair U, F where the user has said which entries are births."""

    scope: Scope
    graph: Graph
    split: tuple[Graph, Graph] | None = None
    names: tuple[str, ...] = ()

    @property
    def order(self) -> int:
        return len(self.graph.stages)

    def label(self, stages: Iterable[int]) -> str:
        """As in "stage 2 (juvenile)" or "stages 1, 2 and 3"."""
        *others, last = (f"{i + 1} ({self.names[i]})" if self.names else str(i + 1) for i in sorted(stages))
        return f"stages {', '.join(others)} and {last}" if others else f"stage {last}"

    @cached_property
    def parts(self) -> tuple[Graph, Graph]:
        """U and F. A matrix given whole has its first row taken for F, unless it could well mean something else."""
        if self.split:
            return self.split
        arcs, stages = self.graph.arcs, self.graph.stages
        moves = {(i, j): entry for (i, j), entry in arcs.items() if i > 0}
        doubt = next(
            (f"the entry in row {i + 1}, column {j + 1} may be births or shrinkage" for i, j in moves if i < j), ""
        )
        if (0, 0) in arcs and (self.order == 1 or any(i == j < stages[-1] for i, j in moves)):
            doubt = "the entry in row 1, column 1 may be births or survival"
        for j in stages:
            if (sp.Add(*(entry for (_, column), entry in moves.items() if column == j)) - 1.001).is_positive:
                doubt = f"column {j + 1} sums to more than 1 below the first row"
        if doubt:
            raise UndefinedError(
                f"this needs to know which entries are births, and {doubt}; give the matrix as U and F"
            )
        return Graph(moves, stages), Graph({place: arcs[place] for place in arcs.keys() - moves.keys()}, stages)


def read_life_cycle(
    matrices: Mapping[str, Any],
    assumptions: str | Sequence[str] | None = None,
    stages: Sequence[str] | None = None,
    values: Mapping[str, Any] | None = None,
    scope: Scope | None = None,
) -> LifeCycle:
    """From "A" alone, or from "U" and "F"."""
    draft = Draft(scope)
    stages = stages if stages is not None else next(filter(None, map(_frame_names, matrices.values())), None)
    rows = {name: _rows(name, matrix, draft) for name, matrix in matrices.items()}
    if len({len(matrix) for matrix in rows.values()}) > 1:
        raise InputError(f"U has {len(rows['U'])} stages, but F has {len(rows['F'])}")
    every = range(len(next(iter(rows.values()))))
    arcs = {name: _arcs(name, matrix, draft) for name, matrix in rows.items()}
    whole: Arcs = {}
    for place, entry in (item for part in arcs.values() for item in part.items()):
        whole[place] = whole.get(place, 0) + entry
    graph = Graph(whole, every)
    draft.declare(Parameter(name) for name in _symbols(list(graph.arcs.values()), draft))
    assume(draft, assumptions)
    names = () if stages is None else tuple(map(str, stages))
    if stages is not None and (len(names) != len(every) or isinstance(stages, str)):
        raise InputError(f"the matrix has {len(every)} stages, so it needs a list of {len(every)} stage names")
    if _looks_transposed(whole, len(every)):
        message = "the matrix looks transposed: columns are the stage that is left, and rows the stage that is entered"
        warnings.warn(message, SymdemogWarning, stacklevel=3)
    split = (Graph(arcs["U"], every), Graph(arcs["F"], every)) if "U" in arcs else None
    return LifeCycle(replace(draft.scope(), parameters=with_values(draft.parameters, values)), graph, split, names)


def _looks_transposed(arcs: Arcs, order: int) -> bool:
    """Whether growth lies above the diagonal and births down the first column, which no life cycle has."""

    def is_large(place: tuple[int, int]) -> bool:
        return bool(arcs[place].is_number and arcs[place] > 1.05)

    above, below = ([(i, j) for i, j in arcs if side * (j - i) > 0] for side in (1, -1))
    if any(map(is_large, above)) or not below:
        return False
    steps = [
        all(((k, k + 1) if upward else (k + 1, k)) in arcs for k in range(1, order - 1)) for upward in (True, False)
    ]
    if order > 2 and steps == [True, False] and (0, 1) in arcs and all(j == 0 for _, j in below):
        return True
    return not any(j > 1 for i, j in above if i == 0) and any(
        is_large((i, j)) for i, j in below if j == 0 and i == order - 1
    )


def _frame_names(matrix: Any) -> list[str] | None:
    """Of a pandas frame, unless its rows and columns are only numbered."""
    if not hasattr(matrix, "columns") or not hasattr(matrix, "index"):
        return None
    down, across = ([str(name) for name in axis] for axis in (matrix.index, matrix.columns))
    if down != across and sorted(down) == sorted(across):
        raise InputError("the frame's rows and columns have the stages in different orders")
    return next((names for names in (down, across) if names != [str(k) for k in range(len(names))]), None)


def _rows(name: str, matrix: Any, draft: Draft) -> list[list[Any]]:
    if isinstance(matrix, str):
        matrix = to_expression(matrix, draft)
    rows = matrix.to_numpy() if hasattr(matrix, "to_numpy") else matrix
    rows = rows.tolist() if hasattr(rows, "tolist") else rows
    if not isinstance(rows, list | tuple) or not rows or not all(_is_row(row) for row in rows):
        raise InputError(f"{name} must be a square matrix, given as a list of rows")
    if len(rows) > limits.MATRIX_ORDER:
        raise LimitError(f"{name} has {len(rows)} stages; the limit is {limits.MATRIX_ORDER}")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows):
            raise InputError(f"{name} must be square: it has {len(rows)} rows, but row {number} has {len(row)} entries")
    return [list(row) for row in rows]


def _is_row(row: Any) -> bool:
    return hasattr(row, "__len__") and not isinstance(row, str | bytes | Mapping)


def _arcs(name: str, rows: list[list[Any]], draft: Draft) -> Arcs:
    arcs = {}
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if isinstance(cell, int | float) and cell == 0:
                continue
            entry = read_rate(cell, f"the entry of {name} in row {i + 1}, column {j + 1}", draft)
            if entry != 0:
                arcs[i, j] = entry
    return arcs


def read_rate(cell: Any, where: str, draft: Draft) -> sp.Expr:
    """One non-negative entry. If it has symbols, that it is not negative becomes an assumption."""
    try:
        missing = isinstance(cell, str) and cell.strip().lower() in ("nan", "na", "inf", "")
        entry = sp.nan if missing or cell is None else to_expression(cell, draft)
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None
    if is_array(entry) or not isinstance(entry, sp.Expr):
        raise InputError(f"{where} must be one number or formula")
    if entry.has(sp.nan, sp.zoo) or entry.is_infinite:
        raise InputError(f"{where} is {'infinite' if entry.is_infinite else 'missing (NaN)'}; rates must be finite")
    if entry.is_number and not entry.is_nonnegative:
        kind = f"negative ({float(entry):g})" if entry.is_negative else "not a real number"
        raise InputError(f"{where} is {kind}; a projection matrix has no such entry")
    if not entry.is_number:
        draft.assumptions.append(Condition(sp.S.Zero, "<=", entry, meaning=f"{where} is not negative"))
    return entry


def _symbols(entries: list[sp.Expr], draft: Draft) -> list[str]:
    """In the order of the entries, row by row."""
    names: dict[str, None] = {}
    for entry in entries:
        parts = [entry, *(part for definition in draft.view.needed_by(entry) for part in definition.expressions)]
        for node in subexpressions(*parts):
            if isinstance(node, Call) and node.name not in draft.definitions:
                raise InputError(f"{node.name} is called as a function but is not defined; a product needs '*'")
        free = {symbol.name for part in parts for symbol in part.free_symbols if not isinstance(symbol, Local)}
        names |= dict.fromkeys(sorted(free - draft.definitions.keys()))
    return list(names)
