"""The assumptions of one case, in the forms that the passes look up."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symdemog.checking.proving.signset import Signs
from symdemog.language.nodes import Call
from symdemog.language.scope import Condition


@dataclass(frozen=True)
class Bound:
    value: sp.Expr
    upper: bool
    strict: bool


@dataclass(frozen=True)
class Rule:
    """An assumed equation for an arbitrary function: the call, at its placeholders, has this value."""

    call: Call
    value: sp.Expr


@dataclass
class Facts:
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)  # of the symbols that equations fix
    integers: set[sp.Expr] = field(default_factory=set)
    signs: dict[sp.Expr, Signs] = field(default_factory=dict)  # of polynomials
    bounds: dict[sp.Expr, list[Bound]] = field(default_factory=dict)  # of generators, by those of lower rank
    unused: list[sp.Expr] = field(default_factory=list)  # polynomials with an assumed sign that gave no bound
    ranks: dict[sp.Symbol, int] = field(default_factory=dict)
    universal: list[Condition] = field(default_factory=list)  # those with placeholders
    rules: list[Rule] = field(default_factory=list)
    equations: list[sp.Expr] = field(default_factory=list)  # each is zero
    # Names in equations that could not be solved. They do not vary freely, so cannot show that a set is thin.
    pinned: set[Any] = field(default_factory=set)
    impossible: bool = False
