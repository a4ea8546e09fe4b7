"""What sums, products and integrals share: the choice of a variable, and the order in which kernels get simpler."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import sympy as sp

from symdemog.checking.proving import linear
from symdemog.checking.proving.atoms import (
    RunningProduct,
    RunningSum,
    Term,
    exposed,
    functions,
    order,
    powers,
    symbols,
)
from symdemog.checking.proving.effort import Stuck, Undecided
from symdemog.language.nodes import Binder, Call, Integral, Ranged

if TYPE_CHECKING:
    from symdemog.checking.proving.context import Context

Line = tuple[sp.Expr, sp.Expr]  # an intercept and a slope


def moving(inner: Context, kind: Any, kernel: sp.Expr) -> list[Any]:
    return [node for node in exposed(kind, kernel) if inner.variable in symbols(node)]


def is_elementary(inner: Context, kernel: sp.Expr) -> bool:
    return not moving(inner, (Call, Term, Binder), kernel)


def natural_variable(inner: Context, kernel: sp.Expr) -> Line | None:
    """The argument of the kernel's first function. The choice is the same after any linear change of variable."""
    x, lines = inner.variable, []
    running = functions(sp.Tuple(*moving(inner, (RunningSum, RunningProduct), kernel)))
    for node in moving(inner, (Call, Term, Ranged), kernel):
        argument = next((a for a in node.args[2:] if x in symbols(a)), None)
        if argument is not None and functions(node) and (line := inner.linear(argument, x)):
            name = min(functions(node)) if isinstance(node, Ranged) else node.name
            lines.append(((name in running, name), line))
    if not lines:
        return None

    def pattern(chosen: Line) -> list[Any]:
        old = (x - chosen[0]) / chosen[1]
        return sorted((name, order(inner.tidy(a + b * old))) for name, (a, b) in lines)

    first = min(name for name, _ in lines)
    candidates = list(dict.fromkeys(line for name, line in lines if name == first))
    return candidates[0] if len(candidates) == 1 else min(candidates, key=pattern)


def cut(inner: Context, doubt: sp.Expr, lower: sp.Expr, upper: sp.Expr) -> sp.Expr:
    """The point between the ends at which an expression changes sign."""
    if inner.variable not in symbols(doubt):
        raise Undecided(doubt)
    moved = [factor for factor, _ in inner.fraction(doubt).factors[1] if not inner.nonzero(factor)]
    line = next(filter(None, (inner.linear(factor, inner.variable) for factor in moved)), None)
    if line is None or not inner.nonzero(line[1]):
        raise Stuck
    point = inner.tidy(-line[0] / line[1])
    for end, gap in ((lower, point - lower), (upper, upper - point)):
        if not end.is_infinite and not inner.nonnegative(gap):
            raise Undecided(inner.tidy(gap))
    return point


def nested(kernel: sp.Expr) -> list[Any]:
    """The running sums and integrals that are factors of a kernel, the largest first."""
    return sorted(_factors(kernel, (Integral, RunningSum)), key=order, reverse=True)


def _factors(kernel: sp.Expr, kind: Any) -> list[Any]:
    return [base for base, k in powers(kernel).items() if isinstance(base, kind) and k.is_Integer for _ in range(k)]


def _weight(kernel: sp.Expr) -> tuple[Any, ...]:
    calls = sorted(((sum(call.orders), order(call)) for call in _factors(kernel, Call)), reverse=True)
    return list(map(order, nested(kernel))), calls


def by_parts(
    inner: Context, kernel: sp.Expr, guesses: Iterable[sp.Expr], change: Callable[[sp.Expr], sp.Expr]
) -> tuple[sp.Expr, sp.Expr] | None:
    """A and R such that the kernel is the change in A, plus R, whose kernels are all simpler."""
    for guess in guesses:
        try:
            found = linear.vector(inner, change(guess))
            own = found.pop(kernel, None)
            if own is not None and all(_weight(other) < _weight(kernel) for other in found):
                whole = inner.admit(guess / own)
                return whole, -sp.Add(*(c * other for other, c in found.items())) * inner.reciprocal(own)
        except Stuck:
            continue
    return None
