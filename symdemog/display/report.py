"""What is said about one quantity, whatever the format: its steps, conditions, entries, values and check."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from symdemog.language.printing import Step
from symdemog.language.scope import Condition
from symdemog.language.syntax import Node, Statement
from symdemog.models.crosscheck import CrossCheck
from symdemog.models.derivation import Derivation

_LISTED = 120  # a result with more entries than these is not listed entry by entry


@dataclass(frozen=True)
class Finding:
    """One quantity as it was asked for. `problem` says why there is no formula, or no value."""

    asked: str
    derivation: Derivation | None = None
    value: Any = None
    check: CrossCheck | None = None
    seeded: bool = False  # the check was made at drawn values
    problem: str = ""
    unchecked: str = ""  # why there is no check

    @property
    def title(self) -> str:
        title = self.derivation.title if self.derivation else self.asked.replace("_", " ")
        return title[:1].upper() + title[1:]

    @property
    def scalar(self) -> str:
        return "" if self.value is None or np.ndim(self.value) else number(self.value)

    @property
    def verdict(self) -> str:
        if self.check is None:
            return self.unchecked and f"Not cross-checked: {self.unchecked}"
        return f"Cross-check{' at seeded values' if self.seeded else ''}: {self.check}"


@dataclass(frozen=True)
class Row:
    """One entry of a vector or matrix."""

    label: str
    formula: Node | None
    value: str


@dataclass(frozen=True)
class Section:
    finding: Finding
    steps: tuple[Step, ...] = ()  # those that no earlier section has shown
    rows: tuple[Row, ...] = ()
    note: str = ""  # how to read the rows
    sequences: frozenset[str] = frozenset()


def number(value: Any) -> str:
    return f"{float(value):.7g}"


def sentence(text: str) -> str:
    """A reason may open with a symbol, whose case matters."""
    return text[0].upper() + text[1:] if re.match(r"(a|[a-z]{2,}) ", text) else text


def assumptions(findings: Sequence[Finding]) -> list[Condition]:
    derivations = [finding.derivation for finding in findings if finding.derivation]
    return list(dict.fromkeys(c for d in derivations for c in d.conditions if c not in d.formula.conditions))


def values(findings: Sequence[Finding]) -> str:
    """Those of the parameters, wherever a quantity was evaluated."""
    used = {name: value for f in findings if f.check is not None and not f.seeded for name, value in f.check.at.items()}
    return ", ".join(f"{name} = {np.asarray(value).tolist()}" for name, value in used.items())


def sections(findings: Iterable[Finding]) -> Iterator[Section]:
    shown: set[tuple[Any, ...]] = set()
    for finding in findings:
        if finding.derivation is None:
            yield Section(finding)
            continue
        rows: tuple[Row, ...] = ()
        steps, note = list(finding.derivation.steps), ""
        if np.ndim(finding.value) or isinstance(finding.derivation.expr, sp.MatrixBase | sp.NDimArray):
            written = _written_entries(steps[-1])
            rows, note = _rows(finding, written)
            steps = steps[:-1] if written and rows else steps
        new = [step for step in steps if (step.statements or (step.reason,)) not in shown]
        if not new and not rows:
            new = [Step("as derived above")]
        shown |= {step.statements or (step.reason,) for step in steps}
        sequences = finding.derivation.steps[-1].sequences
        yield Section(finding, tuple(new), rows, note, sequences)


def _written_entries(last: Step) -> dict[tuple[int, ...], Node]:
    """The entries of a result that its last step writes out."""
    statement = last.statements[-1]
    if not isinstance(statement, Statement) or statement.keyword != "let":
        return {}

    def entries(node: Node, place: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Node]]:
        if node.kind != "list":
            yield place, node
        for index, child in enumerate(node.children if node.kind == "list" else ()):
            yield from entries(child, (*place, index))

    body = statement.parts[1]
    body = body.children[0] if body.kind == "call" and body.text == "Matrix" else body
    return dict(entries(body, ())) if body.kind == "list" else {}


def _rows(finding: Finding, written: dict[tuple[int, ...], Node]) -> tuple[tuple[Row, ...], str]:
    assert finding.derivation
    labels = finding.derivation.labels
    numbers = {} if finding.value is None else dict(np.ndenumerate(finding.value))
    places = list(written or numbers)
    is_matrix = bool(places) and len(places[0]) > 1
    kept = [p for p in places if not is_matrix or (written[p].text != "0" if written else numbers[p] != 0)]
    if len(kept) > _LISTED:
        return (), f"The {len(places)} values are given by --json." if numbers else ""
    note = (
        "By row, then column" + ("; the other entries are 0." if len(kept) < len(places) else ".") if is_matrix else ""
    )
    rows = (
        Row(
            ", ".join(labels[k] if k < len(labels) else str(k + 1) for k in place),
            written.get(place),
            number(numbers[place]) if numbers else "",
        )
        for place in kept
    )
    return tuple(rows), note


def without_keyword(statement: Node | Statement) -> Node | Statement:
    """`let x = y` as x = y. A root keeps its `solve`, which says what is unknown."""
    if isinstance(statement, Node) or statement.keyword == "solve":
        return statement
    return statement.parts[0] if statement.keyword == "claim" else Node("relation", "", statement.parts, ("=",))


def plain_step(step: Step) -> Step:
    return replace(step, statements=tuple(map(without_keyword, step.statements)))
