"""The working of a derivation over age: closed forms where their provisos hold, and integrals to fall back on."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import UndefinedError
from symdemog.language.formula import Formula
from symdemog.language.nodes import Call, Integral, Local
from symdemog.language.scope import Condition, Range, Scope
from symdemog.language.traversal import names_in, substitute
from symdemog.models.crosscheck import Route
from symdemog.models.derivation import Derivation
from symdemog.models.mortality import shapes
from symdemog.models.mortality.schedules import AGE, Given, at, merged
from symdemog.models.mortality.shapes import Span
from symdemog.models.numeric import evaluate
from symdemog.models.working import Working

Proviso = tuple[Any, Any, Any]  # left, operator, right

_SEARCHED_YEARS = 150
_ZOOMS = 3


class AgeWorking(Working):
    """Unless `closed`, a closed form is used only where the assumptions show that it holds."""

    def __init__(self, scope: Scope, reserved: Collection[str] = (), closed: bool = True) -> None:
        super().__init__(scope, [*reserved, AGE.name])
        self.closed = closed
        self.provisos: list[Condition] = []
        self.otherwise: Formula | None = None  # the result where a root does not exist
        self.equation: sp.Expr | None = None
        self._named: dict[Any, Any] = {}

    def holds(self, left: Any, operator: str, right: Any) -> bool | None:
        """Whether the assumptions settle a comparison."""
        if operator == "<" and right is sp.oo:
            return left is not sp.oo
        gap = sp.S(right - left)
        signed = gap.xreplace(self._bounded)
        tests = {"<": signed.is_extended_positive, "<=": signed.is_extended_nonnegative, "!=": signed.is_nonzero}
        stated = (a for a in self.draft.assumptions if a.right - a.left == gap and not a.over)
        return True if any(a.operator in ("<", operator) for a in stated) else tests[operator]

    @cached_property
    def _bounded(self) -> dict[sp.Symbol, sp.Expr]:
        """Each symbol with a numerical bound, as that bound and a distance whose sign SymPy knows."""
        found: dict[sp.Symbol, sp.Expr] = {}
        for a in self.draft.assumptions:
            if a.operator in ("<", "<=") and not a.over:
                distance = sp.Dummy(positive=True) if a.operator == "<" else sp.Dummy(nonnegative=True)
                if a.right.is_Symbol and a.left.is_number and not found.get(a.right, sp.S.Zero).is_positive:
                    found[a.right] = a.left + distance
                elif a.left.is_Symbol and a.right.is_number:
                    found.setdefault(a.left, a.right - distance)
        return found

    def require(self, left: Any, operator: Any, right: Any, meaning: str) -> None:
        holds = self.holds(left, operator, right)
        if holds is False:
            raise UndefinedError(f"the quantity does not exist, for it needs that {meaning}")
        if not holds:
            self.conditions.append(Condition(sp.S(left), operator, sp.S(right), meaning=meaning))

    def provided(self, meaning: str, *provisos: Proviso) -> bool:
        """Whether a closed form that needs these may be used. If so, those that are undecided are recorded."""
        provisos = tuple(part for proviso in provisos for part in _by_factors(*proviso))
        undecided = [(proviso, holds) for proviso in provisos if not (holds := self.holds(*proviso))]
        if undecided and (not self.closed or any(holds is False for _, holds in undecided)):
            return False
        self.provisos += [Condition(sp.S(a), sign, sp.S(b), meaning=meaning) for (a, sign, b), _ in undecided]
        return True

    def provided_not_negative(self, schedule: sp.Expr, span: Span, meaning: str, *more: Proviso) -> bool:
        found = shapes.witnesses(schedule, span)
        return found is not None and self.provided(meaning, *((0, "<=", value) for value in found), *more)

    def require_not_negative(self, schedule: sp.Expr, span: Span, what: str, shown: sp.Expr | None = None) -> None:
        """By the signs of its coefficients if they will do, and else age by age."""
        meaning = f"{what} is not negative"
        scale, shape = shapes.factored(schedule)
        rest = shapes.witnesses(shape, span)
        if rest is not None and all(self.holds(0, "<=", value) for value in rest):
            self.require(0, "<=", scale, meaning)
        elif not self.provided_not_negative(schedule, span, meaning):
            self._refuse_negative(schedule, span, what)
            every = (Range(AGE, *span),)
            self.conditions.append(Condition(sp.S.Zero, "<=", schedule if shown is None else shown, every, meaning))

    def _refuse_negative(self, schedule: sp.Expr, span: Span, what: str) -> None:
        """At once, and by age, where the numbers are known. What this grid misses is caught on evaluation."""
        if names_in(schedule, *span) - {AGE.name} or schedule.has(Integral):
            return
        low, high = map(float, span)
        ages = np.linspace(low, min(high, low + _SEARCHED_YEARS), 4 * _SEARCHED_YEARS, endpoint=False)
        for _ in range(_ZOOMS):  # on the lowest point, for a narrow dip
            values = np.nan_to_num(evaluate(schedule, Scope(), {AGE: ages}) + 0 * ages, nan=np.inf)
            for age in ages[values < 0][:1]:
                if (value := at(schedule, sp.Rational(age))).is_negative:
                    raise UndefinedError(f"{what} is negative at age {age:.4g}, where it is {value.evalf(3)}")
            lowest = int(np.argmin(values))
            ages = np.linspace(ages[max(lowest - 1, 0)], ages[min(lowest + 1, len(ages) - 1)], len(ages))

    def unused(self, names: str) -> str:
        """The first of some usual names that the user has left free."""
        return next((name for name in names.split() if name not in self.draft.taken), names.split()[0])

    def let(self, names: str, body: Any, meaning: str) -> Any:
        """Name a value, once."""
        if (names, body) not in self._named:
            self._named[names, body] = self.draft.let(self.unused(names), body, meaning)
        return self._named[names, body]

    def function(self, names: str, body: sp.Expr, meaning: str, of: Local = AGE) -> Callable[..., sp.Expr]:
        """Name a function of age, once. An arbitrary function keeps the user's name."""
        if isinstance(body, Call) and body.arguments == (of,) and body.name not in self.draft.definitions:
            return lambda age: substitute(body, {of: age})
        if (names, body, of) not in self._named:
            self._named[names, body, of] = self.draft.function(self.unused(names), [of], body, meaning)
        return self._named[names, body, of]

    @cached_property
    def _variables(self) -> list[Local]:
        return [Local(self.draft.reserve(self.unused(names))) for names in ("t tau", "u w")]

    def integral(self, body: Callable[[Local], sp.Expr], low: Any, high: Any, depth: int = 0) -> sp.Expr:
        """`depth` counts the integrals that this one is written inside."""
        variable = self._variables[depth]
        integrand, low, high = sp.S(body(variable)), sp.S(low), sp.S(high)
        return sp.S.Zero if low == high or integrand == 0 else Integral(integrand, variable, low, high)

    def formula(self, result: Any, fallback: Formula | None = None) -> Formula:
        strict = {(c.left, c.right) for c in self.provisos if c.operator == "<"}
        kept = (c for c in (*self.conditions, *self.provisos) if c.operator == "<" or (c.left, c.right) not in strict)
        return Formula(self.draft.scope(), result, tuple(dict.fromkeys(kept)), fallback or self.otherwise)


def _by_factors(left: Any, operator: str, right: Any) -> list[Proviso]:
    if operator != "!=" or left != 0:
        return [(left, operator, right)]
    factors = (f.base if f.is_Pow and f.exp.is_number else f for f in sp.Mul.make_args(sp.S(right)))
    return [(factor, "!=", 0) for factor in factors]


def derive(name: str, title: str, given: Sequence[Given], build: Callable[..., Any], route: Route) -> Derivation:
    """`build` takes a working and each given formula. It is run again, without provisos, if it made any."""
    scope, expressions = merged(*given)
    reserved = names_in(*expressions)
    work = AgeWorking(scope, reserved)
    result = build(work, *expressions)
    fallback = None
    if work.provisos:
        general = AgeWorking(scope, reserved, closed=False)
        fallback = general.formula(build(general, *expressions))
    remarks = tuple(dict.fromkeys(work.remarks))
    return Derivation(work.formula(result, fallback), name, title, route, remarks, work.equation)
