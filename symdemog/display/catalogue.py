"""Catalogue entries and their reports, for the terminal."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import click

from symdemog.catalogue.entry import Entry
from symdemog.catalogue.reports import Check, Report
from symdemog.checking import report as wording
from symdemog.display.terminal import styled

_WIDTH = 100


def _wrapped(prose: str, indent: str = "") -> str:
    return textwrap.fill(prose, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False)


def _counted(words: Iterable[str]) -> str:
    return ", ".join(f"{count} {word}" for word, count in Counter(words).most_common())


def listing(entries: Sequence[Entry]) -> Iterator[str]:
    width = max(len(entry.id) for entry in entries)
    for entry in entries:
        yield f"{click.style(entry.id.ljust(width), bold=True)}  {entry.title}"


def _checks(checks: Iterable[Check], steps: bool) -> Iterator[str]:
    for figures, alike in groupby(checks, lambda check: check.figures):
        for check in alike:
            if check.reason:
                yield styled(f"  # {check.reason}", "label")
            yield textwrap.indent(wording.text(check.result, styled, steps), "  ")
        yield from (f"{styled('    printed  ', 'label')} {f.printed}, recomputed {f.recomputed}" for f in figures)


def _definitions(text: str) -> Iterator[str]:
    """The entry's own lines but for its claims, which are shown with their verdicts."""
    from symdemog.language.lines import split

    for line in split(text):
        if not line.text.lstrip().startswith("claim"):
            yield f"  {' '.join(line.text.split())}" + (styled(f"  # {line.comment}", "label") if line.comment else "")


def statement(entry: Entry, report: Report, steps: bool) -> Iterator[str]:
    yield click.style(entry.title, bold=True)
    names = ", ".join([entry.id, *entry.aliases])
    yield f"{names} ({entry.kind}; {entry.topic}): {styled(report.verdict, report.verdict)}"
    yield from (_wrapped(str(source)) for source in entry.sources)
    yield "\n" + _wrapped(" ".join(filter(None, (entry.about, entry.notation))))
    if entry.unverifiable:
        yield "\n" + _wrapped(f"Not verifiable: {entry.unverifiable}")
    if entry.symbols:
        width = max(map(len, entry.symbols))
        yield ""
        yield from (f"  {symbol:<{width}}  {meaning}" for symbol, meaning in entry.symbols.items())
    if opening := list(_definitions(entry.opening)):
        yield "\n" + "\n".join(opening)
    for section, checks in groupby(report.checks, lambda check: check.section):
        yield "\n" + click.style(_wrapped(section.heading), bold=True)
        yield from _definitions(section.text)
        yield from _checks(checks, steps)
    yield from (styled(f"fault: {problem}", "refuted") for problem in report.problems)
    if entry.formulas:
        yield f'\nTo call it: sd.lambdify(sd.catalogue.entry("{entry.id}").derivations()["{entry.formulas[-1]}"])'


def line(report: Report, details: bool) -> Iterator[str]:
    """An entry's verdict, and whatever in it needs a look."""
    yield f"{styled(report.verdict.ljust(12), report.verdict)} {report.id}"
    for check in report.checks:
        if not check.as_recorded:
            wanted = "be refuted" if check.is_erratum else "hold"
            yield styled(f"  line {check.result.line} should {wanted}:", "refuted")
            yield from _checks([check], steps=False)
        elif details:
            yield f"  line {check.result.line}: {check.result.verdict} in {check.seconds:.2f} s"
    yield from (styled(f"  {problem}", "refuted") for problem in report.problems)
    for mutant in report.mutants:
        if mutant.fate == "survived" or (details and mutant.fate != "refuted"):
            yield f"  line {mutant.line}: {styled(mutant.fate, 'undecided')}: {mutant.change}"


def summary(reports: Sequence[Report]) -> Iterator[str]:
    found = {(check.section, r.id): None for r in reports for check in r.errata if check.as_recorded}
    if found:
        yield "\n" + click.style("Errata, each refuted afresh (not compared with the printed pages)", bold=True)
    for section, name in sorted(found, key=lambda pair: pair[0].source.rank if pair[0].source else ()):
        yield textwrap.fill(f"{section.source}: {section.title} [{name}]", _WIDTH, subsequent_indent="    ")
    yield f"\n{len(reports)} {'entry' if len(reports) == 1 else 'entries'}: {_counted(r.verdict for r in reports)}"
    holding = [check for report in reports for check in report.checks if not check.is_erratum]
    for kind, symbolic in (("symbolic", True), ("numeric", False)):
        if verdicts := [check.result.verdict for check in holding if check.symbolic == symbolic]:
            share = verdicts.count("proved") / len(verdicts)
            yield f"{len(verdicts)} {kind} claims: {_counted(verdicts)}" + f" ({share:.0%} proved)" * symbolic
    if found:
        yield f"{len(found)} {'erratum' if len(found) == 1 else 'errata'}"
    if fates := [mutant.fate for report in reports for mutant in report.mutants]:
        false = fates.count("refuted") + fates.count("survived")
        rate = (
            f" ({fates.count('refuted') / false:.1%} of those neither equivalent nor weaker refuted)" if false else ""
        )
        yield f"{len(fates)} mutants: {_counted(fates)}{rate}"
    if astray := [report.id for report in reports if not report.as_recorded]:
        yield styled(f"Not as recorded: {', '.join(astray)}", "refuted")
