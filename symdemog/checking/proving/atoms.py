"""The nodes that only proofs use, and a fixed order on expressions.

An expression in normal form mentions no definition: all that it depends on is written in it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from symdemog.language.nodes import Binder, Call, Folded, Integral, Local, Product, Ranged, Sum
from symdemog.language.traversal import subexpressions, substitute

ZERO, ONE, HALF, OO = sp.S.Zero, sp.S.One, sp.S.Half, sp.S.Infinity


class Implicit(Binder):
    """A value of the variable at which the body is zero."""

    @cached_property
    def coefficients(self) -> list[sp.Expr] | None:
        """From the constant up, if the body is a polynomial. The last is never zero."""
        found: dict[int, sp.Expr] = {}
        for term in sp.Add.make_args(self.body):
            factor, power = term.as_independent(self.variable, as_Add=False)
            base, degree = (self.variable, ZERO) if power == 1 else power.as_base_exp()
            if base != self.variable or not degree.is_Integer or degree < 0:
                return None
            found[int(degree)] = found.get(int(degree), ZERO) + factor
        return [found.get(degree, ZERO) for degree in range(max(found) + 1)]


class LargestRoot(Implicit):
    """(body, variable, lower, upper): the largest real root strictly between the ends. It is known to exist."""


class RankedRoot(Implicit):
    """(characteristic polynomial, variable, rank): an eigenvalue, which may be complex."""


class RunningSum(Ranged):
    """S(upper), where S(0) = 0 and S(k) - S(k - 1) is the body at k for every integer k, negative ones too."""


class RunningProduct(Ranged):
    """P(upper), where P(0) = 1 and P(k)/P(k - 1) is the body at k for every integer k."""


class Term(Folded):
    """(name, entry, arguments..., values of the symbols that it rests on...): a term of a recurrence."""

    @property
    def name(self) -> str:
        return self.args[0].name

    @property
    def entry(self) -> int:
        return int(self.args[1])

    @property
    def values(self) -> tuple[sp.Expr, ...]:
        return self.args[2:]


class Weight(Folded):
    """(k, t, c0, c1, ...): the coefficient of z**k in z**t modulo the monic polynomial c0 + c1*z + ... + z**n.

    By the Cayley-Hamilton theorem, A**t is the sum of these weights times A**k.
    """


class UpperGamma(Folded):
    """(s, z): the incomplete gamma function, which SymPy would rewrite in other terms."""


class Binet(Folded):
    """(x,): what Stirling's formula leaves of log(gamma(x))."""


class Flow(Folded):
    """(k, c0, c1, ...): the same for exp(z)."""


class Transient(Folded):
    """(k, t, c0, c1, ...): a Weight over the Perron root to the power t, less its limit. The matrix is primitive."""


class Margin(Folded):
    """(c0, c1, ...): some m > 0 such that exp(-m*t) outlasts powers of the matrix, or their transients."""


SUMS = (Sum, RunningSum)
PRODUCTS = (Product, RunningProduct)
PRIVATE = (Implicit, RunningSum, RunningProduct, Term, Weight, Binet, Flow, Transient, Margin)


@lru_cache(maxsize=50_000)
def symbols(node: sp.Basic) -> frozenset[sp.Symbol]:
    """The free symbols."""
    if node.is_Symbol:
        return frozenset([node])
    if isinstance(node, Binder):
        return (symbols(node.body) - {node.variable}).union(*map(symbols, node.args[2:]))
    return frozenset().union(*map(symbols, node.args))


@lru_cache(maxsize=50_000)
def functions(node: sp.Basic) -> frozenset[str]:
    """The names of the functions and recurrences that are called."""
    own = [node.name] if isinstance(node, Call | Term) else []
    return frozenset(own).union(*map(functions, node.args))


@lru_cache(maxsize=50_000)
def has_root(node: sp.Basic) -> bool:
    """Whether a root of a polynomial with symbols in it is a generator."""
    if isinstance(node, Implicit):
        return bool(node.coefficients and symbols(node))
    return (node.is_Add or node.is_Mul or node.is_Pow) and any(map(has_root, node.args))


@lru_cache(maxsize=50_000)
def size(node: sp.Basic) -> int:
    return 1 + sum(map(size, node.args))


@lru_cache(maxsize=50_000)
def _spelling(node: sp.Basic) -> str:
    if node.is_Rational:
        return f"{node.p:x}/{node.q:x}"
    if not node.args:
        return f"{type(node).__name__}:{getattr(node, 'name', '')}"
    return f"{type(node).__name__}({','.join(map(_spelling, node.args))})"[:2000]


def order(node: sp.Basic) -> tuple[int, str]:
    """A sort key that puts a node after all its parts, and is the same on every run."""
    return size(node), _spelling(node)


def ordered(nodes: Iterable[Any]) -> list[Any]:
    return sorted(dict.fromkeys(nodes), key=order)


@lru_cache(maxsize=50_000)
def _height(node: sp.Basic) -> int:
    if isinstance(node, Binder):
        return max(1 + _height(node.body), *map(_height, node.args[2:]))
    return max(map(_height, node.args), default=0)


def bind(kind: Any, body: sp.Expr, variable: sp.Symbol, *rest: Any) -> Any:
    """A binder whose variable is named by the depth of nesting below it, so that equal ones are identical."""
    letters, height = "uvyz" if issubclass(kind, Integral | Implicit) else "jkim", _height(body)
    name = Local(letters[height] if height < len(letters) else f"{letters[0]}{height}")
    return kind(substitute(body, {variable: name}), name, *rest)


def find(kind: Any, *roots: sp.Basic) -> list[Any]:
    """The nodes of a kind, at any depth, small ones first."""
    return ordered(node for node in subexpressions(*roots) if isinstance(node, kind))


def outside_binders(root: sp.Basic) -> Iterator[Any]:
    """The nodes that are not in the body of a sum, integral or root."""
    seen, pending = set(), [root]
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            yield node
            pending.extend(node.args[2:] if isinstance(node, Binder) else node.args)


def exposed(kind: Any, *roots: sp.Basic) -> list[Any]:
    return ordered(node for root in roots for node in outside_binders(root) if isinstance(node, kind))


def base_and_exponent(node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Unlike SymPy's, this never turns a fraction upside down."""
    if isinstance(node, sp.exp):
        return sp.E, node.args[0]
    return (node.base, node.exp) if node.is_Pow else (node, ONE)


def powers(product: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The whole exponent of each base in a product."""
    found: dict[sp.Expr, sp.Expr] = {}
    for factor in sp.Mul.make_args(product):
        base, exponent = base_and_exponent(factor)
        found[base] = found.get(base, ZERO) + exponent
    return found


def separate(product: sp.Expr, variable: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The factors without the variable, and those with it."""
    factors = sp.Mul.make_args(product)
    return (
        sp.Mul(*(factor for factor in factors if variable not in symbols(factor))),
        sp.Mul(*(factor for factor in factors if variable in symbols(factor))),
    )


def offset(index: sp.Expr) -> tuple[sp.Expr, int]:
    """An expression as a stem and a whole number."""
    whole = int(sp.floor(index.as_coeff_Add(rational=True)[0]))
    return index - whole, whole


def is_infinite(end: sp.Expr) -> bool:
    return end in (OO, -OO)


def is_constant(node: sp.Basic) -> bool:
    return not symbols(node) and not functions(node)
