"""How λ and the other quantities respond to the entries and the parameters (Keyfitz and Caswell 2005, chapter 13)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError
from symdemog.language import matrices
from symdemog.language.differentiation import differentiate
from symdemog.language.draft import Draft
from symdemog.language.formula import Formula, jacobian
from symdemog.language.nodes import Call, is_array
from symdemog.language.scope import Scope
from symdemog.models import crosscheck
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation
from symdemog.models.inputs import choice
from symdemog.models.matrix import responses
from symdemog.models.matrix.base import MatrixBase
from symdemog.models.matrix.graph import Graph
from symdemog.models.matrix.lifecycle import LifeCycle
from symdemog.models.matrix.spectrum import Spectrum
from symdemog.projection import matrices as numeric

_OF = ("growth_rate", "stable_structure", "reproductive_value", "net_reproductive_rate", "generation_time")
_TO = ("entries", "parameters", "U", "F")


class Perturbations(MatrixBase):
    def sensitivity(self, to: str = "entries", of: str = "growth_rate", kind: str = "parents") -> Derivation:
        """The derivatives of λ by every entry, the zeros too, or by the parameters in their order.

        `of` may be another quantity, with `kind` for the generation time; its own axes then come first. R0 and the
        generation time respond differently to survival and to births, so theirs are to "U", "F" or "parameters".
        """
        to, of = choice(to, "`to`", _TO), choice(of, "`of`", _OF)
        kind = choice(kind, "the kind of generation time", numeric.GENERATION_TIMES)
        if of != "growth_rate":
            quantity = getattr(self, of)(*([kind] if of == "generation_time" else []))
            return self._by_parameters(quantity) if to == "parameters" else self._by_entries(quantity, of, to, kind)

        def form(spectrum: Spectrum) -> Any:
            spectrum.remark(
                "a change in one entry moves λ by the size of the stage left times the value of the stage entered",
                "S(i, j) = v(i)*w(j)/vw",
            )
            return spectrum.gradient() if to == "parameters" else spectrum.sensitivity()

        if to == "parameters":
            route = Route("projection with each rate moved", self._gradient)
            return self._derive("S", "sensitivity of λ to the parameters", form, route, labels=self._parameter_labels)
        return self._derive(
            "S", "sensitivity of λ", form, self._route("projection with each entry moved", numeric.sensitivity, "A")
        )

    def elasticity(self, to: str = "entries") -> Derivation:
        """The proportional response of λ to each entry, which sum to 1, or to each parameter."""
        by_parameters = choice(to, "`to`", _TO[:2]) == "parameters"

        def form(spectrum: Spectrum) -> Any:
            spectrum.remark("an elasticity is the sensitivity times the rate, over λ")
            return spectrum.log_gradient() if by_parameters else spectrum.elasticity()

        def compute(values: Values) -> Any:
            matrix = self._numbers("A", values)
            if by_parameters:
                rates = np.concatenate([np.ravel(values[name]) for name in self.parameters])
                return rates * self._gradient(values) / numeric.growth_rate(matrix)
            return matrix * numeric.sensitivity(matrix) / numeric.growth_rate(matrix)

        title = "elasticity of λ" + (" to the parameters" if by_parameters else "")
        route = Route("projection with each rate moved", compute)
        return self._derive("E", title, form, route, labels=self._parameter_labels if by_parameters else ())

    def second_derivatives(self, to: str = "entries") -> Derivation:
        """Of λ: by entries (i, j) and (k, l) at [i, j, k, l], or by each pair of parameters."""
        if choice(to, "`to`", _TO[:2]) == "parameters":
            return replace(
                self._by_parameters(self.sensitivity("parameters")), name="H", title="second derivatives of λ"
            )
        route = self._route(
            "projection with each entry moved", lambda a: numeric.by_entries(lambda b: numeric.long_run(b).T, a), "A"
        )
        return self._derive_whole("H", "second derivatives of λ", responses.curvature, route)

    def ltre_fixed(self, treatment: Any) -> Derivation:
        """What each entry adds to the treatment's λ over this one's: its difference times the midpoint's sensitivity.

        The sum misses the difference in λ by a term of third order.
        """
        models, cycle, graphs = self._pooled([treatment])

        def compute(values: Values) -> Any:
            control, treated = (model._numbers("A", values) for model in models)
            return (treated - control) * numeric.sensitivity((control + treated) / 2)

        spectrum = Spectrum(cycle)
        spectrum.remark("A is the mean of the two matrices")
        result = (graphs[1] - graphs[0]).multiply_elementwise(spectrum.sensitivity())
        route = Route("projection with each entry moved", compute)
        return Derivation(
            spectrum.formula(result), "C", "contributions to the difference in λ", route, tuple(spectrum.remarks)
        )

    def ltre_random(self, others: Sequence[Any]) -> Derivation:
        """What each entry, with its covariances, adds to the variance of λ among this matrix and the others.

        The sum is that variance (with divisor n) to leading order.
        """
        models, cycle, graphs = self._pooled(others)

        def compute(values: Values) -> Any:
            stack = np.array([model._numbers("A", values) for model in models])
            slopes = numeric.sensitivity(stack.mean(axis=0)).ravel()
            covariance = np.atleast_2d(np.cov(stack.reshape(len(stack), -1).T, ddof=0))
            return (slopes * (covariance @ slopes)).reshape(stack.shape[1:])

        spectrum = Spectrum(cycle)
        spectrum.remark("A is the mean of the matrices")
        effects = [(graph - cycle.graph.matrix()).multiply_elementwise(spectrum.sensitivity()) for graph in graphs]
        totals = (
            spectrum.name(f"d{k}", sum(effect), f"λ of matrix {k} less that of the mean, to first order")
            for k, effect in enumerate(effects, 1)
        )
        result = sum(
            (e * total for e, total in zip(effects, totals, strict=True)), matrices.zeros(*effects[0].shape)
        ) / len(graphs)
        route = Route("projection with each entry moved", compute)
        return Derivation(
            spectrum.formula(result), "C", "contributions to the variance of λ", route, tuple(spectrum.remarks)
        )

    def ltre_regression(self, covariate: str) -> Derivation:
        """The derivative of λ by a parameter on which the entries depend, split by entry."""
        variable = Formula(self._scope, sp.S.Zero).variable(covariate)
        if not isinstance(variable, sp.Symbol | Call):
            raise InputError(f"{covariate} is a vector; name one of its entries")

        def form(spectrum: Spectrum) -> Any:
            moves = differentiate(spectrum.draft, self._cycle.graph.matrix(), variable)
            return moves.multiply_elementwise(spectrum.sensitivity())

        entries = crosscheck.differenced(self._route("", lambda a: a, "A"), variable)
        route = Route(
            "projection with each entry moved",
            lambda at: entries.compute(at) * numeric.sensitivity(self._numbers("A", at)),
        )
        return self._derive_whole("C", f"contributions to the derivative of λ by {covariate}", form, route)

    def _gradient(self, values: Values) -> Any:
        slopes = numeric.sensitivity(self._numbers("A", values))
        linear = self._route("", lambda a: np.sum(a * slopes), "A")
        return crosscheck.all_differences(linear, self._scope.parameters).compute(values)

    def _by_parameters(self, quantity: Derivation) -> Derivation:
        variables = Spectrum(self._cycle).variables()
        formula = quantity.formula.transform(lambda draft, result: jacobian(draft, result, variables))
        route = quantity.route and crosscheck.all_differences(quantity.route, self._scope.parameters)
        title = f"sensitivity of the {quantity.title} to the parameters"
        labels = () if is_array(quantity.expr) else self._parameter_labels
        return Derivation(formula, "S", title, route, quantity.remarks, labels=labels)

    def _by_entries(self, quantity: Derivation, of: str, to: str, kind: str) -> Derivation:
        title, label = f"sensitivity of the {quantity.title}", "projection with each entry moved"
        if of in ("stable_structure", "reproductive_value"):
            route = self._route(label, lambda a: numeric.by_entries(getattr(numeric, of), a), "A")
            return self._derive_whole("S", title, getattr(responses, of), route)
        if to == "entries":
            raise InputError(
                f'the {quantity.title} responds differently to survival and to births: ask for to="U" or to="F"'
            )
        function: Callable[..., Any] = (
            numeric.GENERATION_TIMES[kind] if of == "generation_time" else getattr(numeric, of)
        )

        def moved(u: Any, f: Any) -> Any:
            return (
                numeric.by_entries(lambda x: function(x, f), u)
                if to == "U"
                else numeric.by_entries(lambda x: function(u, x), f)
            )

        def form(spectrum: Spectrum) -> Any:
            return responses.Renewal(spectrum, to).slopes(kind if of == "generation_time" else None)

        return self._derive_whole("S", f"{title} to {to}", form, self._route(label, moved, "U", "F"))

    def _pooled(self, others: Sequence[Any]) -> tuple[list[Any], LifeCycle, list[sp.ImmutableMatrix]]:
        """The models, the life cycle of their mean matrix, and their matrices in its scope."""
        from symdemog.models.matrix.model import MatrixModel

        if not isinstance(others, list | tuple) or not others:
            raise InputError("expected a list of the other matrices")
        models = [self, *(other if isinstance(other, MatrixBase) else MatrixModel(other) for other in others)]
        if len({model._cycle.order for model in models}) > 1:
            raise InputError("the matrices to compare must have the same number of stages")
        for other in models[1:]:
            mine = {parameter.name: parameter.default for parameter in self._scope.parameters}
            if clash := [p.name for p in other._scope.parameters if mine.get(p.name, p.default) != p.default]:
                raise InputError(f"the models give {clash[0]} different values; compare them as matrices of numbers")
        draft = Draft(reserved=[name for model in models for name in model.parameters])
        written = []
        for model in models:
            scope: Scope = model._scope
            known = [part for assumption in scope.assumptions for part in assumption.expressions]
            renamed = draft.adopt(scope, model._cycle.graph.matrix(), *known)
            draft.declare(scope.parameters)
            draft.assumptions += [assumption.map(renamed) for assumption in scope.assumptions]
            written.append(renamed(model._cycle.graph.matrix()))
        mean = sum(written[1:], written[0]) / len(written)
        return models, LifeCycle(draft.scope(), Graph(mean.todok(), range(mean.rows))), written
