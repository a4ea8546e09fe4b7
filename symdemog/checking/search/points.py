"""A point: values for the symbols, a formula for each arbitrary function, and equations that fix the rest."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import islice
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number
from symdemog.checking.numerics.failures import Doubtful, Undefined, Unknown
from symdemog.checking.numerics.program import Program
from symdemog.checking.numerics.rational import Rational
from symdemog.checking.numerics.roots import Equation
from symdemog.checking.numerics.state import Code, State, Work
from symdemog.errors import UnsupportedError
from symdemog.language.differentiation import differentiate
from symdemog.language.draft import Draft
from symdemog.language.nodes import Local
from symdemog.language.scope import Condition, Scope


def knob(function: str, role: str = "size") -> sp.Symbol:
    """A number in the formula for a function, which the search turns like a symbol. No text can name it."""
    return sp.Symbol(f"{function}:{role}")


def is_knob(name: str) -> bool:
    return ":" in name


@dataclass(frozen=True, eq=False)
class Choice:
    """A formula for an arbitrary function. It has a scope only if it mentions a definition."""

    parameters: tuple[Local, ...]
    body: sp.Expr
    family: str
    scope: Scope | None = None
    meets: frozenset[Condition] = frozenset()  # by its very form, wherever `needs` hold
    needs: tuple[Condition, ...] = ()
    _codes: dict[tuple[int, ...], tuple[Code, int]] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, state: State, orders: tuple[int, ...], arguments: list[Number]) -> Number:
        if orders not in self._codes:
            self._codes[orders] = _derivative(self.body, self.parameters, orders, self.scope)
        code, cost = self._codes[orders]
        state.spend(cost)
        try:
            if len(arguments) == 1:
                return code(state, {self.parameters[0].name: arguments[0]})
            return code(state, {p.name: argument for p, argument in zip(self.parameters, arguments, strict=True)})
        except (Undefined, Doubtful) as failure:  # the fault is this formula's, and not the claim's
            raise Unknown(f"no smooth function was found that meets the assumptions: {failure}") from None


@lru_cache(maxsize=2048)
def _derivative(
    body: sp.Expr, parameters: tuple[Local, ...], orders: tuple[int, ...], scope: Scope | None
) -> tuple[Code, int]:
    draft = Draft(scope)
    try:
        for parameter, order in zip(parameters, orders, strict=True):
            for _ in range(order):
                body = differentiate(draft, body, parameter)
    except UnsupportedError as error:
        raise Unknown(str(error)) from None
    program = Program(draft.definitions)
    return program.code(body), program.cost(body) + 4


@dataclass(frozen=True)
class Solved:
    """A symbol that an assumed equation fixes. `code` gives its value if it is explicit, and else the residual."""

    name: str
    code: Code
    explicit: bool
    positive: bool = False
    nested: bool = False  # whether the residual rests on symbols that are solved for after this one
    scales: bool = False  # whether it is the size of a function under an integral, as of a density


@dataclass(frozen=True, eq=False)
class Point:
    values: Mapping[str, fmpq]
    functions: Mapping[str, Choice] = field(default_factory=dict)
    solved: tuple[Solved, ...] = ()
    branch: int = 0  # which root each equation takes

    def moved(self, **values: Any) -> Point:
        """With other values, each rational, for some symbols."""
        exact = {name: x if type(x) is fmpq else balls.from_sympy(x) for name, x in values.items()}
        return replace(self, values={**self.values, **exact})

    @property
    def names(self) -> set[str]:
        return {*self.values, *self.functions, *(symbol.name for symbol in self.solved)}

    @property
    def identity(self) -> tuple[Any, ...]:
        shapes = (choice.body for choice in self.functions.values())
        return (*map(balls.key, self.values.values()), *shapes, self.solved and (self.solved, self.branch))

    def state(self, bits: int, work: Work, careful: bool = False) -> State:
        """Call it at the working precision."""
        state = State(self.values, self.functions, bits, work, careful)
        return self._solve(state, self.solved)

    def _solve(self, state: State, solved: tuple[Solved, ...]) -> State:
        for place, symbol in enumerate(solved):
            if symbol.explicit:
                value = balls.finite(balls.real(symbol.code(state, {})))
            else:
                value = self._root(state, symbol, solved[place + 1 :] if symbol.nested else ())
            estimated, state = state.estimated, state.with_values({**state.values, symbol.name: value})
            state.estimated = estimated
        return state

    def _root(self, state: State, symbol: Solved, inner: tuple[Solved, ...]) -> Number:
        def residual(x: Number) -> Number:
            if isinstance(x, Rational) and not all(other.explicit for other in inner):
                raise TypeError("there are two unknowns")
            return symbol.code(self._solve(state.with_values({**state.values, symbol.name: x}), inner), {})

        lower = balls.ZERO if symbol.positive else arb.neg_inf()
        equation = Equation(state, residual, lower, arb.pos_inf(), 30)
        if symbol.scales and (root := equation.if_linear()) is not None:
            return root
        roots = list(islice(equation.roots(), 1 if is_knob(symbol.name) else self.branch + 1))
        if not roots:
            raise Undefined(f"no value of {symbol.name} meets an assumed equation")
        return roots[self.branch % len(roots)]
