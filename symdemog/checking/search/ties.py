"""A strict inequality fails where its sides are equal, which digits alone can never show."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sympy as sp
from flint import fmpq

from symdemog.checking.numerics import balls
from symdemog.checking.search.describing import all_values, bodies, describe
from symdemog.checking.search.hunt import Finding
from symdemog.checking.search.trials import Trial
from symdemog.language.differentiation import differentiate
from symdemog.language.document import Claim
from symdemog.language.draft import Draft
from symdemog.language.nodes import Call
from symdemog.language.scope import Scope
from symdemog.language.traversal import rewrite, substitute


def settle_tie(claim: Claim, finding: Finding, prove: Callable[[Claim], Any]) -> Finding:
    """Refuted, if the sides can be proved equal at a point where the search could not tell them apart."""
    for tie in finding.ties:
        if all(type(x) is fmpq for x in all_values(tie).values()) and prove(_equation_at(claim, tie)) is not None:
            return Finding("refuted", describe(claim, tie))
    return finding


def _equation_at(claim: Claim, tie: Trial) -> Claim:
    values = all_values(tie)
    numbers = {sp.Symbol(name): balls.to_sympy(x) for name, x in values.items()}
    functions = bodies(tie.point, values)

    def written_out(node: Any) -> Any:
        if not isinstance(node, Call) or node.name not in functions:
            return None
        body, parameters = rewrite(functions[node.name], written_out), tie.point.functions[node.name].parameters
        for parameter, order in zip(parameters, node.orders, strict=True):
            for _ in range(order):
                body = differentiate(Draft(), body, parameter)
        return substitute(body, dict(zip(parameters, node.arguments, strict=True)))

    def at_point(expression: Any) -> Any:
        return substitute(rewrite(expression, written_out), numbers)

    definitions = {name: replace(d.map(at_point), origin=None) for name, d in claim.scope.definitions.items()}
    left, right = map(at_point, claim.pairs[tie.entry])
    return replace(claim, scope=Scope(definitions), left=left, operator="=", right=right, cancelled=())
