"""A derived quantity: its formula, the steps that led there, and a way to check it."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError, UnsupportedError
from symdemog.language.formula import Formula, as_formula
from symdemog.language.names import canonical
from symdemog.language.nodes import Call
from symdemog.language.printing import Step
from symdemog.language.scope import Condition, Parameter
from symdemog.models import crosscheck, writeup
from symdemog.models.crosscheck import CrossCheck, Route, Values
from symdemog.notebook import Typeset


@dataclass(frozen=True, eq=False, repr=False)
class Derivation(Typeset):
    """A closed form with its steps and conditions. Models make these; so do diff, subs and arithmetic.

    The steps are the formula's own definitions, each with its meaning as the reason, so what is shown is what runs.
    `remarks` are steps that define nothing, such as the principle that the derivation starts from.
    """

    formula: Formula
    name: str  # in the language, such as R0
    title: str  # in words, such as "net reproductive rate"
    route: Route | None = None
    remarks: tuple[Step, ...] = ()
    equation: sp.Expr | None = None  # for an equation: what is zero at the formula's value, its root
    labels: tuple[str, ...] = ()  # of the entries along each axis: stages, or parameters
    error: Derivation | None = None  # for a series: the first term that it leaves out

    __array_ufunc__ = None  # so that a NumPy number on the left defers to the methods below

    @property
    def expr(self) -> Any:
        """The result, in terms of the parameters and of the names that the steps define."""
        return self.formula.expr if self.equation is None else writeup.sides(self.equation)

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.formula.parameters)

    @cached_property
    def _workings(self) -> tuple[Step, ...]:
        return writeup.steps(self)

    @property
    def steps(self) -> tuple[Step, ...]:
        """The remarks, the definitions, the result and, for a series, its error."""
        return tuple(dict.fromkeys((*self.remarks, *self._workings, *(self.error._workings if self.error else ()))))

    @property
    def result_step(self) -> Step:
        """The step that states the result, or the equation."""
        return self._workings[-1] if self.equation is None else writeup.stating(self._workings, self.equation)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """What the formula takes for granted: the assumptions on its parameters, then its own conditions."""
        return writeup.conditions(self.formula)

    def text(self) -> str:
        """The definitions and the result, in the formula language."""
        return "\n".join(step.text() for step in self._workings)

    def latex(self) -> str:
        """The same, as LaTeX for mathematics mode."""
        lines = [step.latex() for step in self._workings]
        return lines[0] if len(lines) == 1 else "\\begin{aligned}\n& " + " \\\\\n& ".join(lines) + "\n\\end{aligned}"

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex()}$"

    @cached_property
    def _evaluator(self) -> Callable[..., Any]:
        from symdemog.compiling import evaluator

        return evaluator(self.formula)

    def evaluate(self, values: Values | None = None, /, *, digits: int | None = None, **named: Any) -> Any:
        """A float or an array; with `digits`, mpmath numbers. Names such as lambda can be given in a mapping."""
        return self._evaluator({**(values or {}), **named}, digits)

    def cross_check(self, values: Values | None = None, /, *, seed: int = 0, **named: Any) -> CrossCheck:
        """Compare with plain projection, at the values given; the rest are the model's own, or seeded draws."""
        if self.route is None:
            raise UnsupportedError(f"the {self.title} has no independent route to be checked against")
        given = {canonical(name): value for name, value in {**(values or {}), **named}.items()}
        return crosscheck.cross_check(self.formula, lambda **at: self.evaluate(at), self.route, given, seed)

    def diff(self, *variables: str | sp.Expr | int) -> Derivation:
        """The derivative by each parameter in turn. A number repeats the one before it: diff("s", 2)."""
        from symdemog.language.limits import DERIVATIVE_ORDER

        names: list[Any] = []
        for item in variables:
            if not isinstance(item, int | sp.Integer):
                names.append(item)
            elif names and 0 <= item <= DERIVATIVE_ORDER:
                names[-1:] = names[-1:] * int(item)
            else:
                raise InputError(f"expected a parameter, then an order from 0 to {DERIVATIVE_ORDER}")
        if not variables:
            raise InputError(f"name the parameter to differentiate by: {', '.join(self.parameters) or 'there is none'}")
        result = self
        for name in names:
            variable = result.formula.variable(name)
            label = str(variable).replace("(", "").replace(")", "") if isinstance(variable, Call) else variable.name
            result = Derivation(
                result.formula.diff(variable),
                writeup.derivative_name(result.name, label),
                f"derivative of the {result.title} by {label}",
                result.route and crosscheck.differenced(result.route, variable),
                result.remarks,
            )
        return result

    def subs(self, values: Any = None, value: Any = None, /, **named: Any) -> Derivation:
        """Put numbers or formulas for parameters: subs(s=0.5), subs("s", "1 - q") or subs({"s": 0.5})."""
        pairs = dict(values or {}) if value is None else {values: value}
        replaced = {self.formula.variable(name): new for name, new in {**pairs, **named}.items()}
        equation = self.equation
        if equation is not None:
            equation = replace(self.formula, expr=sp.Array([self.formula.expr, equation]), fallback=None)
            equation = equation.subs(replaced).expr[1]
        error = self.error and self.error.subs(pairs | named)
        route = self.route and _substituted(self.route, replaced)
        return replace(self, formula=self.formula.subs(replaced), route=route, equation=equation, error=error)

    def series(self, variable: str | sp.Expr, at: Any = 0, order: int = 2) -> Derivation:
        """The expansion about a point, up to and including the power `order`. Its `.error` is the next term."""
        from symdemog.models.expansions import series

        return series(self, variable, at, order)

    def limit(self, variable: str | sp.Expr, at: Any = 0) -> Derivation:
        """As a parameter tends to a point, or to "oo", from the sides that the model allows."""
        from symdemog.models.expansions import limit

        return limit(self, variable, at)

    def _combine(self, other: Any, operation: Callable[[Any, Any], Any], sign: str) -> Derivation:
        other = other if isinstance(other, Derivation) else _given(other)
        route = self.route and other.route and _combined(self.route, other.route, operation, sign)
        remarks = tuple(dict.fromkeys(self.remarks + other.remarks))
        title = f"({self.title}) {sign} ({other.title})"
        return Derivation(self.formula.combine(other.formula, operation), "result", title, route, remarks)

    def __add__(self, other: Any) -> Derivation:
        return self._combine(other, operator.add, "+")

    def __sub__(self, other: Any) -> Derivation:
        return self._combine(other, operator.sub, "-")

    def __mul__(self, other: Any) -> Derivation:
        return self._combine(other, operator.mul, "*")

    def __truediv__(self, other: Any) -> Derivation:
        return self._combine(other, operator.truediv, "/")

    def __pow__(self, other: Any) -> Derivation:
        return self._combine(other, operator.pow, "**")

    def __radd__(self, other: Any) -> Derivation:
        return _given(other) + self

    def __rsub__(self, other: Any) -> Derivation:
        return _given(other) - self

    def __rmul__(self, other: Any) -> Derivation:
        return _given(other) * self

    def __rtruediv__(self, other: Any) -> Derivation:
        return _given(other) / self

    def __rpow__(self, other: Any) -> Derivation:
        return _given(other) ** self

    def __neg__(self) -> Derivation:
        return -1 * self


