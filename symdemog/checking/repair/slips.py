"""The slips that people make in formulas. Most are their own inverse, so one list both spoils and repairs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations, pairwise

from symdemog.checking.repair import editing as ed
from symdemog.checking.repair.editing import ONE
from symdemog.checking.repair.places import Place, free_names, places, places_below
from symdemog.language.plain import plain
from symdemog.language.survey import RANGED, looks_like_matrix
from symdemog.language.syntax import Node, call, name, number

_CONFUSED = {"sin": "cos", "sinh": "cosh", "Min": "Max", "floor": "ceiling", "Sum": "Product", "erf": "erfc"}
_CONFUSED |= {"uppergamma": "lowergamma", "gamma": "factorial", "det": "trace", "exp": "log"}
_CONFUSED |= {second: first for first, second in _CONFUSED.items()}
_REVERSED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


@dataclass(frozen=True)
class Slip:
    """A formula with one change. The lower the cost, the commoner the slip."""

    node: Node
    kind: str
    before: Node
    after: Node
    cost: int

    @property
    def description(self) -> str:
        return f"{self.kind}: {plain(self.after)} in place of {plain(self.before)}"


@dataclass(frozen=True)
class Vocabulary:
    """What a slip may have lost or mistaken, beyond the names in the formula itself."""

    names: tuple[str, ...] = ()
    functions: tuple[tuple[str, int], ...] = ()  # the user's own, each with its number of arguments
    matrices: frozenset[str] = frozenset()  # the names and functions whose values are matrices
    integers: frozenset[str] = frozenset()
    phrases: tuple[Node, ...] = ()  # factors and terms from the text around


Change = tuple[Node, str, int]  # the new part, the kind of slip, and its cost


def slips(formula: Node, vocabulary: Vocabulary | None = None, local: tuple[str, ...] = ()) -> list[Slip]:
    """Each distinct formula that is one slip away from an expression or a relation, commonest first.

    A slip may leave the value as it was, or give a formula that has no meaning; the caller must try each.
    """
    return list(each_slip(formula, vocabulary or Vocabulary(), local))


def each_slip(formula: Node, words: Vocabulary, local: tuple[str, ...] = ()) -> Iterator[Slip]:
    """The same, put together only when asked for."""
    words = replace(words, names=tuple(dict.fromkeys([*free_names(formula, local), *words.names])))
    found = []
    for place in places(formula, local):
        part, order = ed.without_order(place.node) if place.role == "side" else (place.node, [])
        for rule in (_relations,) if place.role in ("claim", "order") else _RULES:
            found += [(*change, place.path, part, order) for change in rule(replace(place, node=part), words)]
    seen = {formula}
    for new, kind, cost, path, part, order in sorted(found, key=lambda change: change[2]):
        whole = ed.put(formula, path, ed.total([*ed.terms(new), *order]) if order else new)
        if whole not in seen:
            seen.add(whole)
            yield Slip(whole, kind, part, new, cost)


def _is_matrix(node: Node, words: Vocabulary) -> bool:
    return looks_like_matrix(node, words.matrices)


def _is_term(place: Place) -> bool:
    """Whether a factor is best put here: a product takes those of its own factors, and a side those of its sum."""
    return place.role not in ("factor", "count", "base") and place.node != ed.ZERO


def _signs(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if node.kind == "sum":
        parts = ed.terms(node)
        for i, (sign, term) in enumerate(parts):
            yield ed.total([*parts[:i], ("-" if sign == "+" else "+", term), *parts[i + 1 :]]), "sign", 1
    if place.role not in ("term", "factor", "count") or node.kind == "sum":
        yield ed.negated(node), "sign", 1 if place.role in ("side", "exponent") or node.kind == "sum" else 2


def _shifts(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if node.text == "oo" or _is_matrix(node, words) or (place.role == "term" and node.kind != "number"):
        return
    counts = any(part.text in (*words.integers, *place.local) for part in node.walk()) and len(list(node.walk())) < 6
    likely = place.role == "count" or (place.role in ("exponent", "argument") and counts)
    likely |= place.role == "argument" and node.kind == "number"
    cost = 1 if likely else 2 if counts or node.kind == "number" or place.role == "exponent" else 4
    for step in (1, -1):
        yield ed.shifted(node, step), "off by one", cost
    if likely or node.kind == "number":
        yield from ((ed.shifted(node, step), "off by two", 4) for step in (2, -2))


def _constants(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if _is_term(place) and node.text != "oo":
        for ratio, cost in ((2, 2), (3, 4)):
            yield ed.scaled(node, Fraction(ratio)), "constant", cost
            yield ed.scaled(node, Fraction(1, ratio)), "constant", cost
    if value := ed.whole(node):
        yield number(2 * value), "constant", 2
        if value % 2 == 0:
            yield number(value // 2), "constant", 2


def _strays(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if node.kind == "sum":
        parts = ed.terms(node)
        yield from ((ed.total([*parts[:i], *parts[i + 1 :]]), "stray term", 2) for i in range(len(parts)))
    elif node.kind == "product":
        parts = ed.factors(node)
        for i, (operator, factor) in enumerate(parts):
            kept = ed.product([*parts[:i], *parts[i + 1 :]])
            yield ed.negated(kept) if factor.kind == "negative" else kept, "stray factor", 2
            if not _is_matrix(factor, words):
                moved = [*parts[:i], ("/" if operator == "*" else "*", factor), *parts[i + 1 :]]
                yield ed.product(moved), "factor on the wrong side of the bar", 2
    elif node.kind == "call" and node.text in ("sqrt", "log", "exp", "Abs", "inv", "factorial", "transpose"):
        yield from ((child, f"stray {node.text}", 2) for child in node.children[:1])
    elif node.kind == "transpose":
        yield node.children[0], "transpose", 1


def _losses(place: Place, words: Vocabulary) -> Iterator[Change]:
    node, seen = place.node, {*words.names, *place.local}
    if place.role == "count" or node.text == "oo":
        return
    lost = [(name(text), 3) for text in dict.fromkeys([*reversed(place.local), *words.names])]
    lost += [(phrase, 4) for phrase in words.phrases if seen.issuperset(free_names(phrase))]
    matrix, remote = _is_matrix(node, words), int(place.role == "argument")
    for part, cost in lost:
        if _is_matrix(part, words):
            if matrix and _is_term(place):
                yield ed.product([("*", part), *ed.factors(node)]), "lost factor", cost
                yield ed.product([*ed.factors(node), ("*", part)]), "lost factor", cost
        elif _is_term(place):
            yield from ((ed.times(node, operator, part), "lost factor", cost + remote) for operator in "*/")
        if matrix == _is_matrix(part, words) and place.role != "term" and (node.kind == "sum" or _is_term(place)):
            yield from ((ed.total([*ed.terms(node), (sign, part)]), "lost term", cost + 1) for sign in "+-")


def _powers(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if node.kind == "power":
        yield node.children[0], "exponent", 2
        yield ed.times(node.children[0], "*", node.children[1]), "product for a power", 4
    elif node.kind != "negative" and place.role in ("factor", "term", "side", "body") and node != ONE:
        far = 2 * (node.kind in ("product", "number"))
        yield Node("power", children=(node, number(2))), "exponent", 2 + far
        if not _is_matrix(node, words):
            yield call("sqrt", node), "exponent", 4
    if node.kind == "call" and node.text == "sqrt" and node.children:
        yield Node("power", children=(node.children[0], ed.scaled(number(3), Fraction(1, 2)))), "exponent", 4
    if node.kind == "product" and node.operators == ("*",):
        yield from ((Node("power", children=node.children[::step]), "power for a product", 4) for step in (1, -1))


def _ratios(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if _is_matrix(node, words) or node.kind == "number" or node.text == "oo" or place.role == "count":
        return
    if place.role != "factor":
        yield ed.inverted(node), "inverted ratio", 2 if "/" in node.operators or place.role == "side" else 4
    parts = ed.terms(node)
    if len(parts) == 2 and parts[0] == ("+", ONE) and parts[1][0] == "-":
        yield parts[1][1], "complement", 2
    elif node.kind != "sum" and place.role != "term":
        yield ed.total([("+", ONE), ("-", node)]), "complement", 3
    if place.role == "side":
        yield from ((call(function, node), f"lost {function}", 4) for function in ("Abs", "exp", "log"))


def _brackets(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if node.kind == "product" and node.children[-1].kind == "sum":
        *outer, (operator, inner) = ed.factors(node)
        (sign, first), *rest = ed.terms(inner)
        yield ed.total([(sign, ed.product([*outer, (operator, first)])), *rest]), "stray brackets", 3
    if node.kind == "product" and node.children[0].kind == "sum":
        *rest, (sign, last) = ed.terms(node.children[0])
        yield ed.total([*rest, (sign, ed.product([("*", last), *ed.factors(node)[1:]]))]), "stray brackets", 3
    if node.kind != "sum":
        return
    parts = ed.terms(node)
    for i, ((sign, left), (following, right)) in enumerate(pairwise(parts)):
        between, joined = "+" if sign == following else "-", []
        if left.kind == "product":
            *outer, (operator, last) = ed.factors(left)
            joined.append([*outer, (operator, ed.total([("+", last), (between, right)]))])
        if right.kind == "product":
            joined.append([("*", ed.total([("+", left), (between, right.children[0])])), *ed.factors(right)[1:]])
        for factors in joined:
            yield ed.total([*parts[:i], (sign, ed.product(factors)), *parts[i + 2 :]]), "lost brackets", 3


def _names(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if node.kind == "name" or (node.kind == "number" and place.role in ("count", "argument", "exponent")):
        for other in dict.fromkeys([*reversed(place.local), *words.names]):
            if (other in words.matrices) == (node.text in words.matrices):
                yield name(other), "wrong name", 2 if _are_alike(node.text, other, place.local) else 3
        if node.kind == "name" and place.role in ("count", "argument"):
            yield from ((new, "wrong limit or argument", 3) for new in (ed.ZERO, ONE))
    if node.kind == "call":
        if (node.text, len(node.children)) in words.functions:
            for other, count in words.functions:
                if count == len(node.children) and (other in words.matrices) == (node.text in words.matrices):
                    yield replace(node, text=other), "wrong name", 2 if _are_alike(node.text, other, ()) else 3
        elif node.text in _CONFUSED:
            yield replace(node, text=_CONFUSED[node.text]), "wrong function", 3


def _are_alike(first: str, second: str, local: Iterable[str]) -> bool:
    return first[0].lower() == second[0].lower() or second in local


def _swaps(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if place.role in ("side", "term", "body") and node.children:
        here = free_names(node)
        own = dict.fromkeys(n.text for n in node.walk() if (n.text, len(n.children)) in words.functions)
        for first, second in (*combinations(here[:8], 2), *combinations(own, 2)):
            cost = (2 if _are_alike(first, second, ()) else 3) + (place.role != "side")
            yield ed.renamed(node, {first: second, second: first}), "swapped names", cost
        for text in here if place.role == "side" else ():
            if sum(part == name(text) for part in node.walk()) > 1:
                for other in words.names:
                    yield ed.renamed(node, {text: other}, ("name",)), "wrong name throughout", 4
                for step in (1, -1) if text in (*words.integers, *place.local) else ():
                    yield _shifted_throughout(node, text, step), "off by one throughout", 3
    start = 1 if node.kind == "index" else 0
    if node.kind in ("index", "call") and len(node.children) == start + 2 and node.text not in (*RANGED, "Derivative"):
        yield replace(node, children=(*node.children[:start], *node.children[start:][::-1])), "swapped arguments", 2
    indices = (
        [p for p in places_below(node, (), "side", ()) if p.node.kind == "index"] if node.kind == "product" else []
    )
    for a, b in combinations(indices[:4], 2):
        if a.path[0] != b.path[0]:
            one = ed.put(node, a.path, replace(a.node, children=(a.node.children[0], *b.node.children[1:])))
            moved = replace(b.node, children=(b.node.children[0], *a.node.children[1:]))
            yield ed.put(one, b.path, moved), "swapped indices", 2


def _shifted_throughout(node: Node, text: str, step: int) -> Node:
    if node == name(text) or (node.kind == "sum" and ("+", name(text)) == ed.terms(node)[0]):
        if sum(part == name(text) for part in node.walk()) == 1:
            return ed.shifted(node, step)
    return replace(node, children=tuple(_shifted_throughout(child, text, step) for child in node.children))


def _throughout(place: Place, words: Vocabulary) -> Iterator[Change]:
    """A weight that every integrand or summand has lost or gained, as when a mean is over the wrong population."""
    if place.role != "side":
        return
    inner = list(places_below(place.node, (), "side", place.local))
    bodies = [p for p in inner if p.role == "body" and p.local != place.local and not _is_matrix(p.node, words)]
    bodies = [p for p in bodies if not any(part.text in RANGED for part in p.node.walk())]
    if len(bodies) > 1:
        seen = {*words.names, *set.intersection(*(set(body.local) for body in bodies))}
        shared = [f for _, f in ed.factors(bodies[0].node) if all(("*", f) in ed.factors(b.node) for b in bodies)]
        own = seen.difference(words.names, place.local)
        lost = [p for p in words.phrases if p not in shared and seen >= set(free_names(p)) and own & set(free_names(p))]
        for operator, factor in (*(("/", f) for f in shared), *(("*", f) for f in lost)):
            new = place.node
            for body in bodies:
                new = ed.put(
                    new,
                    body.path,
                    ed.times(body.node, operator, factor) if operator == "*" else _less(body.node, factor),
                )
            yield new, "lost weight" if operator == "*" else "stray weight", 1
    calls = [(part.text, len(part.children)) for part in place.node.walk()]
    for text, count in (function for function in words.functions if calls.count(function) > 1):
        for other in (other for other, arity in words.functions if arity == count):
            yield ed.renamed(place.node, {text: other}, ("call",)), "wrong name throughout", 3


def _less(node: Node, factor: Node) -> Node:
    return ed.product(part for part in ed.factors(node) if part != ("*", factor))


def _matrices(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if not _is_matrix(node, words) or node.text == "eye":
        return
    if node.kind != "transpose":
        yield Node("transpose", children=(node,)), "transpose", 2
    if node.text != "inv":
        yield call("inv", node), "lost inverse", 3
    parts = ed.factors(node)
    for i, j in combinations([k for k, (_, factor) in enumerate(parts) if _is_matrix(factor, words)], 2):
        swapped = list(parts)
        swapped[i], swapped[j] = parts[j], parts[i]
        yield ed.product(swapped), "order of matrices", 1


def _relations(place: Place, words: Vocabulary) -> Iterator[Change]:
    node = place.node
    if place.role == "order" and node.children:
        size = node.children[0]
        base, exponent = size.children if size.kind == "power" else (size, ONE)
        power = ed.whole(exponent)
        for new in (power - 1, power + 1) if power else ():
            if new and base.kind == "name":
                lower = base if new == 1 else Node("power", children=(base, number(new)))
                yield replace(node, children=(lower, *node.children[1:])), "order of the error", 3
    for i, operator in enumerate(node.operators):
        if operator in _REVERSED:
            loose = operator[0] + "="
            options = [(loose, 1), (_REVERSED[operator], 2), (_REVERSED[loose], 3)]
            for sign, cost in options:
                operators = (*node.operators[:i], sign, *node.operators[i + 1 :])
                yield replace(node, operators=operators), "inequality", cost


Rule = Callable[[Place, Vocabulary], Iterator[Change]]
_RULES: tuple[Rule, ...] = (_signs, _shifts, _matrices, _constants, _strays, _powers, _names, _swaps, _ratios)
_RULES += (_throughout, _brackets, _losses)
