"""A whole text, read: its scope, its claims, and a model's values and stage names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy as sp

from symdemog.errors import LimitError, UnsupportedError
from symdemog.language import syntax
from symdemog.language.builder import Builder, describe
from symdemog.language.definitions import Definitions
from symdemog.language.draft import Draft
from symdemog.language.names import CONSTANTS
from symdemog.language.nodes import Call, Entry, Local, is_matrix
from symdemog.language.parser import parse
from symdemog.language.pitfalls import pitfalls
from symdemog.language.scope import Condition, Definition, Let, Range, Scope
from symdemog.language.survey import bound_by, constrained_in, free_names, integers_in, is_built_in, parts_of
from symdemog.language.syntax import Node, Statement
from symdemog.language.traversal import names_in, subexpressions


@dataclass(frozen=True)
class Order:
    """O(variable**power), as the variable tends to the point: 0, or oo where the claim says so."""

    variable: sp.Symbol
    power: sp.Expr
    point: sp.Expr = sp.S.Zero


@dataclass(frozen=True, eq=False)
class Claim:
    """One link of a claim. The sides are two scalars, or two written-out matrices of one shape."""

    scope: Scope
    left: Any
    operator: str  # =, <, <=, > or >=
    right: Any
    order: Order | None
    syntax: Node  # the link as it was read
    line: int
    # Parts that SymPy's arithmetic cancelled, as in d/d. The claim holds only where they are defined.
    cancelled: tuple[sp.Expr, ...] = ()
    remarks: tuple[str, ...] = ()  # where the text that the claim rests on could be meant in another way
    kinks: tuple[sp.Expr, ...] = ()  # zero where something that it differentiates has a corner or a jump

    @property
    def is_at_corner(self) -> bool:
        """Whether a derivative is taken just where the rules of calculus may not give it."""
        fixed = {c.left: c.right for c in self.scope.assumptions if c.operator == "=" and c.left.is_Symbol}
        values = {d(): d.body for d in self.scope.definitions.values() if not d.parameters and _is_number(d)}
        return any(gap.xreplace(fixed | values) == 0 for gap in self.kinks)

    @property
    def pairs(self) -> list[tuple[sp.Expr, sp.Expr]]:
        """The scalar sides, entry by entry."""
        return list(zip(self.left, self.right, strict=True)) if is_matrix(self.left) else [(self.left, self.right)]

    @property
    def functions(self) -> list[str]:
        """The arbitrary functions that the claim rests on."""
        sides = [self.left, self.right, *self.cancelled]
        sides += [part for definition in self.scope.needed_by(*sides) for part in definition.expressions]
        return sorted({n.name for n in subexpressions(*sides) if isinstance(n, Call)} - self.scope.definitions.keys())


@dataclass(frozen=True, eq=False)
class Document:
    statements: tuple[Statement, ...]
    scope: Scope
    claims: tuple[Claim, ...] = ()
    formulas: tuple[Any, ...] = ()  # the lines that are a formula and no relation
    values: dict[str, Any] = field(default_factory=dict)  # from `at`: numbers, or columns of them
    stages: tuple[str, ...] = ()

    @property
    def remarks(self) -> tuple[str, ...]:
        """Where its LaTeX could be read in another way."""
        return tuple(dict.fromkeys(remark for statement in self.statements for remark in statement.remarks))


def read(text: str, scope: Scope | None = None) -> Document:
    """Read a text, perhaps on top of a scope whose names it may use."""
    return build(parse(text), scope)


def build(statements: Sequence[Statement], scope: Scope | None = None) -> Document:
    """Give meaning to statements.

    A definition holds throughout. An assumption holds for the claims below it, or for all if none is below it.
    """
    if any(statement.has_latex for statement in statements):
        from symdemog.language.latex import resolve

        statements = resolve(statements, scope)
    try:
        return Reading(statements, scope).document()
    except RecursionError:
        raise LimitError("the definitions rest on one another too deeply") from None


class Reading:
    """Statements on their way to a document."""

    def __init__(self, statements: Sequence[Statement], scope: Scope | None) -> None:
        self.statements = tuple(statements)
        written = {n.text for s in statements for part in s.parts for n in part.walk() if n.kind in ("name", "call")}
        self.draft = Draft(scope, reserved=written)
        self.names = Definitions(statements, self.draft)
        self.builder: Builder = self.names.builder
        self.names.integers |= {symbol.name for symbol in self.draft.scope().integers}
        self.inherited_names = {node.name for node in parts_of(self.draft.scope()) if type(node) is sp.Symbol}
        self.inherited_integers = set(self.names.integers)
        self.names.arbitrary |= {node.name for node in parts_of(self.draft.scope()) if isinstance(node, Call)}
        for name, clauses in self.names.clauses.items():
            if name in self.draft.definitions:
                raise clauses[0].parts[0].error(f"{name} is already defined")
        for item in self._parts("assume"):
            self._survey(item)

    def _parts(self, keyword: str) -> list[Node]:
        return [part for statement in self.statements if statement.keyword == keyword for part in statement.parts]

    def _survey(self, item: Node) -> None:
        """Note what changes the reading of other lines: integers, and built-in names taken for the user's own."""
        self.names.integers |= integers_in(item)
        self.names.arbitrary |= constrained_in(item)

    def document(self) -> Document:
        inherited = list(self.draft.assumptions)
        assumed: list[tuple[int, Condition]] = []
        links: list[tuple[int, Claim]] = []
        formulas = []
        last = max(
            (i for i, s in enumerate(self.statements) if s.keyword == "claim" and s.parts[0].kind == "relation"),
            default=0,
        )
        whole = [
            (i, integers_in(item)) for i, s in enumerate(self.statements) if s.keyword == "assume" for item in s.parts
        ]
        shared = [remark for s in self.statements if s.keyword != "claim" for remark in s.remarks]
        for place, statement in enumerate(self.statements):
            if statement.keyword == "assume":
                conditions = (c for item in statement.parts for c in self._conditions(item))
                assumed += [(place, replace(condition, meaning=statement.comment)) for condition in conditions]
            elif statement.keyword == "claim" and statement.parts[0].kind == "relation":
                self.names.whole = self.inherited_integers.union(*(n for at, n in whole if at < place or at > last))
                remarks = tuple(dict.fromkeys([*statement.remarks, *shared]))
                links += [
                    (place, replace(c, remarks=remarks)) for c in self._claims(statement.parts[0], statement.line)
                ]
                self.names.whole = self.names.integers
            elif statement.keyword == "claim":
                formulas.append(self.builder.quantity(statement.parts[0], {}))
        self.names.finish()
        values = self._values()
        self.draft.assumptions += [condition for _, condition in assumed]
        scope = self.draft.scope()
        claims = []
        for place, claim in links:
            held = [*inherited, *(condition for at, condition in assumed if at < place or at > last)]
            own = replace(scope, assumptions=tuple(dict.fromkeys(held)))
            remarks = tuple(dict.fromkeys([*claim.remarks, *pitfalls(own, claim.left, claim.right)]))
            claims.append(replace(claim, scope=own, remarks=remarks))
        stages = tuple(part.text for part in self._parts("stages"))
        return Document(self.statements, scope, tuple(claims), tuple(formulas), values, stages)

    def _conditions(self, item: Node) -> Iterator[Condition]:
        if item.kind == "logic":
            if "|" in item.operators:
                raise UnsupportedError("an assumption cannot hold 'or'; state each case in a text of its own")
            yield from (condition for child in item.children for condition in self._conditions(child))
            return
        if item.kind not in ("relation", "kind"):
            raise item.error("expected a comparison such as x > 0, or 'n integer'")
        for link in links_of(item) if item.kind == "relation" else [item]:
            local = {name: Local(name) for name in self._placeholders(link)}
            if link.operators == ("≈",):
                raise link.error("an assumption is exact, and cannot hold ≈")
            sides = [self.builder.quantity(side, local) for side in link.children]
            over = tuple(Range(variable) for variable in local.values())
            if link.kind == "kind":
                if link.text == "integer":
                    yield Condition(self.builder.as_scalar(sides[0], link), "integer", over=over)
                continue
            operator: Any = link.operators[0]
            if operator in (">", ">="):
                sides, operator = sides[::-1], operator.replace(">", "<")
            yield from (Condition(left, operator, right, over) for left, right in _entrywise(link, *sides))

    def _placeholders(self, link: Node) -> list[str]:
        """The names that stand alone as arguments of arbitrary functions, unless a sum, integral or Subs binds them.

        So are those of a defined function, if they are symbols nowhere else.
        """
        found: list[str] = []
        bound: set[str] = set()
        for node in link.walk():
            if node.kind != "call":
                continue
            bound.update(bound_by(node))
            lone = [c.text for c in node.children if c.kind == "name" and not self.names.defines(c.text)]
            if self._is_arbitrary(node.text):
                found += lone
            elif self.names.is_plain(node.text):
                found += [name for name in lone if name not in self._free]
        return [name for name in dict.fromkeys(found) if name not in bound | CONSTANTS]

    @cached_property
    def _free(self) -> set[str]:
        """The names that the text uses as symbols. Standing alone in a function that is constrained is no such use."""
        found = set(self.inherited_names)
        for statement in self.statements:
            if statement.keyword in ("let", "solve"):
                head, *parts = statement.parts
                found.update(*(free_names(part, [child.text for child in head.children]) for part in parts))
            elif statement.keyword != "assume":
                found.update(*map(free_names, statement.parts))
        for item in self._parts("assume"):
            own = (
                n
                for n in item.walk()
                if n.kind == "call" and (n.text in self.names.clauses or self._is_arbitrary(n.text))
            )
            found |= set(free_names(item)) - {child.text for node in own for child in node.children}
        return found

    def _is_arbitrary(self, name: str) -> bool:
        return not self.names.defines(name) and (name in self.names.arbitrary or not is_built_in(name))

    def _claims(self, relation: Node, line: int) -> Iterator[Claim]:
        for link in links_of(relation):
            if link.operators == ("!=",):
                raise link.error("a claim is =, <, <=, > or >=")
            if link.operators == ("≈",):
                raise link.error("say how close the sides are: a = b + O(h**2), or Abs(a - b) < 0.01")
            self.builder.parts, self.builder.kinks = [], []
            left, right, order = self.sides(link)
            cancelled, kinks = self._cancelled(left, right), tuple(dict.fromkeys(self.builder.kinks))
            yield Claim(Scope(), left, link.operators[0], right, order, link, line, cancelled, kinks=kinks)

    def sides(self, link: Node) -> tuple[Any, Any, Order | None]:
        (left, first), (right, second) = (self._side(side, link) for side in link.children)
        if is_matrix(left) or is_matrix(right):
            shape = (left if is_matrix(left) else right).shape
            lefts, rights = zip(*_entrywise(link, left, right, strict=link.operators == ("=",)), strict=True)
            left, right = (sp.ImmutableMatrix(*shape, s) if shape != (1, 1) else s[0] for s in (lefts, rights))
        return left, right, _coarser(link, first, second)

    def _cancelled(self, *sides: Any) -> tuple[sp.Expr, ...]:
        parts = list(self.builder.parts)
        for name in sorted(self.draft.view.reach(names_in(*parts))):
            parts += self.names.parts.get(name, [])
        needed = self.draft.view.needed_by(*sides)
        kept = set(subexpressions(*sides, *(part for definition in needed for part in definition.expressions)))
        divisors = {node.base for node in kept if node.is_Pow and node.exp.is_negative}
        lost = []
        for part in dict.fromkeys(factor for whole in parts for factor in sp.Mul.make_args(whole)):
            if part in kept or any(isinstance(symbol, Local) for symbol in part.free_symbols):
                continue
            if isinstance(part, Entry) and all(index.is_Integer for index in part.args[1:]):
                if part.args[0] in kept or part.args[1:] != (0, 0):
                    continue  # one entry stands for its matrix
            polynomial = part.is_Pow and part.exp.is_Integer and (part.exp > 0 or part.base in divisors)
            if not (polynomial or part.is_Rational or part.is_Add or isinstance(part, sp.exp)):
                if not part.is_Symbol or part.name in self.draft.definitions:
                    lost.append(part)
        return tuple(lost)

    def _side(self, side: Node, link: Node) -> tuple[Any, Order | None]:
        """A side without its O() term, and that term."""
        terms = list(zip(("+", *side.operators), side.children, strict=True)) if side.kind == "sum" else [("+", side)]
        orders = [term for _, term in terms if term.kind == "call" and term.text == "O"]
        if not orders or link.operators != ("=",) or self.names.defines("O") or "O" in self.names.arbitrary:
            return self.builder.quantity(side, {}), None
        if len(orders) > 1:
            raise orders[1].error("a side may have one O(...) term")
        rest = [
            term if sign == "+" else Node("negative", children=(term,)) for sign, term in terms if term != orders[0]
        ]
        plain = replace(side, kind="sum", children=tuple(rest), operators=("+",) * (len(rest) - 1))
        return self.builder.value(plain, {}) if rest else sp.S.Zero, self._order(orders[0])

    def _order(self, node: Node) -> Order:
        usage = node.error("expected O(h**k) for a free symbol h that tends to 0, or O(1/n**k, (n, oo))")
        if len(node.children) not in (1, 2):
            raise usage
        noted = len(self.builder.parts)
        variable, power = self.builder.scalar(node.children[0], {}).as_base_exp()
        del self.builder.parts[noted:]
        point = sp.S.Zero
        if len(node.children) == 2:
            if node.children[1].kind != "tuple" or len(node.children[1].children) != 2:
                raise usage
            named, point = (self.builder.scalar(child, {}) for child in node.children[1].children)
            variable, power = (named, sp.S.Zero) if variable == 1 else (variable, power)
            if named != variable or point not in (0, sp.oo):
                raise usage
        if not variable.is_Symbol or self.names.defines(variable.name) or not power.is_Rational:
            raise usage
        return Order(variable, power, point)

    def _values(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for item in self._parts("at"):
            if item.kind != "relation" or item.operators != ("=",) or item.children[0].kind != "name":
                raise item.error("expected name = value")
            name, value = item.children[0].text, self.builder.value(item.children[1], {})
            if name in values or self.names.defines(name):
                raise item.error(f"{name} already has a value")
            if names_in(value):
                raise item.children[1].error(f"the value of {name} must be a number")
            values[name] = value
        return values


def setting_of(statements: Sequence[Statement], place: int) -> list[Statement]:
    """What the claim at a place rests on: all but the claims, and the assumptions that are for later ones."""
    last = max(at for at, statement in enumerate(statements) if statement.keyword == "claim")
    return [
        statement
        for at, statement in enumerate(statements)
        if statement.keyword != "claim" and not (statement.keyword == "assume" and place < at < last)
    ]


def _is_number(definition: Definition) -> bool:
    return isinstance(definition, Let) and isinstance(definition.body, sp.Number)


def links_of(relation: Node) -> Iterable[Node]:
    for operator, left, right in zip(relation.operators, relation.children, relation.children[1:], strict=False):
        yield replace(syntax.relation(left, operator, right), line=left.line, column=left.column)


def _entrywise(link: Node, left: Any, right: Any, strict: bool = False) -> list[tuple[sp.Expr, sp.Expr]]:
    """A number is held against every entry of a matrix; in a claim with '=', only zero is."""
    if is_matrix(left) and is_matrix(right):
        fits = left.shape == right.shape
    else:
        matrix, number = (left, right) if is_matrix(left) else (right, left)
        fits = not (strict and is_matrix(matrix)) or matrix.shape == (1, 1) or number == 0
    if not fits:
        hint = "" if is_matrix(left) == is_matrix(right) else "; a name is a number unless a let defines it"
        raise link.error(f"cannot compare {describe(left)} with {describe(right)}{hint}")
    count = max(len(side) if is_matrix(side) else 1 for side in (left, right))
    return list(zip(*(side if is_matrix(side) else [side] * count for side in (left, right)), strict=True))


def _coarser(link: Node, first: Order | None, second: Order | None) -> Order | None:
    if first is None or second is None:
        return first or second
    if (first.variable, first.point) != (second.variable, second.point):
        raise link.error("the two O(...) terms are about different limits")
    return first if (first.power < second.power) == (first.point == 0) else second
