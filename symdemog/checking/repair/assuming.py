"""Find the one further assumption under which a claim holds."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations, permutations

from symdemog.checking.numerics import balls
from symdemog.checking.repair import editing as ed
from symdemog.checking.repair.bench import Bench, size
from symdemog.checking.repair.gauge import Gauge
from symdemog.checking.repair.places import free_names
from symdemog.checking.search import Point, search
from symdemog.errors import SymdemogError
from symdemog.language.plain import plain
from symdemog.language.syntax import Node, Statement, call, name, number, relation

Assumption = tuple[Node, ...]
_WORK = 1_500_000
_SEARCHES = 14


def missing_assumption(bench: Bench, special_cases: bool) -> str | None:
    """A special case is an equation, such as r = 0."""
    start, searches = bench.spent, 0
    failing = [Gauge(bench.probe(bench.counterexample), "=")]
    holding: list[Gauge] = []
    for point in bench.samples if not bench.claim.order else ():
        if bench.spent < start + _WORK:
            gauge = Gauge(bench.probe(point), "=")
            (holding if gauge.holds(bench.claim.pairs, bench.claim.operator) else failing).append(gauge)
    # What fails at every typical point can be saved by a region only if the claim is an inequality or has branches.
    has_regions = holding or bench.claim.operator != "=" or any(_natural(bench))
    candidates = list(dict.fromkeys(_regions(bench))) if has_regions else []
    candidates += _special_cases(bench, failing[-1].probe.point) if special_cases and not bench.claim.order else []
    for assumption in candidates:
        if any(_meets(bench, assumption, gauge) for gauge in failing):
            continue
        if searches == _SEARCHES or bench.spent > start + 2 * _WORK:
            return None
        searches += 1
        claim = bench.read(bench.relation, [*bench.statements, Statement("assume", assumption)])
        try:
            finding = claim and search(claim, quick=True, simplest=False)
        except SymdemogError:  # it contradicts the others
            continue
        bench.charge(3 * max(gauge.probe.spent for gauge in failing))
        if finding and finding.counterexample:
            failing.append(Gauge(bench.probe(finding.counterexample.point), "="))
        elif finding and finding.verdict == "supported" and bench.passes(claim):
            return f"it holds under one more assumption: {plain(Statement('assume', assumption))}"
    return None


def _meets(bench: Bench, assumption: Assumption, gauge: Gauge) -> bool:
    """Whether the point surely does. Of a condition on a whole function, one point cannot be sure."""
    for item in assumption:
        if any(part.text in bench.survey.functions.keys() - bench.survey.defined for part in item.walk()):
            return False
        if item.kind == "kind":
            value = gauge.probe.point.values.get(item.children[0].text)
            if value is None or not balls.is_whole(value):
                return False
        elif not ((pairs := bench.sides(item)) and gauge.holds(pairs, item.operators[0])):
            return False
    return True


def _symbols(bench: Bench) -> list[Node]:
    inputs = bench.claim.scope.inputs(bench.claim.left, bench.claim.right, *bench.claim.cancelled)
    return [name(text) for text in bench.survey.values if text in inputs and text not in bench.survey.functions][:8]


def _natural(bench: Bench) -> Iterator[Node]:
    """The conditions under which the claim's own parts are defined, converge or keep to one branch."""
    free = {*(symbol.text for symbol in _symbols(bench)), *bench.survey.defined}
    for part in (part for formula in bench.formulas for part in formula.walk()):
        found = []
        if part.kind == "call" and part.text in ("sqrt", "log", "Abs", "sign") and len(part.children) == 1:
            found = [
                relation(part.children[0], sign, ed.ZERO) for sign in (">=", ">", "<=")[: 2 + (part.text == "Abs")]
            ]
        elif part.kind == "call" and part.text in ("Min", "Max") and len(part.children) == 2:
            found = [relation(a, "<=", b) for a, b in permutations(part.children)]
        elif part.kind == "tuple" and len(part.children) == 3 and part.children[2].text != "oo":
            found = [relation(part.children[2], ">=", ed.shifted(part.children[1], step)) for step in (-1, 0)]
            found = found if part.children[2].text in bench.survey.integers else []
        elif part.kind == "power" and ed.whole(part.children[1]) is None:
            base = part.children[0]
            found = [
                relation(call("Abs", base), "<", ed.ONE),
                relation(base, ">", ed.ZERO),
                relation(base, ">", ed.ONE),
            ]
        yield from (c for c in found if size(c) < 16 and free_names(c) and free.issuperset(free_names(c)))


def _regions(bench: Bench) -> Iterator[Assumption]:
    """The weaker of two conditions comes first."""
    symbols = _symbols(bench)
    if bench.claim.operator in ("<", ">"):
        yield from (
            (relation(a, "!=", b),) for a, b in combinations([*symbols[:4], ed.ZERO, ed.ONE], 2) if a in symbols
        )
    yield from ((condition,) for condition in _natural(bench))
    for sign, bound in ((">", -1), (">=", 0), (">", 0), ("<=", 1), ("<", 1), (">=", 1), (">", 1), ("<=", 0), ("<", 0)):
        yield from ((relation(symbol, sign, number(bound)),) for symbol in symbols)
    yield from ((relation(a, sign, b),) for sign in ("<=", "<") for a, b in permutations(symbols[:5], 2))
    yield from ((relation(symbol, ">=", number(2)),) for symbol in symbols)
    yield from ((relation(ed.ZERO, "<", symbol), relation(symbol, "<", ed.ONE)) for symbol in symbols)
    yield tuple(relation(symbol, ">", ed.ZERO) for symbol in symbols) or (relation(ed.ONE, ">", ed.ZERO),)
    exponents = {n.text for f in bench.formulas for p in f.walk() if p.kind == "power" for n in p.children[1].walk()}
    yield from ((Node("kind", "integer", (symbol,)),) for symbol in symbols if symbol.text in exponents)
    for function in bench.claim.functions[:3] if bench.claim.operator != "=" or any(_natural(bench)) else ():
        if bench.survey.functions.get(function) == 1:
            value = call(function, name("x"))
            slope = call("Derivative", value, name("x"))
            shapes = ((value, ">="), (value, ">"), (slope, "<="), (slope, ">="))
            yield from ((relation(part, sign, ed.ZERO),) for part, sign in shapes)


def _special_cases(bench: Bench, point: Point) -> list[Assumption]:
    """Those that rescue a failing point, without making both sides vanish."""
    symbols = [symbol for symbol in _symbols(bench) if symbol.text in point.values]
    cases = [(symbol, number(k), k) for k in (0, 1) for symbol in symbols if symbol.text not in bench.survey.integers]
    cases += [(a, b, point.values[b.text]) for a, b in combinations(symbols[:4], 2)]
    found: list[Assumption] = []
    start = bench.spent
    for symbol, written, value in cases:
        gauge = Gauge(bench.probe(point.moved(**{symbol.text: value})), "=")
        if bench.spent < start + _WORK / 3 and bench.claim.operator == "=" and gauge.holds(bench.claim.pairs, "="):
            if any(balls.is_nonzero(gauge.probe.ball(left)) for left, _ in bench.claim.pairs):
                found.append((relation(symbol, "=", written),))
    return found
