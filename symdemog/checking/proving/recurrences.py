"""Recurrences: worked out step by step at a number, solved where they are linear, and else kept as terms.

A term at a symbolic index is accepted only if the rule leads down to the base cases from every index above them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import linear_recurrences
from symdemog.checking.proving.atoms import OO, Term
from symdemog.checking.proving.effort import Stuck, Undecided, attempt, require
from symdemog.checking.proving.signset import ANY, NONNEGATIVE, POSITIVE, REAL, Signs
from symdemog.language.nodes import is_matrix
from symdemog.language.scope import Let, Scope
from symdemog.language.traversal import subexpressions

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context
    from symdemog.checking.proving.evaluation import Evaluation

_STEPS = 2000


@dataclass(frozen=True)
class Sequence:
    """A recurrence in one of its arguments, with values for the others and for the symbols that it rests on."""

    definition: Let
    place: int
    others: tuple[sp.Expr, ...]
    inputs: tuple[tuple[sp.Symbol, sp.Expr], ...]

    @property
    def starts(self) -> list[int]:
        return sorted({int(case.arguments[self.place]) for case in self.definition.cases})

    @property
    def fixed(self) -> sp.Tuple:
        return sp.Tuple(*self.others, *(value for _, value in self.inputs))

    def arguments(self, index: sp.Expr) -> tuple[sp.Expr, ...]:
        return (*self.others[: self.place], index, *self.others[self.place :])

    def shaped(self, cells: list[sp.Expr]) -> Any:
        if not is_matrix(self.definition.body):
            return cells[0]
        width = self.definition.body.shape[1]
        return [cells[k : k + width] for k in range(0, len(cells), width)]

    def terms(self, index: sp.Expr) -> list[sp.Expr]:
        rows, columns = self.definition.body.shape if is_matrix(self.definition.body) else (1, 1)
        values = (*self.arguments(index), *(value for _, value in self.inputs))
        return [Term(self.definition.name, k, *values) for k in range(rows * columns)]

    def value(self, context: Context, index: sp.Expr) -> list[sp.Expr]:
        return cells(call(context.evaluation(dict(self.inputs)), self.definition, self.arguments(index)))

    def rule(self, context: Context, index: sp.Expr, reading: bool = False) -> list[sp.Expr]:
        entered = context.evaluation(dict(self.inputs), reading).entering(self.definition, self.arguments(index))
        return cells(entered(self.definition.body))


def cells(value: Any) -> list[sp.Expr]:
    return [cell for row in value for cell in row] if isinstance(value, list) else [value]


def _inputs(scope: Scope, definition: Let) -> list[sp.Symbol]:
    parts = [part for each in scope.needed_by(definition(*definition.parameters)) for part in each.expressions]
    found = {n for n in subexpressions(*parts) if type(n) is sp.Symbol and n.name not in scope.definitions}
    return sorted(found, key=lambda symbol: symbol.name)


def _place(definition: Let) -> int | None:
    """Of the argument that counts the steps, if every base case fixes just that one at a whole number."""
    fixed = [
        [(i, a) for i, (a, p) in enumerate(zip(case.arguments, definition.parameters, strict=True)) if a != p]
        for case in definition.cases
    ]
    if all(len(each) == 1 and each[0][1].is_Integer and each[0][0] == fixed[0][0][0] for each in fixed):
        return fixed[0][0][0]
    return None


def of_term(context: Context, name: str, values: tuple[sp.Expr, ...]) -> tuple[Sequence, sp.Expr]:
    """The sequence and the index."""
    definition: Any = context.setting.scope.definitions[name]
    count, place = len(definition.parameters), _place(definition) or 0
    inputs = tuple(zip(_inputs(context.setting.scope, definition), values[count:], strict=True))
    return Sequence(definition, place, (*values[:place], *values[place + 1 : count]), inputs), values[place]


def term(context: Context, name: str, values: tuple[sp.Expr, ...], entry: int) -> sp.Expr:
    sequence, index = of_term(context, name, values)
    return sequence.value(context, index)[entry]


def call(evaluation: Evaluation, definition: Let, arguments: tuple[sp.Expr, ...]) -> Any:
    context, place = evaluation.context, _place(definition)
    require(all(map(context.is_integer, arguments if place is None else arguments[place : place + 1])))
    if place is None or arguments[place].is_Integer or not context.setting.scope.is_recursive(definition.name):
        return _step(evaluation, definition, arguments, place)
    given = [evaluation.values.get(symbol, symbol) for symbol in _inputs(context.setting.scope, definition)]
    sequence, index = of_term(context, definition.name, (*arguments, *given))
    if not context.nonnegative(index - sequence.starts[0]):
        raise Undecided(context.tidy(index - sequence.starts[0]))
    if not _is_supposed(context, sequence, index):
        owner = context.plain.owner(sequence.fixed)
        require(_signs(owner, sequence, evaluation.reading) is not None)
        if context.setting.closed and (found := attempt(linear_recurrences.solve, context, sequence, index)):
            return sequence.shaped(found)
        context.record.deferred = True
    found = sequence.terms(index)
    if not is_matrix(definition.body):
        context.record.names.setdefault(found[0], definition(*arguments))
    return sequence.shaped(found)


def _step(evaluation: Evaluation, definition: Let, arguments: tuple[sp.Expr, ...], place: int | None) -> Any:
    context = evaluation.context
    entered = evaluation.entering(definition, arguments)
    for case in definition.cases:
        gaps = [context.tidy(entered(wanted) - have) for wanted, have in zip(case.arguments, arguments, strict=True)]
        if all(gap == 0 for gap in gaps):
            return entered(case.body)
        if not any(map(context.nonzero, gaps)):
            raise Undecided(next(gap for gap in gaps if gap != 0))
    context.record.note("recurrences", "Work out each recurrence step by step from its base cases")
    if place is not None and arguments[place].is_Integer and not entered.knows(definition.body):
        # From the bottom up, or a long recurrence would nest too deeply.
        last = max(int(case.arguments[place]) for case in definition.cases)
        require(abs(arguments[place] - last) <= _STEPS)
        for k in (
            range(last + 4, arguments[place] - 3, 4) if context.setting.scope.is_recursive(definition.name) else ()
        ):
            earlier = evaluation.entering(definition, (*arguments[:place], sp.Integer(k), *arguments[place + 1 :]))
            attempt(earlier.tidied, definition.body)
    with context.effort.nested():
        return entered.tidied(definition.body)


def _supposition(context: Context, sequence: Sequence) -> Context | None:
    """The context, if any, in which the rule of this sequence or of one that it calls in turn is being checked."""
    scope, name = context.setting.scope, sequence.definition.name
    while context.parent:
        if context.span.tag and name in group(scope, context.span.tag[0].definition):
            return context
        context = context.parent
    return None


def group(scope: Scope, definition: Let) -> list[str]:
    """The recurrences that call one another."""
    reached = scope.reach([definition.name])
    recurrences = [d for d in scope.definitions.values() if d.name in reached and isinstance(d, Let) and d.cases]
    return [d.name for d in recurrences if definition.name in scope.reach([d.name])]


def _is_supposed(context: Context, sequence: Sequence, index: sp.Expr) -> bool:
    """Within the check of a rule, earlier terms are known by the hypothesis of induction."""
    step = _supposition(context, sequence)
    if step is None:
        return False
    checked, names = step.span.tag[0], group(context.setting.scope, sequence.definition)
    require((sequence.others, sequence.inputs) == (checked.others, checked.inputs))
    sooner = names.index(sequence.definition.name) < names.index(checked.definition.name)
    require(context.nonnegative(step.variable - index - int(not sooner)))
    return True


def step_context(context: Context, sequence: Sequence, signs: Signs) -> Context:
    """At an index above the base cases, supposing that all earlier terms have these signs."""
    return context.within(sp.Integer(sequence.starts[-1] + 1), OO, integer=True, tag=(sequence, signs))


def _signs(context: Context, sequence: Sequence, reading: bool = False) -> Signs | None:
    """Signs that every term has, by induction; None unless every term is shown to be defined."""
    scope = context.setting.scope
    members = [scope.definitions[name] for name in group(scope, sequence.definition)]

    def holds(signs: Signs) -> bool:
        for member in members:
            require(isinstance(member, Let) and _place(member) == sequence.place)
            require(len(member.parameters) == len(sequence.definition.parameters))
            each = Sequence(member, sequence.place, sequence.others, sequence.inputs)  # type: ignore[arg-type]
            require(each.starts == list(range(each.starts[0], each.starts[-1] + 1)))
            values = [cell for k in each.starts for cell in each.value(context, sp.Integer(k))]
            if signs != ANY and any(context.sign(cell) & ~signs for cell in values):
                return False
            inner = step_context(context, each, signs)
            values = each.rule(inner, inner.variable, reading)
            if signs != ANY and any(inner.sign(cell) & ~signs for cell in values):
                return False
        return True

    def work() -> Signs | None:
        return next((signs for signs in (POSITIVE, NONNEGATIVE, REAL, ANY) if attempt(holds, signs)), None)

    return context.remembered(("recurrence", sequence), None, work)


def sign(context: Context, node: Term) -> Signs:
    sequence, _ = of_term(context, node.name, node.values)
    if (step := _supposition(context, sequence)) is not None:
        return step.span.tag[1]
    return _signs(context.plain.owner(sequence.fixed), sequence) or ANY


def is_defined(context: Context, node: Term) -> bool:
    sequence, index = of_term(context, node.name, node.values)
    if not (context.is_integer(index) and context.nonnegative(index - sequence.starts[0])):
        return False
    try:
        return (
            _is_supposed(context, sequence, index) or _signs(context.plain.owner(sequence.fixed), sequence) is not None
        )
    except Stuck:
        return False
