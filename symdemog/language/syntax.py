"""The syntax tree: a formula as it was written, before any arithmetic is done on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from symdemog.errors import InputError

Kind = Literal[
    "number",  # text is the numeral
    "name",  # text is the canonical name
    "string",  # text is what stood between the quotes
    "latex",  # text is what stood between the dollar signs; gone once the statement is read
    "call",  # text is the function; children are its arguments
    "sum",  # operators, + or -, stand between the children
    "product",  # operators are * or /
    "relation",  # operators are =, !=, <, <=, >, >= or ≈
    "logic",  # operators are all & or all |
    "negative",
    "power",
    "transpose",
    "index",  # the matrix, then one or two indices
    "list",
    "tuple",
    "kind",  # "n integer": text is integer or real
]


@dataclass(frozen=True)
class Node:
    """One piece of a formula. Two nodes are equal wherever they stood in the text."""

    kind: Kind
    text: str = ""
    children: tuple[Node, ...] = ()
    operators: tuple[str, ...] = ()
    line: int = field(default=0, compare=False)
    column: int = field(default=0, compare=False)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.kind, self.text, self.children, self.operators))

    def __reduce__(self) -> tuple[type[Node], tuple[object, ...]]:
        """Without the hash, which differs from one process to the next."""
        return Node, (self.kind, self.text, self.children, self.operators, self.line, self.column)

    def walk(self) -> Iterator[Node]:
        """This node and all below it, parents first."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))

    def error(self, message: str) -> InputError:
        return InputError(message, self.line, self.column)


@dataclass(frozen=True)
class Statement:
    """One line of a text.

    assume: relations and kinds. let: head, body. solve: head, equation and perhaps an interval.
    claim: a relation. at: relations of the form name = value. stages: names or strings.
    """

    keyword: Literal["assume", "let", "solve", "claim", "at", "stages"]
    parts: tuple[Node, ...]
    line: int = field(default=0, compare=False)
    comment: str = field(default="", compare=False)
    remarks: tuple[str, ...] = field(default=(), compare=False)  # where its LaTeX could be read in another way

    @property
    def has_latex(self) -> bool:
        return any(node.kind == "latex" for part in self.parts for node in part.walk())


def name(text: str) -> Node:
    return Node("name", text)


def number(value: int | str) -> Node:
    """A numeral, with a minus before it if need be."""
    numeral = Node("number", str(value).lstrip("-"))
    return Node("negative", children=(numeral,)) if str(value).startswith("-") else numeral


def call(function: str, *arguments: Node) -> Node:
    return Node("call", function, arguments)


def relation(left: Node, operator: str, right: Node) -> Node:
    return Node("relation", children=(left, right), operators=(operator,))
