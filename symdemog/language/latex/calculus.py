"""Sums, products, integrals, limits and derivatives: how far each reaches, and what it binds."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from symdemog.language.latex.boxes import Box, Cursor, Row, is_lone, split, texts, walk
from symdemog.language.latex.layout import is_d
from symdemog.language.latex.relations import relation
from symdemog.language.latex.symbols import symbol
from symdemog.language.plain import plain
from symdemog.language.survey import RANGED, free_names, free_uses, is_built_in
from symdemog.language.syntax import Node

if TYPE_CHECKING:
    from symdemog.language.latex.reader import Reader

Factors = list[tuple[str, Node]]


def as_operator(reader: Reader, cursor: Cursor) -> Box | None:
    """The box at the cursor, if it opens a sum, product, integral or limit. Typists set Σ for the sign of a sum."""
    box = cursor.peek()
    if box.kind == "letter" and box.text in ("Sigma", "Pi") and box.sub and not reader.is_known(box.text):
        following = {b.text for b in walk(cursor.row[cursor.at + 1 : cursor.at + 20])}
        has_index = box.sub[0].is_name and box.sub[0].text in following
        if "=" in texts(box.sub) or (box.text == "Sigma" and (has_index or len(box.sup) > 2)):
            return replace(box, kind="operator", text="Sum" if box.text == "Sigma" else "Product")
    if (
        box.kind == "letter"
        and box.text in ("Sigma", "Pi")
        and box.is_bare
        and not (box.font or reader.is_known(box.text))
    ):
        term = cursor.peek(1)
        if term.kind == "function" or (term.is_name and any(b.text in ("i", "j", "k", "x") for b in term.sub)):
            return replace(box, kind="operator", text="Sum" if box.text == "Sigma" else "Product")
    return box if box.kind == "operator" else None


def operator(reader: Reader, cursor: Cursor, box: Box) -> Factors:
    cursor.take()
    if box.text == "partial":
        raise box.error("∂ is read only in a fraction such as \\frac{\\partial f}{\\partial x}")
    if box.primes or box.marks:
        raise box.error("expected limits on this sign")
    if box.text == "Integral":
        return [("*", _integral(reader, cursor, box))]
    return [("*", _limit(reader, cursor, box))] if box.text == "Limit" else _sum(reader, cursor, box)


def _variable(reader: Reader, row: Row, owner: Box) -> Node:
    if len(row) != 1 or not row[0].is_name or row[0].sup:
        raise (row[0] if row else owner).error("expected the name of a variable")
    return symbol(reader, Cursor(row, owner)) if not row[0].is_bare else row[0].node("name", row[0].text)


def _ranges(reader: Reader, box: Box, below: Row) -> list[Node]:
    """Without limits there is the index alone, or nothing, which reads but cannot be checked."""
    sides = split(below, "=", "<=", ">=")
    signs = tuple(b.text for b in below if b.is_sign("=", "<=", ">="))
    if signs == ("=",) and box.sup:
        index, ends = sides[0], [reader.expression(sides[1], box), reader.expression(box.sup, box)]
    elif signs == (">=",) and not box.sup:
        index, ends = sides[0], [reader.expression(sides[1], box), box.node("name", "oo")]
    elif signs == ("<=", "<=") and not box.sup:
        index, ends = sides[1], [reader.expression(sides[0], box), reader.expression(sides[2], box)]
    elif not box.sup and all(b.is_name or b.is_sign(",") for b in below):
        return [_variable(reader, (b,), box) for b in reversed(below) if b.is_name]
    else:
        raise box.error("expected an index and its limits, as in \\sum_{j=1}^{n}")
    return [box.node("tuple", "", _variable(reader, index, box), *ends)]


def _unsaid_index(reader: Reader, cursor: Cursor, box: Box) -> Row:
    r"""The 'k =' of \sum_1^n, if the term holds just one of the usual letters for an index."""
    term = split(cursor.row[cursor.at :], "+", "-")[0]
    letters = {b.text for b in walk(term)} & {"i", "j", "k"} - {b.text for b in walk(box.sup)} - reader.local.keys()
    if len(letters) != 1 or reader.is_known(*letters):
        return ()
    reader.remark(f"{min(letters)} is read as the index that runs from {box.sub[0].text}")
    return Box("letter", min(letters), box.line, box.column), Box("sign", "=", box.line, box.column)


def _sum(reader: Reader, cursor: Cursor, box: Box) -> Factors:
    """It takes the term that follows, up to another sum or product that does not hold its index."""
    below, skipped = box.sub, split(box.sub, ",")[-1]
    if len(split(skipped, "!=")) == 2:  # j = 1, j ≠ i
        below = below[: -len(skipped) - 1] or split(skipped, "!=")[0]
        if box.sup and len(below) == 1:
            reader.remark(f"{below[0].text} is read as running from 1")
            below += (Box("sign", "=", box.line, box.column), Box("number", "1", box.line, box.column))
    elif len(split(below, ":")) == 2:  # j : t_j < t
        below, skipped = split(below, ":")
    elif box.sup and len(below) == 1 and below[0].kind == "number":
        below = (*_unsaid_index(reader, cursor, box), *below)
        box = replace(box, sub=below)
    ranges = _ranges(reader, box, below)
    indices = {(r.children[0] if r.kind == "tuple" else r).text for r in ranges}
    with reader.binding(indices, "index"):
        factors = reader.factors(cursor)
        condition = _condition(reader, skipped, box) if below != box.sub else None
    depends = [not indices or bool(indices & set(free_names(factor))) for _, factor in factors]
    starts = (i for i, (_, f) in enumerate(factors) if i and f.kind == "call" and f.text in RANGED)
    end = next((i for i in starts if not any(depends[i:])), len(factors))
    if box.text == "Product" and any(depends) and not depends[end - 1]:
        reader.remark(f"{plain(factors[end - 1][1])} is read as inside the product over {min(indices)}")
    body = reader.product(factors[:end])
    if condition is not None:
        neutral = box.node("tuple", "", box.node("number", "0" if box.text == "Sum" else "1"), box.node("name", "True"))
        body = box.node("call", "Piecewise", box.node("tuple", "", body, condition), neutral)
    return [("*", box.node("call", box.text, body, *ranges)), *factors[end:]]


def _condition(reader: Reader, row: Row, box: Box) -> Node:
    """kl ≠ ij is about pairs of indices, and not about products."""
    left, *rest = split(row, "!=")
    if len(rest) != 1 or not len(left) == len(rest[0]) > 1 or not all(b.is_name for b in left):
        return relation(reader, row, box)
    differ = [relation(reader, (a, row[len(left)], b), box) for a, b in zip(left, rest[0], strict=True)]
    return box.node("logic", "", *differ, operators=("|",) * (len(differ) - 1))


def _limit(reader: Reader, cursor: Cursor, box: Box) -> Node:
    sides = split(box.sub, "to", "downarrow", "uparrow")
    if len(sides) != 2 or not sides[1] or box.sup:
        raise box.error("expected \\lim_{h \\to 0}")
    *point, last = sides[1]
    side = {"downarrow": "+", "uparrow": "-"}.get(box.sub[len(sides[0])].text, "")
    if texts(last.sup) in (("+",), ("-",)):
        side, point = last.sup[0].text, [*point, replace(last, sup=())]
    elif last.is_sign("+", "-"):
        side = last.text
    else:
        point.append(last)
    variable = _variable(reader, reader.joined(sides[0]), box)
    with reader.binding({variable.text}, "variable"):
        body = reader.product(reader.factors(cursor))
    approach = [box.node("string", side)] if side else []
    return box.node("call", "Limit", body, variable, reader.expression(tuple(point), box), *approach)


def _is_differential(reader: Reader, row: Row, at: int) -> bool:
    if at < 0 or at + 1 >= len(row) or row[at].text != "d" or not row[at].is_bare or not row[at + 1].is_name:
        return False
    # Where d is also a quantity, d x in the middle of a product is a product.
    in_product = at + 2 < len(row) and row[at + 2].is_name and row[at].space < 2 and row[at].font != "upright"
    return not (in_product and reader.is_value("d", in_scope=True))


def _integral(reader: Reader, cursor: Cursor, box: Box) -> Node:
    row, depth = cursor.row, 1
    for at in range(cursor.at, len(row)):
        here, top = row[at], row[at].rows[0] if row[at].kind == "frac" else ()
        in_fraction = _is_differential(reader, top, len(top) - 2) and _steps(here) is None
        depth += (here.kind == "operator" and here.text == "Integral") - (
            in_fraction or _is_differential(reader, row, at)
        )
        if depth == 0:
            break
    else:
        raise box.error("this integral has no differential, such as dx")
    body, by = row[cursor.at : at], top[-1] if in_fraction else row[at + 1]
    if in_fraction:
        body += (replace(here, rows=(top[:-2] or (replace(by, kind="number", text="1", sub=()),), here.rows[1])),)
    cursor.at = at + (1 if in_fraction else 2)
    inside = cursor.peek().rows[0] if is_lone(cursor.peek()) and cursor.peek().is_bare else ()
    if not in_fraction and len(inside) == 1 and inside[0].is_name and inside[0].text in {b.text for b in walk(body)}:
        reader.remark(f"d{by.text}({inside[0].text}) is read as the slope of {by.text} times d{inside[0].text}")
        slope = replace(here, kind="frac", rows=((here, by, cursor.take()), (here, inside[0])))
        body, by = (replace(here, kind="fence", text="[", rows=(body,)), slope), inside[0]
    if not in_fraction and (is_lone(cursor.peek()) or (not body and cursor.peek().kind != "sign")):
        raise here.error("an integral ends at its differential, which is d and one variable")
    variable = _variable(reader, (by,), box)
    if texts(box.sub) == (by.text,) and box.sub[0].is_bare and not box.sup:
        reader.remark(f"the integral is read as over all {variable.text}, with its limits unsaid")
        box = replace(box, sub=())
    if bool(box.sub) != bool(box.sup):
        raise box.error("an integral needs both of its limits")
    with reader.binding({variable.text}, "variable"):
        integrand = reader.expression(body, box) if body else box.node("number", "1")
    if not box.sub:
        return box.node("call", "Integral", integrand, variable)
    ends = (reader.expression(end, box) for end in (box.sub, box.sup))
    return box.node("call", "Integral", integrand, box.node("tuple", "", variable, *ends))


def _steps(fraction: Box) -> list[tuple[Box, Row]] | None:
    """The variables under the bar of a derivative, each with its order; None for an ordinary fraction."""
    top, bottom = fraction.rows
    if top and is_d(top[0]) and (inner := _by_function(fraction)):
        return [(inner, ())]
    if not (top and bottom and is_d(top[0])) or len(bottom) % 2:
        return None
    pairs = list(zip(bottom[::2], bottom[1::2], strict=True))
    if not all(is_d(d) and variable.is_name for d, variable in pairs):
        return None
    return [(replace(variable, sup=()), variable.sup or d.sup) for d, variable in pairs]


def _by_function(fraction: Box) -> Box | None:
    """The x of a first derivative by log x or by x²."""
    top, bottom = fraction.rows
    if len(bottom) < 2 or top[0].sup or not is_d(bottom[0]) or bottom[0].sup:
        return None
    last = bottom[-1].rows[0][0] if bottom[-1].is_fence("(") and len(bottom[-1].rows[0]) == 1 else bottom[-1]
    is_log = len(bottom) == 3 and bottom[1].kind == "function" and bottom[1].text in ("log", "ln") and not last.sup
    is_variance = len(bottom) == 2 and last.text == "sigma" and texts(last.sup) == ("2",)
    return replace(last, sup=()) if last.is_name and (is_log or is_variance) else None


def as_derivative(box: Box) -> Box | None:
    """The fraction, if the box is a derivative, or the operator d/dx in brackets."""
    inside = box.rows[0] if box.is_fence("(", "[") and box.is_bare else ()
    if len(inside) == 1 and inside[0].kind == "frac" and len(inside[0].rows[0]) == 1:
        box = inside[0]
    return box if box.kind == "frac" and _steps(box) is not None else None


def derivative(reader: Reader, cursor: Cursor, fraction: Box) -> Node:
    cursor.take()
    (d, *top), steps = fraction.rows[0], _steps(fraction) or []
    orders = [reader.expression(order, fraction) if order else fraction.node("number", "1") for _, order in steps]
    total = reader.expression(d.sup, d) if d.sup else fraction.node("number", "1")
    numerals = all(
        order.kind == "number" and order.text.isdigit() and len(order.text) < 9 for order in (total, *orders)
    )
    if not numerals or int(total.text) != sum(int(order.text) for order in orders):
        raise fraction.error("the orders above and below the bar of a derivative must be numbers that agree")
    variables = [_variable(reader, (variable,), fraction) for variable, _ in steps]
    if not top and not fraction.is_bare:
        raise fraction.error("expected what is to be differentiated")
    with reader.binding({v.text for v in variables if v.kind == "name"} - reader.local.keys(), "variable"):
        body = reader.expression(tuple(top), fraction) if top else reader.product(reader.factors(cursor))
    uses = {use.text for use in free_uses(body)}
    for variable in variables if top and not uses & reader.names.defined else ():
        if variable.text not in uses:  # it would be 0, which nobody means
            advice = f"write it as a function of {plain(variable)}, or define it"
            reader.objections.append(fraction.error(f"{plain(body)} does not depend on {plain(variable)}; {advice}"))
    by = [
        part for v, order in zip(variables, orders, strict=True) for part in ([v] if order.text == "1" else [v, order])
    ]
    slope = fraction.node("call", "Derivative", body, *by)
    if _by_function(fraction):
        with reader.binding({v.text for v in variables if v.kind == "name"} - reader.local.keys(), "variable"):
            inner = reader.expression(fraction.rows[1][1:], fraction)
        slope = fraction.node("product", "", slope, fraction.node("call", "Derivative", inner, *by), operators=("/",))
        reader.remark(f"the derivative by {plain(inner)} is read through the chain rule")
    return reader.scripts(slope, fraction)


def primed(reader: Reader, box: Box, formula: Node) -> Node | None:
    """(x log x)', where the bracket holds one variable."""
    variables = free_names(formula)
    if len(variables) != 1 or variables[0] in reader.names.defined:
        return None
    reader.remark(f"the prime on the bracket is read as the derivative by {variables[0]}")
    order = [box.node("number", str(box.primes))] if box.primes > 1 else []
    return box.node("call", "Derivative", formula, box.node("name", variables[0]), *order)


