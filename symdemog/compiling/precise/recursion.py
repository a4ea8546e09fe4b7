"""Recurrences of any form, by memoised recursion that never goes deep in Python."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from flint import acb, arb, fmpq

from symdemog.compiling.precise import numbers
from symdemog.compiling.precise.numbers import NAN, Number, fail
from symdemog.errors import LimitError

Rule = Callable[[Sequence[Number]], Any]
_DEPTH = 24
_MOST_VALUES = 10**6
_DETOUR = 100  # steps that a recursion may take away from its base cases


@dataclass(frozen=True)
class Member:
    name: str
    rule: Rule
    cases: list[tuple[Rule, Rule]]  # what is zero where the case holds, and its value


def member(name: str, rule: Rule, *cases: Rule) -> Member:
    return Member(name, rule, list(zip(cases[::2], cases[1::2], strict=True)))


class _TooDeep(Exception):
    """Carries the call that is to be made first, from the top."""


class Recurrence:
    """Functions that call one another."""

    def __init__(self, members: Callable[[Recurrence], Sequence[Member]]) -> None:
        self.values: dict[Any, Any] = {}
        self.depth = 0
        self.reach: float | None = None  # how far from a base case the present call may stray
        self.members = members(self)

    def __call__(self, which: int, *arguments: Number) -> Any:
        key = (which, *map(_key, arguments))
        if key in self.values:
            return self.values[key]
        if self.depth > _DEPTH:
            raise _TooDeep(self, key, arguments)
        if self.depth:
            return self._compute(key, arguments)
        self.reach, pending = None, {key: arguments}
        while pending:
            top = next(reversed(pending))
            try:
                self._compute(top, pending[top])
                pending.popitem()
            except _TooDeep as deeper:
                owner, call, given = deeper.args
                if owner is not self:
                    raise
                if call in pending:
                    self.values[call] = fail(f"the recurrence {self.members[call[0]].name} is circular")
                    del pending[call]
                else:
                    pending[call] = given
            if len(pending) * _DEPTH + len(self.values) > _MOST_VALUES:
                raise LimitError(f"a recurrence may take at most {_MOST_VALUES:,} steps")
        return self.values[key]

    def _compute(self, key: tuple[Any, ...], arguments: Sequence[Number]) -> Any:
        self.depth += 1
        try:
            value = self.values[key] = numbers.tame(self._rule(self.members[key[0]], arguments))
        finally:
            self.depth -= 1
        return value

    def _rule(self, member: Member, arguments: Sequence[Number]) -> Any:
        distances = []
        for gaps, value in member.cases:
            apart = gaps(arguments)
            if not all(map(numbers.is_finite, apart)):
                return NAN
            if all(numbers.eq(gap, fmpq(0)) for gap in apart):
                return value(arguments)
            distances.append(sum(float(abs(gap)) for gap in apart))
        if distances:
            if self.reach is None:
                self.reach = max(distances) + _DETOUR
            if min(distances) > self.reach:
                return fail(f"the recurrence {member.name} does not reach a base case")
        return member.rule(arguments)


def _key(x: Number) -> Any:
    if isinstance(x, acb):
        return _key(x.real), _key(x.imag)
    if isinstance(x, arb):
        return (x.mid().man_exp(), x.rad().man_exp()) if x.is_finite() else str(x)
    return int(x.p), int(x.q)
