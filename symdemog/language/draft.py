"""A scope under construction. Models and the reader of text both build theirs with it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symdemog.errors import InputError
from symdemog.language import matrices
from symdemog.language.names import fresh
from symdemog.language.nodes import Call, Local, is_matrix
from symdemog.language.scope import Case, Condition, Definition, Let, Parameter, Root, Scope
from symdemog.language.traversal import fresh_local, names_in, rewrite, subexpressions, substitute


class Draft:
    """Collects definitions. A name that is asked for and already taken is replaced by a fresh one."""

    def __init__(self, scope: Scope | None = None, reserved: Iterable[str] = ()) -> None:
        scope = scope or Scope()
        self.definitions: dict[str, Definition] = dict(scope.definitions)
        self.assumptions: list[Condition] = list(scope.assumptions)
        self.parameters: list[Parameter] = list(scope.parameters)
        # While a text is read: the way to have one of its definitions built now, and the models that it has made.
        self.need: Callable[[str], object] = lambda name: None
        self.models: dict[sp.Dummy, Any] = {}
        self._copies: dict[tuple[str, Any], str] = {}
        self.taken = {*reserved, *self.definitions, *(parameter.name for parameter in self.parameters)}
        self.taken.update(*(definition.mentions for definition in self.definitions.values()))
        self.taken.update(*(names_in(*assumption.expressions) for assumption in self.assumptions))

    def scope(self) -> Scope:
        return Scope(dict(self.definitions), tuple(dict.fromkeys(self.assumptions)), tuple(self.parameters))

    @property
    def view(self) -> Scope:
        """The definitions so far, without a copy."""
        return Scope(self.definitions)

    def reserve(self, name: str) -> str:
        name = fresh(name, self.taken)
        self.taken.add(name)
        return name

    def add(self, definition: Definition) -> Definition:
        self.definitions[definition.name] = definition
        self.taken |= {definition.name, *definition.mentions}
        return definition

    def let(self, name: str, body: Any, meaning: str = "") -> Any:
        """Name a value, and return the way to refer to it."""
        self.taken |= names_in(body)
        reference = self.add(Let(self.reserve(name), (), body, meaning=meaning))()
        return matrices.named(reference, body.shape) if is_matrix(body) else reference

    def function(self, name: str, parameters: Iterable[Local], body: Any, meaning: str = "") -> Definition:
        self.taken |= names_in(body)
        return self.add(Let(self.reserve(name), tuple(parameters), body, meaning=meaning))

    def recurrence(
        self, name: str, index: Local, cases: Mapping[Any, Any], rule: Callable[[Any], Any], meaning: str = ""
    ) -> Definition:
        """`cases` maps an index to its value. `rule` is given the recurrence itself, to call."""
        itself = Let(self.reserve(name), (index,), sp.nan)
        base = tuple(Case((sp.S(at),), sp.S(value)) for at, value in cases.items())
        return self.add(Let(itself.name, (index,), rule(itself), base, meaning=meaning))

    def solve(self, name: str, residual: Callable[[Local], sp.Expr], meaning: str = "", **where: Any) -> sp.Expr:
        """Name the root of an equation. `where` may hold Root's lower, upper and form."""
        unknown = Local(self.reserve(name))
        return self.add(Root(unknown.name, (), residual(unknown), unknown=unknown, meaning=meaning, **where))()

    def bind(self, expression: Any, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
        """Substitute for free symbols, inside definitions too, and leave those definitions as they are.

        Each definition that rests on the symbols gets a copy: at the values themselves or, if those hold local
        variables, with the symbols as further parameters.
        """
        view, names = self.view, {symbol.name for symbol in values}
        lifted = any(isinstance(s, Local) for value in values.values() for s in value.free_symbols)
        where = tuple(values) if lifted else tuple(values.items())
        affected = [d for d in view.needed_by(expression) if d.name not in names and names & view.reach(d.mentions)]
        new = [d for d in affected if (d.name, where) not in self._copies]
        self.taken |= names_in(*values.values())
        self._copies |= {(d.name, where): self.reserve(f"{d.name}_at") for d in new}
        copies = {d.name: self._copies[d.name, where] for d in affected}

        def redirect(root: Any, given: Mapping[sp.Symbol, sp.Expr]) -> Any:
            def rule(node: Any) -> Any:
                if not (view.definition_of(node) and node.name in copies):
                    return None
                arguments = (*getattr(node, "arguments", ()), *(values if lifted else ()))
                return Call.of(copies[node.name], *arguments) if arguments else sp.Symbol(copies[node.name])

            return substitute(rewrite(root, rule), given)

        for definition in new:
            inner = [n for n in subexpressions(*definition.parameters, *definition.expressions) if isinstance(n, Local)]
            given = {symbol: fresh_local(symbol.name, *inner) for symbol in values} if lifted else values
            copy = definition.map(partial(redirect, given=given))
            extra = tuple(given.values()) if lifted else ()
            if isinstance(copy, Let):
                copy = replace(copy, cases=tuple(Case((*case.arguments, *extra), case.body) for case in copy.cases))
            at = "" if lifted else "".join(f", at {symbol} = {value}" for symbol, value in values.items())
            meaning = copy.meaning and copy.meaning + at
            parameters = (*copy.parameters, *extra)
            self.add(replace(copy, name=copies[copy.name], parameters=parameters, origin=None, meaning=meaning))
        return redirect(expression, values)

    def adopt(self, scope: Scope, *expressions: Any) -> Callable[[Any], Any]:
        """Take in what the expressions need from another scope. Returns the renaming to apply to them.

        Their inputs keep their names, so reserve those before defining anything else.
        """
        self.taken |= scope.inputs(*expressions)
        renamed: dict[str, str] = {}
        needed = scope.needed_by(*expressions)
        differing = {d.name for d in needed if d.name in self.taken and self.definitions.get(d.name) != d}
        for definition in needed:
            if definition.name in self.taken and differing & scope.reach([definition.name]):
                renamed[definition.name] = fresh(definition.name, self.taken | scope.definitions.keys())
                self.taken.add(renamed[definition.name])
        for definition in needed:
            self.add(_renamed(definition, renamed))
        return lambda expression: rename(expression, renamed)

    def declare(self, parameters: Iterable[Parameter]) -> None:
        """Add inputs. One that is there already must have the same shape."""
        for parameter in parameters:
            known = next((p for p in self.parameters if p.name == parameter.name), None)
            if known is None:
                self.parameters.append(parameter)
                self.taken.add(parameter.name)
            elif known.length != parameter.length:
                if not (known.open_ended and parameter.open_ended):
                    raise InputError(f"the formulas give the parameter {parameter.name} two different lengths")
                longest = replace(known, length=sp.Max(known.length, parameter.length))
                self.parameters[self.parameters.index(known)] = longest
            elif known.default != parameter.default:
                self.parameters[self.parameters.index(known)] = replace(known, default=None)


def rename(expression: Any, names: Mapping[str, str]) -> Any:
    """Give free symbols and functions other names."""

    def rule(node: Any) -> Any:
        if isinstance(node, Call) and node.name in names:
            return Call(names[node.name], *node.args[1:])
        return sp.Symbol(names[node.name]) if type(node) is sp.Symbol and node.name in names else None

    return rewrite(expression, rule) if names else expression


def _renamed(definition: Definition, names: Mapping[str, str]) -> Definition:
    if not names:
        return definition
    changed = definition.map(lambda part: rename(part, names))
    return replace(changed, name=names.get(definition.name, definition.name), origin=None)
