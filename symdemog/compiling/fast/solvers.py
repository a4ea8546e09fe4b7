"""The root finder and the quadrature rule, as source that the printer sets around a body.

The rows of a block take their steps together. A row that does not converge becomes NaN, and so is rejected.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

_START = """\
{x}_start = where({lower} < {guess} * 0.75, real({guess}, 0.0), {lower} + abs({lower}) * 0.5 + 0.125)
{x} = {x}_slope = {x}_error = {x}_start
{x}_open = truth(True)
{x}_coarse = {coarse}
for {x}_count in range(60):"""
_VALUES = """\
{x}_level = {level}
{x}_slope = {slope}
{x}_error = {error}
{x}_room = {x} - {lower}
"""
# Newton's method on log G, which is convex, so that it converges from anywhere. Near the root a rational step of
# the same order saves the logarithm.
_DISCRETE = """\
{x}_gap = {x}_level - 1.0
if anyone(abs({x}_gap) > 0.5):
    {x}_step = {x} * expm1(log({x}_level) * {x}_level / -({x} * {x}_slope))
else:
    {x}_step = {x}_gap * {x}_level
    {x}_step = {x} * {x}_step * -2.0 / (({x}_level + 1.0) * {x} * {x}_slope + {x}_step)
{x}_open = {x}_step * {x}_step > {x} * {x}_room * (UNIT / 8.0)
"""
_CONTINUOUS = """\
{x}_gap = log({x}_level)
{x}_step = {x}_gap * {x}_level / -{x}_slope
{x}_open = {x}_gap * {x}_gap > UNIT / 64.0
"""
# A step past the lower end goes most of the way to it instead. Integrals are taken coarsely until the root is near.
_ADVANCE = """\
{x}_past = {x}_step <= -{x}_room
if anyone({x}_past):
    {x}_step = where({x}_past, {x}_room * -0.875, {x}_step)
    {x}_open = {x}_open | {x}_past
{x} = {x} + {x}_step
if {x}_coarse:
    {x}_coarse = {x}_count < 6 and anyone(abs({x}_gap) > 1e-4)
    if not {x}_coarse:
        {x} = where(abs({x}_gap) < 1e-2, {x}, {x}_start)
