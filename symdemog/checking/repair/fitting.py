"""Solve for what is missing: the factor between the sides, a lost term, or the right value of a constant."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import sympy as sp
from flint import fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.repair import editing as ed
from symdemog.checking.repair.bench import Bench, size
from symdemog.checking.repair.gauge import Gauge
from symdemog.checking.repair.places import places
from symdemog.checking.repair.recognising import Recogniser, as_float, multiplied
from symdemog.checking.repair.slips import Slip
from symdemog.language.plain import plain
from symdemog.language.quoting import quote
from symdemog.language.syntax import Node, call, number, relation

SIMPLE_FACTOR = "factor"
_PLACES = 24
_STEPS = 9
Gap = Callable[[Node], "float | None"]  # left - right, with a formula in place of the one that is fitted


def fitted(
    formula: Node, gap: Gap, gauge: Gauge, recogniser: Recogniser, local: tuple[str, ...] = ()
) -> Iterator[Slip]:
    """The formula with one term or constant multiplied by whatever makes the sides agree, if that can be named."""
    chosen = [p for p in places(formula, local) if p.role in ("side", "term", "exponent") or p.node.kind == "number"]
    for place in [p for p in chosen if p.role != "count" and p.node != ed.ZERO][:_PLACES]:
        part, order = ed.without_order(place.node) if place.role == "side" else (place.node, [])
        put = partial(_put, formula, place.path, order)
        factor = _root(lambda x, part=part, put=put: gap(put(ed.product([("*", number(repr(x))), ("*", part)]))), gauge)  # type: ignore[misc]
        for fraction, factors in recogniser.formulas(factor, gauge.tolerance) if factor else ():
            if not (factors and part.kind == "number" and place.role not in ("side", "term")):
                new = multiplied(part, fraction, factors)
                if factors and part.kind in ("name", "call") and part not in new.walk():
                    continue  # that is no mended formula, but another one
                is_side = place.role == "side" and formula.kind == "relation" and part.kind != "number"
                yield Slip(
                    put(new), SIMPLE_FACTOR if is_side else "lost factor" if factors else "constant", part, new, 3
                )


def _put(formula: Node, path: ed.Path, order: ed.Parts, new: Node) -> Node:
    return ed.put(formula, path, ed.total([*ed.terms(new), *order]) if order else new)


def _root(gap: Callable[[float], float | None], gauge: Gauge) -> float | None:
    """By secants, from the factor 1 that the claim has."""
    a, b, at_a = 1.0, 1.25, as_float(gauge.gap)
    for _ in range(_STEPS):
        at_b = gap(b)
        if at_a is None or at_b is None or at_a == at_b:
            return None
        a, b, at_a = b, b - at_b * (b - a) / (at_b - at_a), at_b
        if not 1e-200 < abs(b) < 1e200:
            return None
        if abs(b - a) < abs(b) * gauge.tolerance / 10:
            return b
    return None


def lost_terms(claim: Node, gauge: Gauge, recogniser: Recogniser) -> Iterator[Slip]:
    gap = as_float(gauge.gap)
    right, order = ed.without_order(claim.children[1])
    for fraction, factors in recogniser.formulas(gap, gauge.tolerance) if gap else ():
        new = ed.total([*ed.terms(right), *ed.terms(multiplied(ed.ONE, fraction, factors))])
        yield Slip(_put(claim, (1,), order, new), "lost term", right, new, 4)


def factor_note(slip: Slip, bench: Bench) -> str | None:
    """Says by what the sides differ, if a repair only multiplies one of them by something short."""
    sides = [ed.without_order(side)[0] for side in bench.relation.children]
    if slip.before not in sides or slip.before.kind == "number" or bench.claim.order or bench.claim.operator != "=":
        return None
    before, after = bench.value(slip.before), bench.value(slip.after)
    if before is None or after is None or before == 0:
        return None
    ratio = sp.factor_terms(after) / sp.factor_terms(before) if before + after != 0 else sp.S.NegativeOne
    is_short = ratio.is_number or (slip.kind in (SIMPLE_FACTOR, "lost factor", "stray factor"))
    if not is_short or size(quote(ratio)) > 12:
        return None
    short, long = ("right", "left") if slip.before == sides[1] else ("left", "right")
    return f"the {long} side is the {short} side times {plain(quote(ratio))}"


def figures(bench: Bench, gauge: Gauge) -> Iterator[Slip]:
    """For Abs(formula - figure) < tolerance: the figure that the formula gives, to as many places as were printed."""
    yield from _stated_value(bench, gauge)
    distance = tolerated(bench.relation)
    if distance is None or distance.kind != "sum" or distance.children[-1].kind != "number":
        return
    *rest, (sign, printed) = ed.terms(distance)
    expression = bench.value(ed.total(rest))
    value = None if expression is None else gauge.probe.ball(expression)
    if as_float(value) is None or "e" in printed.text.lower():
        return
    right = float(balls.ball(value)) * (1 if sign == "-" else -1)
    for more in (0, 1, 2):
        text = f"{abs(right):.{len(printed.text.partition('.')[2]) + more}f}"
        new = ed.total([*rest, (sign if right > 0 else "+-"[sign == "+"], number(text))])
        side = int(bench.relation.children[0].kind != "call")
        yield Slip(ed.put(bench.relation, (side, 0), new), "figure", number(printed.text), number(text), 0)


def _stated_value(bench: Bench, gauge: Gauge) -> Iterator[Slip]:
    """For constant = figure: the exact value if it is short, and else the rounded one with its tolerance."""
    claim, (formula, printed) = bench.claim, bench.relation.children
    digits = (printed.children[0] if printed.kind == "negative" else printed).text
    is_figure = digits.replace(".", "").isdigit() and claim.operator == "=" and len(claim.pairs) == 1
    value = gauge.probe.ball(claim.pairs[0][0]) if is_figure and not claim.scope.inputs(claim.left) else None
    if value is None or (rough := as_float(value)) is None:
        return
    if type(value) is fmpq and value.height_bits() < 32:
        exact = quote(balls.to_sympy(value))
        yield Slip(relation(formula, "=", exact), "figure", printed, exact, 0)
    elif decimals := len(digits.partition(".")[2]):
        rounded = number(f"{rough:.{decimals}f}")
        distance = call("Abs", ed.total([*ed.terms(formula), *ed.terms(ed.negated(rounded))]))
        bound = relation(distance, "<=", number(f"0.{'0' * decimals}5"))
        yield Slip(bound, "a rounded figure", bench.relation, bound, 0)


def tolerated(claim: Node) -> Node | None:
    """What is said to be small, in a claim such as Abs(a - b) < 0.01."""
    small, large = claim.children[:: 1 if "<" in claim.operators[0] else -1]
    is_bound = claim.operators != ("=",) and not any(part.kind in ("name", "call") for part in large.walk())
    return small.children[0] if is_bound and small.text in ("Abs", "abs") and small.children else None
