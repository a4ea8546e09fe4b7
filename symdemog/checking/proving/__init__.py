"""Proofs by small sound passes over a rational normal form. docs/proofs.md gives the conditions of each."""

from __future__ import annotations

from symdemog.checking.proving.cases import Case
from symdemog.checking.proving.effort import Effort, Exhausted, Stuck
from symdemog.checking.proving.record import Argument
from symdemog.errors import SymdemogError
from symdemog.language.document import Claim

__all__ = ["Argument", "prove"]

WORK = 110_000
# How SymPy and flint turn down an expression that they cannot build or that is too large
_LIBRARY_REFUSALS = (RecursionError, ArithmeticError, TypeError, ValueError, NotImplementedError)


def prove(claim: Claim, work: int = WORK) -> Argument | None:
    """A proof with its steps, methods and exceptions, or None. The answer rests on a count of work, not on a clock."""
    try:
        return Case(claim, Effort(work), claim.scope.assumptions).prove()
    except (Stuck, Exhausted, SymdemogError):
        return None
    except _LIBRARY_REFUSALS:
        return None