elif not anyone({x}_open):
    break"""
_FINISH = "{x} = where({x}_open | ({upper} <= {x}) | ({x} <= {lower}), real(NAN, 0.0), {x})"
NEWTON = {
    "discrete": (_START.replace("{guess}", "1.0"), _VALUES + _DISCRETE + _ADVANCE, _FINISH),
    "continuous": (_START.replace("{guess}", "0.0"), _VALUES + _CONTINUOUS + _ADVANCE, _FINISH),
}

_COARSE, _FINE = 10, 26
_INSET = 2.0**-30


@cache
def rules() -> np.ndarray:
    """The coarse rule, then the fine one. Columns: Gauss-Legendre nodes on (0, 1), and for the fine rule one close to
    each end; the weights; two null rules; and then what each of these four leaves over as a double.

    A null rule is the integrand near one end less what the other nodes predict for it. It is small only if a
    polynomial fits the whole panel, so it also sees a spike at an end that the nodes would miss.
    """
    from flint import arb

    from symdemog.compiling.precise.numbers import running

    with running(300):
        ends, rows = [arb(_INSET), 1 - arb(_INSET)], []
        for points in (_COARSE, _FINE):
            pairs = [arb.legendre_p_root(points, k, weight=True) for k in range(points)]
            nodes = [(1 - x) / 2 for x, _ in pairs]
            for k, (x, (_, weight)) in enumerate(zip(nodes, pairs, strict=True)):
                others = nodes[:k] + nodes[k + 1 :]
                rows.append([x, weight / 2, *(-np.prod([(end - y) / (x - y) for y in others]) for end in ends)])
        rows += [[ends[0], 0, 1, 0], [ends[1], 0, 0, 1]]
        return np.array([[*map(float, row), *(float(value - float(value)) for value in row)] for row in rows])


@dataclass(frozen=True)
class Quadrature:
    """Panels are laid from left to right, and each row chooses its own widths, as a solver of ODEs does.

    The first `steering` integrands must meet the tolerance. The others are error bounds, and `owners` says for each
    integrand which of the first it belongs to. `coarse` is a test in the source: while it holds, each smooth piece
    gets a few nodes and no check. NumPy takes several nodes at once, on a new first axis that `across` sums.
    """

    q: str
    owners: Sequence[int]
    steering: int
    endless: bool
    coarse: str
    depth: int  # of the integrals around it

    @property
    def count(self) -> int:
        return len(self.owners)

    @property
    def point(self) -> str:
        return f"{self.q}_x"

    def result(self, k: int) -> str:
        return f"{self.q}_total{k}"

    def _each(self, template: str, count: int) -> list[str]:
        return [template.format(q=self.q, k=k, owner=self.owners[k]) for k in range(count)]

    def before(self, lower: str, upper: str, *breaks: str) -> str:
        q = self.q
        return "\n".join(
            [
                f"{q}_at = minimum({lower}, {upper})",
                f"{q}_end = maximum({lower}, {upper})",
                f"{q}_sign = where({upper} < {lower}, real(-1.0, 0.0), real(1.0, 0.0))",
                f"{q}_try = real(16.0, 0.0)" if self.endless else f"{q}_try = {q}_end - {q}_at",
                f"{q}_open = {q}_at < {q}_end",
                f"{q}_faults = real(0.0, 0.0)",
                f"{q}_cut = real(0.5, 0.0)",
                f"{q}_coarse = {'False' if self.endless else self.coarse}",
                f"{q}_first, {q}_last = (0, {_COARSE}) if {q}_coarse else ({_COARSE}, len(RULES))",
                *self._each("{q}_total{k} = {q}_try * 0.0", self.count),
                *self._each("{q}_scale{k} = {q}_hint{k} = real(0.0, 0.0)", self.steering),
                *self._each("{q}_spent{k} = truth(False)", self.steering),
                "for _ in range(250):",
                f"    if not anyone({q}_open):",
                "        break",
                f"    {q}_to = {q}_at + {q}_try",
                *([] if self.endless else [f"    {q}_to = where({q}_to + {q}_try * 0.1 < {q}_end, {q}_to, {q}_end)"]),
                *(f"    {q}_to = where(({q}_at < {b}) & ({b} < {q}_to), {b}, {q}_to)" for b in breaks),
                f"    {q}_width = {q}_to - {q}_at",
                *self._each("    {q}_sum{k} = real(0.0, 0.0)", self.count),
                *self._each("    {q}_size{k} = {q}_left{k} = {q}_right{k} = real(0.0, 0.0)", self.steering),
                f"    for {q}_k in nodes({q}_first, {q}_last, {self.depth}, rows):",
                *(f"        {q}_w{c} = real(RULES[{q}_k, {c}], RULES[{q}_k, {c + 4}])" for c in range(4)),
                f"        {q}_x = {q}_at + {q}_width * {q}_w0",
            ]
        )

    def node(self, integrands: list[str]) -> str:
        return "\n".join(
            [
                *(f"{self.q}_f{k} = {integrand}" for k, integrand in enumerate(integrands)),
                *self._each("{q}_sum{k} = {q}_sum{k} + across({q}_f{k} * {q}_w1)", self.count),
                *self._each("{q}_size{k} = {q}_size{k} + across(abs({q}_f{k}) * {q}_w1)", self.steering),
                *self._each("{q}_left{k} = {q}_left{k} + across({q}_f{k} * {q}_w2)", self.steering),
                *self._each("{q}_right{k} = {q}_right{k} + across({q}_f{k} * {q}_w3)", self.steering),
            ]
        )

    def after(self) -> str:
        q, n = self.q, self.steering
        # A panel that was too wide still hints at the size of the whole, which an end with a singularity needs.
        misfit = "{q}_misfit{k} = (abs({q}_left{k}) + abs({q}_right{k})) * {q}_width"
        allowed = "{q}_allowed{k} = ({q}_size{k} + {q}_scale{k} + {q}_hint{k}) * (UNIT * 18000.0)"
        hint = "where(({q}_hint{k} == 0.0) & ({q}_size{k} < INF), {q}_size{k} * 0.125, {q}_hint{k})"
        added = "where({q}_fits & negate({q}_spent{owner}), {q}_total{k} + {q}_sum{k} * {q}_width, {q}_total{k})"
        wider = f"{q}_try * 1.5" if self.endless else f"where({q}_easy, {q}_try * 2.5, {q}_try * 1.2)"
        lines = [
            *self._each("{q}_size{k} = {q}_size{k} * {q}_width", n),
            *self._each(misfit, n),
            *self._each(allowed, n),
            # A panel need not fit more closely than the integrand's own rounding errors, which are counted anyway.
            *self._each("{q}_allowed{owner} = {q}_allowed{owner} + {q}_sum{k} * {q}_width * (UNIT * 4.0)", self.count)[
                n:
            ],
            f"{q}_fits = {q}_easy = {q}_finite = {q}_width > 0.0",
            *self._each("{q}_finite = {q}_finite & (({q}_size{k} < INF) | {q}_spent{k})", n),
            *self._each("{q}_fits = {q}_fits & (negate({q}_allowed{k} < {q}_misfit{k}) | {q}_spent{k})", n),
            *self._each("{q}_easy = {q}_easy & (({q}_misfit{k} <= {q}_allowed{k} * 0.01) | {q}_spent{k})", n),
            f"{q}_fits = {q}_open & {q}_finite & ({q}_fits | truth({q}_coarse))",
            *self._each("{q}_total{k} = " + added, self.count),
            *self._each("{q}_scale{k} = where({q}_fits, {q}_scale{k} + {q}_size{k}, {q}_scale{k})", n),
            *self._each("{q}_hint{k} = " + hint, n),
            f"{q}_at = where({q}_fits, {q}_to, {q}_at)",
            f"{q}_try = where({q}_fits, {wider}, {q}_width * {q}_cut)",
            f"{q}_cut = where({q}_fits, real(0.5, 0.0), {q}_cut * 0.55 + 0.05)",
            # A wide panel may reach where the integrand overflows. More such panels mean that it is undefined.
            f"{q}_faults = where({q}_finite, {q}_faults, {q}_faults + 1.0)",
            *(self._tail() if self.endless else []),
            f"{q}_open = {q}_open & ({q}_at < {q}_end) & ({q}_faults < {8.0 if self.endless else 1.0})",
            f"{q}_open = {q}_open & ({q}_try > abs({q}_at) * 1e-13 + 1e-60)",
        ]
        finished = "{q}_total{k} = where({q}_at >= {q}_end, {q}_total{k} * {q}_sign, real(NAN, 0.0))"
        return "\n".join([*("    " + line for line in lines), *self._each(finished, self.count)])

    def _tail(self) -> list[str]:
        """An integrand is spent once it is negligible: the more so, the sooner, as it might yet rise again."""
        q, n = self.q, self.steering
        below = "({q}_size{k} < {q}_scale{k} * %s)".__mod__
        negligible = below("(UNIT * 0.01)")
        spent = f"{below(1e-200)} | {below(1e-60)} & ({q}_at > 120.0) | {negligible} & ({q}_at > 1e15)"
        quiet = " & ".join(self._each(f"({negligible} | {q}_spent{{k}})", n))
        return [
            f"{q}_try = where({q}_fits & {quiet}, {q}_try * 2.0, {q}_try)",
            *self._each(f"{q}_spent{{k}} = {q}_spent{{k}} | {q}_fits & ({spent})", n),
            f"{q}_at = where({' & '.join(self._each('{q}_spent{k}', n))}, {q}_end, {q}_at)",
        ]
