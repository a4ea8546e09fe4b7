"""Equations that are of the Euler-Lotka kind by their build, so that Newton's method finds their largest root.

Such an equation is G = 1, where G is made by sums and products from weights that are not negative and from factors
that fall: exp(-r*w) in the continuous form, and 1/λ in the discrete. Each weight is wrapped in `nonnegative`, which is
NaN for a negative value, since the argument fails there.
"""

from __future__ import annotations

from symdemog.compiling import graph
from symdemog.compiling.graph import ZERO, Node, node
from symdemog.compiling.linear import from_terms, terms_of
from symdemog.compiling.slopes import slope_by
from symdemog.errors import UnsupportedError


def level_of(residual: Node, unknown: Node, form: str) -> Node | None:
    """G, for an equation that sets it against what is free of the unknown."""
    terms = terms_of(residual)
    moving = {term: scale for term, scale in terms.items() if unknown in term.free}
    fixed = from_terms({term: -scale for term, scale in terms.items() if term not in moving})
    if fixed is ZERO or not moving:
        return None
    sign = 1 if next(iter(moving.values())) > 0 else -1
    try:
        return _falling(from_terms({t: s * sign for t, s in moving.items()}), unknown, form) / _weight(fixed * sign)
    except UnsupportedError:
        return None


def _weight(value: Node) -> Node:
    return value if value.op == "exp" or (value.op == "number" and value.data >= 0) else node("nonnegative", value)


def _falling(value: Node, unknown: Node, form: str) -> Node:
    op, args = value.op, value.args
    if unknown not in value.free:
        return _weight(value)
    if op == "mul":
        parts = graph.factors(value)
        weight = _weight(graph.product(part for part in parts if unknown not in part.free))
        return weight * graph.product(_falling(part, unknown, form) for part in parts if unknown in part.free)
    if op in ("add", "select", "sum", "horner", "integral"):
        kept = args[: op != "add"]
        if not any(unknown in part.free for part in kept):
            whole = graph.rebuild(value, [*kept, *(_falling(part, unknown, form) for part in args[len(kept) :])])
            return graph.select(graph.compare("le", *args[0].args[:2]), whole, graph.NAN) if op == "integral" else whole
    if form == "continuous" and op == "exp":
        slope = slope_by(args[0], unknown)
        if unknown not in slope.free:
            return node("exp", graph.substitute(args[0], unknown, ZERO) - _weight(-slope) * unknown)
    if form == "discrete" and value is graph.recip(unknown):
        return value
    if op == "power" and unknown not in args[1].free:
        if form == "discrete" and args[0] is unknown:
            return node("power", unknown, -_weight(-args[1]))
        return node("power", _falling(args[0], unknown, form), _weight(args[1]))
    raise UnsupportedError("the equation is not known to have just one root")
