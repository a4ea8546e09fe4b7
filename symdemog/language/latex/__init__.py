"""LaTeX to the same syntax trees as plain text gives, read with the names in scope."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from symdemog.errors import LimitError, ParseError
from symdemog.language import limits, syntax
from symdemog.language.latex.boxes import Box, Row, split
from symdemog.language.latex.layout import layout
from symdemog.language.latex.reader import Evidence, Reader
from symdemog.language.latex.relations import relations
from symdemog.language.lines import Line
from symdemog.language.plain import plain
from symdemog.language.scope import Scope
from symdemog.language.survey import Survey, bound_by
from symdemog.language.syntax import Node, Statement


def resolve(statements: Sequence[Statement], scope: Scope | None = None) -> list[Statement]:
    """The statements with their LaTeX read. A display of several relations gives a statement for each.

    A claim is read with the names in its own plain text and in every statement that is no claim.
    """
    read, objections = transcribe(statements, scope)
    if objections:
        raise objections[0]
    return read


def transcribe(statements: Sequence[Statement], scope: Scope | None = None) -> tuple[list[Statement], list[ParseError]]:
    """The reading, and what it shows to be missing from the scope."""
    try:
        return _resolve(list(statements), scope)
    except RecursionError:
        raise LimitError(f"operations nest more than {limits.DEPTH} deep") from None


def _resolve(statements: list[Statement], scope: Scope | None) -> tuple[list[Statement], list[ParseError]]:
    names = Survey.of((s for s in statements if s.keyword != "claim"), scope)
    pending = [i for i, statement in enumerate(statements) if statement.has_latex]
    for i in pending:
        if statements[i].keyword in ("let", "solve") and statements[i].parts[0].kind == "latex":
            statements[i] = _with_head(statements[i], names)
            names.add([statements[i]])
    claims = [i for i, statement in enumerate(statements) if statement.keyword == "claim"]
    read, objections = {}, []
    for i in sorted(pending, key=lambda i: {"assume": 0, "claim": 2}.get(statements[i].keyword, 1)):
        around = names.copy() if statements[i].keyword == "claim" else names
        around.add([statements[i]])
        reading = _Statement(statements[i], around, claims == [i])
        read[i] = reading.read()
        objections += reading.reader.objections
        around.add(read[i])
    return [new for i, statement in enumerate(statements) for new in read.get(i, [statement])], objections


def _source(node: Node) -> Line:
    return Line(node.text, node.line or 1, node.column or 1)


def _with_head(statement: Statement, names: Survey) -> Statement:
    """What is defined is read first, so that the other statements know it."""
    written, *rest = statement.parts
    source = _source(written)
    row, origin = layout(source), Box("sign", "", source.number, source.column)
    if not rest:
        head, *others = split(row, "=")
        if len(others) != 1:
            raise written.error("expected a definition with one '='")
        sign, row = row[len(head)], head
        start = source.offset(sign.line, sign.column)
        start += len(
            next(s for s in (r"\equiv", r"\coloneqq", r"\triangleq", ":=", "=") if source.text.startswith(s, start))
        )
        rest = [Node("latex", source.text[start:], (), (), *source.position(start))]
    node = Reader(replace(names, matrices=set()), Evidence(), origin).expression(row, origin)
    if node.kind not in ("name", "call"):
        raise node.error("expected the name that is defined")
    return replace(statement, parts=(node, *rest))


class _Statement:
    def __init__(self, statement: Statement, names: Survey, is_only_claim: bool) -> None:
        self.statement, self.names, self.is_only_claim = statement, names, is_only_claim
        self.conditions: list[Node] = []
        latex = [node for part in statement.parts for node in part.walk() if node.kind == "latex"]
        self.rows: dict[int, Row] = {id(node): layout(_source(node)) for node in latex}
        self.reader = Reader(names, Evidence(), Box("sign", "", statement.line, 1))

    def read(self) -> list[Statement]:
        with suppress(ParseError):  # the evidence gathered so far may clear it up
            self._parts()
            if self.reader.found.numbered:  # that changes the names, which the rest of the evidence is about
                self.reader = Reader(self.names, self.reader.found, self.reader.origin)
                self._parts()
        reader = self.reader = Reader(self.names, self.reader.found, self.reader.origin)
        self.conditions = []
        parts = self._parts()
        for part in (*parts, *self.conditions):
            _check_size(part)
        for condition in self.conditions:
            reader.remark(f"{plain(condition)} is read as an assumption")
        if reader.bold:
            reader.remark(f"{', '.join(reader.bold)}: bold, but not defined as a matrix, so read as a number")
        statement = replace(self.statement, parts=tuple(parts), remarks=tuple(reader.remarks))
        own = [_declaration(name, count, statement) for name, count in reader.found.own.items()]
        own += [Statement("assume", (condition,), statement.line) for condition in self.conditions]
        if statement.keyword == "claim":
            return [*own, *(replace(statement, parts=(part,)) for part in parts)]
        return [*own, statement]

    def _parts(self) -> list[Node]:
        keyword, parts = self.statement.keyword, self.statement.parts
        if keyword in ("let", "solve"):
            with self.reader.binding((child.text for child in parts[0].children if child.kind == "name"), "variable"):
                return [self._within(part) for part in parts]
        return [new for part in parts for new in (self._read(part) if part.kind == "latex" else [self._within(part)])]

    def _read(self, node: Node) -> list[Node]:
        source = _source(node)
        stated, conditions = relations(self.reader, self.rows[id(node)], Box("sign", "", source.number, source.column))
        if self.statement.keyword == "assume" and not any(box.kind == "prose" for box in self.rows[id(node)]):
            return [*stated, *conditions]
        if conditions and not self.is_only_claim:  # as an assumption it would hold for the other claims too
            raise conditions[0].error("a condition goes in an assume line")
        self.conditions += conditions
        return stated

    def _within(self, node: Node) -> Node:
        if node.kind == "latex":
            first, *others = self._read(node)
            if others:
                raise others[0].error("expected one formula here, but a second starts")
            return first
        with self.reader.binding(bound_by(node), "index" if node.text in ("Sum", "Product") else "variable"):
            children = tuple(map(self._within, node.children[:1]))
        children += tuple(map(self._within, node.children[1:]))
        if node.kind != "relation":
            return replace(node, children=children)
        sides: list[Node] = []
        operators: list[str] = []
        for sign, child in zip((*node.operators, ""), children, strict=True):  # $a = b$ = c is one chain
            sides += child.children if child.kind == "relation" else [child]
            operators += [*child.operators, sign] if child.kind == "relation" else [sign]
        return replace(node, children=tuple(sides), operators=tuple(operators[:-1]))


def _declaration(function: str, count: int, statement: Statement) -> Statement:
    """γ(t) is a function of the author's, and not the built-in gamma."""
    call = syntax.call(function, *(syntax.name(f"x{i + 1}" if count > 1 else "x") for i in range(count)))
    return Statement("assume", (Node("kind", "real", (call,)),), statement.line)


def _check_size(root: Node) -> None:
    level, count = [root], 0
    for _ in range(limits.DEPTH):
        level = [child for node in level for child in node.children]
        count += len(level)
        if count > limits.TEXT_LENGTH:
            break
    if level:
        raise LimitError(f"operations nest more than {limits.DEPTH} deep", level[0].line, level[0].column)
