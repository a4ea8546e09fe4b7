"""The pieces of a typeset formula, before they are given a meaning."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from symdemog.errors import ParseError
from symdemog.language.names import canonical
from symdemog.language.syntax import Kind as NodeKind
from symdemog.language.syntax import Node

Kind = Literal[
    "letter",  # Latin or Greek; text is its name
    "word",  # several letters that were set as one name
    "prose",  # text that is no name
    "number",
    "sign",  # an operator, a relation or punctuation
    "gap",  # a wide space, a column mark or a line break
    "function",  # \sin and its kin, by the language's name for it
    "operator",  # Sum, Product, Integral, Limit or partial
    "fence",  # text is the opening bracket; "{" is TeX's own, which is not printed
    "frac",
    "binom",
    "root",  # the radicand, then perhaps the degree
    "accent",
    "table",  # text is the environment; each row holds one "line", whose rows are the cells
    "line",
    "read",  # a stretch that has its meaning already
]
RELATIONS = ("=", "<", "<=", ">", ">=", "!=", "≈")


@dataclass(frozen=True)
class Box:
    kind: Kind
    text: str
    line: int
    column: int
    space: int = 0  # before it: 0 for none, 1 for blanks, 2 for a spacing command
    font: str = ""  # bold, upright, text, or another that makes the letter look different
    rows: tuple[Row, ...] = ()
    sub: Row = ()
    sup: Row = ()
    pre: Row = ()  # the n of {}_n q_x
    primes: int = 0
    marks: tuple[str, ...] = ()  # bar, hat, star and the like
    value: Node | None = None  # of a box that is read

    @property
    def is_bare(self) -> bool:
        return not (self.sub or self.sup or self.pre or self.primes or self.marks)

    @property
    def is_name(self) -> bool:
        return self.kind in ("letter", "word")

    def is_sign(self, *texts: str) -> bool:
        return self.kind == "sign" and self.text in texts

    def is_fence(self, *texts: str) -> bool:
        return self.kind == "fence" and self.text in texts

    def error(self, message: str) -> ParseError:
        return ParseError(message, self.line, self.column)

    def node(self, kind: NodeKind, text: str = "", *children: Node, operators: tuple[str, ...] = ()) -> Node:
        """A piece of syntax that stands where this box does."""
        return Node(kind, text, children, operators, self.line, self.column)


Row = tuple[Box, ...]


def is_lone(bracket: Box) -> bool:
    """Round brackets that hold one name or number, or a list: they would be idle in a product."""
    inside = bracket.rows[0] if bracket.is_fence("(") else ()
    lone = len(inside) == 1 and (inside[0].is_name or inside[0].kind == "number") and not inside[0].sup
    return lone or any(box.is_sign(",", ";") for box in inside)


def squashed(name: str) -> str:
    """N_t and Nt are spelled alike."""
    return canonical(name).replace("_", "")


def walk(row: Row) -> Iterator[Box]:
    for box in row:
        yield box
        for inner in (*box.rows, box.pre, box.sub, box.sup):
            yield from walk(inner)


def split(row: Row, *signs: str) -> list[Row]:
    cuts = [-1, *(i for i, box in enumerate(row) if box.is_sign(*signs)), len(row)]
    return [row[start + 1 : end] for start, end in pairwise(cuts)]


def texts(row: Row) -> tuple[str, ...]:
    return tuple(box.text for box in row)


class Cursor:
    """A place in a row."""

    def __init__(self, row: Row, owner: Box) -> None:
        self.row, self.at = row, 0
        last = row[-1] if row else owner
        self.end = Box("sign", "", last.line, last.column)

    def peek(self, ahead: int = 0) -> Box:
        """Past the end of the row there is a sign with no text."""
        return self.row[self.at + ahead] if self.at + ahead < len(self.row) else self.end

    def take(self) -> Box:
        box = self.peek()
        self.at += 1
        return box

    @property
    def is_done(self) -> bool:
        return self.at >= len(self.row)
