"""What a refuted claim was probably meant to say. Work is bounded by counts, so the advice is always the same."""

from __future__ import annotations

from symdemog.checking.repair.advice import Advice, Repair
from symdemog.checking.repair.approximating import approximation
from symdemog.checking.repair.assuming import missing_assumption
from symdemog.checking.repair.bench import Bench, context
from symdemog.checking.repair.gauge import gauge_for
from symdemog.checking.repair.mending import mend
from symdemog.checking.results import Counterexample
from symdemog.errors import SymdemogError
from symdemog.language.document import Claim, Document

__all__ = ["Advice", "Repair", "suggest"]
_CHEAP = 2000  # operations to evaluate a claim, up to which one explanation does not end the looking


def suggest(document: Document, claim: Claim, counterexample: Counterexample) -> Advice:
    """Every repair, and every claim that a note speaks of, has been supported by the whole search."""
    try:
        bench = Bench(context(document, claim), claim.syntax, counterexample.point)
    except SymdemogError:
        return Advice()
    if bench.claim.scope.inputs(bench.claim.left, bench.claim.right) != claim.scope.inputs(claim.left, claim.right):
        return Advice()  # it was read on top of a scope that the document's statements do not give
    gauge = gauge_for(bench)
    advice = mend(bench, gauge) if gauge else Advice()
    is_mended = bool(advice.repairs or advice.notes)
    if is_mended and gauge and (claim.order or gauge.cost > _CHEAP):
        return advice
    if claim.operator == "=" and counterexample.kind != "undefined":
        # A slip in a first-order term leaves an approximation of no interest.
        advice.add(approximation(bench, least_gain=0 if claim.order else 2 if is_mended else 1))
    if note := missing_assumption(bench, special_cases=not (advice.repairs or advice.notes)):
        advice.notes.append(note)
    return advice
