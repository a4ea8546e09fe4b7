"""The exponential of a constant rate matrix: as sums of exponentials where its roots can be written down."""

from __future__ import annotations

from collections import Counter
from itertools import combinations
from typing import Any

import sympy as sp

from symdemog.language import matrices
from symdemog.language.nodes import Eigenvalue, Local
from symdemog.language.traversal import substitute
from symdemog.models.changing.sheet import Sheet
from symdemog.models.matrix.graph import Graph

_MOST_WRITTEN_OUT = 6

_z, _s = Local("z"), Local("s")


def flows(rates: sp.ImmutableMatrix) -> Graph:
    return Graph({(i, j): rate for (i, j), rate in rates.todok().items() if i != j}, range(rates.rows))


def has_explicit_roots(rates: sp.ImmutableMatrix) -> bool:
    """Whether no more than two states can all reach one another."""
    return rates.rows <= _MOST_WRITTEN_OUT and all(len(part.stages) <= 2 for part in flows(rates).components)


class Exponential:
    """In whole matrices, which holds for any rates."""

    def __init__(self, sheet: Sheet, rates: sp.ImmutableMatrix) -> None:
        self.sheet, self.rates, self.order = sheet, rates, rates.rows

    @property
    def matrix(self) -> Any:
        return self.sheet.let("mu", self.rates, "the rates: columns are the state left and rows the state entered")

    def at(self, clock: sp.Expr) -> sp.ImmutableMatrix:
        """exp(clock*rates)."""
        body = matrices.exponential(matrices.scale(_s, self.matrix))
        return matrices.entries(self.sheet.function("P", [_s], body, "the solution of P' = mu P with P(0) = I")(clock))

    def integral(self, clock: sp.Expr) -> sp.ImmutableMatrix:
        """The integral of exp(s*rates) from 0 to the clock. It needs no inverse, so the rates may be singular."""
        n, zeros = self.order, matrices.zeros(self.order, self.order)
        counting = self.rates.row_join(zeros).col_join(matrices.identity(n).row_join(zeros))
        joint = self.sheet.let("C", counting, "the rates, above rows that add up the time spent in each state")
        body = matrices.exponential(matrices.scale(_s, joint))
        return matrices.entries(self.sheet.function("Y", [_s], body, "people above, person-years below")(clock))[n:, :n]

    @property
    def _shift(self) -> sp.Expr:
        meaning = "enough to make every rate non-negative, so that the largest root is the Perron root"
        return self.sheet.let("shift", 2 * sp.Max(0, *(-rate for rate in self.rates.diagonal())), meaning)

    @property
    def _shifted(self) -> Any:
        return matrices.add(self.matrix, matrices.scale(self._shift, matrices.identity(self.order)))

    def dominant_root(self) -> sp.Expr:
        return Eigenvalue(self._shifted, 1) - self._shift

    def dominant_vector(self) -> list[sp.Expr]:
        onto = self.sheet.let(
            "E", matrices.projector(self._shifted), "w v', for the dominant eigenvectors with v' w = 1"
        )
        return [sp.Add(*row) for row in matrices.entries(onto).tolist()]


