"""Exported code before it has a language: Python syntax trees, of the few kinds that the printer knows.

Vectors count from 1. Beside functions of floats, the code may call at(vector, index), which is NaN outside the
vector; length(vector); table(length, fill); shaped(vector, sizes...); and refuse(message). A loop runs over
upward(first, last) or downward(first, last). A string on a line of its own is a comment.
"""

from __future__ import annotations

import ast
import re
from dataclasses import dataclass, field
from typing import Any

from symdemog.language.names import GREEK

Code = list[ast.stmt]
_MARK = "#"  # between a variable's stem and its serial number, so that no user's name can be mistaken for another


@dataclass
class Function:
    name: str
    parameters: list[str]
    body: Code
    comments: list[str] = field(default_factory=list)
    vectors: frozenset[str] = frozenset()
    defaults: dict[str, Any] = field(default_factory=dict)
    result: str = ""  # the vector that it fills, unless it returns a number
    is_exported: bool = False  # and not one of the routines


def variable(stem: str, serial: int) -> ast.Name:
    """The printer gives it the stem for its name, if that is free and legal."""
    return ast.Name(f"{stem}{_MARK}{serial}")


def stem_of(name: str) -> str:
    """In the letters that every language allows."""
    spelt = (GREEK.get(c) or (c if c.isascii() else f"u{ord(c):04x}") for c in name.rpartition(_MARK)[0] or name)
    stem = re.sub(r"\W+", "_", "".join(spelt))
    return stem if stem[:1].isalpha() else f"x{stem}"


def call(function: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(function), list(arguments), [])


def comment(text: str) -> ast.stmt:
    return ast.Expr(ast.Constant(text))


def statements(template: str, **parts: Any) -> Code:
    """Our own template, with trees put for its names. A list of statements takes the place of a bare name."""

    class Filling(ast.NodeTransformer):
        def visit_Name(self, name: ast.Name) -> Any:
            return parts.get(name.id, name)

        def visit_Expr(self, line: ast.Expr) -> Any:
            return parts[line.value.id] if isinstance(line.value, ast.Name) else self.generic_visit(line)

    return Filling().visit(ast.parse(template)).body


def expression(template: str, **parts: Any) -> ast.expr:
    (line,) = statements(f"return {template}", **parts)
    assert isinstance(line, ast.Return) and line.value
    return line.value
