"""`let` and `solve` statements to definitions. Each is built when first needed, so their order is free."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import sympy as sp

from symdemog.errors import InputError
from symdemog.language import limits, matrices
from symdemog.language.builder import Builder, NotMatrixError, describe, local_names
from symdemog.language.draft import Draft
from symdemog.language.names import CONSTANTS
from symdemog.language.nodes import Binder, Call, Local, is_matrix
from symdemog.language.scope import Case, Let, Root
from symdemog.language.survey import free_uses
from symdemog.language.syntax import Node, Statement
from symdemog.language.traversal import fresh_local, subexpressions, substitute


class Definitions:
    """The names that a text defines."""

    def __init__(self, statements: Iterable[Statement], draft: Draft) -> None:
        self.draft = draft
        self.builder = Builder(draft, self)
        self.arbitrary: set[str] = set()
        self.integers: set[str] = set()
        self.whole = self.integers
        self.clauses: dict[str, list[Statement]] = {}
        self.parts: dict[str, list[sp.Expr]] = {}
        self.kinks: dict[str, list[sp.Expr]] = {}  # of the derivatives in each definition
        self.open: list[str] = []  # being built, outermost first
        self.shapes: dict[str, tuple[int, int] | None] = {}  # known early for a recurrence, from its base case
        self.expanded: set[str] = set()
        self.uses: dict[str, list[str]] = {}
        self.visited: set[str] = set()
        self.add(statements)
        draft.need = self._need

    def add(self, statements: Iterable[Statement]) -> None:
        """Note the definitions among these statements. Each is built when it is first used."""
        for statement in statements:
            if statement.keyword in ("let", "solve"):
                head = statement.parts[0]
                if head.text in CONSTANTS:
                    raise head.error(f"{head.text} is a constant and cannot be defined")
                self.clauses.setdefault(head.text, []).append(statement)
        self.uses |= {name: self._uses(clauses) for name, clauses in self.clauses.items() if name not in self.uses}

    def _uses(self, clauses: list[Statement]) -> list[str]:
        found = []
        for clause in clauses:
            local = {child.text for child in clause.parts[0].children}
            found += [use.text for part in clause.parts[1:] for use in free_uses(part, local)]
        return [name for name in dict.fromkeys(found) if name in self.clauses]

    def _need(self, name: str) -> None:
        if name in self.clauses and name not in self.draft.definitions and name not in self.open:
            self._build(name, self.clauses[name][0].parts[0])

    def _prepare(self, name: str) -> None:
        """Build from the bottom up what a definition rests on, so that a long chain needs no deep recursion."""
        self.visited.add(name)
        path = [(name, iter(self.uses[name]))]
        while path:
            below = next((other for other in path[-1][1] if other not in self.visited), None)
            if below is not None:
                self.visited.add(below)
                path.append((below, iter(self.uses[below])))
                continue
            done, parts = path.pop()[0], self.builder.parts
            try:
                if path:
                    self._need(done)
            except InputError:
                if not self.clauses[done][0].parts[0].children:
                    raise
                # It may be a function of matrices. If not, its fault shows where it is called.
                self.builder.parts, self.open = parts, []

    def defines(self, name: str) -> bool:
        return name in self.clauses or name in self.draft.definitions

    def is_plain(self, name: str) -> bool:
        """Whether the text defines it by one formula, and not as a recurrence or a root."""
        return [clause.keyword for clause in self.clauses.get(name, ())] == ["let"]

    def finish(self) -> None:
        """Build what nothing has used, so that its faults show too."""
        for name, clauses in self.clauses.items():
            if name not in self.draft.definitions and name not in self.expanded:
                try:
                    self._build(name, clauses[0].parts[0])
                except NotMatrixError:
                    if not self.is_plain(name) or not clauses[0].parts[0].children:
                        raise
                    self.open = []  # it may be a function of matrices, whose faults show where it is called

    def refer(self, node: Node, arguments: list[Any]) -> Any:
        name = node.text
        if not self.defines(name):
            return None
        known = self.draft.definitions.get(name)
        count = len(known.parameters if known else self.clauses[name][0].parts[0].children)
        if len(arguments) != count or (node.kind == "call" and not count):
            if not count:
                raise node.error(f"{name} is a value, not a function; a product needs '*'")
            raise node.error(f"{name} is a function of {count} argument(s), but is given {len(arguments)}")
        if name in self.clauses and any(is_matrix(a) and a.shape != (1, 1) for a in arguments):
            return self._expand(node, arguments)
        if known is None and name not in self.shapes:
            known = self._build(name, node)
        scalars = [self.builder.as_scalar(a, child) for a, child in zip(arguments, node.children, strict=True)]
        if name in self.uses.get(name, ()) and self.clauses[name][0].keyword == "let":
            self._check_steps(node, scalars)
        if known and self.kinks.get(name):
            given = dict(zip(known.parameters, scalars, strict=True))
            self.builder.kinks += [substitute(gap, given) for gap in self.kinks[name]]
        reference = Call.of(name, *scalars) if count else sp.Symbol(name)
        shape = _shape(known.expressions) if known else self.shapes[name]
        return matrices.entries(matrices.named(reference, shape)) if shape else reference

    def _check_steps(self, node: Node, arguments: list[sp.Expr]) -> None:
        """The argument in which a recurrence has its base cases is a whole number."""
        for position, (argument, child) in enumerate(zip(arguments, node.children, strict=True)):
            counts = any(c.parts[0].children[position].kind != "name" for c in self.clauses[node.text])
            if counts and argument.is_Rational and not argument.is_Integer:
                raise child.error(f"{node.text} is a recurrence, so its argument is a whole number")

    def _expand(self, node: Node, arguments: list[Any]) -> Any:
        """A function of matrices is written out where it is called."""
        first, *others = self.clauses[node.text]
        if others or first.keyword != "let" or node.text in self.open:
            raise node.error(f"only a plain function can take a matrix, and {node.text} is a recurrence or a root")
        self.builder.budget.spend(limits.MATRIX_WORK // 2000)  # calls may double at each level
        self.expanded.add(node.text)
        self.open.append(node.text)
        local = dict(zip(local_names(_parameters(first.parts[0])), arguments, strict=True))
        value = self.builder.value(first.parts[1], local)
        self.open.pop()
        return value

    def _build(self, name: str, use: Node) -> Any:
        if name in self.open:
            return self._circle(name, use)
        if not self.open and name not in self.visited:
            self._prepare(name)
            if name in self.draft.definitions:
                return self.draft.definitions[name]
        self.open.append(name)
        outer, self.builder.parts = self.builder.parts, []
        kinks, self.builder.kinks = self.builder.kinks, []
        whole, self.whole = self.whole, self.integers
        first, *others = self.clauses[name]
        for other in others:
            arities = {len(clause.parts[0].children) for clause in (first, other)}
            if "solve" in (first.keyword, other.keyword) or len(arities) > 1 or arities == {0}:
                raise other.parts[0].error(f"{name} is already defined on line {first.line}")
        definition = self._root(first) if first.keyword == "solve" else self._let(name)
        self.parts[name], self.builder.parts = self.builder.parts, outer
        self.kinks[name], self.builder.kinks = list(dict.fromkeys(self.builder.kinks)), kinks
        self.whole = whole
        self.open.pop()
        return self.draft.add(replace(definition, meaning=self.clauses[name][-1].comment or first.comment))

    def _circle(self, name: str, use: Node) -> None:
        """A function without base cases may be part of a recurrence that has them; it is then a scalar."""
        circle = self.open[self.open.index(name) :]
        if use.kind == "call" and self.clauses[name][0].keyword == "let":
            if any(other in self.shapes for other in circle):
                self.shapes[name] = None
                return
            raise use.error(f"the recurrence {name} has no base case, such as let {name}(0) = ...")
        raise use.error(f"the definition of {name} is circular: {' → '.join([*circle, name])}")

    def _let(self, name: str) -> Let:
        clauses = self.clauses[name]
        rules = [c for c in clauses if all(child.kind == "name" for child in c.parts[0].children)]
        rules = [c for c in rules if any(use.text == name for use in free_uses(c.parts[1]))] or rules
        rules = [c for c in rules if not any(self._is_fixed(child) for child in c.parts[0].children)] or rules[-1:]
        if len(rules) > 1:
            raise rules[1].parts[0].error(f"{name} is already defined on line {rules[0].line}")
        count = len(clauses[0].parts[0].children)
        parameters = _parameters(rules[0].parts[0]) if rules else tuple(Local(f"k{i}_") for i in range(count))
        noted = len(self.builder.parts)
        cases: list[Case] = []
        for clause in clauses:
            if not rules or clause is not rules[0]:
                case = self._case(clause, parameters)
                if any(case.arguments == earlier.arguments for earlier in cases):
                    raise clause.parts[0].error(f"this value of {name} is already defined")
                cases.append(case)
                self.shapes.setdefault(name, _shape([case.body]))
        body = self.builder.value(rules[0].parts[1], local_names(parameters)) if rules else sp.nan
        inside = set(subexpressions(body)) if cases else set()
        rebound = any(isinstance(node, Binder) and node.variable in parameters for node in inside)
        if Call.of(name, *parameters) in inside and not rebound:
            raise rules[0].parts[1].error(f"the definition of {name} is circular: its rule needs its own value")
        if cases:
            del self.builder.parts[noted:]  # a clause need only be defined where it is used
        if name in self.shapes:
            shape = self.shapes[name]
            if not rules and shape:
                body = sp.ImmutableMatrix(*shape, lambda i, j: sp.nan)
            body = self._fit(body, shape, clauses[-1])
            cases = [Case(case.arguments, self._fit(case.body, shape, clauses[-1])) for case in cases]
        return Let(name, parameters, matrices.fold(body), tuple(cases))

    def _is_fixed(self, node: Node) -> bool:
        """In v(n) = ... beside v(i) = ..., n is a base case if it is an integer or a value of the text."""
        return node.text in self.integers or self.defines(node.text)

    def _fit(self, body: Any, shape: tuple[int, int] | None, clause: Statement) -> Any:
        if (body.shape if is_matrix(body) else (1, 1)) != (shape or (1, 1)):
            expected = describe(matrices.zeros(*shape) if shape else sp.S.One)
            raise clause.parts[1].error(
                f"{clause.parts[0].text} is {expected} in one line, {describe(body)} in another"
            )
        if shape is None:
            return self.builder.as_scalar(body, clause.parts[1])
        return body if is_matrix(body) else sp.ImmutableMatrix([body])

    def _case(self, clause: Statement, parameters: tuple[Local, ...]) -> Case:
        head, body = clause.parts
        local = {
            child.text: parameter
            for child, parameter in zip(head.children, parameters, strict=True)
            if len(parameters) > 1
            and child.kind == "name"
            and (child.text == parameter.name or not self._is_fixed(child))
        }
        arguments = tuple(self.builder.scalar(child, local) for child in head.children)
        return Case(arguments, self.builder.value(body, local))

    def _root(self, statement: Statement) -> Root:
        head, equation, *interval = statement.parts
        if equation.kind != "relation" or equation.operators != ("=",):
            raise equation.error("expected an equation with one '='")
        parameters = _parameters(head)
        unknown = fresh_local(head.text, *parameters)

        def mark(node: Node) -> Node:
            """The root, bare or at its own parameters, is the unknown."""
            if node == head or (node.kind == "name" and node.text == head.text and head not in head.children):
                return replace(node, kind="name", text=unknown.name, children=())
            if node.kind == "call" and node.text == head.text:
                raise node.error(f"inside its own equation, {head.text} takes its own parameters")
            return replace(node, children=tuple(map(mark, node.children)))

        local = local_names((*parameters, unknown))
        left, right = (self.builder.scalar(mark(side), local) for side in equation.children)
        if unknown not in (left - right).free_symbols:
            raise equation.error(f"the equation does not hold {head.text}, so cannot be solved for it")
        ends = [self.builder.scalar(end, local_names(parameters)) for bounds in interval for end in bounds.children]
        if ends and (ends[1] - ends[0]).is_extended_nonpositive:
            raise interval[0].error("the interval is empty")
        return Root(head.text, parameters, left - right, *ends, unknown=unknown)


def _parameters(head: Node) -> tuple[Local, ...]:
    for position, child in enumerate(head.children):
        if child.kind != "name" or child.text in CONSTANTS:
            raise child.error("expected the name of a parameter")
        if child in head.children[:position]:
            raise child.error(f"the parameter {child.text} is given twice")
    if head.kind == "call" and not head.children:
        raise head.error("expected a parameter")
    return tuple(Local(child.text) for child in head.children)


def _shape(expressions: Iterable[Any]) -> tuple[int, int] | None:
    body = next(iter(expressions))
    return body.shape if is_matrix(body) else None
