"""How a proof attempt ends short, and the count of work that bounds it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")
_NESTING = 50


class Stuck(Exception):
    """A method does not apply, or one of its conditions could not be shown. Another method may still work."""


class Undecided(Stuck):
    """The way on depends on the sign of this expression, so a split into cases may help."""

    def __init__(self, expression: Any) -> None:
        super().__init__()
        self.expression = expression


class Pole(Stuck):
    """The claim divides by something that is zero throughout the case at hand."""


class Exhausted(Exception):
    """The work allowed is used up."""


class Effort:
    """Work is counted, not timed, so that a claim gets the same answer on every machine."""

    def __init__(self, allowed: int) -> None:
        self.spent, self.allowed, self._nesting = 0, allowed, 0

    def spend(self, units: int) -> None:
        self.spent += units
        if self.spent > self.allowed:
            raise Exhausted

    @contextmanager
    def nested(self) -> Iterator[None]:
        """For a definition inside another, since one that calls itself may never end."""
        if self._nesting >= _NESTING:
            raise Exhausted
        self._nesting += 1
        try:
            yield
        finally:
            self._nesting -= 1

    @contextmanager
    def at_most(self, units: int) -> Iterator[None]:
        """Inside, going past this much more work is only Stuck."""
        outer = self.allowed
        self.allowed = min(outer, self.spent + units)
        try:
            yield
        except Exhausted:
            if self.spent > outer:
                raise
            raise Stuck from None
        finally:
            self.allowed = outer


def attempt(method: Callable[..., T], *arguments: Any) -> T | None:
    """The method's result, or None if it is stuck."""
    try:
        return method(*arguments)
    except Stuck:
        return None


def require(condition: object) -> None:
    if not condition:
        raise Stuck
