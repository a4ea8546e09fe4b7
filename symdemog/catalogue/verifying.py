"""Checking one entry afresh, in this process, by the engine that checks users' claims."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import symdemog.models  # noqa: F401  (registers the built-in models)
from symdemog.catalogue.entry import Entry, Section
from symdemog.catalogue.figures import figures
from symdemog.catalogue.formulas import example_values
from symdemog.catalogue.mutation import mutants
from symdemog.catalogue.reports import Check, Report
from symdemog.checking.judging import InternalError, judge
from symdemog.checking.numerics import precise_value
from symdemog.compiling import lambdify
from symdemog.errors import InputError, SymdemogError
from symdemog.language.document import read

_AGREEMENT = 1e-12  # what a compiled formula promises


def verify(entry: Entry, slips: int = 0, seed: int = 0, with_figures: bool = False) -> Report:
    """With `slips`, so many mutants of each formula are tried too."""
    checks: list[Check] = []
    problems = []
    for section in entry.sections:
        try:
            checks += _checks(entry, section, with_figures) if section.kind != "example" else ()
        except (SymdemogError, InternalError) as error:
            problems.append(f"in '{section.title}': {error}")
    report = Report(entry.id, tuple(checks), tuple(problems))
    if slips and report.as_recorded:
        return replace(report, mutants=tuple(mutants(entry, slips, seed)))
    return report


def _checks(entry: Entry, section: Section, with_figures: bool) -> Iterator[Check]:
    document = read(entry.text(section))
    if not document.claims:
        raise InputError("the section has no claim")
    reasons = {statement.line: statement.comment for statement in document.statements if statement.keyword == "claim"}
    for claim in document.claims:
        start = time.process_time()
        result, symbolic = judge(claim), bool(claim.scope.inputs(claim.left, claim.right))
        printed = with_figures and section.kind in ("numbers", "erratum")
        beside = figures(claim, document.statements) if printed else ()
        yield Check(section, result, symbolic, time.process_time() - start, beside, reasons.pop(claim.line, ""))


def compiling_faults(entry: Entry, backend: str = "numpy") -> Iterator[str]:
    """Where a formula's compiled value at the entry's example is not the checker's, which shares no numerics."""
    try:
        values, derivations = example_values(entry), entry.derivations()
    except SymdemogError as error:
        yield f"the formulas cannot be read: {error}"
        return
    for name, derivation in derivations.items():
        at = {key: float(value) for key, value in values.items() if key in derivation.parameters}
        try:
            expected = np.array(precise_value(derivation, at, 16), complex)
            with warnings.catch_warnings(action="ignore"):
                found = lambdify(derivation, backend=backend)(**at)
        except SymdemogError as error:
            yield f"the formula {name} has no value at the example: {error}"
            continue
        if np.shape(found) != expected.shape or not np.allclose(found, expected, rtol=_AGREEMENT, atol=1e-30):
            yield f"the formula {name} compiles to {found}, but the checker has {np.real_if_close(expected)}"
