"""Assumptions that provably cannot be met.

They are taken as linear in their terms, with what is known of each term's range, and the terms are eliminated.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple
from weakref import WeakSet

import sympy as sp

from symdemog.checking.search.linear import Gap, gap_of, is_endless
from symdemog.errors import InputError
from symdemog.language.nodes import Call, Folded, Local
from symdemog.language.scope import Condition, Scope
from symdemog.language.traversal import subexpressions, substitute

_MOST_ROWS = 400
_CLEARED: WeakSet[Scope] = WeakSet()


class _Row(NamedTuple):
    """0 < sum, or 0 <= sum, of coefficient*term. The term 1 holds the constant."""

    terms: dict[sp.Expr, Fraction]
    strict: bool
    sources: frozenset[Condition]


def refuse_contradiction(scope: Scope) -> None:
    if scope in _CLEARED:
        return
    clash = _clash(scope)
    if clash:
        listed = [str(condition) for condition in scope.assumptions if condition in clash]
        if len(listed) == 1:
            raise InputError(f"the assumption {listed[0]} cannot be met")
        raise InputError(f"the assumptions cannot all be met: {'; '.join(listed)}")
    _CLEARED.add(scope)


def _clash(scope: Scope) -> frozenset[Condition]:
    whole = {c.left: c for c in scope.assumptions if c.operator == "integer"}
    for number, condition in whole.items():
        if number.is_integer is False:
            return frozenset({condition})
    gaps = list(_instances(scope))
    rows = [row for gap, source in gaps if gap.operator != "!=" for row in _rows(gap, frozenset({source}), whole)]
    rows += _ranges(rows, scope)
    clash = _eliminate(rows, whole) or _univariate(gaps, scope)
    for gap, source in gaps:
        if not clash and gap.operator == "!=":
            sides = [_rows(Gap(side * gap.value, "<"), frozenset({source}), whole) for side in (1, -1)]
            both = [_eliminate(rows + side, whole) for side in sides]
            clash = both[0] | both[1] if all(both) else clash
    return clash


def _instances(scope: Scope) -> Iterator[tuple[Gap, Condition]]:
    """Each assumption; one about every argument is taken at a common argument, and at those that the others name."""
    stated = [(gap_of(c, scope), c) for c in scope.assumptions if c.operator != "integer"]
    plain = [gap.value for gap, condition in stated if not condition.over]
    calls = [n for n in subexpressions(*plain) if isinstance(n, Call) and len(n.arguments) == 1]
    named = [call.arguments[0] for call in calls if not any(isinstance(s, Local) for s in call.free_symbols)]
    for gap, condition in stated:
        if not all(span.lower.is_infinite and span.upper.is_infinite for span in condition.over):
            continue
        for at in dict.fromkeys([sp.Symbol(":any"), *named[:6]] if condition.over else [None]):
            yield Gap(substitute(gap.value, {span.variable: at for span in condition.over}), gap.operator), condition


def _rows(gap: Gap, sources: frozenset[Condition], whole: dict[Any, Condition]) -> list[_Row]:
    value = gap.value
    if is_endless(value):
        if gap.operator == "=" or -sp.oo not in sp.Add.make_args(value):
            return []
        value = sp.S.NegativeOne
    terms: dict[sp.Expr, Fraction] = {}
    slack = Fraction(0)
    for term in sp.Add.make_args(value):
        coefficient, rest = term.as_coeff_Mul()
        if rest != 1 and rest.is_number and rest.is_comparable and abs(rest) < 10**9:
            coefficient, rest, slack = sp.Rational(str(term.evalf(40))), sp.S.One, slack + Fraction(1, 10**20)
        terms[rest] = terms.get(rest, Fraction(0)) + Fraction(coefficient.p, coefficient.q)
    rows = []
    for side in (1, -1) if gap.operator == "=" else (1,):
        signed = {term: side * c for term, c in terms.items()}
        signed[sp.S.One] = signed.get(sp.S.One, Fraction(0)) + slack
        rows.append(_tightened(_Row(signed, gap.operator == "<", sources), whole))
    return rows


def _tightened(row: _Row, whole: dict[Any, Condition]) -> _Row:
    """Among whole numbers, 0 < n is 0 <= n - 1."""
    terms = {term: c for term, c in row.terms.items() if c and term != 1}
    constant = row.terms.get(sp.S.One, Fraction(0))
    if not terms or not terms.keys() <= whole.keys():
        return _Row({**terms, sp.S.One: constant}, row.strict, row.sources)
    unit = Fraction(
        math.gcd(*(c.numerator for c in terms.values())), math.lcm(*(c.denominator for c in terms.values()))
    )
    rounded = math.ceil(constant / unit) - 1 if row.strict else math.floor(constant / unit)
    scaled = {term: c / unit for term, c in terms.items()} | {sp.S.One: Fraction(rounded)}
    return _Row(scaled, False, row.sources | {whole[term] for term in terms})


def _eliminate(rows: list[_Row], whole: dict[Any, Condition]) -> frozenset[Condition]:
    while len(rows) <= _MOST_ROWS:
        for row in rows:
            constant = row.terms[sp.S.One]
            if len(row.terms) == 1 and (constant < 0 or (constant == 0 and row.strict)):
                return row.sources
        rows = [row for row in rows if len(row.terms) > 1]
        if not rows:
            break
        term = next(term for term in min(rows, key=lambda row: len(row.terms)).terms if term != 1)
        above, below = ([row for row in rows if side * row.terms.get(term, 0) > 0] for side in (1, -1))
        rows = [row for row in rows if term not in row.terms]
        for a in above:
            for b in below:
                terms = {
                    t: a.terms.get(t, 0) / a.terms[term] - b.terms.get(t, 0) / b.terms[term] for t in a.terms | b.terms
                }
                rows.append(_tightened(_Row(terms, a.strict or b.strict, a.sources | b.sources), whole))
    return frozenset()


def _ranges(rows: list[_Row], scope: Scope) -> list[_Row]:
    """Bounds on terms such as x*y, x**2 and exp(x), from the bounds on their parts."""
    signs: dict[sp.Expr, tuple[dict[str, bool], frozenset[Condition]]] = {}
    tops: dict[sp.Expr, _Row] = {}
    for row in rows:
        if len(row.terms) == 2:
            (term, slope), constant = next(iter(row.terms.items())), row.terms[sp.S.One]
            if constant <= 0 and not (term in signs and {"positive", "negative"} & signs[term][0].keys()):
                kinds = ("positive", "nonnegative") if slope > 0 else ("negative", "nonpositive")
                signs[term] = ({kinds[0 if row.strict or constant < 0 else 1]: True}, row.sources)
            if slope < 0 < constant:
                tops[term] = row
    found = []
    for term in dict.fromkeys(term for row in rows for term in row.terms if term.args and not isinstance(term, Folded)):
        leaves = [n for n in subexpressions(term) if n.is_Symbol or isinstance(n, Folded)]
        if any(scope.definition_of(n) or not (n.is_Symbol or isinstance(n, Call)) for n in leaves):
            continue
        sources = frozenset().union(*(signs[n][1] for n in leaves if n in signs))
        known = term.xreplace({n: sp.Dummy(real=True, **(signs[n][0] if n in signs else {})) for n in leaves})
        for side in (1, -1):
            if (side * known).is_nonnegative:
                found.append(
                    _Row({term: Fraction(side), sp.S.One: Fraction(0)}, bool((side * known).is_positive), sources)
                )
        powers = term.as_powers_dict().items()
        if all(b in tops and b in signs and e.is_Integer and 0 < e < 20 for b, e in powers):
            top: Any = math.prod((tops[b].terms[sp.S.One] / -tops[b].terms[b]) ** int(e) for b, e in powers)
            sources = sources.union(*(tops[b].sources for b, _ in powers))
            found.append(_Row({term: Fraction(-1), sp.S.One: top}, any(tops[b].strict for b, _ in powers), sources))
    return found


def _univariate(gaps: list[tuple[Gap, Condition]], scope: Scope) -> frozenset[Condition]:
    """Polynomial conditions on one symbol are solved exactly."""
    about: dict[sp.Symbol, list[tuple[sp.Poly, str, Condition]]] = {}
    for gap, source in gaps:
        parts = list(subexpressions(gap.value))
        plain = all(
            n.is_Rational or n.is_Symbol or n.is_Add or n.is_Mul or (n.is_Pow and n.exp in (2, 3, 4)) for n in parts
        )
        if plain and len(parts) < 40 and len(gap.value.free_symbols) == 1 and not scope.needed_by(gap.value):
            (symbol,) = gap.value.free_symbols
            relation = {"<": ">", "<=": ">=", "=": "==", "!=": "!="}[gap.operator]
            about.setdefault(symbol, []).append((gap.value, relation, source))
    for symbol, conditions in about.items():
        if any(
            n.is_Pow or (n.is_Mul and len(n.args) > 1 + n.args[0].is_Rational)
            for v, _, _ in conditions
            for n in subexpressions(v)
        ):
            sets = [sp.Union(*sp.solve_poly_inequality(sp.Poly(v, symbol), relation)) for v, relation, _ in conditions]
            if sp.Intersection(*sets) is sp.S.EmptySet:
                return frozenset(source for _, _, source in conditions)
    return frozenset()
