"""What is known at a place in a proof: the assumptions, and the range of each variable that is bound there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symdemog.checking.proving import evaluation, integers, roots, signs, signset, thin
from symdemog.checking.proving.atoms import ONE, OO, ZERO, has_root, is_infinite, powers, symbols
from symdemog.checking.proving.effort import Effort, Stuck, attempt
from symdemog.checking.proving.facts import Bound, Facts
from symdemog.checking.proving.record import Record
from symdemog.checking.proving.ring import Fraction, fraction_of
from symdemog.checking.proving.signset import NEGATIVE, NONNEGATIVE, NONPOSITIVE, NOUGHT, POSITIVE, UNREAL, Signs
from symdemog.language.nodes import Local
from symdemog.language.scope import Scope
from symdemog.language.traversal import rewrite

_SWOLLEN = 60


@dataclass(frozen=True)
class Span:
    """The values of a bound variable. One that is `tending` is as near as need be to 0 from above, or to oo."""

    lower: sp.Expr = -OO
    upper: sp.Expr = OO
    integer: bool = False
    open: bool = False
    tending: sp.Expr | None = None
    tag: Any = None  # for a step of a recurrence: the sequence, and the signs supposed of its earlier terms


@dataclass(eq=False)
class Setting:
    """What all the contexts of one case share."""

    scope: Scope
    effort: Effort
    facts: Facts = field(default_factory=Facts)
    record: Record = field(default_factory=Record)
    closed: bool = False  # whether closed forms are sought from the start
    # Once a claim is known to be defined, its sums and integrals may be measured from a common origin.
    anchored: bool = False
    tops: dict[bool, Context] = field(default_factory=dict)  # the outermost contexts, by whether they are anchored
    shared: dict[Any, Any] = field(default_factory=dict)  # the balls around constants


class Context:
    """The passes ask their questions here. Every answer is sound; "no" only means "not shown"."""

    def __init__(self, setting: Setting, parent: Context | None = None, span: Span | None = None) -> None:
        self.setting, self.parent, self.span = setting, parent, span or Span()
        self.effort, self.facts, self.record = setting.effort, setting.facts, setting.record
        self.depth: int = parent.depth + 1 if parent else 0
        self.variable = Local(f"#{self.depth:02}")
        self.memo: dict[Any, Any] = {}
        self._children: dict[Span, Context] = {}
        self.normal = evaluation.Evaluation(self, {})
        if parent is None:
            setting.tops[setting.anchored] = self

    def _twin(self, anchored: bool) -> Context:
        if self.setting.anchored == anchored:
            return self
        if self.parent:
            return self.parent._twin(anchored).within(**vars(self.span))
        return self.setting.tops.get(anchored) or Context(replace(self.setting, anchored=anchored))

    @property
    def plain(self) -> Context:
        """The same place, where sums and integrals keep their own ranges and every division is checked."""
        return self._twin(False)

    @property
    def closed(self) -> Context:
        """For constants: the outermost place, where closed forms are sought from the start."""
        if "closed" not in self.setting.shared:
            self.setting.shared["closed"] = Context(replace(self.setting, closed=True, anchored=False, tops={}))
        return self.setting.shared["closed"]

    @property
    def anchored(self) -> Context:
        return self._twin(True)

    def within(self, lower: sp.Expr = -OO, upper: sp.Expr = OO, **kind: Any) -> Context:
        """A context with one more variable. An integral's ends must be in order."""
        span = Span(lower, upper, **kind)
        if span not in self._children:
            self._children[span] = Context(self.setting, self, span)
        return self._children[span]

    def between(self, first: sp.Expr, second: sp.Expr, **kind: Any) -> Context:
        """The same for ends in either order. If the order is not known, the variable may be anywhere."""
        if first == -OO or second == OO:
            return self.within(first, second, **kind)
        if first == OO or second == -OO or self.nonnegative(first - second):
            return self.within(second, first, **kind)
        if self.nonnegative(second - first):
            return self.within(first, second, **kind)
        for holds, ends in ((self.positive, (0, OO)), (self.nonnegative, (0, OO))):
            if holds(first) and holds(second):
                return self.within(*map(sp.S, ends), open=holds == self.positive)
        return self.within()

    def near(self, point: sp.Expr, integer: bool = False) -> Context:
        return self.within(ZERO, OO, integer=integer, open=True, tending=point)

    def owner(self, expression: sp.Basic) -> Context:
        """The outermost context that knows all the variables of an expression."""
        context, free = self, symbols(expression)
        while context.parent and context.variable not in free:
            context = context.parent
        return context

    def forget(self) -> None:
        """A new fact may sharpen earlier answers."""
        self.memo.clear()
        self._children.clear()
        self.setting.tops.pop(not self.setting.anchored, None)
        self.normal = evaluation.Evaluation(self, {})

    def remembered(self, key: Any, meanwhile: Any, work: Any) -> Any:
        """Work a question out once. If it comes up again on the way, the answer is `meanwhile`."""
        if key not in self.memo:
            self.memo[key] = meanwhile
            try:
                self.memo[key] = work()
            except BaseException:
                self.memo.pop(key, None)
                raise
        return self.memo[key]

    @property
    def bounds(self) -> list[Bound]:
        """On this context's own variable."""
        ends = ((self.span.lower, False), (self.span.upper, True))
        step = ONE if self.span.integer and self.span.open else ZERO
        return [
            Bound(end - step if upper else end + step, upper, self.span.open and not step)
            for end, upper in ends
            if not is_infinite(end)
        ]

    # Normal forms

    def evaluation(self, values: Mapping[Any, Any], reading: bool = False) -> evaluation.Evaluation:
        key = ("evaluation", reading, tuple(values.items()))
        return self.memo.get(key) or self.memo.setdefault(key, evaluation.Evaluation(self, values, reading))

    def evaluate(self, expression: Any, values: Mapping[Any, Any]) -> Any:
        """The normal form with these values for symbols. Stuck unless it is shown to be defined."""
        return evaluation.Evaluation(self, values)(expression)

    def at(self, expression: sp.Expr, variable: sp.Symbol, value: sp.Expr) -> sp.Expr:
        """A normal form at one value of a variable. Powers are first joined, so that x**n/x has a value at 0."""
        if variable not in symbols(expression):
            return expression
        return self.evaluate(rewrite(expression, _join_powers) if value.is_number else expression, {variable: value})

    def fraction(self, expression: sp.Expr) -> Fraction:
        owner, key = self.owner(expression), ("fraction", expression)
        if key not in owner.memo:
            owner.memo[key] = fraction_of(owner, expression)
        return owner.memo[key]

    def tidy(self, expression: sp.Expr) -> sp.Expr:
        return expression if expression.is_Atom else self.fraction(expression).expression

    def is_zero(self, expression: sp.Expr) -> bool:
        if expression.is_Atom:
            return expression == 0
        owner = self.owner(expression)
        if has_root(expression) and ("fraction", expression) not in owner.memo:
            if (found := attempt(roots.is_zero_by_a_parameter, owner, expression)) is not None:
                return found
        return self.fraction(expression).top.is_zero()

    def polynomial(self, expression: sp.Expr, variable: sp.Symbol) -> list[sp.Expr] | None:
        """The coefficients from the constant up, if the expression is a polynomial in the variable."""
        found = {}
        for coefficient, kernel in self.fraction(expression).split(variable):
            base, degree = (variable, ZERO) if kernel == 1 else kernel.as_base_exp()
            if base != variable or not degree.is_Integer or degree < 0:
                return None
            found[int(degree)] = coefficient
        return [found.get(degree, ZERO) for degree in range(max(found, default=0) + 1)]

    def linear(self, expression: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
        """The intercept and slope, if the expression is of the first degree in the variable."""
        coefficients = self.polynomial(expression, variable) or []
        return (coefficients[0], coefficients[1]) if len(coefficients) == 2 else None

    # Signs

    def sign(self, expression: sp.Expr) -> Signs:
        """The signs that a normal form may have, where it is defined."""
        return signs.sign(self.owner(expression), expression)

    def positive(self, expression: sp.Expr) -> bool:
        return self.sign(expression) == POSITIVE

    def negative(self, expression: sp.Expr) -> bool:
        return self.sign(expression) == NEGATIVE

    def nonnegative(self, expression: sp.Expr) -> bool:
        return not self.sign(expression) & ~NONNEGATIVE

    def nonpositive(self, expression: sp.Expr) -> bool:
        return not self.sign(expression) & ~NONPOSITIVE

    def nonzero(self, expression: sp.Expr) -> bool:
        return not self.sign(expression) & NOUGHT

    def is_real(self, expression: sp.Expr) -> bool:
        return not signs.by_structure(self.owner(expression), expression) & UNREAL

    def is_integer(self, expression: sp.Expr) -> bool:
        return integers.is_integer(self, expression)

    def seldom_zero(self, expression: sp.Expr) -> bool:
        """Whether it is zero on a thin set at most, whatever values the integer symbols take."""
        return thin.zeros(self, expression) is not None

    def reciprocal(self, expression: sp.Expr) -> sp.Expr:
        """For a division that a method brings in. The result holds off a thin set, and so by continuity."""
        self.record.removable |= dict.fromkeys(self._doubtful(expression))
        return 1 / expression

    def _doubtful(self, expression: sp.Expr) -> list[sp.Expr]:
        found = thin.zeros(self, expression)
        if found is None and self.setting.anchored:
            found = thin.zeros(self.plain, expression)
        if found is None:
            raise Stuck
        return found

    def admit(self, expression: sp.Expr) -> sp.Expr:
        """What a method brings in, once the divisors that lack this context's variable are shown seldom zero."""
        fraction = self.fraction(expression)
        for factor, _ in self.fraction(fraction.denominator).factors[1]:
            if self.parent is None or self.variable not in symbols(factor):
                self.reciprocal(factor)
        return fraction.expression

    def relies_on(self, expression: sp.Expr, strict: bool) -> bool:
        """Whether a leading coefficient may be taken not to be zero. Its zeros then become cases of their own."""
        if self.nonzero(expression):
            return True
        found = None if strict else attempt(self._doubtful, expression)
        self.record.relied_on |= dict.fromkeys(found or ())
        return found is not None

    def learn_positive(self, expression: sp.Expr) -> None:
        """From a theorem, such as that of Perron and Frobenius."""
        if self.owner(expression) is not self or self.memo.get(("learnt", expression)):
            return
        self.memo["learnt", expression] = True
        constant, factors = self.fraction(expression).factors
        known = [(factor, signset.power(signs.by_structure(self, factor), k), k) for factor, k in factors]
        doubtful = [(factor, k) for factor, each, k in known if not signset.is_settled(each)]
        if len(doubtful) == 1 and doubtful[0][1] == 1 and self.owner(doubtful[0][0]) is self:
            settled = (each for _, each, _ in known if signset.is_settled(each))
            self.memo["structure", doubtful[0][0]] = signset.product([signset.of_number(constant), *settled])
        self.memo["structure", expression] = POSITIVE

    def shortest(self, expression: sp.Expr) -> sp.Expr:
        """The normal form, unless multiplying out would swell the expression and hide its sign."""
        if expression.is_Atom or (symbols(expression) and has_root(expression)):
            return expression
        fraction = self.fraction(expression)
        length = len(fraction.top) + len(fraction.bottom)
        algebraic = fraction.ring.relations and length > 4 and symbols(expression)
        return expression if algebraic or length > _SWOLLEN else fraction.expression


def _join_powers(node: Any) -> Any:
    if not node.is_Mul:
        return None
    joined = powers(node)
    return sp.Mul(*(b**e for b, e in joined.items())) if len(joined) < len(node.args) else None
