"""The set of signs that a value may have, and the arithmetic of such sets."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

Signs = int  # a union of the first four bits below

NEGATIVE, NOUGHT, POSITIVE, UNREAL = 1, 2, 4, 8
NONNEGATIVE, NONPOSITIVE = POSITIVE | NOUGHT, NEGATIVE | NOUGHT
REAL = NEGATIVE | NOUGHT | POSITIVE
ANY = REAL | UNREAL


def of_number(value: Any) -> Signs:
    return POSITIVE if value > 0 else NEGATIVE if value < 0 else NOUGHT


def is_settled(signs: Signs) -> bool:
    return signs in (NEGATIVE, NOUGHT, POSITIVE)


def is_one_sided(signs: Signs) -> bool:
    return not signs & ~NONNEGATIVE or not signs & ~NONPOSITIVE


def opposite(signs: Signs) -> Signs:
    return signs & (NOUGHT | UNREAL) | (POSITIVE if signs & NEGATIVE else 0) | (NEGATIVE if signs & POSITIVE else 0)


def product(factors: Iterable[Signs]) -> Signs:
    result = POSITIVE
    for signs in factors:
        if NOUGHT in (result, signs):
            result = NOUGHT
        elif (result | signs) & UNREAL:
            result = ANY & ~NOUGHT | (result | signs) & NOUGHT
        else:
            kept = result if signs & POSITIVE else 0
            result = kept | (opposite(result) if signs & NEGATIVE else 0) | signs & NOUGHT
    return result


def total(terms: Iterable[Signs]) -> Signs:
    result = NOUGHT
    for signs in terms:
        either = result | signs
        if NOUGHT in (result, signs):
            result = signs if result == NOUGHT else result
        elif either & UNREAL:
            result = ANY
        elif either & POSITIVE and either & NEGATIVE:
            result = REAL
        else:
            result = either & ~NOUGHT | result & signs & NOUGHT
    return result


def power(signs: Signs, exponent: int) -> Signs:
    if exponent < 0:
        signs = signs & ~NOUGHT or ANY
    if signs & UNREAL:
        return ANY & ~NOUGHT | signs & NOUGHT
    return signs if exponent % 2 else signs & NOUGHT | (POSITIVE if signs & ~NOUGHT else 0)
