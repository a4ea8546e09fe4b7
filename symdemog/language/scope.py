"""A scope: parameters, assumptions and ordered definitions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import sympy as sp

from symdemog.language.nodes import Call, Local
from symdemog.language.traversal import names_in, substitute

Rewrite = Callable[[Any], Any]


@dataclass(frozen=True)
class Range:
    """The values of a placeholder, ends included."""

    variable: Local
    lower: sp.Expr = sp.S.NegativeInfinity
    upper: sp.Expr = sp.S.Infinity
    integer: bool = False


@dataclass(frozen=True)
class Condition:
    """left < right and the like, for all values of the placeholders. With "integer", right is ignored.

    `meaning` says it in the field's words, as something that holds: "survival is not negative".
    """

    left: sp.Expr
    operator: Literal["<", "<=", "=", "!=", "integer"]
    right: sp.Expr = sp.S.Zero
    over: tuple[Range, ...] = ()
    meaning: str = field(default="", compare=False)

    @property
    def expressions(self) -> tuple[sp.Expr, ...]:
        return (self.left, self.right, *(end for r in self.over for end in (r.lower, r.upper)))

    def map(self, change: Rewrite) -> Condition:
        over = tuple(replace(r, lower=change(r.lower), upper=change(r.upper)) for r in self.over)
        return replace(self, left=change(self.left), right=change(self.right), over=over)

    def __str__(self) -> str:
        from symdemog.language.printing import condition_text

        return condition_text(self)


@dataclass(frozen=True)
class Parameter:
    """An input: a number, or a vector whose entries are name(1) to name(length).

    A symbol in a length is read off the vector unless it is given. An open-ended vector may be longer than needed.
    """

    name: str
    length: sp.Expr | None = None
    open_ended: bool = False
    default: Any = None


@dataclass(frozen=True)
class Case:
    """A base case. Each argument is a value to match, or else the definition's own parameter."""

    arguments: tuple[sp.Expr, ...]
    body: Any


@dataclass(frozen=True)
class Definition:
    """A name with a meaning. Without parameters it is referred to by a Symbol, and with them by a Call."""

    name: str
    parameters: tuple[Local, ...]
    body: Any
    meaning: str = field(default="", compare=False, kw_only=True)
    # For a derivative: the name that it is of, and what it is by (a parameter's position, or a free variable).
    origin: tuple[str, tuple[Any, ...]] | None = field(default=None, compare=False, kw_only=True)

    def __call__(self, *arguments: sp.Expr | int) -> sp.Expr:
        return Call.of(self.name, *arguments) if self.parameters else sp.Symbol(self.name)

    @property
    def expressions(self) -> tuple[Any, ...]:
        return (self.body,)

    @cached_property
    def mentions(self) -> frozenset[str]:
        return frozenset(names_in(*self.expressions))

    def map(self, change: Rewrite) -> Definition:
        return replace(self, body=change(self.body))

    def at(self, *arguments: sp.Expr | int) -> Any:
        """The body at these arguments, base cases aside."""
        return substitute(self.body, dict(zip(self.parameters, arguments, strict=True)))


@dataclass(frozen=True)
class Let(Definition):
    """A value, a function or a recurrence, scalar or matrix. The first base case that matches overrides the body."""

    cases: tuple[Case, ...] = ()

    @property
    def expressions(self) -> tuple[Any, ...]:
        return (self.body, *(part for case in self.cases for part in (*case.arguments, case.body)))

    def map(self, change: Rewrite) -> Let:
        cases = tuple(Case(tuple(map(change, case.arguments)), change(case.body)) for case in self.cases)
        return replace(self, body=change(self.body), cases=cases)


@dataclass(frozen=True)
class Root(Definition):
    """The largest real value of `unknown` between lower and upper (ends excluded) at which the body is zero.

    `form` is a promise to root finders that the body is G - 1, with G positive and falling throughout the interval:
    "discrete" if log G is convex in log(unknown) and lower >= 0, as in the Euler-Lotka equation for λ, and
    "continuous" if it is convex in the unknown, as in Lotka's equation for r. There is no root if G stays below 1.
    """

    unknown: Local = field(kw_only=True)
    lower: sp.Expr = sp.S.NegativeInfinity
    upper: sp.Expr = sp.S.Infinity
    form: Literal["", "discrete", "continuous"] = ""

    @property
    def expressions(self) -> tuple[Any, ...]:
        return (self.body, self.lower, self.upper)

    def map(self, change: Rewrite) -> Root:
        return replace(self, body=change(self.body), lower=change(self.lower), upper=change(self.upper))


@dataclass(frozen=True, eq=False)
class Scope:
    """What the names in a formula mean. A name that is not defined is a real parameter or an arbitrary function.

    Each definition comes after those that it mentions, unless they are recurrences that call one another.
    `parameters` lists a model's inputs in order; a free symbol need not be listed.
    """

    definitions: Mapping[str, Definition] = field(default_factory=dict)
    assumptions: tuple[Condition, ...] = ()
    parameters: tuple[Parameter, ...] = ()

    def reach(self, names: Iterable[str]) -> set[str]:
        """These names and all that their definitions rest on."""
        found: set[str] = set()
        pending = list(names)
        while pending:
            name = pending.pop()
            if name not in found:
                found.add(name)
                if name in self.definitions:
                    pending.extend(self.definitions[name].mentions)
        return found

    def needed_by(self, *expressions: Any) -> list[Definition]:
        """The definitions that the expressions rest on, in order."""
        names = self.reach(names_in(*expressions))
        return [definition for name, definition in self.definitions.items() if name in names]

    def inputs(self, *expressions: Any) -> set[str]:
        """The names without a definition that the expressions rest on."""
        return self.reach(names_in(*expressions)) - self.definitions.keys()

    def is_recursive(self, name: str) -> bool:
        return name in self.reach(self.definitions[name].mentions)

    def definition_of(self, node: sp.Basic) -> Definition | None:
        """The definition that a Symbol or Call refers to, if it has one."""
        return self.definitions.get(node.name) if isinstance(node, Call) or type(node) is sp.Symbol else None

    @cached_property
    def vectors(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters if parameter.length is not None}

    @cached_property
    def integers(self) -> frozenset[sp.Symbol]:
        return frozenset(a.left for a in self.assumptions if a.operator == "integer" and a.left.is_Symbol)
