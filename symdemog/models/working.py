"""The working of one derivation: its definitions, conditions and remarks, gathered as they are needed."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symdemog.errors import UndefinedError
from symdemog.language.draft import Draft
from symdemog.language.formula import Formula
from symdemog.language.printing import Step
from symdemog.language.scope import Condition, Scope
from symdemog.models.writeup import remark


class Working:
    def __init__(self, scope: Scope, reserved: Iterable[str] = ()) -> None:
        self.draft = Draft(scope, reserved)
        self.conditions: list[Condition] = []
        self.remarks: list[Step] = []

    def name(self, name: str, value: sp.Expr, meaning: str) -> sp.Expr:
        """Name a value, unless it is as short as a name already."""
        return value if value.is_Atom else self.draft.let(name, value, meaning)

    def require(self, left: Any, operator: Any, right: Any, meaning: str) -> None:
        """Record what must hold for the result to exist. Between numbers it is decided at once."""
        left, right = sp.S(left), sp.S(right)
        gap = right - left
        holds = {"<": gap.is_positive, "<=": gap.is_nonnegative, "!=": gap.is_nonzero}[operator]
        if holds is False and gap.is_number:
            raise UndefinedError(f"the quantity does not exist, for it needs that {meaning}")
        if not holds:
            self.conditions.append(Condition(left, operator, right, meaning=meaning))

    def remark(self, reason: str, formula: str = "") -> None:
        self.remarks.append(remark(reason, formula))

    def formula(self, result: Any, fallback: Formula | None = None) -> Formula:
        return Formula(self.draft.scope(), result, tuple(dict.fromkeys(self.conditions)), fallback)
