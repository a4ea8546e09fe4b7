"""The steps of a proof, and the thin sets where its claim is undefined, in words for a reader."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symdemog.checking.proving.atoms import PRIVATE, UpperGamma, find, size, symbols
from symdemog.language import syntax
from symdemog.language.nodes import Local
from symdemog.language.plain import plain
from symdemog.language.printing import Step
from symdemog.language.quoting import quote, quote_equation
from symdemog.language.scope import Condition
from symdemog.language.traversal import substitute

_SHOWN_SIZE = 90  # a longer formula would hide the argument
_HEADINGS = ("For ", "Where ")
_SHOWN_FORMULAS = 4  # under one reason


@dataclass(frozen=True)
class Argument:
    """A proof, or a part of one."""

    steps: tuple[Step, ...] = ()
    methods: tuple[str, ...] = ()
    exceptions: tuple[str, ...] = ()  # thin sets on which a side is undefined

    @classmethod
    def of(cls, method: str, reason: str) -> Argument:
        return cls((Step(reason),), (method,))

    def __add__(self, other: Argument) -> Argument:
        methods, exceptions = ((*getattr(self, part), *getattr(other, part)) for part in ("methods", "exceptions"))
        return Argument((*self.steps, *other.steps), tuple(dict.fromkeys(methods)), tuple(dict.fromkeys(exceptions)))

    def under(self, heading: str) -> Argument:
        """As the proof of one case. Steps that show no formula run on in one sentence."""
        steps: list[Step] = []
        for step in self.steps:
            reason = step.reason[0].lower() + step.reason[1:]
            if steps and not steps[-1].statements and not step.reason.startswith(_HEADINGS):
                steps[-1] = replace(step, reason=f"{steps[-1].reason}; {reason}")
            else:
                steps.append(replace(step, reason=f"{heading}, {reason}"))
        return replace(self, steps=tuple(steps))


class Record:
    def __init__(self) -> None:
        self._formulas: dict[tuple[str, str], list[tuple[Any, str, Any]]] = {}
        self.poles: dict[sp.Expr, bool] = {}  # where one is zero the claim may be undefined; if True, it is
        self.names: dict[sp.Expr, sp.Expr] = {}  # the user's names for roots and terms of recurrences
        self.reading = False  # whether it is the claim itself that is being put in normal form
        self.is_read = False  # whether the claim has been shown to be defined
        self.removable: dict[sp.Expr, None] = {}  # methods divided by these, and continuity covers their zeros
        self.relied_on: dict[sp.Expr, None] = {}  # leading coefficients that were taken not to be zero
        self.discontinuous = False  # whether the claim may fail on a thin set though it holds all around
        self.doubts: dict[sp.Expr, None] = {}  # knowing the sign of one of these may help
        self.deferred = False  # whether a closed form was passed over

    def is_pole(self, factor: sp.Expr) -> bool:
        return self.poles.get(factor, False) or self.poles.get(-factor, False)

    @contextmanager
    def without_continuity(self) -> Iterator[None]:
        """For what may jump where a method divides by zero, as a root or an order of error may."""
        outer, self.removable = self.removable, {}
        try:
            yield
        finally:
            self.relied_on |= self.removable
            self.removable = outer | self.removable

    def left_out(self) -> list[sp.Expr]:
        """The factors at whose zeros the claim is defined, and yet not covered by the proof."""
        factors = self.relied_on | (self.removable if self.discontinuous else {})
        return [factor for factor in factors if not self.is_pole(factor)]

    def argument(self) -> Argument:
        found = Argument(tuple(self.steps()), exceptions=tuple(self.exceptions()))
        found += Argument(methods=tuple(method for method, _ in self._formulas))
        if not self.discontinuous and not all(map(self.is_pole, self.removable)):
            found += Argument.of("continuity", "Where a step divided by zero, the claim follows by continuity")
        return found

    def said(self, condition: Condition) -> str:
        left, right = self._named(condition.left), self._named(condition.right)
        operator: str = condition.operator
        if not (_readable(left) and _readable(right)):
            return "a condition of the claim " + ("is on its boundary" if operator == "=" else "is settled")
        if right == 0 or left == 0:
            constant, rest = (left - right).as_coeff_Add()
            left, right = rest, -constant
        if left.could_extract_minus_sign():
            left, right, operator = -left, -right, operator.replace("<", ">")
        elif left.is_number:
            left, right, operator = right, left, operator.replace("<", ">")
        return plain(syntax.relation(quote(left), operator, quote(right)))

    def note(self, method: str, reason: str, left: Any = None, right: Any = None, operator: str = "=") -> None:
        formulas = self._formulas.setdefault((method, reason), [])
        if left is not None and left != right and (left, operator, right) not in formulas:
            formulas.append((left, operator, right))

    def steps(self) -> list[Step]:
        steps = []
        for (_, reason), formulas in self._formulas.items():
            named = [(self._named(left), operator, self._named(right)) for left, operator, right in formulas]
            shown = [(a, operator, b) for a, operator, b in named if a != b and _readable(a) and _readable(b)]
            lines = [syntax.relation(quote(a), operator, quote(b)) for a, operator, b in shown[:_SHOWN_FORMULAS]]
            steps.append(Step(reason, tuple(lines)))
        return steps

    def exceptions(self) -> list[str]:
        found = []
        for pole in self.poles:
            indices = {s: Local("j") for s in symbols(pole) if isinstance(s, Local)}
            named = self._named(substitute(pole, indices))
            if _readable(named, Local("j")):
                found.append(plain(quote_equation(named)) + (" for some j" if indices else ""))
            else:
                found.append("a denominator is zero")
        return list(dict.fromkeys(found))

    def _named(self, expression: sp.Expr) -> sp.Expr:
        if size(expression) > 20 * _SHOWN_SIZE:
            return expression
        return expression.xreplace(self.names).replace(UpperGamma, sp.uppergamma)


def _readable(expression: sp.Expr, *allowed: Local) -> bool:
    if size(expression) > _SHOWN_SIZE or find(PRIVATE, expression):
        return False
    if any(max(abs(n.p), n.q) > 10**15 for n in find(sp.Rational, expression)):
        return False
    return not any(isinstance(symbol, Local) and symbol not in allowed for symbol in symbols(expression))
