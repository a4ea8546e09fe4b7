"""Small edits to syntax trees, which leave the rest of a formula as its author wrote it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction

from symdemog.language.syntax import Node, number

Parts = list[tuple[str, Node]]  # the terms of a sum or the factors of a product, each with its operator
Path = tuple[int, ...]
ZERO, ONE = number(0), number(1)


def put(root: Node, path: Path, new: Node) -> Node:
    """The tree with another node at the end of a path. A sum put into a sum loses its brackets, as does a product."""
    if not path:
        return new
    first = path[0]
    child = put(root.children[first], path[1:], new)
    if len(path) == 1 and root.kind == "sum" and first and is_negative(new):
        parts = terms(root)
        return total([*parts[:first], ("+" if parts[first][0] == "-" else "-", negated(new)), *parts[first + 1 :]])
    if len(path) == 1 and root.kind in ("sum", "product") and root.children[first].kind != new.kind:
        split, join = (terms, total) if root.kind == "sum" else (factors, product)
        parts = split(root) if root.kind == "product" else list(zip(("+", *root.operators), root.children, strict=True))
        if parts[first][0] in "+*":
            return join([*parts[:first], *split(child), *parts[first + 1 :]])
    return Node(root.kind, root.text, (*root.children[:first], child, *root.children[first + 1 :]), root.operators)


def whole(node: Node) -> int | None:
    """The value of a short whole number that is written out."""
    if node.kind == "negative":
        value = whole(node.children[0])
        return None if value is None else -value
    return int(node.text) if node.kind == "number" and node.text.isdigit() and len(node.text) < 20 else None


def is_negative(node: Node) -> bool:
    return node.kind == "negative" or (node.kind == "product" and node.children[0].kind == "negative")


def negated(node: Node) -> Node:
    if node.kind == "negative":
        return node.children[0]
    if node.kind == "product":
        return replace(node, children=(_minus(node.children[0]), *node.children[1:]))
    if node.kind == "sum":
        flipped = [("-" if sign == "+" else "+", term) for sign, term in terms(node)]
        if any(sign == "+" for sign, _ in flipped):
            return total(sorted(flipped, key=lambda part: part[0]) if len(flipped) == 2 else flipped)
    return _minus(node)


def _minus(node: Node) -> Node:
    if node == ZERO:
        return node
    return node.children[0] if node.kind == "negative" else Node("negative", children=(node,))


def terms(node: Node) -> Parts:
    first, *rest = node.children if node.kind == "sum" else (node,)
    lead = ("-", negated(first)) if is_negative(first) else ("+", first)
    return [lead, *zip(node.operators if rest else (), rest, strict=True)]


def total(parts: Iterable[tuple[str, Node]]) -> Node:
    (sign, first), *rest = [part for part in parts if part[1] != ZERO] or [("+", ZERO)]
    if sign == "-":
        first = negated(first) if first.kind == "product" else _minus(first)
    return Node("sum", "", (first, *(term for _, term in rest)), tuple(sign for sign, _ in rest)) if rest else first


def without_order(side: Node) -> tuple[Node, Parts]:
    """A side of a claim without its O(...) term, and that term."""
    order = [part for part in terms(side) if part[1].kind == "call" and part[1].text == "O"]
    return total(part for part in terms(side) if part not in order) if order else side, order


def factors(node: Node) -> Parts:
    return list(zip(("*", *node.operators), node.children, strict=True)) if node.kind == "product" else [("*", node)]


def product(parts: Iterable[tuple[str, Node]]) -> Node:
    kept = [part for part in parts if part[1] != ONE]
    lead = next((part for part in kept if part[0] == "*"), ("*", ONE))
    if lead in kept:
        kept.remove(lead)
    if not kept:
        return lead[1]
    return Node("product", "", (lead[1], *(factor for _, factor in kept)), tuple(operator for operator, _ in kept))


def cancels(node: Node) -> bool:
    """Whether it is a sum or product that holds a part and its opposite, or a range from a limit to itself."""
    if node.kind == "tuple" and len(node.children) == 3:
        return node.children[1] == node.children[2]
    parts = terms(node) if node.kind == "sum" else factors(node)
    opposite = {"+": "-", "-": "+", "*": "/", "/": "*"}
    return any((opposite[operator], part) in parts for operator, part in parts)


def times(node: Node, operator: str, factor: Node) -> Node:
    """A simple factor goes in front, and one that cancels takes its twin away."""
    if is_negative(node):
        return negated(times(negated(node), operator, factor))
    parts, twin = factors(node), ("/" if operator == "*" else "*", factor)
    if (operator, factor) in parts and factor.kind == "name":
        parts[parts.index((operator, factor))] = (operator, Node("power", children=(factor, number(2))))
        return product(parts)
    if twin in parts:
        parts.remove(twin)
        return product(parts)
    for at, (own, part) in enumerate(parts):
        if part.kind == "power" and part.children[0] == factor and (power := whole(part.children[1]) or 0) > 1:
            power += 1 if own == operator else -1
            parts[at] = (own, factor if power == 1 else Node("power", children=(factor, number(power))))
            return product(parts)
    if operator == "*" and parts[-1][0] == "/" and ("*", factor) in factors(parts[-1][1]):
        return product([*parts[:-1], ("/", times(parts[-1][1], "/", factor))])
    if operator == "*" and not factor.children:
        at = int(parts[0][1].kind == "number")
        return product([*parts[:at], (operator, factor), *parts[at:]])
    if operator == "/" and parts[-1][0] == "/":
        return product([*parts[:-1], ("/", times(parts[-1][1], "*", factor))])
    return product([*parts, (operator, factor)])


def scaled(node: Node, ratio: Fraction) -> Node:
    """A term times a rational number, which joins the whole numbers that the term already has as factors."""
    if is_negative(node) or ratio < 0:
        return negated(scaled(negated(node), ratio) if is_negative(node) else scaled(node, -ratio))
    rest = []
    for operator, factor in factors(node):
        if value := whole(factor):
            ratio = ratio * value if operator == "*" else ratio / value
        else:
            rest.append((operator, factor))
    below = number(ratio.denominator)
    if rest and rest[-1][0] == "/":
        below = product([("*", below), *factors(rest.pop()[1])])
    return product([("*", number(ratio.numerator)), *rest, ("/", below)])


def inverted(node: Node) -> Node:
    if is_negative(node):
        return negated(inverted(negated(node)))
    above = [("*", factor) for operator, factor in factors(node) if operator == "/"]
    below = product(part for part in factors(node) if part[0] == "*")
    return product([*(factors(above[0][1]) if len(above) == 1 else above), ("/", below)])


def shifted(node: Node, step: int) -> Node:
    """n - 1 shifted by 1 is n."""
    parts = terms(node)
    for position, (sign, term) in enumerate(parts):
        if (value := whole(term)) is not None:
            value = step + (value if sign == "+" else -value)
            parts[position] = ("+" if value >= 0 else "-", number(abs(value)))
            return total(parts)
    constant = ("+" if step > 0 else "-", number(abs(step)))
    return total([constant, *parts] if step > 0 and parts[0][0] == "-" else [*parts, constant])


def renamed(node: Node, names: Mapping[str, str], kinds: tuple[str, ...] = ("name", "call")) -> Node:
    text = names.get(node.text, node.text) if node.kind in kinds else node.text
    return Node(node.kind, text, tuple(renamed(child, names, kinds) for child in node.children), node.operators)
