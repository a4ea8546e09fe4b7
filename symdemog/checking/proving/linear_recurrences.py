"""Closed forms for linear recurrences: those of the first order, and those with constant coefficients."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from symdemog.checking.proving import matrix_algebra, recurrences, spectra
from symdemog.checking.proving.atoms import ONE, ZERO, Term, find, functions, symbols
from symdemog.checking.proving.effort import Undecided, require
from symdemog.checking.proving.signset import ANY
from symdemog.language.nodes import Local, Product, Sum
from symdemog.language.traversal import substitute

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context
    from symdemog.checking.proving.recurrences import Sequence

_STATE = 9


def solve(context: Context, sequence: Sequence, index: sp.Expr) -> list[sp.Expr]:
    owner, name, last = context.plain.owner(sequence.fixed), sequence.definition.name, sequence.starts[-1]
    inner = recurrences.step_context(owner, sequence, ANY)
    t, rule = inner.variable, sequence.rule(inner, inner.variable)
    called = [node for node in find(Term, *rule) if node.name == name]
    lags = [inner.tidy(t - recurrences.of_term(inner, name, node.values)[1]) for node in called]
    require(lags and all(lag.is_Integer for lag in lags))
    depth = int(max(lags))
    state = [cell for lag in range(1, depth + 1) for cell in sequence.terms(t - lag)]
    rows = [_coefficients(inner, value, state) for value in rule]
    require(
        not any(
            functions(c) & set(recurrences.group(owner.setting.scope, sequence.definition)) for row in rows for c in row
        )
    )
    if not context.nonnegative(index - last + depth - 1):
        context.record.doubts.setdefault(context.tidy(index - last))
        raise Undecided(context.tidy(index - last))
    first = [cell for lag in range(depth) for cell in sequence.value(owner, sp.Integer(last - lag))]
    if len(state) == 1:
        (factor, extra), i, j = rows[0], Local("i"), Local("j")
        growth = substitute(factor, {t: i})
        value = first[0] * Product(growth, i, last + 1, index)
        if extra != 0:
            value += Sum(substitute(extra, {t: j}) * Product(growth, i, j + 1, index), j, last + 1, index)
        found = [context.normal(value)]
    else:
        require(t not in symbols(sp.Tuple(*(c for row in rows for c in row))))
        found = _by_powers(context, rows, first, context.tidy(index - last + depth - 1))
    context.record.note("recurrences", "Solve the linear recurrences", sequence.terms(index)[0], found[0])
    context.record.names.setdefault(sequence.terms(index)[0], sequence.definition(*sequence.arguments(index)))
    return found


def _coefficients(inner: Context, value: sp.Expr, state: list[sp.Expr]) -> list[sp.Expr]:
    """Of each earlier term, and then what is left."""
    found = []
    for node in state:
        fraction = inner.fraction(value)
        *_, top = parts = fraction.coefficients(node) or [ZERO]
        require(len(parts) <= 2)
        found.append(inner.tidy(top / fraction.denominator) if len(parts) == 2 else ZERO)
        value = inner.tidy(value - found[-1] * node)
    return [*found, value]


def _by_powers(context: Context, rows: list[list[sp.Expr]], first: list[sp.Expr], steps: sp.Expr) -> list[sp.Expr]:
    """The state holds the latest terms first, so the oldest part of it is the term that is wanted."""
    width, length = len(rows), len(first)
    require(length <= _STATE)
    matrix = rows + matrix_algebra.identity(length + 1)[: length - width] + matrix_algebra.identity(length + 1)[-1:]
    column = [[cell] for cell in [*first, ONE]]
    if all(row[-1] == 0 for row in rows):
        matrix, column = [row[:-1] for row in matrix[:-1]], column[:-1]
    found = matrix_algebra.multiply(context, spectra.power(context, matrix, steps)[length - width : length], column)
    return [cell for (cell,) in found]
