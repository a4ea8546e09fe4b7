"""The errors and warnings that symdemog raises."""

from __future__ import annotations


class SymdemogError(Exception):
    """Base of every error that symdemog raises on purpose."""


class InputError(SymdemogError, ValueError):
    """The input is malformed or contradictory. Line and column count from 1, and are 0 when unknown."""

    def __init__(self, message: str, line: int = 0, column: int = 0) -> None:
        super().__init__(message, line, column)
        self.message, self.line, self.column = message, line, column

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column}: {self.message}" if self.line else self.message


class ParseError(InputError):
    """The text does not follow the grammar."""


class LimitError(InputError):
    """The input is past a stated limit of size or nesting."""


class UndefinedError(SymdemogError, ArithmeticError):
    """The quantity does not exist for this model, or at these values."""


class UnsupportedError(SymdemogError):
    """The request makes sense, but symdemog has no sound method for it."""


class SymdemogWarning(UserWarning):
    """Something about a result that its user should know."""
