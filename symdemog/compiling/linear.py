"""Indices as sums of terms with rational coefficients."""

from __future__ import annotations

from fractions import Fraction

from symdemog.compiling import graph
from symdemog.compiling.graph import ONE, Node, number

Linear = dict[Node, Fraction]  # the coefficient of each term, with ONE for the constant


def terms_of(value: Node, scale: Fraction = Fraction(1), terms: Linear | None = None) -> Linear:
    terms = {} if terms is None else terms
    if value.op in ("add", "neg"):
        for part in value.args:
            terms_of(part, scale if value.op == "add" else -scale, terms)
    elif value.op == "mul" and value.args[0].op == "number":
        terms_of(value.args[1], scale * value.args[0].data, terms)
    else:
        term, factor = (ONE, value.data) if value.op == "number" else (value, 1)
        terms[term] = terms.get(term, Fraction(0)) + scale * factor
        if not terms[term]:
            del terms[term]
    return terms


def from_terms(terms: Linear) -> Node:
    ordered = sorted(terms, key=lambda term: term is ONE)
    return graph.total(number(terms[term]) * term for term in ordered)


def collected(value: Node) -> Node:
    return from_terms(terms_of(value))
