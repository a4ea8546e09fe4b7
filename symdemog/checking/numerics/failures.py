"""Why an expression has no value at a point. Undefined is a fact; Unknown is the evaluator's own shortcoming."""

from __future__ import annotations


class Failure(Exception):
    """No value was found."""


class Undefined(Failure):
    """There is no value."""


class Pole(Undefined):
    """A division by zero or its like, which is usually confined to a thin set."""


class Diverges(Undefined):
    """The sign is that of the infinity that is approached, or 0 if there is none."""

    def __init__(self, reason: str, sign: int = 0) -> None:
        super().__init__(reason)
        self.sign = sign
        self.source: object = None  # the token of the innermost sum, integral or limit that it came through


class Unknown(Failure):
    """There may be a value."""


class Imprecise(Unknown):
    """More digits, or more care, may give the value."""


class Exhausted(Unknown):
    """The allowance of work ran out."""

    def __init__(self) -> None:
        super().__init__("it takes too much work to evaluate")


class Doubtful(Unknown):
    """It looks divergent, but that is not certain."""
