"""Syntax trees to the plain-text language. What is printed parses back to the same tree."""

from __future__ import annotations

from symdemog.language.syntax import Node, Statement

# How tightly each kind binds. Anything else is an atom.
PRECEDENCE = {"kind": 0, "logic": 1, "relation": 2, "sum": 3, "product": 4, "negative": 5, "power": 6}
ATOM = 7


def plain(node: Node | Statement) -> str:
    return _statement(node) if isinstance(node, Statement) else _text(node)


def _statement(statement: Statement) -> str:
    parts = [_text(part) for part in statement.parts]
    if statement.keyword == "let":
        return f"let {' = '.join(parts)}"
    if statement.keyword == "solve":
        return f"solve {parts[0]} from {' in '.join(parts[1:])}"
    return f"{statement.keyword} {', '.join(parts)}"


def _within(node: Node, level: int) -> str:
    return _text(node) if PRECEDENCE.get(node.kind, ATOM) >= level else f"({_text(node)})"


def _commas(nodes: tuple[Node, ...]) -> str:
    return ", ".join(map(_text, nodes))


def _text(node: Node) -> str:
    kind, children = node.kind, node.children
    if kind in ("sum", "product", "relation", "logic"):
        level, gap = (PRECEDENCE["sum"] if kind == "logic" else PRECEDENCE[kind] + 1), "" if kind == "product" else " "
        rest = (
            f"{gap}{op}{gap}{_within(child, level)}" for op, child in zip(node.operators, children[1:], strict=True)
        )
        return _within(children[0], level) + "".join(rest)
    if kind == "negative":
        return "-" + _within(children[0], PRECEDENCE["power"])
    if kind == "power":
        return f"{_within(children[0], ATOM)}**{_within(children[1], ATOM)}"
    if kind == "transpose":
        return f"{_within(children[0], ATOM)}.T"
    if kind == "index":
        return f"{_within(children[0], ATOM)}[{_commas(children[1:])}]"
    if kind == "kind":
        return f"{_text(children[0])} {node.text}"
    if kind in ("call", "tuple"):
        return f"{node.text}({_commas(children)})"
    if kind == "list":
        return f"[{_commas(children)}]"
    return {"string": '"{}"', "latex": "${}$"}.get(kind, "{}").format(node.text)
