"""The verdict on a claim, in this process and with no time limit. Work is bounded by counts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from symdemog.checking.proving import prove
from symdemog.checking.repair import suggest
from symdemog.checking.results import Counterexample, Result
from symdemog.checking.search import Finding, Hunt, search
from symdemog.checking.search.ties import settle_tie
from symdemog.errors import InputError
from symdemog.language.document import Claim, Document
from symdemog.language.plain import plain

PROVING = "proving"  # among the stages: the prover is about to start
_CROSS_CHECK = 15_000  # the prover's work on a claim that is already refuted
_T = TypeVar("_T")


class InternalError(RuntimeError):
    """A fault in symdemog itself, such as a proof of a claim that has a counterexample."""


def judge(claim: Claim, document: Document | None = None) -> Result:
    """Prove or refute one claim. Given its document, also look for repairs."""
    *_, result = stages(claim, document)
    assert isinstance(result, Result)
    return result


def refute(claim: Claim, quick: bool = False) -> Counterexample | None:
    """A counterexample from a short search, and else, unless `quick`, from the full one. It is not simplified."""
    finding = _guarded("search", [], lambda: search(claim, quick, simplest=False))
    return finding.counterexample if finding else None


def unjudged(claim: Claim) -> Result:
    return Result("undecided", plain(claim.syntax), claim.line, tuple(claim.functions), remarks=claim.remarks)


def stages(claim: Claim, document: Document | None = None, proving: bool = True) -> Iterator[Result | str]:
    """Results that are each sound and each better than the last, for whoever may have to stop early."""
    if claim.is_at_corner:
        why = "a derivative is taken at a corner or a jump, where it may not exist; take its Limit from one side"
        yield replace(unjudged(claim), reason=why)
        return
    faults: list[str] = []
    hunt = _guarded("search", faults, lambda: Hunt(claim, simplest=True))
    finding = _guarded("search", faults, hunt.glance) if hunt else None
    if finding and finding.counterexample:
        yield _found(claim, finding, faults)
    proof = None
    if proving:
        yield PROVING
        limit = {"work": _CROSS_CHECK} if finding and finding.counterexample else {}
        proof = _guarded("prover", faults, lambda: prove(claim, **limit))
    if proof is None and hunt and finding and not finding.counterexample:
        yield unjudged(claim)
        finding = _guarded("search", faults, hunt.pursue)
        if pursued := finding:
            yield _found(claim, pursued, faults)
            finding = _guarded("prover", faults, lambda: settle_tie(claim, pursued, prove)) or pursued
    result, example = _found(claim, finding, faults), finding.counterexample if finding else None
    if proof is None:
        yield result
    elif example:
        raise InternalError(f"{result.claim} was proved, yet fails at {example}. Please report this.")
    else:
        vacuous = "no values were found that meet the assumptions, so make sure that some do"
        yield replace(
            result,
            verdict="proved",
            steps=tuple(map(str, proof.steps)),
            methods=tuple(proof.methods),
            exceptions=tuple(map(str, proof.exceptions)) or result.exceptions,
            reason="",
            notes=(*faults, *[vacuous] * bool(finding and not finding.met_assumptions)),
        )
    if example and document is not None:
        found = _guarded("search for a repair", faults, lambda: suggest(document, claim, example))
        if found:
            repairs, changes = (tuple(getattr(r, part) for r in found.repairs) for part in ("text", "description"))
            result = replace(result, repairs=repairs, changes=changes)
        yield replace(result, notes=(*(found.notes if found else ()), *faults))


def _guarded(part: str, faults: list[str], job: Callable[[], _T]) -> _T | None:
    """A fault in one part costs the claim that part's findings, and no more."""
    try:
        return job()
    except InputError as error:
        if part == "search":  # such as assumptions that contradict one another
            raise
        faults.append(f"the {part} gave up: {error}")
    except Exception as error:
        faults.append(f"the {part} stopped on a fault in symdemog ({type(error).__name__}: {error!s:.100})")
    return None


def _found(claim: Claim, finding: Finding | None, faults: list[str]) -> Result:
    if finding is None:
        return replace(unjudged(claim), reason="; ".join(faults) + "; try the claim in smaller steps")
    return replace(
        unjudged(claim),
        verdict=finding.verdict,
        counterexample=replace(finding.counterexample, point=None) if finding.counterexample else None,
        evidence=finding.evidence,
        exceptions=finding.exceptions,
        reason=finding.reason,
        notes=tuple(faults),
    )
