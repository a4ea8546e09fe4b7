"""The places in a formula where a slip can sit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from symdemog.checking.repair.editing import Path
from symdemog.language.names import CONSTANTS
from symdemog.language.survey import RANGED
from symdemog.language.syntax import Node

Role = Literal["claim", "side", "term", "factor", "exponent", "count", "argument", "base", "body", "order"]
_STRUCTURES = ("tuple", "list", "string", "relation", "logic", "kind")


@dataclass(frozen=True)
class Place:
    """A part of a formula that stands for a value, with the local variables that it can see."""

    node: Node
    path: Path
    role: Role
    local: tuple[str, ...]


def places(formula: Node, local: tuple[str, ...] = ()) -> Iterator[Place]:
    """The right side comes first, since that is where a result is stated."""
    if formula.kind != "relation":
        yield from places_below(formula, (), "side", local)
        return
    yield Place(formula, (), "claim", local)
    for position in reversed(range(len(formula.children))):
        yield from places_below(formula.children[position], (position,), "side", local)


def free_names(formula: Node, local: tuple[str, ...] = ()) -> list[str]:
    found = (p.node.text for p in places(formula, local) if p.node.kind == "name" and p.node.text not in p.local)
    return [text for text in dict.fromkeys(found) if text not in CONSTANTS]


def places_below(node: Node, path: Path, role: Role, local: tuple[str, ...]) -> Iterator[Place]:
    if node.kind == "call" and node.text == "O":
        yield Place(node, path, "order", local)
        return
    if node.kind not in _STRUCTURES and node.text not in ("True", "False"):
        yield Place(node, path, role, local)
    function = node.text if node.kind == "call" else ""
    if function in RANGED and all(r.kind == "tuple" and len(r.children) == 3 for r in node.children[1:]):
        for position in range(len(node.children) - 1, 0, -1):
            variable, *ends = node.children[position].children
            for at, end in enumerate(ends, 1):
                yield from places_below(
                    end, (*path, position, at), "argument" if function == "Integral" else "count", local
                )
            local = (*local, variable.text)
        yield from places_below(node.children[0], (*path, 0), "body", local)
    elif function in ("Limit", "Subs", "Derivative") and len(node.children) > 1:
        variables = (part.text for part in node.children[1].walk() if part.kind == "name")
        inner = local if function == "Derivative" else (*local, *variables)
        yield from places_below(node.children[0], (*path, 0), "body", inner)
        if function != "Derivative" and len(node.children) > 2:
            yield from places_below(node.children[2], (*path, 2), "argument", local)
    elif function not in ("eye", "zeros", "ones"):
        for position, child in enumerate(node.children):
            yield from places_below(child, (*path, position), _role(node, position), local)


def _role(parent: Node, position: int) -> Role:
    if parent.kind in ("power", "index", "transpose"):
        return "base" if position == 0 else "exponent" if parent.kind == "power" else "count"
    if parent.kind == "call":
        return "exponent" if parent.text == "exp" else "argument"
    return "term" if parent.kind == "sum" else "factor" if parent.kind in ("product", "negative") else "body"
