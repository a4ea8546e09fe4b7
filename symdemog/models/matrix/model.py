"""A population projected by a constant matrix."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symdemog.errors import InputError
from symdemog.language.formula import Formula
from symdemog.language.scope import Scope
from symdemog.models.crosscheck import Route, Values
from symdemog.models.derivation import Derivation, plain_function
from symdemog.models.inputs import choice
from symdemog.models.matrix import loops, radical
from symdemog.models.matrix.lifecycle import LifeCycle, read_life_cycle
from symdemog.models.matrix.lifetimes import Lifetimes
from symdemog.models.matrix.perturbation import Perturbations
from symdemog.models.matrix.spectrum import Spectrum
from symdemog.models.matrix.transients import Transients
from symdemog.models.model import constructor
from symdemog.models.numeric import evaluate
from symdemog.projection import matrices as numeric


@constructor("matrix")
class MatrixModel(Perturbations, Lifetimes, Transients):
    """Columns are the stage that is left and rows the stage that is entered.

    Give the matrix whole, or as survival U and births F. Entries are numbers, text or SymPy expressions.
    `values` are used for the parameters whenever no others are given.
    """

    headline = ("characteristic_equation", "growth_rate", "net_reproductive_rate", "elasticity")

    def __init__(
        self,
        A: Any = None,
        *,
        U: Any = None,
        F: Any = None,
        assume: str | Sequence[str] | None = None,
        stages: Sequence[str] | None = None,
        values: Mapping[str, Any] | None = None,
    ) -> None:
        if (A is None) == (U is None) or (U is None) != (F is None):
            raise InputError("give either the whole matrix, or both U (survival) and F (births)")
        self._cycle = read_life_cycle({"A": A} if U is None else {"U": U, "F": F}, assume, stages, values)

    @classmethod
    def _of(cls, cycle: LifeCycle) -> MatrixModel:
        model = cls.__new__(cls)
        model._cycle = cycle
        return model

    def __repr__(self) -> str:
        return f"<MatrixModel of {self._cycle.order} stages; parameters: {', '.join(self.parameters) or 'none'}>"

    @property
    def stages(self) -> tuple[str, ...]:
        return self._cycle.names or tuple(str(stage + 1) for stage in range(self._cycle.order))

    @cached_property
    def _plan(self) -> loops.Plan | None:
        return loops.plan(self._cycle)

    def _forms(self, reserved: Sequence[str]) -> list[Spectrum]:
        closed = loops.LoopSpectrum(self._cycle, self._plan, reserved)
        # A parameter that is zero, or large, can change which loops lead.
        changeable = self.parameters and not (self._plan and self._plan.removals is None)
        undecided = self._plan and self._plan.rivals
        return [closed, Spectrum(self._cycle, reserved)] if changeable or undecided else [closed]

    @cached_property
    def _entries(self) -> dict[str, Callable[[Values], Any]]:
        return {}

    def _numbers(self, part: str, values: Values) -> Any:
        if part not in self._entries:
            graph = self._cycle.graph if part == "A" else self._cycle.parts["UF".index(part)]
            self._entries[part] = plain_function(Formula(Scope(self._scope.definitions), graph.matrix()))
        return np.asarray(self._entries[part](values), float)

    def projection_matrix(self) -> Derivation:
        """A itself."""
        matrix = self._cycle.graph.matrix()

        def compute(values: Values) -> Any:
            return [[float(evaluate(entry, self._scope, values)) for entry in row] for row in matrix.tolist()]

        route = Route("the rates, entry by entry", compute)
        return Derivation(Formula(self._scope, matrix), "A", "projection matrix", route, labels=self._stage_labels)

    def characteristic_equation(self) -> Derivation:
        """The equation whose largest root is λ, in Euler-Lotka form. Its value is that root."""
        route = self._route("long-run projection", numeric.growth_rate, "A")
        return self._derive("lambda", "characteristic equation", lambda s: s.root, route, equation=True)

    def growth_rate(self, radicals: bool = False) -> Derivation:
        """λ, the dominant eigenvalue: an implicit root, or on request in radicals, for up to three stages."""

        def form(spectrum: Spectrum) -> sp.Expr:
            if radicals:
                return radical.growth_rate(self._cycle, spectrum.draft)
            spectrum.note_radicals()
            return spectrum.root

        return self._derive("lambda", "growth rate", form, self._route("long-run projection", numeric.growth_rate, "A"))

    def stable_structure(self) -> Derivation:
        """The right eigenvector, summing to 1. For a periodic life cycle it is the mean over a cycle."""
        route = self._route("long-run projection", numeric.stable_structure, "A")
        return self._derive("c", "stable structure", lambda s: s.stable_structure(), route)

    def reproductive_value(self) -> Derivation:
        """The left eigenvector, with its first non-zero entry 1."""
        route = self._route("the populations founded by one individual", numeric.reproductive_value, "A")
        return self._derive("value", "reproductive value", lambda s: s.reproductive_value(), route)

    def damping_ratio(self) -> Derivation:
        """λ over the next largest modulus of a root; 1 for a population that cycles for ever."""
        route = self._route("a numerical eigen-solver", numeric.damping_ratio, "A")
        return self._derive("rho", "damping ratio", lambda s: s.damping_ratio(), route)

    def net_reproductive_rate(self) -> Derivation:
        """R0, the growth from one generation to the next."""
        route = self._route("projection of generations", numeric.net_reproductive_rate, "U", "F")
        return self._derive("R0", "net reproductive rate", lambda s: s.net_reproductive_rate(), route)

    def generation_time(self, kind: str = "parents") -> Derivation:
        """In steps, with newborns in their first.

        "parents" is the mean age of the parents of one step's newborns in the stable population, "cohort" the mean
        age at which a cohort has its offspring, and "R0" the time to grow by a factor R0.
        """
        kind = choice(kind, "the kind of generation time", numeric.GENERATION_TIMES)

        def form(s: Spectrum) -> sp.Expr:
            if kind == "cohort":
                return s.cohort_age()
            if kind == "parents":
                return s.parents_age()
            if s.is_stationary():
                s.remark("λ is 1, where log(R0)/log(λ) tends to the mean age of parents")
                return s.parents_age()
            rate = s.net_reproductive_rate()
            s.require(0, "<", rate, "R0 is not zero")
            return sp.log(rate) / sp.log(s.root)

        route = self._route("projection of generations", numeric.GENERATION_TIMES[kind], "U", "F")
        return self._derive("T", f"generation time ({kind})", form, route)

    def momentum(self, start: Any = None) -> Derivation:
        """The final size over the present one, if fertility is scaled at once to replacement.

        The population starts from its stable structure, or from `start`: a list, or the name of a vector parameter.
        """
        given = None if start is None else self._start(start)

        def form(spectrum: Spectrum) -> sp.Expr:
            spectrum.remark("F becomes F/R0 from now on; if the population then cycles, its final size is the mean")
            return spectrum.momentum(given.place(spectrum) if given else None)

        def compute(values: Values) -> Any:
            now = given.numbers(values) if given else numeric.stable_structure(self._numbers("A", values))
            return numeric.momentum(self._numbers("U", values), self._numbers("F", values), now)

        route = Route("projection at replacement", compute)
        return self._derive("M", "momentum", form, route, given.names if given else ())
