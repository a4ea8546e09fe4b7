"""What can be told about the names in a text from its syntax alone, before it is given meaning."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from symdemog.language import functions, nodes
from symdemog.language.forms import FORMS
from symdemog.language.names import CONSTANTS
from symdemog.language.scope import Scope
from symdemog.language.syntax import Node, Statement
from symdemog.language.traversal import subexpressions

RANGED = ("Sum", "Product", "Integral", "Table")
_MAKE_MATRICES = {"Matrix", "Table", "inv", "eye", "zeros", "ones", "diag", "transpose", "hadamard", "eigenprojector"}
_KEEP_SHAPE = {"exp", "Sum", "Integral", "Derivative", "Limit", "Subs"}


def is_built_in(name: str) -> bool:
    return any(name in table for table in (FORMS, functions.FUNCTIONS, functions.ROOTS, functions.MODELS))


def constrained_in(assumption: Node) -> set[str]:
    """The built-in names that an assumption takes for the user's own functions, as in gamma(t) > 0."""
    calls = (n for n in assumption.walk() if n.kind == "call" and all(c.kind == "name" for c in n.children))
    sides = {side.text for node in assumption.walk() if node.kind in ("relation", "kind") for side in node.children}
    return {
        call.text
        for call in calls
        if call.text in (*functions.SPECIAL, "E1", "O") or (call.text in functions.MODELS and call.text in sides)
    }


def integers_in(assumption: Node) -> set[str]:
    kinds = (node for node in assumption.walk() if node.kind == "kind" and node.text == "integer")
    return {node.children[0].text for node in kinds if node.children[0].kind == "name"}


def parts_of(scope: Scope) -> Iterator[Any]:
    """Each subexpression of a scope's definitions and assumptions."""
    defined = (part for definition in scope.definitions.values() for part in definition.expressions)
    return subexpressions(*defined, *(part for condition in scope.assumptions for part in condition.expressions))


def bound_by(node: Node) -> tuple[str, ...]:
    """The variables that a sum, integral, limit or substitution binds."""
    if node.kind != "call" or node.text not in (*RANGED, "Limit", "Subs"):
        return ()
    if node.text in RANGED:
        return tuple((r.children[0] if r.children else r).text for r in node.children[1:])
    return tuple(variable.text for given in node.children[1:2] for variable in given.children or (given,))


def free_uses(node: Node, local: Container[str] = ()) -> Iterator[Node]:
    """The calls, and the names that are not local, in the order written."""
    pending: list[tuple[Node, tuple[str, ...]]] = [(node, ())]
    while pending:
        node, bound = pending.pop()
        if node.kind == "call" or (node.kind == "name" and node.text not in bound and node.text not in local):
            yield node
        inner, children = (*bound, *bound_by(node)), []
        for position, child in enumerate(node.children):
            if inner == bound or position == 0 or (position == 1 and node.text not in RANGED):
                children.append((child, inner))
            elif node.text in RANGED:  # the limits of a range see the variables of the ranges after it
                children += [(end, (*bound, *inner[len(bound) + position :])) for end in child.children[1:]]
            else:
                children.append((child, bound))
        pending += reversed(children)


def free_names(node: Node, local: Container[str] = ()) -> list[str]:
    found = (use.text for use in free_uses(node, local) if use.kind == "name")
    return [text for text in dict.fromkeys(found) if text not in CONSTANTS and text not in ("True", "False")]


def looks_like_matrix(node: Node, matrices: Container[str]) -> bool:
    """A guide only: a row times a column looks like a matrix too."""
    if node.kind in ("sum", "product", "negative"):
        return any(looks_like_matrix(child, matrices) for child in node.children)
    if node.kind == "power" or (node.kind == "call" and node.text in _KEEP_SHAPE):
        return bool(node.children) and looks_like_matrix(node.children[0], matrices)
    made = node.kind == "call" and node.text in _MAKE_MATRICES
    return made or node.kind in ("transpose", "list") or node.text in matrices


@dataclass
class Survey:
    values: dict[str, None] = field(default_factory=dict)  # the names that are used without arguments, in order
    functions: dict[str, int] = field(default_factory=dict)  # the user's own, with their numbers of arguments
    built_in: set[str] = field(default_factory=set)  # the built-in functions that are called
    defined: set[str] = field(default_factory=set)
    underlying: set[str] = field(default_factory=set)  # the free names that some definition rests on
    integers: set[str] = field(default_factory=set)
    matrices: set[str] = field(default_factory=set)
    orders: set[int] = field(default_factory=set)  # of the square matrices that are written out
    bodies: list[tuple[str, Node]] = field(default_factory=list)

    @classmethod
    def of(cls, statements: Iterable[Statement], scope: Scope | None = None) -> Survey:
        survey = cls()
        if scope is not None:
            survey._inherit(scope)
        survey.add(statements)
        return survey

    def copy(self) -> Survey:
        return Survey(**{key: value.copy() for key, value in vars(self).items()})

    def add(self, statements: Iterable[Statement]) -> None:
        for statement in statements:
            head, local = statement.parts[0], set()
            defines = statement.keyword in ("let", "solve") and head.kind in ("name", "call")
            if defines:
                self.defined.add(head.text)
                local = {child.text for child in head.children}
                self.bodies += [(head.text, body) for body in statement.parts[1:] if statement.keyword == "let"]
            for part in statement.parts:
                self._note(part, local, statement.keyword)
        while more := {
            n for n, body in self.bodies if n not in self.matrices and looks_like_matrix(body, self.matrices)
        }:
            self.matrices |= more

    def _note(self, part: Node, local: set[str], keyword: str) -> None:
        names = free_names(part, local)
        self.values |= dict.fromkeys(names)
        self.underlying.update(names if keyword in ("let", "solve") else ())
        self.integers |= integers_in(part)
        constrained = constrained_in(part) if keyword == "assume" else set()
        for node in part.walk():
            if node.kind == "call":
                if node.text in constrained or node.text in self.defined or not is_built_in(node.text):
                    self.functions.setdefault(node.text, len(node.children))
                else:
                    self.built_in.add(node.text)
            elif node.kind == "list" and node.children and len(node.children[0].children) == len(node.children):
                self.orders.update([len(node.children)] if node.children[0].kind == "list" else [])

    def _inherit(self, scope: Scope) -> None:
        for node in parts_of(scope):
            if isinstance(node, nodes.Call):
                self.functions.setdefault(node.name, len(node.arguments))
            elif node.is_Symbol and not isinstance(node, nodes.Local):
                self.values[node.name] = None
        for name, definition in scope.definitions.items():
            self.defined.add(name)
            self.underlying |= definition.mentions
            self._declare(name, len(definition.parameters))
            if nodes.is_matrix(definition.body):
                self.matrices.add(name)
                self.orders.update(definition.body.shape[:1] if len(set(definition.body.shape)) == 1 else ())
        for parameter in scope.parameters:
            self._declare(parameter.name, int(parameter.length is not None))
        self.integers |= {symbol.name for symbol in scope.integers}

    def _declare(self, name: str, arguments: int) -> None:
        if arguments:
            self.functions[name] = arguments
        else:
            self.values[name] = None
