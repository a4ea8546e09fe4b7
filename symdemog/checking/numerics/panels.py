"""An integrand on one interval, as its polynomial interpolant at Chebyshev points."""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from flint import acb, acb_mat, acb_poly, arb, arb_mat, arb_poly, fmpq_poly, fmpz_poly

from symdemog.checking.numerics import balls
from symdemog.checking.numerics.balls import Number, size

_LAST = 4  # how many of the highest coefficients measure the error


@dataclass(frozen=True)
class Rule:
    """Nodes on [-1, 1], rising. The ends are moved in by a hair, so the integrand need not exist at them."""

    nodes: list[arb]
    places: list[float]
    summary: arb_mat  # from values to the integral and the highest Chebyshev coefficients
    to_chebyshev: arb_mat
    integrals: list[fmpq_poly]  # of the Chebyshev polynomials, from -1

    @cached_property
    def antiderivative(self) -> arb_mat:
        """From values to the coefficients of the integral from -1."""
        powers = range(len(self.nodes) + 1)
        return (arb_mat([[p[i] for p in self.integrals] for i in powers]) * self.to_chebyshev).mid()


@cache
def rule(bits: int) -> Rule:
    """Call it at the working precision for these bits."""
    count = min(bits // 4 * 2, 96)  # even, which leaves out the centre, where a removable singularity often is
    n = count - 1
    cosines = [(arb(k) / n).cos_pi() for k in range(2 * n)]
    halved = [1 if 0 < k < n else arb(0.5) for k in range(count)]
    to_chebyshev = arb_mat(
        [[2 * halved[k] * halved[j] * cosines[k * (n - j) % (2 * n)] / n for j in range(count)] for k in range(count)]
    )
    integrals = [fmpq_poly(fmpz_poly.chebyshev_t(k)).integral() for k in range(count)]
    integrals = [p - p(-1) for p in integrals]
    whole = arb_mat([[p(1) for p in integrals]]) * to_chebyshev
    nodes = [cosines[n - j].mid() for j in range(count)]
    hair = balls.two_to(-bits - 24)
    nodes[0], nodes[-1] = hair - 1, 1 - hair
    summary = arb_mat(whole.tolist() + to_chebyshev.tolist()[-_LAST:])
    return Rule(nodes, [float(node) for node in nodes], summary.mid(), to_chebyshev, integrals)


class Panel:
    """Errors are per unit of length: `roughness` falls when the panel is split, and `noise` does not."""

    def __init__(self, lower: arb, upper: arb, values: list[Number], by: Rule) -> None:
        self.lower, self.upper, self.rule = lower, upper, by
        self.half = (upper - lower) / 2
        self.is_complex = acb in map(type, values)
        column = (acb_mat if self.is_complex else arb_mat)(len(values), 1, values)
        self.column = column.mid()
        self.sizes = [value.abs_upper() for value in column.entries()]
        total, *highest = self._apply(by.summary)
        self.total = total * self.half
        radii = [value.rad() for value in column.entries()]
        self.noise = 4 * max(radii[1:-1])
        self.roughness = 4 * sum(map(size, highest), arb(0))
        if self.roughness < 16 * self.noise:
            self.noise, self.roughness = self.noise + self.roughness, arb(0)
        ends = radii[0] + radii[-1]
        if ends > 1024 * self.noise:
            self.roughness += ends  # digits were lost at an end, as in 0/0
        else:
            self.noise += ends
        self.height = sum(self.sizes[1:-1], arb(0)) / len(values)

    def _apply(self, matrix: arb_mat) -> list[Number]:
        return ((acb_mat(matrix) if self.is_complex else matrix) * self.column).entries()

    @cached_property
    def _antiderivative(self) -> Any:
        return (acb_poly if self.is_complex else arb_poly)(self._apply(self.rule.antiderivative))

    def part(self, lower: arb, upper: arb) -> tuple[Number, arb]:
        """The integral over a part of the panel, and how large the integrand is there."""
        if lower == self.lower and upper == self.upper:
            return self.total, self.height
        start, end = (lower - self.lower) / self.half - 1, (upper - self.lower) / self.half - 1
        last = len(self.sizes) - 2
        first, final = bisect(self.rule.places, float(start)) - 1, bisect(self.rule.places, float(end))
        height = max(self.sizes[max(1, min(k, last))] for k in (first, (first + final) // 2, final))
        return (self._antiderivative(end) - self._antiderivative(start)) * self.half, height
