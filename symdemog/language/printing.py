"""Expressions, conditions and the steps of an argument, as text and as LaTeX."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from symdemog.language.plain import plain
from symdemog.language.quoting import quote, quote_condition
from symdemog.language.scope import Condition
from symdemog.language.syntax import Node, Statement
from symdemog.language.typesetting import typeset


def to_text(value: Any) -> str:
    return plain(quote(value))


def to_latex(value: Any) -> str:
    return typeset(quote(value))


def condition_text(condition: Condition) -> str:
    text = plain(quote_condition(condition))
    for span in condition.over:
        everywhere = span.lower.is_infinite and span.upper.is_infinite
        ends = "" if everywhere else f" from {to_text(span.lower)} to {to_text(span.upper)}"
        text += f" for every {span.variable.name}{ends}"
    return text


@dataclass(frozen=True)
class Step:
    """One step of a derivation or proof: why, and the formulas that it gives, if any."""

    reason: str
    statements: tuple[Node | Statement, ...] = ()
    sequences: frozenset[str] = frozenset()  # functions whose arguments are typeset as subscripts

    def text(self) -> str:
        return "\n".join(map(plain, self.statements))

    def latex(self) -> str:
        return r", \qquad ".join(typeset(statement, self.sequences) for statement in self.statements)

    def __str__(self) -> str:
        return f"{self.reason}: {'; '.join(map(plain, self.statements))}" if self.statements else self.reason
