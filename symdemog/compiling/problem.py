"""Several formulas in one scope, with the checks that their values must pass."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp

from symdemog.language.draft import Draft
from symdemog.language.formula import Formula
from symdemog.language.nodes import Join, Table, is_array
from symdemog.language.scope import Condition, Scope
from symdemog.language.traversal import names_in


@dataclass(frozen=True, eq=False)
class Problem:
    """Definitions that mean the same in two formulas are one here; the others are renamed apart."""

    formulas: tuple[Formula, ...]
    scope: Scope
    results: tuple[Any, ...]
    conditions: tuple[Condition, ...]

    @classmethod
    def of(cls, formulas: Sequence[Formula]) -> Problem:
        draft = Draft(reserved=[parameter.name for formula in formulas for parameter in formula.parameters])
        results, conditions = [], []
        for formula in formulas:
            known = [part for assumption in formula.scope.assumptions for part in assumption.expressions]
            renamed = draft.adopt(formula.scope, *formula.expressions, *known)
            listed = {parameter.name for parameter in formula.scope.parameters}
            draft.declare(formula.scope.parameters)
            declared = {parameter.name for parameter in draft.parameters if parameter.length is None}
            draft.declare(p for p in formula.parameters if p.name not in listed | declared)
            draft.assumptions += [assumption.map(renamed) for assumption in formula.scope.assumptions]
            conditions += [condition.map(renamed) for condition in formula.conditions]
            results.append(renamed(formula.expr))
        return cls(tuple(formulas), draft.scope(), tuple(results), tuple(dict.fromkeys(conditions)))

    @cached_property
    def needed(self) -> set[str]:
        """The parameters without which there is no value."""
        return self.scope.inputs(*self.results, *(part for c in self.conditions for part in c.expressions))

    def assumptions(self, given: Collection[str]) -> list[Condition]:
        """Those that can be checked from the parameters given."""
        return [a for a in self.scope.assumptions if self.scope.inputs(*a.expressions) <= set(given)]

    @cached_property
    def shapes(self) -> list[tuple[sp.Expr, ...]]:
        return [shape_of(result) for result in self.results]

    @cached_property
    def shaping(self) -> set[str]:
        """The parameters that fix the shape of a result or the length of a vector."""
        lengths = [sp.S(vector.length) for vector in self.scope.vectors.values()]
        return self.scope.inputs(*(axis for shape in self.shapes for axis in shape)) | names_in(*lengths)


def shape_of(result: Any) -> tuple[sp.Expr, ...]:
    if isinstance(result, Table):
        return (sp.Max(0, result.upper - result.lower + 1), *shape_of(result.body))
    if isinstance(result, Join):
        shapes = [shape_of(part) for part in result.args]
        return (sp.Add(*(shape[0] for shape in shapes)), *shapes[0][1:])
    return tuple(map(sp.S, result.shape)) if is_array(result) else ()
