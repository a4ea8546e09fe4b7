"""Tell when an equation is really an approximation, or one of a lower order than was claimed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symdemog.checking.numerics import balls
from symdemog.checking.repair import editing as ed
from symdemog.checking.repair.advice import Advice, Repair
from symdemog.checking.repair.bench import Bench, size
from symdemog.checking.repair.gauge import Gauge, near_limit
from symdemog.checking.repair.recognising import Recogniser, as_float, multiplied
from symdemog.checking.search import Point, holds_at
from symdemog.errors import SymdemogError
from symdemog.language.draft import Draft
from symdemog.language.plain import plain
from symdemog.language.quoting import quote
from symdemog.language.series import Expansion
from symdemog.language.syntax import Node, call, name, number, relation
from symdemog.language.traversal import names_in

_WORK = 2_500_000
_HIGHEST = 8
_EXPANDED = 150  # parts of a claim and its definitions, up to which the leading term is worked out by series
_SHOWN = 60  # parts of a leading term


@dataclass(frozen=True)
class _Error:
    """left - right is about a constant times variable**order, or over it if the variable grows."""

    variable: str
    grows: bool
    order: int
    gain: int  # by how many orders it is smaller than the sides
    gauge: Gauge

    def power(self, order: int) -> Node:
        raised = Node("power", children=(name(self.variable), number(order))) if order > 1 else name(self.variable)
        return ed.inverted(raised) if self.grows else raised

    def claim(self, left: Node, right: Node, order: int) -> Node:
        limit = [Node("tuple", children=(name(self.variable), name("oo")))] if self.grows else []
        return relation(left, "=", ed.total([*ed.terms(right), ("+", call("O", self.power(order), *limit))]))


def approximation(bench: Bench, least_gain: int) -> Advice:
    left, right = (ed.without_order(side)[0] for side in bench.relation.children)
    counts = bench.survey.integers  # a count that grows is the likeliest limit
    for error in sorted(_errors(bench), key=lambda error: (error.variable not in counts, -error.gain))[:3]:
        stated = error.claim(left, right, error.order)
        if error.gain < least_gain or not bench.passes(bench.read(stated)):
            continue
        limit = f"as {error.variable} tends to {'oo' if error.grows else 0}"
        description = "order of the error" if bench.claim.order else f"an approximation {limit}"
        advice, leading = (
            Advice([Repair(plain(stated), description)]),
            f"of the order of {plain(error.power(error.order))}",
        )
        for term in _leading_terms(bench, error):
            longer = ed.total([*ed.terms(right), *ed.terms(term)])
            better = bench.read(error.claim(left, longer, error.order + 1))
            if better and holds_at(better, bench.samples[0]) and bench.passes(better):
                advice.repairs.append(Repair(plain(better.syntax), "with the leading term of the error"))
                leading = f"{plain(term)} to leading order"
                break
        advice.notes.append(f"it is an approximation: {limit}, left - right is {leading}")
        return advice
    return Advice()


def _errors(bench: Bench) -> Iterator[_Error]:
    claim, start = bench.claim, bench.spent
    for point in bench.samples[:1]:
        inputs = claim.scope.inputs(claim.left, claim.right)
        names = [text for text in bench.survey.values if text in inputs and text in point.values][:8]
        limits = [(text, False) for text in names if text not in bench.survey.integers] + [(t, True) for t in names]
        for variable, grows in [(claim.order.variable.name, claim.order.point != 0)] if claim.order else limits:
            if bench.spent < start + _WORK and (error := _measure(bench, point, variable, grows)):
                yield error


def _measure(bench: Bench, point: Point, variable: str, grows: bool) -> _Error | None:
    """From the slope of the gap's logarithm between two depths."""
    depths = (8, 10) if grows and variable in bench.survey.integers else (14, 18)
    points = [near_limit(point, variable, -depth if grows else depth) for depth in depths]
    if holds_at(bench.claim, points[0]) is None and not bench.claim.order:  # the assumptions keep it from the limit
        return None
    gauges = [
        Gauge(bench.probe(near, bits=128, allowance=_WORK / 4), "=", tolerance=2.0 ** (6 - depths[1]))
        for near in points
    ]

    def order(values: list[balls.Number | None]) -> float | None:
        if any(value is None or not balls.is_nonzero(value) for value in values):
            return None
        return (balls.log2(values[0]) - balls.log2(values[1])) / (depths[1] - depths[0])

    orders = {k: order([gauge.difference(pair) for gauge in gauges]) for k, pair in enumerate(bench.claim.pairs)}
    seen, entry = min(((found, k) for k, found in orders.items() if found is not None), default=(0, 0))
    if not 1 <= round(seen) <= _HIGHEST or abs(seen - round(seen)) > 0.05:
        return None
    sides = [order([gauge.probe.ball(side) for gauge in gauges]) for side in bench.claim.pairs[entry]]
    gain = round(seen - max(0, *(side or 0 for side in sides)))
    gauges[1].gap = gauges[1].difference(bench.claim.pairs[entry])
    return _Error(variable, grows, round(seen), gain, gauges[1])


def _leading_terms(bench: Bench, error: _Error) -> Iterator[Node]:
    if len(bench.claim.pairs) > 1:
        return
    if not error.grows and sum(map(size, bench.formulas)) * error.order <= 2 * _EXPANDED:
        yield from _by_series(bench, error)
    gap, scale = as_float(error.gauge.gap), float(error.gauge.probe.point.values[error.variable])
    if gap:
        coefficient = gap * scale ** (error.order if error.grows else -error.order)
        for fraction, factors in Recogniser(bench, error.gauge.probe).formulas(coefficient, error.gauge.tolerance):
            yield multiplied(error.power(error.order), fraction, factors)


def _by_series(bench: Bench, error: _Error) -> Iterator[Node]:
    claim, variable = bench.claim, sp.Symbol(error.variable)
    side = -1 if error.gauge.probe.point.values[error.variable] < 0 else 1
    try:
        expansion = Expansion(Draft(claim.scope), variable, sp.S.Zero, lambda value: None)
        coefficient = expansion.coefficients(claim.left - claim.right, error.order, side)[-1]
    except SymdemogError:
        return
    term = quote(coefficient * variable**error.order)
    # A derivative of a root is a definition of our own, which the user could not refer to.
    if size(term) <= _SHOWN and names_in(coefficient) <= {*bench.survey.values, *bench.survey.functions}:
        yield term
