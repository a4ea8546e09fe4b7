"""The constant subordinate roots, held as the real coefficients of their polynomial."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError, LimitError
from symdemog.language.draft import Draft
from symdemog.language.foreign import exact
from symdemog.language.formula import Formula
from symdemog.language.nodes import Abs, Eigenvalue
from symdemog.language.scope import Scope
from symdemog.models import inputs
from symdemog.models.crosscheck import Values
from symdemog.models.derivation import plain_function
from symdemog.models.matrix import MatrixModel
from symdemog.projection import intrinsic

MOST_GROUPS = 100
VECTORS = ("growth", "start")
_MULTIPLIED_OUT = 5  # with more symbolic roots than these, the coefficients are built one root at a time


@dataclass(frozen=True)
class Subordinate:
    """The product of (z - root) over the subordinate roots is the sum of q[m] z**(n - 1 - m), with q[0] = 1."""

    scope: Scope
    q: list[sp.Expr]
    modulus: sp.Expr  # the largest among the roots
    polynomial: Callable[[Values], Any]  # q again, by plain numerics, for the routes


def from_roots(given: Any) -> Subordinate:
    draft = Draft(reserved=VECTORS)
    items = inputs.items(given, "the subordinate roots", draft)
    written = (exact(x.real) + sp.I * exact(x.imag) if isinstance(x, complex) else x for x in items)
    roots = inputs.formulas(list(written), "the subordinate roots", draft)
    _check_order(len(roots) + 1)
    inputs.declare_symbols(draft, *roots)
    if clash := [p.name for p in draft.parameters if p.name in VECTORS]:
        raise InputError(f"{clash[0]} is the name of one of the model's vectors; call the root something else")
    q, moduli = [sp.S.One], []
    factors = _real_factors(roots)
    for count, factor in enumerate(factors, 1):
        moduli.append(Abs(-factor[1]) if len(factor) == 2 else sp.sqrt(factor[2]))
        q = [
            sp.expand(sum(c * q[m - k] for k, c in enumerate(factor) if 0 <= m - k < len(q)))
            for m in range(len(q) + len(factor) - 1)
        ]
        if count == len(factors) or (len(roots) > _MULTIPLIED_OUT and count > 1):
            q = _named(q, draft, "" if count == len(factors) else f"_{len(q) - 1}")
    parts = [sp.Array([root.coeff(sp.I, k) for root in map(sp.expand, roots)]) for k in (0, 1)]
    real, imaginary = (plain_function(Formula(draft.scope(), part)) for part in parts)
    return Subordinate(draft.scope(), q, sp.Max(*moduli), lambda at: np.poly(real(at) + 1j * imaginary(at)).real)


def _check_order(order: int) -> None:
    if order < 2:
        raise InputError("the model needs at least two age groups, and so one subordinate root")
    if order > MOST_GROUPS:
        raise LimitError(f"the model may have at most {MOST_GROUPS} age groups")


def _real_factors(roots: list[sp.Expr]) -> list[list[sp.Expr]]:
    """z - root for a real root, and one quadratic for each conjugate pair."""
    factors, waiting = [], [sp.expand(root) for root in roots]
    while waiting:
        root = waiting.pop(0)
        real, imaginary = root.coeff(sp.I, 0), root.coeff(sp.I, 1)
        if real.has(sp.I) or imaginary.has(sp.I) or sp.expand(real + sp.I * imaginary) != root:
            raise InputError(f"write the complex root {root} as a + b*sqrt(-1)")
        if imaginary == 0:
            factors.append([sp.S.One, -root])
        elif (conjugate := sp.expand(real - sp.I * imaginary)) in waiting:
            waiting.remove(conjugate)
            factors.append([sp.S.One, -2 * real, real**2 + imaginary**2])
        else:
            raise InputError(f"the complex root {root} needs its conjugate among the roots, or fertility is not real")
    return factors


def _named(q: list[sp.Expr], draft: Draft, suffix: str) -> list[sp.Expr]:
    which = f"the first {len(q) - 1} subordinate roots" if suffix else "the subordinate roots"
    meaning = (
        "coefficient {0} of the polynomial of "
        + which
        + ("" if suffix else ", and the reproductive value of age group {1}")
    )
    return [
        c if m == 0 or c == 0 or (suffix and c.is_number) else draft.let(f"q{m}{suffix}", c, meaning.format(m, m + 1))
        for m, c in enumerate(q)
    ]


def _at_its_values(model: MatrixModel) -> Any:
    """Which ages reproduce is then known."""
    formula = Formula(model._scope, model._cycle.graph.matrix())
    fixed = formula.subs({formula.variable(p.name): p.default for p in model._scope.parameters})
    return plain_function(fixed)({}) if fixed.scope.needed_by(fixed.expr) else fixed.expr


def from_leslie(observed: Any) -> Subordinate:
    """Survival is moved into the first row, and the ages past reproduction are dropped (Schoen 2006, 7.3.3)."""
    model = observed if isinstance(observed, MatrixModel) else MatrixModel(observed)
    if model.parameters and all(p.default is not None for p in model._scope.parameters):
        model = MatrixModel(_at_its_values(model))
    cycle = model._cycle
    arcs = cycle.graph.arcs
    last = max((j for i, j in arcs if i == 0), default=-1)
    if stray := next(((i, j) for i, j in arcs if i not in (0, j + 1) and i <= last), None):
        raise InputError(f"this is not a Leslie matrix: it has an entry in row {stray[0] + 1}, column {stray[1] + 1}")
    _check_order(last + 1)
    draft = Draft(cycle.scope)
    if clash := draft.taken & set(VECTORS):
        raise InputError(f"{min(clash)} is the name of one of the model's vectors; call the rate something else")
    draft.taken |= set(VECTORS)
    alive, net = sp.S.One, []
    for j in range(last + 1):
        value = arcs.get((0, j), 0) * alive
        net.append(
            value if value == 0 else draft.let(f"phi{j + 1}", value, f"observed net fertility of age group {j + 1}")
        )
        alive *= arcs.get((j + 1, j), 0)
    if not any(value != 0 for value in net):
        raise InputError("nobody in this Leslie matrix survives to reproduce")
    root = draft.solve(
        "lambda0",
        lambda z: sp.Add(*(value / z**age for age, value in enumerate(net, 1))) - 1,
        "the observed growth rate, by the Euler-Lotka equation",
        lower=sp.S.Zero,
        form="discrete",
    )
    q = [sp.S.Zero]
    for m in range(last, 0, -1):
        q.insert(
            0, draft.let(f"q{m}", (net[m] + q[0]) / root, f"the reproductive value of age group {m + 1}, per birth")
        )
    q = [sp.S.One, *q[:-1]]
    companion = sp.ImmutableMatrix(last, last, lambda i, j: -q[j + 1] if i == 0 else int(i == j + 1))
    return Subordinate(
        draft.scope(),
        q,
        Abs(Eigenvalue(companion, 1)),
        lambda at: intrinsic.observed_polynomial(model._numbers("A", at), last + 1),
    )
