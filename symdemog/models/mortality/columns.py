"""Columns of data by age group, as inputs of a formula."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError, LimitError
from symdemog.language import matrices
from symdemog.language.draft import Draft
from symdemog.language.names import canonical
from symdemog.language.nodes import Call, Local
from symdemog.language.scope import Condition, Parameter, Range, Scope
from symdemog.models import inputs
from symdemog.models.crosscheck import Values
from symdemog.models.mortality.schedules import Given
from symdemog.models.mortality.working import AgeWorking
from symdemog.models.numeric import evaluate
from symdemog.projection.curves import Array

GROUP = Local("i")  # counted from 1
OfGroup = Callable[[Any], sp.Expr]

_MOST_GROUPS = 500


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers become the values of a vector parameter. Formulas stay as they are, and their symbols are parameters."""

    name: str
    what: str
    length: int
    entries: tuple[sp.Expr, ...]  # none for a vector that has only a name
    sign: str  # how zero stands to each entry
    source: Scope

    @property
    def is_vector(self) -> bool:
        return all(entry.is_number for entry in self.entries)

    @property
    def meaning(self) -> str:
        return f"each of {self.what} is {'positive' if self.sign == '<' else 'not negative'}"

    @property
    def given(self) -> Given:
        draft = Draft(self.source)
        if not self.is_vector:
            inputs.declare_symbols(draft, *self.entries)
            unknown = (entry for entry in self.entries if not entry.is_number)
            draft.assumptions += [Condition(sp.S.Zero, self.sign, e, meaning=self.meaning) for e in unknown]  # type: ignore[arg-type]
            return Given(draft.scope(), sp.Tuple(*self.entries))
        default = sp.ImmutableMatrix(self.entries) if self.entries else None
        inputs.vector(draft, Parameter(self.name, sp.Integer(self.length), default=default), self.sign, self.meaning)
        return Given(draft.scope(), Call.of(self.name, 1))

    def place(self, work: AgeWorking) -> OfGroup:
        if self.is_vector:
            return lambda i: Call.of(self.name, i)
        return listed(work, self.name, self.entries, self.what)

    def numbers(self, values: Values) -> Array:
        if self.is_vector:
            return np.asarray(values[self.name], float)
        return np.array([evaluate(entry, self.source, values) for entry in self.entries], float)


def column(value: Any, name: str, what: str, length: int | None = None, sign: str = "<=") -> Column:
    """A list of numbers or formulas; or, if the length is known, a name for the vector."""
    if isinstance(value, str) and value.isidentifier() and length is not None:
        return Column(canonical(value), what, length, (), sign, Scope())
    draft = Draft()
    entries = _entries(value, what, draft)
    if length is not None and len(entries) != length:
        raise InputError(f"expected {length} of {what}, one for each age group, but found {len(entries)}")
    found = Column(name, what, len(entries), tuple(entries), sign, draft.scope())
    for place, entry in enumerate(entries, 1):
        if entry.is_number and not (entry.is_positive or (entry.is_zero and sign == "<=")):
            raise InputError(f"expected that {found.meaning}, but entry {place} is {entry.evalf(6)}")
    return found


def numbers(value: Any, what: str) -> list[sp.Expr]:
    entries = _entries(value, what, Draft())
    if not all(entry.is_number and entry.is_nonnegative for entry in entries):
        raise InputError(f"{what} must be numbers, and not negative")
    return entries


def _entries(value: Any, what: str, draft: Draft) -> list[sp.Expr]:
    items = inputs.items(value, what, draft)
    if len(items) > _MOST_GROUPS:
        raise LimitError(f"there may be at most {_MOST_GROUPS} age groups")
    if not items:
        raise InputError(f"{what} must have at least one entry")
    return inputs.formulas(items, what, draft)


def listed(work: AgeWorking, name: str, entries: Any, meaning: str) -> OfGroup:
    """A value for each group, named only if they differ."""
    if len(set(entries)) == 1:
        return lambda i: entries[0]
    whole = work.let(f"{name}_all", sp.ImmutableMatrix(entries), meaning)
    return work.function(name, matrices.entry(whole, GROUP - 1, 0), f"{meaning}, by group", GROUP)


def require_each(work: AgeWorking, left: Any, operator: Any, right: Any, groups: int, meaning: str) -> None:
    """Of GROUP, from the first."""
    every = (Range(GROUP, sp.S.One, sp.Integer(groups), integer=True),)
    work.conditions.append(Condition(sp.S(left), operator, sp.S(right), every, meaning))