def plain_function(value: Any) -> Callable[[Values], Any]:
    """A user's own formula as a function of a route's values, of which it takes those that it needs."""
    given = Derivation(as_formula(value), "value", "formula")
    return lambda values: given.evaluate({name: values[name] for name in given.parameters if name in values})


def _given(value: Any) -> Derivation:
    return Derivation(as_formula(value), "value", str(value), Route("", plain_function(value), 0.0))


def _combined(left: Route, right: Route, operation: Callable[[Any, Any], Any], sign: str) -> Route:
    def compute(values: Values) -> Any:
        return operation(np.asarray(left.compute(values), float), np.asarray(right.compute(values), float))

    def size(values: Values) -> float:
        return max(left.magnitude(values), right.magnitude(values))

    def sampler(random: np.random.Generator) -> Values:
        return {name: value for r in (right, left) if r.sampler for name, value in r.sampler(random).items()}

    name = " and ".join(dict.fromkeys(filter(None, (left.name, right.name))))
    return Route(name, compute, max(left.tolerance, right.tolerance), size if sign in "+-" else None, sampler)


def _substituted(route: Route, replaced: Mapping[Any, Any]) -> Route:
    def function(key: Any, new: Any) -> Callable[[Values], Any]:
        if not isinstance(key, Parameter) or isinstance(new, str):
            return plain_function(new)
        entries = [plain_function(entry) for entry in new]
        return lambda values: [entry(values) for entry in entries]

    functions = {key: function(key, new) for key, new in replaced.items()}

    def original(values: Values) -> Values:
        restored = dict(values)
        for key, new in functions.items():
            if isinstance(key, Call):
                restored[key.name] = np.array(restored[key.name])
                restored[key.name][int(key.arguments[0]) - 1] = new(values)
            else:
                restored[key.name] = np.ravel(new(values)) if isinstance(key, Parameter) else new(values)
        return restored

    size = route.size
    return replace(route, compute=lambda v: route.compute(original(v)), size=size and (lambda v: size(original(v))))
