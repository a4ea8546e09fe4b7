"""Rewrites into forms that keep their accuracy in floating point, and that cost less.

They bring in these functions, each continued to x = 0 by its limit:

    expm1(x) = exp(x) - 1           exprel(x) = expm1(x)/x        expm1_tail(x) = 1/expm1(x) - 1/x
    log1p(x) = log(1 + x)           logrel(x) = log1p(x)/x        scaled_expint(n, x) = exp(x)*expint(n, x)
"""

from __future__ import annotations

from typing import Any

import sympy as sp

from symdemog.compiling import graph
from symdemog.compiling.graph import ONE, ZERO, Node, node
from symdemog.compiling.lowering import Frame, Lowering

_RELATIVE = {"expm1": "exprel", "log1p": "logrel"}


class StableLowering(Lowering):
    """For real arithmetic: where a rewrite needs a positive argument and has none, the value is NaN."""

    def _lower(self, e: Any, frame: Frame) -> Node:
        if getattr(e, "is_Add", False) and isinstance(e, sp.Add):
            return self._without_poles(e, frame) or self._conjugated(e, frame) or super()._lower(e, frame)
        return super()._lower(e, frame)

    def _without_poles(self, e: sp.Add, frame: Frame) -> Node | None:
        """c/(exp(u) - 1) - c/u, whose poles cancel."""
        for term in e.args:
            for factor in sp.Mul.make_args(term):
                if factor.is_Pow and factor.exp == -1:
                    constant, rest = factor.base.as_coeff_Add()
                    if constant != 0 and isinstance(growth := rest / -constant, sp.exp):
                        u, c = growth.args[0], term / factor / -constant
                        if -c / u in e.args:
                            tail = self.lower(c, frame) * node("expm1_tail", self.lower(u, frame))
                            return self.lower(e - term + c / u, frame) + tail
        return None

    def _conjugated(self, e: sp.Add, frame: Frame) -> Node | None:
        """p + q*sqrt(R), as in the root of a quadratic, when p**2 cancels from q**2*R."""
        for term in e.args:
            q, surd = term.as_coeff_Mul()
            if surd.is_Pow and surd.exp == sp.S.Half and surd.base.is_Add and sp.count_ops(e) < 60:
                p = e - term
                gap = min(p**2 - q**2 * surd.base, sp.expand(p**2 - q**2 * surd.base), key=sp.count_ops)
                if len(sp.Add.make_args(gap)) < len(surd.base.args):
                    first, second = self.lower(p, frame), self.lower(term, frame)
                    opposed = graph.compare("lt", first if q > 0 else -first, ZERO)
                    return graph.select(opposed, self.lower(gap, frame) / (first - second), first + second)
        return None

    def total(self, terms: list[Node]) -> Node:
        for place, term in enumerate(terms):
            parts = graph.factors(term)
            growth = [part for part in parts if part.op == "exp"]
            if len(growth) == 1:
                scale = graph.product(part for part in parts if part is not growth[0])
                if -scale in terms:
                    others = terms[:place] + terms[place + 1 :]
                    others.remove(-scale)
                    return self.total([*others, scale * node("expm1", *growth[0].args)])
        # What does not change in a loop is added first, so that it can be moved out. Numbers come last.
        return graph.total(sorted(terms, key=lambda term: (term.op == "number", len(term.free))))

    def product(self, factors: list[Node]) -> Node:
        opened = [part for factor in factors for part in graph.factors(factor)]
        changed = self._divided(opened) | self._merged(opened)
        return graph.product(sorted(opened if changed else factors, key=lambda factor: len(factor.free)))

    def _divided(self, parts: list[Node]) -> bool:
        """expm1(c*x)/x is c*exprel(c*x), and so for log1p."""
        for place, part in enumerate(parts):
            if part.op in _RELATIVE:
                inner = graph.factors(part.args[0])
                shared = [
                    factor for factor in dict.fromkeys(inner) if graph.recip(factor) in parts and factor.op != "number"
                ]
                if shared:
                    parts[place] = node(_RELATIVE[part.op], *part.args)
                    for factor in shared:
                        inner.remove(factor)
                        parts.remove(graph.recip(factor))
                    parts += inner
                    self._divided(parts)
                    return True
        return False

    def _merged(self, parts: list[Node]) -> bool:
        """One exponential for several, which may overflow apart."""
        growth = [part for part in parts if part.op == "exp"]
        if len(growth) < 2:
            return False
        exponents: list[Node] = []
        for part in growth:
            parts.remove(part)
            if -part.args[0] in exponents:
                exponents.remove(-part.args[0])
            else:
                exponents.append(part.args[0])
        parts += [node("exp", self.total(exponents))] if exponents else []
        return True

    def power(self, base: Node, exponent: Node) -> Node:
        if base.op == "exp":
            return node("exp", self.product([base.args[0], exponent]))
        plain = exponent.op == "number" and exponent.data.denominator <= 2
        if base.op == "add" and base.args[1] is ONE and not plain and not self.is_integer(exponent):
            return node("exp", self.product([exponent, node("log1p", base.args[0])]))
        return super().power(base, exponent)

    def is_integer(self, value: Node) -> bool:
        """Whether a value is known to be a whole number."""
        if value.op in ("add", "neg", "mul"):
            return all(map(self.is_integer, value.args))
        declared = value.op == "input" and sp.Symbol(value.data) in self.scope.integers
        return declared or graph.is_whole(value) or value.op in ("index", "step")

    def function(self, name: str, args: list[Node]) -> Node:
        x = args[-1]
        if name == "log" and x.op == "add" and x.args[1] is ONE:
            return node("log1p", x.args[0])
        if name == "expint":
            return node("exp", -x) * node("scaled_expint", *args)
        if name == "uppergamma":
            return node("exp", -x) * self.power(x, args[0]) * node("scaled_expint", ONE - args[0], x)
        return super().function(name, args)
