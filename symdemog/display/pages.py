"""Derivations, verdicts and entries as HTML. The templates escape all that they are given."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from symdemog.checking import report as wording
from symdemog.checking.results import Result
from symdemog.display import report
from symdemog.display.mathml import mathml, mathml_of_text
from symdemog.display.report import Finding
from symdemog.errors import SymdemogError
from symdemog.language import library
from symdemog.language.lines import split
from symdemog.language.parser import parse
from symdemog.language.quoting import quote_condition
from symdemog.language.scope import Condition
from symdemog.language.typesetting import typeset


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "math": mathml,
        "math_text": mathml_of_text,
        "latex": typeset,
        "condition": _condition,
        "proof_step": _proof_step,
        "lines": _lines,
        "imported": library.imported,
        "rows": wording.rows,
        "tally": wording.tally,
        "sentence": report.sentence,
        "without_keyword": report.without_keyword,
        "sections": report.sections,
        "assumptions": report.assumptions,
        "values": report.values,
    }
    return environment


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


def fragment(macro: str, *arguments: Any) -> str:
    """One of the parts of a page, with the style that it needs inside another's page."""
    return render("fragment.html", macro=macro, arguments=arguments)


def _condition(condition: Condition) -> Markup:
    every = "".join(f" for every {span.variable.name}" for span in condition.over)
    return mathml(quote_condition(condition)) + every


def _proof_step(step: str) -> tuple[str, list[str]]:
    """Its reason, and its formulas."""
    reason, _, formulas = step.rpartition(": ")
    try:
        if reason and all(statement.parts[0].kind == "relation" for statement in parse(formulas)):
            return reason, formulas.split("; ")
    except SymdemogError:
        pass
    return step, []


def _lines(text: str) -> Iterator[tuple[str, Any]]:
    """What a text imports, assumes and defines: each keyword, with its statement or the id that is imported."""
    for line in split(text):
        keyword, _, rest = line.text.strip().partition(" ")
        if keyword == "import":
            yield keyword, rest.strip(' "')
        elif keyword in ("assume", "let", "solve"):
            yield keyword, (parse(line.text)[0], line.comment)


def findings_page(findings: Sequence[Finding]) -> Iterator[str]:
    yield render("own.html", title="Derivation", macro="findings", arguments=[findings])


def result_page(result: Result, text: str) -> str:
    """With the assumptions and definitions of the text that was checked."""
    return render("own.html", title="Check", macro="checked", arguments=[result, text])
