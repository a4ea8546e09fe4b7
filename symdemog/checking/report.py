"""A result in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from decimal import Context
from fractions import Fraction
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from symdemog.checking.results import Counterexample, Evidence, Result

Style = Callable[[str, str], str]  # takes a piece of text and its role: a verdict, or "label"
_MARGIN = 11


def _unstyled(piece: str, role: str) -> str:
    return piece


def number(value: Fraction | float) -> str:
    """Exactly, as a decimal if that reads better than the fraction."""
    if isinstance(value, float):
        return f"{value:.12g}..."
    if value and not 1e-300 < abs(value) < 1e300:
        short = Context(prec=12).divide(value.numerator, value.denominator).normalize()
        return f"{short:e}" + "..." * (Fraction(short) != value)
    if (value.denominator >= 10 or abs(value) > 10**12) and Fraction(repr(float(value))) == value:
        return min(repr(float(value)), str(value), key=lambda written: len(written) + 2 * ("/" in written))
    return str(value)


def text(result: Result, style: Style = _unstyled, steps: bool = True) -> str:
    blocks = [_link(link, style, steps, numbered=bool(result.parts)) for link in result.links]
    return "\n\n".join(blocks + [tally(result)] * bool(result.parts))


def tally(result: Result) -> str:
    counts = Counter(link.verdict for link in result.links)
    return f"{len(result.links)} claims: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.items())


def _link(result: Result, style: Style, steps: bool, numbered: bool) -> str:
    place = style(f"  (line {result.line})", "label") if numbered and result.line else ""
    lines = [f"{style(result.verdict.ljust(_MARGIN), result.verdict)} {result.claim}{place}"]
    previous = None
    for label, content in rows(result, steps):
        shown = "" if label == previous else label
        lines.append(f"{style(f'  {shown}'.ljust(_MARGIN), 'label')} {content}")
        previous = label
    return "\n".join(lines)


def rows(result: Result, steps: bool) -> Iterator[tuple[str, str]]:
    yield from (("reading", remark) for remark in result.remarks)
    if result.functions:
        yield "for any", f"function{'s' * (len(result.functions) > 1)} {', '.join(result.functions)}"
    if result.counterexample:
        yield from _counterexample(result.counterexample)
    if result.verdict == "proved":
        if result.methods:
            yield "by", ", ".join(result.methods)
        yield from (("steps", f"{count}. {step}") for count, step in enumerate(result.steps, 1) if steps)
    if result.verdict == "supported":
        yield "no proof", _evidence(result.evidence)
    if result.reason:
        yield "why", result.reason
    yield from (("except", exception) for exception in result.exceptions)
    for repair, change in zip(result.repairs, result.changes, strict=True):
        yield "perhaps", f"{repair}   ({change})" if change else repair
    yield from (("note", note) for note in result.notes)


def _counterexample(example: Counterexample) -> Iterator[tuple[str, str]]:
    if example.where:
        yield "at", example.where
    if example.entry:
        yield "entry", "[{}, {}]".format(*example.entry)
    if example.kind == "differs":
        yield "left", example.left
        yield "right", example.right
    if example.reason:
        yield "because", example.reason


def _evidence(evidence: Evidence) -> str:
    found = "but it holds" if evidence.points == 1 else f"but no counterexample among {evidence.points} points"
    if evidence.families:
        found += f" and {evidence.families} families of functions"
    if evidence.exact or evidence.digits:
        found += "; the sides agree " + ("exactly" if evidence.exact else f"to {evidence.digits} digits")
    return found + f"; {evidence.untested} more could not be evaluated" * bool(evidence.untested)
