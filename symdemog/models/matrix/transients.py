"""A population that is not yet stable (Keyfitz and Caswell 2005, chapters 7 and 9)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symdemog.language import matrices
from symdemog.language.draft import Draft
from symdemog.language.nodes import Abs, Eigenvalue, Entry, Local, Sum
from symdemog.language.traversal import names_in
from symdemog.models import inputs
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation
from symdemog.models.inputs import choice
from symdemog.models.matrix.base import MatrixBase, Start
from symdemog.models.matrix.spectrum import Spectrum, dot
from symdemog.projection import matrices as numeric


class Transients(MatrixBase):
    """`start` is a list, or the name of a vector parameter."""

    def population(self, t: Any = "t", start: Any = "start") -> Derivation:
        """The population after t steps, as a sum over the eigenvalues; where two are equal, as a power of A."""
        given, steps = self._start(start), inputs.count(t, "t", Draft(self._scope))
        reserved = [*given.names, *names_in(steps)]

        def column(spectrum: Spectrum) -> Any:
            inputs.count(steps, "t", spectrum.draft)
            return spectrum.draft.let("n0", sp.ImmutableMatrix(given.place(spectrum)), "the starting population")

        def spectral(spectrum: Spectrum) -> Any:
            k, order = Local("k"), spectrum.cycle.order
            share = matrices.multiply(matrices.projector(spectrum.matrix, k), column(spectrum))
            root = spectrum.draft.function(
                "lambda", [k], Eigenvalue(spectrum.matrix, k), "the eigenvalues, largest first"
            )
            part = spectrum.draft.function(
                "c", [k], share, "the part of the starting population along each eigenvector"
            )
            terms = (root(k) ** steps * Entry(matrices.named(part(k), (order, 1)), i, 0) for i in range(order))
            return sp.Array([sp.re(Sum(term, k, 1, order), evaluate=False) for term in terms])

        def stepwise(spectrum: Spectrum) -> Any:
            return sp.Array(
                list(matrices.entries(matrices.multiply(matrices.power(spectrum.matrix, steps), column(spectrum))))
            )

        def compute(values: Values) -> Any:
            return numeric.project(
                self._numbers("A", values), given.numbers(values), int(values.get(str(steps), steps))
            )

        route = Route("step-by-step projection", compute)
        first, second = (self._derive_whole("n", "population", form, route, reserved) for form in (spectral, stepwise))
        return replace(first, formula=replace(first.formula, fallback=second.formula))

    def stable_equivalent(self, start: Any = "start") -> Derivation:
        """The size of the stable population that in the long run keeps pace with this one."""

        def form(spectrum: Spectrum, now: list[sp.Expr]) -> sp.Expr:
            return dot(spectrum.left, now) * sp.Add(*spectrum.right) / spectrum.overlap

        return self._from(start, "Q", "stable equivalent", form, lambda a, now: np.sum(numeric.long_run(a) @ now))

    def distance_from_stability(self, start: Any = "start", kind: str = "keyfitz") -> Derivation:
        """Keyfitz's Δ: the share that would have to change stage. Or "cumulative": Cohen's sum over the whole path."""

        def shares(spectrum: Spectrum, now: list[sp.Expr]) -> list[sp.Expr]:
            size = spectrum.name("size", sp.Add(*now), "the size of the population now")
            spectrum.require(0, "<", size, "the population is not empty")
            return [entry / size for entry in now]

        def keyfitz(spectrum: Spectrum, now: list[sp.Expr]) -> sp.Expr:
            pairs = zip(shares(spectrum, now), spectrum.stable_structure(), strict=True)
            return sp.Add(*(Abs(share - stable) for share, stable in pairs)) / 2

        def cumulative(spectrum: Spectrum, now: list[sp.Expr]) -> sp.Expr:
            matrix, root = spectrum.matrix, spectrum.positive_root()
            if spectrum.cycle.order > 1:
                spectrum.require(
                    Abs(Eigenvalue(matrix, 2)), "<", root, "the population settles, and does not cycle for ever"
                )
            summed = matrices.reduced_resolvent(matrix, root, spectrum.projector)
            gaps = matrices.multiply(summed, sp.ImmutableMatrix(shares(spectrum, now)))
            named = spectrum.draft.let(
                "gap", matrices.scale(root, gaps), "n(t)/λ^t less its limit, summed over t, for one individual"
            )
            return sp.Add(*map(Abs, matrices.entries(named)))

        if choice(kind, "the kind of distance", ("keyfitz", "cumulative")) == "keyfitz":
            return self._from(
                start,
                "Delta",
                "distance from stability",
                keyfitz,
                lambda a, now: np.abs(now / now.sum() - numeric.stable_structure(a)).sum() / 2,
            )
        return self._from(
            start,
            "D",
            "cumulative distance from stability",
            cumulative,
            lambda a, now: numeric.cumulative_distance(a, now / now.sum()),
        )

    def _from(
        self, start: Any, name: str, title: str, form: Callable[..., Any], compute: Callable[..., Any]
    ) -> Derivation:
        given: Start = self._start(start)
        route = Route("long-run projection", lambda at: compute(self._numbers("A", at), given.numbers(at)))
        route = replace(route, size=lambda at: 1e-3)  # a distance is zero for a stable start
        return self._derive_whole(
            name, title, lambda spectrum: form(spectrum, given.place(spectrum)), route, given.names
        )