def log_derivative(reader: Reader, box: Box, logarithm: Node) -> Node | None:
    """D ln f(t), where the functions are of one variable."""
    variable = _sole_argument(logarithm)
    if variable is None:
        return None
    reader.remark(f"D is read as the derivative by {variable.text}")
    return box.node("call", "Derivative", logarithm, variable)


def _sole_argument(formula: Node) -> Node | None:
    """The variable, if every function of the author's takes just that."""
    calls = (node for node in formula.walk() if node.kind == "call" and not is_built_in(node.text))
    arguments = list({argument for call in calls for argument in call.children})
    return arguments[0] if len(arguments) == 1 and arguments[0].kind == "name" else None


def evaluated(reader: Reader, formula: Node, bar: Box) -> Node:
    """f|_{x=a}, or the difference f|_{x=a}^{b}."""
    lower, upper = split(bar.sub, "="), split(bar.sup, "=")
    if len(lower) == 1 and bar.sub and bar.sup and (argument := _sole_argument(formula)):
        reader.remark(f"the limits on the bar are read as values of {argument.text}")
        lower = [(Box("letter", argument.text, bar.line, bar.column),), bar.sub]
    if len(lower) != 2 or len(upper) > 2 or (len(upper) == 2 and texts(upper[0]) != texts(lower[0])):
        raise bar.error("expected the variable and its value, as in |_{x=0}")
    variable = _variable(reader, lower[0], bar)
    start = bar.node("call", "Subs", formula, variable, reader.expression(lower[1], bar))
    if not bar.sup:
        return start
    end = bar.node("call", "Subs", formula, variable, reader.expression(upper[-1], bar))
    return bar.node("sum", "", end, start, operators=("-",))
