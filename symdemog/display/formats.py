"""Findings as terminal text, Markdown, LaTeX, HTML or JSON. Users' words stay words in each."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import click
import numpy as np

from symdemog.display.report import Finding, Row, Section, assumptions, plain_step, sections, sentence, values
from symdemog.language.plain import plain
from symdemog.language.quoting import quote_condition
from symdemog.language.scope import Condition
from symdemog.language.typesetting import escape, symbol, typeset


def _conditions(section: Section) -> tuple[Condition, ...]:
    """The quantity's own; the model's assumptions are given once, at the top."""
    return section.finding.derivation.formula.conditions if section.finding.derivation else ()


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def text(findings: Sequence[Finding]) -> Iterator[str]:
    if assumed := assumptions(findings):
        yield f"Assumed: {', '.join(map(str, assumed))}\n"
    if given := values(findings):
        yield f"At: {given}\n"
    for section in sections(findings):
        finding = section.finding
        yield click.style(_printable(finding.title), bold=True)
        for step in map(plain_step, section.steps):
            yield "  " + click.style(_printable(sentence(step.reason)) + (":" if step.statements else "."), dim=True)
            yield from (f"      {plain(statement)}" for statement in step.statements)
        if section.note:
            yield "  " + click.style(section.note, dim=True)
        yield from _columns(section.rows)
        if finding.derivation and finding.scalar:
            name = {"lambda": "λ"}.get(finding.derivation.name, finding.derivation.name)
            yield "  " + click.style(f"{name} = {finding.scalar}", bold=True)
        for condition in _conditions(section):
            yield _printable(f"  Holds if {condition}" + (f": {condition.meaning}." if condition.meaning else "."))
        if finding.problem:
            yield "  " + click.style(_printable(sentence(finding.problem)) + ".", fg="yellow")
        if finding.verdict:
            yield "  " + click.style(_printable(finding.verdict), fg="green" if finding.check else "red")
        yield ""


def _columns(rows: Sequence[Row]) -> Iterator[str]:
    cells = [(_printable(row.label), row.value, plain(row.formula) if row.formula else "") for row in rows]
    widths = [max((len(line[k]) for line in cells), default=0) for k in (0, 1)]
    for label, value, formula in cells:
        yield f"      {label:<{widths[0]}}  {value:<{widths[1]}}{'  ' if value else ''}{formula}".rstrip()


def _words(prose: str) -> str:
    return re.sub(r"([\\`*_{}\[\]<>|$&#!~])", r"\\\1", _printable(prose).replace("\n", " "))


def _document(
    findings: Sequence[Finding], heading: str, display: str, words: Callable[[str], str], table: Any
) -> Iterator[str]:
    """Markdown and LaTeX differ only in their marks."""
    if assumed := assumptions(findings):
        yield "Assumed: " + ", ".join(map(_inline, assumed)) + ".\n"
    if given := values(findings):
        yield words(f"At: {given}.") + "\n"
    for section in sections(findings):
        finding = section.finding
        yield heading % words(finding.title) + "\n"
        for step in section.steps:
            yield words(sentence(step.reason)) + (":\n" + display % step.latex() if step.statements else ".") + "\n"
        if section.note:
            yield words(section.note) + "\n"
        if section.rows:
            formulas = [f"${typeset(row.formula, section.sequences)}$" if row.formula else "" for row in section.rows]
            yield table(
                [(words(row.label), formula, row.value) for row, formula in zip(section.rows, formulas, strict=True)]
            )
        if finding.derivation and finding.scalar:
            yield display % f"{symbol(finding.derivation.name)} = {_scientific(finding.scalar)}" + "\n"
        for condition in _conditions(section):
            yield f"Holds if {_inline(condition)}" + (
                f": {words(condition.meaning)}.\n" if condition.meaning else ".\n"
            )
        yield from (words(sentence(line)) + ".\n" for line in (finding.problem, finding.verdict) if line)


def _scientific(value: str) -> str:
    digits, _, exponent = value.partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


def _inline(condition: Condition) -> str:
    every = "".join(f" for every ${symbol(span.variable.name)}$" for span in condition.over)
    return f"${typeset(quote_condition(condition))}${every}"


def markdown(findings: Sequence[Finding]) -> Iterator[str]:
    def table(rows: list[tuple[str, ...]]) -> str:
        lines = ["| " + " | ".join(re.sub(r"(?<!\\)\|", r"\\vert ", cell) for cell in row) + " |" for row in rows]
        return "\n".join(["| entry | formula | value |", "|---|---|---|", *lines, ""])

    return _document(findings, "## %s", "\n$$%s$$", _words, table)


def latex(findings: Sequence[Finding]) -> Iterator[str]:
    def table(rows: list[tuple[str, ...]]) -> str:
        lines = [
            "{" + label + "} & " + formula.replace("$", r"$\displaystyle ", 1) + f" & {value} \\\\[2ex]"
            for label, formula, value in rows
        ]
        return "\n".join([r"\begin{tabular}{lll}", *lines, r"\end{tabular}", ""])

    return _document(findings, r"\subsection*{%s}", r"\[ %s \]", lambda prose: escape(_printable(prose)), table)


def as_json(findings: Sequence[Finding]) -> Iterator[str]:
    yield json.dumps({finding.asked: _record(finding) for finding in findings}, indent=2)


def _record(finding: Finding) -> dict[str, Any]:
    derivation, check = finding.derivation, finding.check
    record: dict[str, Any] = {
        "formula": derivation and derivation.text(),
        "latex": derivation and derivation.latex(),
        "value": None if finding.value is None else np.asarray(finding.value, float).tolist(),
        "conditions": [str(condition) for condition in derivation.conditions] if derivation else [],
    }
    if check is not None:
        record["cross_check"] = {
            "ok": check.ok,
            "error": check.error if np.isfinite(check.error) else None,
            "route": check.route,
        }
    return record | ({"error": finding.problem} if finding.problem else {})


def html(findings: Sequence[Finding]) -> Iterator[str]:
    from symdemog.display.pages import findings_page

    return findings_page(findings)


FORMATS = {"text": text, "markdown": markdown, "latex": latex, "html": html, "json": as_json}
