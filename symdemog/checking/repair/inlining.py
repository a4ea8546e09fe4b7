"""Write definitions into a claim, so that a repair to one of them can be stated as a claim."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from symdemog.checking.repair import editing as ed
from symdemog.checking.repair.bench import size
from symdemog.language.names import fresh
from symdemog.language.survey import bound_by, free_names, free_uses
from symdemog.language.syntax import Node, Statement, call, name

_LONGEST = 400  # parts; nobody would read more


class _TooLong(Exception):
    pass


def inlined(relation: Node, clauses: Sequence[Statement]) -> Node | None:
    """None if one of them is a recurrence or a root, or the claim would be too long."""
    plain = {clause.parts[0].text: clause for clause in clauses if clause.keyword == "let"}
    if len(plain) < len(clauses):
        return None
    try:
        # A variable of the claim's own must not capture a name that a definition brings in.
        brought = {use.text for clause in clauses for use in _outer_uses(clause)}
        return _expand(_apart(relation, brought), plain, brought)
    except _TooLong:
        return None


def _outer_uses(clause: Statement) -> list[Node]:
    return list(free_uses(clause.parts[1], [parameter.text for parameter in clause.parts[0].children]))


def _expand(node: Node, clauses: Mapping[str, Statement], brought: set[str]) -> Node:
    children = tuple(_expand(child, clauses, brought) for child in node.children)
    if node.kind not in ("name", "call") or node.text not in clauses:
        return Node(node.kind, node.text, children, node.operators)
    head, body = clauses[node.text].parts
    if len(head.children) != len(children):
        return node
    arguments = dict(zip((parameter.text for parameter in head.children), children, strict=True))
    body = _apart(body, brought | {*arguments, *(text for child in children for text in free_names(child))})
    others = {other: clause for other, clause in clauses.items() if other != node.text and other not in arguments}
    result = _substituted(_expand(body, others, brought), arguments)
    if size(result) > _LONGEST:
        raise _TooLong
    return result


def _apart(node: Node, taken: set[str]) -> Node:
    """With the variables of its sums, integrals and limits renamed where they are taken."""
    node = Node(node.kind, node.text, tuple(_apart(child, taken) for child in node.children), node.operators)
    for variable in bound_by(node) if node.text != "Subs" else ():
        if variable in taken and variable not in free_names(node):
            new = fresh(variable, taken | {part.text for part in node.walk()})
            node = ed.renamed(node, {variable: new}, ("name",))
    return node


def _substituted(body: Node, arguments: Mapping[str, Node]) -> Node:
    """Where a parameter is the variable of a derivative, only Subs can give it a value."""
    arguments = {text: value for text, value in arguments.items() if value != name(text)}
    varied = {c.text for part in body.walk() if part.text in ("Derivative", "Subs") for c in part.children[1:]}
    if varied & arguments.keys():
        names, values = tuple(map(name, arguments)), tuple(arguments.values())
        return call(
            "Subs", body, *(group[0] if len(group) == 1 else Node("tuple", "", group) for group in (names, values))
        )
    if body.kind == "name":
        return arguments.get(body.text, body)
    return Node(body.kind, body.text, tuple(_substituted(child, arguments) for child in body.children), body.operators)
