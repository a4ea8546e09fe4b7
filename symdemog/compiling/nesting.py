"""Sums whose terms share a growing product, nested so that each term costs one multiplication."""

from __future__ import annotations

from symdemog.compiling import graph
from symdemog.compiling.graph import ONE, ZERO, Node, node, number
from symdemog.compiling.linear import collected, from_terms, terms_of


def nested(index: Node, body: Node) -> Node | None:
    """The sum of a body over an index; None if it has no such form."""
    parts = graph.factors(body)
    for rule in (_by_powers, _by_running_product):
        for place, part in enumerate(parts):
            if index in part.free and (found := rule(index, part, parts[:place] + parts[place + 1 :])):
                return graph.select(graph.compare("le", *index.args), found, ZERO)
    return None


def _unit_steps(value: Node, index: Node) -> tuple[int, Node] | None:
    """The sign and the offset, if the value is plus or minus the index, and an offset."""
    terms = terms_of(value)
    rate = terms.pop(index, 0)
    return None if abs(rate) != 1 or any(index in term.free for term in terms) else (int(rate), from_terms(terms))


def _context(value: Node, *others: Node) -> list[Node]:
    return [part for part in graph.walk([value]) if part in value.free and part not in others]


def _by_powers(index: Node, part: Node, others: list[Node]) -> Node | None:
    steps = part.op == "power" and index not in part.args[0].free and _unit_steps(part.args[1], index)
    if not steps:
        return None
    (rate, offset), coefficient = steps, graph.product(others)
    x = part.args[0] if rate > 0 else graph.recip(part.args[0])
    if x.free - coefficient.free:  # x changes in a loop that the coefficients do not: keep them in a table
        step = node("step", *index.args, *_context(coefficient, index), data=("coefficient", 1))
        table = node("scan", step, graph.substitute(coefficient, index, step), data=(("coefficient", coefficient),))
        coefficient = node("read", table, index, data=table.data[0])
    lowest = index.args[0] + number(rate) * offset
    return node("horner", index, coefficient, x) * (
        ONE if lowest is ZERO else x if lowest is ONE else node("power", x, lowest)
    )


def _by_running_product(index: Node, part: Node, others: list[Node]) -> Node | None:
    """c(0) + g(1)*(c(1) + g(2)*(...)). Where the terms cancel, this is also the more accurate."""
    steps = part.op == "read" and index not in part.args[0].free and _unit_steps(part.args[1], index)
    if not steps or len(part.args[0].args) != 2:
        return None
    (rate, offset), (old, rule) = steps, part.args[0].args
    first, last = (collected(number(rate) * end + offset) for end in index.args[::rate])
    if old.data[1] < 0 or first is not old.args[0] or rule.op != "select" or rule.args[0] is not node("eq", old, first):
        return None
    start, factors, before = rule.args[1], graph.factors(rule.args[2]), node("earlier", old, old - 1, data=part.data)
    growth, coefficient = graph.product(factor for factor in factors if factor is not before), graph.product(others)
    if factors.count(before) != 1 or old in start.free or any(p.op == "earlier" for p in graph.walk([growth])):
        return None
    label = ("nested", part, coefficient)
    step = node("step", last, first, *_context(part * coefficient, index), data=("nested", -1))
    term = graph.substitute(coefficient, index, collected((step - offset) * rate))
    later = graph.substitute(growth, old, step + 1) * node("earlier", step, step + 1, data=label)
    scan = node("scan", step, graph.select(graph.compare("eq", step, last), term, later + term), data=(label,))
    return start * node("read", scan, first, data=label)