class Explicit(Exponential):
    """Each entry is the inverse Laplace transform of an entry of inv(z*I - rates): one term for each root of the
    states that lie between the two. A root that is repeated whatever the parameters brings powers of time.
    """

    def __init__(self, sheet: Sheet, rates: sp.ImmutableMatrix) -> None:
        super().__init__(sheet, rates)
        self._graph = flows(rates)
        self._names: dict[sp.Expr, sp.Expr] = {sp.S.Zero: sp.S.Zero}  # by the root's expanded value
        self._values: dict[sp.Expr, sp.Expr] = {sp.S.Zero: sp.S.Zero}  # by name: what a numerator is taken at
        self._lesser: set[int] = set()  # states whose root is known to lie below their partner's
        groups = sorted({tuple(self._between(state, state)) for state in range(self.order)})
        self._roots = {
            state: root for group in groups for state, root in zip(group, self._of(list(group)), strict=True)
        }

    def _between(self, row: int, column: int) -> list[int]:
        return sorted(self._graph.downstream([column]) & self._graph.upstream([row]))

    def _name(self, value: sp.Expr, state: int, meaning: str, opaque: bool = False) -> sp.Expr:
        key = sp.expand(self.sheet.inlined(value))
        if key not in self._names:
            if value.is_Rational or (-value).is_Atom or value.is_Atom:
                name = value
            elif not opaque and all(term.could_extract_minus_sign() for term in sp.Add.make_args(value)):
                name = -self.sheet.let(f"q{state + 1}", -value, f"minus {meaning}")
            else:
                name = self.sheet.let(f"r{state + 1}", value, meaning)
            self._names[key], self._values[name] = name, name if opaque else value
        return self._names[key]

    def _of(self, group: list[int]) -> list[sp.Expr]:
        if len(group) == 1:
            state = group[0]
            return [self._name(self.rates[state, state], state, f"the root of state {state + 1}: its rate of change")]
        a, b, c, d = self.rates.extract(group, group)
        states = f"states {group[0] + 1} and {group[1] + 1}"
        gap = _square_root((a - d) ** 2 + 4 * b * c)
        if gap is None:
            gap = self.sheet.let("D", sp.sqrt((a - d) ** 2 + 4 * b * c), f"the gap between the roots of {states}")
            trace = self.sheet.let("S", a + d, f"the sum of the roots of {states}")
            values, opaque = [(trace + gap) / 2, (trace - gap) / 2], True
            self._lesser.add(group[1])
        else:
            values, opaque = [sp.expand((a + d + sign * gap) / 2) for sign in (1, -1)], False
        return [
            self._name(value, state, f"a root of {states}", opaque) for state, value in zip(group, values, strict=True)
        ]

    def _entry(self, row: int, column: int, clock: sp.Expr, *extra: sp.Expr) -> sp.Expr:
        between = self._between(row, column)
        if not between:
            return sp.S.Zero
        shifted = _z * sp.eye(len(between)) - self.rates.extract(between, between)
        numerator = shifted.cofactor(between.index(column), between.index(row)) if len(between) > 1 else sp.S.One
        roots = Counter([*(self._roots[state] for state in between), *extra])
        for one, other in combinations(sorted(roots, key=sp.default_sort_key), 2):
            if not self.sheet.inlined(one - other).is_number:
                sign = -1 if all(root == 0 or root.could_extract_minus_sign() for root in (one, other)) else 1
                self.sheet.require(sign * other, "!=", sign * one, "the roots are distinct")
                self.sheet.has_fallback = True
        total = sp.Add(*(self._residue(numerator, roots, root, clock) for root in roots))
        return sp.factor_terms(sp.signsimp(total))

    def _residue(self, numerator: sp.Expr, roots: Counter[sp.Expr], root: sp.Expr, clock: sp.Expr) -> sp.Expr:
        """By Leibniz's rule on numerator * exp(z*clock) over the factors of the other roots."""
        rest = sp.Mul(*((_z - other) ** -times for other, times in roots.items() if other != root))
        top, bottom = self._taylor(numerator, roots[root], self._values[root]), self._taylor(rest, roots[root], root)
        last = roots[root] - 1
        terms = (
            sp.factor(top[a]) * bottom[b] * clock ** (last - a - b) / sp.factorial(last - a - b)
            for a in range(last + 1)
            for b in range(last + 1 - a)
        )
        return sp.Add(*terms) * sp.exp(root * clock)

    def _taylor(self, expression: sp.Expr, count: int, at: sp.Expr) -> list[sp.Expr]:
        coefficients = []
        for order in range(1, count + 1):
            coefficients.append(substitute(expression, {_z: at}))
            expression = self.sheet.slope(expression, _z) / order
        return coefficients

    def _whole(self, clock: sp.Expr, *extra: sp.Expr) -> sp.ImmutableMatrix:
        self.sheet.remark("each entry of the matrix exponential has a term for each root of the states on the way")
        return sp.ImmutableMatrix(self.order, self.order, lambda i, j: self._entry(int(i), int(j), clock, *extra))

    def at(self, clock: sp.Expr) -> sp.ImmutableMatrix:
        return self._whole(clock)

    def integral(self, clock: sp.Expr) -> sp.ImmutableMatrix:
        return self._whole(clock, sp.S.Zero)

    def dominant_root(self) -> sp.Expr:
        return sp.Max(*(root for state, root in self._roots.items() if state not in self._lesser))

    def dominant_vector(self) -> list[sp.Expr]:
        if self.order != 2:
            return super().dominant_vector()
        (a, b, c, d), root = self.rates, self.sheet.let("r", self.dominant_root(), "the dominant root")
        return [root - d + b, root - a + c]  # the row sums of the adjugate of root*I - rates


def _square_root(square: sp.Expr) -> sp.Expr | None:
    """One of the two, if it is rational in the parameters."""
    constant, rest = sp.factor(square).as_coeff_Mul()
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(rest) if factor != 1]
    if sp.sqrt(constant).is_Rational and all(power.is_Integer and power.is_even for _, power in powers):
        return sp.sqrt(constant) * sp.Mul(*(base ** (power // 2) for base, power in powers))
    return None
