"""Check claims: prove them, or refute and repair them."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real

from symdemog.checking.results import Counterexample, Result
from symdemog.checking.supervision import supervise
from symdemog.errors import InputError

__all__ = ["Counterexample", "Result", "check"]


def check(text: str, *, assume: str | Iterable[str] | None = None, time_limit: float = 20) -> Result:
    """Judge the claims of a text in the formula language.

    `assume` adds assumptions, such as "0 < s < 1", to every claim. Each claim, and each link of a chain, has
    `time_limit` seconds; the first shares them with the reading of the text. Bad input raises InputError.
    """
    assumptions = [assume] if isinstance(assume, str) or not isinstance(assume, Iterable | None) else list(assume or ())
    if not isinstance(text, str) or not all(isinstance(assumption, str) for assumption in assumptions):
        raise InputError("the claim and its assumptions are given as text")
    if not isinstance(time_limit, Real) or not time_limit > 0:
        raise InputError("the time limit is a positive number of seconds")
    return Result.of_all(supervise(text, assumptions, float(time_limit)))
